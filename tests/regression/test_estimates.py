"""Coefficients, errors and likelihoods beside R, lifelines and likelihoods written out with scipy."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from lifelines.fitters import ParametricRegressionFitter
from scipy import optimize, special, stats
from support import frame

import compsurv

PEERS = {
    "weibull": lifelines.WeibullAFTFitter,
    "lognormal": lifelines.LogNormalAFTFitter,
    "loglogistic": lifelines.LogLogisticAFTFitter,
}
COLUMNS = ["coef", "se(coef)"]
pytestmark = pytest.mark.filterwarnings(
    "ignore::RuntimeWarning:autograd", "ignore::RuntimeWarning:lifelines", "ignore::UserWarning"
)


@pytest.mark.parametrize(
    ("name", "log_likelihood", "table"),
    [
        ("weibull", -811.9419, [[-0.613589, 0.126901], [-1.212214, 0.125572]]),
        ("lognormal", -790.7651, [[-0.638583, 0.116567], [-1.282872, 0.115902]]),
        ("loglogistic", -799.0523, [[-0.622964, 0.120130], [-1.288270, 0.118297]]),
    ],
)
def test_survreg_on_breast_cancer(name, log_likelihood, table):
    model = compsurv.regression_fitter(name).fit(frame("bc"), "time", "event", formula="group")
    assert isinstance(model, ParametricRegressionFitter)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=5e-5)
    assert list(model.params_["time_"].index) == ["group[T.Medium]", "group[T.Poor]"]
    np.testing.assert_allclose(model.summary.loc["time_", COLUMNS], table, atol=1e-6, rtol=0)


def assert_same_fit(ours, theirs):
    assert ours.log_likelihood_ == pytest.approx(theirs.log_likelihood_, abs=1e-3)
    assert ours.log_likelihood_ >= theirs.log_likelihood_ - 1e-7
    assert pytest.approx(theirs.AIC_, abs=2e-3) == ours.AIC_
    scale, shape = ours.family.parameter_names
    rename = {theirs._primary_parameter_name: f"{scale}_", theirs._ancillary_parameter_name: f"{shape}_"}
    expected = theirs.summary[COLUMNS].rename(index=rename, level=0).sort_index()
    found = ours.summary[COLUMNS].rename(index={"time_": "scale_"}, level=0).sort_index()
    assert found.index.equals(expected.index)
    # lifelines stops a little short of the maximum, so its estimates are as good as a share of their errors.
    np.testing.assert_array_less((found["coef"] - expected["coef"]).abs(), 0.03 * expected["se(coef)"])
    np.testing.assert_allclose(found["se(coef)"], expected["se(coef)"], rtol=2e-3)


@pytest.mark.parametrize("censoring", ["right", "left", "interval"])
@pytest.mark.parametrize("name", PEERS)
def test_lifelines_aft_fitters_with_entry_and_weights(trial, name, censoring):
    extras = {"entry_col": "entry", "weights_col": "count"}
    random = np.random.default_rng(0)
    trial["count"], trial["entry"] = random.integers(1, 4, 150), trial["time"] * random.uniform(0, 0.4, 150)
    columns = "time", "event"
    if censoring == "left":  # lifelines counts a left-censored row from birth, also after an entry
        trial["entry"] *= trial["event"]
    if censoring == "interval":
        trial["lower"] = np.floor(trial["time"])
        trial["upper"], columns = np.where(trial["event"], trial["lower"] + 1, np.inf), ("lower", "upper")
    ours, theirs = (
        getattr(model, f"fit_{censoring}_censoring")(trial.copy(), *columns, formula="dose + lot", **extras)
        for model in (compsurv.regression_fitter(name), PEERS[name]())
    )
    assert_same_fit(ours, theirs)


def test_a_formula_for_the_shape_in_any_order_of_keys(trial):
    theirs = lifelines.WeibullAFTFitter().fit(trial, "time", "event", formula="dose + lot", ancillary="dose")
    for regressors in (
        {"shape_": "dose", "scale_": "dose + lot"},
        {"time": ["dose", "lot"], "shape": ["dose"]},
    ):
        ours = compsurv.regression_fitter("weibull").fit(trial, "time", "event", regressors=regressors)
        assert_same_fit(ours, theirs)


def test_robust_errors_are_the_sandwich_of_an_exponential(trial):
    model = compsurv.regression_fitter("exponential").fit(trial, "time", "event", formula="dose", robust=True)
    x = np.c_[trial["dose"], np.ones(150)]
    spent = trial["time"].to_numpy() * np.exp(-x @ model.params_.to_numpy())
    bread, scores = np.linalg.inv(x.T * spent @ x), x.T * (spent - trial["event"].to_numpy())
    np.testing.assert_allclose(model.variance_matrix_, bread @ scores @ scores.T @ bread, rtol=1e-5)


def test_a_weibulls_hazard_ratios_follow_from_its_time_ratios(trial):
    by_time, by_hazard = (
        compsurv.regression_fitter("weibull", effect=effect).fit(trial, "time", "event")
        for effect in ("time", "hazard")
    )
    shape = np.exp(by_time.params_["shape_", "Intercept"])
    np.testing.assert_allclose(by_hazard.params_["hazard_"], -shape * by_time.params_["time_"], atol=1e-5)
    assert by_hazard.log_likelihood_ == pytest.approx(by_time.log_likelihood_, abs=1e-7)


def test_hazards_are_proportional_for_any_family(trial):
    model = compsurv.regression_fitter("lognormal", effect="hazard").fit(
        trial, "time", "event", formula="dose"
    )
    hazards = model.predict_hazard(pd.DataFrame({"dose": [1, 2]}), times=[0.5, 5, 500])
    np.testing.assert_allclose(hazards[1] / hazards[0], model.summary["exp(coef)"]["hazard_", "dose"])


def assert_maximises(model, log_likelihood):
    """The coefficients are the top of a likelihood that is written out, and the errors are its curvature."""
    top, errors = model.params_.to_numpy(), model.standard_errors_.to_numpy()
    assert model.status_ == "converged"
    assert log_likelihood(top) == pytest.approx(model.log_likelihood_, abs=1e-8)
    assert -optimize.minimize(lambda b: -log_likelihood(b), top).fun < model.log_likelihood_ + 1e-6
    steps, signs = 2e-3 * np.diag(errors), [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    rise = [
        [sum(a * b * log_likelihood(top + a * u + b * v) for a, b in signs) for u in steps] for v in steps
    ]
    information = -np.array(rise) / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    np.testing.assert_allclose(errors, np.sqrt(np.linalg.inv(information).diagonal()), rtol=2e-3)


def test_a_formula_for_theta():
    random = np.random.default_rng(2)
    x = np.repeat([0.0, 1.0], 150)
    t = np.array([random.weibull(2, n).min() for n in random.geometric(special.expit(-1 - 1.5 * x))])
    model = compsurv.regression_fitter("weibull-geometric-min")
    model.fit(pd.DataFrame({"t": t, "x": x}), "t", regressors={"theta": "x"})

    def log_likelihood(b):
        law, theta = stats.weibull_min(np.exp(b[1]), scale=np.exp(b[0])), special.expit(b[2] + b[3] * x)
        return np.log((1 - theta) * law.pdf(t) / (1 - theta * law.sf(t)) ** 2).sum()

    assert_maximises(model, log_likelihood)


def test_a_formula_for_the_cure_fraction():
    random = np.random.default_rng(4)
    x, z = random.integers(0, 2, 300), random.normal(size=300)
    life = np.where(random.uniform(size=300) < special.expit(x - 1), np.inf, random.weibull(2, 300) * 1.3**z)
    t, failed = np.minimum(life, 5), life < 5
    model = compsurv.regression_fitter("weibull-cure").fit(
        pd.DataFrame({"t": t, "e": failed, "x": x, "z": z}), "t", "e", formula="z", regressors={"cure": "x"}
    )

    def log_likelihood(b):
        law, cured = (
            stats.weibull_min(np.exp(b[2]), scale=np.exp(b[1] + b[0] * z)),
            special.expit(b[3] + b[4] * x),
        )
        return np.log(np.where(failed, (1 - cured) * law.pdf(t), cured + (1 - cured) * law.sf(t))).sum()

    assert_maximises(model, log_likelihood)
    fractions = model.estimate("cure_fraction", at=pd.DataFrame({"x": [0, 1], "z": 0}))
    np.testing.assert_allclose(fractions["estimate"], special.expit(model.params_["cure_"].cumsum()))
    assert np.isinf(model.predict_expectation(pd.DataFrame({"x": [0], "z": 0}))).all()
    assert "too short" not in model.diagnosis_


def test_short_follow_up_is_named():
    random = np.random.default_rng(4)
    x = random.normal(size=200)
    life = random.weibull(2, 200) * 1.2**x
    table = pd.DataFrame({"t": np.minimum(life, 0.6), "e": life < 0.6, "x": x})
    assert "too short" in compsurv.regression_fitter("weibull-cure").fit(table, "t", "e").diagnosis_


def test_a_formula_for_a_location_is_in_the_users_unit():
    random = np.random.default_rng(6)
    x = random.uniform(size=100)
    t = stats.gumbel_l(5000 + 900 * x, 200).rvs(random_state=random)
    model = compsurv.regression_fitter("log_weibull").fit(
        pd.DataFrame({"t": t, "x": x}), "t", regressors={"loc": "x"}
    )
    assert_maximises(model, lambda b: stats.gumbel_l.logpdf(t, b[0] + b[1] * x, np.exp(b[2])).sum())


def test_lifetimes_of_mixed_kinds_with_entry(trial):
    t, kind, x = trial["time"].to_numpy(), np.arange(150) % 4, trial["dose"].to_numpy()
    lower, upper = np.choose(kind, [t, t, 0, t / 2]), np.choose(kind, [t, np.inf, t, t])
    entry = t / 5 * (np.arange(150) % 3 == 0)
    model = compsurv.regression_fitter("gamma").fit(
        trial, compsurv.Lifetimes(lower, upper, entry), formula="dose"
    )

    def log_likelihood(b):
        law = stats.gamma(np.exp(b[2]), scale=np.exp(b[1] + b[0] * x))
        mass = np.where(kind == 0, law.pdf(t), law.sf(np.maximum(lower, entry)) - law.sf(upper))
        return np.log(mass / law.sf(entry)).sum()

    assert_maximises(model, log_likelihood)


def test_a_fixed_parameter(trial):
    held, plain = (
        compsurv.regression_fitter(*name, **options).fit(trial, "time", "event")
        for name, options in ((["weibull"], {"fixed": {"shape": 1}}), (["exponential"], {}))
    )
    pd.testing.assert_frame_equal(held.summary[COLUMNS], plain.summary[COLUMNS], atol=1e-5)
    assert pytest.approx(plain.BIC_) == held.BIC_


def test_with_every_parameter_fixed_only_the_effects_are_fitted():
    model = compsurv.regression_fitter("exponential", fixed={"scale": 2})
    model.fit(pd.DataFrame({"t": [1, 3, 12, 24], "x": [-1, -1, 1, 1]}), "t")
    assert model.params_.to_dict() == {("time_", "x"): pytest.approx(np.log(3))}


@pytest.mark.parametrize(
    ("name", "effect"), [("weibull", "time"), ("lognormal", "hazard"), ("weibull-poisson-max", "time")]
)
def test_units_origins_row_order_and_counts_change_nothing(trial, name, effect):
    trial["count"] = np.arange(150) % 3
    model = compsurv.regression_fitter(name, effect=effect)
    table = model.fit(trial, "time", "event", weights_col="count").summary.loc[f"{effect}_", COLUMNS]
    score, repeated = model.BIC_, trial.loc[trial.index.repeat(trial.pop("count"))].iloc[::-1]
    for unit, origin, time_unit in ((1e-12, 0, 1e9), (1e9, 1e15, 1e-9)):
        other = repeated.assign(dose=origin + unit * repeated["dose"], time=time_unit * repeated["time"])
        found = model.fit(other, "time", "event").summary.loc[f"{effect}_", COLUMNS]
        np.testing.assert_allclose(found.mul([unit, 1, 1], axis=0), table, atol=1e-4)
        assert model.BIC_ - 2 * other["event"].sum() * np.log(time_unit) == pytest.approx(score, abs=1e-5)

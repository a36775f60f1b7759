"""Our fitters beside lifelines' own, and beside the published fits."""

import lifelines
import numpy as np
import pytest
from scipy import optimize, stats
from support import frame

import compsurv

# lifelines' fitter, and which of our parameters each of its own is. Its lognormal has the log of our scale.
PEERS = {
    "exponential": (lifelines.ExponentialFitter, {"lambda_": "scale_"}),
    "weibull": (lifelines.WeibullFitter, {"lambda_": "scale_", "rho_": "shape_"}),
    "lognormal": (lifelines.LogNormalFitter, {"mu_": "scale_", "sigma_": "sigma_"}),
    "loglogistic": (lifelines.LogLogisticFitter, {"alpha_": "scale_", "beta_": "shape_"}),
}


def observe(censoring, late, weighted):
    random = np.random.default_rng(3)
    life = 1 + 4 * random.weibull(1.4, 80)
    check = random.uniform(1.5, 8, 80)
    entry = random.uniform(0, 0.9, 80) if late else None
    if censoring == "right":
        rows = np.minimum(life, check), life <= check
    elif censoring == "left":
        rows = np.maximum(life, check / 1.5), life >= check / 1.5
        if late:  # lifelines counts a left-censored row from birth, also after an entry
            entry = entry * rows[1]
    else:
        exact = np.arange(80) % 4 == 0
        lower, upper = np.floor(life), np.where(life < 7, np.floor(life) + 1, np.inf)
        rows = np.where(exact, life, np.minimum(lower, 7)), np.where(exact, life, upper)
    return rows, {"entry": entry, "weights": random.integers(1, 5, 80) if weighted else None}


@pytest.mark.filterwarnings("ignore::RuntimeWarning:autograd", "ignore::RuntimeWarning:lifelines")
@pytest.mark.parametrize(("late", "weighted"), [(False, False), (True, True)])
@pytest.mark.parametrize("censoring", ["right", "left", "interval"])
@pytest.mark.parametrize("name", PEERS)
def test_estimates_errors_and_likelihood_are_lifelines(name, censoring, late, weighted):
    (peer, names), (rows, options) = PEERS[name], observe(censoring, late, weighted)
    ours, theirs = compsurv.fitter(name), peer()
    for model in (ours, theirs):
        assert getattr(model, f"fit_{censoring}_censoring")(*rows, **options) is model
    assert ours.log_likelihood_ == pytest.approx(theirs.log_likelihood_, abs=1e-4)
    assert ours.log_likelihood_ >= theirs.log_likelihood_ - 1e-8
    assert pytest.approx(theirs.AIC_, abs=2e-4) == ours.AIC_
    assert ours._censoring_type == theirs._censoring_type
    for their_name, our_name in names.items():
        value, error = ours.summary.loc[our_name, ["coef", "se(coef)"]]
        if their_name == "mu_":
            value, error = np.log(value), error / value
        expected = theirs.summary.loc[their_name, ["coef", "se(coef)"]].tolist()
        assert [value, error] == pytest.approx(expected, rel=5e-4)


def test_the_covariance_is_lifelines():
    rows, options = observe("right", True, True)
    ours, theirs = (m.fit(*rows, **options) for m in (compsurv.fitter("weibull"), lifelines.WeibullFitter()))
    np.testing.assert_allclose(ours.variance_matrix_, theirs.variance_matrix_, rtol=1e-3)
    assert list(ours.variance_matrix_.index) == list(ours.variance_matrix_.columns) == ["scale_", "shape_"]


@pytest.mark.parametrize(("name", "deviance"), [("EWP", 25.961), ("CWG", 24.067)])
def test_the_published_fits_of_the_glass_fibres(name, deviance):
    model = compsurv.fitter(name).fit(frame("glass_fibres")["time"])
    assert -2 * model.log_likelihood_ == pytest.approx(deviance, abs=5e-4)


def test_lifetimes_with_every_kind_of_row_match_scipy():
    data = compsurv.Lifetimes([3, 4.5, 7, 5, 0, 2, 6], [3, 4.5, 7, None, 4, 6, 9])
    peer = stats.CensoredData([3, 4.5, 7], right=[5], left=[4], interval=[[2, 6], [6, 9]])
    shape, _, scale = stats.weibull_min.fit(peer, floc=0)
    for method in ("fit", "fit_left_censoring", "fit_interval_censoring"):
        model = getattr(compsurv.fitter("weibull"), method)(data)
        assert (model.scale_, model.shape_) == pytest.approx((scale, shape), rel=1e-4)


@pytest.mark.parametrize("key", ["shape", "shape_"])
def test_a_fixed_shape_gives_the_closed_form_scale(key):
    times, failed = np.array([5.0, 8, 12, 20, 33]), np.array([1, 1, 0, 1, 0])
    model = compsurv.fitter("weibull", fixed={key: 2}).fit(times, failed)
    assert (model.scale_, model.shape_) == pytest.approx((np.sqrt(times @ times / 3), 2))
    assert model.n_params_ == 1
    assert pytest.approx(2 - 2 * model.log_likelihood_) == model.AIC_
    assert model.summary["se(coef)"].tolist() == pytest.approx([model.scale_ / (2 * np.sqrt(3)), 0], rel=1e-5)
    assert np.isnan(model.summary.loc["shape_", "p"])


def test_the_profile_interval_of_b10_matches_a_direct_search():
    times = frame("glass_fibres")["time"].to_numpy()
    model = compsurv.fitter("weibull").fit(times)

    def excess(b10):
        def loss(shape):
            return -stats.weibull_min.logpdf(times, shape, scale=b10 / (-np.log(0.9)) ** (1 / shape)).sum()

        least = optimize.minimize_scalar(loss, bounds=(2, 15)).fun
        return 2 * (model.log_likelihood_ + least) - stats.chi2.ppf(0.95, 1)

    expected = [optimize.brentq(excess, 0.8, 1.1), optimize.brentq(excess, 1.1, 1.4)]
    assert model.estimate("ppf", 0.1, method="profile").iloc[0, 1:].tolist() == pytest.approx(expected, 1e-4)

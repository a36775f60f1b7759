"""Faults that a plain subclass of lifelines' fitter would inherit, and lifelines' own tools on ours."""

import numpy as np
import pytest
from lifelines import MixtureCureFitter, WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.utils import find_best_parametric_model, median_survival_times, restricted_mean_survival_time
from matplotlib.figure import Figure
from scipy import stats
from support import frame

import compsurv
from compsurv.plugin import POSITIVE, TIME, Baseline


def weibull_with(name):
    return Baseline(
        name="renamed_weibull",
        parameters={"scale": TIME, name: POSITIVE},
        cumulative_hazard=lambda t, scale, **other: (t / scale) ** other[name],
    )


def test_no_parameter_can_overwrite_an_attribute():
    model = compsurv.fitter("exponential").fit([1, 2, 4])
    taken = {name[:-1] for name in dir(model) if name.endswith("_") and not name.startswith("_")} - {"scale"}
    assert {"hazard", "params", "log_likelihood"} < taken
    for name in taken:
        with pytest.raises(ValueError, match="reserved"):
            weibull_with(name)


def test_a_parameter_called_alpha_leaves_the_confidence_level_alone():
    family = compsurv.Family(compsurv.distributions.Structure(weibull_with("alpha")))
    model = compsurv.fitter(family).fit(times := frame("glass_fibres")["time"])
    assert model.alpha == 0.05
    assert model.alpha_ == pytest.approx(WeibullFitter().fit(times).rho_, rel=1e-4)


def test_the_summary_tests_against_neutral_values_whatever_the_start():
    model = compsurv.fitter("EWP").fit(frame("glass_fibres")["time"], initial_point=[2, 3, 4, 5])
    assert model.summary["cmp to"].to_dict() == {"scale_": 1, "shape_": 1, "delta_": 1, "theta_": 0}


def test_the_summarys_intervals_stay_in_range():
    bounds = ["coef lower 95%", "coef upper 95%"]
    scale = compsurv.fitter("exponential").fit([5, 8, 12, 20], [1, 1, 0, 0]).summary.loc["scale_", bounds]
    assert scale.tolist() == pytest.approx(22.5 * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(2)), rel=1e-5)
    lower, upper = compsurv.fitter("CWG").fit(frame("glass_fibres")["time"]).summary.loc["theta_", bounds]
    assert 0 < lower < upper < 1


def test_percentile_keeps_lifelines_meaning_and_never_gives_up():
    model = compsurv.fitter("weibull").fit([1, 2, 3, 4], [1, 1, 1, 0], weights=[1, 1, 1, 100])
    law = stats.weibull_min(model.shape_, scale=model.scale_)
    assert model.median_survival_time_ == median_survival_times(model) == pytest.approx(47.063, abs=1e-3)
    shares = [1, 0.9, 0.1, 1e-30, 0]
    np.testing.assert_allclose(model.percentile(shares), law.isf(shares))
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.percentile(10)


def test_the_default_timeline_is_fine_for_a_small_sample():
    timeline = compsurv.fitter("weibull").fit_interval_censoring([0, 2, 5], [3, 6, None]).timeline
    np.testing.assert_allclose(timeline, np.linspace(2, 6, 500))


def test_bic_counts_units():
    grouped = compsurv.fitter("weibull").fit([2, 8, 9], weights=[1, 9, 5])
    assert pytest.approx(WeibullFitter().fit(np.repeat([2, 8, 9], [1, 9, 5])).BIC_, abs=1e-4) == grouped.BIC_


def test_our_restricted_mean_is_right_out_to_infinity():
    model = compsurv.fitter("exponential").fit([1e6, 2e6])
    assert model.estimate("restricted_mean", [1e6, np.inf])["estimate"].tolist() == pytest.approx(
        [-1.5e6 * np.expm1(-1 / 1.5), 1.5e6]
    )
    assert restricted_mean_survival_time(model, t=1e6) == pytest.approx(-1.5e6 * np.expm1(-1 / 1.5))


@pytest.mark.parametrize("name", ["weibull", "CWG"])
def test_our_qq_plot_takes_any_family(name):
    model = compsurv.fitter(name).fit(frame("glass_fibres")["time"])
    ax = compsurv.plots.qq(model, ax=Figure().subplots())
    assert ax.has_data()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_find_best_parametric_model_picks_ours_and_survives_those_that_cannot_be_fitted(monkeypatch):
    for slow in ("SplineFitter", "PiecewiseExponentialFitter"):  # lifelines' own take many seconds
        monkeypatch.setattr(f"lifelines.{slow}", lambda *_, **__: WeibullFitter())
    times = frame("glass_fibres")["time"].to_numpy()
    unfit = [compsurv.fitter("pareto", fixed={"lower": 1.0}), compsurv.fitter("kies", fixed={"upper": 2.0})]
    for model in unfit:
        with pytest.raises(ConvergenceError, match="threshold"):
            model.fit(times)
    winner = compsurv.fitter("CWG", fixed={"shape": 3.2})
    best, score = find_best_parametric_model(times, additional_models=[*unfit, winner], scoring_method="BIC")
    assert best is winner
    assert score == pytest.approx(24.067 + 2 * np.log(63), abs=2e-3)


@pytest.fixture(scope="module")
def partly_cured():
    random = np.random.default_rng(5)
    life = np.where(random.uniform(size=150) < 0.35, np.inf, 3 * random.weibull(1.6, 150))
    end = random.uniform(6, 14, 150)
    return np.minimum(life, end), life <= end


@pytest.mark.parametrize("name", ["weibull", "weibull-poisson-max"])
def test_mixture_cure_fitter_reaches_our_cure_fit(partly_cured, name):
    theirs = MixtureCureFitter(base_fitter=compsurv.fitter(name)).fit(*partly_cured)
    ours = compsurv.fitter(f"{name}-cure").fit(*partly_cured)
    assert theirs.log_likelihood_ == pytest.approx(ours.log_likelihood_, abs=1e-3)
    assert theirs.cured_fraction_ == pytest.approx(ours.cure_, rel=1e-3)
    assert theirs.median_survival_time_ == pytest.approx(ours.median_survival_time_, rel=1e-2)
    assert theirs.summary.iloc[0, 1] == pytest.approx(ours.summary.loc["cure_", "se(coef)"], rel=1e-2)
    assert np.isfinite(theirs.confidence_interval_survival_function_).all(axis=None)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:autograd", "ignore::RuntimeWarning:lifelines")
def test_a_cure_family_agrees_with_lifelines_own_mixture(partly_cured):
    theirs = MixtureCureFitter(base_fitter=WeibullFitter()).fit(*partly_cured)
    ours = compsurv.fitter("weibull-cure").fit(*partly_cured)
    columns = ["coef", "se(coef)"]
    np.testing.assert_allclose(ours.summary[columns].iloc[[2, 0, 1]], theirs.summary[columns], rtol=1e-3)
    np.testing.assert_allclose(ours.hazard_, theirs.hazard_at_times(ours.timeline).to_frame(), rtol=1e-2)


@pytest.mark.parametrize("name", ["weibull-cure", "weibull-poisson-promotion"])
def test_beyond_the_cure_fraction_times_are_infinite(partly_cured, name):
    model = compsurv.fitter(name).fit(*partly_cured)
    cured, lower, upper = model.estimate("cure_fraction").iloc[0]
    assert cured == pytest.approx(model.cure_ if name.endswith("cure") else np.exp(-model.theta_))
    assert 0.2 < lower < 0.35 < upper < 0.5
    assert model.predict(np.inf) == pytest.approx(cured)
    assert model.percentile(cured / 2) == model.distribution_.mean() == np.inf
    assert model.predict(model.median_survival_time_) == pytest.approx(0.5)
    assert model.conditional_time_to_event_.iloc[-1, 0] == np.inf
    assert np.isfinite(model.confidence_interval_hazard_).all(axis=None)

"""What the plots draw, against lifelines, scipy and the textbook formulas."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import frame

import compsurv
from compsurv import Lifetimes, plots

FIBRES = np.sort(frame("glass_fibres")["time"].to_numpy())
WEIBULL = stats.weibull_min(*stats.weibull_min.fit(FIBRES, floc=0))


def line(ax, label):
    (found,) = [one for one in ax.lines if one.get_label().startswith(label)]
    return found.get_xydata().T


def bars(ax):
    edges = [bar.get_x() for bar in ax.patches] + [ax.patches[-1].get_x() + ax.patches[-1].get_width()]
    return np.array(edges), np.array([bar.get_height() for bar in ax.patches])


def censored(n=200, late=False):
    rng = np.random.default_rng(3)
    life, stop, entry = 10 * rng.weibull(1.7, n), rng.uniform(4, 25, n), late * rng.uniform(1, 3, n)
    rows = {"durations": np.minimum(life, stop), "event_observed": life < stop, "entry": entry}
    rows["weights"] = rng.integers(1, 4, n)
    return {name: column[life > entry] for name, column in rows.items()}


@pytest.fixture(scope="module")
def model():
    return compsurv.fitter("weibull").fit(FIBRES)


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (plots.survival, WEIBULL.sf),
        (plots.density, WEIBULL.pdf),
        (plots.hazard, lambda t: WEIBULL.pdf(t) / WEIBULL.sf(t)),
        (plots.probability_paper, WEIBULL.cdf),
    ],
)
@pytest.mark.parametrize("make", [lambda: compsurv.fitter("weibull"), lifelines.WeibullFitter])
def test_fitted_lines_are_scipys(plot, expected, make, ax):
    assert plot(make().fit(FIBRES), ax=ax, label="fit") is ax
    t, drawn = line(ax, "fit")
    assert_allclose(drawn[1:], expected(t[1:]), rtol=2e-3)


@pytest.mark.parametrize("late", [False, True])
def test_steps_are_lifelines_kaplan_meier(late, ax):
    rows = censored(late=late)
    fit = compsurv.fitter("weibull").fit(**rows)
    t, drawn = line(plots.survival(fit, ax=ax), "Kaplan–Meier")
    reached = np.exp(-((rows["entry"].min() / fit.scale_) ** fit.shape_))
    assert_allclose(
        drawn[2::2], reached * lifelines.KaplanMeierFitter().fit(**rows).predict(t[2::2]), atol=1e-12
    )
    assert (t[0], t[-1]) == (rows["entry"].min(), rows["durations"].max())


def test_turnbull_of_inspections_is_the_share_still_working(ax):
    data = Lifetimes([0, 10, 20, 30], [10, 20, 30, np.inf], weights=[5, 15, 20, 60])
    t, drawn = line(plots.survival(data, ax=ax), "Turnbull")
    assert_allclose(np.interp([0, 5, 10, 20, 30], t, drawn), [1, 0.975, 0.95, 0.8, 0.6], atol=1e-6)
    ax.clear()
    assert_allclose(bars(plots.density(data, ax=ax))[1], [0.005, 0.015, 0.02], atol=1e-7)
    ax.clear()
    assert_allclose(line(plots.probability_paper(data, ax=ax), "Turnbull")[1], [0.05, 0.2, 0.4], atol=1e-6)


@pytest.mark.parametrize("make", [lambda: compsurv.fitter("exponential"), lifelines.ExponentialFitter])
def test_band_of_an_exponential_is_the_textbook_one(make, ax):
    t, drawn = plots.survival(make().fit(FIBRES), ax=ax).collections[0].get_paths()[0].vertices.T
    ratio = -np.log(drawn[t > 0]) / (t[t > 0] / FIBRES.mean())
    assert_allclose(np.abs(np.log(ratio)), stats.norm.ppf(0.975) / np.sqrt(63), rtol=1e-3)


@pytest.mark.parametrize("bins", [None, 1, 13])
def test_bars_of_complete_data_are_numpys_histogram(model, bins, ax):
    edges, heights = bars(plots.density(model, bins=bins, ax=ax))
    assert_allclose(heights, np.histogram(FIBRES, bins or len(heights), density=True)[0], atol=1e-12)
    assert_allclose(edges[[0, -1]], FIBRES[[0, -1]])


def test_hazard_bars_are_failures_over_exposure(model, ax):
    edges, heights = bars(plots.hazard(model, bins=6, ax=ax))
    exposure = np.diff([np.minimum(FIBRES, edge).sum() for edge in edges])
    assert_allclose(heights, np.histogram(FIBRES, 6)[0] / exposure)


@pytest.mark.parametrize("make", [lambda: compsurv.fitter("lognormal"), lifelines.LogNormalFitter])
def test_qq_and_pp_use_hazens_positions(make, ax):
    times = np.sort(np.random.default_rng(0).lognormal(2, 0.5, 40))
    law, shares = stats.lognorm(*stats.lognorm.fit(times, floc=0)), (np.arange(40) + 0.5) / 40
    fit = make().fit(times)
    assert_allclose(plots.qq(fit, ax=ax).lines[0].get_xydata().T, [law.ppf(shares), times], rtol=1e-3)
    ax.clear()
    assert_allclose(plots.pp(fit, ax=ax).lines[0].get_xydata().T, [law.cdf(times), shares], rtol=1e-3)


def test_a_weibull_is_straight_on_its_paper(model, ax):
    plots.probability_paper(model, ax=ax)
    x, y = ax.transScale.transform(line(ax, "weibull").T).T
    assert_allclose(np.diff(y) / np.diff(x * np.log(10)), WEIBULL.args[0], rtol=1e-4)


def test_ttt_is_barlow_and_campos(ax):
    times = np.sort(frame("aarset")["time"].to_numpy())
    i = np.flatnonzero(np.diff(times, append=np.inf)) + 1
    expected = (np.cumsum(times)[i - 1] + (50 - i) * times[i - 1]) / times.sum()
    assert_allclose(line(plots.ttt(times, ax=ax), "Kaplan–Meier")[:, 1:], [i / 50, expected])


def test_ttt_of_a_constant_hazard_is_the_diagonal_under_censoring(ax):
    fit = compsurv.fitter("exponential").fit(**censored(late=True))
    assert_allclose(*line(plots.ttt(fit, ax=ax), "exponential"), atol=1e-5)


def test_profile_of_the_shape_has_the_closed_form(model, ax):
    shapes, drawn = line(plots.profile(model, "shape_", ax=ax), "weibull")
    best = [stats.weibull_min.logpdf(FIBRES, k, 0, np.mean(FIBRES**k) ** (1 / k)).sum() for k in shapes]
    assert_allclose(drawn, np.array(best) - WEIBULL.logpdf(FIBRES).sum(), atol=2e-3)
    assert_allclose(line(ax, "95% interval")[1], -stats.chi2.ppf(0.95, 1) / 2)
    assert max(drawn[[0, -1]]) < -2.5


def test_profile_of_b10_matches_a_direct_maximisation(model, ax):
    def best(b10):
        def loss(k):
            return -stats.weibull_min.logpdf(FIBRES, k, 0, b10 / (-np.log(0.9)) ** (1 / k)).sum()

        return -optimize.minimize_scalar(loss, bounds=(2, 12)).fun - WEIBULL.logpdf(FIBRES).sum()

    times, drawn = line(plots.profile(model, "ppf", 0.1, alpha=0.1, ax=ax), "weibull")[:, ::5]
    assert_allclose(drawn, [best(time) for time in times], atol=2e-3)
    assert_allclose(line(ax, "90% interval")[1], -stats.chi2.ppf(0.9, 1) / 2)


def test_a_profile_that_never_closes_says_so(ax):
    plots.profile(compsurv.fitter("weibull-poisson-min").fit(FIBRES), "theta", ax=ax)
    assert "open" in ax.get_legend().get_texts()[-1].get_text()


def test_ranking_draws_the_top_and_the_recommended(ax):
    # The papers give −2ℓ = 25.961 for EWP and 30.414 for Weibull, so Weibull's AIC is 0.45 behind.
    ranking = compsurv.compare(FIBRES, candidates=["gamma", "weibull", "EWP"], criterion="AIC")
    assert [one.get_label() for one in ranking.plot(ax=ax, top=1, until=4).lines] == [
        "Kaplan–Meier",
        "weibull (Δ 0.5, recommended)",
        "exponentiated-weibull-poisson-max (Δ 0.0)",
        "end of the data",
    ]
    t, drawn = line(ax, "weibull")
    assert_allclose(drawn, WEIBULL.sf(t), atol=1e-4)
    assert t[-1] == 4


@pytest.mark.parametrize(("function", "method"), [("density", "pdf"), ("survival", "sf")])
def test_parameter_effect_is_scipys_exponentiated_weibull(function, method, ax):
    plots.parameter_effect("EW", "delta", [0.2, 3], params={"shape": 2}, function=function, ax=ax)
    for delta in (0.2, 3):
        t, drawn = line(ax, f"delta = {delta}")[:, 1:]
        assert_allclose(drawn, getattr(stats.exponweib(delta, 2), method)(t), rtol=1e-8)
    assert ax.get_ylim()[1] < 3  # the pole at 0 does not set the scale


def test_parameter_effect_of_a_fit_keeps_its_other_estimates(model, ax):
    t, drawn = line(plots.parameter_effect(model, "shape", [2], ax=ax), "shape")
    assert_allclose(drawn, stats.weibull_min.pdf(t, 2, 0, WEIBULL.args[2]), rtol=1e-3)


class TestRegression:
    @pytest.fixture(scope="class")
    @classmethod
    def fits(cls):
        rng = np.random.default_rng(5)
        rows = pd.DataFrame({"load": rng.normal(size=1500), "lot": rng.choice(["a", "b"], 1500)})
        life = np.exp(0.6 * rows["load"] + (rows["lot"] == "b")) * rng.weibull(2, 1500)
        rows = rows.assign(time=np.minimum(life, 4), event=life < 4)
        fitters = compsurv.regression_fitter("weibull"), lifelines.WeibullAFTFitter()
        return rows, *(one.fit(rows, "time", "event", formula="load + lot") for one in fitters)

    def test_survival_is_the_mean_of_lifelines_predictions(self, fits, ax):
        rows, ours, theirs = fits
        t, drawn = line(plots.survival(ours, ax=ax), "weibull")[:, 1::20]
        assert_allclose(drawn, theirs.predict_survival_function(rows, times=t).mean(axis=1), atol=5e-4)

    def test_residuals_of_the_right_model_lie_on_the_diagonal(self, fits, ax):
        assert_allclose(*plots.pp(fits[1], ax=ax).lines[0].get_xydata().T, atol=1.36 / np.sqrt(1500))

    def test_forest_shows_lifelines_intervals(self, fits, ax):
        fits[1].plot(ax=ax)
        names = [label.get_text() for label in ax.get_yticklabels()]
        expected = fits[2].confidence_intervals_.loc["lambda_"].loc[names]
        assert sorted(names) == ["load", "lot[T.b]"]
        assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], expected, atol=1e-3)

    def test_partial_effects_are_lifelines_predictions(self, fits, ax):
        fits[1].plot_partial_effects_on_outcome(["load", "lot"], [[1, "b"]], ax=ax)
        t, drawn = ax.lines[0].get_xydata().T
        expected = fits[2].predict_survival_function(pd.DataFrame({"load": [1], "lot": ["b"]}), times=t)
        assert_allclose(drawn, expected[0], atol=1e-3)

    def test_profile_of_a_coefficient_is_nearly_walds_parabola(self, fits, ax):
        estimate, error = fits[2].summary.loc[("lambda_", "load"), ["coef", "se(coef)"]]
        values, drawn = line(plots.profile(fits[1], "load", ax=ax), "weibull")
        assert_allclose(drawn, -(((values - estimate) / error) ** 2) / 2, rtol=0.05, atol=0.01)

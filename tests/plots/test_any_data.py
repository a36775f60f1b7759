"""The plots exist for every kind of data and any label, or say why they do not."""

import io
from xml.etree import ElementTree

import lifelines
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import frame

import compsurv
from compsurv import Lifetimes, plots

RNG = np.random.default_rng(1)
TIMES = np.sort(10 * RNG.weibull(1.5, 80))
LOW = np.floor(TIMES / 3) * 3
CASES = {
    "left": ("weibull", Lifetimes(np.where(TIMES < 4, 0, TIMES), np.maximum(TIMES, 4))),
    "intervals and entry": ("gamma", Lifetimes(LOW + 1, LOW + 4, entry=np.minimum(LOW, 2) + 0.5)),
    "current status": ("weibull", Lifetimes([0, 5, 0, 9], [5, None, 9, None], weights=[3, 9, 8, 4])),
    "cure": ("weibull-cure", Lifetimes([*TIMES, 900], [*TIMES, None], weights=[1] * 80 + [5000])),
    "one failure": ("exponential", Lifetimes([5, 9, 3], [5, None, 3], weights=[1, 3, 0])),
    "one time": ("exponential", Lifetimes([5, 5], [5, 5])),
    "one interval": ("exponential", Lifetimes([0, 5], [5, None])),
    "tiny unit": ("lognormal", Lifetimes(TIMES * 1e-9, TIMES * 1e-9)),
    "many decades": ("weibull", Lifetimes(TIMES**8, TIMES**8)),
    "boundary": ("EW", frame("aarset")["time"]),
    "threshold": ("pareto", TIMES + 1),
}


@pytest.mark.parametrize("case", CASES)
def test_every_panel_shows_its_fit_within_its_limits(case):
    family, data = CASES[case]
    figure = compsurv.fitter(family).fit(data).plot_diagnostics(Figure())
    assert len(figure.axes) == 6
    for ax in figure.axes:
        fit = next((one for one in ax.lines if one.get_label() == "fit"), ax.lines[0])
        (x, y), (left, right), (bottom, top) = fit.get_xydata().T, ax.get_xlim(), ax.get_ylim()
        assert np.isfinite([left, right, bottom, top]).all()
        assert np.mean((left <= x) & (x <= right) & (bottom <= y) & (y <= top)) > 0.25, ax.get_title()


def test_a_large_sample_is_thinned_but_keeps_its_extremes(ax):
    times = np.sort(RNG.weibull(1.5, 200_000))
    model = compsurv.fitter("weibull").fit(times)
    observed = plots.qq(model, ax=ax).lines[0].get_ydata()
    assert len(observed) <= 600
    assert [*observed[:5], *observed[-5:]] == [*times[:5], *times[-5:]]
    t, drawn = plots.survival(model, ax=Figure().subplots()).lines[0].get_xydata().T
    assert len(t) < 10_000
    assert np.abs(np.interp(times, t, drawn) - np.linspace(1, 0, len(times))).max() < 1e-3


@pytest.mark.parametrize("kind", ["left", "interval"])
def test_lifelines_fits_bring_their_own_censoring(kind, ax):
    model = lifelines.WeibullFitter()
    if kind == "left":
        model.fit_left_censoring(np.maximum(TIMES, 4), TIMES >= 4)
    else:
        model.fit_interval_censoring(LOW + 1, LOW + 4)
    steps = plots.survival(model, ax=ax).lines[0]
    assert steps.get_label() == "Turnbull"
    assert np.interp(4, *steps.get_data()) == pytest.approx(np.mean((4 if kind == "left" else 3) < TIMES))


def test_axes_default_to_pyplots_and_a_second_model_only_widens_them():
    first = plots.density(compsurv.fitter("weibull").fit(TIMES))
    top = first.get_ylim()[1]
    second = plots.density(compsurv.fitter("rayleigh").fit(TIMES), observed=False, color="red")
    assert first is second is plt.gca()
    assert second.get_ylim()[1] >= top
    assert [text.get_text() for text in second.get_legend().get_texts()] == ["weibull", "rayleigh", "data"]


@pytest.mark.parametrize("label", ["_hidden", r"$\frac$ 5", "a $x^2$ b", r"C:\$tmp$", "<b>&amp;"])
def test_labels_stay_text(label):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    plots.survival(compsurv.fitter("exponential", label=label).fit(TIMES), ax=left).legend()
    rows = pd.DataFrame({"time": TIMES, "lot": ["!", label] * 40})
    model = compsurv.regression_fitter("exponential").fit(rows, "time", formula="lot")
    model.plot(ax=right)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    texts = {text.lstrip("\u200b") for text in ElementTree.fromstring(svg.getvalue()).itertext()}
    assert {label, f"lot[T.{label}]"} <= texts


def test_a_saved_fit_draws_its_curves_and_refuses_the_rest(tmp_path):
    compsurv.fitter("weibull").fit(TIMES).save(tmp_path / "fit.json")
    model = compsurv.load_fit(tmp_path / "fit.json")
    for plot in (plots.survival, plots.density, plots.hazard, plots.probability_paper):
        assert [one.get_label() for one in plot(model, ax=Figure().subplots()).lines] == ["weibull"]
    for plot in (plots.qq, plots.pp, plots.ttt, plots.diagnostics, lambda m: plots.profile(m, "shape")):
        with pytest.raises(ValueError, match="needs the data"):
            plot(model)


def weibull(**options):
    return compsurv.fitter("weibull", **options).fit(TIMES)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plots.survival(compsurv.fitter("weibull")), ValueError, "Call fit first"),
        (lambda: plots.survival(lifelines.KaplanMeierFitter().fit(TIMES)), ValueError, "parametric"),
        (lambda: plots.survival(Lifetimes([1, 2], [None, None])), ValueError, "No unit failed"),
        (lambda: plots.qq(TIMES), TypeError, "Pass a fitted one"),
        (lambda: plots.diagnostics(TIMES), TypeError, "Pass a fitted one"),
        (lambda: plots.density(TIMES, bins=0), ValueError, "bins must be"),
        (lambda: plots.profile(weibull(), "size"), ValueError, "scale, shape"),
        (lambda: plots.profile(weibull(fixed={"shape": 2}), "shape"), ValueError, "was fixed"),
        (lambda: plots.profile(weibull(), "ppf", [0.1, 0.5]), ValueError, "one number"),
        (lambda: plots.profile(weibull(), "ppf", 1), ValueError, "is inf in this fit"),
        (lambda: plots.profile(lifelines.WeibullFitter().fit(TIMES), "rho"), TypeError, "compsurv.fitter"),
        (lambda: compsurv.compare([5, 5, 5], candidates="weibull").plot(), ValueError, "No family"),
        (lambda: compsurv.compare(TIMES, candidates="weibull").plot(until=-1), ValueError, "until"),
        (lambda: plots.parameter_effect("weibull", "theta", [1]), TypeError, "no parameter 'theta'"),
        (lambda: plots.parameter_effect("weibull", "shape", [-1]), ValueError, "must lie in"),
        (lambda: plots.parameter_effect("weibull", "shape", [1], function="pdf"), ValueError, "density"),
    ],
)
def test_refusals_say_why(call, error, message):
    with pytest.raises(error, match=message):
        call()

"""What a lifelines user expects of a fitter."""

import copy
import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.fitters import ParametricUnivariateFitter
from scipy import stats
from support import frame

import compsurv
from compsurv.distributions import Distribution

TIMES, FAILED = np.array([5.0, 8, 12, 20, 33, 40, 9, 17]), np.array([1, 1, 0, 1, 0, 0, 1, 1])
CURVES = {
    "survival_function": lambda law, t: law.sf(t),
    "cumulative_density": lambda law, t: law.cdf(t),
    "density": lambda law, t: law.pdf(t),
    "hazard": lambda law, t: law.pdf(t) / law.sf(t),
    "cumulative_hazard": lambda law, t: -law.logsf(t),
}


@pytest.fixture
def model():
    return compsurv.fitter("weibull").fit(TIMES, FAILED)


@pytest.fixture(scope="module")
def compound():
    return compsurv.fitter("EWP").fit(frame("glass_fibres")["time"])


def law_of(model):
    return stats.weibull_min(model.shape_, scale=model.scale_)


def test_every_family_has_a_class_of_its_own():
    classes = [compsurv.fitter_class(family) for family in compsurv.families()]
    assert all(issubclass(kind, ParametricUnivariateFitter) for kind in classes)
    assert len({kind.__name__ for kind in classes}) == len(classes)
    assert compsurv.fitter_class("EWP") is type(compsurv.fitter("exponentiated-weibull-poisson-max"))
    assert compsurv.fitter_class("exponential")(alpha=0.1).fit([1, 2, 6]).scale_ == pytest.approx(3)


@pytest.mark.parametrize("name", CURVES)
def test_curves_are_the_exact_law(model, name):
    at_times, expected = getattr(model, f"{name}_at_times"), CURVES[name]
    for times in (1, 2.5, [3, 900], np.array([7]), pd.Series([4, 2], index=[9, 8])):
        values = at_times(times, label="mine")
        assert (values.name, values.index.tolist()) == ("mine", np.ravel(times).tolist())
        np.testing.assert_allclose(values, expected(law_of(model), np.ravel(times)), rtol=1e-9)
    table = getattr(model, f"{name}_")
    assert list(table) == ["weibull"]
    np.testing.assert_allclose(table["weibull"], expected(law_of(model), model.timeline), rtol=1e-9)


def test_predict(model):
    assert model.predict(10) == pytest.approx(law_of(model).sf(10))
    assert isinstance(model.predict(10), float)
    assert model.predict([0, 10, np.inf]).tolist() == pytest.approx([1, law_of(model).sf(10), 0])


def test_the_median_remaining_life(model):
    law, ages = law_of(model), model.timeline
    np.testing.assert_allclose(model.conditional_time_to_event_.iloc[:, 0], law.isf(law.sf(ages) / 2) - ages)


def test_the_summary_has_lifelines_layout(model):
    theirs = WeibullFitter().fit(TIMES, FAILED).summary
    assert list(model.summary) == list(theirs)
    assert list(model.summary.index) == list(model.params_.index) == ["scale_", "shape_"]
    columns = ["coef", "se(coef)", "cmp to", "z", "p"]
    np.testing.assert_allclose(model.summary[columns], theirs[columns], rtol=1e-3)


@pytest.mark.parametrize("style", ["ascii", "html", "latex"])
def test_print_summary(compound, style, capsys):
    compound.print_summary(decimals=3, style=style, site="kiln")
    text = capsys.readouterr().out
    assert f"{compound.theta_:.3f}" in text
    assert style == "latex" or all(word in text for word in ("-12.98", "converged", "BIC", "kiln"))


def test_print_summary_keeps_the_interval_at_any_level_and_in_any_unit(capsys):
    compsurv.fitter("exponential", alpha=0.025).fit([1e-9, 2e-9]).print_summary(style="ascii")
    text = capsys.readouterr().out
    assert "coef lower 97.5%" in text
    assert "1.50e-09" in text


def test_the_band_of_an_exponential_has_its_closed_form():
    model = compsurv.fitter("exponential").fit(TIMES, FAILED, timeline=[30, 10], alpha=0.1)
    hazard = np.array([[10], [30]]) * FAILED.sum() / TIMES.sum()
    ends = hazard * np.exp(np.array([-1, 1]) * stats.norm.ppf(0.95) / np.sqrt(FAILED.sum()))
    np.testing.assert_allclose(model.confidence_interval_, ends, rtol=1e-5)
    np.testing.assert_allclose(
        model.confidence_interval_survival_function_, np.exp(-ends[:, ::-1]), rtol=1e-5
    )
    np.testing.assert_allclose(model.confidence_interval_cumulative_density_, -np.expm1(-ends), rtol=1e-5)
    np.testing.assert_allclose(model.confidence_interval_hazard_, ends / [[10], [30]], rtol=1e-5)
    assert list(model.confidence_interval_) == ["exponential_lower_0.9", "exponential_upper_0.9"]


@pytest.mark.parametrize("name", CURVES)
def test_bands_hold_the_curve_and_stay_in_its_range(compound, name):
    lower, upper = getattr(compound, f"confidence_interval_{name}_").to_numpy().T
    curve = getattr(compound, f"{name}_").iloc[:, 0]
    assert ((lower >= 0) & (lower < curve) & (curve < upper)).all()
    assert name not in ("survival_function", "cumulative_density") or (upper <= 1).all()


@pytest.mark.parametrize("name", CURVES)
def test_plots_draw_the_curve_and_its_band(compound, name):
    ax = getattr(compound, f"plot_{name}")(ax=plt.figure().subplots())
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), getattr(compound, f"{name}_").iloc[:, 0])
    assert len(ax.collections) == 1
    plt.close(ax.figure)


@pytest.mark.filterwarnings("ignore:The `plot` function is deprecated")
def test_the_other_plots(model):
    ax = model.plot_survival_function(ax=plt.figure().subplots(), at_risk_counts=True)
    assert "At risk" in ax.figure.axes[1].get_xticklabels()[0].get_text()
    np.testing.assert_array_equal(
        model.plot(ax=plt.figure().subplots()).lines[0].get_ydata(), model.cumulative_hazard_["weibull"]
    )
    assert len(model.plot_diagnostics().axes) >= 4
    plt.close("all")


def test_labels_level_and_timeline():
    model = compsurv.fitter("weibull", label="old").fit(
        TIMES, FAILED, timeline=[9, 1, 4], label="pumps", alpha=0.2, ci_labels=["low", "high"]
    )
    assert model.survival_function_["pumps"].index.tolist() == [1, 4, 9]
    assert list(model.confidence_interval_) == ["low", "high"]
    assert "coef lower 80%" in model.summary


@pytest.mark.parametrize(
    "point",
    [[10, 1], np.array([1e3, 0.2]), {"shape": 3}, {"scale_": 2}, pd.Series({"shape_": 2, "scale_": 5})],
)
def test_an_initial_point_is_taken_in_any_form_and_changes_no_maximum(model, point):
    again = compsurv.fitter("weibull").fit(TIMES, FAILED, initial_point=point)
    np.testing.assert_allclose(again.params_, model.params_, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial_point": [1]}, "a value for each of scale, shape"),
        ({"initial_point": [1, -1]}, "shape must lie in"),
        ({"alpha": 95}, "such as 0.05"),
        ({"ci_labels": ["low"]}, "two labels"),
        ({"timeline": [1, np.nan]}, "finite times"),
        ({"timeline": []}, "finite times"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        compsurv.fitter("weibull").fit(TIMES, FAILED, **options)


def test_an_unfitted_model_says_so():
    model = compsurv.fitter("weibull")
    assert "not fitted" in repr(model)
    for name in ("summary", "params_", "survival_function_", "median_survival_time_", "status_", "AIC_"):
        with pytest.raises(AttributeError, match="call fit first"):
            getattr(model, name)


def results(model):
    names = [name for name in dir(model) if name.endswith("_") and not name.startswith("_")]
    names += ["summary", "event_table", "timeline", "durations", "event_observed", "entry", "weights"]
    return {name: repr(getattr(model, name, None)) for name in names}


def test_a_refit_keeps_nothing_of_the_last_fit():
    model = compsurv.fitter("weibull").fit(TIMES, FAILED, timeline=[1, 2], entry=TIMES / 2)
    results(model)
    for method, rows in (("fit_interval_censoring", ([1, 10, 100], [10, 100, 1000])), ("fit", ([2, 3, 7],))):
        getattr(model, method)(*rows)
        assert results(model) == results(getattr(compsurv.fitter("weibull"), method)(*rows))
    assert model.event_table["observed"].sum() == 3


def test_a_failed_refit_leaves_the_fit_whole(model):
    before = results(model)
    with pytest.raises(ConvergenceError, match="all rows are right-censored"):
        model.fit([1, 2], [0, 0], label="other", alpha=0.5)
    assert results(model) == before


def test_a_fit_computes_no_curve_or_table(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("computed during the fit")

    with monkeypatch.context() as patch:
        for owner, name in ((pd.DataFrame, "__init__"), (pd.Series, "__init__"), (Distribution, "sf")):
            patch.setattr(owner, name, refuse)
        model = compsurv.fitter("weibull").fit(TIMES, FAILED)
    assert model.survival_function_ is model.survival_function_


def test_a_fit_does_not_share_the_callers_arrays():
    times = TIMES.copy()
    model = compsurv.fitter("weibull").fit(times, FAILED)
    times[:] = 1
    assert model.durations.tolist() == TIMES.tolist()


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_the_same_fit_and_independent(model, clone):
    before, other = results(model), clone(model)
    assert type(other) is type(model)
    assert results(other) == before
    other.fit([1, 2, 4])
    assert results(model) == before


def test_a_pickle_works_in_a_new_process(compound):
    compound.intervals("profile")
    script = """
import pickle, sys
model, kind, blank = pickle.load(sys.stdin.buffer)
refit = blank.fit(model.data_)
pickle.dump((model.summary, model.paper_summary(), type(model) is kind, refit.shape_), sys.stdout.buffer)
"""
    sent = pickle.dumps((compound, type(compound), compsurv.fitter("weibull", fixed={"shape": 2})))
    done = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True, check=True)
    summary, symbols, same_class, shape = pickle.loads(done.stdout)
    pd.testing.assert_frame_equal(summary, compound.summary)
    pd.testing.assert_frame_equal(symbols, compound.paper_summary())
    assert (same_class, shape) == (True, 2)


def test_a_boundary_fit_has_no_made_up_errors_and_still_has_bands():
    model = compsurv.fitter("weibull-geometric-min").fit(frame("glass_fibres")["time"])
    plain = compsurv.fitter("weibull").fit(frame("glass_fibres")["time"])
    assert model.status_ == "boundary"
    assert model.summary.loc["theta_"].drop(["coef", "cmp to"]).isna().all()
    np.testing.assert_allclose(model.confidence_interval_, plain.confidence_interval_, rtol=1e-3)

"""Inputs on which a plain lifelines subclass goes wrong. Each kind is also tried on other families."""

import numpy as np
import pandas as pd
import pytest
from lifelines.exceptions import ConvergenceError
from scipy import stats
from support import lifetimes

import compsurv
from compsurv import DataError, Lifetimes, NoMaximumError

INF = np.inf
FAMILIES = ["weibull", "lognormal", "gamma", "exponential-geometric-max", "EWP"]
INSPECTED = Lifetimes(
    [0, 1e4, 2e4, 3e4, 4e4, 5e4], [1e4, 2e4, 3e4, 4e4, 5e4, INF], weights=[22, 14, 15, 33, 55, 161]
)
GROUPED = {"durations": [2, 8, 9, 20, 20], "event_observed": [1, 1, 1, 1, 0], "weights": [1, 9, 5, 10, 75]}
EXPANDED = {name: np.repeat(GROUPED[name], GROUPED["weights"]) for name in ("durations", "event_observed")}
LEFT_WITH_ENTRY = Lifetimes([0, 0, 0, 0, 3, 4, 5], [2, 2, 2, 2, 3, 4, 5], entry=[1] * 7)


def fit(family, *data, **options):
    return compsurv.fitter(family).fit(*data, **options)


@pytest.mark.parametrize(
    ("data", "scale", "shape"),
    [
        ({"durations": INSPECTED}, 68064.2, 1.67357),
        ({"durations": Lifetimes([1, 10, 100], [10, 100, 1000])}, 73.393, 0.65306),
        (
            {"durations": [1, 2, 3, 4], "event_observed": [1, 1, 1, 0], "weights": [1, 1, 1, 100]},
            62.682,
            1.27889,
        ),
        ({"durations": LEFT_WITH_ENTRY}, 1.67191, 1.06463),
        (GROUPED, 40.072, 1.80936),
        ({"durations": [5, 8, 12, 20, 33, 40], "event_observed": [1, 1, 0, 1, 0, 0]}, 38.925, 1.02273),
    ],
)
def test_known_weibull_maxima(data, scale, shape):
    model = fit("weibull", **data)
    assert (model.scale_, model.shape_) == pytest.approx((scale, shape), rel=2e-5)
    assert model.status_ == "converged"


@pytest.mark.parametrize(("family", "law"), [("lognormal", stats.lognorm), ("gamma", stats.gamma)])
def test_inspections_at_large_times_agree_with_scipy(family, law):
    ends = np.repeat(np.c_[INSPECTED.lower, INSPECTED.upper], INSPECTED.weights.astype(int), axis=0) / 1e4
    life = law(*law.fit(stats.CensoredData.interval_censored(*ends.T), floc=0))
    expected = np.log(life.cdf(ends[:, 1]) - life.cdf(ends[:, 0])).sum()
    assert fit(family, INSPECTED).log_likelihood_ == pytest.approx(expected, abs=1e-5)


def test_a_scale_far_beyond_the_data():
    model = fit("weibull", lifetimes("ic_lfp1370"))
    assert model.log_likelihood_ == pytest.approx(-303.0316, abs=1e-4)
    assert model.scale_ == pytest.approx(9.5e13, rel=0.02)


def test_a_median_far_beyond_the_data():
    model = fit("weibull", [1, 2, 3, 4], [1, 1, 1, 0], weights=[1, 1, 1, 100])
    assert model.median_survival_time_ == pytest.approx(47.063, abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_left_censoring_after_entry_is_an_interval(family):
    intervals = Lifetimes([1, 1, 1, 1, 3, 4, 5], LEFT_WITH_ENTRY.upper, entry=[1] * 7)
    value = fit(family, LEFT_WITH_ENTRY).log_likelihood_
    assert value == pytest.approx(fit(family, intervals).log_likelihood_)
    assert value < 0


@pytest.mark.parametrize("family", FAMILIES)
def test_bic_counts_units(family):
    model = fit(family, **GROUPED)
    assert pytest.approx(-2 * model.log_likelihood_ + model.n_params_ * np.log(100)) == model.BIC_
    assert pytest.approx(fit(family, **EXPANDED).BIC_) == model.BIC_


def test_no_degenerate_family_wins_on_heavy_ties():
    ranking = compsurv.compare(**GROUPED)
    assert ranking.best.status_ == "converged"
    assert ranking.best.n_params_ <= 2
    # Ten of the units fail at 20, the last time seen. A spike there would gain without limit.
    assert ranking.best.distribution_.sf(22) > 0.5


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", ["wald", "profile"])
def test_survival_far_out_has_an_interval_of_probabilities(family, method):
    model = fit(family, [20, 37, 46, 63, 70], [1, 1, 1, 1, 0], weights=[1, 1, 1, 2, 1600])
    estimate, lower, upper = model.estimate("sf", 720, method=method).iloc[0]
    assert 0 <= lower <= estimate <= upper <= 1
    assert lower < upper


def test_a_scale_has_a_positive_lower_bound():
    summary = fit("exponential", [5, 8, 12, 20], [1, 1, 0, 0]).summary
    assert summary.loc["scale_", "coef lower 95%"] == pytest.approx(
        22.5 * np.exp(-1.959964 / 2**0.5), rel=1e-5
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "data", [([7800, 7900, 12000, 13500, 13800], [0, 0, 0, 0, 1]), ([5, 5, 5, 5],), ([3e-9, 3e-9],)]
)
def test_one_failure_time_has_no_maximum(family, data):
    with pytest.raises(NoMaximumError, match=r"No maximum exists.*grows without bound") as caught:
        fit(family, *data)
    assert isinstance(caught.value, ConvergenceError)


@pytest.mark.parametrize("family", ["exponential", "exponential-poisson-min", "lomax"])
def test_a_law_that_cannot_narrow_fits_one_failure_time(family):
    assert fit(family, [5, 5, 5, 5]).log_likelihood_ == pytest.approx(-4 * (np.log(5) + 1), abs=1e-5)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_intervals_with_a_common_time_have_no_maximum(family):
    with pytest.raises(NoMaximumError, match="between 3 and 4"):
        fit(family, Lifetimes([1, 2, 3], [4, 5, 6]))


@pytest.mark.parametrize("run", [lambda *data: fit("EWP", *data), compsurv.compare])
@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        (([1, 2, 3], [0, 0, 0]), NoMaximumError, "all rows are right-censored"),
        ((Lifetimes([0, 0], [1, 2]),), NoMaximumError, "all rows are left-censored"),
        (([4],), NoMaximumError, "only one row"),
        (([],), DataError, "no rows"),
        (([5, 8, 12, 20, 33, 40], [2, 2, 1, 2, 1, 1]), DataError, r"\bR\b"),
        (([3, 0, 2],), DataError, r"(?is)row 1\b.*left-censored"),
        ((pd.to_timedelta([1, 2, 3], unit="D"),), DataError, "unit"),
        ((np.array([1, 2, 3], dtype="timedelta64[h]"),), DataError, "unit"),
    ],
)
def test_the_error_names_the_cause(run, data, error, cause):
    with pytest.raises(error, match=cause):
        run(*data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -2, 1]}, r"(?is)row 1\b.*-2"),
        ({"weights": [1, 1, np.nan]}, r"(?is)row 2\b.*nan"),
        ({"entry": [np.nan, 0, 0]}, r"(?is)row 0\b.*nan"),
        ({"entry": [0, 0, 7.5]}, r"(?is)row 2\b.*7\.5"),
        ({"event_observed": [1, 1]}, r"(?s)2.*3"),
        ({"weights": [1, 1, 1, 1]}, r"(?s)4.*3"),
    ],
)
def test_the_error_names_the_row_and_the_value(options, message):
    with pytest.raises(DataError, match=message):
        fit("weibull", [3, 5, 6], **options)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("time", "event", "entry"), [(0, 0, 0), (9, 0, 9), (9, 1, 9)])
def test_a_row_never_at_risk_changes_nothing(family, time, event, entry):
    times, events = [3, 5, 6, 8, 11, 12, 19], [1, 1, 0, 1, 1, 1, 0]
    model = fit(family, [*times, time], [*events, event], entry=[0] * 7 + [entry])
    assert model.params_.equals(fit(family, times, events).params_)


@pytest.mark.parametrize(("below", "above"), [(np.nan, np.nan), (None, None), (-INF, INF)])
def test_every_spelling_of_an_open_end(below, above):
    model = compsurv.fitter("weibull").fit_interval_censoring([below, 2, 3, 6], [4, 2, 5, above])
    assert model.params_.equals(fit("weibull", Lifetimes([0, 2, 3, 6], [4, 2, 5, INF])).params_)

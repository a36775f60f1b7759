"""Wald intervals, and what holds for every method."""

import inspect

import numpy as np
import pytest
from lifelines import WeibullFitter
from scipy import stats
from support import lifetimes

from compsurv import Distribution, Lifetimes, fitter
from compsurv.inference.quantities import NAMES

Z = stats.norm.ppf(0.975)
FIBRES = lifetimes("glass_fibres")
METHODS = [{"method": "wald"}, {"method": "profile"}, {"method": "bootstrap", "n_boot": 20}]
every_method = pytest.mark.parametrize("how", METHODS, ids=lambda how: how["method"])
some_refits_fail = pytest.mark.filterwarnings("ignore:.* refits failed")


@pytest.fixture(scope="module")
def weibull():
    return fitter("weibull").fit(FIBRES)


def test_wald_for_the_exponential_has_a_closed_form():
    model = fitter("exponential").fit([5, 8, 12, 20], [1, 1, 0, 0])
    scales = 22.5 * np.exp(np.array([0, -Z, Z]) / np.sqrt(2))
    assert model.intervals().loc["scale"].tolist() == pytest.approx(scales, rel=1e-5)
    assert model.estimate("mean").loc["mean"].tolist() == pytest.approx(scales, rel=1e-5)
    assert model.estimate("sf", 10).loc[10].tolist() == pytest.approx(np.exp(-10 / scales), rel=1e-5)
    assert model.estimate("hazard", 3).loc[3].tolist() == pytest.approx(1 / scales[[0, 2, 1]], rel=1e-5)


def test_wald_is_the_delta_method_on_lifelines_covariance():
    t = np.minimum(FIBRES.lower, 1.7)
    arguments = {"durations": t, "event_observed": t < 1.7, "entry": t * (np.arange(63) % 3) / 3}
    theirs = WeibullFitter().fit(**arguments)
    scale, shape, w = theirs.lambda_, theirs.rho_, np.log(-np.log(0.9))
    slope = np.array([1 / scale, -w / shape**2])
    error = np.sqrt(slope @ theirs.variance_matrix_.to_numpy() @ slope)
    expected = scale * np.exp(w / shape + np.array([0, -Z, Z]) * error)
    ours = fitter("weibull").fit(**arguments).estimate("ppf", 0.1)
    assert ours.columns.tolist() == ["estimate", "lower", "upper"]
    assert ours.loc[0.1].tolist() == pytest.approx(expected, rel=1e-4)


@some_refits_fail
@every_method
def test_survival_far_beyond_few_failures_stays_a_probability(how):
    model = fitter("weibull").fit([20, 37, 46, 63, 70], [1, 1, 1, 1, 0], weights=[1, 1, 1, 2, 1600])
    table = model.estimate("sf", [720, 0, np.inf, np.nan], **how).to_numpy()
    assert 0 <= table[0, 1] < table[0, 0] < table[0, 2] < 1
    np.testing.assert_array_equal(table[1:], [[1] * 3, [0] * 3, [np.nan] * 3])


@some_refits_fail
@every_method
def test_the_scale_of_two_failures_has_a_positive_lower_bound(how):
    assert (
        0
        < fitter("exponential").fit([5, 8, 12, 20], [1, 1, 0, 0]).intervals(**how).loc["scale", "lower"]
        < 22.5
    )


@pytest.mark.parametrize("name", NAMES)
def test_every_quantity_has_an_interval_around_its_value(weibull, name):
    parameters = list(inspect.signature(getattr(Distribution, name)).parameters.values())[1:]
    args = [2 if p.name == "r" else 0.7 for p in parameters if p.default is p.empty]
    estimate, lower, upper = weibull.estimate(name, *args).to_numpy()[0]
    assert estimate == pytest.approx(getattr(weibull.distribution_, name)(*args))
    assert -np.inf < lower < estimate < upper < np.inf or (name, lower, upper) == ("cure_fraction", 0, 0)


@pytest.mark.parametrize(
    ("call", "low", "high"),
    [
        (("restricted_mean", 2), 0, 2),
        (("lorenz", 0.99), 0, 0.99),
        (("mgf", 0.02), 1, np.inf),
        (("mgf", -0.001), 0, 1),
        (("central_moment", 4), 0, np.inf),
        (("cumulant", 2), 0, np.inf),
        (("kurtosis",), -2, np.inf),
        (("conditional_moment", 60, 1), 60, np.inf),
        (("reversed_residual_moment", 2, 1), 0, 2),
        (("logsf", 1), -np.inf, 0),
    ],
)
def test_a_wide_interval_stays_in_the_range_of_its_quantity(call, low, high):
    model = fitter("weibull").fit([5, 8, 12, 20], [1, 1, 0, 0])
    _, lower, upper = model.estimate(*call, alpha=1e-4).to_numpy()[0]
    assert low <= lower < upper <= high


def test_a_quantile_stays_above_a_fixed_threshold():
    assert fitter("pareto", fixed={"lower": 1}).fit([2, 3, 9]).estimate("ppf", 0.1).loc[0.1, "lower"] >= 1


@every_method
def test_a_one_sided_bound_is_an_end_of_the_interval_at_twice_alpha(weibull, how):
    both = weibull.estimate("sf", 1.5, alpha=0.2, **how).to_numpy()[0]
    lower, upper = (weibull.estimate("sf", 1.5, alpha=0.1, side=side, **how) for side in ("lower", "upper"))
    assert lower.to_numpy()[0] == pytest.approx([both[0], both[1], 1], rel=1e-5)
    assert upper.to_numpy()[0] == pytest.approx([both[0], 0, both[2]], rel=1e-5)


@pytest.mark.parametrize("method", ["wald", "profile"])
@pytest.mark.parametrize("name", ["CWG", "log_weibull"])
def test_intervals_follow_the_time_unit(name, method):
    def tables(unit):
        model = fitter(name).fit(FIBRES.lower * unit)
        first, b10 = model.intervals(method).iloc[0], model.estimate("ppf", 0.1, method=method).iloc[0]
        return np.r_[first / unit, b10 / unit, model.estimate("sf", unit, method=method).iloc[0]]

    expected = tables(1)
    for unit in (1e-9, 1e9):
        assert tables(unit) == pytest.approx(expected, rel=1e-4)


@every_method
def test_counts_and_the_order_of_rows_change_nothing(how):
    grouped = Lifetimes([2, 8, 9, 20, 20], [2, 8, 9, 20, np.inf], weights=[1, 9, 5, 10, 75])
    rows = np.repeat(np.arange(5), [1, 9, 5, 10, 75])[::-1]
    expanded = Lifetimes(grouped.lower[rows], grouped.upper[rows])
    first, second = (fitter("weibull").fit(data).intervals(**how).to_numpy() for data in (grouped, expanded))
    assert first == pytest.approx(second, rel=1e-6)


@every_method
def test_a_boundary_fit_has_usable_intervals_for_the_curve(weibull, how):
    model = fitter("WG").fit(FIBRES)  # its maximum is the Weibull
    for call in (("ppf", 0.1), ("sf", 1.5)):
        expected = weibull.estimate(*call, **how).to_numpy()
        assert model.estimate(*call, **how).to_numpy() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("how", METHODS[::2], ids=["wald", "bootstrap"])
def test_what_the_data_do_not_determine_gets_no_made_up_interval(how):
    model = fitter("weibull-cure").fit(FIBRES)
    assert model.intervals(**how)["upper"].isna().tolist() == [False, False, True]
    assert model.estimate("cure_fraction", **how)[["lower", "upper"]].isna().all(axis=None)


@every_method
def test_the_mean_of_a_cure_model_is_surely_infinite(how):
    model = fitter("exponential-cure").fit([1, 2, 3, 50], [1, 1, 1, 0], weights=[10, 5, 3, 12])
    assert model.estimate("mean", **how).to_numpy().tolist() == [[np.inf] * 3]


@every_method
def test_with_every_parameter_fixed_an_interval_is_a_point(how):
    model = fitter("exponential", fixed={"scale": 2}).fit(FIBRES)
    assert model.estimate("median", **how).to_numpy()[0] == pytest.approx([2 * np.log(2)] * 3)


@pytest.mark.parametrize(
    ("args", "options", "error", "message"),
    [
        (["average"], {}, ValueError, "no quantity 'average'. Choose from"),
        (["ppf", 10], {}, ValueError, "between 0 and 1, not a percentage"),
        (["ppf"], {}, TypeError, "do not suit ppf: missing a required argument: 'p'"),
        (["mean"], {"method": "exact"}, ValueError, "method must be one of"),
        (["mean"], {"side": "left"}, ValueError, "side must be one of"),
        (["mean"], {"alpha": 95}, ValueError, "such as 0.05 for 95%"),
        (["mean"], {"method": "bootstrap", "n_boot": 0}, ValueError, "whole number, 1 or more"),
        (["mean"], {"method": "bootstrap", "n_boot": 2.5}, ValueError, "whole number, 1 or more"),
    ],
)
def test_bad_requests_are_explained(weibull, args, options, error, message):
    with pytest.raises(error, match=message):
        weibull.estimate(*args, **options)

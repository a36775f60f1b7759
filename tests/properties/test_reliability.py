"""Residual life, spread, the mode and the hazard's shape."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from compsurv import family

UNITS = [1e-9, 1.0, 1e9]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("shape", [0.1, 1, 2, 200])
def test_weibull_mean_residual_life_far_into_the_tail(shape, unit):
    spent = np.array([0, 1e-20, 0.5, 30, 1e3, 1e8, 1e16])
    with mp.workdps(60):
        expected = [float(mp.exp(h) * mp.gammainc(1 / mp.mpf(shape), h) / shape) for h in spent]
    got = family("weibull")(unit, shape).mean_residual_life(unit * spent ** (1 / shape))
    assert_allclose(got / unit, expected, rtol=1e-8)


def test_residual_life_of_heavy_and_light_tails():
    t = np.array([0, 1, 1e6, 1e100])
    assert_allclose(family("lomax")(2, 1.01).mean_residual_life(t), (2 + t) / 0.01, rtol=1e-8)
    assert_allclose(family("lomax")(2, 3).residual_moment(t, 2), (2 + t) ** 2, rtol=1e-8)
    assert_allclose(
        family("pareto")(2, 3).mean_residual_life([-np.inf, -1, 1, 2, 10]), [np.inf, 4, 2, 1, 5], rtol=1e-8
    )
    assert_allclose(family("pareto")(2, 3).conditional_moment([0, 10], 2), [12, 300], rtol=1e-8)
    assert_allclose(family("GEP")(2, 3, 4).mean_residual_life([200, 1e5, 1e14]), 2, rtol=1e-8)
    assert_allclose(family("gompertz")(1, 1).mean_residual_life([50, 500]), np.exp([-50, -500]), rtol=1e-8)
    assert family("gompertz")(1, 1).mean_residual_life(1e4) == 0
    assert np.isnan(family("kies")(1, 2, 1, 1).mean_residual_life([2, 3, np.inf, np.nan])).all()


def test_a_hazard_that_overflows_inside_a_vanishing_tail():
    assert family("exponentiated-frechet")(0.12, 6, 0.1).hazard([0, 1e-60]).tolist() == [0, 0]
    assert family("weibull_extension-cure")(0.12, 6, 0.4, 0.02).hazard(1e60) == 0


def test_survival_given_an_age():
    life, age, x = family("weibull")(1, 2), np.array([[0], [1], [1e6]]), np.array([1e-20, 1e-7, 0.5])
    rest = life.residual_life(age)
    assert_allclose(rest.cdf(x), -np.expm1(-x * (2 * age + x)), rtol=1e-9)
    assert_allclose(rest.hazard(x), 2 * (age + x), rtol=1e-12)
    assert_allclose(rest.median(), np.log(2) / (np.sqrt(age**2 + np.log(2)) + age), rtol=1e-9)
    assert_allclose(life.residual_life(1).residual_life(2).sf(0.1), np.exp(9 - 3.1**2))
    with pytest.raises(ValueError, match="No unit reaches"):
        family("kies")(1, 2, 1, 1).residual_life(2)


@pytest.mark.parametrize("unit", UNITS)
def test_time_since_failure_and_restricted_mean(unit):
    life, t = family("exponential")(unit), np.array([1e-40, 1e-3, 1, 50, 1e12])
    with mp.workdps(120):
        expected = [float(x / -mp.expm1(-x) - 1) for x in t]
    assert_allclose(life.reversed_residual_moment(t * unit, 1) / unit, expected, rtol=1e-8)
    assert_allclose(life.restricted_mean(t * unit) / unit, -np.expm1(-t), rtol=1e-8)
    assert_allclose(life.restricted_mean([0, np.inf]), [0, unit])
    assert_allclose(life.reversed_hazard(t[:4] * unit) * unit, 1 / np.expm1(t[:4]))
    assert_allclose(
        family("lomax")(unit, 0.5).restricted_mean(t[2:] * unit) / unit, 2 * np.sqrt(1 + t[2:]) - 2
    )


def test_time_since_failure_where_the_cdf_underflows():
    t = mp.mpf("1e-4")
    expected = t * mp.exp(1 / t) * mp.expint(2, 1 / t)
    assert_allclose(family("frechet")(1, 1).reversed_residual_moment(1e-4, 1), float(expected), rtol=1e-8)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("sigma", [1e-5, 1, 5])
def test_lognormal_spread(sigma, unit):
    life, p = family("lognormal")(unit, sigma), np.array([0, 1e-30, 0.3, 1 - 1e-9, 1])
    lorenz, mean = special.ndtr(special.ndtri(p) - sigma), unit * np.exp(sigma**2 / 2)
    assert_allclose(life.lorenz(p), lorenz, rtol=1e-7)
    assert_allclose(life.bonferroni(p), [0, *(lorenz[1:] / p[1:])], rtol=1e-7)
    assert_allclose(life.gini(), special.erf(sigma / 2), rtol=1e-8)
    assert_allclose(life.mean_deviation("mean"), 2 * mean * special.erf(sigma / 8**0.5), rtol=1e-8)
    assert_allclose(life.mean_deviation("median"), mean * special.erf(sigma / 2**0.5), rtol=1e-8)


def test_indices_and_total_time_on_test():
    life, p = family("exponential")(7), np.array([0, 1e-12, 0.4, 1])
    assert_allclose(life.scaled_ttt(p), p)
    assert_allclose(life.bonferroni_index(), np.pi**2 / 6 - 1)
    assert_allclose(family("pareto")(3, [1.001, 2]).gini(), [1 / 1.002, 1 / 3])
    assert np.isnan(life.lorenz([-0.1, 1.1])).all()


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        *[("weibull", (k,), (1 - 1 / k) ** (1 / k)) for k in (1, 1.001, 2, 1e5)],
        *[("lognormal", (sigma,), np.exp(-(sigma**2))) for sigma in (1e-4, 1, 8, 20)],
        ("weibull", (0.5,), 0),
        ("gamma", (1e4,), 9999),
        ("frechet", (0.1,), (0.1 / 1.1) ** 10),
        ("pareto", (2,), 1),
        ("PE", (0.9,), 0),
        ("PE", (5,), np.log(5)),
        ("rayleigh-cure", (0.9,), 0.5**0.5),
    ],
)
def test_mode(name, params, expected, unit):
    assert_allclose(family(name)(unit, *params).mode() / unit, expected, rtol=1e-7)


def test_mode_is_the_higher_of_two_peaks():
    def density(t):
        return (2 * t + 400 / 1.2 * (t / 1.2) ** 399) * np.exp(-(t**2) - (t / 1.2) ** 400)

    expected = optimize.minimize_scalar(lambda t: -density(t), bracket=(1.19, 1.2, 1.21), tol=1e-12).x
    assert_allclose(family("additive_weibull")(1, 2, 1.2, 400).mode(), expected, rtol=1e-7)
    assert_allclose(family("log_weibull")([-3, 1e4], 2).mode(), [-3, 1e4], rtol=1e-8)
    assert family("kies")(1, 2, 0.1, 0.02).mode() == 1


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("name", "params", "shape", "turns"),
    [
        ("exponential", (), "constant", []),
        ("weibull", (1,), "constant", []),
        ("gamma", (1,), "constant", []),
        ("weibull", (1.0001,), "increasing", []),
        ("weibull", (1e5,), "increasing", []),
        ("weibull", (0.02,), "decreasing", []),
        ("gamma", (0.99,), "decreasing", []),
        ("gamma", (500,), "increasing", []),
        ("pareto", (3,), "decreasing", []),
        ("EG", (0.5,), "decreasing", []),
        ("EP", (1e11,), "decreasing", []),
        ("PE", (1e3,), "increasing", []),
        ("exponential-cure", (0.5,), "decreasing", []),
        *[("loglogistic", (k,), "unimodal", [(k - 1) ** (1 / k)]) for k in (1.01, 3, 1e3)],
        *[("exponential_power", (k,), "bathtub", [(1 / k - 1) ** (1 / k)]) for k in (0.05, 0.5, 0.99)],
        ("rayleigh-poisson-promotion", (2,), "unimodal", [0.5**0.5]),
    ],
)
def test_hazard_shape(name, params, shape, turns, unit):
    found = family(name)(unit, *params).hazard_shape()
    assert found.name == shape
    assert_allclose(np.array(found.turning_points) / unit, turns, rtol=1e-7)


@pytest.mark.parametrize("shape", [0.3, 0.9, 1.1, 5])
@pytest.mark.parametrize("product", [0.01, 0.9, 1.1, 1e3])
def test_the_four_regions_of_the_exponentiated_weibull(shape, product):
    """They depend on which side of 1 shape and shape·delta lie."""
    names = [["decreasing", "unimodal"], ["bathtub", "increasing"]]
    assert family("EW")(1, shape, product / shape).hazard_shape().name == names[shape > 1][product > 1]


def test_hazard_shape_with_several_turns():
    found = family("weibull-geometric-min")(1, 2, 0.95).hazard_shape()
    turns = [
        optimize.brentq(lambda x: np.exp(x) - 0.95 * (1 + 2 * x), *ends) for ends in ((0, 0.5), (0.5, 5))
    ]
    assert found.name == "increasing-decreasing-increasing"
    assert_allclose(found.turning_points, np.sqrt(turns), rtol=1e-7)
    assert [found.name for found in family("weibull")(1, [0.5, 2]).hazard_shape()] == [
        "decreasing",
        "increasing",
    ]
    assert_allclose(family("kies")(1, 3, 0.5, 1).hazard_shape().turning_points, [1.5], rtol=1e-7)


def test_the_turn_of_a_narrow_lognormal_hazard_lies_far_out():
    """The hazard peaks where the inverse Mills ratio equals z + sigma: here at S = e^−5000."""
    z = optimize.brentq(lambda z: (2 / np.pi) ** 0.5 / special.erfcx(z / 2**0.5) - z - 0.01, 1, 200)
    found = family("lognormal")(1, 0.01).hazard_shape()
    assert stats.norm.logsf(z) < -4000
    assert found.name == "unimodal"
    assert_allclose(found.turning_points, [np.exp(0.01 * z)], rtol=1e-7)

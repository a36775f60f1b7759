"""Order statistics, cure laws, the latent count, the information and the bridge to scipy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from compsurv import family


@pytest.mark.parametrize(("r", "n"), [(1, 1), (1, 10**6), (3, 7), (50_000, 10**5), (10**6, 10**6)])
def test_exponential_order_statistics(r, n):
    """They are sums of independent exponential spacings (Rényi's representation)."""
    life, spacings = family("exponential")(1e9).order_statistic(r, n), 1e9 / np.arange(n, n - r, -1)
    assert_allclose([life.mean(), life.var()], [spacings.sum(), (spacings**2).sum()], rtol=1e-8)
    assert_allclose(life.isf(0.1), -1e9 * np.log(stats.beta(n - r + 1, r).ppf(0.1)), rtol=1e-8)


def test_an_order_statistic_has_every_method():
    first, same = family("weibull")(2, 1.5).order_statistic(1, 8), family("weibull")(0.5, 1.5)
    for method in ("mode", "entropy", "gini", "kurtosis", "mean_deviation", "bonferroni_index"):
        assert_allclose(getattr(first, method)(), getattr(same, method)(), rtol=1e-8)
    for method in ("mgf", "cf", "lorenz", "mean_residual_life", "reversed_hazard", "restricted_mean"):
        assert_allclose(getattr(first, method)([0.2, 0.9]), getattr(same, method)([0.2, 0.9]), rtol=1e-8)
    assert_allclose(first.hazard([1e-50, 1e50]), same.hazard([1e-50, 1e50]))
    assert first.hazard_shape().name == "increasing"
    assert_allclose(first.order_statistic(1, 8).mean(), same.mean() / 4)


def test_order_statistic_tails_and_moments_that_the_parent_lacks():
    middle = family("exponential")(1).order_statistic(3, 5)
    assert_allclose(
        [middle.logcdf(1e-200), middle.logsf(1e3)], np.log(10) + 3 * np.array([np.log(1e-200), -1e3])
    )
    heavy = family("lomax")(1, 0.5)
    assert_allclose([heavy.order_statistic(1, n).mean() for n in (2, 3)], [np.inf, 2])


@pytest.mark.parametrize(("r", "n"), [(0, 3), (4, 3), (1.5, 3)])
def test_impossible_ranks_are_refused(r, n):
    with pytest.raises(ValueError, match="1 <= r <= n"):
        family("exponential")(1).order_statistic(r, n)


CURES = [
    ("weibull-cure", (2, 1.5, 0.3), 0.3, ("weibull", (2, 1.5))),
    ("weibull-poisson-promotion", (2, 1.5, 1.2), np.exp(-1.2), ("weibull-poisson-min", (2, 1.5, 1.2))),
    ("weibull-geometric-promotion-cure", (2, 1.5, 0.6, 0.5), 0.7, ("weibull-geometric-min", (2, 1.5, 0.6))),
    (
        "exponential-poisson-promotion-exponentiated",
        (2, 1.2, 3),
        1 - (1 - np.exp(-1.2)) ** 3,
        ("exponential-poisson-min-exponentiated", (2, 1.2, 3)),
    ),
]


@pytest.mark.parametrize(("name", "params", "cured", "failing"), CURES)
def test_cure_laws(name, params, cured, failing):
    life, t = family(name)(*params), np.array([0.1, 2, 9])
    assert_allclose([life.cure_fraction(), life.sf(np.inf), life.hazard(np.inf)], [cured, cured, 0])
    assert np.isinf(life.ppf([0.999 * (1 - cured), 1.001 * (1 - cured), 1])).tolist() == [False, True, True]
    assert life.mean() == life.var() == life.mean_residual_life(1) == life.mean_deviation() == np.inf
    assert life.uncured().params == family(failing[0])(*failing[1]).params
    assert_allclose(life.uncured().cdf(t), life.cdf(t) / (1 - cured))
    assert_allclose(life.restricted_mean(9), integrate.quad(life.sf, 0, 9, epsabs=1e-11)[0])
    assert_allclose(life.mgf(-1), (1 - cured) * life.uncured().mgf(-1))
    sample = life.rvs(5000, random_state=0)
    assert stats.binomtest(np.isinf(sample).sum(), 5000, cured).pvalue > 1e-3
    assert stats.kstest(sample[np.isfinite(sample)], life.uncured().cdf).pvalue > 1e-3


def test_the_edge_of_the_cure_fraction():
    life = family("exponential-cure")(1, [0.25, 0.5, 0.75])
    assert_allclose(life.median(), [np.log(3), np.inf, np.inf])
    assert_allclose(life.uncured().mean(), [1, 1, 1])
    assert_allclose(family("exponential-cure")(1, 1e-30).isf(2e-30), 30 * np.log(10))


def test_residual_life_on_the_plateau():
    age = np.array([0, 1, 50, 600])
    rest = family("exponential-cure")(1, 0.3).residual_life(age)
    failing = 0.7 * np.exp(-age) / (0.3 + 0.7 * np.exp(-age))
    assert_allclose(rest.cdf(2), failing * -np.expm1(-2), rtol=1e-10)
    assert_allclose(rest.cure_fraction(), 1 - failing)
    assert_allclose(rest.ppf(failing / 2), np.log(2))
    assert_allclose(rest.uncured().mean(), 1)


def test_those_who_fail_among_order_statistics():
    """The first of two has S = (0.3 + 0.7e^−t)²."""
    life, t = family("exponential-cure")(1, 0.3).order_statistic(1, 2), np.array([1, 15, 25, 300])
    assert_allclose(life.cure_fraction(), 0.09)
    assert_allclose(life.uncured().sf(t), (0.42 * np.exp(-t) + 0.49 * np.exp(-2 * t)) / 0.91, rtol=1e-7)
    assert_allclose(life.uncured().mean(), (0.42 + 0.49 / 2) / 0.91)
    assert_allclose(life.uncured().mgf([0.5, 1]), [(0.84 + 0.49 * 4 / 3) / 0.91, np.inf])


COUNTS = {
    "poisson": (3.0, stats.poisson(3.0)),
    "geometric": (0.9, stats.geom(0.1, loc=-1)),
    "logarithmic": (0.9, stats.logser(0.9)),
    "binomial": (1.5, stats.binom(5, 0.6)),
}


@pytest.mark.parametrize("side", ["min", "max", "promotion", "max-cure"])
@pytest.mark.parametrize("series", COUNTS)
@pytest.mark.parametrize("seen", ["nothing", "failure", "survival"])
@pytest.mark.parametrize("t", [1.0, 60.0])
def test_latent_count_by_bayes_rule(series, side, seen, t):
    if (series, side) == ("logarithmic", "promotion"):
        side = "min"
    (theta, untruncated), n = COUNTS[series], np.arange(600)
    life = family(f"exponentiated-exponential-{series}-{side}")(1, 2, theta, *[0.2] * ("cure" in side))
    chance = untruncated.pmf(n) * ((n > 0) | (side == "promotion"))
    if "cure" in side:
        chance = np.where(n == 0, 0.2, 0.8 * chance / chance.sum())
    log_g = 2 * np.log1p(-np.exp(-t))
    x = np.exp(log_g) if "max" in side else -np.expm1(log_g)
    if seen == "failure":
        chance = chance * n * x ** np.maximum(n - 1, 0)
    elif seen == "survival":
        chance = chance * (np.where(n == 0, 1, -np.expm1(n * log_g)) if "max" in side else x**n)
    chance = chance / chance.sum()
    count = life.latent_count(None if seen == "nothing" else t, censored=seen == "survival")
    assert_allclose(count.pmf(n[:5]), chance[:5], rtol=1e-9)
    assert_allclose(count.cdf([0, 2.5, 1e9]), [chance[0], chance[:3].sum(), 1], rtol=1e-9)
    assert_allclose([count.mean(), count.var()], [chance @ n, chance @ (n - chance @ n) ** 2], atol=1e-14)


def test_a_widely_spread_count():
    count, same = family("CEG")(1, 0.9999).latent_count(), stats.geom(1 - 0.9999)
    assert_allclose(count.stats("mvsk"), same.stats("mvsk"))
    assert_allclose(
        [count.median(), count.sf(1e5), count.moment(2)], [same.median(), same.sf(1e5), same.moment(2)]
    )
    assert stats.kstest(count.rvs(500, random_state=0), same.cdf).pvalue > 1e-3
    vast = family("CEG")(1, 1 - 2**-36).latent_count()
    assert_allclose([vast.mean(), vast.pmf(1)], [2**36, 2**-36])


def test_laws_without_a_latent_count():
    for life in (family("weibull")(1, 2), family("EPE")(1, 2, 3)):
        with pytest.raises(ValueError, match="no latent count"):
            life.latent_count()
    with pytest.raises(ValueError, match="outside the support"):
        family("PE")(1, 2).latent_count(-1)
    with pytest.raises(ValueError, match="one value for each parameter"):
        family("PE")(1, [2, 3]).latent_count()


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("shape", [0.05, 1.5, 1e3])
def test_weibull_information(shape, unit):
    rest = 1 - np.euler_gamma
    expected = [[(shape / unit) ** 2, -rest / unit], [-rest / unit, (rest**2 + np.pi**2 / 6) / shape**2]]
    information = family("weibull")(unit, shape).fisher_information(n=10)
    assert list(information) == list(information.index) == ["scale", "shape"]
    assert_allclose(information, 10 * np.array(expected), rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("gamma", (2, 0.1), [[0.1 / 4, 0.5], [0.5, special.polygamma(1, 0.1)]]),
        ("lomax", (2, 0.3), [[0.3 / (4 * 2.3), -1 / 2.6], [-1 / 2.6, 1 / 0.09]]),
        ("log_weibull", (0, 1), [[1, 1 - np.euler_gamma], [1 - np.euler_gamma, 1.8236806608528794]]),
        ("pareto", (2, 3), [[np.nan, np.nan], [np.nan, 1 / 9]]),
        ("exponential-cure", (2, 0.3), [[0.7 / 4, 0], [0, 1 / 0.21]]),
        ("linear_failure_rate", (1e100, 2), [[0, 0], [0, 1]]),
        # At θ = 0 the score for θ is G − 1/2.
        ("PE", (1, 1e-12), [[1, 1 / 4], [1 / 4, 1 / 12]]),
    ],
)
def test_information(name, params, expected):
    assert_allclose(family(name)(*params).fisher_information(), expected, rtol=1e-7, atol=1e-10)


def test_information_about_the_geometric_theta():
    theta = 1 - 2**-20
    information = family("CWG")(1, 2, theta).fisher_information()
    assert_allclose(information.loc["theta", "theta"], 1 / (3 * (1 - theta) ** 2), rtol=1e-7)


def test_scipy_accepts_the_law():
    ours, theirs = family("EW")(2, 1.5, 3).to_scipy(), stats.exponweib(3, 1.5, scale=2)
    ours, t = pickle.loads(pickle.dumps(ours)), np.array([[-1, 0, 0.5], [2, 9, np.inf]])
    for method in ("cdf", "sf", "logcdf"):
        assert_allclose(getattr(ours, method)(t), getattr(theirs, method)(t))
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-6)
    assert_allclose(ours.interval(0.9), theirs.interval(0.9))
    assert_allclose([ours.entropy(), ours.moment(5)], [theirs.entropy(), theirs.moment(5)])
    assert_allclose(ours.expect(np.log), theirs.expect(np.log))
    sample = ours.rvs(size=200, random_state=0)
    assert stats.kstest(sample, theirs.cdf).pvalue > 1e-3
    assert_allclose(stats.probplot(sample, dist=ours)[1], stats.probplot(sample, dist=theirs)[1])
    assert_allclose(ours.dist(loc=1, scale=2).mean(), 1 + 2 * theirs.mean())
    assert family("lomax")(1, 0.5).to_scipy().mean() == np.inf
    assert family("kies")(1, 2, 3, 4).to_scipy().support() == (1, 2)

"""Moments, transforms and entropies against closed forms, on laws that defeat a plain quadrature."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from compsurv import family

UNITS = [1e-9, 1.0, 1e9]


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(60):
        yield


def close(got, expected, rtol=1e-8):
    assert_allclose(got, np.array(expected, dtype=float), rtol=rtol)


def weibull(shape):
    return "weibull", {"shape": shape}, lambda r: mp.gamma(1 + mp.mpf(r) / shape)


def lognormal(sigma):
    return "lognormal", {"sigma": sigma}, lambda r: mp.exp((mp.mpf(r) * sigma) ** 2 / 2)


def gamma(shape):
    return "gamma", {"shape": shape}, lambda r: mp.rf(shape, r)


def burr(shape, weight):
    def moment(r):
        return weight * mp.beta(weight - mp.mpf(r) / shape, 1 + mp.mpf(r) / shape)

    return "burr_xii", {"shape": shape, "weight": weight}, moment


def frechet(shape):
    return "frechet", {"shape": shape}, lambda r: mp.gamma(1 - mp.mpf(r) / shape)


def geometric_minimum(shape, theta):
    def moment(r):
        power, p = mp.mpf(r) / shape, mp.mpf(theta)
        return (1 - p) / p * mp.gamma(1 + power) * mp.re(mp.polylog(power, p))

    return "weibull-geometric-min", {"shape": shape, "theta": theta}, moment


LAWS = [
    *map(weibull, [0.05, 0.5, 3, 500, 1e5]),
    *map(lognormal, [1e-3, 1, 6]),
    *map(gamma, [1e-3, 0.3, 1e4]),
    *(burr(1, 4.001), burr(400, 0.0101), burr(0.2, 30), frechet(4.01), frechet(300)),
    geometric_minimum(0.5, 1 - 1e-9),
]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("name", "params", "moment"), LAWS, ids=[f"{law[0]}{law[1]}" for law in LAWS])
def test_narrow_skewed_and_heavy_laws(name, params, moment, unit):
    life, (m1, m2, m3, m4) = family(name)(scale=unit, **params), map(moment, (1, 2, 3, 4))
    c2, c3, c4 = m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    close(life.moment([0, 0.5, 4]), [1, moment(0.5) * unit**0.5, m4 * unit**4])
    close([life.mean(), life.std()], [m1 * unit, mp.sqrt(c2) * unit])
    # Both are 0 for a normal law, so near it their error counts against 1.
    expected = [float(c3 / c2**1.5), float(c4 / c2**2 - 3)]
    assert_allclose([life.skewness(), life.kurtosis()], expected, rtol=1e-8, atol=1e-9)


def test_cumulants_of_the_gamma_law():
    close(family("gamma")(2.0, 3.5).cumulant(range(1, 8)), [3.5 * 2**r * mp.gamma(r) for r in range(1, 8)])


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("name", "params", "index"),
    [
        ("lomax", (2,), 2),
        ("lomax", (0.01,), 0.01),
        ("pareto", (1,), 1),
        ("frechet", (3,), 3),
        ("burr_xii", (1000, 0.002), 2),
        ("loglogistic-logarithmic-max", (2, 0.999), 2),
        ("exponentiated-lomax-poisson-min", (1, 0.2, 50), 1),
    ],
)
def test_moments_end_at_the_tail_index(name, params, index, unit):
    life = family(name)(unit, *params)
    assert np.all(life.moment(index * np.array([1, 1 + 1e-6, 1.5])) == np.inf)
    assert np.isfinite(life.moment(index * (1 - 1e-4)))
    assert life.mgf(1e-12 / unit) == life.residual_moment(3 * unit, index) == np.inf


def test_moments_that_barely_exist():
    close(family("lomax")(1, 1 + 2**-17).mean(), 2**17)
    life = family("weibull")(1, 2)
    close(life.moment([-1, -1.999, -2, -3]), [mp.gamma(0.5), mp.gamma(0.0005), np.inf, np.inf])


def test_what_follows_from_a_missing_moment():
    life = family("lomax")(1, np.array([0.5, 1.5, 2.5, 3.5]))
    assert np.isinf(life.mean()).tolist() == [True, False, False, False]
    assert np.isinf(life.var()).tolist() == [True, True, False, False]
    assert np.isfinite(life.skewness()).tolist() == [False, False, False, True]
    assert not np.isfinite([life.kurtosis(), life.cumulant(4)]).any()
    assert np.isnan([life.gini()[0], life.lorenz(0.5)[0], life.scaled_ttt(0.5)[0]]).all()


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("shape", [0.01, 1, 40])
def test_gamma_transforms(shape, unit):
    life, s = family("gamma")(unit, shape), np.array([-1e6, -1, 1e-9, 0.5, 0.9999])
    close(life.mgf(s / unit), (1 - s) ** -shape)
    assert np.all(life.mgf(np.array([1, 1.0001, 50]) / unit) == np.inf)
    s = np.array([-3, 0, 1e-6, 0.7, 40, 1e4, 1e9])
    assert_allclose(life.cf(s / unit), np.exp(-shape * np.log(1 - 1j * s)), rtol=1e-8, atol=1e-13)


def test_where_the_mgf_exists():
    for name, params in [("lognormal", (1, 0.01)), ("weibull", (1, 0.999)), ("weibull-cure", (1, 3, 0.1))]:
        assert family(name)(*params).mgf(1e-6) == np.inf
    s = mp.mpf(30)
    close(family("rayleigh")(1).mgf(30), 1 + s * mp.exp(s**2 / 4) * mp.sqrt(mp.pi) / 2 * mp.erfc(-s / 2))
    close(family("gompertz")(1, 0.5).mgf(50), mp.exp(0.5) * 2**50 * mp.gammainc(51, 0.5))
    first_of_three = family("exponential")(1).order_statistic(1, 3)
    close(first_of_three.mgf([2.9, 3]), [30, np.inf])
    close(family("EW")(1, 1, 2).mgf([0.99, 1]), [2 / (0.01 * 1.01), np.inf])


def test_a_law_on_the_whole_line():
    life = family("log_weibull")(loc=-3, scale=2)
    close([life.mean(), life.var(), life.kurtosis()], [-3 - 2 * mp.euler, 4 * mp.pi**2 / 6, 2.4])
    close(life.entropy(), mp.log(2) + mp.euler + 1)
    close(life.mgf([-0.49, 3]), [mp.exp(-3 * s) * mp.gamma(1 + 2 * s) for s in (-0.49, 3)])
    assert np.all(life.mgf([-0.5, -0.51, -9]) == np.inf)
    assert_allclose(life.cf(1.5), complex(mp.exp(-4.5j) * mp.gamma(1 + 3j)), rtol=1e-9)
    assert np.isnan([life.moment(0.5), life.moment(-1), life.gini()]).all()
    close(family("log_weibull")(50, 1).gini(), mp.log(2) / (50 - mp.euler))
    close(family("log_weibull")(1e6, 1).var(), mp.pi**2 / 6)


@pytest.mark.parametrize("shape", [0.05, 1.5])
@pytest.mark.parametrize("s", [1e-8, 1, 1e5])
def test_cf_of_a_heavy_tail(shape, s):
    expected = shape * mp.expint(shape + 1, -1j * s)
    assert_allclose(family("pareto")(1, shape).cf(s), complex(expected), rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("shape", [0.02, 0.6, 3, 1e5])
def test_weibull_entropies(shape, unit):
    life, k = family("weibull")(unit, shape), mp.mpf(shape)
    close(life.entropy(), mp.euler * (1 - 1 / k) + mp.log(unit / k) + 1)
    for order in (0.05, 0.999, 2, 30):
        a = (order * (k - 1) + 1) / k
        expected = mp.log(unit / k) + (mp.loggamma(a) - a * mp.log(order)) / (1 - order) if a > 0 else -np.inf
        close(life.renyi_entropy(order), expected)


def test_renyi_entropy_at_its_limits():
    life = family("lomax")(1, 1)
    close(life.renyi_entropy([0.4, 0.5, 1, 1 + 1e-12]), [np.inf, np.inf, 2, 2])
    close(family("exponential")(3).renyi_entropy(np.inf), np.log(3))


def test_incomplete_and_weighted_moments():
    life, t = family("weibull")(2, 0.7), [1e-60, 0.1, 30, 1e9, np.inf]
    expected = [8 * mp.gammainc(1 + 3 / mp.mpf(0.7), 0, (mp.mpf(x) / 2) ** 0.7) for x in t]
    close(life.incomplete_moment(t, 3), expected)
    close(life.incomplete_moment([-1, 0], 1), [0, 0])
    close(life.probability_weighted_moment(0, [0, 2, 1e6, -0.5]), [1, 1 / 3, 1 / (1e6 + 1), 2])
    close(life.probability_weighted_moment(1, 1), life.mean() * (1 - 2 ** (-1 - 1 / 0.7)))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("shape", "weight"), [(0.1, 0.02), (0.1, 30), (0.5, 1), (300, 2)])
def test_mass_that_crowds_a_threshold(shape, weight, unit):
    """With shape 0.1, half the units fail nearer to an end than a float can show."""
    life = family("kies")(5 * unit, 6 * unit, shape, weight)

    def expect(g):
        def integrand(y):
            return g((mp.exp(y) / weight) ** (1 / mp.mpf(shape))) * mp.exp(y - mp.exp(y))

        with mp.workdps(15):
            return mp.quad(integrand, [-40, -20, -8, -4, -2, 0, 2, 3, 4, 5], method="gauss-legendre")

    mean = expect(lambda x: x / (1 + x))
    close(life.mean(), (5 + mean) * unit)
    close(life.var(), expect(lambda x: (x / (1 + x) - mean) ** 2) * unit**2)
    entropy = 1 - expect(lambda x: mp.log(shape * weight * x ** (shape - 1) * (1 + x) ** 2))
    close(life.entropy(), entropy + mp.log(unit))
    close(life.order_statistic(1, 2).mean() + life.order_statistic(2, 2).mean(), 2 * life.mean())
    assert_allclose(life.cf(2 / unit), complex(expect(lambda x: mp.expj(10 + 2 * x / (1 + x)))), rtol=1e-7)


@pytest.mark.parametrize("shape", [82, 1e4, 1e6])
@pytest.mark.parametrize("end", [0.05, 0.413, 2.9])
def test_a_cliff_at_the_end_of_life(shape, end):
    """Fits of the additive Weibull law have one, and a rule's nodes can all step over it."""
    life = family("additive_weibull")(1, 0.7, end, shape)
    cuts = [0, *(end * mp.exp(mp.mpf(z) / shape) for z in (-40, -10, -3, 0, 2, 4))]

    def area(g):
        with mp.workdps(20):
            return mp.quad(lambda t: g(t) * mp.exp(-(t**0.7) - (t / end) ** shape), cuts)

    close(life.mean(), area(lambda t: 1))
    assert_allclose(life.cf(2), complex(1 + 2j * area(lambda t: mp.expj(2 * t))), rtol=1e-8)


def test_a_law_within_rounding_of_its_threshold():
    life = family("kies")(1, 2, 1, 1e40)
    close([life.mean(), life.mode(), life.cf(1).real], [1, 1, np.cos(1)])
    assert life.var() < 1e-30


def test_an_integral_that_floats_cannot_hold_says_so():
    with pytest.warns(RuntimeWarning, match="accurate only"):
        family("weibull")(1, 0.003).entropy()


def test_arguments_broadcast_against_parameters():
    scale, shape, r = (
        np.array([1, 5])[:, None, None],
        np.array([0.5, 1, 2])[:, None],
        np.array([1, 2, np.nan]),
    )
    expected = scale**r * special.gamma(1 + r / shape)
    close(family("weibull")(scale, shape).moment(r), expected)
    assert family("weibull")(1, 2).moment([]).shape == (0,)
    assert isinstance(family("weibull")(1, 2).mean(), float)


@pytest.mark.parametrize(
    ("method", "argument"),
    [
        ("central_moment", 1.5),
        ("central_moment", np.inf),
        ("cumulant", -1),
        ("cumulant", 2.5),
        ("renyi_entropy", 0),
        ("mean_deviation", "mode"),
    ],
)
def test_bad_orders_are_refused(method, argument):
    with pytest.raises(ValueError, match="not"):
        getattr(family("weibull")(1, 2), method)(argument)

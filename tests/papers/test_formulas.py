"""The papers' definitions in their own symbols, and the limits that they prove."""

import mpmath as mp
import numpy as np
import pytest
from numpy import exp, expm1, log
from numpy.testing import assert_allclose
from scipy import special

from compsurv import family
from compsurv_builtin.models import MODELS

X = np.array([0.3, 0.9, 1.7])
SYMBOLS = {
    "alpha": 1.7,
    "beta": 0.6,
    "gamma": 1.3,
    "delta": 2.2,
    "theta": 0.35,
    "lambda": 0.8,
    "p": 0.45,
    "k": 0.2,
}
a, b, g, d, th, la, p, k = SYMBOLS.values()
SERIES = ["poisson", "geometric", "logarithmic", "binomial"]


def poisson(u):
    return expm1(th * u) / expm1(th)


def geometric(u, theta=th):
    return (1 - theta) * u / (1 - theta * u)


def logarithmic(u):
    return log(1 - th * u) / log(1 - th)


def first_of_geometric(h):
    return (1 - exp(-h)) / (1 - p * exp(-h))


def cdf(h):
    return 1 - exp(-h)


CDFS = {
    "EWP": poisson(cdf((b * X) ** g) ** a),
    "EW": cdf((b * X) ** g) ** a,
    "GEP": poisson(cdf(b * X) ** a),
    "CWP": poisson(cdf((b * X) ** g)),
    "ERP": poisson(cdf((b * X) ** 2) ** a),
    "RP": poisson(cdf((b * X) ** 2)),
    "GEG": geometric(cdf(b * X) ** d),
    "CEG": geometric(cdf(b * X)),
    "GEL": logarithmic(cdf(a * X) ** d),
    "GEB": ((th * cdf(a * X) ** d + 1) ** 5 - 1) / ((th + 1) ** 5 - 1),
    "EWL": logarithmic(cdf((b * X) ** g) ** d),
    "Poisson-Lomax": poisson(1 - (1 + b * X) ** -a),
    "CWG": geometric(cdf(a * X**g)),
    "CMWG": geometric(cdf(a * X**g * exp(la * X))),
    "CPP": poisson(1 - (k / X) ** a),
    "CPE": poisson(cdf(a * X)),
    "CEEG": geometric(cdf(la * X) ** a, 1 - th),
    "AWG": first_of_geometric(th * X**a + b * X**la),
    "MWG": first_of_geometric(th * X**a + b * X),
    "WG": first_of_geometric(b * X**la),
    "LFRG": first_of_geometric(th * X + b * X**2),
    "EG": first_of_geometric(th * X),
    "RG": first_of_geometric(b * X**2),
    "EMWG": geometric(cdf(a * X + la * X**b) ** th, p),
    "EWG": geometric(cdf((la * X) ** th) ** b, p),
    "EPE": ((exp(-th * exp(-la * X)) - exp(-th)) / (1 - exp(-th))) ** a,
    "PE": (exp(-th * exp(-la * X)) - exp(-th)) / (1 - exp(-th)),
    "ENH": (1 - exp(1 - (1 + la * X) ** a)) ** b,
}


@pytest.mark.parametrize("model", [model for model in MODELS if model.to_symbols], ids=lambda m: m.name)
def test_a_named_model_in_its_papers_symbols(model):
    named = family(model.name)
    symbols = {name: SYMBOLS[name] for name in model.to_symbols(**dict.fromkeys(named.parameter_names, 0.5))}
    life = named.from_paper(**symbols)
    assert_allclose(life.cdf(X), CDFS[model.name], rtol=1e-12)
    assert model.to_symbols(**life.params) == pytest.approx(symbols)


def test_wrong_symbols_are_refused_with_the_right_ones():
    with pytest.raises(TypeError, match="alpha, beta, gamma, theta"):
        family("EWP").from_paper(scale=1, shape=2, delta=3, theta=4)


@pytest.mark.parametrize("side", ["min", "max"])
@pytest.mark.parametrize("series", SERIES)
def test_a_vanishing_theta_gives_the_baseline(series, side):
    life, baseline = (
        family(f"exponentiated-weibull-{series}-{side}")(2, 1.3, 0.7, 1e-11),
        family("EW")(2, 1.3, 0.7),
    )
    t = np.array([1e-30, 1, 500])
    assert_allclose(
        [life.logcdf(t), life.logsf(t), life.hazard(t)],
        [baseline.logcdf(t), baseline.logsf(t), baseline.hazard(t)],
        rtol=1e-9,
    )
    assert_allclose([life.mean(), life.entropy()], [baseline.mean(), baseline.entropy()], rtol=1e-9)


@pytest.mark.parametrize("side", ["min", "max"])
@pytest.mark.parametrize("series", SERIES)
def test_the_density_is_a_mixture_of_order_statistics(series, side):
    life, one = family(f"exponentiated-weibull-{series}-{side}")(2, 1.3, 0.7, 0.4), family("EW")(2, 1.3, 0.7)
    counts = range(1, 40)
    extremes = [one.order_statistic(1 if side == "min" else n, n) for n in counts]
    chances = life.latent_count().pmf(counts)
    assert_allclose(chances @ [extreme.pdf(X) for extreme in extremes], life.pdf(X), rtol=1e-12)
    assert_allclose(np.mean([life.order_statistic(r, 6).pdf(X) for r in range(1, 7)], axis=0), life.pdf(X))


NOTHING = 1e-30  # stands for a parameter at 0, which is outside its domain


@pytest.mark.parametrize(
    ("parent", "fixed", "child", "renamed"),
    [
        ("EWP", {"alpha": 1}, "CWP", {}),
        ("EWP", {"gamma": 1}, "GEP", {}),
        ("EWP", {"gamma": 2}, "ERP", {}),
        ("EWP", {"alpha": 1, "gamma": 2}, "RP", {}),
        ("EWP", {"alpha": 1, "gamma": 1}, "PE", {"beta": "lambda"}),
        ("EWP", {"theta": NOTHING}, "EW", {}),
        ("GEG", {"delta": 1}, "CEG", {}),
        ("CMWG", {"lambda": NOTHING}, "CWG", {}),
        ("EPE", {"alpha": 1}, "PE", {}),
        ("AWG", {"lambda": 1}, "MWG", {}),
        ("AWG", {"theta": NOTHING}, "WG", {"alpha": None}),
        ("AWG", {"alpha": 1, "lambda": 2}, "LFRG", {}),
        ("AWG", {"alpha": 1, "beta": NOTHING}, "EG", {"lambda": None}),
        ("AWG", {"theta": NOTHING, "lambda": 2}, "RG", {"alpha": None}),
    ],
)
def test_a_named_submodel_is_its_parent_at_fixed_values(parent, fixed, child, renamed):
    free = {name: SYMBOLS[name] for name in symbols_of(parent) if name not in fixed}
    own = {renamed.get(name, name): value for name, value in free.items() if renamed.get(name, name)}
    assert_allclose(
        family(parent).from_paper(**free, **fixed).pdf(X), family(child).from_paper(**own).pdf(X), rtol=1e-12
    )


def symbols_of(name):
    (model,) = (model for model in MODELS if model.name == name)
    return list(model.to_symbols(**dict.fromkeys(family(name).parameter_names, 0.5)))


@pytest.mark.parametrize(
    ("parent", "fixed", "cumulative_hazard"),
    [
        ("CMWG", {"theta": NOTHING}, a * X**g * exp(la * X)),
        ("CMWG", {"theta": NOTHING, "lambda": NOTHING}, a * X**g),
        ("CPP", {"theta": NOTHING}, a * log(X / k)),
        ("EPE", {"theta": NOTHING, "alpha": 1}, la * X),
        ("AWG", {"p": NOTHING, "alpha": 1}, th * X + b * X**la),
        ("AWG", {"p": NOTHING, "theta": NOTHING}, b * X**la),
        ("AWG", {"p": NOTHING, "alpha": 1, "lambda": 2}, th * X + b * X**2),
        ("AWG", {"p": NOTHING, "alpha": 1, "beta": NOTHING}, th * X),
        ("AWG", {"p": NOTHING, "theta": NOTHING, "lambda": 2}, b * X**2),
    ],
)
def test_a_classical_submodel_is_its_parent_at_fixed_values(parent, fixed, cumulative_hazard):
    life = family(parent).from_paper(**{name: SYMBOLS[name] for name in symbols_of(parent)} | fixed)
    assert_allclose(life.cumulative_hazard(X), cumulative_hazard, rtol=1e-12)


@pytest.mark.parametrize(
    ("alpha", "gamma", "at_zero", "at_infinity"),
    [
        (0.5, 0.5, np.inf, 0),
        (3, 0.5, 0, 0),
        (0.5, 1, np.inf, b),
        (1, 1, th * b / expm1(th), b),
        (2, 1, 0, b),
        (2, 2, 0, np.inf),
        # Mahmoudi and Sepahdar's Proposition 2 gives 0 for these. The limit at 0 depends on alpha·gamma.
        (1.5, 0.5, np.inf, 0),
        (0.2, 2, np.inf, np.inf),
        (0.5, 2, th * b / expm1(th), np.inf),
    ],
)
def test_the_limits_of_the_ewp_hazard(alpha, gamma, at_zero, at_infinity):
    life = family("EWP").from_paper(alpha=alpha, beta=b, gamma=gamma, theta=th)
    assert_allclose(life.hazard([0, np.inf]), [at_zero, at_infinity])


@pytest.mark.parametrize(
    ("theta", "alpha", "shape"),
    [
        (0.5, 0.5, "decreasing"),
        (0.5, 2, "increasing"),
        (2, 0.5, "bathtub"),
        # Louzada et al. call it decreasing for θ ≤ 1 and α < 1. It ends by rising once α > e^−θ.
        (1, 0.5, "bathtub"),
    ],
)
def test_the_shapes_of_the_epe_hazard(theta, alpha, shape):
    assert family("EPE").from_paper(theta=theta, lambda_=2, alpha=alpha).hazard_shape().name == shape


def test_moments_that_the_papers_give_in_closed_form():
    n = np.arange(1, 40)
    chances = th**n / special.factorial(n) / expm1(th)
    gep = chances @ (special.digamma(n * a + 1) - special.digamma(1)) / b
    assert_allclose(family("GEP").from_paper(alpha=a, beta=b, theta=th).mean(), gep, rtol=1e-10)
    for r in (1, 2, 5):
        series = float(mp.hyper([1] * (r + 1), [2] * (r + 1), -th))
        expected = th * special.factorial(r) / (la**r * (1 - exp(-th))) * series
        assert_allclose(family("PE").from_paper(theta=th, lambda_=la).moment(r), expected, rtol=1e-10)

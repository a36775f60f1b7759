"""The four classical power series. In each form u + v = 1, and neither is ever formed from the other."""

from dataclasses import replace
from functools import cache

import autograd.numpy as anp
import numpy as np
from scipy.special import gammaln

from compsurv.plugin import POSITIVE, UNIT_INTERVAL, Array, Series

_COUNT = replace(POSITIVE, start=(0.3, 30.0), limits=(1e-12, 1e12))


def _rest(v: Array, theta: Array) -> Array:
    """1 − θu, without the cancellation at θ and u near 1."""
    return np.asarray((1 - theta) + theta * v)


def _logarithmic_lower(u: Array, v: Array, theta: Array) -> Array:
    return np.asarray(np.log(np.log1p(theta * u / _rest(v, theta)) / (-np.log1p(-theta) * u)))


@cache
def _binomial(m: int, name: str = "") -> Series:
    if m < 2:
        raise ValueError(f"The binomial series needs m ≥ 2, not {m}: a count that is always 1 adds nothing.")

    def log_share(log_base: Array) -> Array:
        """log(1 − base^−m). Dividing (1 + θ)^m out of every form keeps them finite."""
        return np.asarray(np.log(-np.expm1(-m * log_base)))

    def log_gap(u: Array, v: Array, theta: Array) -> Array:
        """log((1 + θ)/(1 + θu))."""
        return np.asarray(np.log1p(theta * v / (1 + theta * u)))

    return Series(
        name=name or f"binomial:{m}",
        formula=f"(1 + θ)^{m} − 1",
        theta=replace(_COUNT, start=(0.1, 10.0)),
        generating_function=lambda x: anp.expm1(m * anp.log1p(x)),
        a0=1,
        log_lower_ratio=lambda u, v, theta: (
            log_share(np.log1p(theta * u)) - m * log_gap(u, v, theta) - log_share(np.log1p(theta)) - np.log(u)
        ),
        log_upper_ratio=lambda u, v, theta: (
            log_share(log_gap(u, v, theta)) - log_share(np.log1p(theta)) - np.log(v)
        ),
        log_slope=lambda u, v, theta: (
            np.log(m * theta / (1 + theta)) - log_share(np.log1p(theta)) - (m - 1) * log_gap(u, v, theta)
        ),
        latent_count=lambda u, v, theta: 1 + (m - 1) * theta * u / (1 + theta * u),
        log_generating_function=lambda theta: m * np.log1p(theta) + log_share(np.log1p(theta)),
        log_coefficient=lambda n: gammaln(m + 1) - gammaln(n + 1) - gammaln(np.maximum(m - n + 1, 0)),
        variant=_binomial,
    )


SERIES = [
    Series(
        name="poisson",
        formula="exp(θ) − 1",
        theta=_COUNT,
        generating_function=anp.expm1,
        a0=1,
        log_lower_ratio=lambda u, v, theta: np.log(np.expm1(-theta * u) / (np.expm1(-theta) * u)) - theta * v,
        log_upper_ratio=lambda u, v, theta: np.log(np.expm1(-theta * v) / (np.expm1(-theta) * v)),
        log_slope=lambda u, v, theta: np.log(-theta / np.expm1(-theta)) - theta * v,
        latent_count=lambda u, v, theta: 1 + theta * u,
        log_generating_function=lambda theta: theta + np.log(-np.expm1(-theta)),
        log_coefficient=lambda n: -gammaln(n + 1),
    ),
    Series(
        name="geometric",
        formula="θ/(1 − θ)",
        theta=UNIT_INTERVAL,
        generating_function=lambda x: x / (1 - x),
        a0=1,
        log_lower_ratio=lambda u, v, theta: np.log1p(-theta) - np.log(_rest(v, theta)),
        log_upper_ratio=lambda u, v, theta: -np.log(_rest(v, theta)),
        log_slope=lambda u, v, theta: np.log1p(-theta) - 2 * np.log(_rest(v, theta)),
        latent_count=lambda u, v, theta: 1 + 2 * theta * u / _rest(v, theta),
        log_coefficient=lambda n: np.zeros(np.shape(n)),
    ),
    Series(
        name="logarithmic",
        formula="−log(1 − θ)",
        theta=UNIT_INTERVAL,
        generating_function=lambda x: -anp.log1p(-x),
        log_lower_ratio=_logarithmic_lower,
        log_upper_ratio=lambda u, v, theta: np.log(
            np.log1p(theta / (1 - theta) * v) / (-np.log1p(-theta) * v)
        ),
        log_slope=lambda u, v, theta: np.log(-theta / np.log1p(-theta)) - np.log(_rest(v, theta)),
        latent_count=lambda u, v, theta: 1 + theta * u / _rest(v, theta),
        log_coefficient=lambda n: -np.log(n),
    ),
    _binomial(5, "binomial"),
]

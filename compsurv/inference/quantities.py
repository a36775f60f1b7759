"""What an interval is for, on a scale that has no bounds. An interval made there cannot leave the range."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from compsurv.estimation.result import Estimate, Matrices
from compsurv.plugin import Array

_SHARES = "lorenz bonferroni scaled_ttt gini bonferroni_index cure_fraction"
_POSITIVE = (
    "pdf hazard cumulative_hazard reversed_hazard var std mgf mean_deviation mean_residual_life "
    "residual_moment reversed_residual_moment"
)
_TIMES = "ppf isf mean median mode moment incomplete_moment conditional_moment restricted_mean probability_weighted_moment"
_REAL = "logpdf skewness kurtosis central_moment cumulant entropy renyi_entropy"
NAMES = sorted(f"sf cdf logsf logcdf {_SHARES} {_POSITIVE} {_TIMES} {_REAL}".split())

Map = Callable[[Any], Any]
_LOG: tuple[Map, Map] = (np.log, np.exp)
_LOGIT: tuple[Map, Map] = (lambda p: np.log(p) - np.log1p(-p), lambda x: 1 / (1 + np.exp(-x)))
_PLAIN: tuple[Map, Map] = (np.asarray, np.asarray)
# These are computed from a logarithm, which keeps a probability near 1 exact. Each scale rises with its quantity.
_THROUGH_LOGS: dict[str, tuple[str, Map, Map]] = {
    "sf": ("logsf", lambda x: -np.log(-x), lambda x: np.exp(-np.exp(-x))),
    "logsf": ("logsf", lambda x: -np.log(-x), lambda x: -np.exp(-x)),
    "cdf": ("logsf", lambda x: np.log(-x), lambda x: -np.expm1(-np.exp(x))),
    "logcdf": ("logcdf", lambda x: -np.log(-x), lambda x: -np.exp(-x)),
    "pdf": ("logpdf", np.asarray, np.exp),
}


@dataclass(frozen=True)
class Quantity:
    """Several numbers that depend on the parameters.

    ``scaled(free, which)`` gives those numbered ``which`` on the unbounded scale; the other axes of ``free``
    broadcast with ``which``. ``natural`` maps a value for each of them back.
    """

    size: int
    scaled: Callable[[Array, Array], Array]
    natural: Callable[[Array], Array]
    value: Array


def of_distribution(estimate: Estimate, name: str, args: list[Any], rows: Matrices | None = None) -> Quantity:
    """A method of `Distribution`. Arguments that are arrays, and the rows of covariates, have one length."""
    if name not in NAMES:
        raise ValueError(f"There is no quantity {name!r}. Choose from {', '.join(NAMES)}.")
    life = estimate.distribution(rows=rows)
    value = np.atleast_1d(getattr(life, name)(*args))
    positive = name in _POSITIVE.split() or (name in _TIMES.split() and np.all(life.support()[0] >= 0))
    scale = _LOG if positive else _LOGIT if name in _SHARES.split() else _PLAIN
    method, forward, back = _THROUGH_LOGS.get(name, (name, *scale))

    def scaled(free: Array, which: Array) -> Array:
        law = estimate.distribution(free, rows and {target: x[which] for target, x in rows.items()})
        result = getattr(law, method)(*(arg[which] if isinstance(arg, np.ndarray) else arg for arg in args))
        return np.broadcast_to(forward(result), np.broadcast_shapes(free.shape[:-1], which.shape))

    return Quantity(len(value), scaled, back, value)


def of_parameters(estimate: Estimate) -> Quantity:
    """The family's parameters."""
    domains = list(estimate.family._structure.domains.values())

    def scaled(free: Array, which: Array) -> Array:
        return np.where(np.arange(free.shape[-1]) == which[..., None], free, 0.0).sum(axis=-1)

    def natural(x: Array) -> Array:
        return np.array([domain.from_free(value) for domain, value in zip(domains, x, strict=True)])

    return Quantity(len(domains), scaled, natural, np.array(list(estimate.params.values())))


def of_combinations(estimate: Estimate, matrix: Array) -> Quantity:
    """Linear combinations of the unconstrained parameters and the coefficients, one a line."""

    def scaled(free: Array, which: Array) -> Array:
        return np.where(matrix[which] != 0, free * matrix[which], 0.0).sum(axis=-1)

    return Quantity(len(matrix), scaled, np.asarray, scaled(estimate.free, np.arange(len(matrix))))


def sensitivities(estimate: Estimate, quantity: Quantity) -> tuple[Array, Array]:
    """The scaled values, and their change along each column of the estimate's spread."""
    which, free, spread = np.arange(quantity.size), estimate.free, estimate.spread.T
    steps = (
        1e-4 / np.maximum(np.abs(spread[:, : len(estimate.params)]).max(axis=1, initial=0.0), 1.0)[:, None]
    )
    values = quantity.scaled(np.vstack([free, free + steps * spread, free - steps * spread])[:, None], which)
    up, down = values[1 : 1 + len(spread)], values[1 + len(spread) :]
    return values[0], np.where(up == down, 0.0, (up - down) / (2 * steps))


def natural_errors(estimate: Estimate) -> Array:
    """The estimate's spread on the parameters' own scales; NaN for those that the data do not determine."""
    slopes = []
    for name, domain in estimate.family._structure.domains.items():
        above, below = estimate.params[name] - domain.lower, domain.upper - estimate.params[name]
        slope = 1.0 if np.isinf(above) else above if np.isinf(below) else above * below / (above + below)
        slopes.append(np.nan if name in estimate.undetermined else slope)
    padded = np.c_[estimate.spread, np.zeros(len(slopes))]  # a column to hold the NaN where there is no other
    return np.asarray(np.array(slopes)[:, None] * padded)

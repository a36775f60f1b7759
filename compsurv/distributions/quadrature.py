"""Expectations under one law, by adaptive Gauss quadrature in log space.

The panels start at the law's own quantiles, so a narrow or skewed law in any unit looks the same to the rule.
They reach to 1e±300. What lies beyond is a power law: it is added in closed form, or shows that the integral
diverges.
"""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from compsurv.distributions.axis import REACH, Axis, invert
from compsurv.distributions.laws import Law
from compsurv.distributions.layers import Tails
from compsurv.distributions.logspace import gauss_legendre
from compsurv.plugin import Array

# Gets the times and the tails there, and returns log|g| and the sign (or complex phase) of g.
Integrand: TypeAlias = Callable[[Array, Tails], tuple[Any, Any]]

_LOG_ODDS = np.array([0, 1.5, 3, 5, 8, 13, 21, 34, 60, 150, 600])
_LOG_ODDS = np.concatenate([-_LOG_ODDS[:0:-1], _LOG_ODDS])
_GRID = np.unique(np.concatenate([np.arange(-40.0, 41, 4), np.arange(-680.0, 681, 20)]))
_NODES = np.concatenate([gauss_legendre(14)[0], gauss_legendre(10)[0]])
_RULES = np.zeros((24, 2))
_RULES[:14, 0], _RULES[14:, 1] = gauss_legendre(14)[1], gauss_legendre(10)[1]
_NEGLIGIBLE = 50.0
_CLOSEST = 1e-12  # to an end that is not 0, relative to it: any closer, and t − end has no digits left


def signed_log(x: Array, power: float = 1.0) -> tuple[Array, Array]:
    """x^power as an integrand."""
    return np.zeros(np.shape(x)) if power == 0 else power * np.log(np.abs(x)), np.where(
        x < 0, -1.0, 1.0
    ) ** power


class Integrator:
    """Integrates functions against the density of one law."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.lower, self.upper = (float(end) for end in law.support())
        self.log_failing, self.log_cured = (float(value) for value in law.at_end())

    @cached_property
    def landmarks(self) -> Array:
        """Rough quantiles of those who fail, from far in one tail to far in the other."""
        return self.quantiles(_LOG_ODDS, 1e-3)

    @property
    def centre(self) -> float:
        return float(self.landmarks[len(_LOG_ODDS) // 2])

    def quantiles(self, log_odds: Array, tolerance: float) -> Array:
        if self.log_cured > -np.inf:
            log_sf = np.logaddexp(
                self.log_cured, self.log_failing - np.logaddexp(0, np.minimum(log_odds, 25))
            )
            log_odds = self.log_failing - np.logaddexp(0, -log_odds) - log_sf
        return invert(self.law, log_odds, tolerance)

    def expect(
        self, g: Integrand, lower: float = -np.inf, upper: float = np.inf, log_scale: float = 0.0
    ) -> Any:
        """The integral of g·f over (lower, upper), divided by e^log_scale."""
        value, shift = self.scaled(g, lower, upper)
        return value * np.exp(shift - log_scale) if value else value

    def scaled(self, g: Integrand, lower: float = -np.inf, upper: float = np.inf) -> tuple[Any, float]:
        """The integral as a number and the logarithm of its multiplier."""
        lower, upper = max(lower, self.lower), min(upper, self.upper)
        if not lower < upper:
            return (0.0 if lower >= upper else np.nan), 0.0
        axis = Axis(np.asarray(lower), np.asarray(upper))

        def integrand(y: Array) -> tuple[Array, Array]:
            t = axis.time(y)
            tails = self.law.at(t)
            size, sign = g(t, tails)
            size = size + tails.log_pdf + axis.log_stretch(t)
            size = np.where(np.isnan(size), -np.inf, size)  # a density of 0 times a g that overflows
            return size, np.where(size > -np.inf, sign, 0.0)

        edges = self._edges(axis)
        size, sign = integrand(edges)
        if np.isnan(sign).any():
            return np.nan, 0.0
        places = axis.position(axis.time(edges))
        ends = np.array([0, -1])
        decay = (size[[1, -2]] - size[ends]) / np.abs(places[[1, -2]] - places[ends])
        if (diverges := (size[ends] > -np.inf) & ~(decay > 1e-10)).any():
            return (sign[ends][diverges] * np.inf).sum(), 0.0
        if not np.isfinite(peak := size.max()):
            return (0.0 if peak < 0 else np.inf), 0.0
        keep = np.maximum(size[1:], size[:-1]) > peak - _NEGLIGIBLE
        value, shift = _adapt(integrand, edges[:-1][keep], np.diff(edges)[keep], peak)
        beyond = np.where(size[ends] > -np.inf, sign[ends] * np.exp(size[ends] - shift) / decay, 0.0)
        return value + beyond.sum(), shift

    def _edges(self, axis: Axis) -> Array:
        reach = []
        for end, inward in ((float(axis.lower), 1), (float(axis.upper), -1)):
            nearest = -inward * 1e280 if np.isinf(end) else end + inward * max(abs(end) * _CLOSEST, 1e-290)
            y = np.clip(np.nan_to_num(axis.position(np.asarray(nearest))), -REACH, REACH)
            reach.append(
                inward * min(inward * float(y), -2.0) if np.isfinite(axis.upper - axis.lower) else float(y)
            )
        first, last = reach
        inner = np.concatenate([_GRID, axis.position(self.landmarks)])
        return np.unique([first, first + 1, *inner[(inner > first + 1) & (inner < last - 1)], last - 1, last])


def _adapt(
    integrand: Callable[[Array], tuple[Array, Array]], left: Array, width: Array, shift: float
) -> tuple[Any, float]:
    """Halve the panels on which two Gauss rules disagree."""
    total, mass = 0.0, 0.0
    for _ in range(24):
        size, sign = integrand(left[:, None] + width[:, None] * _NODES)
        if (top := size.max()) > shift:
            total, mass, shift = total * np.exp(shift - top), mass * np.exp(shift - top), top
        height = np.exp(size - shift) * width[:, None]
        fine, coarse = ((height * sign) @ _RULES).T
        sizes = height @ _RULES[:, 0]
        scale, error = mass + sizes.sum(), np.abs(fine - coarse)
        done = error <= 1e-11 * scale
        if done.all() or len(left) > 20_000:
            break
        total, mass = total + fine[done].sum(), mass + sizes[done].sum()
        left, width = (
            np.concatenate([left[~done], left[~done] + width[~done] / 2]),
            np.tile(width[~done] / 2, 2),
        )
        fine = fine[~done]
    if error.sum() > 1e-7 * scale:
        message = f"An integral is accurate only to about {error.sum() / scale:.0e} of its size."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return total + fine.sum(), shift

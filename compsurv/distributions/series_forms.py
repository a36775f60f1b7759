"""The log-space forms of a series: its own where it has them, and else derived from C."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from compsurv.distributions.derived_hazards import derivative
from compsurv.distributions.logspace import gauss_legendre, quietly
from compsurv.plugin import Array, Series

Form = Callable[[Array, Array, Array], Array]


class SeriesForms:
    """Every form that the layers need. See `Series` for their definitions."""

    def __init__(self, series: Series, *, derive_all: bool = False) -> None:
        self.series = series

        def pick(name: str) -> Any:
            return (None if derive_all else getattr(series, name)) or getattr(self, f"_{name}")

        self.log_lower_ratio: Form = pick("log_lower_ratio")
        self.log_upper_ratio: Form = pick("log_upper_ratio")
        self.log_slope: Form = pick("log_slope")
        self.latent_count: Form = pick("latent_count")
        self.log_generating_function: Callable[[Array], Array] = pick("log_generating_function")

    @cached_property
    @quietly
    def largest_theta(self) -> float:
        """How far θ can go before a form that is derived from C overflows."""
        series, domain = self.series, self.series.theta
        if series.log_lower_ratio and series.log_upper_ratio and series.log_slope:
            return domain.upper
        grid = domain.from_free(np.linspace(*domain.to_free(domain.limits), 20_000))
        works = np.maximum(*derivative(series.generating_function, grid)) < 1e290
        return domain.upper if works.all() else float(grid[max(int(works.argmin()) - 1, 0)])

    def _slope(self, x: Array) -> Array:
        return derivative(self.series.generating_function, np.asarray(x, dtype=float))[1]

    def _mean_slope(self, start: Array, width: Array, low: Array, high: Array) -> Array:
        """(high − low)/width for C's values at the ends. Where that cancels, C′ is averaged instead."""
        start, width, low, high = np.broadcast_arrays(start, width, low, high)
        mean = np.asarray((high - low) / width)
        close = (high - low < 1e-2 * high) | (high < 1e-3)
        if close.any():
            nodes, weights = gauss_legendre(6)
            mean[close] = weights @ self._slope(start[close] + width[close] * nodes[:, None])
        return mean

    def _chord(self, x: Array) -> Array:
        """C(x)/x."""
        return self._mean_slope(np.zeros(()), x, np.zeros(()), self.series.generating_function(x))

    def _log_generating_function(self, theta: Array) -> Array:
        return np.log(theta * self._chord(theta))

    def _log_lower_ratio(self, u: Array, v: Array, theta: Array) -> Array:
        return np.log(self._chord(theta * u)) - np.log(self._chord(theta))

    def _log_upper_ratio(self, u: Array, v: Array, theta: Array) -> Array:
        total = self._chord(theta)
        rise = self._mean_slope(theta * u, theta * v, theta * u * self._chord(theta * u), theta * total)
        return np.log(rise / total)

    def _log_slope(self, u: Array, v: Array, theta: Array) -> Array:
        return np.log(self._slope(theta * u)) - np.log(self._chord(theta))

    def _latent_count(self, u: Array, v: Array, theta: Array) -> Array:
        from autograd import elementwise_grad

        x = np.asarray(theta * u, dtype=float)
        slope, curvature = derivative(elementwise_grad(self.series.generating_function), x)
        return np.asarray(1 + x * curvature / slope)

    @cached_property
    @quietly
    def order(self) -> int:
        """The smallest count that has a positive probability. It is 1 for nearly every series."""
        near, nearer = self._slope(np.array([1e-10, 1e-20]))
        power = np.log10(near / nearer) / 10
        return 1 + round(power) if np.isfinite(power) else 1


@lru_cache(maxsize=256)
def forms_of(series: Series) -> SeriesForms:
    """The forms of a series, made once."""
    return SeriesForms(series)

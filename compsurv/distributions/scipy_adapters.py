"""Our laws behind the interfaces of scipy.stats."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from compsurv.distributions.logspace import quietly
from compsurv.distributions.moments import Moments
from compsurv.plugin import Array

_MOST_COUNTS = 2**24


class Lifetime(stats.rv_continuous):  # type: ignore[misc]
    """An ``rv_continuous`` whose every method is ours."""

    def __init__(self, life: Moments, **options: Any) -> None:
        self._life = life
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "entropy", "rvs"):
            setattr(self, f"_{name}", getattr(life, name))
        lower, upper = life.support()
        super().__init__(**{"a": lower, "b": upper, "shapes": "", "name": "lifetime"} | options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        """Freezing makes a copy from these."""
        return {**super()._updated_ctor_param(), "life": self._life}

    def _munp(self, n: float) -> Any:
        return self._life.moment(n)

    def _stats(self, moments: str = "mv") -> tuple[Any, ...]:
        life = self._life
        methods = {"m": life.mean, "v": life.var, "s": life.skewness, "k": life.kurtosis}
        return tuple(method() if letter in moments else None for letter, method in methods.items())


def discrete(log_pmf: Callable[[Array], Array], log_zero: Any, mean: Any) -> Any:
    """A frozen ``rv_discrete`` from log P(N = n) for n ≥ 1 and log P(N = 0). The mean may be None.

    scipy's own sums stop after a thousand terms, so they are taken from a table here.
    """

    @quietly
    def pmf(n: Array) -> Array:
        return np.exp(np.where(n == 0, log_zero, log_pmf(np.maximum(n, 1))))

    @cache
    def table() -> tuple[Array, Array]:
        size = 64
        while size <= _MOST_COUNTS:
            chances = pmf(counts := np.arange(size, dtype=float))
            if chances.sum() > 0.999 and chances[-size // 8 :].sum() < 1e-18:
                return counts, chances / chances.sum()
            size *= 2
        raise ValueError(
            f"The count spreads beyond {_MOST_COUNTS:,}, too far to sum. Its pmf is still exact."
        )

    def place(n: Any) -> Array:
        return np.asarray(np.minimum(n, len(table()[0]) - 1), dtype=int)

    @quietly
    def summary(self: Any, moments: str = "mv") -> tuple[Any, ...]:
        if moments == "m" and mean is not None:
            return mean, None, None, None
        counts, chances = table()
        centre = chances @ counts
        second, third, fourth = (chances @ (counts - centre) ** r for r in (2, 3, 4))
        return centre, second, third / second**1.5, fourth / second**2 - 3

    methods = {
        "_pmf": lambda self, n: pmf(n),
        "_cdf": lambda self, n: table()[1].cumsum()[place(n)],
        "_sf": lambda self, n: np.append(table()[1][:0:-1].cumsum()[::-1], 0.0)[place(n)],
        "_ppf": lambda self, p: place(np.searchsorted(table()[1].cumsum(), p)).astype(float),
        "_munp": lambda self, r: table()[1] @ table()[0] ** r,
        "_stats": summary,
    }
    count = type("LatentCount", (stats.rv_discrete,), methods)
    return count(a=int(log_zero == -np.inf), shapes="", name="N")()

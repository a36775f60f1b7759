"""The distribution function that the data give without a model."""

from dataclasses import dataclass

import numpy as np

from compsurv.data import Lifetimes
from compsurv.estimation.sample import informative
from compsurv.plugin import Array


@dataclass(frozen=True)
class Steps:
    """Survival falls to ``survival[i]`` in (``start[i]``, ``end[i]``]. For Kaplan–Meier they meet."""

    name: str
    start: Array
    end: Array
    survival: Array


def product_limit(times: Array, failed: Array, weights: Array, entry: Array) -> tuple[Array, Array]:
    """Kaplan–Meier with late entry: the failure times, and the survival just after each."""
    when, index = np.unique(times[failed], return_inverse=True)

    def before(values: Array) -> Array:
        order = np.argsort(values, kind="stable")
        return np.asarray(np.r_[0.0, np.cumsum(weights[order])][np.searchsorted(values[order], when)])

    deaths = np.bincount(index, weights[failed])
    return when, np.cumprod(1 - np.minimum(deaths / (before(entry) - before(times)), 1.0))


def nonparametric(data: Lifetimes) -> Steps:
    """Kaplan–Meier where it exists, and else Turnbull. With late entry, it is given survival to the first."""
    data = data[informative(data)]
    failed = data.lower == data.upper
    if (failed | np.isinf(data.upper)).all():
        when, survival = product_limit(data.lower, failed, data.weights, data.entry)
        return Steps("Kaplan–Meier", when, when, survival)
    return _turnbull(np.maximum(data.lower, data.entry), data.upper, data.entry, data.weights)


def _turnbull(lower: Array, upper: Array, entry: Array, weights: Array) -> Steps:
    """Turnbull's (1976) self-consistency iteration. Each row covers a run of cells, so a sweep is linear."""
    lower = np.where(lower == upper, np.nextafter(lower, 0), lower)
    ends = np.unique(np.r_[lower, upper, entry[entry > 0]])
    # All the mass lies in cells that open at a lower end and close at an upper end or an entry.
    cells = np.flatnonzero(np.isin(ends[:-1], lower) & np.isin(ends[1:], np.r_[upper, entry]))
    start, end, m = ends[cells], ends[cells + 1], len(cells)
    first, last = np.searchsorted(start, lower), np.searchsorted(end, upper, side="right")
    seen_from, mass = np.searchsorted(start, entry), np.full(m, 1 / m)
    for _ in range(5000):
        total = np.r_[0.0, np.cumsum(mass)]
        share = weights / (total[last] - total[first])
        observed = np.cumsum(np.bincount(first, share, m + 1) - np.bincount(last, share, m + 1))[:m]
        exposed = np.cumsum(np.bincount(seen_from, weights / (total[-1] - total[seen_from]), m + 1))[:m]
        previous, mass = mass, mass * np.maximum(observed, 0) / exposed
        mass /= mass.sum()
        if np.abs(mass - previous).max() < 1e-9:
            break
    finite = np.isfinite(end)
    return Steps("Turnbull", start[finite], end[finite], np.maximum(1 - np.cumsum(mass), 0)[finite])

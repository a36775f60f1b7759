"""The one likelihood. The search, EM, profiles, bootstraps and regression all come through here."""

import numpy as np

from compsurv.data import Lifetimes
from compsurv.distributions.logspace import log_between, quietly
from compsurv.distributions.structure import Params, Structure
from compsurv.estimation.sample import Kind, Sample, split
from compsurv.plugin import Array

CHUNK = 12_000  # elements in one pass, so that its temporaries stay in the cache
# With late entry the likelihood is a difference of cumulative hazards. Past this size it is rounding noise.
MOST_HAZARD_AT_ENTRY = 1e6


def row_terms(structure: Structure, kind: Kind, times: Array, params: Params) -> Array:
    """Each row's log-likelihood. Each line of ``times`` broadcasts with the parameters."""
    if kind == "between":
        ends = structure.at(times, params)
        return log_between(ends.log_cdf[0], ends.log_sf[0], ends.log_cdf[1], ends.log_sf[1])
    tails = structure.at(times[0], params)
    if kind == "entered":
        return np.where(tails.log_sf > -MOST_HAZARD_AT_ENTRY, -tails.log_sf, np.nan)
    return tails.log_pdf if kind == "failed" else tails.log_sf if kind == "survived" else tails.log_cdf


def log_likelihood(structure: Structure, sample: Sample, params: Params, size: int = 1) -> Array:
    """The log-likelihood at ``size`` sets of parameters, each a scalar or a vector. It can be NaN."""
    total = np.zeros(size)
    for group in sample.groups:
        # NumPy broadcasts fastest with the longer axis last.
        if size >= len(group):
            step = max(1, 2 * CHUNK // max(size, 1))
            for start in range(0, len(group), step):
                times, weights = (
                    group.times[:, start : start + step, None],
                    group.weights[start : start + step],
                )
                total += np.einsum("n,nb->b", weights, row_terms(structure, group.kind, times, params))
        else:
            columns = {name: np.asarray(value)[..., None] for name, value in params.items()}
            step = max(1000, CHUNK // max(size, 1))
            for start in range(0, len(group), step):
                times, weights = (
                    group.times[:, None, start : start + step],
                    group.weights[start : start + step],
                )
                total += np.einsum("n,bn->b", weights, row_terms(structure, group.kind, times, columns))
    return total


@quietly
def by_row(structure: Structure, data: Lifetimes, params: Params) -> Array:
    """The log-likelihood of one unit of each row. A parameter is a scalar, or has a value for each row."""
    total = np.zeros(len(data))
    for group, rows in split(data):
        own = {name: value[rows] if np.ndim(value) else np.asarray(value) for name, value in params.items()}
        total[rows] += row_terms(structure, group.kind, group.times, own)
    return total

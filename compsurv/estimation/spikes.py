"""Telling a spike, on which the likelihood grows without bound, from a regular maximum."""

import numpy as np

from compsurv.distributions.logspace import log_between
from compsurv.estimation.newton import Climbers, Objective
from compsurv.estimation.space import Space
from compsurv.plugin import Array

_OUTERMOST = 100  # among many failures, a spike pays only on these, at either end


def find_spikes(space: Space, objective: Objective, pool: Climbers, sharpest: float) -> tuple[Array, Array]:
    """Which climbers are on a spike, and at what time it stands."""
    peak, when = _sharpness(space, pool.x)
    sharp = peak > sharpest
    for column, domain in enumerate(space.domains.values()):
        toward = 1 if domain.threshold == "lower" else -1
        if domain.threshold and (close := toward * pool.x[:, column] > 16).any():
            # A density that is infinite at its threshold lifts the likelihood steadily, however slowly.
            closer = pool.x + toward * np.eye(pool.x.shape[1])[column]
            rising = close & (objective(closer[:, None], pool.label)[:, 0] > pool.value + 2e-3)
            sharp, when = sharp | rising, np.where(rising, domain.upper if toward > 0 else domain.lower, when)
    return sharp, when


def _sharpness(space: Space, x: Array) -> tuple[Array, Array]:
    """How peaked each point's density is at its most peaked failure, and that failure's time.

    The measure is the density at a failure over its mean out to the nearest other failure. It is about 1 for
    a smooth density and 2 at a jump. A peak that holds one failure time and is narrower than that only gains
    by narrowing further, so a larger value is no maximum.
    """
    failed = space.sample.only("failed")
    if not failed:
        return np.zeros(len(x)), np.zeros(len(x))
    times = failed[0].times[0]
    if len(times) > 2 * _OUTERMOST:
        times = np.delete(times, np.s_[_OUTERMOST:-_OUTERMOST])
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    gap = np.clip(np.minimum(gaps[1:], gaps[:-1]), 1e-9 * times, 0.1 * times)
    law = space.structure.at(
        np.array([times - gap, times, times + gap])[:, None], space.params(x[:, None, :])
    )
    log_mass = log_between(law.log_cdf[0], law.log_sf[0], law.log_cdf[2], law.log_sf[2])
    height = np.where(log_mass > -np.inf, law.log_pdf[1] + np.log(2 * gap) - log_mass, 0.0)
    return np.exp(height.max(axis=1)), times[height.argmax(axis=1)]

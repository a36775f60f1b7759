"""Telling a spike, on which the likelihood grows without bound, from a regular maximum."""

import numpy as np

from compsurv.distributions.logspace import log_between
from compsurv.estimation.newton import Climbers, Objective
from compsurv.estimation.space import Space
from compsurv.plugin import Array

_OUTERMOST = 100  # among many failures, a spike pays only on these, at either end
_CLUSTER, _CLUSTER_PEAK, _CLUSTER_SHARE = 3, 10.0, 1 / 3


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

    A peak on two or three nearly tied failures does have a top, but chance put it there, and its value
    would beat the true law's. It counts as infinitely sharp, unless it holds a good share of the failures.
    """
    failed = space.sample.only("failed")
    if not failed:
        return np.zeros(len(x)), np.zeros(len(x))
    times, weights = failed[0].times[0], failed[0].weights
    if len(times) > 2 * _OUTERMOST:
        times, weights = (np.delete(column, np.s_[_OUTERMOST:-_OUTERMOST]) for column in (times, weights))
    around = np.arange(len(times)) + np.arange(2 * _CLUSTER + 1)[:, None]
    far, none = np.full(_CLUSTER, np.inf), np.zeros(_CLUSTER)
    apart = np.abs(np.concatenate([far, times, far])[around] - times)
    gaps = np.clip(np.sort(apart, axis=0)[[1, _CLUSTER]], 1e-9 * times, 0.1 * times)
    inside = (np.concatenate([none, weights, none])[around] * (apart < gaps[1])).sum(axis=0)

    ends = np.vstack([times - gaps, times + gaps, times])
    law = space.structure.at(ends[:, None], space.params(x[:, None, :]))
    log_mass = log_between(law.log_cdf[:2], law.log_sf[:2], law.log_cdf[2:4], law.log_sf[2:4])
    near, wide = np.where(log_mass > -np.inf, law.log_pdf[4] + np.log(2 * gaps[:, None]) - log_mass, 0.0)
    by_chance = (wide > np.log(_CLUSTER_PEAK)) & (inside < _CLUSTER_SHARE * space.sample.n_failures)
    height = np.where(by_chance, np.inf, near)
    return np.exp(height.max(axis=1)), times[height.argmax(axis=1)]

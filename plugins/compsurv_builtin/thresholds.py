"""Laws whose support depends on their parameters.

Kies has one shape and Phani two, as in Murthy, Xie and Jiang (2004). Cordeiro and Silva (2014) swap the
names.
"""

from dataclasses import replace

import numpy as np

from compsurv.plugin import LOWER_THRESHOLD, UPPER_THRESHOLD, Array, Baseline, Submodel
from compsurv_builtin.forms import SHAPE, WEIGHT, Logs

_WEIGHT = replace(WEIGHT, limits=(1e-100, 1e100))
# Phani's weight is a time to the power shape2 − shape1, which overflows in some units if these go further.
_PHANI_SHAPE = replace(SHAPE, start=(0.3, 5.0), limits=(1e-10, 30.0))


def _pareto(t: Array, lower: Array, shape: Array) -> Logs:
    return np.log(shape * np.log1p((t - lower) / lower)), np.log(shape) - np.log(t)


def _phani(t: Array, lower: Array, upper: Array, shape1: Array, shape2: Array, weight: Array) -> Logs:
    since, until = t - lower, upper - t
    log_h = np.log(weight) + shape1 * np.log(since) - shape2 * np.log(until)
    return log_h, log_h + np.log(shape1 + shape2 * since / until) - np.log(since)


BASELINES = [
    Baseline(
        name="pareto",
        formula="shape · log(t/lower), for t ≥ lower",
        parameters={"lower": replace(LOWER_THRESHOLD, includes_lower=False), "shape": SHAPE},
        cumulative_hazard=lambda t, lower, shape: shape * np.log(t / lower),
        log_hazards=_pareto,
        inverse=lambda log_h, lower, shape: lower * np.exp(np.exp(log_h) / shape),
    ),
    Baseline(
        name="kies",
        formula="weight · ((t − lower)/(upper − t))^shape, between the two",
        parameters={"lower": LOWER_THRESHOLD, "upper": UPPER_THRESHOLD, "shape": SHAPE, "weight": _WEIGHT},
        cumulative_hazard=lambda t, lower, upper, shape, weight: (
            weight * ((t - lower) / (upper - t)) ** shape
        ),
        log_hazards=lambda t, lower, upper, shape, weight: _phani(t, lower, upper, shape, shape, weight),
    ),
    Baseline(
        name="phani",
        formula="weight · (t − lower)^shape1 / (upper − t)^shape2, between the two",
        parameters={
            "lower": LOWER_THRESHOLD,
            "upper": UPPER_THRESHOLD,
            "shape1": _PHANI_SHAPE,
            "shape2": _PHANI_SHAPE,
            "weight": replace(_WEIGHT, time_power=lambda shape1, shape2, **_: shape2 - shape1),
        },
        cumulative_hazard=lambda t, lower, upper, shape1, shape2, weight: (
            weight * (t - lower) ** shape1 / (upper - t) ** shape2
        ),
        log_hazards=_phani,
        submodels=[
            Submodel("kies", {"shape2": "shape1"}, lambda shape, **_: {"shape1": shape, "shape2": shape})
        ],
    ),
]

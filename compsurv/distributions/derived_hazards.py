"""log H and log h for a baseline that gives H alone."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from compsurv.distributions.logspace import gauss_legendre
from compsurv.plugin import Array, Baseline

_TINY, _HUGE = 1e-250, 1e250


def derivative(function: Callable[[Any], Any], x: Array) -> tuple[Array, Array]:
    """An elementwise function's values and slopes."""
    from autograd import make_vjp  # deferred: plugins with exact forms never need it

    backward, value = make_vjp(function)(x)
    return np.asarray(value, dtype=float), np.asarray(backward(np.ones_like(value)), dtype=float)


def log_hazards(baseline: Baseline, t: Array, params: Mapping[str, Array]) -> tuple[Array, Array]:
    """The baseline's own exact form, or else the derived one."""
    if baseline.log_hazards is not None:
        return baseline.log_hazards(t, **params)
    return derived_log_hazards(baseline, t, params)


def derived_log_hazards(baseline: Baseline, t: Array, params: Mapping[str, Array]) -> tuple[Array, Array]:
    """Differentiate H, and mend the places where the plugin's formula cancels, underflows or overflows."""
    shape = np.broadcast_shapes(np.shape(t), *(np.shape(value) for value in params.values()))
    times = np.broadcast_to(t, shape).astype(float).ravel()
    curve = _Curve(baseline, {name: np.broadcast_to(value, shape).ravel() for name, value in params.items()})
    cumulative, hazard = curve.with_slope(times)
    inside = (times > 0) & (times < np.inf)
    if baseline.support is None and not any(domain.threshold for domain in baseline.parameters.values()):
        small = inside & (np.abs(cumulative) < 1e-5) & (hazard > 0)
        if small.any():
            cumulative = cumulative.copy()
            cumulative[small] = curve[small].without_cancellation(
                times[small], cumulative[small], hazard[small]
            )
    else:
        inside[:] = False
    log_cumulative, log_hazard = np.log(cumulative), np.log(hazard)
    lost = inside & ~((cumulative > _TINY) & np.isfinite(log_cumulative + log_hazard))
    if lost.any():
        log_cumulative[lost], log_hazard[lost] = curve[lost].continued(times[lost], cumulative[lost] <= _TINY)
    return log_cumulative.reshape(shape), log_hazard.reshape(shape)


class _Curve:
    """H with one set of parameters for each element of the times."""

    def __init__(self, baseline: Baseline, params: dict[str, Array]) -> None:
        self.baseline, self.params = baseline, params

    def __getitem__(self, rows: Array) -> "_Curve":
        return _Curve(self.baseline, {name: value[rows] for name, value in self.params.items()})

    def __call__(self, t: Any) -> Any:
        return self.baseline.cumulative_hazard(t, **self.params)

    def with_slope(self, t: Array) -> tuple[Array, Array]:
        return derivative(self, t)

    def without_cancellation(self, t: Array, direct: Array, hazard: Array) -> Array:
        """Where H's own increments disagree with h, it has lost digits: integrate h instead."""
        increment = (self(t * (1 + 1e-5)) - self(t * (1 - 1e-5))) / (2e-5 * t)
        noisy = ~(np.abs(increment / hazard - 1) < 1e-6)
        if not noisy.any():
            return direct
        # Near 0, h is close to a power of t. Substituting that power leaves a nearly constant integrand.
        power = 1 + np.log2(hazard / self.with_slope(t / 2)[1])
        power = np.where(np.abs(power - np.round(power)) < 0.01, np.round(power), power)
        nodes, weights = gauss_legendre(6)
        share = nodes[:, None] ** (1 / power)
        integral = t / power * ((weights / nodes) @ (self.with_slope(t * share)[1] * share))
        return np.where(noisy & (np.abs(integral - direct) < 1e-13), integral, direct)

    def continued(self, t: Array, too_small: Array) -> tuple[Array, Array]:
        """Continue H from the nearest time at which the formula still works.

        Toward 0 it goes on as a power of t. Toward infinity t·h does, which also covers H = log t.
        """
        bad = np.log(t)
        good = np.where(too_small, 700.0, -700.0)
        for _ in range(14):
            middle = (bad + good) / 2
            value = self(np.exp(middle))
            works = np.where(too_small, ~(value <= _TINY * 1e20), value < _HUGE)
            good, bad = np.where(works, middle, good), np.where(works, bad, middle)
        # autograd's products can overflow a little before H does.
        good = np.where(too_small, good, good - 0.25)
        cumulative, hazard = self.with_slope(np.exp(good))
        rate, beyond = np.exp(good) * hazard, np.log(t) - good
        power = rate / cumulative
        growth = np.log(rate / (np.exp(good - 1) * self.with_slope(np.exp(good - 1))[1]))
        gained = rate * np.where(np.abs(growth) < 1e-12, beyond, np.expm1(growth * beyond) / growth)
        log_cumulative = np.where(too_small, np.log(cumulative) + power * beyond, np.log(cumulative + gained))
        return log_cumulative, np.log(rate) + np.where(too_small, power, growth) * beyond - np.log(t)

"""log H and log h for a baseline that gives H alone.

The plugin's formula is trusted wherever its increments agree with its slope. Where it cancels, H is the
integral of h. Where both are lost, the tail is continued from the last time at which they were not.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from compsurv.distributions.axis import Axis, support_of
from compsurv.plugin import Array, Baseline

_TINY, _HUGE = 1e-290, 1e290
# Unevenly spaced, so that a formula which rounds to a staircase cannot look like a straight line.
_OFFSETS = np.array([13.0, 37.0, 59.0, 83.0])
_WEIGHTS = np.linalg.inv((_OFFSETS[:, None] / 64) ** np.arange(1, 8, 2))[0] / 128
_ROUGH_WEIGHTS = np.linalg.inv((_OFFSETS[:3, None] / 64) ** np.arange(1, 6, 2))[0] / 128
_SECTIONS = np.linspace(0, 1, 17)[:, None]
_laguerre = cache(np.polynomial.laguerre.laggauss)


def traced(function: Callable[[Any], Any], x: Any) -> tuple[Any, Any] | None:
    """An elementwise function's values and slopes by autograd, or None if autograd cannot follow it."""
    # Deferred: plugins with exact forms never need it.
    from autograd import make_vjp
    from autograd.tracer import isbox

    def followed(box: Any) -> Any:
        if not isbox(value := function(box)):
            raise TypeError("The function left the trace.")
        return value

    try:
        backward, value = make_vjp(followed)(x)
        return value, backward(np.ones(np.shape(value)))
    except Exception:  # the caller goes on with plain arrays, where a fault of the function's own is raised
        return None


def differenced(function: Callable[[Array, Array], Array], x: Array, reach: Array) -> Array:
    """The slopes of a positive function along a vector, from differences of its logarithm within ``reach``.

    The function gets points, and the positions in ``x`` that they belong to.
    """
    slope, error, rows = np.full(x.shape, np.nan), np.full(x.shape, 1e-3), np.arange(len(x))
    for share in 2.0 ** np.array([-11, -16, -21, -26]):  # shorter steps get past a kink or an overflow
        # A power of two keeps the points exact.
        step = np.maximum(2 ** np.floor(np.log2(share * reach[rows])), np.spacing(np.abs(x[rows])))
        ahead, behind = function(x[rows] + step * np.multiply.outer([1, -1], _OFFSETS)[..., None], rows)
        rises = np.log(ahead / behind)
        fine = _WEIGHTS @ rises
        doubt = np.abs(_ROUGH_WEIGHTS @ rises[:3] / fine - 1)
        better = doubt < error[rows]
        slope[rows[better]], error[rows[better]] = (fine / step)[better], doubt[better]
        if not len(rows := rows[(error[rows] > 1e-8) & (rises[-1] != 0)]):
            break
    return np.asarray(slope * function(x, np.arange(len(x))))


def log_hazards(baseline: Baseline, t: Array, params: Mapping[str, Array]) -> tuple[Array, Array]:
    """The baseline's own exact form, or else the derived one."""
    if baseline.log_hazards is not None:
        return baseline.log_hazards(t, **params)
    return derived_log_hazards(baseline, t, params)[:2]


def derived_log_hazards(
    baseline: Baseline, t: Array, params: Mapping[str, Array]
) -> tuple[Array, Array, Array]:
    """log H and log h from H alone, and whether the plugin's formula reaches that far."""
    columns = np.broadcast_arrays(*support_of(baseline, params), *params.values())
    lower, upper, *values = (np.ravel(column).astype(float) for column in columns)
    laws = _Curves(baseline, lower, upper, dict(zip(params, values, strict=True)))
    grids = np.broadcast_arrays(t, np.arange(len(lower)).reshape(columns[0].shape))
    times, law = grids[0].astype(float).ravel(), grids[1].ravel()
    curves = laws[law]
    cumulative, hazard, sound = curves.mended(times)
    logs = np.log([np.maximum(cumulative, 0), hazard])
    lost = np.flatnonzero(~sound & (times > curves.lower) & (times < curves.upper))
    if len(lost):
        needed, which = np.unique(law[lost], return_inverse=True)
        continued = laws[needed].continued(times[lost], which)
        logs[:, lost] = np.where(np.isnan(continued[0]), logs[:, lost], continued)
    shape = grids[0].shape
    return logs[0].reshape(shape), logs[1].reshape(shape), sound.reshape(shape)


@dataclass(frozen=True)
class _Curves:
    """A vector of laws. Times have one law for each place on their last axis."""

    baseline: Baseline
    lower: Array
    upper: Array
    params: dict[str, Array]

    def __getitem__(self, rows: Array) -> "_Curves":
        params = {name: value[rows] for name, value in self.params.items()}
        return _Curves(self.baseline, self.lower[rows], self.upper[rows], params)

    def __call__(self, t: Any) -> Any:
        return self.baseline.cumulative_hazard(t, **self.params)

    @property
    def axis(self) -> Axis:
        return Axis(self.lower, self.upper)

    def _reach(self, t: Array) -> Array:
        """The distance to the nearer end of the support."""
        reach = np.minimum(t - self.lower, self.upper - t)
        return np.where(reach == np.inf, np.abs(t) + 1, reach)

    def _agrees(self, t: Array, cumulative: Array, hazard: Array, share: float, tolerance: float) -> Array:
        """Whether H rises across a short step by what h says, give or take the rounding of t and of H."""
        reach = self._reach(t)
        step = share * np.fmin(reach, cumulative / hazard)
        before, after = t - step, t + step
        rise = (after - before) * hazard
        allowed = tolerance * rise + 2e-15 * (cumulative + np.abs(t) * hazard)
        in_range = (cumulative > _TINY) & (cumulative < _HUGE) & (hazard >= 0) & (allowed < np.inf)
        # A small H that stands still is the rounding error of a formula that has cancelled.
        in_range &= (cumulative > 1e-3) | (hazard * reach > 1e-9 * cumulative)
        return np.asarray(in_range & (np.abs(self(after) - self(before) - rise) <= allowed))

    def mended(self, t: Array) -> tuple[Array, Array, Array]:
        """H and h at a vector of times, and whether they are good to about eight digits or more."""
        automatic = traced(self, t)
        cumulative, hazard = np.array(automatic or (self(t), t * np.nan), dtype=float)
        missing = ~((hazard > 0) & (hazard < np.inf)) & (cumulative > _TINY) & (cumulative < _HUGE)
        if missing.any():
            some = self[missing]
            slope = differenced(lambda x, rows: some[rows](x), t[missing], some._reach(t[missing]))
            hazard[missing] = np.where(np.isnan(slope), hazard[missing], slope)
        sound = self._agrees(t, cumulative, hazard, 1e-6, 1e-5)
        if sound.all():
            return cumulative, hazard, sound
        rows = np.flatnonzero(~sound & (hazard * self._reach(t) > _TINY) & (hazard + cumulative < _HUGE))
        if len(rows):
            some, at = self[rows], (t[rows], cumulative[rows], hazard[rows])
            passable = some._agrees(*at, 1e-4, 1e-4) & some._agrees(*at, 0.618e-4, 1e-4)
            if automatic:
                integral, error = some._integral(t[rows], hazard[rows])
                better = error < np.where(passable, 1e-10, 3e-8)
                cumulative[rows[better]], passable = integral[better], passable | better
            sound[rows] = passable
        return cumulative, hazard, sound

    def _integral(self, t: Array, hazard: Array) -> tuple[Array, Array]:
        """The integral of h up to t, and its relative error. On the axis, dH is close to an exponential."""
        axis = self.axis

        def rate(y: Array) -> Array:
            slope = (traced(self, axis.time(y)) or (None, np.nan))[1] * np.exp(axis.log_stretch(y))
            return np.where(np.isfinite(slope), slope, 0.0)

        y = axis.position(t)
        power = (np.log(hazard / rate(y - 0.01)) + axis.log_stretch(y)) / 0.01
        rough, fine = (
            (weights * np.exp(nodes)) @ rate(y - nodes[:, None] / power) / power
            for nodes, weights in (_laguerre(12), _laguerre(20))
        )
        return fine, np.where(fine > 0, np.abs(rough / fine - 1), np.inf)

    def _middle(self) -> Array:
        """The position on the axis at which H is near 1."""
        axis, columns = self.axis, np.arange(len(self.lower))
        low, width = np.full(len(columns), -700.0), 1400.0
        for _ in range(12):
            times = axis.time(low + width * _SECTIONS)
            value = np.where(times <= self.lower, 0.0, np.where(times >= self.upper, np.inf, self(times)))
            # A NaN lies in the early tail unless a number comes before it.
            early = (value < 1) | ~np.logical_or.accumulate(~np.isnan(value), axis=0)
            last = np.clip(np.logical_and.accumulate(early, axis=0).sum(axis=0) - 1, 0, 15)
            low, width = low + width * last / 16, width / 16
            if width < 1 and not (value[last + 1, columns] > 3 * value[last, columns]).any():
                break
        return low

    def _tail(self, y: Array, outward: Array) -> tuple[Array, Array, Array]:
        """−log F in the early tail and −log S in the late one, their slopes outward, and their soundness."""
        axis = self.axis
        times = axis.time(y)
        laws = self[np.broadcast_to(np.arange(len(outward)), y.shape).ravel()]
        cumulative, hazard, sound = (part.reshape(y.shape) for part in laws.mended(times.ravel()))
        stretch = np.exp(axis.log_stretch(axis.position(times)))
        slope = hazard * stretch / np.where(outward < 0, np.expm1(cumulative), 1.0)
        sound &= (slope > 0) & (times > self.lower) & (times < self.upper)
        return np.where(outward < 0, -np.log(-np.expm1(-cumulative)), cumulative), slope, sound

    def _anchor(self, middle: Array, outward: Array) -> Array:
        """The last sound position on the way out from the middle. NaN if H really ends there."""
        columns = np.arange(len(middle))
        grid = middle + outward * np.r_[0, np.geomspace(1e-5, 1500, 16)][:, None]
        for _ in range(7):
            level, slope, sound = self._tail(grid, outward)
            last = np.clip(np.logical_and.accumulate(sound, axis=0).sum(axis=0) - 1, 0, 15)
            good, width = grid[last, columns], grid[last + 1, columns] - grid[last, columns]
            level, slope, sound = level[last, columns], slope[last, columns], sound[last, columns]
            # At an end of the support that was not declared, log H stays steep however close one looks.
            settled = np.abs(width) * np.maximum(slope / np.where(outward < 0, 1.0, level), 1) < 0.2
            if (settled | ~sound).all():
                break
            grid = good + width * _SECTIONS
        return np.where(settled & sound & (level > np.where(outward < 0, 1, 5)), good, np.nan)

    def continued(self, t: Array, law: Array) -> Array:
        """log H and log h at times beyond the anchors of the laws that they belong to, and NaN elsewhere.

        The slope of each tail goes on growing at the rate that it has at its anchor. That is exact for the
        tails of the Weibull, Pareto and Fréchet laws, and keeps h the slope of H for any other.
        """
        middle, axis = self._middle(), self[law].axis
        y = np.nan_to_num(axis.position(t), posinf=710.47, neginf=-710.47)  # the whole line's axis ends there
        sides, which = np.unique(2 * law + (y > middle[law]), return_inverse=True)
        tails, middle, outward = self[sides // 2], middle[sides // 2], 2.0 * (sides % 2) - 1
        anchor = tails._anchor(middle, outward)
        inner = anchor - outward * np.minimum(np.abs(anchor - middle) / 8, 1)
        points = tails.axis.position(tails.axis.time(np.array([anchor, inner])))
        (level, _), (slope, earlier), _ = tails._tail(points, outward)
        growth = np.log(slope / earlier) / np.abs(points[0] - points[1])
        growth = np.where(growth > 1e-7, growth, 0.0)[which]  # anything less is noise, or would end the tail
        beyond = outward[which] * (y - points[0, which])
        level = level[which] + slope[which] * np.where(growth > 0, np.expm1(growth * beyond) / growth, beyond)
        log_hazard = np.log(slope[which]) + growth * beyond - axis.log_stretch(y)
        failed = np.exp(-np.minimum(level, 40))
        early = [np.log(-np.log1p(-failed) / failed) - level, log_hazard - level - np.log1p(-failed)]
        logs = np.where(outward[which] < 0, early, [np.log(level), log_hazard])
        return np.where(beyond > 0, logs, np.nan)

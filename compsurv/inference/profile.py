"""Profile likelihood for any quantity.

A spring pulls the quantity toward a target while the likelihood pulls back. Wherever they balance, the
likelihood is the highest that the quantity's value there allows, so that is an exact point of the profile,
and no family has to be rewritten in terms of the quantity. The target then moves until the drop is z²/2.
"""

import numpy as np

from compsurv.distributions.logspace import quietly
from compsurv.estimation.newton import Climbers, climb
from compsurv.inference.fit import Fit
from compsurv.inference.quantities import Quantity
from compsurv.plugin import Array

_STIFFNESS = 16.0  # beside a curvature of 1 for the profile itself
_ROUNDS = 30
_OPEN = 60.0  # on a log or logit scale; a profile that has not closed this far out never will


class _Springs:
    """For each of several quantities, a chain from every start of the surface."""

    def __init__(self, fit: Fit, quantity: Quantity, which: Array, unit: Array) -> None:
        self.surface, self.quantity, self.which, self.unit = fit.surface, quantity, which, unit.copy()
        starts = self.surface.starts
        self.chains = len(starts)
        self.pool = Climbers.at(np.tile(starts, (len(which), 1)), np.zeros(len(which) * self.chains))
        self.top = float(self.surface.objective(starts[:1, None], starts)[0, 0])
        self.target = np.zeros(len(which))

    def measure(self, x: Array, label: Array) -> tuple[Array, Array]:
        """The quantity, and the drop in log-likelihood."""
        value = self.quantity.scaled(self.surface.to_free(x), self.which[label // self.chains, None])
        return value, (self.top - self.surface.objective(x, label)) * self.surface.weight

    def _objective(self, x: Array, label: Array) -> Array:
        (value, drop), owner = self.measure(x, label), label[:, None] // self.chains
        stretch = (value - self.target[owner]) / self.unit[owner]
        # The pull levels off, so that a quantity which runs to infinity does not swamp the likelihood.
        energy = drop + _STIFFNESS * (np.sqrt(1 + stretch**2) - 1)
        return np.where(np.isnan(energy), -np.inf, -energy / self.surface.weight)

    def balance(self, target: Array, active: Array) -> tuple[Array, Array]:
        """Pull toward the targets. Returns each quantity's value there, and the root of twice the drop."""
        self.target, pool = target, self.pool
        pool.restart(self._objective(pool.x[:, None], pool.label)[:, 0])
        pool.gain[~np.repeat(active, self.chains)] = 0.0
        for _ in range(6):
            before = pool[np.arange(len(pool))]
            climb(
                self._objective,
                pool,
                self.surface.box,
                5,
                1e-5 / self.surface.weight,
                bend=self.chains > 1 or _ > 0,
            )
            if (sharp := self.surface.on_spike(pool)).any():
                before.gain[:] = 0.0
                pool[sharp] = before[sharp]
            leader = np.repeat(pool.value.reshape(-1, self.chains).max(axis=1), self.chains)
            pool.gain[pool.value + 20 * pool.gain < leader] = 0.0
            if not (pool.gain > 1e-5 / self.surface.weight).any():
                break
        best = pool[pool.value.reshape(-1, self.chains).argmax(axis=1) + self.chains * np.arange(len(target))]
        value, drop = self.measure(best.x[:, None], best.label)
        return value[:, 0], np.sqrt(2 * np.maximum(drop[:, 0], 0))


def _units(error: Array) -> Array:
    return np.where(np.isfinite(error) & (error > 1e-9), np.minimum(error, 2.0), 1.0)


@quietly
def profile_bounds(fit: Fit, quantity: Quantity, centre: Array, error: Array, z: float, side: str) -> Array:
    """The lower and upper bounds on the quantity's unbounded scale; ∓inf where the profile never closes."""
    result = np.array([centre, centre])
    if not fit.surface.starts.shape[1]:
        return result
    result[0, np.isinf(quantity.value) & (centre > 0)] = -np.inf
    held = (error == 0) & (fit.estimate.status == "converged")  # no free parameter moves these
    lines = [line for line, name in enumerate(("lower", "upper")) if side in (name, "both")]
    line, which = (grid.ravel() for grid in np.meshgrid(lines, np.flatnonzero(np.isfinite(centre) & ~held)))
    if len(which):
        unit = _units(error)[which]
        if not np.array_equal(quantity.value, centre):
            result[line, which] = _walk(
                _Springs(fit, quantity, which, unit), 2.0 * line - 1, z, _OPEN + 0 * unit
            )
        else:  # a scale of the user's own, on which only the standard error says what is far
            unit = np.where(error > 0, error, 1.0)[which]
            result[line, which] = _walk(_Springs(fit, quantity, which, unit), 2.0 * line - 1, z, _OPEN * unit)
    return result


def _walk(springs: _Springs, sign: Array, z: float, far: Array) -> Array:
    """Find where the root reaches z: stride outward, then close in. Distances are signed to grow outward."""
    pool, n = springs.pool, len(sign)
    value, drop = (a.reshape(n, -1) for a in springs.measure(pool.x[:, None], pool.label))
    root = np.sqrt(2 * np.maximum(drop, 0))
    # A lesser mode that is itself within the cut-off belongs to the interval, so start beyond it.
    first = (
        np.arange(n),
        np.where((root < z) & np.isfinite(value), sign[:, None] * value, -np.inf).argmax(axis=1),
    )
    origin = sign * value[first]
    inside = np.array([origin, origin, root[first]])  # the target, the quantity and the root
    outside = np.full((3, n), np.nan)
    target, bound = origin + springs.unit * z * (1 + 1 / _STIFFNESS), np.full(n, np.nan)
    for turn in range(_ROUNDS):
        active = np.isnan(bound)
        found, reached = springs.balance(sign * target, active)
        point, last = np.array([target, sign * found, reached]), inside
        inside, outside = np.where(reached < z, point, inside), np.where(reached < z, outside, point)
        other = np.where(np.isnan(outside), last, outside)
        crossing = inside + (other - inside) * (z - inside[2]) / (other[2] - inside[2])
        width = outside[0] - inside[0]
        settled = (np.abs(reached - z) < 2e-3) | (width < 1e-3 * springs.unit)
        stuck = (
            np.isnan(width)
            & (target - point[1] > 10 * springs.unit)
            & (point[1] - last[1] < 0.01 * springs.unit)
        )
        endless = (stuck | (point[1] - origin > far) | np.isinf(point[1])) & (reached < z)
        bound = np.where(active & endless, np.inf, np.where(active & settled, crossing[1], bound))
        if not np.isnan(bound).any():
            break
        gone = inside[0] - origin + springs.unit
        stride = np.where(
            crossing[0] > inside[0], np.minimum(crossing[0], inside[0] + 2 * gone), inside[0] + 2 * gone
        )
        margin = (
            0.25 if turn % 3 == 2 else 0.001
        ) * width  # now and then, make sure that the bracket shrinks
        target = np.where(
            np.isnan(width), stride, np.clip(crossing[0], inside[0] + margin, outside[0] - margin)
        )
        target = np.where(np.isnan(target), inside[0] + width / 2, target)
    unfinished = np.where(np.isnan(outside[1]), np.inf, outside[1])
    return np.asarray(sign * np.where(np.isnan(bound), unfinished, bound))


@quietly
def profile_curve(fit: Fit, quantity: Quantity, index: int, targets: Array) -> tuple[Array, Array]:
    """Points of one quantity's profile near the targets: its scaled values, and the drops in log-likelihood."""
    springs = _Springs(
        fit, quantity, np.full(len(targets), index), np.full(len(targets), np.ptp(targets) / 20)
    )
    start = springs.measure(springs.pool.x[:1, None], np.zeros(1, dtype=int))[0][0, 0]
    for share in (0.25, 0.5, 0.75, 1.0):
        value, root = springs.balance(start + share * (targets - start), np.ones(len(targets), dtype=bool))
    order = np.argsort(value)
    return value[order], root[order] ** 2 / 2

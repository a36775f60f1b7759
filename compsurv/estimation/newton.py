"""Trust-region Newton steps for many starts at once.

Derivatives are finite differences along the eigenvectors of the previous Hessian, each scaled to its own
curvature. In that frame a ridge 1e10 times longer than it is wide is measured as well as a round hill, and
the objective needs no derivatives of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from compsurv.plugin import Array

# Gets points of shape (climbers, trials, coordinates) and the climbers' labels.
Objective: TypeAlias = Callable[[Array, Array], Array]

PROBE = 1e-3  # a finite-difference step, in standard errors
LONGEST_PROBE = 1e-3
_RADII = np.array([1 / 16, 1 / 4, 1.0, 3.0])[:, None]
_STRIDES = np.array([0.1, 0.4, 1.0, 2.0, 4.0])[:, None]


@cache
def stencil(k: int, symmetric: bool = False) -> tuple[Array, Array, Array]:
    """Unit offsets, and the matrices that take the values there to a gradient and a flat Hessian."""
    eye, pairs = np.eye(k), list(combinations(range(k), 2))
    crosses = np.array([eye[i] + eye[j] for i, j in pairs]).reshape(-1, k)
    offsets = np.concatenate([eye, -eye, crosses, -crosses[: len(crosses) * symmetric]])
    gradient, hessian = np.zeros((len(offsets), k)), np.zeros((len(offsets), k, k))
    for i in range(k):
        gradient[[i, k + i], i] = 0.5, -0.5
        hessian[[i, k + i], i, i] = 1.0
    for n, (i, j) in enumerate(pairs):
        for sign in range(1 + symmetric):
            rows = [2 * k + n + sign * len(pairs), i + sign * k, j + sign * k]
            hessian[rows, i, j] = hessian[rows, j, i] = np.array([1.0, -1.0, -1.0]) / (1 + symmetric)
    return offsets, gradient, hessian.reshape(len(offsets), -1)


@dataclass
class Climbers:
    """The state of several climbs. The first axis of every field counts the climbers."""

    x: Array
    value: Array
    pinned: Array
    label: Array
    frame: Array
    probes: Array
    radius: Array
    gain: Array  # a fading memory of recent steps' gains

    @classmethod
    def at(cls, x: Array, value: Array, pinned: Array | None = None) -> "Climbers":
        n, k = x.shape
        held = np.zeros((n, k), dtype=bool) if pinned is None else np.broadcast_to(pinned, (n, k)).copy()
        frame, probes = np.tile(np.eye(k), (n, 1, 1)), np.full((n, k), 3e-5)
        return cls(x.copy(), value.copy(), held, np.arange(n), frame, probes, np.ones(n), np.full(n, np.inf))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Array | list[int]) -> "Climbers":
        return Climbers(*(column[rows] for column in vars(self).values()))

    def __setitem__(self, rows: Array, other: "Climbers") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    def __add__(self, other: "Climbers") -> "Climbers":
        return Climbers(
            *(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self))
        )

    def restart(self, value: Array) -> None:
        """Go on with another objective, or after a pin is released."""
        self.value, self.gain, self.radius = value, np.full(len(self), np.inf), np.maximum(self.radius, 0.3)


def expand(objective: Objective, now: Climbers, symmetric: bool = False) -> tuple[Array, Array]:
    """The gradients and the information matrices (the negated Hessians)."""
    n, k = now.x.shape
    offsets, to_gradient, to_hessian = stencil(k, symmetric)
    moves = offsets @ (now.frame * now.probes[:, None, :]).transpose(0, 2, 1)
    rise = objective(now.x[:, None, :] + moves, now.label) - now.value[:, None]
    dual = now.frame / now.probes[:, None, :]
    gradient = (dual @ (rise @ to_gradient)[:, :, None])[:, :, 0]
    return gradient, dual @ -(rise @ to_hessian).reshape(n, k, k) @ dual.transpose(0, 2, 1)


Expansion: TypeAlias = Callable[[Objective, Climbers], tuple[Array, Array]]


def step(
    objective: Objective, now: Climbers, box: Array, bend: bool, derivatives: Expansion = expand
) -> None:
    """Move each climber uphill, in place."""
    n, k = now.x.shape
    gradient, information = derivatives(objective, now)
    broken = ~(np.abs(information).max(axis=(1, 2)) < 1e150)
    if broken.any():  # a probe left the region where the objective has a value
        gradient[broken], information[broken] = 0.0, np.eye(k) * (100 * PROBE / now.probes[broken].max()) ** 2
    held = now.pinned | np.where(gradient < 0, now.x <= box[0], now.x >= box[1])
    if held.any():
        apart = (held[:, :, None] | held[:, None, :]) & ~np.eye(k, dtype=bool)
        gradient, information = np.where(held, 0.0, gradient), np.where(apart, 0.0, information)
    curvature, frame = np.linalg.eigh(information)
    size = np.abs(curvature) + 1e-12
    now.frame, now.probes = frame, np.clip(PROBE / np.sqrt(size), 1e-13, LONGEST_PROBE)
    slope = (gradient[:, None, :] @ frame)[:, 0]
    # Along a direction that curves upward there is no top to aim for, so go as far as is trusted.
    full = slope / np.where(curvature > 0, size, 0.1 * size)
    radius = now.radius[:, None]
    trusted = np.minimum(np.maximum(full, -radius), radius)
    if bend:
        trials = _bent(objective, now, trusted, slope, curvature)
    else:
        reach = radius[:, None] * _RADII
        trials = np.minimum(
            np.maximum(full[:, None, :] * np.array([0.25, 0.7, 1.0, 2.0])[:, None], -reach), reach
        )
    moves = np.where(held[:, None, :], 0.0, trials @ frame.transpose(0, 2, 1))
    points = np.minimum(np.maximum(now.x[:, None, :] + moves, box[0]), box[1])
    values = objective(points, now.label)
    best = (np.arange(n), values.argmax(axis=1))
    gain = values[best] - now.value
    better = gain > 0
    lengths = np.abs(trials).max(axis=2)
    now.x = np.where(better[:, None], points[best], now.x)
    now.value = np.where(better, values[best], now.value)
    now.radius = np.where(better, np.minimum(1.5 * lengths[best], 8.0), lengths[:, 0] / 2) + 1e-12
    promised = np.abs(slope * trusted).sum(axis=1) / 2 + broken
    now.gain = np.where(better, gain, np.minimum(promised, now.gain / 10))


def _bent(objective: Objective, now: Climbers, velocity: Array, slope: Array, curvature: Array) -> Array:
    """Trial steps along a parabola that stays on a curved ridge (geodesic acceleration)."""
    k, near = now.x.shape[1], 0.2
    offsets = near * velocity[:, None, :] + stencil(k)[0][: 2 * k] * now.probes[:, None, :]
    values = objective(now.x[:, None, :] + offsets @ now.frame.transpose(0, 2, 1), now.label)
    surprise = (values[:, :k] - values[:, k:]) / (2 * now.probes) - (slope - near * curvature * velocity)
    # Only directions that are stiff beside the step's own are corrected, and they get their Newton step once.
    own = np.abs(slope * velocity).sum(axis=1, keepdims=True) / (velocity**2).sum(axis=1, keepdims=True)
    stiff = curvature > 5 * own
    bend = np.where(stiff, surprise / (near**2 * curvature), 0.0)
    bend = np.where(np.abs(bend) < 1e3, bend, 0.0)
    strides = np.where(stiff[:, None, :], np.minimum(2 * _STRIDES, 1.0), _STRIDES)
    return np.asarray(strides * velocity[:, None, :] + _STRIDES**2 * bend[:, None, :])


def climb(
    objective: Objective,
    climbers: Climbers,
    box: Array,
    steps: int,
    tolerance: float = 1e-9,
    *,
    bend: bool = True,
    derivatives: Expansion = expand,
) -> Climbers:
    """Advance the climbers, in place, until each gains less than the tolerance or the steps are used up."""
    for _ in range(steps):
        moving = np.flatnonzero((climbers.gain > tolerance) & (climbers.value > -np.inf))
        if not len(moving):
            break
        some = climbers if len(moving) == len(climbers) else climbers[moving]
        step(objective, some, box, bend, derivatives)
        if some is not climbers:
            climbers[moving] = some
    return climbers

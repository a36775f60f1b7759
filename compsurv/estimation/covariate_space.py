"""The likelihood with covariates, in coordinates that are blind to the covariates' units."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from compsurv.data import Lifetimes
from compsurv.distributions import Structure
from compsurv.distributions.logspace import log_between
from compsurv.estimation.likelihood import CHUNK, row_terms
from compsurv.estimation.newton import LONGEST_PROBE, PROBE, Climbers, Objective, expand, stencil
from compsurv.estimation.result import RATIOS, Matrices
from compsurv.estimation.sample import Group, Sample, informative, split
from compsurv.estimation.space import Space
from compsurv.plugin import Array

_LARGEST_EFFECT = 100.0  # of one standard deviation of a covariate, on a log or logit scale


class CovariateSpace:
    """The family's own coordinates, and then the coefficients of orthonormal combinations of the columns.

    Each row has a few predictors: one for each parameter, and one for a time or hazard ratio. Derivatives
    are taken in those, so their cost does not grow with the square of the number of covariates.
    """

    def __init__(
        self, structure: Structure, data: Lifetimes, matrices: Matrices, fixed: Mapping[str, float]
    ) -> None:
        self.structure, self.base = structure, Space(structure, Sample.of(data), fixed, tie_thresholds=False)
        self.k = len(self.base.names)
        self.predictors = [*self.base.names, *(target for target in matrices if target in RATIOS)]
        share = data.weights * informative(data)
        root = np.sqrt(share / share.sum())[:, None]
        self.whiten = {
            target: np.linalg.inv(np.linalg.qr(root * x, mode="r")) for target, x in matrices.items()
        }
        ends = np.cumsum([self.k, *(x.shape[1] for x in matrices.values())])
        self.slots = {target: np.arange(ends[i], ends[i + 1]) for i, target in enumerate(matrices)}
        self.box = np.hstack([self.base.box, np.outer([-1, 1], np.full(ends[-1] - self.k, _LARGEST_EFFECT))])
        self.groups = [
            (
                Group(g.kind, g.times / self.base.unit, g.weights / self.base.weight),
                self._columns(matrices, rows),
            )
            for g, rows in split(data)
        ]
        self.barrier = 0.0
        self._frames: dict[int, tuple[Array, Array]] = {}

    def _columns(self, matrices: Matrices, rows: Array) -> dict[str, Array]:
        return {
            target: np.ascontiguousarray((x[rows] @ self.whiten[target]).T) for target, x in matrices.items()
        }

    def thinned(self, most: int) -> list[tuple[Group, dict[str, Array]]]:
        """An even selection from each kind of row, weighted to stand for all of it."""
        if any(group.kind == "entered" for group, _ in self.groups):
            return self.groups  # an entry must stay with its exit
        thin = []
        for group, columns in self.groups:
            rows = np.argsort(group.times[0], kind="stable")
            rows = rows[np.unique(np.linspace(0, len(group) - 1, most).astype(int))]
            weights = group.weights[rows] * group.weights.sum() / group.weights[rows].sum()
            thin.append(
                (
                    Group(group.kind, group.times[:, rows], weights),
                    {t: z[:, rows] for t, z in columns.items()},
                )
            )
        return thin

    def _chunks(self, size: int) -> Iterator[tuple[Group, dict[str, Array]]]:
        step = max(1000, 2 * CHUNK // max(size, 1))
        for group, columns in self.groups:
            for start in range(0, len(group), step):
                rows = slice(start, start + step)
                yield group[rows], {target: z[:, rows] for target, z in columns.items()}

    def _predict(self, x: Array, columns: Matrices) -> list[Array]:
        """Each predictor, with a line for each point and a column for each row."""
        values = [x[:, [i]] if i < self.k else np.zeros((1, 1)) for i in range(len(self.predictors))]
        pairs = zip(self.predictors, values, strict=True)
        return [
            value + x[:, self.slots[name]] @ columns[name] if name in columns else value
            for name, value in pairs
        ]

    def _params(self, predictors: list[Array]) -> dict[str, Any]:
        ratios = zip(self.predictors[self.k :], predictors[self.k :], strict=True)
        return self.base.params_from(predictors[: self.k]) | {RATIOS[name]: np.exp(x) for name, x in ratios}

    def _terms(self, group: Group, predictors: list[Array]) -> Array:
        params = self._params(predictors)
        terms = row_terms(self.structure, group.kind, group.times[:, None], params) * group.weights
        return terms + self.barrier * np.log(self._room(group, params)) if self.barrier else terms

    def _room(self, group: Group, params: Mapping[str, Any]) -> Array:
        """How far each row is from being outside the support, between 0 and 1."""
        lower, upper = self.structure.support(params)
        below = (
            np.maximum(1 - lower / group.times[-1], 0) if group.kind not in ("survived", "entered") else 1.0
        )
        return np.asarray(
            below * (np.maximum(1 - group.times[0] / upper, 0) if group.kind != "before" else 1.0)
        )

    def least_room(self, x: Array) -> float:
        return float(
            min(self._room(g, self._params(self._predict(x[None], z))).min() for g, z in self.groups)
        )

    def values(self, x: Array, _: Array | None = None) -> Array:
        """The weighted log-likelihood at coordinates along the last axis; −inf where it cannot be computed."""
        flat = x.reshape(-1, x.shape[-1])
        total = np.zeros(len(flat))
        for group, columns in self._chunks(len(flat)):
            total += self._terms(group, self._predict(flat, columns)).sum(axis=1)
        return np.where(total < np.inf, total, -np.inf).reshape(x.shape[:-1])

    def derivatives(self, objective: Objective, now: Climbers) -> tuple[Array, Array]:
        if self.barrier:  # only probes that are scaled to the whole likelihood stay clear of the wall
            return expand(objective, now)
        gradients, informations = zip(*map(self._expand, now.x, now.label), strict=True)
        return np.array(gradients), np.array(informations)

    def _expand(self, x: Array, label: int) -> tuple[Array, Array]:
        m = len(self.predictors)
        frame, probes = self._frames.get(label, (np.eye(m), np.full(m, 3e-5)))
        offsets, to_gradient, to_hessian = stencil(m)
        moves, dual = np.vstack([np.zeros(m), offsets @ (frame * probes).T]), frame / probes
        to_slopes, to_curves = dual @ to_gradient.T, np.kron(dual, dual) @ to_hessian.T
        slots = [
            np.r_[[i][: i < self.k], self.slots.get(name, [])].astype(int)
            for i, name in enumerate(self.predictors)
        ]
        gradient, hessian, summed = np.zeros(len(x)), np.zeros((len(x), len(x))), np.zeros((m, m))
        for group, columns in self._chunks(len(moves)):
            predictors = self._predict(x[None], columns)
            terms = self._terms(group, [value + moves[:, [i]] for i, value in enumerate(predictors)])
            rise = terms[1:] - terms[0]
            slopes, curves = to_slopes @ rise, (to_curves @ rise).reshape(m, m, -1)
            summed += curves.sum(axis=2)
            design = [
                np.vstack(
                    [np.ones((int(i < self.k), len(group))), *([columns[name]] if name in columns else [])]
                )
                for i, name in enumerate(self.predictors)
            ]
            for i in range(m):
                gradient[slots[i]] += design[i] @ slopes[i]
                for j in range(m):
                    hessian[np.ix_(slots[i], slots[j])] += design[i] @ (design[j] * curves[i, j]).T
        if np.isfinite(summed).all():
            curvature, frame = np.linalg.eigh(summed)
            self._frames[label] = (
                frame,
                np.minimum(PROBE / np.sqrt(np.abs(curvature) + 1e-12), LONGEST_PROBE / 5),
            )
        else:
            self._frames[label] = frame, probes / 100
        return gradient, -hessian

    def on_spike(self, x: Array) -> bool:
        """Whether some failure's density is far above its mean over a small share of the failures' spread."""
        for group, columns in self.groups:
            if group.kind == "failed":
                params, t = self._params(self._predict(x[None], columns)), group.times[0]
                residual = np.log(t / params.get(RATIOS["time"], 1.0))
                gap = t * np.clip(0.05 * residual.std(), 1e-6, 0.1)
                law = self.structure.at(np.array([t - gap, t, t + gap])[:, None], params)
                log_mass = log_between(law.log_cdf[0], law.log_sf[0], law.log_cdf[2], law.log_sf[2])
                touches = self.barrier and self.least_room(x) < 1e-11
                return bool(touches or np.nanmax(law.log_pdf[1] + np.log(2 * gap) - log_mass) > np.log(4))
        return False

    def to_coefficients(self) -> Array:
        """The matrix from the coordinates after the family's own to the coefficients of the user's columns."""
        matrix = np.zeros((self.box.shape[1] - self.k,) * 2)
        for target, slot in self.slots.items():
            matrix[np.ix_(slot - self.k, slot - self.k)] = self.whiten[target]
        return matrix

    def user_free(self, x: Array) -> Array:
        return np.concatenate(
            [self.base.user_free(x[..., : self.k]), x[..., self.k :] @ self.to_coefficients().T], -1
        )

    def locate(self, params: Mapping[str, float], coefficients: Array | tuple[float, ...]) -> Array:
        return np.r_[
            self.base.locate(params), np.linalg.solve(self.to_coefficients(), np.asarray(coefficients))
        ]

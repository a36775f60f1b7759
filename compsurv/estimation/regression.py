"""The search with covariates.

The covariates' effects are nearly independent of the family, and the family is where the several modes are.
So the search alternates: climb in everything, divide the time ratios out of the data, and give those times
to the search without covariates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from compsurv.catalogue import Family
from compsurv.data import Lifetimes
from compsurv.distributions import Structure
from compsurv.distributions.logspace import quietly
from compsurv.estimation.covariate_space import CovariateSpace
from compsurv.estimation.diagnosis import examine, explain
from compsurv.estimation.likelihood import by_row
from compsurv.estimation.maximum import check_sample, maximise, neutral_value
from compsurv.estimation.newton import Climbers, climb
from compsurv.estimation.result import Estimate, Matrices, SearchFailed, Unbounded, effect_names, redundant
from compsurv.estimation.sample import Sample
from compsurv.estimation.search import Search, distinct
from compsurv.estimation.space import Space
from compsurv.estimation.starts import moderate
from compsurv.plugin import Array

_THIN = 1500  # rows of each kind on which the modes are compared
_BARRIERS = (
    0.1,
    1e-2,
    1e-3,
    1e-4,
    1e-5,
)  # weights of the log-barrier that keeps every row inside a threshold
LAST_BARRIER = _BARRIERS[-1]


class _Regression:
    def __init__(
        self, family: Family, data: Lifetimes, matrices: Matrices, fixed: Mapping[str, float]
    ) -> None:
        self.family, self.data, self.matrices, self.fixed = family, data, matrices, fixed
        self.space = CovariateSpace(family._structure, data, matrices, fixed)
        self.spike = False

    def climb(self, points: Sequence[Array], steps: int = 60, most: int = 3) -> Climbers:
        """The regular maxima that can be reached from the points, best first."""
        space = self.space
        small = sum(len(group) for group, _ in space.groups) * space.box.shape[1] < 30_000
        pool = Climbers.at(np.reshape(points, (-1, space.box.shape[1])), np.zeros(len(points)))
        for space.barrier in _BARRIERS if space.structure.thresholds else (0.0,):
            pool.restart(space.values(pool.x))
            for _ in range(steps // 5):
                climb(space.values, pool, space.box, 5, 1e-8, bend=small, derivatives=space.derivatives)
                sharp = np.array([space.on_spike(x) for x in pool.x], dtype=bool)
                self.spike |= bool(sharp.any())
                pool = distinct(pool[~sharp], most)
                pool.gain[pool.value + 40 * pool.gain < pool.value.max(initial=-np.inf)] = 0.0
                if not (pool.gain > 1e-8).any():
                    break
        return pool

    def starts(self, coefficients: Array, n_modes: int) -> list[Array]:
        """These coefficients, with the modes of the family on the times that they leave."""
        space, data = self.space, self.data
        if "time" in self.matrices:
            ratio = np.exp(self.matrices["time"] @ coefficients[space.slots["time"] - space.k])
            data = Lifetimes(data.lower / ratio, data.upper / ratio, data.entry / ratio, data.weights)
        plain = Space(space.structure, Sample.of(data), self.fixed)
        if not plain.names:
            return [space.locate(self.fixed, coefficients)]
        modes = distinct(Search(plain).explore(), n_modes).x
        points = np.vstack([modes, moderate(plain, modes[:1])]) if n_modes > 1 else modes
        if space.structure.thresholds:
            points = moderate(plain, points)
        return [space.locate(plain.user_params(x), coefficients) for x in points]

    def coefficients(self, x: Array) -> Array:
        return np.asarray(self.space.to_coefficients() @ x[self.space.k :])

    def explore(self) -> list[Array]:
        space, everything = self.space, self.space.groups
        if not space.structure.thresholds:
            space.groups = space.thinned(_THIN)
        none = np.zeros(space.box.shape[1] - space.k)
        simple = space.k <= 2 and space.structure == Structure(space.structure.baseline)
        pool = self.climb(self.starts(none, 1 if simple else 3), 60 if simple else 20)
        if not simple:
            again = self.starts(self.coefficients(pool.x[0]) if len(pool) else none, 4)
            pool = self.climb([*pool.x, *again])
        space.groups = everything
        return list(pool.x[pool.value > pool.value.max(initial=-np.inf) - 3.0][:2])


@quietly
def regress(
    family: Family,
    data: Lifetimes,
    matrices: Matrices,
    effects: Mapping[str, tuple[str, ...]],
    fixed: Mapping[str, float],
    starts: Sequence[tuple[Mapping[str, float], Sequence[float]]] = (),
    *,
    explore: bool = True,
) -> Estimate:
    """The best regular maximum. A start is the parameters and the coefficients."""
    if not effects:
        return maximise(family, Sample.of(data), fixed, [params for params, _ in starts], explore=explore)
    if spare := redundant(family, {*fixed, *effects}):
        step, neutral = neutral_value(family, spare)
        fit = regress(family, data, matrices, effects, {**fixed, spare: neutral}, starts, explore=explore)
        diagnosis = f"{spare} is redundant, so this family equals {step.smaller.name}."
        return replace(
            fit, fixed=fixed, status="boundary", diagnosis=diagnosis, undetermined=(*fit.undetermined, spare)
        )
    check_sample(Sample.of(data))
    search = _Regression(family, data, matrices, fixed)
    space = search.space
    points = [space.locate(params, tuple(coefficients)) for params, coefficients in starts]
    pool = search.climb(points + (search.explore() if explore else []), 40)
    if not len(pool) and search.spike:
        raise Unbounded(
            f"No maximum was found for {family.name}: the likelihood grows without bound as the density narrows "
            "to a spike on a few failures. Use a simpler family or fewer covariates."
        )
    if not len(pool):
        raise SearchFailed(f"The likelihood of {family.name} was zero or undefined at every start.")
    return _report(search, pool[[0]], effects)


def _report(search: _Regression, top: Climbers, effects: Mapping[str, tuple[str, ...]]) -> Estimate:
    space, base, k = search.space, search.space.base, search.space.k
    curvature = examine(space.values, top, space.box, space.derivatives)
    x, to_coefficients = top.x[0], space.to_coefficients()
    own = [name for name, loose in zip(base.names, curvature.undetermined[:k], strict=True) if loose]
    # A coefficient is loose if it takes a real share of a loose coordinate.
    shares = np.abs(to_coefficients) / np.linalg.norm(to_coefficients, axis=1, keepdims=True)
    loose = (shares[:, curvature.undetermined[k:]] > 0.05).any(axis=1)
    undetermined = (*own, *(name for name, flag in zip(effect_names(effects), loose, strict=True) if flag))
    diagnosis = explain(space.structure, base.params(x[:k]), base.limits(curvature.at_edge[:k]), undetermined)
    if thresholds := list(space.structure.thresholds.values()):
        diagnosis += (
            f" The support depends on {' and '.join(thresholds)}, so standard errors are a rough guide."
        )
    spread = np.vstack([base.jacobian(x[:k]) @ curvature.spread[:k], to_coefficients @ curvature.spread[k:]])
    on_wall = bool(thresholds) and space.least_room(x) < 1e-4
    if on_wall:
        undetermined, diagnosis = (
            (*base.names, *effect_names(effects)),
            diagnosis + " A threshold touches the data.",
        )
    estimate = Estimate(
        family=search.family,
        params={name: float(value) for name, value in base.user_params(x[:k]).items()},
        fixed=dict(search.fixed),
        log_likelihood=np.nan,
        n_units=base.sample.n_units,
        status="boundary" if undetermined else "converged",
        diagnosis=(
            diagnosis
            if undetermined
            else f"An interior maximum with positive-definite information.{diagnosis}"
        ).strip(),
        undetermined=undetermined,
        spread=spread / np.sqrt(base.weight),
        effects=dict(effects),
        coefficients=tuple(search.coefficients(x).tolist()),
    )
    rows = by_row(space.structure, search.data, estimate.law(rows=search.matrices).params)
    return replace(estimate, log_likelihood=float(rows @ search.data.weights))

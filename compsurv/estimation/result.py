"""What a fit finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from compsurv.catalogue import Family
from compsurv.distributions import Distribution
from compsurv.distributions.laws import Composed
from compsurv.plugin import Array


class Unbounded(ArithmeticError):
    """The likelihood has no maximum. The fitters raise it again as a lifelines ``ConvergenceError``."""


class SearchFailed(ArithmeticError):
    """The likelihood could not be computed anywhere that the search looked."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A maximum-likelihood fit, in the user's unit.

    ``spread`` has a row for each parameter, on its domain's unconstrained scale. Times its transpose it is
    the covariance within the directions that the data determine. ``rivals`` are lesser local maxima.
    """

    family: Family
    params: dict[str, float]
    fixed: Mapping[str, float]
    log_likelihood: float
    n_units: float
    status: Literal["converged", "boundary"]
    diagnosis: str
    undetermined: tuple[str, ...]
    spread: Array
    rivals: tuple[dict[str, float], ...] = field(default=(), repr=False)

    @property
    def n_params(self) -> int:
        """The parameters that were estimated, not counting a redundant one."""
        return len(self.params) - len(self.fixed) - bool(redundant(self.family, self.fixed))

    @property
    def free(self) -> Array:
        """The parameters on their unconstrained scales."""
        with np.errstate(divide="ignore"):
            return np.array([d.to_free(self.params[n]) for n, d in self.family._structure.domains.items()])

    def natural(self, free: Array) -> dict[str, Array]:
        """The parameters at unconstrained values along the last axis."""
        domains = self.family._structure.domains
        return {name: domain.from_free(free[..., i]) for i, (name, domain) in enumerate(domains.items())}

    def distribution(self, params: Mapping[str, Array] | None = None) -> Distribution:
        """The fitted law, or the family's law at other parameters."""
        values = self.params if params is None else params
        return Distribution(Composed(self.family._structure, {n: np.asarray(v) for n, v in values.items()}))


def redundant(family: Family, fixed: Mapping[str, float]) -> str | None:
    """The redundant parameter. It stops being so once it is fixed, or the time scale that absorbs it is."""
    structure = family._structure
    absorbing = {name for name, domain in structure.baseline.parameters.items() if domain.time_power}
    return None if ({structure.redundant} | absorbing) & set(fixed) else structure.redundant


def criteria(log_likelihood: float, n_params: int, n_units: float) -> dict[str, float]:
    """The information criteria. The sample size counts units, so grouping rows changes nothing."""
    deviance, room = -2 * log_likelihood, n_units - n_params - 1
    return {
        "AIC": deviance + 2 * n_params,
        "AICc": deviance + 2 * n_params * n_units / room if room > 0 else np.inf,
        "BIC": deviance + n_params * float(np.log(n_units)),
        "CAIC": deviance + n_params * float(np.log(n_units) + 1),
        "HQIC": deviance + 2 * n_params * float(np.log(np.log(n_units))) if n_units > 1 else np.nan,
    }

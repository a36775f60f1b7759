"""Laws with values: the few things that `Distribution` needs in order to derive everything else."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from compsurv.distributions.layers import FromHazards, Tails
from compsurv.distributions.structure import HAZARD_RATIO, TIME_RATIO, Structure
from compsurv.plugin import Array


class Law(ABC):
    """An array of laws that broadcasts against times."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the array."""

    @abstractmethod
    def at(self, t: Array) -> Tails:
        """The tails and the density at times strictly inside the support."""

    @abstractmethod
    def support(self) -> tuple[Array, Array]:
        """The ends of the support."""

    @abstractmethod
    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        """One law out of the array, after it is broadcast to ``shape``."""

    @abstractmethod
    def guess(self, log_odds: Array) -> Array:
        """Roughly the times at which log(F/S) has these values. It starts the root finder."""

    def log_hazard(self, t: Array) -> Array:
        return self.at(t).log_hazard

    def at_end(self) -> tuple[Array, Array]:
        """log F and log S at the upper end of the support. S is positive there if some never fail."""
        return np.zeros(()), np.full((), -np.inf)


def pick(value: Array, index: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """One element of an array that is broadcast to ``shape``."""
    return np.asarray(np.broadcast_to(value, shape)[index])


@dataclass(frozen=True, eq=False)
class Composed(Law):
    """A family with values for its parameters."""

    structure: Structure
    params: dict[str, Array]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(value.shape for value in self.params.values()))

    def __str__(self) -> str:
        values = (
            f"{name}={value:.6g}" if value.ndim == 0 else f"{name}=<array of shape {value.shape}>"
            for name, value in self.params.items()
        )
        return f"{self.structure.name}({', '.join(values)})"

    def at(self, t: Array) -> Tails:
        return self.structure.at(t, self.params)

    def support(self) -> tuple[Array, Array]:
        lower, upper = self.structure.support(self.params)
        return np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        return type(self)(self.structure, {name: pick(v, index, shape) for name, v in self.params.items()})

    def guess(self, log_odds: Array) -> Array:
        baseline, ratio = self.structure.baseline, self.params.get(TIME_RATIO, 1.0)
        if baseline.inverse is not None:
            log_cumulative = np.where(log_odds < -40, log_odds, np.log(np.logaddexp(0, log_odds)))
            return ratio * baseline.inverse(log_cumulative, **self.structure.own(self.params))
        times = [self.params[name] for name, domain in baseline.parameters.items() if domain.time_power == 1]
        return np.asarray(ratio * (np.min(np.broadcast_arrays(*times), axis=0) if times else 1.0))

    def log_hazard(self, t: Array) -> Array:
        # Far out, log f − log S cancels. By then every layer is linear in S and leaves the hazard alone.
        base = self.structure.base(t, self.params)
        law = self.structure.layered(base, self.params)
        if self.structure.has_cure:
            return law.log_hazard
        order = self.structure.forms.order if self.structure.side == "min" else 1
        multiple = np.log(order * self.params.get(HAZARD_RATIO, 1.0))
        return np.where(base.log_sf < -1000, base.log_hazard + multiple, law.log_hazard)

    def at_end(self) -> tuple[Array, Array]:
        if not self.structure.has_cure:
            return super().at_end()
        end = self.structure.layered(FromHazards(np.full((), np.inf), np.zeros(())), self.params)
        return end.log_cdf, end.log_sf

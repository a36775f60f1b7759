"""The quantiles and survival that stand beside a fit in a table."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from compsurv.comparison.numerals import quantile_name
from compsurv.distributions import Distribution


@dataclass(frozen=True)
class Figures:
    """The shares and the times, by the names of their columns. B10 and the median are always among them."""

    shares: dict[str, float]
    times: dict[str, float]

    @classmethod
    def of(cls, quantiles: ArrayLike, times: ArrayLike) -> Self:
        shares, ages = (np.ravel(values).astype(float).tolist() for values in (quantiles, times))
        if wrong := [share for share in shares if not 0 < share < 1]:
            raise ValueError(
                f"A quantile is a share between 0 and 1, and 0.1 gives B10. It cannot be {wrong[0]:g}."
            )
        if wrong := [age for age in ages if not 0 < age < np.inf]:
            raise ValueError(f"Survival is given at finite times above 0, not at {wrong[0]:g}.")
        named = {quantile_name(share): share for share in (0.1, 0.5, *shares)}
        return cls(named, {f"survival_at_{age:.10g}": age for age in ages})

    @property
    def names(self) -> list[str]:
        return [*self.shares, *self.times]

    def under(self, life: Distribution) -> dict[str, float]:
        values = [
            *life.ppf([*self.shares.values()]),
            *(life.sf([*self.times.values()]) if self.times else ()),
        ]
        return dict(zip(self.names, map(float, values), strict=True))

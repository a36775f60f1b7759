"""What an engineer asks of a fit: B10, the median, the mean and survival, with intervals."""

import math
from dataclasses import dataclass
from typing import Any

from compsurv.cli.mistakes import Refusal
from compsurv.cli.options import Intervals
from compsurv.cli.output import records


@dataclass(frozen=True)
class Questions:
    times: list[float] | None
    quantiles: list[float] | None
    alpha: float
    intervals: Intervals | None

    def __post_init__(self) -> None:
        if not all(0 < share < 1 for share in self.quantiles or ()):
            raise Refusal("--quantile is a share between 0 and 1: 0.1 gives B10.")
        if not all(0 <= time < math.inf for time in self.times or ()):
            raise Refusal("--survival-at is a finite time, 0 or more.")
        if not 0 < self.alpha < 1:
            raise Refusal("--alpha lies between 0 and 1: 0.05 gives 95% intervals.")

    def method(self, model: Any) -> str:
        return str(self.intervals or ("wald" if model._design else "profile"))

    def level(self, model: Any) -> str:
        return f"{100 * (1 - self.alpha):.10g}% {self.method(model).replace('wald', 'Wald')} intervals"

    def answer(self, model: Any, at: Any = None, **bootstrap: Any) -> list[dict[str, Any]]:
        """A row for each quantity. ``at`` is one row of covariates."""
        shares = list(dict.fromkeys([0.1, 0.5, *(self.quantiles or ())]))
        asked: list[tuple[list[str], tuple[Any, ...]]] = [
            (["median" if p == 0.5 else f"B{100 * p:.10g}" for p in shares], ("ppf", shares)),
            (["mean"], ("mean",)),
        ]
        if model.family._structure.has_cure:
            asked.append((["cure fraction"], ("cure_fraction",)))
        if self.times:
            asked.append(([f"survival at {time:.10g}" for time in self.times], ("sf", self.times)))
        rows = []
        for names, question in asked:
            table = model.estimate(*question, at=at, method=self.method(model), alpha=self.alpha, **bootstrap)
            rows += [{"quantity": name} | row for name, row in zip(names, records(table), strict=True)]
        return rows

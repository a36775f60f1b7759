"""One of lifelines' own fitted models, behind the few of our methods that the plots need."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from compsurv.data import Lifetimes
from compsurv.data.lifetimes import as_lifetimes
from compsurv.distributions.logspace import quietly
from compsurv.plugin import Array


class Foreign:
    """Only lifelines' public names are used."""

    def __init__(self, model: Any) -> None:
        if not hasattr(model, "cumulative_hazard_at_times"):
            raise TypeError(f"{type(model).__name__} cannot be drawn here. Use its own plot methods.")
        self._model = model

    @cached_property
    def data(self) -> Lifetimes:
        from lifelines.utils import CensoringType

        model = self._model
        if CensoringType.is_interval_censoring(model):
            return Lifetimes(model.lower_bound, model.upper_bound, model.entry, model.weights)
        side: Any = "left" if CensoringType.is_left_censoring(model) else "right"
        return as_lifetimes(model.durations, model.event_observed, model.entry, model.weights, side)

    @quietly
    def _at(self, function: str, t: ArrayLike, at_birth: float) -> Array:
        times = np.asarray(t, dtype=float)
        values = getattr(self._model, f"{function}_at_times")(times.ravel()).to_numpy()
        return np.where(times > 0, values.reshape(times.shape), at_birth)

    def cumulative_hazard(self, t: ArrayLike) -> Array:
        return self._at("cumulative_hazard", t, 0.0)

    def hazard(self, t: ArrayLike) -> Array:
        return self._at("hazard", t, np.nan)

    @quietly
    def sf(self, t: ArrayLike) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    @quietly
    def cdf(self, t: ArrayLike) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    @quietly
    def pdf(self, t: ArrayLike) -> Array:
        return np.asarray(self.hazard(t) * self.sf(t))

    @quietly
    def ppf(self, p: ArrayLike) -> Array:
        """Read off a fine grid, out to 1e±17 times the data. lifelines' ``percentile`` stops early."""
        log_t = np.log(np.max(self._model.timeline)) + 0.1 * np.sinh(np.linspace(-6.7, 6.7, 8001))
        cumulative = np.fmax.accumulate(np.fmax(self.cumulative_hazard(np.exp(log_t)), 1e-300))
        target = np.log(-np.log1p(-np.asarray(p, dtype=float)))
        heights = np.log(cumulative.clip(max=1e300))
        return np.asarray(np.exp(np.interp(target, heights, log_t, -np.inf, np.inf)))

    @quietly
    def estimate(self, quantity: str, t: Array) -> pd.DataFrame:
        """lifelines' Wald band of sf or either hazard, moved to a scale on which it stays in range."""
        function, model = "cumulative_hazard" if quantity == "sf" else quantity, copy.copy(self._model)
        model.timeline = t
        ends = getattr(model, f"confidence_interval_{function}_").to_numpy()
        value, half = getattr(self, function)(t), np.abs(ends[:, 1] - ends[:, 0]) / 2
        band = np.where(value == 0, 0.0, value * np.exp(np.outer([-1, 1], half / value)))
        return pd.DataFrame((np.exp(-band[::-1]) if quantity == "sf" else band).T, columns=["lower", "upper"])

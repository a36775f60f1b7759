"""One of lifelines' own fitted models, behind the few of our methods that plots and reports need."""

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

    @cached_property
    def _grid(self) -> Array:
        """Times around the data's, close together near them and out to 1e±17 times theirs."""
        times = np.r_[self.data.lower, self.data.upper]
        centre = np.median(times[np.isfinite(times) & (times > 0)])
        return np.asarray(centre * np.exp(0.1 * np.sinh(np.linspace(-6.7, 6.7, 4001))))

    @quietly
    def _first(self, cumulative: Array, p: ArrayLike) -> Array:
        """When a cumulative hazard on the grid first reaches the share p. lifelines' percentile gives up early."""
        height = np.log(np.fmax.accumulate(np.fmax(cumulative, 1e-300)).clip(max=1e300))
        target = np.log(-np.log1p(-np.asarray(p, dtype=float)))
        return np.exp(np.interp(target, height, np.log(self._grid), left=-np.inf, right=np.inf))

    def ppf(self, p: ArrayLike) -> Array:
        return self._first(self.cumulative_hazard(self._grid), p)

    def mean(self) -> float:
        area = np.nan_to_num(self.sf(self._grid)) * self._grid
        return np.inf if area[-1] > 1e-6 * area.max() else float(np.trapezoid(area, np.log(self._grid)))

    @quietly
    def _band(self, function: str, t: Array) -> Array:
        """lifelines' Wald band, moved to the log scale so that it stays positive."""
        model = copy.copy(self._model)
        model.timeline = t
        ends = getattr(model, f"confidence_interval_{function}_").to_numpy()
        value, half = getattr(self, function)(t), np.abs(ends[:, 1] - ends[:, 0]) / 2
        return np.where(value == 0, 0.0, value * np.exp(np.outer([-1, 1], half / value)))

    @quietly
    def estimate(self, quantity: str, at: ArrayLike = ()) -> pd.DataFrame:
        """Like our fitters' method, with Wald intervals. The mean and the density have none."""
        x = np.atleast_1d(np.asarray(at, dtype=float))
        value = np.atleast_1d(self.mean() if quantity == "mean" else getattr(self, quantity)(x))
        if quantity == "ppf":
            lower, upper = (self._first(h, x) for h in self._band("cumulative_hazard", self._grid)[::-1])
        elif quantity == "sf":
            upper, lower = np.exp(-self._band("cumulative_hazard", x))
        elif quantity in ("hazard", "cumulative_hazard"):
            lower, upper = self._band(quantity, x)
        else:
            lower = upper = np.full(len(value), np.nan)
        return pd.DataFrame({"estimate": value, "lower": lower, "upper": upper})

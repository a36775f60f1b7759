"""What the covariates of a regression do. The regression fitter's plot methods draw with these."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from compsurv.plots.canvas import GUIDE, axes, finish, finite, labelled, literal


def partial_effects(
    curves: pd.DataFrame, baseline: pd.DataFrame | None, ylabel: str, ax: Axes | None, kwargs: dict[str, Any]
) -> Axes:
    """A line for each column of ``curves``, whose index is the time, and a dotted one for the baseline."""
    ax = axes(ax)
    for name, curve in curves.items():
        ax.plot(curves.index, finite(curve.to_numpy()), **labelled(kwargs, name))
    if baseline is not None:
        ax.plot(baseline.index, finite(baseline.to_numpy()[:, 0]), color="k", linestyle=":", label="baseline")
    return finish(ax, "time", ylabel)


def coefficients(table: pd.DataFrame, ax: Axes | None, kwargs: dict[str, Any]) -> Axes:
    """A forest plot of the columns estimate, lower and upper, indexed by parameter and covariate."""
    if table.empty:
        raise ValueError("There are no coefficients to draw. Check columns= and parameter= against summary.")
    ax = axes(ax)
    estimate, lower, upper = table[["estimate", "lower", "upper"]].to_numpy(float).T
    rows, targets = np.arange(len(table))[::-1], table.index.get_level_values(0).unique()
    style: dict[str, Any] = {"fmt": "s", "markerfacecolor": "white", "elinewidth": 1.25, "capsize": 3}
    if not {"c", "color"} & set(kwargs):
        style["color"] = "k"
    ax.errorbar(estimate, rows, xerr=finite(np.array([estimate - lower, upper - estimate])), **style | kwargs)
    ax.axvline(0, **GUIDE)
    for row, value in zip(rows, np.where(np.isfinite(upper - lower), np.nan, estimate), strict=True):
        if not np.isnan(value):  # a bare marker would look like a very precise one
            ax.annotate("not determined", (value, row), (0, 7), textcoords="offset points", ha="center")
    names = [name if len(targets) == 1 else f"{target}: {name}" for target, name in table.index]
    ax.set_yticks(rows, [literal(name, 36) for name in names])
    ax.set_ylim(-0.6, len(table) - 0.4)
    ratio = len(targets) == 1 and targets[0] in ("time", "hazard")
    level = f" ({100 * (1 - table.attrs['alpha']):g}% CI)" if "alpha" in table.attrs else ""
    return finish(ax, (f"log {targets[0]} ratio" if ratio else "coefficient") + level, "")

"""Checking the arguments that all fitters take."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from compsurv.catalogue import Family
from compsurv.data.columns import DataError, numbers
from compsurv.estimation.maximum import maximise
from compsurv.estimation.sample import Sample
from compsurv.plugin import Array

Start: TypeAlias = Mapping[str, float] | ArrayLike | None


def single_values(family: Family, values: Mapping[str, float] | None) -> dict[str, float]:
    """Checked values for some of a family's parameters."""
    checked = family._checked(values or {})
    if arrays := [name for name, value in checked.items() if value.size != 1]:
        raise ValueError(f"{arrays[0]} must be one number.")
    return {name: value.item() for name, value in checked.items()}


def check_alpha(alpha: float) -> float:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha is the chance of a miss, such as 0.05 for 95%. It cannot be {alpha}.")
    return alpha


def checked_timeline(timeline: ArrayLike | None) -> Array | None:
    if timeline is None:
        return None
    times = numbers(timeline, "timeline")
    if not len(times) or not np.isfinite(times).all():
        raise DataError("The timeline must be one or more finite times.")
    return np.sort(times)


def starts_from(
    point: Start, family: Family, fixed: dict[str, float], sample: Sample
) -> list[dict[str, float]]:
    """The start that an ``initial_point`` asks for. What it leaves out is fitted with the rest held."""
    if point is None:
        return []
    names = family.parameter_names
    if isinstance(point, Mapping) or (isinstance(point, pd.Series) and point.index.dtype == object):
        named = dict(point)
    else:
        values = np.ravel(point).tolist()
        order = names if len(values) == len(names) else [name for name in names if name not in fixed]
        if len(values) != len(order):
            raise ValueError(f"initial_point needs a value for each of {', '.join(names)}, or their names.")
        named = dict(zip(order, values, strict=True))
    given = single_values(family, named) | fixed
    return [given if len(given) == len(names) else maximise(family, sample, given).params]

"""The baselines, series and named models that ship with compsurv. They are a plugin like any other."""

from compsurv.plugin import Baseline, NamedModel, Series, hookimpl
from compsurv_builtin import classical, growing_hazards, models, series, thresholds, weibull_sums


@hookimpl
def compsurv_baselines() -> list[Baseline]:
    return [*weibull_sums.BASELINES, *growing_hazards.BASELINES, *classical.BASELINES, *thresholds.BASELINES]


@hookimpl
def compsurv_series() -> list[Series]:
    return series.SERIES


@hookimpl
def compsurv_models() -> list[NamedModel]:
    return models.MODELS

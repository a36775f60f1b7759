"""A lifetime and its latent count as scipy.stats distributions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from compsurv.distributions.laws import Composed
from compsurv.distributions.layers import Maximum, Mirror
from compsurv.distributions.logspace import log1mexp, quietly
from compsurv.distributions.moments import Moments
from compsurv.distributions.series_forms import SeriesForms
from compsurv.distributions.structure import HAZARD_RATIO, Structure
from compsurv.plugin import Array


def continuous(life: Moments) -> Any:
    """A frozen ``rv_continuous`` whose every method is ours."""
    methods: dict[str, Any] = {
        f"_{name}": staticmethod(getattr(life, name))
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "entropy", "rvs")
    }
    methods["_munp"] = staticmethod(life.moment)
    methods["_stats"] = lambda self: (life.mean(), life.var(), life.skewness(), life.kurtosis())
    lower, upper = life.support()
    return type("Lifetime", (stats.rv_continuous,), methods)(a=lower, b=upper, shapes="", name="lifetime")()


def _log_prior(forms: SeriesForms, theta: Array) -> Callable[[Array], Array]:
    """log P(N = n) for n ≥ 1."""
    log_total, coefficient = forms.log_generating_function(theta), forms.series.log_coefficient
    if coefficient is not None:
        return lambda n: coefficient(n) + n * np.log(theta) - log_total
    # The probabilities are the Fourier coefficients of C on the circle of radius θ.
    for size in 2 ** np.arange(6, 23, 2):
        circle = theta * np.exp(2j * np.pi * np.arange(size) / size)
        table = np.fft.fft(forms.series.generating_function(circle)).real / size / np.exp(log_total)
        if np.abs(table[size // 2 :]).max() < 1e-15 and table.max() > 0:
            table = np.append(np.where(table > 1e-15, table, 0.0), 0.0)
            return lambda n: np.log(table[np.minimum(n, len(table) - 1).astype(int)])
    raise ValueError(
        f"The count is too spread out to derive. Give the series {forms.series.name} a log_coefficient."
    )


@quietly
def latent_count(law: Composed, t: float | None, censored: bool) -> Any:
    """A frozen ``rv_discrete``. A unit that never fails has a count of 0."""
    structure, params = law.structure, law.params
    if structure.series is None or structure.outer_exponent or HAZARD_RATIO in params:
        raise ValueError(f"{structure.name} has no latent count: that needs a series and no outer exponent.")
    forms, theta = structure.forms, params["theta"]
    log_prior, (log_failing, log_cured) = _log_prior(forms, theta), law.at_end()
    whole = (np.ones(()), np.zeros(()), theta)
    mean, variance = np.exp(log_failing + forms.log_slope(*whole)), None
    if t is None:
        variance = mean * forms.latent_count(*whole) - mean**2
        return _discrete(lambda n: log_failing + log_prior(n), log_cured, mean, variance)
    time = np.asarray(float(t))
    if not law.support()[0] < time < law.support()[1]:
        raise ValueError(f"The time {t} lies outside the support.")
    one = Structure(structure.baseline, structure.inner_exponent).at(time, params)
    one = one if structure.side == "max" else Mirror(one)
    at = Maximum(one, forms, theta).at
    if not censored:
        log_slope = forms.log_slope(*at)
        return _discrete(
            lambda n: log_prior(n) + np.log(n) + (n - 1) * one.log_cdf - log_slope,
            -np.inf,
            forms.latent_count(*at),
        )
    log_sf = law.at(time).log_sf
    share = log_failing - log_sf
    if structure.side == "max":
        mean = np.exp(share + forms.log_slope(*whole)) - np.exp(share + one.log_cdf + forms.log_slope(*at))
        return _discrete(
            lambda n: share + log_prior(n) + log1mexp(-n * one.log_cdf), log_cured - log_sf, mean
        )
    mean = np.exp(share + one.log_cdf + forms.log_slope(*at))
    return _discrete(lambda n: share + log_prior(n) + n * one.log_cdf, log_cured - log_sf, mean)


def _discrete(log_pmf: Callable[[Array], Array], log_zero: Any, mean: Any, variance: Any = None) -> Any:
    methods = {
        "_pmf": quietly(lambda self, n: np.exp(np.where(n == 0, log_zero, log_pmf(np.maximum(n, 1))))),
        "_stats": lambda self: (mean, variance, None, None),
    }
    return type("LatentCount", (stats.rv_discrete,), methods)(
        a=int(log_zero == -np.inf), shapes="", name="N"
    )()

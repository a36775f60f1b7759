"""The law of the latent count N, as a scipy.stats distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from compsurv.distributions.laws import Composed
from compsurv.distributions.layers import Exponent, Maximum, Mirror
from compsurv.distributions.logspace import quietly
from compsurv.distributions.scipy_adapters import discrete
from compsurv.distributions.series_forms import SeriesForms
from compsurv.distributions.structure import HAZARD_RATIO, Structure
from compsurv.plugin import Array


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
    if t is None:
        mean = np.exp(log_failing + forms.log_slope(*whole))
        return discrete(lambda n: log_failing + log_prior(n), log_cured, mean)
    time = np.asarray(float(t))
    if not law.support()[0] < time < law.support()[1]:
        raise ValueError(f"The time {t} lies outside the support.")
    one = Structure(structure.baseline, structure.inner_exponent).at(time, params)
    one = one if structure.side == "max" else Mirror(one)
    at = Maximum(one, forms, theta).at
    if not censored:
        # Above its floor, G is that of `at`. Below, only the smallest count is left either way.
        log_slope, log_u = forms.log_slope(*at), np.log(at[0])
        return discrete(
            lambda n: log_prior(n) + np.log(n) + (n - 1) * log_u - log_slope,
            -np.inf,
            forms.latent_count(*at),
        )
    log_sf = law.at(time).log_sf
    share = log_failing - log_sf
    if structure.side == "max":
        # The closed form of this mean cancels in the tail, so it is summed.
        return discrete(lambda n: share + log_prior(n) + Exponent(one, n).log_sf, log_cured - log_sf, None)
    mean = np.exp(share + one.log_cdf + forms.log_slope(*at))
    return discrete(lambda n: share + log_prior(n) + n * one.log_cdf, log_cured - log_sf, mean)

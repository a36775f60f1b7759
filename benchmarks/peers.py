"""Compound families as a careful user would write them for lifelines, and samples to fit them to."""

import autograd.numpy as anp
import numpy as np
from lifelines.fitters import ParametricUnivariateFitter

import compsurv

HAZARDS = {
    "exponential": lambda t, scale: t / scale,
    "weibull": lambda t, scale, shape: (t / scale) ** shape,
    "gompertz": lambda t, scale, weight: weight * anp.expm1(t / scale),
    "loglogistic": lambda t, scale, shape: anp.log1p((t / scale) ** shape),
}
SERIES = {"poisson": anp.expm1, "geometric": lambda x: x / (1 - x), "logarithmic": lambda x: -anp.log1p(-x)}
EWP = "exponentiated-weibull-poisson-max"
TRUTHS = {
    "weibull-geometric-min": (2, 2, 0.7),
    "weibull-geometric-max": (1, 1.5, 0.7),
    "weibull-poisson-min": (2, 2, 2),
    "weibull-poisson-max": (1, 1.5, 2),
    "weibull-logarithmic-min": (2, 2, 0.8),
    "gompertz-poisson-max": (1, 0.5, 2),
    "loglogistic-poisson-min": (2, 3, 2),
    "exponentiated-exponential-geometric-max": (1, 2, 0.7),
    EWP: (1, 1.5, 2, 2),
    "exponentiated-weibull-poisson-min": (2, 1.5, 2, 2),
    "exponentiated-weibull-geometric-max": (1, 1.5, 2, 0.7),
    "exponentiated-weibull-geometric-min": (2, 1.5, 2, 0.7),
    "exponentiated-weibull-logarithmic-max": (1, 1.5, 2, 0.8),
    "exponentiated-gompertz-geometric-min": (1, 0.5, 2, 0.7),
}


def subclass(name: str) -> type[ParametricUnivariateFitter]:
    """The family's cumulative hazard in autograd, which is all that lifelines asks for."""
    baseline, series, side = name.removeprefix("exponentiated-").split("-")
    hazard, generating, exponent = HAZARDS[baseline], SERIES[series], name.startswith("exponentiated-")
    names = compsurv.family(name).parameter_names

    class Subclass(ParametricUnivariateFitter):
        _fitted_parameter_names = [f"{parameter}_" for parameter in names]  # noqa: RUF012
        _bounds = [(0, None)] * (len(names) - 1) + [(0, None if series == "poisson" else 1)]

        def _cumulative_hazard(self, params, times):
            theta, own = params[-1], [params[i] for i in range(len(names) - 1 - exponent)]
            cdf = -anp.expm1(-hazard(times, *own))
            cdf = cdf ** params[-2] if exponent else cdf
            if side == "min":
                return -anp.log(generating(theta * (1 - cdf)) / generating(theta))
            return -anp.log1p(-generating(theta * cdf) / generating(theta))

    return Subclass


def censored(name: str, params: tuple[float, ...], n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Durations and events. A fifth of the units have a censoring time, which about half of them reach."""
    life, random = compsurv.family(name)(*params), np.random.default_rng(seed)
    times, ends = life.rvs(n, random), np.where(random.random(n) < 0.2, life.rvs(n, random), np.inf)
    return np.minimum(times, ends), times < ends

"""The layers. Each maps a distribution at some times to a new one, and computes only what is asked of it.

Every layer keeps the logarithm of each tail exact to its last digits, also where the tail underflows or is
close to 1. Nothing forms 1 − F.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from compsurv.distributions.logspace import LOG_HALF, from_smaller, log1mexp
from compsurv.distributions.series_forms import SeriesForms
from compsurv.plugin import Array

# `cdf` and `sf` stop at 1e-60. They feed only the series' ratios, which are constant by then.
_FLOOR = 1e-60
_LOG_FLOOR = float(np.log(_FLOOR))
T = TypeVar("T")


class lazy(Generic[T]):
    """``functools.cached_property`` without the lock, which costs as much as a NumPy call in Python 3.11."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.name = compute, compute.__name__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        value = instance.__dict__[self.name] = self.compute(instance)
        return value


class Tails:
    """A distribution's tails and density at some times."""

    def __init__(self, log_cdf: Array, log_sf: Array, log_pdf: Array) -> None:
        self.__dict__.update(log_cdf=log_cdf, log_sf=log_sf, log_pdf=log_pdf)

    @lazy
    def log_cdf(self) -> Array:
        raise NotImplementedError

    @lazy
    def log_sf(self) -> Array:
        raise NotImplementedError

    @lazy
    def log_pdf(self) -> Array:
        raise NotImplementedError

    @lazy
    def log_hazard(self) -> Array:
        return self.log_pdf - self.log_sf

    @lazy
    def cdf(self) -> Array:
        return np.exp(np.maximum(self.log_cdf, _LOG_FLOOR))

    @lazy
    def sf(self) -> Array:
        return np.exp(np.maximum(self.log_sf, _LOG_FLOOR))


class FromHazards(Tails):
    """A baseline, from log H and log h."""

    def __init__(self, log_cumulative: Array, log_hazard: Array) -> None:
        self.log_cumulative = log_cumulative
        self.__dict__.update(log_sf=-np.exp(log_cumulative), log_hazard=log_hazard)

    @lazy
    def log_cdf(self) -> Array:
        # F = H where H is tiny, which keeps log F after H has underflowed.
        return log1mexp(np.maximum(-self.log_sf, _FLOOR)) + np.minimum(self.log_cumulative - _LOG_FLOOR, 0)

    @lazy
    def log_pdf(self) -> Array:
        return self.log_hazard + self.log_sf

    @lazy
    def cdf(self) -> Array:
        return -np.expm1(np.minimum(self.log_sf, -_FLOOR))


class Mirror(Tails):
    """The same law with F and S exchanged. It turns `max` into `min`, and F^δ into S^δ."""

    def __init__(self, inner: Tails) -> None:
        self.inner = inner

    @lazy
    def log_cdf(self) -> Array:
        return self.inner.log_sf

    @lazy
    def log_sf(self) -> Array:
        return self.inner.log_cdf

    @lazy
    def log_pdf(self) -> Array:
        return self.inner.log_pdf

    @lazy
    def cdf(self) -> Array:
        return self.inner.sf

    @lazy
    def sf(self) -> Array:
        return self.inner.cdf


class Exponent(Tails):
    """F = G^power."""

    def __init__(self, inner: Tails, power: Array) -> None:
        self.inner, self.power = inner, power

    @lazy
    def log_cdf(self) -> Array:
        return self.power * self.inner.log_cdf

    @lazy
    def log_sf(self) -> Array:
        far = self.inner.log_sf < -600
        return np.where(far, self.inner.log_sf + np.log(self.power), log1mexp(-self.log_cdf))

    @lazy
    def log_pdf(self) -> Array:
        result: Array = self.inner.log_pdf + np.log(self.power) + (self.power - 1) * self.inner.log_cdf
        return result

    @lazy
    def sf(self) -> Array:
        return -np.expm1(np.minimum(self.log_cdf, -_FLOOR))


class Maximum(Tails):
    """F = C(θG)/C(θ): the largest of N lifetimes."""

    def __init__(self, inner: Tails, forms: SeriesForms, theta: Array) -> None:
        self.inner, self.forms = inner, forms
        self.at = (inner.cdf, inner.sf, theta)

    @lazy
    def _lower(self) -> Array:
        return self._below_floor(self.inner.log_cdf + self.forms.log_lower_ratio(*self.at))

    @lazy
    def _upper(self) -> Array:
        return self.inner.log_sf + self.forms.log_upper_ratio(*self.at)

    def _below_floor(self, value: Array) -> Array:
        """A series that starts at x^m has ratios that go on falling as G^(m − 1)."""
        if self.forms.order == 1:
            return value
        result: Array = value + (self.forms.order - 1) * np.minimum(self.inner.log_cdf - _LOG_FLOOR, 0)
        return result

    @lazy
    def log_cdf(self) -> Array:
        return from_smaller(self._lower, self._upper)

    @lazy
    def log_sf(self) -> Array:
        return from_smaller(self._upper, self._lower)

    @lazy
    def log_pdf(self) -> Array:
        return self._below_floor(self.inner.log_pdf + self.forms.log_slope(*self.at))


class Cured(Tails):
    """S = π + (1 − π)(1 − G), from the logarithms of π and 1 − π."""

    def __init__(self, inner: Tails, log_cured: Array, log_failing: Array) -> None:
        self.inner, self.log_cured, self.log_failing = inner, log_cured, log_failing

    @lazy
    def log_cdf(self) -> Array:
        return self.log_failing + self.inner.log_cdf

    @lazy
    def log_sf(self) -> Array:
        late = np.logaddexp(self.log_cured, self.log_failing + self.inner.log_sf)
        return np.where(self.log_cdf < LOG_HALF, np.log1p(-np.exp(self.log_cdf)), late)

    @lazy
    def log_pdf(self) -> Array:
        return self.log_failing + self.inner.log_pdf

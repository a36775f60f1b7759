"""Laws made from other laws."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from compsurv.distributions.functions import Functions
from compsurv.distributions.laws import Law, pick
from compsurv.distributions.layers import FromHazards, Tails
from compsurv.distributions.logspace import LOG_HALF, from_smaller, gauss_legendre, log1mexp
from compsurv.plugin import Array


@dataclass(frozen=True, eq=False)
class _Derived(Law):
    parent: Law

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parent.shape

    def support(self) -> tuple[Array, Array]:
        return self.parent.support()

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        return replace(self, parent=self.parent.element(index, shape))

    def guess(self, log_odds: Array) -> Array:
        return self.parent.guess(log_odds)


@dataclass(frozen=True, eq=False)
class OrderStatistic(_Derived):
    """The r-th failure among n units."""

    r: int
    n: int

    def __str__(self) -> str:
        return f"failure {self.r} of {self.n} under {self.parent}"

    def _tails(self, log_cdf: Array, log_sf: Array) -> tuple[Array, Array]:
        lower = _log_at_least(self.r, self.n, log_cdf, log_sf)
        upper = _log_at_least(self.n - self.r + 1, self.n, log_sf, log_cdf)
        return from_smaller(lower, upper), from_smaller(upper, lower)

    def at(self, t: Array) -> Tails:
        one, before, after = self.parent.at(t), self.r - 1, self.n - self.r
        log_pdf = one.log_pdf - special.betaln(before + 1, after + 1)
        log_pdf = log_pdf + (before and before * one.log_cdf) + (after and after * one.log_sf)
        return Tails(*self._tails(one.log_cdf, one.log_sf), log_pdf)

    def log_hazard(self, t: Array) -> Array:
        far = self.parent.at(t).log_sf < -1000
        return np.where(far, self.parent.log_hazard(t) + np.log(self.n - self.r + 1), self.at(t).log_hazard)

    def at_end(self) -> tuple[Array, Array]:
        return self._tails(*self.parent.at_end())

    def guess(self, log_odds: Array) -> Array:
        return self.parent.guess(np.log(self.r / (self.n - self.r + 1)) + 0 * log_odds)


def _log_at_least(r: int, n: int, log_p: Array, log_q: Array) -> Array:
    """log P(a binomial(n, p) count is r or more). Where that underflows, its first terms give it."""
    log_p, log_q = np.broadcast_arrays(log_p, log_q)
    small, large = special.betainc(r, n - r + 1, np.exp(log_p)), special.betaincc(n - r + 1, r, np.exp(log_q))
    value = np.asarray(np.log(np.where(log_p < LOG_HALF, small, large)))
    if (far := value < -600).any():
        j = np.arange(r, min(n, r + 400))[:, None]
        series = 1 + np.cumprod((n - j) / (j + 1) * np.exp(log_p[far] - log_q[far]), axis=0).sum(axis=0)
        first = r * log_p[far] + (n - r) * log_q[far] - np.log(r) - special.betaln(r, n - r + 1)
        value[far] = first + np.log(series)
    return value


@dataclass(frozen=True, eq=False)
class Residual(_Derived):
    """The life that remains to a unit which has reached an age."""

    age: Array

    def __str__(self) -> str:
        return f"life after age {self.age} under {self.parent}"

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.parent.shape, self.age.shape)

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        return type(self)(self.parent.element(index, shape), pick(self.age, index, shape))

    def support(self) -> tuple[Array, Array]:
        lower, upper = self.parent.support()
        return np.asarray(np.maximum(lower - self.age, 0.0)), np.asarray(upper - self.age)

    def at(self, t: Array) -> Tails:
        spent = -Functions(self.parent).logsf(self.age)
        tails = self.parent.at(self.age + t)
        gained = -tails.log_sf - spent
        log_gained = np.where(
            spent == 0, np.where(gained < 1e-30, tails.log_cdf, np.log(gained)), np.log(gained)
        )
        # Soon after the age the difference cancels, so integrate the hazard over the short stretch.
        lower, upper = self.parent.support()
        soon = (gained < 1e-3 * spent) & (t < 0.02 * np.minimum(self.age - lower, upper - self.age))
        if soon.any():
            nodes, weights = gauss_legendre(4)
            stretch = self.age + nodes.reshape(-1, *[1] * soon.ndim) * np.where(soon, t, 0.0)
            log_hazards = np.broadcast_to(self.parent.log_hazard(stretch), (4, *soon.shape))
            mean = np.log(np.tensordot(weights, np.exp(log_hazards - log_hazards[0]), 1)) + log_hazards[0]
            log_gained = np.where(soon, np.log(t) + mean, log_gained)
        return FromHazards(log_gained, self.log_hazard(t))

    def log_hazard(self, t: Array) -> Array:
        return self.parent.log_hazard(self.age + t)

    def at_end(self) -> tuple[Array, Array]:
        log_cured = self.parent.at_end()[1]
        if np.all(log_cured == -np.inf):
            return super().at_end()
        log_cured = np.minimum(log_cured - Functions(self.parent).logsf(self.age), 0.0)
        return log1mexp(-log_cured), log_cured

    def guess(self, log_odds: Array) -> Array:
        at_constant_hazard = np.logaddexp(0, log_odds) * np.exp(-self.parent.log_hazard(self.age))
        return np.fmin(at_constant_hazard, np.abs(self.parent.guess(log_odds)) + np.abs(self.age))


class Uncured(_Derived):
    """The law of those who do fail, for when it is not simply a family with fewer layers."""

    def __str__(self) -> str:
        return f"those who fail under {self.parent}"

    def at(self, t: Array) -> Tails:
        tails, log_failing = self.parent.at(t), self.parent.at_end()[0]
        log_cdf = np.minimum(tails.log_cdf - log_failing, 0.0)
        return Tails(log_cdf, log1mexp(-log_cdf), tails.log_pdf - log_failing)

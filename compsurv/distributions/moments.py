"""Moments, transforms and entropies, each from its definition."""

from collections.abc import Callable
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compsurv.distributions.fourier import characteristic_function
from compsurv.distributions.functions import Functions, Values
from compsurv.distributions.logspace import log1mexp, quietly
from compsurv.distributions.quadrature import Integrator, signed_log
from compsurv.distributions.turning_points import mode
from compsurv.plugin import Array


def raw_moment(law: Integrator, r: float) -> Any:
    if law.log_cured > -np.inf and r >= 0:
        return np.inf if r else 1.0
    if r <= -1 and law.lower < 0 < law.upper:  # a pole inside the support
        return np.inf if r % 2 == 0 else np.nan
    return law.expect(lambda at: signed_log(at.t, r))


def mean(law: Integrator) -> Any:
    return raw_moment(law, 1.0)


def _central(law: Integrator, r: float) -> Any:
    if not r.is_integer() or r < 0:
        raise ValueError(f"The order of a central moment or cumulant is a whole number, not {r:g}.")
    # Measured from the centre, the mean of a narrow law keeps the digits that its spread needs.
    offset = np.inf if law.log_cured > -np.inf else law.expect(lambda at: signed_log(at.t - law.centre))
    if not np.isfinite(offset):
        return {0: 1.0, 2: np.inf}.get(int(r), np.nan)
    return 0.0 if r == 1 else law.expect(lambda at: signed_log(at.t - law.centre - offset, r))


def _cumulant(law: Integrator, r: float) -> Any:
    highest = _central(law, r)
    if r <= 1:
        return mean(law) if r else 0.0
    central = [*(_central(law, float(n)) for n in range(int(r))), highest]
    cumulants = [0.0, 0.0]
    for n in range(2, len(central)):
        cumulants.append(
            central[n] - sum(comb(n - 1, m - 1) * cumulants[m] * central[n - m] for m in range(2, n - 1))
        )
    return cumulants[-1]


def _mgf(law: Integrator, s: float) -> Any:
    # Far out, s·t and log f cancel to noise, so the limit of the hazard decides whether the integral exists.
    if s > 0 and (law.log_cured > -np.inf or s >= Functions(law.law).hazard(np.inf) * (1 - law.law.noise)):
        return np.inf
    return 1.0 if s == 0 else law.expect(lambda at: (s * at.t, 1.0))


def _cf(law: Integrator, s: float) -> Any:
    if s == 0 or law.log_cured > -np.inf:
        return 1.0 if s == 0 else np.nan
    return 0.0 if np.isinf(s) else characteristic_function(law)(s)


def _signed_expm1(x: Array) -> tuple[Array, Array]:
    return np.maximum(x, 0) + log1mexp(np.abs(x)), np.sign(x)


def _entropy(law: Integrator, order: float) -> Any:
    if not order > 0:
        raise ValueError(f"The order of a Rényi entropy is positive, not {order:g}.")
    if law.log_cured > -np.inf:
        return np.nan
    if order == 1:
        return law.expect(lambda at: signed_log(-at.tails.log_pdf))
    if order == np.inf:
        return -Functions(law.law).logpdf(mode(law))
    if abs(order - 1) < 1e-3:  # the integral is near 1, so its logarithm needs the difference from 1
        excess = law.expect(lambda at: _signed_expm1((order - 1) * at.tails.log_pdf))
        return np.log1p(excess) / (1 - order)
    value, shift = law.scaled(lambda at: ((order - 1) * at.tails.log_pdf, 1.0))
    return (np.log(value) + shift) / (1 - order)


def _weighted(law: Integrator, s: float, r: float) -> Any:
    if law.log_cured > -np.inf and s > 0:
        return np.inf
    return law.expect(lambda at: (signed_log(at.t, s)[0] + r * at.tails.log_cdf, signed_log(at.t, s)[1]))


class Moments(Functions):
    """The part of `Distribution` that integrates over the whole law. What does not exist is inf or NaN."""

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(self._law)

    @quietly
    def _each(self, compute: Callable[..., Any], *args: ArrayLike, dtype: type = float) -> Values:
        """Apply a function of one law and some numbers to every element of the broadcast arrays."""
        arrays = [np.asarray(arg, dtype=float) for arg in args]
        shape = np.broadcast_shapes(self._law.shape, *(array.shape for array in arrays))
        result: Any = np.full(shape, np.nan, dtype=dtype)
        for index in np.ndindex(shape):
            values = [float(np.broadcast_to(array, shape)[index]) for array in arrays]
            if not np.isnan(values).any():
                law = Integrator(self._law.element(index, shape)) if self._law.shape else self._integrator
                result[index] = compute(law, *values)
        return result[()]

    def mean(self) -> Values:
        """E[T]."""
        return self._each(mean)

    def var(self) -> Values:
        """The variance."""
        return self.central_moment(2)

    def std(self) -> Values:
        """The standard deviation."""
        return np.sqrt(self.var())

    @quietly
    def skewness(self) -> Values:
        """The third central moment over the standard deviation cubed."""
        return self.central_moment(3) / self.var() ** 1.5

    @quietly
    def kurtosis(self) -> Values:
        """The excess kurtosis, which is 0 for a normal law."""
        return self.central_moment(4) / self.var() ** 2 - 3

    def moment(self, r: ArrayLike) -> Values:
        """E[T^r], for any real r."""
        return self._each(raw_moment, r)

    def central_moment(self, r: ArrayLike) -> Values:
        """E[(T − mean)^r]."""
        return self._each(_central, r)

    def cumulant(self, r: ArrayLike) -> Values:
        """The r-th cumulant."""
        return self._each(_cumulant, r)

    def mgf(self, s: ArrayLike) -> Values:
        """E[exp(sT)]."""
        return self._each(_mgf, s)

    def cf(self, s: ArrayLike) -> Values:
        """E[exp(isT)]."""
        return self._each(_cf, s, dtype=complex)

    def incomplete_moment(self, t: ArrayLike, r: ArrayLike = 1) -> Values:
        """The integral of x^r·f(x) up to t."""
        return self._each(lambda law, end, n: law.expect(lambda at: signed_log(at.t, n), upper=end), t, r)

    def probability_weighted_moment(self, s: ArrayLike, r: ArrayLike) -> Values:
        """E[T^s·F(T)^r]."""
        return self._each(_weighted, s, r)

    def entropy(self) -> Values:
        """Shannon's entropy, E[−log f(T)]."""
        return self._each(_entropy, 1)

    def renyi_entropy(self, order: ArrayLike) -> Values:
        """log(∫f^order)/(1 − order)."""
        return self._each(_entropy, order)

"""The unconstrained coordinates in which a family is fitted to a sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from compsurv.distributions.structure import Params, Structure
from compsurv.estimation.likelihood import log_likelihood
from compsurv.estimation.sample import Sample
from compsurv.plugin import UNIT_INTERVAL, Array, Domain


class Space:
    """Maps coordinates to parameters, for times divided by a typical time.

    A threshold's coordinate measures its distance from the data, so that every point has them in its support.
    """

    def __init__(self, structure: Structure, sample: Sample, fixed: Mapping[str, float]) -> None:
        self.structure, self.fixed = structure, dict(fixed)
        self.unit = 1.0 if structure.baseline.depends_on_unit else sample.typical
        self.sample = sample.in_unit(self.unit)
        # The search's tolerances suit up to 1000 failures. It divides the log-likelihood by this to stay there.
        self.weight = sample.n_failures / float(np.clip(sample.n_failures, 1, 1000))
        self.domains = {
            name: self._domain(domain) for name, domain in structure.domains.items() if name not in fixed
        }
        self.names = list(self.domains)
        self.box = np.array([d.to_free(d.limits) for d in self.domains.values()]).reshape(-1, 2).T

    def _domain(self, domain: Domain) -> Domain:
        first, last = self.sample.first_failure, self.sample.last_alive
        if domain.threshold == "lower":
            start, limits = np.multiply((0.1, 0.98), first), np.multiply(UNIT_INTERVAL.limits, first)
            return replace(domain, upper=first, start=tuple(start), limits=tuple(limits))
        if domain.threshold == "upper":
            last = last or first
            start, limits = np.multiply((1.02, 5.0), last), np.multiply((1 + 1e-11, 1e9), last)
            return replace(domain, lower=last, start=tuple(start), limits=tuple(limits))
        if self.structure.baseline.depends_on_unit and not callable(domain.time_power):
            start = np.clip(np.multiply(domain.start, self.sample.typical**domain.time_power), *domain.limits)
            return replace(domain, start=tuple(start)) if start[0] < start[1] else domain
        return domain

    def params(self, x: Array) -> dict[str, Any]:
        """The parameters, in the search's unit, at coordinates along the last axis."""
        params = {name: domain.from_free(x[..., i]) for i, (name, domain) in enumerate(self.domains.items())}
        if self.fixed:
            held = self.structure.rescaled(params | self.fixed, 1 / self.unit)
            params |= {name: np.asarray(held[name]) for name in self.fixed}
        return params

    def user_params(self, x: Array) -> dict[str, Any]:
        """All parameters in the user's unit and the family's order."""
        params = self.structure.rescaled(self.params(x), self.unit) | self.fixed
        return {name: params[name] for name in self.structure.domains}

    def locate(self, params: Params) -> Array:
        """The coordinates, kept within the box, of parameters in the user's unit."""
        scaled = self.structure.rescaled({**params, **self.fixed}, 1 / self.unit)
        return np.array([self.coordinate(name, scaled[name]) for name in self.names])

    def coordinate(self, name: str, value: float) -> float:
        domain = self.domains[name]
        return float(domain.to_free(np.clip(value, *domain.limits)))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of the user's parameters, on their own unconstrained scales, by the coordinates."""
        moved = self.user_params(x + 1e-4 * np.array([np.eye(len(x)), -np.eye(len(x))]))
        domains = self.structure.domains
        slopes = np.zeros((len(domains), len(x)))
        for row, (name, domain) in enumerate(domains.items()):
            if domain.time_power and name in self.names:
                slopes[row] = np.subtract(*domain.to_free(moved[name])) / 2e-4
            elif name in self.names:
                slopes[row, self.names.index(name)] = 1.0
        return slopes

    def values(self, x: Array, sample: Sample | None = None) -> Array:
        """The weighted log-likelihood at coordinates along the last axis; −inf where it cannot be computed."""
        flat = np.asfortranarray(x.reshape(-1, x.shape[-1]))
        total = log_likelihood(self.structure, sample or self.sample, self.params(flat), len(flat))
        return np.where(total < np.inf, total / self.weight, -np.inf).reshape(x.shape[:-1])

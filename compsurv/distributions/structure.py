"""A baseline and the layers on top of it: a family's mathematics, with no name lookup and no values."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from compsurv.distributions.axis import support_of
from compsurv.distributions.derived_hazards import log_hazards
from compsurv.distributions.layers import Cured, Exponent, FromHazards, Maximum, Mirror, Tails
from compsurv.distributions.series_forms import SeriesForms, forms_of
from compsurv.plugin import POSITIVE, UNIT_INTERVAL, Array, Baseline, Domain, Series

Params: TypeAlias = Mapping[str, Any]
Side: TypeAlias = Literal["min", "max", "promotion"]

# Two entries that regression adds to a row's parameters. No plugin's parameter can have these names.
TIME_RATIO, HAZARD_RATIO = "time ratio", "hazard ratio"
# A smaller exponent would magnify the rounding of log G until it showed in the likelihood.
_EXPONENT = replace(POSITIVE, start=(0.1, 20.0), limits=(1e-6, 1e40))
_CURE = replace(UNIT_INTERVAL, start=(0.02, 0.8))


@dataclass(frozen=True)
class Structure:
    """The parts of a family, in the order in which they apply."""

    baseline: Baseline
    inner_exponent: bool = False
    series: Series | None = None
    side: Side | None = None
    outer_exponent: bool = False
    cure: bool = False

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Structure, tuple(getattr(self, part.name) for part in fields(self))

    @cached_property
    def name(self) -> str:
        parts = [
            self.inner_exponent and "exponentiated",
            self.baseline.name,
            self.series and f"{self.series.name}-{self.side}",
            self.outer_exponent and "exponentiated",
            self.cure and "cure",
        ]
        return "-".join(part for part in parts if part)

    @cached_property
    def domains(self) -> dict[str, Domain]:
        domains = dict(self.baseline.parameters)
        if self.inner_exponent:
            domains["delta"] = _EXPONENT
        if self.series:
            theta, most = self.series.theta, self.forms.largest_theta
            if most < theta.limits[1]:
                most *= 0.9
                start = (min(theta.start[0], most / 10), min(theta.start[1], most / 2))
                theta = replace(theta, start=start, limits=(theta.limits[0], most))
            domains["theta"] = theta
        if self.outer_exponent:
            domains["omega"] = _EXPONENT
        if self.cure:
            domains["cure"] = _CURE
        return domains

    @cached_property
    def thresholds(self) -> dict[str, str]:
        """The parameter at each end of the support that has one."""
        return {
            domain.threshold: name for name, domain in self.baseline.parameters.items() if domain.threshold
        }

    @cached_property
    def forms(self) -> SeriesForms:
        assert self.series is not None
        return forms_of(self.series)

    @property
    def has_cure(self) -> bool:
        return self.cure or self.side == "promotion"

    @cached_property
    def on_half_line(self) -> bool:
        """Whether the support is (0, inf) whatever the parameters."""
        return self.baseline.support is None and not self.thresholds

    @cached_property
    def redundant(self) -> str | None:
        """The parameter, if any, that the baseline's own parameters can stand in for."""
        if self.inner_exponent:
            return "delta" if "exponent" in self.baseline.absorbs else None
        absorbed = self.series and self.series.name in self.baseline.absorbs and self.side != "promotion"
        return "theta" if absorbed else None

    def own(self, params: Params) -> dict[str, Any]:
        """The baseline's share of the parameters."""
        return {name: params[name] for name in self.baseline.parameters}

    def support(self, params: Params) -> tuple[Any, Any]:
        lower, upper = support_of(self.baseline, self.own(params))
        ratio = params.get(TIME_RATIO, 1.0)
        return lower * ratio, upper * ratio

    def rescaled(self, params: Params, factor: float) -> dict[str, Any]:
        """The parameters of the same law after all times are multiplied by ``factor``."""
        scaled = dict(params)
        for name, domain in self.baseline.parameters.items():
            if domain.time_power and name in params:
                power = (
                    domain.time_power(**self.own(params))
                    if callable(domain.time_power)
                    else domain.time_power
                )
                scaled[name] = params[name] * np.power(factor, power)
        return scaled

    def base(self, t: Array, params: Params) -> FromHazards:
        """The baseline at the times, which may lie outside its support."""
        ratio = params.get(TIME_RATIO)
        log_cumulative, log_hazard = log_hazards(
            self.baseline, t if ratio is None else t / ratio, self.own(params)
        )
        if not self.on_half_line:
            lower, upper = self.support(params)
            log_cumulative = np.where(t <= lower, -np.inf, np.where(t >= upper, np.inf, log_cumulative))
            log_hazard = np.where((t < lower) | (t >= upper), -np.inf, log_hazard)
        return FromHazards(log_cumulative, log_hazard if ratio is None else log_hazard - np.log(ratio))

    def layered(self, law: Tails, params: Params) -> Tails:
        """Apply the layers to the baseline's tails."""
        if self.inner_exponent:
            law = Exponent(law, params["delta"])
        if self.side == "max":
            law = Maximum(law, self.forms, params["theta"])
        elif self.side:
            law = Mirror(Maximum(Mirror(law), self.forms, params["theta"]))
        if self.side == "promotion":
            law = Cured(law, *self.no_count(params["theta"]))
        if self.outer_exponent:
            law = Exponent(law, params["omega"])
        if self.cure:
            law = Cured(law, np.log(params["cure"]), np.log1p(-params["cure"]))
        if HAZARD_RATIO in params:
            law = Mirror(Exponent(Mirror(law), params[HAZARD_RATIO]))
        return law

    def at(self, t: Array, params: Params) -> Tails:
        """The family at finite times, which must be positive on the half-line. Everything broadcasts."""
        return self.layered(self.base(t, params), params)

    def no_count(self, theta: Array) -> tuple[Array, Array]:
        """log P(N = 0) and log P(N > 0) on the promotion side."""
        assert self.series is not None
        log_odds = self.forms.log_generating_function(theta) - np.log(self.series.a0 or np.nan)
        return -np.logaddexp(0, log_odds), -np.logaddexp(0, -log_odds)

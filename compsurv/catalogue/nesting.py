"""Which families a family contains."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from compsurv.catalogue.registry import registry
from compsurv.distributions.structure import Params, Structure
from compsurv.plugin import Baseline


@dataclass(frozen=True)
class Restriction:
    """One step from a family down to a smaller one. See `Submodel` for ``at`` and ``embed``."""

    larger: Structure
    smaller: Structure
    at: Mapping[str, float | str]
    embed: Callable[[Params], Mapping[str, Any]] | None = None

    @property
    def edges(self) -> dict[str, float]:
        """The restricted values that are ends of their domains."""
        domains = self.larger.domains
        return {
            name: float(value)
            for name, value in self.at.items()
            if value in (domains[name].lower, domains[name].upper)
        }

    @property
    def n_vanishing(self) -> int:
        """How many parameters lose their meaning under the restriction."""
        return len(self.larger.domains) - len(self.smaller.domains) - len(self.at)

    def lift(self, params: Params) -> dict[str, float]:
        """The larger family's parameters for the smaller family's law, with a far value for a limit."""
        domains = self.larger.domains
        lifted = {name: domain.start[1] for name, domain in domains.items()}
        lifted |= {name: value for name, value in params.items() if name in domains}
        lifted |= {name: value for name, value in self.at.items() if not isinstance(value, str)}
        lifted |= {name: domains[name].limits[end == domains[name].upper] for name, end in self.edges.items()}
        return lifted | dict(self.embed(params) if self.embed else {})


def restrictions(larger: Structure) -> Iterator[Restriction]:
    """The families one step below."""
    step = partial(Restriction, larger)
    if larger.series and larger.side != "promotion" and larger.forms.order == 1:
        exponent = larger.inner_exponent or larger.outer_exponent
        plain = Structure(larger.baseline, inner_exponent=exponent, cure=larger.cure)
        if not larger.outer_exponent:
            yield step(plain, {"theta": 0.0})
        elif not larger.inner_exponent:
            yield step(plain, {"theta": 0.0}, lambda params: {"omega": params["delta"]})
    if larger.inner_exponent:
        yield step(replace(larger, inner_exponent=False), {"delta": 1.0})
    if larger.outer_exponent:
        yield step(replace(larger, outer_exponent=False), {"omega": 1.0})
    if larger.cure:
        yield step(replace(larger, cure=False), {"cure": 0.0})
    for submodel in larger.baseline.submodels:
        baseline = registry().laws.get(submodel.name)
        if isinstance(baseline, Baseline):
            smaller = replace(larger, baseline=baseline)
            yield step(smaller, submodel.at, submodel.embed and partial(_embed, smaller, submodel.embed))


def _embed(smaller: Structure, embed: Callable[..., Mapping[str, Any]], params: Params) -> Mapping[str, Any]:
    return embed(**smaller.own(params))


def descents(larger: Structure, path: tuple[Restriction, ...] = ()) -> Iterator[tuple[Restriction, ...]]:
    """Every chain of steps down from a family."""
    for step in restrictions(larger):
        if all(step.smaller != earlier.larger for earlier in path):
            yield (*path, step)
            yield from descents(step.smaller, (*path, step))


def lift(path: tuple[Restriction, ...], params: Params) -> dict[str, float]:
    """Lift parameters from the end of a chain to its top."""
    for step in reversed(path):
        params = step.lift(params)
    return dict(params)

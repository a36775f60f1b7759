"""A ranking in plain sentences."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from compsurv.comparison.averaging import typical_law
from compsurv.comparison.scoring import CLOSE, Row, close_to_best, recommended
from compsurv.distributions import Distribution
from compsurv.estimation.diagnosis import listing
from compsurv.estimation.sample import Sample

if TYPE_CHECKING:
    from compsurv.comparison.ranking import Ranking

_NAMED = 3  # rivals that are given by name
_FEW_FAILURES = 15


def nothing_ranked(rows: Mapping[str, Row], criterion: str) -> str:
    name, first = next(iter(rows.items()))
    if first["status"] in ("converged", "boundary"):
        return f"No family has a finite {criterion} on so few units. Rank by BIC, or collect more data."
    return f"No family could be fitted. The reason for {name} is: {first['note']}"


def summary(ranking: "Ranking") -> str:
    if (choice := recommended(ranking._rows)) is None:
        return nothing_ranked(ranking._rows, ranking.criterion)
    return " ".join([*_choice(ranking, choice), *_spread(ranking, choice), *_cautions(ranking, choice)])


def _counted(n: float, noun: str) -> str:
    return f"{n:,.10g} {noun if n == 1 else 'families' if noun == 'family' else noun + 's'}"


def _time(value: float) -> str:
    if np.isinf(value):
        return "never"
    return f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.3g}".removesuffix(".")


def _rivals(ranking: "Ranking", choice: str) -> list[str]:
    """The families that the data cannot tell from the choice, or failing those, the next best."""
    close = [name for name in close_to_best(ranking._rows) if name != choice]
    return close or [name for name in ranking if name != choice][:1]


def _choice(ranking: "Ranking", choice: str) -> Iterator[str]:
    rows, criterion, rivals = ranking._rows, ranking.criterion, _rivals(ranking, choice)
    use = f"Use {choice} ({_counted(rows[choice]['n_params'], 'parameter')})."
    if not rivals:
        yield f"{use} It is the only family that was fitted."
        return
    if rows[choice]["delta"] == 0:
        yield f"{use} It has the best {criterion} of {_counted(len(ranking), 'family')}."
    else:
        yield f"{use} Of {len(ranking)} families, it is the simplest within {CLOSE:g} of the best {criterion}."
    if (behind := rows[rivals[0]]["delta"]) > CLOSE:
        yield f"No other comes within {CLOSE:g}: the next is {rivals[0]}, {behind:.1f} behind."
    else:
        more = [f"{len(rivals) - _NAMED} others"] if len(rivals) > _NAMED + 1 else rivals[_NAMED:]
        yield f"The data cannot tell it from {listing([*rivals[:_NAMED], *more])}."


def _spread(ranking: "Ranking", choice: str) -> Iterator[str]:
    laws = [
        typical_law(ranking._estimate(name), ranking._design) for name in [choice, *_rivals(ranking, choice)]
    ]
    opening = "At typical covariates, B10" if ranking._design else "B10"
    yield f"{opening}, the time by which 10% fail, is {_quantiles(laws, 0.1)}."
    sample = ranking._problem.sample
    last = max(sample.last_alive, sample.failure_times[0][-1])
    surviving, cured = float(laws[0].sf(last)), float(laws[0].cure_fraction())
    beyond = f"Beyond the last observation, {_time(last)},"
    if cured > surviving / 2:
        shares = [float(law.cure_fraction()) for law in laws]
        others = f" ({min(shares):.1%} to {max(shares):.1%} across these families)" * (len(laws) > 1)
        yield f"{beyond} it says that {cured:.1%} never fail{others}."
    elif left := [share for share in (0.5, *10.0 ** -np.arange(1, 8)) if share < 0.7 * surviving]:
        yield f"{beyond} the time by which {100 - 100 * left[0]:.8g}% fail is {_quantiles(laws, 1 - left[0])}."
    else:
        yield f"{beyond} it leaves no survivors."


def _quantiles(laws: list[Distribution], share: float) -> str:
    values = [float(law.ppf(share)) for law in laws]
    low, high = _time(min(values)), _time(max(values))
    if len(laws) == 1:
        return low
    if low == high:
        return f"{low} under {'both' if len(laws) == 2 else 'all of them'}"
    if len(laws) == 2:
        return f"{_time(values[0])} ({_time(values[1])} under the other)"
    return f"{_time(values[0])} ({low} to {high} across these families)"


def _cautions(ranking: "Ranking", choice: str) -> Iterator[str]:
    sample = ranking._problem.sample
    if note := ranking._rows[choice]["note"]:
        yield f"Take care with {choice}: {note[0].lower()}{note[1:]}"
    if sample.n_failures < _FEW_FAILURES:
        yield f"With only {_counted(sample.n_failures, 'failure')}, the data say little about the family."
    if levels_off(sample) and not any(ranking._estimate(name).family._structure.has_cure for name in ranking):
        yield "The data level off, as if some units never fail: add the cure families (cure=True, or --cure)."
    if unfitted := len(ranking._rows) - len(ranking):
        yield f"{_counted(unfitted, 'family')} could not be fitted, and the table says why."


def levels_off(sample: Sample) -> bool:
    """Whether units that lived into the second half of follow-up failed at under a fifth of the earlier rate."""
    half, (times, weights) = sample.last_alive / 2, sample.failure_times
    exits = [(times, weights), *((group.times[0], group.weights) for group in sample.only("survived"))]
    exits += [(group.times[0], -group.weights) for group in sample.only("entered")]
    early = sum(w @ np.minimum(t, half) for t, w in exits)
    late = sum(w @ np.maximum(t - half, 0) for t, w in exits)
    survivors = sum(group.weights[group.times[0] > half].sum() for group in sample.only("survived"))
    if survivors < 5 or early <= 0:
        return False
    expected = weights[times <= half].sum() / early * late
    return bool(expected >= 5 and weights[times > half].sum() < expected / 5)

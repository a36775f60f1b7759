"""What a reader must know before relying on the figures."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from compsurv.comparison import Ranking
from compsurv.comparison.numerals import counted, number, percent, quantile_name, rounded
from compsurv.estimation.diagnosis import listing
from compsurv.plots.canvas import plain_number
from compsurv.plots.subject import Subject
from compsurv.report.lives import mean_is_outside, outside

_KOLMOGOROV = 1.358  # the 95% point of the largest excursion of a Brownian bridge
_VISIBLE = 0.05  # of the share that failed; a huge sample shows up smaller gaps, which matter to no one
_CREDIBLE = 0.05  # a weight in the ranking
_APART = 1.25  # a ratio of B10s that would change a decision


def of_choice(ranking: Ranking) -> Iterator[str]:
    credible = {*ranking._close(), *ranking.table.index[ranking.table["weight"] >= _CREDIBLE]}
    b10 = np.array([ranking._fitter(name).distribution_.ppf(0.1) for name in credible])
    if b10.max() > _APART * b10.min():
        yield (
            f"The {len(b10)} most credible families put B10 anywhere from {number(b10.min())} to "
            f"{number(b10.max())}. The averaged interval allows for that, and one family's does not."
        )


def of_fit(model: Any, times: Iterable[float], shares: Iterable[float] = (0.1, 0.5)) -> Iterator[str]:
    """``times`` and ``shares`` are those at which the reader is given survival and quantiles."""
    subject, law = Subject.of(model), model.distribution_
    curve = subject.needs_data("A report")
    origin, last = span = curve.origin, curve.last
    yield from _misfit(subject.pooled)
    beyond = [quantile_name(share, "the median") for share in shares if outside(law.ppf(share), span)]
    beyond += ["the mean"] * mean_is_outside(law, span)
    if ages := [plain_number(time) for time in times if outside(time, span)]:
        beyond.append(f"survival at {listing(ages)}")
    if beyond:
        yield (
            f"The data cover ages {rounded(origin)} to {rounded(last)}. "
            f"Outside them only the family's shape speaks, so take care with {listing(beyond)}."
        )
    if (unborn := law.cdf(0)) > 0.001:
        yield f"This family allows negative times, and the fit gives them to {percent(unborn)} of the units."
    if origin:
        yield (
            f"No unit was seen before the age of {rounded(origin)}. All figures count from birth, so they "
            "take the failures before that age from the model. The data's own curve starts from the few "
            "units that entered first, so an early failure can shift all of it."
        )
    if (odd := model.data_.weights % 1 != 0).any():
        yield (
            f"The weights of {counted(odd.sum(), 'row')} are not whole numbers. They are taken as counts of "
            "units, so the intervals are not right for sampling weights."
        )


def _misfit(subject: Subject) -> Iterator[str]:
    """Whether the fit leaves Hall and Wellner's (1980) 95% band. A right family, once fitted, rarely does."""
    curve, data = subject.needs_data("A report"), subject.data
    assert data is not None
    if data.entry.any() or (curve.start < curve.end).any():
        return
    order, units = np.argsort(data.lower), data.weights.sum()
    at_risk = units - np.r_[0, np.cumsum(data.weights[order])][np.searchsorted(data.lower[order], curve.end)]
    # Greenwood's sum just before each step, as the last step may leave no survivor to divide by.
    variance = np.r_[0, np.cumsum((curve.before[:-1] / curve.after[:-1] - 1) / at_risk[:-1])]
    width = _KOLMOGOROV * curve.before * (1 + units * variance) / np.sqrt(units)
    # A curve that passes through a step fits it, however many rounded times are tied there.
    fitted = subject.life.sf(curve.end)
    seen = np.clip(fitted, curve.after, curve.before)
    excess = np.abs(fitted - seen) - np.maximum(width, _VISIBLE * (1 - curve.after[-1]))
    if excess[worst := int(excess.argmax())] > 0:
        yield (
            f"The family fits poorly. At the {subject.time} {number(curve.end[worst])} it has "
            f"{percent(fitted[worst])} surviving, and the data have {percent(seen[worst])}: more than chance "
            "explains. Try more candidates, or look for mixed populations or failure modes."
        )

"""What a reader must know before relying on the figures."""

from collections.abc import Iterator

import numpy as np

from compsurv.comparison import words
from compsurv.estimation.diagnosis import listing
from compsurv.plots.canvas import plain_number
from compsurv.report.lives import Lives
from compsurv.report.numerals import counted, number

_APART = 1.25  # a ratio of B10s that would change a decision


def cautions(lives: Lives) -> Iterator[str]:
    ranking, (origin, last) = lives.ranking, lives.span
    yield from words._cautions(ranking, lives.name)
    beyond = [life.name.replace("M", "the m") for life in lives.headline if life.extrapolated]
    if times := [life.name for life in lives.survival if life.extrapolated]:
        beyond.append(f"survival at {listing(times)}")
    if beyond:
        yield (
            f"The data cover ages {plain_number(float(f'{origin:.4g}'))} to {plain_number(float(f'{last:.4g}'))}. "
            f"Outside them only the family's shape speaks, so take care with {listing(beyond)}."
        )
    b10 = np.array([ranking._fitter(name).distribution_.ppf(0.1) for name in ranking._close()])
    if b10.max() > _APART * b10.min():
        yield (
            f"The {len(b10)} families that fit about equally well put B10 anywhere from {number(b10.min())} to "
            f"{number(b10.max())}. The averaged interval allows for that, and one family's does not."
        )
    if origin:
        yield (
            f"No unit was seen before the age of {number(origin)}. All figures count from birth, so they take "
            "the failures before that age from the model."
        )
    if (odd := ranking.data.weights % 1 != 0).any():
        yield (
            f"The weights of {counted(odd.sum(), 'row')} are not whole numbers. They are taken as counts of "
            "units, so the intervals are not right for sampling weights."
        )

"""The report of one ranking."""

import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compsurv import plots
from compsurv.comparison import Ranking, words
from compsurv.comparison.numerals import rounded
from compsurv.plots.panel import panels
from compsurv.report import effects
from compsurv.report.cautions import of_choice, of_fit
from compsurv.report.lives import Lives, checked_times
from compsurv.report.page import Picture, picture, write_page

_TOP = 10
_CAPTIONS = {
    "Survival": "The fit should follow the data's own curve.",
    "Weibull paper": "A Weibull law is a straight line here. A bend calls for another family.",
    "Density": "Where the failures fall. The bars allow for censoring.",
    "Hazard": "The failure rate of the units that have lasted so long.",
    "Q–Q": "Points near the diagonal are a good fit. This plot shows the tails best.",
    "Total time on test": "Concave is wear-out, convex is early failure, and an S is a bathtub.",
    "Residuals on Weibull paper": "Under the right model the points follow the line.",
    "P–P of the residuals": "Under the right model the points follow the diagonal.",
}


def write_report(
    ranking: Ranking,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    times: ArrayLike | None = None,
) -> None:
    """Write a ranking as one HTML page that works offline and prints well.

    It gives the answer in words; B10, the median, the mean and survival with 95% intervals; the diagnostic
    plots; the ranking; the warnings; and how the data were read. A failed write leaves an old file whole.

    Parameters
    ----------
    ranking
        What `compare` returns.
    path
        The file to write.
    title
        The page's heading.
    times
        The ages at which to give survival, such as a warranty's end. By default, round ones in the data.

    Examples
    --------
    >>> import compsurv, pathlib, tempfile
    >>> ranking = compsurv.compare(compsurv.load_dataset("glass_fibres"), candidates=["weibull", "gamma"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(ranking, path := pathlib.Path(folder, "fibres.html"), title="Fibres", times=[1.0])
    ...     "Use weibull" in path.read_text(encoding="utf-8")
    True
    """
    if not isinstance(ranking, Ranking):
        raise TypeError(
            f"write_report takes what compare returns, not a {type(ranking).__name__}. "
            "For the table of compare_groups, use write_group_report."
        )
    asked = np.zeros(0) if times is None else checked_times(times)
    lives = Lives(ranking, asked) if ranking.table["delta"].notna().any() else None
    write_page(
        "product.html",
        path,
        title="Lifetime report" if title is None else title,
        data=ranking.data,
        lives=lives,
        **_table(ranking, lives.name if lives else None),
        **(_findings(lives) if lives else _data_alone(ranking)),
    )


def _table(ranking: Ranking, choice: str | None) -> dict[str, Any]:
    table = ranking.table.astype({"n_params": float}).reset_index()
    rows = [row | {"rank": place} for place, row in enumerate(table.to_dict("records"), 1)]
    fitted = [row for row in rows if not np.isnan(row["log_likelihood"])]
    usual = [
        "family",
        "status",
        "n_params",
        "log_likelihood",
        "delta",
        "weight",
        "note",
        "AIC",
        "AICc",
        "BIC",
    ]
    return {
        "criterion": ranking.criterion,
        "extra": [
            name for name in table.dropna(axis=1, how="all") if name not in (*usual, ranking.criterion)
        ],
        "top": [row for row in fitted if row["rank"] <= _TOP or row["family"] == choice],
        "rest": [row for row in fitted if row["rank"] > _TOP and row["family"] != choice],
        "unfitted": rows[len(fitted) :],
    }


def _findings(lives: Lives) -> dict[str, Any]:
    ranking, name = lives.ranking, lives.name
    use, stop, why = " ".join(words.verdict(ranking, name)).partition("). ")
    until = max(1.5 * lives.span[1], 1.05 * lives.times.max())
    found: dict[str, Any] = {
        "verdict": use + stop,
        "reasons": [why, " ".join(words.spread(ranking, name))],
        "cautions": [*words.cautions(ranking, name), *of_fit(lives.model, lives.times), *of_choice(ranking)],
        "pictures": list(_diagnostics(lives)),
        "rivals": picture(
            "The best families",
            "Where the curves part beyond the data, the choice of family decides the answer.",
            partial(plots.ranking, ranking, until=until),
            height=3.8,
            wide=True,
        ),
        "effects": None,
    }
    if lives.subject.regression:
        chosen, design = effects.settings(lives), lives.model._design
        times = lives.asked if len(lives.asked) else lives.times[[len(lives.times) // 2]]
        found |= {
            "effects": list(effects.effects(lives.model)),
            "effect_pictures": list(effects.pictures(lives, chosen)),
            "predictions": list(effects.predictions(lives, chosen, times)),
            "prediction_times": [rounded(time) for time in times.tolist()],
            "typical": [f"{key} = {rounded(row[0])}" for key, row in design.typical.to_dict("list").items()],
            "formulas": {target: block.formula for target, block in design.blocks.items()},
        }
    return found


def _diagnostics(lives: Lives) -> list[Picture]:
    return [picture(title, _CAPTIONS[title], draw) for title, draw in panels(lives.subject).items()]


def _data_alone(ranking: Ranking) -> dict[str, Any]:
    verdict, stop, why = ranking.summary().partition(". ")
    pictures = [
        picture("Survival", "The data's own curve, with no model.", partial(plots.survival, ranking.data)),
        picture("Weibull paper", _CAPTIONS["Weibull paper"], partial(plots.probability_paper, ranking.data)),
    ]
    return {"verdict": verdict + stop, "reasons": [why], "pictures": pictures}

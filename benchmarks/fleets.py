"""A fleet beside a loop of lifelines fitters."""

import contextlib
from functools import partial

import lifelines
import numpy as np
import pandas as pd
from peers import censored, subclass
from timing import Row, best_seconds, faster, peak_megabytes

import compsurv

GROUPS, ROWS = 1000, 100
COMPOUND = "weibull-geometric-min"
PEERS = {
    "exponential": lifelines.ExponentialFitter,
    "weibull": lifelines.WeibullFitter,
    "lognormal": lifelines.LogNormalFitter,
    "loglogistic": lifelines.LogLogisticFitter,
    COMPOUND: subclass(COMPOUND),
}


def _fleet(n_groups: int) -> pd.DataFrame:
    times, events = censored("weibull", (1, 1.5), n_groups * ROWS)
    return pd.DataFrame({"part": np.repeat(np.arange(n_groups), ROWS), "time": times, "event": events})


def _loop(frame: pd.DataFrame) -> None:
    for _, group in frame.groupby("part"):
        for kind in PEERS.values():
            with contextlib.suppress(lifelines.exceptions.ConvergenceError):
                kind().fit(group["time"], group["event"])


def measure() -> list[Row]:
    rank, frame = partial(compsurv.compare_groups, by="part", candidates=list(PEERS)), _fleet(GROUPS)
    seconds = best_seconds(partial(rank, frame, n_jobs=2), partial(_loop, frame), repeats=1)
    small, large = (peak_megabytes(partial(rank, _fleet(n), n_jobs=2)) for n in (GROUPS // 10, GROUPS))
    return [
        (
            f"{GROUPS:,} groups of {ROWS} rows, five families, two cores, beside lifelines",
            faster(*seconds),
            "10×",
        ),
        (
            f"Their peak memory, beside {GROUPS // 10} groups",
            f"{large:.1f} MB against {small:.1f} MB",
            "flat",
        ),
    ]

"""Regression on 100,000 rows beside lifelines. Run it with ``python benchmarks/regression.py``."""

import time
from typing import Any

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter

import compsurv

ROWS, COVARIATES = 100_000, 10
GOALS = {
    "weibull": "at most 1×",
    "weibull-geometric-min": "at most 3×",
    "weibull-poisson-max": "at most 3×",
    "exponentiated-weibull-poisson-max": "at most 3×",
}


def _table(family: str, **params: float) -> pd.DataFrame:
    """Lifetimes from one family with time ratios, about a third of them censored."""
    random = np.random.default_rng(0)
    x = random.normal(size=(ROWS, COVARIATES))
    life = compsurv.family(family)(**params).ppf(random.uniform(size=ROWS))
    life *= np.exp(x @ np.linspace(-0.3, 0.3, COVARIATES))
    end = random.exponential(2.5 * np.median(life), ROWS)
    return pd.DataFrame(x).add_prefix("x").assign(time=np.minimum(life, end), event=life <= end)


def _seconds(model: Any, table: pd.DataFrame) -> float:
    """The processor time to a table of coefficients, so that nothing lazy is left out."""
    started = time.process_time()
    _ = model.fit(table, "time", "event").summary
    return time.process_time() - started


def measure() -> list[tuple[str, str, str]]:
    """The work, the measured result and the goal."""
    tables = {
        "Weibull data": _table("weibull", scale=10, shape=1.5),
        "compound data": _table("weibull-geometric-min", scale=10, shape=1.5, theta=0.7),
    }
    results = []
    for source, table in tables.items():
        theirs = min(_seconds(WeibullAFTFitter(), table) for _ in range(2))
        for name, goal in GOALS.items():
            ours = min(_seconds(compsurv.regression_fitter(name), table) for _ in range(2))
            work = f"Regression of {name} on {ROWS:,} rows and {COVARIATES} covariates ({source})"
            results.append((work, f"{ours / theirs:.2f}× the time of WeibullAFTFitter", goal))
    return results


if __name__ == "__main__":
    for work, result, goal in measure():
        print(f"{work}: {result} (goal: {goal})")

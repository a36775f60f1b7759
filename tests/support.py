"""Data for the tests. Only four samples ship with the package; a test that needs another is skipped."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compsurv
from compsurv.data.datasets import SOURCES

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def frame(name):
    if name in SOURCES:
        return compsurv.load_dataset(name)
    if not (path := SHARED / "data" / f"{name}.csv").exists():
        pytest.skip(f"{name} may not be bundled, and the shared data folder is absent")
    return pd.read_csv(path)


def lifetimes(name):
    rows = frame(name)
    if "lower" in rows:
        lower, upper = rows["lower"], rows["upper"]
    else:
        lower, upper = rows["time"], np.where(rows.get("event", 1) == 1, rows["time"], np.inf)
    return compsurv.Lifetimes(lower, upper, rows.get("entry"), rows.get("count"))

"""optima.csv has the best log-likelihoods that a separate 96-start search found. Each is a lower bound."""

from pathlib import Path

import pandas as pd
import pytest
from support import lifetimes

import compsurv

CASES = pd.read_csv(Path(__file__).with_name("optima.csv")).itertuples(index=False)


@pytest.mark.parametrize(("data", "family", "best_known"), list(CASES))
def test_the_search_reaches_the_best_known_value(data, family, best_known):
    assert compsurv.fitter(family).fit(lifetimes(data)).log_likelihood_ >= best_known - 0.01

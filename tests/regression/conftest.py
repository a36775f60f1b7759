import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def _trial():
    random, n = np.random.default_rng(11), 150
    table = pd.DataFrame({"dose": random.uniform(1, 5, n), "lot": random.choice(["a", "b", "c"], n)})
    life = (1 + 4 * random.weibull(1.5, n)) * np.exp(0.3 * table["dose"] + 0.4 * (table["lot"] == "b"))
    end = random.uniform(5, 40, n)
    return table.assign(time=np.minimum(life, end), event=life <= end).set_axis(np.arange(100, 100 + n))


@pytest.fixture
def trial(_trial):
    """Right-censored lifetimes with a numeric and a categorical covariate, in rows labelled from 100."""
    return _trial.copy()

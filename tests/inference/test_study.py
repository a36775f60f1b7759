"""The simulation study against exact sampling laws and Louzada et al.'s table."""

import numpy as np
import pytest
from scipy import stats

from compsurv import family, simulation_study


def test_the_recomputed_epe_simulation():
    params = family("EPE").from_paper(theta=2, lambda_=2, alpha=0.5).params
    study = simulation_study("EPE", params, n=500, n_samples=150, paper_symbols=True).loc[500, 0.0]
    rows = study.loc[["theta", "lambda", "alpha"]]
    spreads = np.array([0.548, 0.146, 0.047])
    error = np.sqrt(1 / 150 + 1 / 300)  # the reference has 300 samples
    assert rows["true"].tolist() == [2, 2, 0.5]
    assert (np.abs(rows["mean"] - [2.005, 2.008, 0.504]) < 3 * error * spreads).all()
    assert rows["std"].to_numpy() == pytest.approx(spreads, rel=3 * error / np.sqrt(2))


def test_the_exponential_scale_is_a_gamma_variable():
    row = simulation_study("exponential", {"scale": 2}, n=10, n_samples=300, alpha=0.3).iloc[0]
    law, reach = stats.gamma(10, scale=0.2), stats.norm.isf(0.15) / np.sqrt(10)
    assert row["bias"] == pytest.approx(0, abs=3 * law.std() / np.sqrt(300))
    assert row[["std", "rmse", "median"]].tolist() == pytest.approx(
        [law.std(), law.std(), law.median()], rel=0.12
    )
    assert row["coverage"] == pytest.approx(np.diff(law.cdf(2 * np.exp([-reach, reach])))[0], abs=0.07)


def test_sizes_and_censoring_cross_and_censoring_costs_information():
    study = simulation_study("exponential", {"scale": 1}, n=[200, 800], censoring=[0, 0.75], n_samples=50)
    assert study.index.names == ["n", "censoring", "parameter"]
    assert study["std"].to_numpy() == pytest.approx(1 / np.sqrt([200, 50, 800, 200]), rel=0.3)


def test_it_is_seeded_and_takes_profile_intervals():
    first, second = (
        simulation_study("weibull", {"scale": 1, "shape": 2}, n=30, n_samples=4, method="profile", seed=9)
        for _ in range(2)
    )
    assert first.equals(second)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censoring": 25}, "a share below 1"),
        ({"censoring": 0.1}, "above any cure fraction"),
        ({"n": [50, 1.5], "censoring": 0.5}, "whole numbers, 2 or more"),
        ({"method": "bootstrap", "censoring": 0.5}, "'wald' or 'profile'"),
        ({"paper_symbols": True, "censoring": 0.5}, "No paper's symbols"),
    ],
)
def test_bad_designs_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        simulation_study("exponential-cure", {"scale": 1, "cure": 0.2}, **options)

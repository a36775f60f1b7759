"""The papers' tables: what reproduces, and what the maximum is where they missed it."""

import runpy
import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, SHARED, frame

import compsurv

example = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "papers.py")))
ROWS = {(table.data, row.label): row for table in example.TABLES for row in table.rows}


def times(data):
    return frame(data)["time"] if data == "kevlar90" else example.times(data)


@cache
def fit(data, family):
    return compsurv.fitter(family).fit(times(data))


@pytest.mark.parametrize(
    ("data", "family", "multiple", "recomputed"),
    [
        ("glass_fibres", "EWP", 2, 25.961),
        ("glass_fibres", "EW", 2, 29.351),
        ("glass_fibres", "exponentiated-exponential", 2, 62.767),
        ("glass_fibres", "weibull", 2, 30.414),
        ("kevlar90", "EWP", 2, 204.617),
        ("kevlar90", "EW", 2, 205.574),
        ("kevlar90", "exponentiated-exponential", 2, 205.640),
        ("kevlar90", "weibull", 2, 205.954),
        ("glass_fibres", "CWG", 2, 24.067),
        ("glass_fibres", "modified_weibull", 2, 28.712),
        ("glass_fibres", "CEEG", 2, 31.993),
        ("glass_fibres", "exponentiated-exponential_power", 2, 30.004),
        ("aluminium", "GEG", 1, 455.211),
        ("aluminium", "CEG", 1, 455.468),
        ("windshield85", "weibull", 1, 131.288),
        ("windshield85", "exponential", 1, 164.988),
        ("windshield85", "CWG", 1, 129.375),
        ("windshield85", "AWG", 1, 124.915),
        ("windshield85", "EMWG", 1, 122.607),
        ("aarset", "AWG", 1, 206.096),
        ("aarset", "EMWG", 1, 204.676),
        ("aarset", "CWG", 1, 237.723),
        ("aarset", "weibull", 1, 241.002),
    ],
)
def test_the_maximum(data, family, multiple, recomputed):
    assert -multiple * fit(data, family).log_likelihood_ == pytest.approx(recomputed, abs=5e-4)


@pytest.mark.parametrize(("data", "shapes"), [("windshield85", [2.155, 33.41]), ("aarset", [0.7025, 82.34])])
def test_awg_needs_no_geometric_count(data, shapes):
    model = fit(data, "AWG")
    symbols = model.paper_summary()
    assert model.status_ == "boundary"
    assert symbols.loc["p", "estimate"] < 1e-6
    assert np.isnan(symbols.loc["p", "se"])
    assert_allclose(symbols.loc[["lambda", "alpha"], "estimate"], shapes, rtol=2e-4)


@pytest.mark.parametrize(
    ("data", "at_most", "vanishing"), [("windshield85", 128.793, "theta_"), ("aarset", 216.338, "delta_")]
)
def test_ewg_ends_on_a_ridge(data, at_most, vanishing):
    model = fit(data, "EWG")
    assert -model.log_likelihood_ <= at_most
    assert model.status_ == "boundary"
    assert model.params_[vanishing] < 0.01


@pytest.mark.parametrize(
    ("table", "row"),
    [(table, row) for table in example.TABLES[:3] for row in table.rows if row.label not in ("CEEG", "MW")],
    ids=lambda item: getattr(item, "label", None) or item.data,
)
def test_printed_estimates_and_standard_errors(table, row):
    printed = row.printed().astype(float)
    ours = example.in_symbols(row, fit(table.data, row.family)).loc[printed.index]
    assert_allclose(ours["estimate"], printed["printed"], rtol=1e-3, atol=5e-5)
    assert_allclose(ours["se"], printed["(se)"], rtol=2e-3, atol=5e-5)


def test_the_modified_weibull_errors():
    """The expected errors come from mpmath's Hessian. The printed ones are 0.3% larger."""
    ours = example.in_symbols(ROWS["glass_fibres", "MW"], fit("glass_fibres", "modified_weibull"))
    assert_allclose(ours["estimate"], [0.0087, 2.1608, 2.4027], atol=1e-4)
    assert_allclose(ours["se"], [0.0125556, 1.53661, 2.41024], rtol=1e-4)


def test_the_aluminium_fits():
    theta, beta, delta = fit("aluminium", "GEG").paper_summary()["estimate"]
    assert [round(theta, 4), round(beta, 4), round(delta, 1)] == [0.9884, 0.0795, 464.1]
    assert round(fit("aluminium", "CEG").theta_, 5) == 0.99998


def test_the_ceeg_theta_is_one_minus_ours():
    model = fit("glass_fibres", "CEEG")
    assert model.paper_summary().loc["theta", "estimate"] == pytest.approx(1 - model.theta_)
    assert 1 - model.theta_ == pytest.approx(0.0014, abs=1e-4)


@pytest.mark.parametrize(
    ("data", "label", "multiple", "rounding"),
    [
        ("glass_fibres", "EWP", 2, 0.05),
        ("glass_fibres", "CWG", 2, 0.05),
        ("glass_fibres", "CEEG", 2, 0.05),
        ("aluminium", "GEG", 1, 0.05),
        ("aluminium", "GE", 1, 0.01),
        ("windshield85", "EMWG", 1, 0.01),
        ("windshield85", "EWG", 1, 0.01),
        # These estimates are printed with one or two digits.
        ("windshield85", "AWG", 1, 0.2),
        ("aarset", "AWG", 1, 0.1),
        ("aarset", "EMWG", 1, 0.1),
    ],
)
def test_printed_symbols_give_the_printed_likelihood(data, label, multiple, rounding):
    row = ROWS[data, label]
    life = compsurv.family(row.family).from_paper(**row.printed()["printed"].astype(float))
    assert -multiple * life.logpdf(times(data)).sum() == pytest.approx(float(row.criterion), abs=rounding)


def test_the_printed_wg_is_not_the_minimum_that_the_paper_defines():
    assert -fit("windshield85", "WG").log_likelihood_ > 129.37 + 1


def test_the_85_windshields():
    assert_allclose(np.sort(times("windshield85")), np.sort(frame("windshield85")["time"]))


def test_the_epe_information():
    assert_allclose(example.epe_information(), example.PRINTED_INFORMATION, rtol=2e-3)


@pytest.mark.parametrize("folder", [[], [SHARED / "data"]], ids=["bundled", "all"])
def test_the_example(folder, monkeypatch, capsys):
    if folder:
        frame("kevlar90")
    monkeypatch.setattr(sys, "argv", ["papers.py", *map(str, folder)])
    example.main()
    output = capsys.readouterr().out
    missed = [line.split()[0] for line in output.splitlines() if "NOT THE MAXIMUM" in line]
    assert missed == ["GE", "AWG", "EMWG", "EWG", "AWG", "EMWG", "EWG"]
    assert "printed 26.0, ours 25.961" in output
    assert ("Skipped" in output, "printed 204.6, ours 204.617" in output) == (not folder, bool(folder))

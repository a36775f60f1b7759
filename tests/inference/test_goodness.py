"""Goodness of fit against scipy, lifelines and the papers."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import integrate, optimize, stats
from support import lifetimes

from compsurv import Lifetimes, fitter
from compsurv.inference.nonparametric import nonparametric

FIBRES = lifetimes("glass_fibres")
TIMES = np.random.default_rng(6).exponential(size=40)
CHECKS = np.random.default_rng(7).uniform(0, 3, 40)
CURRENT_STATUS = Lifetimes(np.where(TIMES < CHECKS, 0, CHECKS), np.where(TIMES < CHECKS, CHECKS, np.inf))
UNIT = {"scale": 1}


def statistics(model):
    return model.goodness_of_fit(n_boot=0)["statistic"]


@pytest.mark.parametrize(
    ("name", "data", "printed"),
    [
        ("EWP", "glass_fibres", {"ks": "0.1154", "ad": "0.682"}),
        ("CWG", "glass_fibres", {"ks": "0.1000", "cvm": "0.0828", "ad": "0.5653"}),
        ("CWG", "glass_fibres", {"cvm_star": "0.1057", "ad_star": "0.5911"}),
        ("GEG", "aluminium", {"ks": "0.0492"}),
    ],
)
def test_the_papers_figures(name, data, printed):
    found = statistics(fitter(name).fit(lifetimes(data)))
    for statistic, figure in printed.items():
        assert found[statistic] == pytest.approx(float(figure), abs=10.0 ** (2 - len(figure)))


def test_complete_data_give_scipys_statistics():
    model = fitter("weibull").fit(FIBRES)
    known = {"c": model.shape_, "loc": 0, "scale": model.scale_}
    table = model.goodness_of_fit(n_boot=0)
    assert (table.index.tolist(), table.columns.tolist()) == (
        ["ks", "cvm", "ad", "cvm_star", "ad_star"],
        ["statistic", "p"],
    )
    for name in ("ks", "cvm", "ad"):
        theirs = stats.goodness_of_fit(
            stats.weibull_min, FIBRES.lower, known_params=known, statistic=name, n_mc_samples=1
        )
        assert table.loc[name, "statistic"] == pytest.approx(theirs.statistic, rel=1e-9)
    assert table["p"].isna().all()


def test_p_values_allow_for_the_fitting():
    ours = fitter("exponential").fit(TIMES).goodness_of_fit(n_boot=300)
    for name in ("ks", "ad"):
        theirs = stats.goodness_of_fit(stats.expon, TIMES, known_params={"loc": 0}, statistic=name, rng=0)
        assert ours.loc[name, "p"] == pytest.approx(theirs.pvalue, abs=0.07)


def test_with_nothing_fitted_the_p_values_are_the_textbook_ones():
    ours = fitter("exponential", fixed=UNIT).fit(TIMES).goodness_of_fit(n_boot=400)["p"]
    expected = [stats.kstest(TIMES, "expon").pvalue, stats.cramervonmises(TIMES, "expon").pvalue]
    assert ours[["ks", "cvm"]].tolist() == pytest.approx(expected, abs=0.06)


def test_right_censored_forms_are_integrals_over_kaplan_meier():
    t, failed = np.minimum(TIMES, CHECKS), TIMES < CHECKS
    curve = KaplanMeierFitter().fit(t, failed).survival_function_.iloc[:, 0]
    u, levels = stats.expon.cdf(curve.index), 1 - curve.to_numpy()
    assert levels[-1] == 1  # the last time is a failure, so the estimate is known to the end
    pieces = list(zip(levels, u, [*u[1:], 1], strict=True))

    def integral(weight):
        return 40 * sum(
            integrate.quad(lambda x, c=c: (c - x) ** 2 * weight(x), a, b)[0] for c, a, b in pieces
        )

    ks = max(np.abs(levels - u).max(), np.abs(levels[:-1] - u[1:]).max())
    expected = [ks, integral(lambda x: 1), integral(lambda x: 1 / (x * (1 - x))), np.nan, np.nan]
    found = statistics(fitter("exponential", fixed=UNIT).fit(t, failed))
    assert found.tolist() == pytest.approx(expected, rel=1e-7, nan_ok=True)


def test_late_entry_counts_the_hazard_from_there():
    model = fitter("exponential", fixed=UNIT).fit(CHECKS + TIMES, entry=CHECKS)
    assert statistics(model)["cvm"] == pytest.approx(stats.cramervonmises(TIMES, "expon").statistic)


def test_current_status_is_compared_with_the_isotonic_estimate():
    steps, order = nonparametric(CURRENT_STATUS), np.argsort(CHECKS)
    isotonic = optimize.isotonic_regression((TIMES < CHECKS)[order]).x[
        np.searchsorted(CHECKS[order], steps.end)
    ]
    assert 1 - steps.survival == pytest.approx(isotonic, abs=1e-3)
    found = statistics(fitter("exponential", fixed=UNIT).fit(CURRENT_STATUS))
    assert found["ks"] == pytest.approx(np.abs(isotonic - stats.expon.cdf(steps.end)).max(), abs=1e-3)


def test_kaplan_meier_with_entry_and_weights_is_lifelines():
    t, failed, entry = (
        np.minimum(TIMES, CHECKS),
        TIMES < CHECKS,
        np.minimum(TIMES, CHECKS) * (np.arange(40) % 3) / 4,
    )
    weights = 1 + np.arange(40) % 4
    steps = nonparametric(Lifetimes(t, np.where(failed, t, np.inf), entry, weights))
    theirs = KaplanMeierFitter().fit(t, failed, entry=entry, weights=weights)
    assert steps.survival == pytest.approx(theirs.survival_function_at_times(steps.end).to_numpy())


@pytest.mark.parametrize("kind", ["right", "left", "schedule"])
def test_a_wrong_family_is_rejected_under_censoring(kind):
    t = FIBRES.lower
    data = {
        "right": Lifetimes(np.minimum(t, 1.65), np.where(t > 1.65, np.inf, t)),
        "left": Lifetimes(np.where(t < 1.2, 0, t), np.maximum(t, 1.2)),
        "schedule": Lifetimes(np.floor(t * 2) / 2, np.floor(t * 2) / 2 + 0.5),
    }[kind]
    p = fitter("exponential").fit(data).goodness_of_fit(n_boot=19)["p"]
    assert p.tolist() == pytest.approx([0.05] * 3 + [np.nan] * 2, nan_ok=True)


def test_irregular_intervals_have_statistics_but_no_p_values():
    model = fitter("exponential").fit(Lifetimes(TIMES * 0.8, TIMES * 1.3))
    assert (statistics(model)[:3] > 0).all()
    with pytest.raises(ValueError, match=r"one schedule of inspections.*n_boot=0"):
        model.goodness_of_fit()

import numpy as np
import pytest
from support import lifetimes

import compsurv
from compsurv import Lifetimes

LAWS = {
    "weibull-geometric-min": (3, 2.0, 0.9),
    "exponential-poisson-max": (1, 3.0),
    "lognormal-logarithmic-max": (1, 0.5, 0.95),
    "rayleigh-binomial-min": (2, 0.6),
    "exponentiated-exponential-geometric-max": (1, 2.0, 0.8),
    "weibull-poisson-promotion": (1, 1.5, 1.2),
    "exponential-geometric-max-cure": (0.5, 0.8, 0.2),
}


def observed(family, kind):
    life, random = compsurv.family(family)(*LAWS[family]), np.random.default_rng(11)
    times, middle = life.rvs(500, random), life.uncured().median()
    ends = random.uniform(0, 8 * middle, 500)
    lower, upper = np.minimum(times, ends), np.where(times < ends, times, np.inf)
    if kind == "right":
        return Lifetimes(lower, upper)
    if kind == "inspected":
        step = middle / 3
        return Lifetimes(np.floor(lower / step) * step, np.ceil(upper / step) * step)
    entry = random.uniform(-middle, middle, 500).clip(0)
    seen = lower > entry
    return Lifetimes(lower[seen], upper[seen], entry[seen], random.integers(1, 4, seen.sum()))


@pytest.mark.parametrize("kind", ["right", "inspected", "entry and weights"])
@pytest.mark.parametrize("family", LAWS)
def test_em_climbs_to_the_direct_maximum(family, kind):
    data = observed(family, kind)
    direct, model = compsurv.fitter(family).fit(data), compsurv.fitter(family, method="em").fit(data)
    assert (np.diff(model.trace_) >= 0).all()
    assert model.log_likelihood_ == pytest.approx(direct.log_likelihood_, abs=1e-4)
    if direct.status_ == "converged":  # the last entry follows a Newton step; the one before is EM's own
        assert model.trace_[-2] == pytest.approx(direct.log_likelihood_, abs=1e-4)


def test_ewp_on_glass_fibres():
    model = compsurv.fitter("EWP", method="em").fit(lifetimes("glass_fibres"))
    assert -2 * model.trace_[-2] == pytest.approx(25.961, abs=1e-3)
    # Mahmoudi and Sepahdar (2013): given a failure, N − 1 is Poisson with mean θG.
    inner = (-np.expm1(-((model.durations / model.scale_) ** model.shape_))) ** model.delta_
    assert model.latent_counts_ == pytest.approx(1 + model.theta_ * inner)


def test_latent_counts_of_censored_rows():
    data = observed("weibull-geometric-min", "right")
    model = compsurv.fitter("weibull-geometric-min", method="em").fit(data)
    x = model.theta_ * np.exp(-((data.lower / model.scale_) ** model.shape_))
    assert model.latent_counts_ == pytest.approx(np.where(np.isinf(data.upper), 1, 1 + x) / (1 - x))


@pytest.mark.parametrize("family", ["weibull", "weibull-poisson-max-exponentiated"])
def test_em_needs_a_latent_count(family):
    with pytest.raises(ValueError, match="series and no outer exponent"):
        compsurv.fitter(family, method="em")

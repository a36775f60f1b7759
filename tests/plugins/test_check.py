"""`compsurv.testing.check` passes what is right, and names what is wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

import compsurv
from compsurv.plugin import POSITIVE, RATE, TIME, UNIT_INTERVAL, Baseline, NamedModel, Series, Submodel
from compsurv.testing import check

INSTALLED = {
    f"{type(record).__name__}-{record.name}": record
    for plugin in compsurv.plugin_report()
    if plugin.package
    for record in plugin.records
}
WEIBULL, POISSON = INSTALLED["Baseline-weibull"], INSTALLED["Series-poisson"]


def law(function, **fields):
    return Baseline(name="mine", cumulative_hazard=function, **{"parameters": {"s": TIME}} | fields)


def count(function, theta=POSITIVE):
    return Series(name="mine", theta=theta, generating_function=function)


def model(family="exponential", to=lambda scale: {"rate": 1 / scale}, back=None):
    return NamedModel(name="Mine", family=family, to_symbols=to, from_symbols=back or to)


WRONG = [
    (law(lambda t, s: -t / s), "H is negative"),
    (law(lambda t, s: t / s + np.sin(t / s) * 2), "H decreases"),
    (law(lambda t, s: np.exp(-t / s)), "H decreases"),
    (law(lambda t, s: np.exp(t / s)), "must fall to 0"),
    (law(lambda t, s: np.logaddexp(0, t / s)), "must fall to 0"),
    (law(lambda t, s: -np.expm1(-t / s)), "grow without bound"),
    (law(lambda t, s: -np.log1p(-t / s)), "UPPER_THRESHOLD"),
    (law(lambda t, s: np.maximum(t / s - 1, 0) ** 2), "LOWER_THRESHOLD"),
    (law(lambda t, s: np.sqrt(t / s - 1)), "LOWER_THRESHOLD"),
    (law(lambda t, s: math.expm1(t / s)), "not those of math"),
    (law(lambda t, s: t / s if t < s else (t / s) ** 2), "where in place of if"),
    (law(lambda t, s: np.cumsum(t / s, axis=0)), "each time its own value"),
    (law(lambda t, s: t / s, support=lambda s: (s, 0)), "support is empty"),
    (law(lambda t, s: t / s, parameters={"s": POSITIVE}), "changes with the time unit"),
    (law(lambda t, s: t / s, parameters={"s": RATE}), "changes with the time unit"),
    (law(lambda t, s: t / s, log_hazards=lambda t, s: (np.log(t / s), np.log(s))), "its log h disagrees"),
    (law(lambda t, s: t / s, log_hazards=lambda t, s: (t / s, -np.log(s))), "its log H disagrees"),
    (
        law(
            lambda t, s: t / s,
            log_hazards=lambda t, s: (np.log(t / s), np.log(np.exp(-t / s) / s / np.exp(-t / s))),
        ),
        "log h is NaN in a tail",
    ),
    (law(lambda t, s: t / s, inverse=lambda h, s: s * h), "It gets log H"),
    (replace(WEIBULL, starts=lambda times: [{"rate": 1}]), "starts must return"),
    (replace(WEIBULL, starts=lambda times: [{"shape": -1}]), "starts must return"),
    (replace(WEIBULL, starts=lambda times: 1 / 0), "Checking starts raised ZeroDivisionError"),
    (replace(WEIBULL, canonical=lambda scale, shape: {"shape": 1 / shape}), "canonical changes the law"),
    (replace(WEIBULL, submodels=[Submodel("rayleigh", {"shape": 3})]), "the law is not rayleigh"),
    (replace(WEIBULL, submodels=[Submodel("raleigh", {"shape": 2})]), "not a registered baseline"),
    (replace(WEIBULL, absorbs=["exponent"]), "laws outside the baseline"),
    (replace(WEIBULL, absorbs=["geometric"]), "laws outside the baseline"),
    (replace(WEIBULL, absorbs=["exponents"]), "neither 'exponent' nor"),
    (count(lambda x: x / (1 - x)), "end the domain there"),
    (count(lambda x: np.log1p(-x), UNIT_INTERVAL), "positive and rise"),
    (count(np.log1p), "none may be negative"),
    (count(lambda x: x + x**2 - x**3 / 50 + x**4), "none may be negative"),
    (count(lambda x: x**1.5), "whole power of x"),
    (replace(POISSON, log_slope=lambda u, v, theta: -theta * v), "log_slope disagrees"),
    (replace(POISSON, log_lower_ratio=POISSON.log_upper_ratio), "log_lower_ratio disagrees"),
    (
        replace(
            POISSON,
            log_upper_ratio=lambda u, v, theta: np.log((1 - np.expm1(theta * u) / np.expm1(theta)) / v),
        ),
        "log_upper_ratio disagrees",
    ),
    (replace(POISSON, latent_count=lambda u, v, theta: theta * u), "latent_count disagrees"),
    (replace(POISSON, log_generating_function=lambda theta: theta), "log_generating_function disagrees"),
    (replace(POISSON, log_coefficient=lambda n: -np.log(n)), "do not add up to C"),
    (replace(POISSON, variant=lambda m: POISSON), "named 'poisson:3'"),
    (replace(POISSON, variant=lambda m: replace(count(np.log1p), name=f"poisson:{m}")), "variant: Series"),
    (model("weibul"), "The nearest are 'weibull'"),
    (model(back=lambda rate: {"scale": rate}), "scale comes back changed"),
    (model(back=lambda rate: {"mean": 1 / rate}), "must return scale, not mean"),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", INSTALLED)
def test_every_installed_record_passes(name):
    assert check(INSTALLED[name]) is None


@pytest.mark.parametrize(("record", "reason"), WRONG, ids=[reason for _, reason in WRONG])
def test_a_wrong_record_fails_for_the_right_reason(record, reason):
    with pytest.raises(AssertionError) as caught:
        check(record)
    title, first_fault, *_ = str(caught.value).split("\n- ")
    assert repr(record.name) in title
    assert reason in first_fault


def test_all_faults_of_the_optional_fields_are_told_at_once_with_a_point():
    with pytest.raises(AssertionError, match=r"(?s)inverse .* Seen at t = .*shape = .*absorbs"):
        check(replace(WEIBULL, inverse=lambda log_h, scale, shape: scale, absorbs=["exponent"]))


def test_a_list_of_records_is_refused():
    with pytest.raises(TypeError, match="one Baseline"):
        check([WEIBULL])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: replace(WEIBULL, name="My-Law"), "cannot be a name"),
        (lambda: replace(WEIBULL, name="cure"), "cannot be a name"),
        (lambda: replace(WEIBULL, aliases="rosin"), r"Write \['rosin'\]"),
        (lambda: replace(WEIBULL, parameters=["scale"]), "must map"),
        (lambda: replace(WEIBULL, parameters={"scale": (0, None)}), "needs a Domain"),
        (lambda: replace(WEIBULL, submodels=["exponential"]), "must be Submodel"),
        (lambda: replace(WEIBULL, submodels=[Submodel("exponential", {"k": 1})]), "which it lacks"),
        (lambda: law(lambda t, scale: t), r"then \['s'\] by name"),
        (lambda: law("t / s"), "must be a function"),
        (lambda: count(np.exp), "declare it as a0=1"),
        (lambda: count(math.expm1), "not those of math"),
        (lambda: replace(POISSON, a0=0), "a0 must be positive"),
        (lambda: replace(POISSON, a0=math.inf), "a0 must be positive"),
        (lambda: replace(POISSON, log_slope=lambda u, theta: u), "log_slope must take 3"),
        (lambda: NamedModel(name="weibull-poisson-max", family="gamma"), "reads as the full name"),
        (lambda: NamedModel(name="Mine", family="gamma", to_symbols=dict), "give both"),
        (lambda: replace(POSITIVE, start=(-1, 1)), "within limits"),
    ],
)
def test_a_malformed_record_cannot_be_made(make, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        make()

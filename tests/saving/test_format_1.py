"""Files of format 1 load for good, and mean what docs/saving.md says."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import compsurv

FOLDER = Path(__file__).parent / "format_1"


def test_a_named_model():
    model = compsurv.load_fit(FOLDER / "univariate.json")
    assert (model.family.name, model.status_, model.label) == ("weibull-geometric-max", "converged", "fibres")
    assert pytest.approx(24.067 + 3 * np.log(63), abs=1e-3) == model.BIC_
    assert model.summary["se(coef)"].tolist() == pytest.approx([0.2475132, 0.9477935, 0.07500604])
    assert model.estimate("sf", 1.5).iloc[0].tolist() == pytest.approx([0.5863181, 0.4720933, 0.6840239])
    assert model.survival_function_.index.tolist() == [0.5, 1, 1.5, 2]


def test_a_cure_fit_on_a_boundary_with_a_fixed_shape():
    model = compsurv.load_fit(FOLDER / "boundary_cure.json")
    # Seven failures whose squares sum to 73.5, and five units that never fail.
    scale, cured = np.sqrt(73.5 / 7), 5 / 12
    assert (model.status_, model.fixed, model.n_params_) == ("boundary", {"shape": 2}, 3)
    assert model.predict(3) == pytest.approx(cured + (1 - cured) * np.exp(-((3 / scale) ** 2)))
    errors = [scale / np.sqrt(28), 0, np.nan, np.sqrt(cured * (1 - cured) / 12)]
    np.testing.assert_allclose(model.summary["se(coef)"], errors, rtol=1e-5)
    assert (list(model.confidence_interval_), model.alpha) == (["low", "high"], 0.1)


def test_a_regression():
    model = compsurv.load_fit(FOLDER / "regression.json")
    rows = pd.DataFrame({"volts": [2, 4], "temp": [30, 80], "lot": ["a", "b"]})
    expected = [[0.5803984, 0.4438969, 0.6945894], [0.4874733, 0.3646461, 0.5994440]]
    np.testing.assert_allclose(model.estimate("sf", 40, at=rows), expected, rtol=1e-6)
    found = model.summary.loc[[("time_", "np.log(volts)"), ("scale_", "Intercept")], ["coef", "se(coef)"]]
    np.testing.assert_allclose(found, [[-0.73233961, 0.12338842], [4.61342879, 0.15672315]], rtol=1e-6)
    assert np.isfinite(model.score(rows.assign(hours=[10, 20], failed=[1, 0])))


def test_the_documented_reading_of_a_regression_gives_its_predictions():
    document = json.loads((FOLDER / "regression.json").read_text())
    scale, shape = (entry["value"] for entry in document["parameters"])
    by_time, by_shape = document["regression"]["blocks"]
    curves = [term["factors"][0][2] for term in by_time["terms"][2:]]
    powers = [
        np.polynomial.polynomial.polyval(80 - curve["breaks"][0], curve["pieces"][0]) for curve in curves
    ]

    def ratio(block, values):
        pairs = zip(block["columns"], values, strict=True)
        return np.exp(sum(column["coefficient"] * (value - column["centre"]) for column, value in pairs))

    law = stats.weibull_min(
        shape * ratio(by_shape, [1]), scale=scale * ratio(by_time, [np.log(4), 1, 0, *powers])
    )
    assert law.sf(40) == pytest.approx(0.4874733)


@pytest.mark.parametrize("name", ["univariate", "boundary_cure", "regression"])
def test_saving_again_writes_the_same_format(name, tmp_path):
    compsurv.load_fit(FOLDER / f"{name}.json").save(tmp_path / "again.json")
    old, new = (json.loads(path.read_text()) for path in (FOLDER / f"{name}.json", tmp_path / "again.json"))
    for key in ("times", "survival"):
        assert new["check"].pop(key) == pytest.approx(old["check"].pop(key))
    assert new | {"written_by": None} == old | {"written_by": None}

"""Files that cannot be loaded, and writes that fail."""

import errno
import functools
import json
import operator
import os
from pathlib import Path

import pandas as pd
import pytest

import compsurv

FOLDER = Path(__file__).parent / "format_1"
ROW = pd.DataFrame({"volts": [2.0], "temp": [30], "lot": ["b"]})
BLOCK = ("regression", "blocks", 0)
MISSING = object()


def original(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.fixture
def load(tmp_path):
    """Load a fixture with the value at one place replaced."""

    def load(name, place, value):
        document = original(name)
        holder = functools.reduce(operator.getitem, place[:-1], document)
        if value is MISSING:
            del holder[place[-1]]
        else:
            holder[place[-1]] = value
        (tmp_path / "fit.json").write_text(json.dumps(document))
        return compsurv.load_fit(tmp_path / "fit.json")

    return load


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        ((FOLDER / "univariate.json").read_bytes()[:400], "not valid JSON"),
        (b"\x80\x04\x95\xff", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[1, 2]", "not a fit that compsurv saved"),
        (b'{"format": "other"}', "not a fit that compsurv saved"),
    ],
    ids=["empty", "cut short", "binary", "nested", "list", "foreign"],
)
def test_other_files(tmp_path, content, message):
    (tmp_path / "fit.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"fit.json.*{message}"):
        compsurv.load_fit(tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("version",), 2, "newer format version 2.*Upgrade"),
        (("version",), "1", "damaged"),
        (("family",), "absent-poisson-max", "'absent-poisson-max'.*install the missing plugin"),
        (("covariance_factor",), MISSING, "damaged: it lacks 'covariance_factor'"),
        (("covariance_factor",), [[1.0]], "damaged: its sizes"),
        (("log_likelihood",), float("nan"), "damaged: 'log_likelihood' must be a number"),
        (("parameters", 0, "value"), -1, "damaged: .*scale must lie in"),
        (("parameters", 0, "value"), 5.246, "no longer give the survival"),
        (("parameters", 0, "name"), "rate", "plugin has changed"),
        (("parameters", 1, "range"), [0, 9], "shape has another range"),
        ((*BLOCK, "terms", 1, "levels"), [["a"], ["b"]], "damaged: .*each combination"),
        ((*BLOCK, "terms", 0, "factors"), [["sin", "volts"]], "damaged: .*not an expression"),
        ((*BLOCK, "target"), "theta", "damaged: .*unknown status or target"),
    ],
)
def test_each_fault_has_its_message(load, place, value, message):
    with pytest.raises(ValueError, match=message):
        load("regression", place, value)


def places(node, place=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node))[:2]:
            yield (*place, key)
            yield from places(node[key], (*place, key))


def test_damage_anywhere_is_refused_or_harmless(load):
    expected = compsurv.load_fit(FOLDER / "regression.json").predict_median(ROW)[0]
    messages = []
    for i, place in enumerate(places(original("regression"))):
        try:
            model = load("regression", place, [MISSING, None, "text", {}][i % 4])
        except ValueError as error:
            messages.append(str(error))
        else:
            assert model.predict_median(ROW)[0] == expected, place
    assert len(messages) > 100
    assert all("fit.json" in message for message in messages)


def test_text_in_a_file_is_never_run(load, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    model = load("regression", (*BLOCK, "formula"), code)
    assert model.predict_median(ROW).equals(compsurv.load_fit(FOLDER / "regression.json").predict_median(ROW))
    for factor in (code, ["eval", code], ["save", str(tmp_path / "ran"), 1]):
        with pytest.raises(ValueError, match="damaged"):
            load("regression", (*BLOCK, "terms", 0, "factors"), [factor])
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_the_order_of_keys_and_parameters_and_unknown_keys_do_not_matter(tmp_path):
    document = original("univariate") | {"comment": "mine"}
    document["parameters"].reverse()
    document["covariance_factor"].reverse()
    (tmp_path / "fit.json").write_text(json.dumps(document, sort_keys=True), encoding="utf-8-sig")
    expected = compsurv.load_fit(FOLDER / "univariate.json").summary
    pd.testing.assert_frame_equal(compsurv.load_fit(tmp_path / "fit.json").summary, expected)


@pytest.fixture
def model():
    return compsurv.load_fit(FOLDER / "univariate.json")


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_file_whole(model, tmp_path, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "fit.json").write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(os, step, full)
        with pytest.raises(OSError, match=r"No space left.*fit\.json"):
            model.save(path)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("fit.json", "old")]


def test_a_write_goes_through_a_link_and_keeps_the_mode(model, tmp_path):
    (path := tmp_path / "fit.json").write_text("old")
    path.chmod(0o640)
    (link := tmp_path / "latest.json").symlink_to(path)
    model.save(link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o640)
    assert compsurv.load_fit(path).theta_ == model.theta_


def test_a_missing_folder_and_an_unfitted_model(model, tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        model.save(tmp_path / "nowhere" / "fit.json")
    with pytest.raises(AttributeError, match="call fit first"):
        compsurv.fitter("weibull").save(tmp_path / "fit.json")

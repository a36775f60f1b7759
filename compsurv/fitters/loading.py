"""Reading a saved fit. The file is data throughout: none of its text is evaluated or imported."""

import json
import os
from typing import Any

import numpy as np
import pandas as pd
from lifelines.utils import CensoringType

from compsurv.catalogue import Family, family
from compsurv.catalogue.registry import registry
from compsurv.data.covariates import Block, Design
from compsurv.data.recipes import Recipe
from compsurv.estimation.result import RATIOS, Estimate
from compsurv.fitters.factory import fitter
from compsurv.fitters.regression import RegressionFitter
from compsurv.fitters.saving import FORMAT, VERSION
from compsurv.fitters.univariate import Fitter
from compsurv.inference.fit import Fit
from compsurv.plugin import Array, NamedModel

_MOST_BYTES = 256 * 2**20
_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError, OverflowError)


def load_fit(path: str | os.PathLike[str]) -> Fitter | RegressionFitter:
    """Read a fit that ``model.save(path)`` wrote. It predicts and gives Wald intervals as the original did.

    Raises
    ------
    ValueError
        If the file is damaged, has a newer format, or needs a plugin that is not installed.

    Examples
    --------
    >>> import compsurv, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder) / "fit.json"
    ...     compsurv.fitter("exponential").fit([1, 2, 3]).save(path)
    ...     print(round(load_fit(path).scale_, 3))
    2.0
    """
    name = repr(os.fspath(path))
    with open(path, "rb") as file:
        content = file.read(_MOST_BYTES)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{name} is damaged, or is not a saved fit: it is not valid JSON ({error})."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{name} is not a fit that compsurv saved.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{name} has the newer format version {version}; this compsurv reads {VERSION}. Upgrade compsurv."
        )
    if type(version) is not int or version < 1 or not isinstance(document.get("family"), str):
        raise ValueError(f"{name} is damaged: it has no valid version or family. Save the fit again.")
    try:
        chosen = family(document["family"])
    except ValueError:
        raise ValueError(
            f"{name} needs the family {document['family']!r}, which no installed plugin provides. It was saved "
            f"with {document.get('plugins')!r}: install the missing plugin, or register its records first."
        ) from None
    try:
        return _rebuild(chosen, document)
    except _DAMAGE as error:
        raise ValueError(
            f"{name} is damaged ({type(error).__name__}: {error}). Save the fit again."
        ) from None


def _numbers(values: Any, ndim: int) -> Array:
    array = np.asarray(values)
    if array.ndim != ndim or array.dtype.kind not in "if" or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers in {ndim} dimension(s)")
    return array.astype(float)


def _rebuild(chosen: Family, document: dict[str, Any]) -> Fitter | RegressionFitter:
    named = registry().laws.get(str(document["named_model"]).lower())
    if isinstance(named, NamedModel) and named.family == chosen.name:
        chosen = family(named.name)
    params = chosen(**{name: _numbers(value, 0) for name, value in document["params"].items()}).params
    regression = document["regression"]
    design = None if regression is None else _design(regression)
    blocks = regression["blocks"] if design else []
    estimate = Estimate(
        family=chosen,
        params=params,
        fixed={name: params[name] for name in document["fixed"]},
        log_likelihood=float(_numbers(document["log_likelihood"], 0)),
        n_units=float(_numbers(document["n_units"], 0)),
        status=document["status"],
        diagnosis=str(document["diagnosis"]),
        undetermined=tuple(document["undetermined"]),
        spread=_numbers(document["spread"], 2),
        effects=design.effects if design else {},
        coefficients=tuple(
            value for block in blocks for value in _numbers(block["coefficients"], 1).tolist()
        ),
    )
    if not len(estimate.spread) == len(estimate.names) == len(estimate.free) or estimate.n_units <= 0:
        raise ValueError("its sizes do not agree")
    if estimate.status not in ("converged", "boundary") or set(estimate.effects) - {*RATIOS, *params}:
        raise ValueError("it has an unknown status or target")
    alpha = float(_numbers(document["alpha"], 0))
    model: Fitter | RegressionFitter
    if design is None:
        model = fitter(chosen, fixed=estimate.fixed, alpha=alpha, label=str(document["label"]))
        model._ci_labels = document["ci_labels"]
    else:
        model = RegressionFitter(chosen, effect=regression["effect"], fixed=estimate.fixed, alpha=alpha)
        model._design, model.robust, model._columns = (
            design,
            bool(regression["robust"]),
            dict(regression["response"]),
        )
    model._censoring_type = CensoringType(document["censoring"])
    return model._adopt(Fit(estimate, None), _numbers(document["timeline"], 1))


def _design(regression: dict[str, Any]) -> Design:
    blocks = {
        block["target"]: Block(
            formula=str(block["formula"]),
            columns=tuple(map(str, block["columns"])),
            centre=_numbers(block["centre"], 1),
            variables=tuple(block["variables"]),
            levels=dict(block["levels"]),
            recipe=Recipe(block["terms"]),
        )
        for block in regression["blocks"]
    }
    design = Design(blocks, pd.DataFrame(regression["typical"], index=["typical"]))
    # Evaluating one row shows now, not at the first prediction, whether the terms are whole.
    if any(
        x.shape != (1, len(blocks[target].columns)) for target, x in design.matrices(design.typical).items()
    ):
        raise ValueError("the terms do not give the columns")
    return design

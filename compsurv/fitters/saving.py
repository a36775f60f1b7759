"""Writing a fit as JSON. docs/saving.md describes the format, which every later release must still read."""

import json
import os
from typing import Any

import compsurv
from compsurv.catalogue.registry import registry
from compsurv.data.writing import write_atomically

FORMAT, VERSION = "compsurv-fit", 1


def save(model: Any, path: str | os.PathLike[str]) -> None:
    estimate, structure = model._estimate, model.family._structure
    parts = [
        structure.baseline,
        structure.series and registry().series.get(structure.series.name.partition(":")[0]),
    ]
    owners = [registry().owner(part) for part in parts if part]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"compsurv {compsurv.__version__}",
        "family": model.family.name,
        "named_model": model.family._model and model.family._model.name,
        "plugins": sorted({owner.package or owner.name for owner in owners if owner}),
        "params": estimate.params,
        "fixed": list(estimate.fixed),
        "log_likelihood": estimate.log_likelihood,
        "n_units": estimate.n_units,
        "status": estimate.status,
        "diagnosis": model.diagnosis_,
        "undetermined": estimate.undetermined,
        "spread": estimate.spread.tolist(),
        "label": str(model.label),
        "alpha": float(model.alpha),
        "ci_labels": getattr(model, "_ci_labels", None),
        "censoring": model._censoring_type.value,
        "regression": model._design and _regression(model),
        "timeline": model.timeline.tolist(),
    }
    try:
        lines = [
            f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()
        ]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"This fit cannot be saved: levels must be text or numbers, and times finite ({error})."
        ) from None
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _regression(model: Any) -> dict[str, Any]:
    blocks, coefficients = [], iter(model._estimate.coefficients)
    for target, block in model._design.blocks.items():
        if block.recipe is None:
            raise ValueError(
                f"The formula {block.formula!r} cannot be saved: a saved fit holds no code, only levels and "
                "arithmetic. Put the transformed values in columns of their own, and use those in the formula."
            )
        blocks.append(
            {
                "target": target,
                "formula": block.formula,
                "variables": block.variables,
                "levels": block.levels,
                "columns": block.columns,
                "centre": block.centre.tolist(),
                "coefficients": [next(coefficients) for _ in block.columns],
                "terms": block.recipe.terms,
            }
        )
    typical = {name: column.tolist()[0] for name, column in model._design.typical.items()}
    return {
        "effect": model.effect,
        "robust": model.robust,
        "response": model._columns,
        "typical": typical,
        "blocks": blocks,
    }

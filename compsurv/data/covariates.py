"""From formulas and a DataFrame to checked, centred design matrices."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from compsurv.data.lifetimes import DataError, Lifetimes
from compsurv.data.recipes import Recipe, categorical_variables, compile_recipe
from compsurv.plugin import Array


@dataclass(frozen=True, eq=False)
class Block:
    """The columns of one formula, without the intercept.

    A fresh block evaluates its formula with formulaic. A loaded one has only the recipe, which is data.
    """

    formula: str
    columns: tuple[str, ...]
    centre: Array
    variables: tuple[str, ...]
    levels: Mapping[str, list[Any]]
    recipe: Recipe | None
    spec: Any = field(default=None, repr=False)

    def matrix(self, frame: pd.DataFrame) -> Array:
        """The centred columns for new rows."""
        _check_present(frame, self.variables)
        for name, levels in self.levels.items():
            if (unseen := ~frame[name].isin(levels).to_numpy()).any():
                row = int(unseen.argmax())
                raise DataError(
                    f"Column {name!r} has the level {frame[name].tolist()[row]!r} at row {frame.index.tolist()[row]!r}, "
                    f"which the fit never saw. Its levels are {', '.join(map(repr, levels))}."
                )
        for name in set(self.variables) - set(self.levels):
            if not pd.api.types.is_numeric_dtype(frame[name]) and self.recipe is not None:
                raise DataError(f"Column {name!r} was numeric in the fit. Convert it to numbers.")
        if self.recipe is not None:
            return _finite(self.recipe.matrix(frame), self.columns, frame) - self.centre
        return (
            _finite(_evaluate(self.spec, frame)[list(self.columns)].to_numpy(float), self.columns, frame)
            - self.centre
        )


@dataclass(frozen=True, eq=False)
class Design:
    """A block for each target ("time", "hazard" or a parameter), and a typical row of covariates."""

    blocks: Mapping[str, Block]
    typical: pd.DataFrame

    @property
    def effects(self) -> dict[str, tuple[str, ...]]:
        return {target: block.columns for target, block in self.blocks.items()}

    def matrices(self, frame: pd.DataFrame) -> dict[str, Array]:
        return {target: block.matrix(frame) for target, block in self.blocks.items()}


def variables_of(formula: str) -> list[str]:
    """The columns that a formula reads."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    if "~" in formula or "|" in formula:
        raise DataError(
            f"The formula {formula!r} must be only the right-hand side, such as 'age + C(stage)'."
        )
    try:
        parsed: Any = Formula(formula)
        return sorted(map(str, parsed.required_variables))
    except (FormulaicError, SyntaxError) as error:
        raise DataError(f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]}") from None


def build(
    formulas: Mapping[str, str], frame: pd.DataFrame, data: Lifetimes
) -> tuple[Design, dict[str, Array]]:
    """The design of a fit and its matrices. A formula that has only an intercept gives no block."""
    if len(frame) != len(data):
        raise DataError(f"There are {len(frame)} rows of covariates for {len(data)} lifetimes.")
    blocks, matrices = {}, {}
    for target, formula in formulas.items():
        if variables := variables_of(formula):
            blocks[target], matrices[target] = _block(formula, tuple(variables), frame, data)
    levels = {name for block in blocks.values() for name in block.levels}
    names = dict.fromkeys(name for block in blocks.values() for name in block.variables)
    typical = {name: [_typical(frame[name], data.weights, name in levels)] for name in names}
    return Design(blocks, pd.DataFrame(typical, index=["typical"])), matrices


def _typical(column: pd.Series, weights: Array, categorical: bool) -> Any:
    """The commonest level, or the median."""
    counts = pd.Series(weights).groupby(column.to_numpy()).sum()
    if categorical or not pd.api.types.is_numeric_dtype(column):
        return counts.index.tolist()[int(counts.argmax())]
    return counts.index.tolist()[int(np.searchsorted(counts.cumsum(), counts.sum() / 2))]


def _block(
    formula: str, variables: tuple[str, ...], frame: pd.DataFrame, data: Lifetimes
) -> tuple[Block, Array]:
    from formulaic import ModelSpec

    _check_present(frame, variables)
    frame = frame[list(variables)].apply(
        lambda c: c.cat.remove_unused_categories() if c.dtype == "category" else c
    )
    # The family's own parameters are the intercept, so categories always lose their first level.
    full = _evaluate(ModelSpec(formula=f"{formula} + 1", na_action="ignore"), frame)
    spec, columns = full.model_spec, tuple(str(name) for name in full.columns if name != "Intercept")
    levels = {
        name: pd.unique(frame[name].astype(object)).tolist() for name in categorical_variables(spec).values()
    }
    for name, values in levels.items():
        if len(values) < 2:
            raise DataError(
                f"Column {name!r} is {values[0]!r} in every row, so it can have no effect. Leave it out."
            )
    matrix = _finite(full[list(columns)].to_numpy(float), columns, frame)
    _check_failures(frame, levels, data)
    centre = data.weights @ matrix / data.weights.sum()
    _check_independent(matrix[data.weights > 0], columns)
    recipe = compile_recipe(spec, frame, levels, matrix, lambda rows: _evaluate(spec, rows))
    return Block(
        formula, columns, centre, variables, levels, recipe, None if recipe else spec
    ), matrix - centre


def _evaluate(spec: Any, frame: pd.DataFrame) -> Any:
    from formulaic.errors import FormulaicError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", RuntimeWarning
            )  # a value that is not finite is refused by its row
            return spec.get_model_matrix(frame.reset_index(drop=True))
    except FormulaicError as error:
        raise DataError(f"The formula cannot be evaluated: {error}") from None


def _check_present(frame: pd.DataFrame, variables: tuple[str, ...]) -> None:
    for name in variables:
        if name not in frame:
            raise DataError(f"There is no covariate column {name!r}. The columns are {list(frame.columns)}.")
        if frame[name].dtype.kind in "mM":
            raise DataError(f"Column {name!r} holds dates or timedeltas. Convert it to numbers in a unit.")
        if (missing := frame[name].isna().to_numpy()).any():
            raise DataError(
                f"Column {name!r} has {missing.sum()} missing value(s), the first at row "
                f"{frame.index.tolist()[missing.argmax()]!r}. Fill them in, or remove those rows yourself."
            )


def _finite(matrix: Array, columns: tuple[str, ...], frame: pd.DataFrame) -> Array:
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise DataError(
            f"Column {columns[column]!r} is {matrix[row, column]} at row {frame.index.tolist()[row]!r}. "
            "Correct the value, or change the formula."
        )
    return matrix


def _check_failures(frame: pd.DataFrame, levels: Mapping[str, list[Any]], data: Lifetimes) -> None:
    failed = np.isfinite(data.upper) & (data.weights > 0)
    for name in frame if failed.any() else ():
        if name in levels or (frame[name].iloc[:100].nunique() <= 2 and frame[name].nunique() == 2):
            seen = frame[name][data.weights > 0]
            for level in seen[~seen.isin(frame[name][failed])].tolist()[:1]:
                raise DataError(
                    f"In column {name!r} the group {level!r} has no failures, so its effect is infinite. "
                    "Merge it with another group, or leave its rows or the column out."
                )


def _check_independent(matrix: Array, columns: tuple[str, ...]) -> None:
    centred = matrix - matrix.mean(axis=0)
    size = np.linalg.norm(centred, axis=0)
    for column in np.flatnonzero(size <= 1e-13 * np.linalg.norm(matrix, axis=0)):
        raise DataError(f"Column {columns[column]!r} is constant, so it can have no effect. Leave it out.")
    if len(matrix) <= len(columns):
        raise DataError(f"{len(matrix)} rows cannot determine the effects of the columns {list(columns)}.")
    triangle = np.linalg.qr(centred / size, mode="r")
    for column in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-8):
        weights = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
        others = ", ".join(repr(columns[i]) for i in np.flatnonzero(np.abs(weights) > 1e-6))
        raise DataError(f"Column {columns[column]!r} is collinear with {others}. Leave one of them out.")

"""A formula as plain data, so that a saved fit can predict without running any text as code.

Each term is a product of arithmetic expressions, times a table with a line for each combination of levels.
An expression is a number, a column's name, or a list: an operation from `_OPERATIONS` and its arguments.
"""

import ast
import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from compsurv.plugin import Array

_OPERATIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for names in (
        "add subtract multiply divide power negative absolute log log2 log10 log1p exp sqrt minimum maximum",
        "less less_equal greater greater_equal equal not_equal",
    )
    for name in names.split()
}
_OF_SYNTAX = {
    "Add": "add",
    "Sub": "subtract",
    "Mult": "multiply",
    "Div": "divide",
    "Pow": "power",
    "USub": "negative",
    "Lt": "less",
    "LtE": "less_equal",
    "Gt": "greater",
    "GtE": "greater_equal",
    "Eq": "equal",
    "NotEq": "not_equal",
    "abs": "absolute",
}
_MOST_COMBINATIONS = 10_000


@dataclass(frozen=True)
class Recipe:
    """``terms`` hold ``factors``, ``by`` (columns of levels), ``levels`` (their combinations) and ``table``."""

    terms: list[dict[str, Any]]

    def matrix(self, frame: pd.DataFrame) -> Array:
        parts = []
        for term in self.terms:
            lines = np.zeros(len(frame), dtype=int)
            if term["by"]:
                known = pd.MultiIndex.from_tuples(map(tuple, term["levels"]))
                lines = known.get_indexer(pd.MultiIndex.from_frame(frame[term["by"]].astype(object)))
            parts.append(
                np.array(term["table"], dtype=float)[lines] * _product(term["factors"], frame)[:, None]
            )
        return np.hstack(parts)


def _product(factors: list[Any], frame: pd.DataFrame) -> Array:
    with np.errstate(all="ignore"):  # a value that is not finite is refused later, by its row
        return np.asarray(np.prod([np.ones(len(frame)), *(_value(f, frame) for f in factors)], axis=0))


def _value(expression: Any, frame: pd.DataFrame) -> Array:
    if isinstance(expression, str):
        return np.asarray(frame[expression], dtype=float)
    if not isinstance(expression, list):
        return np.full(len(frame), float(expression))
    operation, arguments = _OPERATIONS[expression[0]], expression[1:]
    if len(arguments) != operation.nin:
        raise ValueError(f"{expression[0]} takes {operation.nin} argument(s)")
    return np.asarray(operation(*(_value(argument, frame) for argument in arguments)), dtype=float)


def _parse(factor: Any) -> tuple[ast.expr, dict[str, str]]:
    """A factor's syntax tree, and the column names that stand behind placeholders in it."""
    if factor.eval_method.value == "lookup":
        return ast.Name("column"), {"column": factor.expr}
    quoted = {f"_{i}": name for i, name in enumerate(re.findall(r"`([^`]*)`", factor.expr))}
    names = iter(quoted)
    return ast.parse(re.sub(r"`[^`]*`", lambda _: next(names), factor.expr), mode="eval").body, quoted


def _translate(node: ast.expr, quoted: Mapping[str, str], state: Mapping[str, Any]) -> Any:
    """The expression for a syntax tree. A LookupError says that there is none."""

    def call(name: str, *arguments: ast.expr) -> list[Any]:
        name = _OF_SYNTAX.get(name, name)
        if _OPERATIONS[name].nin != len(arguments):
            raise LookupError(name)
        return [name, *(_translate(argument, quoted, state) for argument in arguments)]

    match node:
        case ast.Name(name):
            return quoted.get(name, name)
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return call(type(op).__name__, left, right)
        case ast.UnaryOp(op, operand):
            return call(type(op).__name__, operand)
        case ast.Call(ast.Name("I"), [inner], []):
            return _translate(inner, quoted, state)
        case ast.Call(ast.Name("center" | "scale" | "standardize"), [inner], []):
            learnt = state[ast.unparse(node)]
            centred = ["subtract", _translate(inner, quoted, state), float(learnt["center"])]
            return ["divide", centred, float(learnt.get("scale") or 1.0)]
        case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("np"), name), arguments, []):
            return call(name, *arguments)
    raise LookupError(ast.dump(node))


def categorical_variables(spec: Any) -> dict[str, str]:
    """For each factor that is a column of levels, bare or in ``C(...)``, that column."""
    found = {}
    for factor in (factor for term in spec.terms for factor in term.factors):
        if factor.expr in spec.encoder_state and spec.encoder_state[factor.expr][0].value == "categorical":
            match _parse(factor):
                case (ast.Name(name) | ast.Call(ast.Name("C"), [ast.Name(name), *_]), quoted):
                    found[factor.expr] = quoted.get(name, name)
    return found


def compile_recipe(
    spec: Any,
    frame: pd.DataFrame,
    levels: Mapping[str, list[Any]],
    matrix: Array,
    evaluate: Callable[[pd.DataFrame], pd.DataFrame],
) -> Recipe | None:
    """The recipe that gives formulaic's matrix, or None if the formula goes beyond arithmetic and levels."""
    categorical, terms = categorical_variables(spec), []
    for term, _, columns in spec.structure:
        if list(columns) == ["Intercept"] or not columns:
            continue
        by = [categorical[factor.expr] for factor in term.factors if factor.expr in categorical]
        try:
            factors = [
                _translate(*_parse(f), spec.transform_state)
                for f in term.factors
                if f.expr not in categorical
            ]
            product = _product(factors, frame)
        except (LookupError, ValueError):
            return None
        if np.prod([len(levels[name]) for name in by]) > _MOST_COMBINATIONS:
            return None
        # Asking formulaic for one row in every combination gives the table, whatever the contrasts are.
        combinations = [list(values) for values in itertools.product(*(levels[name] for name in by))]
        row = int(np.abs(product).argmax())
        probe = frame.iloc[[row] * len(combinations)].copy()
        for i, name in enumerate(by):
            probe[name] = pd.array([values[i] for values in combinations], dtype=frame[name].dtype)
        table = evaluate(probe)[list(columns)].to_numpy(float) / product[row]
        terms.append({"factors": factors, "by": by, "levels": combinations, "table": table.tolist()})
    recipe = Recipe(terms)
    return recipe if np.allclose(recipe.matrix(frame), matrix, rtol=1e-12, atol=0) else None

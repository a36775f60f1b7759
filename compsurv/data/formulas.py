"""Reading a user's formula with formulaic, and translating it into a recipe."""

import ast
import itertools
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from compsurv.data.columns import DataError
from compsurv.data.recipes import OPERATIONS, Recipe, product, term
from compsurv.plugin import Array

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


def variables_of(formula: str) -> list[str]:
    """The columns that a formula reads."""
    from formulaic import Formula, SimpleFormula  # type: ignore[import-untyped]
    from formulaic.errors import FormulaicError  # type: ignore[import-untyped]
    from formulaic.transforms import TRANSFORMS  # type: ignore[import-untyped]

    try:
        parsed = Formula(formula)
    except (FormulaicError, SyntaxError) as error:
        raise DataError(
            f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]} A column's name that has "
            "spaces or brackets goes between backticks."
        ) from None
    if not isinstance(parsed, SimpleFormula):
        raise DataError(
            f"The formula {formula!r} must be only the right-hand side, such as 'age + C(stage)'."
        )
    names = set()
    for factor in (f for one in parsed for f in one.factors if f.eval_method.value != "literal"):
        tree, quoted = _parse(factor)
        nodes = list(ast.walk(tree))
        # A column may share its name with a transform, such as "scale" or "log". Its place tells them apart.
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        called += [node.value for node in nodes if isinstance(node, ast.Attribute)]
        called += [arg for node in nodes if isinstance(node, ast.Call) for arg in _contrasts(node)]
        names |= {
            quoted.get(node.id, node.id)
            for node in nodes
            if isinstance(node, ast.Name) and not (node in called and node.id in TRANSFORMS)
        }
    return sorted(names)


def _contrasts(call: ast.Call) -> list[ast.expr]:
    """What follows the column in ``C(column, ...)``."""
    is_categorical = isinstance(call.func, ast.Name) and call.func.id == "C"
    return [*call.args[1:], *(keyword.value for keyword in call.keywords)] if is_categorical else []


def evaluate(formula: Any, frame: pd.DataFrame) -> Any:
    """formulaic's matrix for a formula's text, or for the ``model_spec`` of an earlier matrix."""
    from formulaic import ModelSpec
    from formulaic.errors import DataMismatchWarning, FormulaicError

    if isinstance(formula, str):
        # The family's own parameters are the intercept, so categories always lose their first level.
        formula = ModelSpec(formula=f"{formula} + 1", na_action="ignore")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # what is not finite is refused by its row
            warnings.simplefilter("error", DataMismatchWarning)  # an unseen level would count as the first
            return formula.get_model_matrix(frame.reset_index(drop=True))
    except (FormulaicError, DataMismatchWarning) as error:
        raise DataError(f"The formula cannot be evaluated on {list(frame.columns)}: {error}") from None


def _parse(factor: Any) -> tuple[ast.expr, dict[str, str]]:
    """A factor's syntax tree, and the column names that stand behind placeholders in it."""
    if factor.eval_method.value == "lookup":
        return ast.Name("column"), {"column": factor.expr}
    pattern = re.compile(r"""`([^`]*)`|\bQ\((['"])(.*?)\2\)""")
    quoted = {f"_{i}": found[1] or found[3] for i, found in enumerate(pattern.finditer(factor.expr))}
    names = iter(quoted)
    return ast.parse(pattern.sub(lambda _: next(names), factor.expr), mode="eval").body, quoted


def _translate(node: ast.expr, quoted: Mapping[str, str], state: Mapping[str, Any]) -> Any:
    """The expression for a syntax tree. A LookupError says that there is none."""

    def call(name: str, *arguments: ast.expr) -> list[Any]:
        name = _OF_SYNTAX.get(name, name)
        if OPERATIONS[name].nin != len(arguments):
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
    for factor in (factor for one in spec.terms for factor in one.factors):
        if factor.expr in spec.encoder_state and spec.encoder_state[factor.expr][0].value == "categorical":
            match _parse(factor):
                case (ast.Name(name) | ast.Call(ast.Name("C"), [ast.Name(name), *_]), quoted):
                    found[factor.expr] = quoted.get(name, name)
    return found


def recipe_of(
    spec: Any, frame: pd.DataFrame, levels: Mapping[str, list[Any]], matrix: Array
) -> Recipe | None:
    """The recipe that gives formulaic's matrix, or None if the formula goes beyond what a recipe can say."""
    categorical, terms = categorical_variables(spec), []
    for part, _, columns in spec.structure:
        if list(columns) == ["Intercept"] or not columns:
            continue
        by = [categorical[factor.expr] for factor in part.factors if factor.expr in categorical]
        others = [factor for factor in part.factors if factor.expr not in categorical]
        try:
            if len(part.factors) == 1 and re.match(r"(bs|cr|cs|poly)\(", part.factors[0].expr):
                terms += _curves(spec.subset([part]), frame)
            else:
                factors = [_translate(*_parse(factor), spec.transform_state) for factor in others]
                terms.append(_tabulated(spec, factors, {name: levels[name] for name in by}, frame, columns))
        except (LookupError, ValueError):
            return None
    ours = Recipe(terms).matrix(frame)
    same = ours.shape == matrix.shape and (np.abs(ours - matrix) <= 1e-10 * np.abs(matrix).max(axis=0)).all()
    return Recipe(terms) if same else None


def _tabulated(
    spec: Any, factors: list[Any], levels: Mapping[str, list[Any]], frame: pd.DataFrame, columns: list[str]
) -> dict[str, Any]:
    """A term whose table comes from asking formulaic about each combination, whatever the contrasts are."""
    values = product(factors, frame)
    if not levels:
        return term(factors, [], [[]], [[1.0]])
    if np.prod([len(some) for some in levels.values()]) > _MOST_COMBINATIONS:
        raise LookupError("too many combinations")
    combinations = [list(one) for one in itertools.product(*levels.values())]
    row = int(np.abs(values).argmax())
    probe = frame.iloc[[row] * len(combinations)].copy()
    for i, name in enumerate(levels):
        probe[name] = pd.array([one[i] for one in combinations], dtype=frame[name].dtype)
    table = evaluate(spec, probe)[list(columns)].to_numpy(float) / values[row]
    return term(factors, list(levels), combinations, table)


def _curves(spec: Any, frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A spline or a polynomial of one column: for each of its columns, the polynomials between the knots."""
    factor = spec.terms[0].factors[0]
    match _parse(factor):
        case ast.Call(_, [ast.Name(name), *_]), quoted:
            name = quoted.get(name, name)
        case _:
            raise LookupError(factor.expr)
    knots = spec.transform_state.get(factor.expr, {}).get("knots")
    breaks = np.unique(np.array([frame[name].min(), frame[name].max()] if knots is None else knots, float))

    def at(x: Array) -> Array:
        return np.asarray(evaluate(spec, pd.DataFrame({name: x})).to_numpy(float))

    wider = np.r_[breaks[0] - np.ptp(breaks), breaks, breaks[-1] + np.ptp(breaks)]
    try:
        beyond = bool(np.isfinite(at(wider)).all())
    except DataError:  # a B-spline refuses to go past its outer knots unless it is told how
        beyond = False
    breaks = wider if beyond and knots is not None else breaks
    degree = len(spec.column_names) if knots is None else 5
    nodes, pieces = (np.polynomial.chebyshev.chebpts1(degree + 1) + 1) / 2, []
    for start, width in zip(breaks, np.diff(breaks), strict=False):
        fitted = np.linalg.solve(np.vander(nodes, increasing=True), at(start + width * nodes))
        fitted[np.abs(fitted) < 1e-11] = 0.0  # rounding in a power that is absent would grow far out
        pieces.append(fitted / width ** np.arange(degree + 1.0)[:, None])
    shapes = [
        {"breaks": breaks.tolist(), "pieces": one.tolist(), "extrapolate": beyond}
        for one in np.transpose(pieces, (2, 0, 1))
    ]
    return [term([["piecewise", name, shape]], [], [[]], [[1.0]]) for shape in shapes]

"""Which rows of a status column are failures."""

import re
from collections.abc import Iterable

import numpy as np

from compsurv.data.columns import DataError
from compsurv.data.reading import names
from compsurv.data.reading.cells import (
    Cell,
    Column,
    Findings,
    as_cell,
    as_text,
    is_missing,
    is_sheet_error,
    listing,
    quote,
)
from compsurv.data.reading.options import Codes, ReadOptions
from compsurv.plugin import Array

_FAILED = "f fail failed failure failures event dead death died deceased broken broke exact uncensored"
_CENSORED = (
    "s c censored censor rightcensored suspended suspension susp running run removed alive survived "
    "survivor surviving working operating inservice stillrunning ok unfailed notfailed withdrawn runout"
)
WORDS = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_CENSORED.split(), False)
ANSWERS = {"true": True, "t": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_WHOLE = re.compile(r"-?\d+")
_FAILURE_NAME = re.compile("^(is|has)?(event|fail|broke|dead|death|died)(?!.*free)")


def code(cell: Cell) -> str:
    """A status without the accidents of its spelling: 1.0 is "1", and "Right-censored" is one word."""
    text = names.fold(as_text(cell))
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d*)?(e[+-]?\d{1,2})?", text):
        return as_text(float(text.replace(",", ".")) + 0.0)
    return re.sub(r"(?<=\w)-(?=\w)", "", text)


def read_status(column: Column, options: ReadOptions, findings: Findings) -> Array:
    """True for each failure. A row whose status is unknown is flagged."""
    codes = [code(cell) for cell in column.distinct]
    if options.failure_values is None and options.censored_values is None:
        meaning = _by_convention(column, set(codes))
    else:
        meaning = _as_told(column, codes, options)
    unknown = np.array([each not in meaning for each in codes])
    if unknown.any():
        blank = np.array([is_missing(cell) for cell in column.distinct])
        findings.flag(
            column.spread(unknown & blank, bool),
            "The status is missing. Fill it in or, if that marks a survivor, list it in `censored_values=` "
            "('' for a blank).",
            column,
        )
        findings.flag(
            column.spread(unknown & ~blank, bool),
            "The meaning of that status is not known. Correct it, or list the codes in `failure_values=` "
            "and `censored_values=`. If the column is no status, name another with `event=`, or give "
            "`event='none'`.",
            column,
        )
    spelling = dict(zip(reversed(codes), reversed(column.distinct), strict=True))
    parts = [
        f"{listing(cells)} {'means' if len(cells) == 1 else 'mean'} {word}"
        for failed, word in ((True, "failed"), (False, "censored"))
        if (cells := [spelling[each] for each in sorted(spelling) if meaning.get(each) is failed])
    ]
    if parts:
        findings.notes.append(f"In column {quote(column.name)}, {' and '.join(parts)}.")
    return column.spread([meaning.get(each, False) for each in codes], bool)


def _listed(values: Codes | None) -> set[str]:
    assert values is None or isinstance(values, Iterable)
    return {code(as_cell(value)) for value in values or ()}


def _as_told(column: Column, codes: list[str], options: ReadOptions) -> dict[str, bool]:
    failures, survivors = _listed(options.failure_values), _listed(options.censored_values)
    if both := failures & survivors:
        raise DataError(f"{listing(sorted(both))} is in both `failure_values=` and `censored_values=`.")
    meaning = dict.fromkeys(failures, True) | dict.fromkeys(survivors, False)
    if failures and survivors:
        return meaning
    if meaning.keys().isdisjoint(codes):
        option = "failure_values" if failures else "censored_values"
        raise DataError(
            f"Column {quote(column.name)} holds {listing(column.distinct)}, and none is in `{option}=`. "
            "Correct the option or, if that is right, give both `failure_values=` and `censored_values=`."
        )
    rest = not failures
    # The other codes mean the opposite, unless they are missing or plainly say otherwise.
    for each, cell in zip(codes, column.distinct, strict=True):
        if not (is_missing(cell) or is_sheet_error(cell)) and (
            len(each) < 2 or WORDS.get(each, rest) is rest
        ):
            meaning.setdefault(each, rest)
    return meaning


def _by_convention(column: Column, codes: set[str]) -> dict[str, bool]:
    key = names.key(column.name)
    meaning = dict(WORDS)
    answers = codes & ANSWERS.keys()
    if "t" in codes and not codes & (WORDS.keys() - {"f"}):
        meaning["f"] = key in names.CENSORS
    elif codes - {""} == {"f"} and key not in names.STATES:
        raise _ambiguous(column, "F may stand for failed or for false")
    if key in names.EVENTS | names.CENSORS or (_FAILURE_NAME.search(key) and not _marks_survivors(key)):
        meaning |= {word: answer is not (key in names.CENSORS) for word, answer in ANSWERS.items()}
    elif answers and not codes & (WORDS.keys() - {"f"}):
        raise _ambiguous(column, "its name does not say which answer is a failure")
    numbers = set(filter(_WHOLE.fullmatch, codes))
    # A stray number among words is the fault of its row, not a second coding.
    if not numbers or (codes & meaning.keys() and not {"0", "1"} <= numbers):
        return meaning
    return meaning | _numbers(column, key, numbers)


def _marks_survivors(key: str) -> bool:
    return key in names.CENSORS or re.search("(?<!un)cens|susp|surviv|alive|running", key) is not None


def _numbers(column: Column, key: str, numbers: set[str]) -> dict[str, bool]:
    if key == "cnsr":
        # CDISC: 0 is the event, and each positive number is a reason for censoring.
        return {each: each == "0" for each in numbers if int(each) >= 0}
    if _marks_survivors(key):
        raise _ambiguous(column, "programs disagree on whether 1 marks a failure or a survivor there")
    if numbers == {"1", "2"} or numbers == {"2"}:
        raise _ambiguous(
            column,
            "in R's coding 2 is a failure and 1 is censored (then give `failure_values=2`), but elsewhere "
            "1 and 2 are failure modes",
        )
    if "0" not in numbers and numbers != {"1"}:
        raise _ambiguous(column, "these are not the usual 1 for a failure and 0 for a survivor")
    for digit, word in re.findall(r"([01])\s*[=:]\s*([a-z]+)", column.name.casefold()):
        if WORDS.get(word, ANSWERS.get(word) if key in names.EVENTS else None) is not (digit == "1"):
            raise _ambiguous(column, "its name suggests a coding other than 1 for a failure")
    return {"1": True, "0": False}


def _ambiguous(column: Column, reason: str) -> DataError:
    return DataError(
        f"Column {quote(column.name)} holds {listing(sorted(map(as_text, column.distinct)))}, and {reason}. "
        "Say what the codes mean with `failure_values=` or `censored_values=`."
    )

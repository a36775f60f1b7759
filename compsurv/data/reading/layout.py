"""Deciding which column plays which role."""

import re
from collections.abc import Collection

from compsurv.data.columns import DataError
from compsurv.data.reading import names, status
from compsurv.data.reading.cells import Cell, Grid, as_text, listing, quote
from compsurv.data.reading.dates import is_date
from compsurv.data.reading.options import ReadOptions

_LAYOUTS = (("time",), ("lower", "upper"), ("start", "end"))
_OPTIONAL = {"event": "status", "entry": "entry times", "weights": "counts"}
_MEANINGS = {"time": "lifetimes", "lower": "lower ends", "upper": "upper ends", **_OPTIONAL}
_STATUS_HINT = re.compile(
    "cens|status|suspen|fail|^cause|reason|^mode$|outcome|^result|defect|broke|^dead|^death"
)
_YES_AND_NO = {"ja", "nein", "nee", "nej", "oui", "non", "si", "sí", "sì", "sim", "não", "nao"}
# The day numbers that spreadsheets give to the years from 1968 to 2064.
_SERIAL_DATES = range(25_000, 60_000)


def choose_roles(grid: Grid, options: ReadOptions, kept: Collection[int]) -> dict[str, int]:
    """The position of the column for each role.

    The roles are those of the options, and "failures" and "survivors" for two lists side by side.
    """
    return _Chooser(grid, options, kept).choose()


class _Chooser:
    def __init__(self, grid: Grid, options: ReadOptions, kept: Collection[int]) -> None:
        self.grid, self.options, self.header = grid, options, grid.header
        self.free = {i: names.key(name) for i, name in enumerate(grid.header) if name and i not in kept}
        self.roles: dict[str, int] = {}
        self.declined: set[str] = set()
        for role, name in options.columns.items():
            if role in _OPTIONAL and name.casefold() in ("none", "") and not names.matches(name, self.header):
                self.declined.add(role)
                continue
            index = names.find(name, self.header, role)
            if index in kept or index in self.roles.values():
                raise DataError(f"Column {self.name(index)} cannot serve for `{role}=` and another purpose.")
            self.take(role, index)

    def name(self, index: int) -> str:
        return quote(self.header[index])

    def take(self, role: str, index: int) -> None:
        self.roles[role] = index
        self.free.pop(index, None)

    def named(self, vocabulary: Collection[str]) -> list[int]:
        return [index for index, key in self.free.items() if key in vocabulary]

    def detect(self, role: str, vocabulary: Collection[str] | None = None) -> bool:
        """Give the role to the one free column whose name fits it."""
        if role in self.roles or role in self.declined:
            return role in self.roles
        found = self.named(vocabulary or names.ROLES[role])
        if len(found) > 1:
            if len({self.header[index] for index in found}) < len(found):
                titles = [self.header[index] for index in found]
                twice = next(title for title in titles if titles.count(title) > 1)
                raise names.repeated(self.header, names.matches(twice, self.header))
            raise DataError(
                f"Columns {listing(self.header[index] for index in found)} could each hold the "
                f"{_MEANINGS.get(role, role + ' dates')}. Choose one with `{role}=`."
            )
        if found:
            self.take(role, found[0])
        return bool(found)

    def choose(self) -> dict[str, int]:
        told = [layout for layout in _LAYOUTS if self.roles.keys() & layout]
        if len(told) > 1:
            raise DataError("Give only one of `time=`, `lower=` with `upper=`, and `start=` with `end=`.")
        for role in told[0] if told else self.guess_layout():
            if not self.detect(role):
                raise DataError(f"`{role}=` is needed too. The columns are {self.all_names()}.")
        if "failures" not in self.roles:
            for role in _OPTIONAL:
                self.detect(role)
        if "start" in self.roles:
            self.check_dates(told=bool(told))
        self.check_leftovers()
        return self.roles

    def all_names(self) -> str:
        return listing(filter(None, self.header), 30)

    def has(self, *roles: str) -> bool:
        return all(self.named(names.ROLES[role]) for role in roles)

    def guess_layout(self) -> tuple[str, ...]:
        if self.take_side_by_side():
            return ()
        if self.has("time", "lower", "upper"):
            raise DataError(
                f"The columns {self.all_names()} hold both times and intervals. Choose with `time=`, or with "
                "`lower=` and `upper=`."
            )
        for layout in _LAYOUTS:
            if self.has(*layout):
                return layout
        if self.detect("time", names.WEAK_TIMES):
            return ()
        # A lone column needs no known name, unless its name gives it another meaning.
        others = [index for index, key in self.free.items() if key not in names.KNOWN - {"failures"}]
        if len(self.free) == 1 == len(others) and self.free[others[0]] not in names.SURVIVORS:
            self.take("time", others[0])
            return ()
        raise DataError(
            f"No column is clearly the lifetime: the columns are {self.all_names()}. Name it with `time=`, "
            "or name intervals with `lower=` and `upper=`, or dates with `start=` and `end=`."
        )

    def take_side_by_side(self) -> bool:
        failures, survivors = self.named(names.FAILURES), self.named(names.SURVIVORS)
        # With a third column these could be counts in a life table, and not times.
        columns = len(self.free) - len(self.named(names.REMARKS))
        if self.roles or columns != 2 or len(failures) != 1 or len(survivors) != 1:
            return False
        if _looks_like_status(self.grid.examples(survivors[0])):
            return False
        self.take("failures", failures[0])
        self.take("survivors", survivors[0])
        return True

    def check_dates(self, told: bool) -> None:
        """Start and End are dates in service records, but Minitab's names for an interval."""
        start, end = self.roles["start"], self.roles["end"]
        cells = self.grid.examples(start)
        both = f"Columns {self.name(start)} and {self.name(end)}"
        numbers = [cell for cell in cells if re.fullmatch(r"[\d.,\s]+([eE][+-]?\d+)?", as_text(cell))]
        if any(map(is_date, cells)) or (cells and not numbers):
            if names.key(self.header[end]) in names.EXIT_DATES and self.lacks("event"):
                raise DataError(
                    f"Column {self.name(end)} does not say whether a unit failed. Name a status column with "
                    "`event=`, or give `event='none'` if every date in it is a failure."
                )
            return
        wholes = [re.split("[.,]", as_text(cell))[0] for cell in numbers]
        serial = bool(wholes) and all(
            len(n) == 5 and n.isdecimal() and int(n) in _SERIAL_DATES for n in wholes
        )
        if told or serial or names.key(self.header[start]) in names.DATE_STARTS or "event" in self.roles:
            raise DataError(
                f"{both} hold numbers, not dates. If they are a spreadsheet's day numbers, format them as "
                "dates. If they enclose the failure, name them with `lower=` and `upper=`. If they are the "
                "ages at entry and exit, name them with `entry=` and `time=`."
            )
        self.roles = {{"start": "lower", "end": "upper"}.get(role, role): i for role, i in self.roles.items()}

    def lacks(self, role: str) -> bool:
        return role not in self.roles and role not in self.declined

    def check_leftovers(self) -> None:
        """Ignoring a status or a count would change every result without a sign."""
        counts = [found[0] for words in (names.FAILURES, names.SURVIVORS) if (found := self.named(words))]
        if len(counts) == 2 and "time" in self.roles and all(map(self.holds_counts, counts)):
            raise DataError(
                f"Columns {listing(self.header[index] for index in counts)} look like the counts of a "
                "life table. Give each count a row of its own, with its time and status."
            )
        for index, key in self.free.items():
            cells = self.grid.examples(index)
            if self.lacks("weights") and key in names.DOUBTFUL_COUNTS and any(map(_is_number, cells)):
                raise self.doubt(index, "weights", "the number of units in each row", "each row is one unit")
            if self.lacks("event") and not self.roles.keys() & {"lower", "failures"}:
                is_status = _STATUS_HINT.search(key) or key in names.SURVIVORS
                # Beside dates whose blanks tell the status, single letters are more likely something else.
                letters = "start" in self.roles and all(len(as_text(cell)) <= 1 for cell in cells)
                if is_status or (_looks_like_status(cells) and not letters):
                    raise self.doubt(index, "event", "which units failed", "there is no status column")
        has_codes = self.options.failure_values is not None or self.options.censored_values is not None
        if has_codes and "event" not in self.roles:
            raise DataError(
                "`failure_values=` and `censored_values=` need a status column. Name one of "
                f"{self.all_names()} with `event=`."
            )

    def holds_counts(self, index: int) -> bool:
        cells = [as_text(cell) for cell in self.grid.examples(index)]
        return all(map(str.isdecimal, cells)) and bool(set(cells) - {"0", "1"})

    def doubt(self, index: int, role: str, meaning: str, otherwise: str) -> DataError:
        return DataError(
            f"Column {self.name(index)} may say {meaning}. If so, name it with `{role}=`. If {otherwise}, "
            f"give `{role}='none'`."
        )


def _is_number(cell: Cell) -> bool:
    return as_text(cell)[:1].isdecimal()


def _looks_like_status(cells: list[Cell]) -> bool:
    codes = {status.code(cell) for cell in cells}
    # F alone, or with M, is a sex.
    words = codes & status.WORDS.keys() - {"f", "c", "s"}
    return bool(words) or (bool(codes) and codes <= {"0", "1", "f", "c", "s", *status.ANSWERS, *_YES_AND_NO})

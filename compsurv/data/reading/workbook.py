"""One sheet of an XLSX workbook as a grid."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from compsurv.data.columns import DataError
from compsurv.data.reading import limits, names
from compsurv.data.reading.archive import SheetScan, check_archive, sheet_parts
from compsurv.data.reading.cells import Body, Column, Grid, as_cell, listing, quote
from compsurv.data.reading.header import find_header, numbered
from compsurv.data.reading.options import ReadOptions

# What zipfile, the XML parsers and calamine raise on a damaged or encrypted file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    LookupError,
    ValueError,
    OverflowError,
    ParseError,
    ExpatError,
    CalamineError,
)


def workbook_grid(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    """The table on the sheet that the user named, or on the only one that holds anything."""
    try:
        name, everything = _load_sheet(data, options.sheet)
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"The workbook is damaged or incomplete ({quote(str(error))}). Copy or save it again."
        ) from error
    lines = [line for line, row in enumerate(everything, 1) if any(as_cell(cell) != "" for cell in row)]
    if not lines:
        raise DataError(f"There are no data: sheet {quote(name)} is empty. Name another with `sheet=`.")
    top = [[as_cell(cell) for cell in everything[line - 1]] for line in lines[: limits.SAMPLE_ROWS]]
    header = find_header(top, options) or numbered(top, options)
    notes += [f"The sheet is {quote(name)}.", *header.notes(top, lines, "row")]
    below = lines[header.first_data :]
    if not below:
        raise DataError(f"There are no rows of data below the header in row {lines[header.position]}.")

    def column(index: int) -> Column:
        cells = [everything[line - 1][index] for line in below]
        if all(type(cell) is float for cell in cells):
            return Column(header.names[index], np.array(cells))
        return Column(header.names[index], np.array([as_cell(cell) for cell in cells], dtype=object))

    def fetch(numeric: Sequence[int], others: Sequence[int]) -> Body:
        columns = {index: column(index) for index in [*numeric, *others]}
        return Body(columns, np.array(below), below[-1] - below[0] + 1 - len(below))

    label = next(cell for cell in map(as_cell, everything[below[-1] - 1]) if cell != "")
    return Grid(header.names, top[header.first_data :], fetch, notes, place="Row {}", last_label=label)


def _load_sheet(data: bytes, wanted: str | int | None) -> tuple[str, list[list[Any]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive)
        parts = sheet_parts(archive)
        name = _only_sheet(archive, parts) if wanted is None else _named_sheet(list(parts), str(wanted))
        scan = SheetScan(name).run(archive, parts[name])
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    if scan.broken:
        rows += [[] for _ in range(scan.height - len(rows))]
        for row in rows:
            row += [""] * (scan.width - len(row))
        for (line, column), text in scan.broken.items():
            rows[line - 1][column - 1] = text
    return name, rows


def _only_sheet(archive: zipfile.ZipFile, parts: dict[str, str]) -> str:
    filled = [name for name, part in parts.items() if SheetScan(name).run(archive, part, True).height]
    if not filled:
        raise DataError("There are no data: every sheet of the workbook is empty.")
    if len(filled) > 1:
        raise DataError(f"Several sheets hold data: {listing(filled, 30)}. Choose one with `sheet=`.")
    return filled[0]


def _named_sheet(sheets: list[str], wanted: str) -> str:
    if found := names.matches(wanted, sheets):
        if len(found) == 1:
            return sheets[found[0]]
    elif wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise DataError(
        f"There is no sheet {quote(wanted)}. Give `sheet=` one of {listing(sheets, 30)}, or a position "
        "counted from 1."
    )

"""Looking through an XLSX file before calamine opens it.

calamine allocates a sheet's whole rectangle at once, and gives a blank for an error cell and for a
formula without a saved value. A blank end date means "still running", so those must be found here.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat

from compsurv.data.columns import DataError
from compsurv.data.reading import limits
from compsurv.data.reading.cells import NO_RESULT, is_sheet_error, quote

_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is too large, damaged or no workbook."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check(unpacked, limits.MAX_UNPACKED_BYTES, "The workbook, once unpacked,", "bytes")
    if _WORKBOOK not in archive.namelist():
        raise DataError("The file is a ZIP archive but no XLSX workbook. Save the table as XLSX or CSV.")
    # zipfile stops at the stated size, so a part that understates it fails its checksum.
    if (damaged := archive.testzip()) is not None:
        raise zipfile.BadZipFile(f"its part {quote(damaged)} is damaged")


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part of the archive that holds each worksheet, in the order of the tabs."""
    targets = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(archive.read(_RELATIONS))
        if link.get("Type", "").endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(archive.read(_WORKBOOK)).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and value in targets
    }


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{quote(letters)} is no column")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


@dataclass
class SheetScan:
    """The extent of a sheet, and the text to show for its broken cells by (row, column) from 1."""

    name: str
    height: int = 0
    width: int = 0
    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    _row: int = 0
    _column: int = 0
    _kind: str = ""
    _tag: str = ""

    def run(self, archive: zipfile.ZipFile, part: str, until_filled: bool = False) -> "SheetScan":
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        with archive.open(part) as stream:
            while chunk := stream.read(2**16):
                parser.Parse(chunk)
                if until_filled and self.height:
                    return self
                self._check_extent()
        parser.Parse(b"", True)
        return self

    def _check_extent(self) -> None:
        if self.height * self.width > limits.MAX_SHEET_CELLS or self.height > limits.MAX_LINES:
            raise DataError(
                f"Sheet {quote(self.name)} reaches row {self.height:,} and column {self.width:,}, and the "
                f"limit is {limits.MAX_SHEET_CELLS:,} cells. Delete stray cells far from the table, or "
                "save it as CSV."
            )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            self._kind = attributes.get("t", "")
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]), _column_number(letters)
            else:
                self._column += 1
        elif tag in ("v", "is", "f"):
            self.height, self.width = max(self.height, self._row), max(self.width, self._column)
            if tag == "f":
                self.broken[self._row, self._column] = NO_RESULT
            elif self._kind == "str":
                # Empty text is a real result of a formula.
                self.broken.pop((self._row, self._column), None)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0

    def _text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            if self._kind == "e":
                self.broken[self._row, self._column] = text if is_sheet_error(text) else "#ERROR!"
            elif self.broken:
                self.broken.pop((self._row, self._column), None)

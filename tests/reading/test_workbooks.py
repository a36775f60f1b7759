"""XLSX workbooks, sound and broken."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from compsurv.data import DataError
from compsurv.data.reading import limits, read_lifetimes, read_table

PLAIN = [["time", "event"], [5, 1], [8.5, 0]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def edited(stream, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(stream) as source, zipfile.ZipFile(result, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return io.BytesIO(result.getvalue())


def test_titles_offsets_and_text_numbers():
    rows = [[], ["Rig 4"], [None, "Hours", "Failed"], [None, 1.234, True], [], [None, " 8,5 ", False]]
    table = read_table(workbook(Empty=[], Data=rows))
    assert table.lifetimes().lower.tolist() == [1.234, 8.5]
    assert table.lifetimes().upper.tolist() == [1.234, np.inf]
    assert table.lines.tolist() == [4, 6]
    assert "The sheet is 'Data'." in table.notes


def test_dates_durations_and_labels():
    day = datetime.date(2024, 1, 1)
    rows = [["installed", "failed"], [day, datetime.datetime(2024, 1, 2, 12)], [day, None]]
    assert read_lifetimes(workbook(A=rows), cutoff="2024-01-11").lower.tolist() == [1.5, 10]
    rows = [["time"], [datetime.timedelta(hours=30)]]
    assert read_lifetimes(workbook(A=rows), unit="hours").lower.tolist() == [30]
    table = read_table(workbook(A=[["part", "time"], [7, 1], ["007", 2]]), keep=["part"])
    assert [label for label, _ in table.groups("part")] == ["7", "007"]


def test_choice_of_sheet():
    sheets = {"Old": [["time"], [1]], "New": PLAIN}
    for sheet in ("new", 2):
        assert len(read_lifetimes(workbook(**sheets), sheet=sheet)) == 2
    for sheet in (None, "Newer", 0):
        with pytest.raises(DataError, match="'Old', 'New'"):
            read_lifetimes(workbook(**sheets), sheet=sheet)
    with pytest.raises(DataError, match="empty"):
        read_lifetimes(workbook(A=[]))


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "spreadsheet error"), ("=A2+1", "not saved")])
def test_a_broken_cell_is_no_open_end(cell, message):
    with pytest.raises(DataError, match=f"Row 3: column 'upper'.*{message}"):
        read_lifetimes(workbook(A=[["lower", "upper"], [1, 2], [3, cell]]))
    assert len(read_lifetimes(workbook(A=[["time", "remark"], [1, cell]]))) == 1


def test_a_saved_formula_gives_its_value():
    stream = workbook(A=[["time"], ["=2+3"]])
    with zipfile.ZipFile(stream) as archive:
        blank = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert read_lifetimes(edited(stream, blank, b"<v>5</v>")).lower.tolist() == [5]


def test_damage():
    whole = workbook(A=PLAIN).getvalue()
    for stream in (io.BytesIO(whole[:-200]), edited(io.BytesIO(whole), b"</sheetData>", b"")):
        with pytest.raises(DataError, match="damaged"):
            read_lifetimes(stream)
    with pytest.raises(DataError, match="no XLSX"):
        read_lifetimes(io.BytesIO(whole.replace(b"xl/workbook.xml", b"xl/anything.xml")))


def test_limits(monkeypatch):
    with pytest.raises(DataError, match="reaches row 1,048,576 and column 16,384"):
        read_lifetimes(edited(workbook(A=PLAIN), b'r="B3"', b'r="XFD1048576"'))
    assert len(read_lifetimes(edited(workbook(A=PLAIN), b'ref="A1:B3"', b'ref="A1:XFD1048576"'))) == 2
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(DataError, match="unpacked"):
        read_lifetimes(workbook(A=PLAIN))

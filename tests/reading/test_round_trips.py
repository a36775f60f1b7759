"""Samples written in many layouts come back the same, and mangled text never crashes the reader."""

import contextlib
import csv
import datetime
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from compsurv.data import DataError
from compsurv.data.reading import read_lifetimes

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
samples = st.lists(
    st.tuples(st.integers(1, 10**9).map(lambda n: n / 100), st.booleans()), min_size=1, max_size=9
)


@st.composite
def files(draw, rows):
    """A table as some program might save it."""
    case, pad = draw(st.sampled_from([str, str.upper, str.title])), draw(st.sampled_from(["", " "]))
    step = draw(st.sampled_from([1, -1]))
    rows = [[case(cell) + pad for cell in row[::step]] for row in rows]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), draw(st.sampled_from([[], [""] * len(rows[0])])))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
    ).writerows(draw(st.sampled_from([[], [["Prüfstand 4, Pumpen"], []], [["Date", "2024-01-01"]]])) + rows)
    return io.BytesIO(
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    )


def assert_same(data, sample):
    assert sorted(zip(data.lower, data.upper == data.lower, strict=True)) == sorted(sample)
    assert np.isinf(data.upper[data.upper != data.lower]).all()


@seeded
@given(samples, st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ",")]), st.data())
def test_numbers(sample, marks, data):
    cells = [
        (f"{t:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}), failed) for t, failed in sample
    ]
    layouts = [
        [["time", "event"], *([t, str(int(failed))] for t, failed in cells)],
        [
            ["unit", "hours (h)", "state"],
            *(["P-1", t, "failed" if failed else "running"] for t, failed in cells),
        ],
        [["aval", "cnsr"], *([t, str(int(not failed))] for t, failed in cells)],
        [["time", "count"], *([t + "+" * (not failed), "1"] for t, failed in cells)],
        [["start", "end"], *([t, t if failed else "*"] for t, failed in cells)],
        [["failures", "suspensions"], *([t, ""] if failed else ["", t] for t, failed in cells)],
    ]
    assert_same(read_lifetimes(data.draw(files(data.draw(st.sampled_from(layouts))))), sample)


@seeded
@given(samples, st.sampled_from([", ", " ", "; ", "\n", "\t", ",\n"]))
def test_lists(sample, separator):
    text = separator.join(f"{t}{'' if failed else '+'}" for t, failed in sample)
    assert_same(read_lifetimes(text + "\n"), sample)


@seeded
@given(
    st.lists(st.tuples(st.integers(1, 5000), st.booleans()), max_size=8),
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
    st.data(),
)
def test_dates(sample, spelling, data):
    # The first unit starts on the 29th, which shows the order of day and month.
    sample, cutoff = [(1, False), *sample], datetime.date(2024, 6, 30)
    rows = [
        [(cutoff - datetime.timedelta(age)).strftime(spelling), cutoff.strftime(spelling) * failed]
        for age, failed in sample
    ]
    assert_same(read_lifetimes(data.draw(files([["installed", "failed"], *rows])), cutoff=cutoff), sample)


PIECES = [
    *',,;\t\n\n\n "+×-.*|<',
    "time",
    "event",
    "start",
    "end",
    "count",
    "1",
    "0",
    "2.5",
    "F",
    "2024-01-01",
]


@settings(seeded, max_examples=500)
@given(
    st.sampled_from(["", "time\n", "time,event\n", "start;end\n"]),
    st.lists(st.sampled_from(PIECES), max_size=16),
)
def test_any_text_is_read_or_refused(header, pieces):
    with contextlib.suppress(DataError):
        read_lifetimes(io.StringIO(header + "".join(pieces)))

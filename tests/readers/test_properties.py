"""Seeded: any bytes load or give a user's error, and a messy file gives the clean file's result."""

import contextlib
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ibm.readers import read_at_age, read_series, read_unit
from ibm.readers.decode_text import read_text
from ibm.support.errors import UserError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]
WORDS = ["year", "age", "ssb", "1990", "1991", "1", "2", "3", "5", "3+", "+gp", "1,5", "1.234", "NA", '"', "#", ""]


def workbook_bytes():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "ssb"], [1990, 1.5]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


SOUND_FILES = [
    b"Cod\nyear,ssb,2,3+\n1990,1.5,1,2\n1991,NA,3,4\nnote\n",
    b"year;age;ssb\n1990;2;1,5\n1990;3+;2\n",
    b"age\t1990\t1991\n2\t1\t2\n3\t3\t4\n",
    b"ssb\n1 4\n1990 1991\n2 3\n1\n1 2\n3 4\n",
    b"ssb\n1 4\n1990 1991\n2 3\n2\n1 2\n",
    b"ssb\n1 4\n1990 1991\n2 3\n5\n1\n2\n",
    workbook_bytes(),
]


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(SOUND_FILES))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, 9999)) % (len(content) + 1)
        patch = draw(st.binary(max_size=2) | st.sampled_from([*WORDS, *"\n,; "]).map(str.encode))
        content = content[:start] + patch + content[start + draw(st.integers(0, 4)) :]
    return content


@st.composite
def jumbled_tables(draw):
    rows = draw(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=6))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, rows)).encode()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("readers") / "data.csv"


@settings(seeded, max_examples=1000)
@given(content=st.binary() | damaged_files() | jumbled_tables(), column=st.sampled_from([None, "ssb", "2"]))
@pytest.mark.slow
def test_any_bytes_load_or_give_a_users_error(path, content, column):
    path.write_bytes(content)
    with contextlib.suppress(UserError):
        series = read_series(path, column)
        assert list(series) == sorted(series)
        assert np.isfinite(list(series.values())).all()
    with contextlib.suppress(UserError):
        table = read_at_age(path, column)
        assert table.values.shape == (len(table.years), len(table.ages))
    with contextlib.suppress(UserError):
        read_unit(path, column)


@seeded
@given(
    lines=st.lists(st.text("abc =#é°1", min_size=1), min_size=1),
    encoding=st.sampled_from(ENCODINGS),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_is_the_same_however_it_was_saved(path, lines, encoding, ending):
    assume(encoding != "cp1252" or "é°°" not in "\n".join(lines))  # these three bytes are also one character of UTF-8
    path.write_bytes(ending.join(lines).encode(encoding))
    assert read_text(path) == "\n".join(lines)


@seeded
@given(
    rows=st.dictionaries(
        st.integers(1900, 2030),
        st.tuples(st.integers(0, 10**8).map(lambda n: n / 100), st.none() | st.floats(-1e9, 1e9).map(round)),
        min_size=1,
        max_size=6,
    ),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    cell=st.sampled_from(["{}", " {} ", '"{}"', "{}\u00a0"]),
    missing=st.sampled_from(["", "NA", "n/a", "-", "#N/A"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Morue, côte ouest; by year\n\n", "Table 3.1\n"]),
    note=st.sampled_from(["", "\nSource: ICES, 2021\n", "2016 revised; new data\n"]),
    gap=st.sampled_from(["\n", "\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(ENCODINGS),
)
def test_a_messy_table_gives_the_clean_result(
    path, rows, style, cell, missing, case, title, note, gap, ending, encoding
):
    separator, mark = style
    grid = [[case("year"), case("age1"), case("age2+")]]
    grid += [[year, *(missing if v is None else str(v).replace(".", mark) for v in row)] for year, row in rows.items()]
    text = title + "".join(separator.join(map(cell.format, row)) + gap for row in grid) + note
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    assert list(read_series(path, "age1").items()) == [(year, rows[year][0]) for year in sorted(rows)]
    table = read_at_age(path)
    assert table.plus_group
    np.testing.assert_array_equal(table.values, np.array([rows[year] for year in sorted(rows)], float))

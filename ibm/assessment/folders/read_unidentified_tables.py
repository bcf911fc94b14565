"""Reads the values in one file of a folder, before anything is known of what they measure."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ibm.readers import AtAge, flstock_table, units
from ibm.readers.at_age import Age, age_in, column_of_ages, lowestoft_at_age, table_at_age
from ibm.readers.cell_numbers import Row, TableCell, key, read_numbers, without_empty_end
from ibm.readers.decode_text import read_text
from ibm.readers.delimited_text import split_rows
from ibm.readers.detect_format_and_read import read_file
from ibm.readers.header_words import is_summary
from ibm.readers.lowestoft import BY_YEAR, MAX_AGE, LowestoftFile
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError

_SEASONS = ("step", "season", "quarter", "half", "halfyear", "semester", "period", "month")
_FLEETS = ("fleet", "gear", "metier", "country", "area", "region", "subdivision", "sex")
_MOST_YEARS, _MOST_PARTS = 2000, 200
_LONGEST_SINGLE_ROW = 20_000  # characters


class Part(NamedTuple):
    """Says which fish a table is of, if they are not all those of the whole year."""

    season: float = 0
    fleet: str = ""  # or an area, a country or a sex


Parts = dict[Part, AtAge]


class FileContents(NamedTuple):
    parts: Parts  # empty in a table that has no ages
    is_yearly: bool = False  # a year has one value, for all ages


def read_contents(path: Path, name: str) -> FileContents:
    contents = _contents(path)
    for years in (table.year_span for table in contents.parts.values()):
        if len(years) > _MOST_YEARS:
            raise UserError(f"{path}: its years run from {years[0]} to {years[-1]}. Correct the mistyped year.")
    return contents._replace(parts={part: replace(table, source=name) for part, table in contents.parts.items()})


def _contents(path: Path) -> FileContents:
    try:
        file = read_file(path, sheet=None, year_column=None)
        return _in_lowestoft(file) if isinstance(file, LowestoftFile) else _in_table(file)
    except UserError:
        with suppress(UserError):
            if row := _read_single_row(path):
                return FileContents({Part(): row})
        with suppress(UserError):  # a corner cell may name the columns, in place of the years under it
            file = read_file(path, sheet=None, year_column="Age")
            if isinstance(file, YearTable) and min(file.years) > MAX_AGE:
                return _in_table(file)
        raise


def _in_lowestoft(file: LowestoftFile) -> FileContents:
    as_flr_writes = re.search(r"\(units ?: ?([^()]+?) ?\)$", file.title)
    unit = as_flr_writes[1] if as_flr_writes and units.measures(as_flr_writes[1]) in ("kg", "fish") else None
    if is_yearly := file.layout == BY_YEAR:
        file = replace(file, layout=1, values=np.tile(file.values, len(file.ages)).tolist())
    return FileContents(
        {Part(): replace(lowestoft_at_age(file), unit=unit or units.unit_in_label(file.title))}, is_yearly
    )


def _in_table(table: YearTable) -> FileContents:
    if flstock_table.is_flstock(table) and flstock_table.ages(table):
        return FileContents({Part(): table_at_age(table)})
    has_ages = column_of_ages(table) is not None or sum(bool(age_in(cell)) for cell in table.header) > 1
    if flstock_table.is_flstock(table) or not has_ages:
        return FileContents({}, is_yearly=True)
    return FileContents({part: _at_age(rows) for part, rows in _split(table).items()})


def _at_age(table: YearTable) -> AtAge:
    """Reads one fleet or season. In a long table, text columns and R's row numbers are not taken for values."""
    ages = column_of_ages(table)
    values = [table.names[i] for i in table.numeric_columns() if ages not in (None, i) and table.names[i]]
    if len(values) > 1:
        raise UserError(f"{table.source} has several columns of values: {', '.join(values)}. Keep one.")
    return table_at_age(table, *values)


def _split(table: YearTable) -> dict[Part, YearTable]:
    """Splits a table by season and fleet. Rows that only sum up other rows are left out."""
    names = [key(name) for name in table.names]
    seasons, fleets = ([i for i, name in enumerate(names) if name in usual] for usual in (_SEASONS, _FLEETS))
    kept = [i for i in range(len(names)) if i not in (*seasons, *fleets)]
    rows = table.rows
    for column in (*seasons, *fleets):
        is_sum = [is_summary(row[column].text) or key(row[column].text) == "all" for row in rows]
        year = table.year_column
        is_split = {row[year].text for row, sums_up in zip(rows, is_sum, strict=True) if not sums_up}
        rows = [row for row, sums_up in zip(rows, is_sum, strict=True) if not (sums_up and row[year].text in is_split)]
    parts: dict[Part, YearTable] = {}
    header, below = ([row[i] for i in kept if i < len(row)] for row in (table.header, table.units))
    empty = replace(table, header=header, units=below, year_column=kept.index(table.year_column))
    for row in rows:
        season = re.search(r"\d+", row[seasons[0]].text) if seasons else None
        if seasons and not season and len(table.distinct(seasons[0])) > 1:
            cell = row[seasons[0]]
            raise UserError(f"{table.source}, line {cell.line}: {cell.shown} is not a season. Number them from 1.")
        part = Part(float(season[0][:9]) if season else 0, " ".join(row[i].text.casefold() for i in fleets))
        parts.setdefault(part, replace(empty, rows=[])).rows.append([row[i] for i in kept])
    if len(parts) > _MOST_PARTS:
        raise UserError(f"{table.source}: has over {_MOST_PARTS} seasons and fleets. Add them up.")
    return parts


def _read_single_row(path: Path) -> AtAge | None:
    """Reads a table with no years: one row under the ages, or one column beside them. Its year is given as 0."""
    if len(text := read_text(path)) > _LONGEST_SINGLE_ROW:
        return None
    rows, usual_mark = split_rows(text, str(path), lambda opening, _: bool(_ages_and_values(opening)))
    if not (pairs := _ages_and_values(rows)):
        return None
    values = read_numbers([value for _, value in pairs], path, others=(), usual_mark=usual_mark)
    return AtAge(np.array([0]), np.array([label.age for label, _ in pairs]), np.array([values]), pairs[-1][0].is_plus)


def _ages_and_values(rows: list[Row]) -> list[tuple[Age, TableCell]]:
    """Pairs each age with its value. Returns no pairs unless the rows hold two or more rising ages and nothing else."""
    rows = [row for row in map(without_empty_end, rows) if row and not row[0].text.startswith("#")]
    rows = [row for row in rows if len(row) > 1 or row[0].is_number]  # a title fills one cell
    pairs = _beside_ages(rows) or _under_ages(rows)
    found = [(age, value) for label, value in pairs if (age := age_in(label))]
    is_rising = all(one.age < older.age and not one.is_plus for (one, _), (older, _) in pairwise(found))
    return found if is_rising and len(found) >= max(len(pairs), 2) else []


def _beside_ages(rows: list[Row]) -> list[tuple[TableCell, TableCell]]:
    names = [key(cell.text) for cell in rows[0]] if rows else []
    if "age" not in names or any(len(row) != 2 for row in rows):
        return []
    column = names.index("age")
    return [(row[column], row[1 - column]) for row in rows[1:]]


def _under_ages(rows: list[Row]) -> list[tuple[TableCell, TableCell]]:
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        return []
    corner, first = rows[0][0], rows[1][0]
    # R numbers its rows under an empty header. Any other number there would be the value of a garbled age.
    has_label = not age_in(corner) and (not first.is_number or (corner.text, first.text) == ("", "1"))
    return list(zip(*rows, strict=True))[has_label:]

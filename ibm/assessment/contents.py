"""The values in one file of a folder, before anything is known of what they measure."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ibm.assessment.single_row import read_single_row
from ibm.readers import AtAge, flstock, units
from ibm.readers.ages import age_in
from ibm.readers.at_age import column_of_ages, lowestoft_at_age, table_at_age
from ibm.readers.cells import key
from ibm.readers.files import read_file
from ibm.readers.labels import is_summary
from ibm.readers.lowestoft import BY_YEAR, MAX_AGE, Lowestoft
from ibm.readers.table import Table
from ibm.support.errors import UserError

_SEASONS = ("step", "season", "quarter", "half", "halfyear", "semester", "period", "month")
_FLEETS = ("fleet", "gear", "metier", "country", "area", "region", "subdivision", "sex")
_MOST_YEARS, _MOST_PARTS = 2000, 200


class Part(NamedTuple):
    """Says which fish a table is of, if they are not all those of the whole year."""

    season: float = 0
    fleet: str = ""  # or an area, a country or a sex


class Contents(NamedTuple):
    parts: dict[Part, AtAge]  # empty in a table that has no ages
    is_yearly: bool = False  # a year has one value, for all ages


def read_contents(path: Path, name: str) -> Contents:
    contents = _contents(path)
    for years in (table.year_span for table in contents.parts.values()):
        if len(years) > _MOST_YEARS:
            raise UserError(f"{path}: its years run from {years[0]} to {years[-1]}. Mend the one that is mistyped.")
    return contents._replace(parts={part: replace(table, source=name) for part, table in contents.parts.items()})


def _contents(path: Path) -> Contents:
    try:
        file = read_file(path, sheet=None, year_column=None)
        return _in_lowestoft(file) if isinstance(file, Lowestoft) else _in_table(file)
    except UserError:
        with suppress(UserError):
            if row := read_single_row(path):
                return Contents({Part(): row})
        with suppress(UserError):  # a corner cell may name the columns, in place of the years under it
            file = read_file(path, sheet=None, year_column="Age")
            if isinstance(file, Table) and min(file.years) > MAX_AGE:
                return _in_table(file)
        raise


def _in_lowestoft(file: Lowestoft) -> Contents:
    as_flr_writes = re.search(r"\(units ?: ?([^()]+?) ?\)$", file.title)
    unit = as_flr_writes[1] if as_flr_writes and units.measures(as_flr_writes[1]) in ("kg", "fish") else None
    if is_yearly := file.layout == BY_YEAR:
        file = replace(file, layout=1, values=np.tile(file.values, len(file.ages)).tolist())
    return Contents({Part(): replace(lowestoft_at_age(file), unit=unit or units.unit_in_label(file.title))}, is_yearly)


def _in_table(table: Table) -> Contents:
    if flstock.is_flstock(table):
        return Contents({Part(): table_at_age(table)}) if flstock.ages(table) else Contents({}, is_yearly=True)
    if column_of_ages(table) is None and sum(bool(age_in(cell)) for cell in table.header) < 2:
        return Contents({}, is_yearly=True)
    parts = _split(table)
    for part in parts.values():
        values = [part.names[i] for i in part.numeric_columns() if i != column_of_ages(part) and part.names[i]]
        if column_of_ages(part) is not None and len(values) > 1:
            raise UserError(f"{table.source} has several columns of values: {', '.join(values)}. Keep one.")
    return Contents({part: _at_age(rows) for part, rows in parts.items()})


def _at_age(table: Table) -> AtAge:
    """Columns of text and R's row numbers beside a long table's values are no rivals to them."""
    ages = column_of_ages(table)
    values = (table.names[i] for i in table.numeric_columns() if i != ages and table.names[i])
    return table_at_age(table, None if ages is None else next(values, None))


def _split(table: Table) -> dict[Part, Table]:
    """A table for each season and fleet. Rows that only sum up the others are left out."""
    names = [key(name) for name in table.names]
    seasons, fleets = ([i for i, name in enumerate(names) if name in usual] for usual in (_SEASONS, _FLEETS))
    kept = [i for i in range(len(names)) if i not in (*seasons, *fleets)]
    rows = table.rows
    for column in (*seasons, *fleets):
        is_sum = [is_summary(row[column].text) or key(row[column].text) == "all" for row in rows]
        year = table.year_column
        is_split = {row[year].text for row, sums_up in zip(rows, is_sum, strict=True) if not sums_up}
        rows = [row for row, sums_up in zip(rows, is_sum, strict=True) if not (sums_up and row[year].text in is_split)]
    parts: dict[Part, Table] = {}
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

"""One value a year."""

import math
import re
from pathlib import Path

from ibm.readers import flstock, sag
from ibm.readers.files import read_part
from ibm.readers.lowestoft import BY_YEAR, CONSTANT, Lowestoft
from ibm.readers.table import Table
from ibm.readers.units import refuse_contradiction, unit_in_label
from ibm.support.errors import UserError


def read_series(
    path: str | Path,
    column: str | None = None,
    *,
    sheet: str | None = None,
    year_column: str | None = None,
    stock: str | int | None = None,
    slot: str | None = None,
) -> dict[int, float]:
    """A column's values by year, in order and in the file's own unit. A year whose cell is NA is left out.

    `column` may be omitted where the file has only one. In a Lowestoft file or an FLStock's slot with ages, it is
    the age. `stock` picks one of many by its code or assessment key, and `slot` picks one of an FLStock.
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, Lowestoft):
        position = _lowestoft_column(file, column)
        values = [row[position] for row in file.values]
    else:
        position = _table_column(file, column)
        if flstock.is_flstock(file):
            file = flstock.one_age(file, column)
        values = file.numbers(position)
        file.refuse_repeats([f"year {year}" for year in file.years])
    series = {year: value for year, value in sorted(zip(file.years, values, strict=True)) if not math.isnan(value)}
    if not series:
        raise UserError(f"{file.source}: every value of '{column or 'the series'}' is missing. Choose another column.")
    return series


def read_unit(
    path: str | Path,
    column: str | None = None,
    *,
    sheet: str | None = None,
    year_column: str | None = None,
    stock: str | int | None = None,
    slot: str | None = None,
) -> str | None:
    """The unit that the file itself states for a column, or None.

    That is the unit column of a SAG export or an FLStock, or a known unit that ends a header or a Lowestoft title
    (`ssb_t`, `SSB (t)`), or stands in a row of units.
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, Lowestoft):
        return unit_in_label(file.title)
    if column is None and file.corner_unit:
        return file.corner_unit
    position = _table_column(file, column)
    if flstock.is_flstock(file):
        return flstock.stated_unit(file)
    return sag.stated_unit(file, position) or file.unit_of(position) or file.corner_unit


def check_unit(
    path: str | Path,
    column: str | None,
    unit: str,
    *,
    sheet: str | None = None,
    year_column: str | None = None,
    stock: str | int | None = None,
    slot: str | None = None,
) -> None:
    """Refuses a `unit` that contradicts the one which the file states."""
    stated = read_unit(path, column, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    refuse_contradiction(stated, unit, path, slot or column)


def _table_column(table: Table, name: str | None) -> int:
    if flstock.is_flstock(table) and (name is None or name.isdigit() or name in flstock.ages(table)):
        if name is not None and name not in (ages := flstock.ages(table)):
            raise UserError(f"{table.source}: no age {name}. Its ages are: {', '.join(ages) or 'none'}.")
        return table.column("data")
    if name is not None and table.find(name) is None and (described := sag.described_column(table, name)) is not None:
        return described
    return table.column(name)


def _lowestoft_column(file: Lowestoft, column: str | None) -> int:
    ages = [] if file.layout == BY_YEAR else [str(age) for age in file.ages]
    if column in ages:
        return ages.index(column)
    if file.layout not in (BY_YEAR, CONSTANT):
        raise UserError(f"{file.source}: holds values by age. Give an age from {ages[0]} to {ages[-1]} as the column.")
    if column is not None and column.lower() not in ("value", *re.findall(r"\w+", file.title.lower())):
        raise UserError(
            f"{file.source}: holds one series, '{file.title}', and no column '{column}'. "
            "Leave the column out, or call it 'value'."
        )
    return 0

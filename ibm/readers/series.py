"""Reads a series with one value for each year, and the unit that its file states."""

import math
import re
from pathlib import Path

from ibm.readers import flstock_table, ices_sag
from ibm.readers.detect_format_and_read import read_part
from ibm.readers.lowestoft import BY_YEAR, CONSTANT, LowestoftFile
from ibm.readers.units import refuse_contradiction, unit_in_label
from ibm.readers.year_table import YearTable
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
    r"""Reads one value for each year from a file. Nothing is filled in, and no unit is converted.

    Args:
        path: A delimited text, an xlsx workbook, a SAG export, an FLStock's data frame or a Lowestoft file.
        column: The header of the values. It is needed if the file has several columns of values. In a Lowestoft file
            or a slot with ages, it is the age.
        sheet: The sheet of a workbook. It is needed if several visible sheets hold a table.
        year_column: The header of the years. It is needed if that header is not a usual word for "year".
        stock: The code or the assessment key of one stock, in a SAG export of several.
        slot: The slot of an FLStock, such as "stock.wt".

    Returns:
        The values by year, in order of year and in the file's own unit. A year whose value is missing is left out.

    Example:
        >>> from pathlib import Path
        >>> from ibm.readers import read_series
        >>> _ = Path("ssb.csv").write_text("Year,SSB (t)\n2019,980\n2020,NA\n2021,1250.5\n")
        >>> read_series("ssb.csv")
        {2019: 980.0, 2021: 1250.5}
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, LowestoftFile):
        position = _lowestoft_column(file, column)
        values = [row[position] for row in file.values]
    else:
        position = _table_column(file, column)
        if flstock_table.is_flstock(file):
            file = flstock_table.one_age(file, column)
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
    r"""Reads the unit that a file itself states for a column.

    The unit may stand in the unit column of a SAG export or an FLStock, in a row of units, or at the end of a header
    or a Lowestoft title, as in `ssb_t` and `SSB (t)`.

    Args:
        path: A delimited text, an xlsx workbook, a SAG export, an FLStock's data frame or a Lowestoft file.
        column: The header of the values, or None if the file has only one column of values.
        sheet: The sheet of a workbook. It is needed if several visible sheets hold a table.
        year_column: The header of the years. It is needed if that header is not a usual word for "year".
        stock: The code or the assessment key of one stock, in a SAG export of several.
        slot: The slot of an FLStock, such as "stock.wt".

    Returns:
        The unit, or None if the file states none.

    Example:
        >>> from pathlib import Path
        >>> from ibm.readers import read_unit
        >>> _ = Path("ssb.csv").write_text("Year,SSB (t)\n2019,980\n2020,NA\n2021,1250.5\n")
        >>> read_unit("ssb.csv")
        't'
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, LowestoftFile):
        return unit_in_label(file.title)
    if column is None and file.corner_unit:
        return file.corner_unit
    position = _table_column(file, column)
    if flstock_table.is_flstock(file):
        return flstock_table.stated_unit(file)
    return ices_sag.stated_unit(file, position) or file.unit_of(position) or file.corner_unit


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
    r"""Raises an error if the file states another unit than the one that you expect.

    Args:
        path: A delimited text, an xlsx workbook, a SAG export, an FLStock's data frame or a Lowestoft file.
        column: The header of the values, or None if the file has only one column of values.
        unit: The unit that you expect. Two spellings of one unit, such as "t" and "tonnes", agree.
        sheet: The sheet of a workbook. It is needed if several visible sheets hold a table.
        year_column: The header of the years. It is needed if that header is not a usual word for "year".
        stock: The code or the assessment key of one stock, in a SAG export of several.
        slot: The slot of an FLStock, such as "stock.wt".

    Returns:
        Nothing. A file that states no unit passes.

    Example:
        >>> from pathlib import Path
        >>> from ibm.readers import check_unit
        >>> _ = Path("ssb.csv").write_text("Year,SSB (t)\n2019,980\n2020,NA\n2021,1250.5\n")
        >>> check_unit("ssb.csv", "SSB (t)", "tonnes")
    """
    stated = read_unit(path, column, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    refuse_contradiction(stated, unit, path, slot or column)


def _table_column(table: YearTable, name: str | None) -> int:
    if flstock_table.is_flstock(table):
        if name is None or name in (ages := flstock_table.ages(table)):
            return table.column("data")
        if name.isdigit():
            raise UserError(f"{table.source}: no age {name}. Its ages are: {', '.join(ages) or 'none'}.")
    described = ices_sag.described_column(table, name) if name is not None and table.find(name) is None else None
    return table.column(name) if described is None else described


def _lowestoft_column(file: LowestoftFile, column: str | None) -> int:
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

"""One value for each year and age."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ibm.errors import UserError, did_you_mean
from ibm.readers import flstock
from ibm.readers.cells import Cell, key
from ibm.readers.files import read_part
from ibm.readers.lowestoft import BY_YEAR, MAX_AGE, Lowestoft
from ibm.readers.table import Table

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_VALUES = 5_000_000

_PLUS = r"[ _]?(?:\(?\+\)?|\(?plus(?:[ _]?group)?\)?|gp|\.$|(?:and|or|&)[ _]?(?:older|over|above|up|more))"
_AGE = rf"(?P<plus_before>\+|>=|≥)? ?(?P<age>\d{{1,3}})(?:\.0)?(?![\d.,]?\d)(?P<plus>{_PLUS})?"
_AGE_HEADERS = (
    re.compile(rf"(?P<quantity>)[axf]?{_AGE}", re.IGNORECASE | re.ASCII),  # 3, 10+, a3; R saves 10+ as X10.
    re.compile(rf"(?P<quantity>.*?)(?<![a-z])age[ _.-]?{_AGE}(?:[ _(\[]\D*)?", re.IGNORECASE | re.ASCII),
)
_PLUS_GROUP = {"+gp", "plusgroup", "+", "plus", "gp+", "pg", "older"}


@dataclass(frozen=True, eq=False)
class AtAge:
    """`values[i, j]` belongs to `years[i]` and `ages[j]`, in the file's own unit; it is NaN where missing."""

    years: "NDArray[np.int64]"
    ages: "NDArray[np.int64]"
    values: "NDArray[np.float64]"
    plus_group: bool | None  # whether the last age includes all older ones; None if the format cannot say


class _Age(NamedTuple):
    age: int
    is_plus: bool
    quantity: str
    cell: Cell


def read_at_age(
    path: str | Path,
    column: str | None = None,
    *,
    sheet: str | None = None,
    year_column: str | None = None,
    stock: str | int | None = None,
    slot: str | None = None,
) -> AtAge:
    """A wide table (a column for each age), a long one (columns of year, age and values) or a Lowestoft file.

    Where a table holds several quantities, `column` picks one: a long table's column, or what stands before "age"
    in a wide table's headers. `stock` picks one of many by its code, and `slot` picks one of an FLStock.
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, Lowestoft):
        if column is not None:
            raise UserError(f"{path}: a Lowestoft file has no column '{column}'. Leave the column out.")
        return lowestoft_at_age(file)
    if flstock.is_flstock(file):
        return _slot(file, column)
    age_column = next((i for i, name in enumerate(file.names) if key(name) in ("age", "ages", "ageyears")), None)
    if age_column is None or age_column == file.year_column:
        return _wide(file, column)
    return _long(file, age_column, column)


def lowestoft_at_age(file: Lowestoft) -> AtAge:
    import numpy as np

    if file.layout == BY_YEAR:
        raise UserError(f"{file.source}: holds one value a year (layout 5), not values at age. Read it as a series.")
    return AtAge(np.array(file.years), np.array(file.ages), np.array(file.values), plus_group=None)


def _slot(table: Table, column: str | None) -> AtAge:
    if not flstock.ages(table):
        raise UserError(f"{table.source}: holds one value a year, not values at age. Read it as a series.")
    found = _long(table, table.column("age"), column or "data")
    return replace(found, plus_group=found.plus_group or None)  # a data frame loses the FLStock's own record of it


def _age(cell: Cell) -> _Age | None:
    for pattern in _AGE_HEADERS:
        if (match := pattern.fullmatch(cell.text)) and int(match["age"]) <= MAX_AGE:
            return _Age(int(match["age"]), bool(match["plus"] or match["plus_before"]), key(match["quantity"]), cell)
    return None


def _wide(table: Table, quantity: str | None) -> AtAge:
    place = f"{table.source}, line {table.header[0].line}"
    columns: dict[int, _Age] = {}
    for i, cell in enumerate(table.header):
        if age := _age(cell):
            columns[i] = age
        elif key(cell.text) in _PLUS_GROUP and i - 1 in columns:
            columns[i] = columns[i - 1]._replace(age=columns[i - 1].age + 1, is_plus=True, cell=cell)
        elif re.match(r"[\d<>]|age[ _.]?\d", cell.text, re.IGNORECASE):
            raise UserError(f"{place}: {cell.shown} is not an age. Write whole ages such as 3, and 10+ for the oldest.")
        elif cell.is_missing and i > table.year_column and any(value.is_number for value in table.cells(i)):
            raise UserError(f"{place}: column {i + 1} has values but no header. Write its age there.")
    if not columns:
        raise UserError(f"{place}: found no ages. Use headers such as 3, age3 and 10+, or a column named 'age'.")
    quantities = sorted({age.quantity for age in columns.values()})
    if quantity is not None:
        if key(quantity) not in quantities:
            raise UserError(f"{place}: no ages of '{quantity}'. {did_you_mean(quantity, filter(None, quantities))}")
        columns = {i: age for i, age in columns.items() if age.quantity == key(quantity)}
    elif len(quantities) > 1:
        raise UserError(f"{place}: several quantities at age. Name the column, one of: {', '.join(quantities)}.")
    ages = [age.age for age in columns.values()]
    if repeated := [age for age in set(ages) if ages.count(age) > 1]:
        raise UserError(f"{place}: age {repeated[0]} is repeated. Keep one.")
    years = table.years
    table.refuse_repeats([f"year {year}" for year in years])
    values = {
        (year, age.age): value
        for i, age in columns.items()
        for year, value in zip(years, table.numbers(i), strict=True)
    }
    return _assemble(values, list(columns.values()), table.source)


def _long(table: Table, age_column: int, column: str | None) -> AtAge:
    ages = []
    for cell in table.cells(age_column):
        if (age := _age(cell)) is None:
            raise UserError(
                f"{table.source}, line {cell.line}: {cell.shown} is not an age. Write one such as 3 or 10+."
            )
        ages.append(age)
    places = [(year, age.age) for year, age in zip(table.years, ages, strict=True)]
    table.refuse_repeats([f"age {age} of year {year}" for year, age in places])
    numbers = table.numbers(table.column(column, besides=[age_column]))
    return _assemble(dict(zip(places, numbers, strict=True)), ages, table.source)


def _assemble(values: dict[tuple[int, int], float], labels: list[_Age], source: str) -> AtAge:
    import numpy as np

    years, ages = sorted({year for year, _ in values}), sorted({age for _, age in values})
    if len(years) * len(ages) > MAX_VALUES:
        raise UserError(f"{source}: over {MAX_VALUES:,} combinations of year and age. Keep only what is needed.")
    plus_group = any(label.is_plus for label in labels)
    for label in labels:
        if plus_group and label.is_plus != (label.age == ages[-1]):
            raise UserError(
                f"{source}, line {label.cell.line}: {label.cell.shown} does not fit a plus group at the oldest age, "
                f"{ages[-1]}. Use one plus group, the same in every year."
            )
    grid = [[values.get((year, age), math.nan) for age in ages] for year in years]
    return AtAge(np.array(years), np.array(ages), np.array(grid), plus_group)

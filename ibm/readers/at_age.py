"""Reads a table by year and age, in wide or long form, or from a Lowestoft file."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ibm.readers import flstock_table
from ibm.readers.cell_numbers import TableCell, key
from ibm.readers.detect_format_and_read import read_part
from ibm.readers.header_words import is_other_quantity
from ibm.readers.lowestoft import BY_YEAR, MAX_AGE, LowestoftFile
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError, did_you_mean

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_VALUES = 5_000_000
_PLUS = r"[ _]?(?:\(?\+\)?|\(?plus(?:[ _]?group)?\)?|\+? ?gp|\.$|(?:and|or|&)[ _]?(?:older|over|above|up|more))"
_AGE = rf"(?P<plus_before>\+|>=|≥)? ?(?P<age>\d{{1,3}})(?:\.0)?(?![\d.,]?\d)(?P<plus>{_PLUS})?"
_AGE_HEADERS = (
    re.compile(rf"(?P<quantity>)[axf]?{_AGE}", re.IGNORECASE | re.ASCII),  # 3, 10+, a3; R saves 10+ as X10.
    re.compile(rf"(?P<quantity>.*?)(?<![a-z])age[ _.-]?{_AGE}(?:[ _(\[]\D*)?", re.IGNORECASE | re.ASCII),
)
_PLUS_GROUP = re.compile(r"(?:x|age)?(?:(?:\+|pluss?)?(?:gp|grp)\+?|(?:\+|pluss?)(?:group|gruppe)?|pg|older)")
_YOUNGEST = re.compile(r"yoy|young|juv|fry|o(?:gp|group)?$")


class Age(NamedTuple):
    age: int
    is_plus: bool
    quantity: str
    cell: TableCell


@dataclass(frozen=True, eq=False)
class AtAge:
    """Holds a table by year and age.

    Attributes:
        years: The years, in rising order.
        ages: The ages, in rising order.
        values: `values[i, j]` belongs to `years[i]` and `ages[j]`. It is in the file's own unit, or NaN if missing.
        plus_group: Whether the last age includes all older fish. It is None if the format cannot say.
        unit: The unit, if the table states it.
        unread: The headers of a wide table's other columns of numbers, such as totals.
        source: Where the table came from, as messages name it.
        notes: What was left out of the table. Each note is a sentence whose subject is `source`.
    """

    years: "NDArray[np.int64]"
    ages: "NDArray[np.int64]"
    values: "NDArray[np.float64]"
    plus_group: bool | None
    unit: str | None = None
    unread: tuple[str, ...] = ()
    source: str = ""
    notes: tuple[str, ...] = ()

    @property
    def year_span(self) -> range:
        return range(int(self.years[0]), int(self.years[-1]) + 1)

    @property
    def age_span(self) -> range:
        return range(int(self.ages[0]), int(self.ages[-1]) + 1)

    def on(self, years: range, ages: range) -> "NDArray[np.float64]":
        """Returns the values of these years and ages, with NaN where the table has none."""
        import numpy as np

        rows, columns = np.isin(self.years, years), np.isin(self.ages, ages)
        values = np.full((len(years), len(ages)), np.nan)
        places = np.ix_(self.years[rows] - years.start, self.ages[columns] - ages.start)
        values[places] = self.values[np.ix_(rows, columns)]
        return values


def read_at_age(
    path: str | Path,
    column: str | None = None,
    *,
    sheet: str | None = None,
    year_column: str | None = None,
    stock: str | int | None = None,
    slot: str | None = None,
) -> AtAge:
    r"""Reads one value for each year and age from a file.

    The table may be wide (a column for each age or for each year) or long (columns of year, age and values).

    Args:
        path: A delimited text, an xlsx workbook, a SAG export, an FLStock's data frame or a Lowestoft file.
        column: The quantity to read, if the table holds several. It is the header of a long table's column, or the
            word before "age" in the headers of a wide table.
        sheet: The sheet of a workbook. It is needed if several visible sheets hold a table.
        year_column: The header of the years. It is needed if that header is not a usual word for "year".
        stock: The code or the assessment key of one stock, in a SAG export of several.
        slot: The slot of an FLStock, such as "stock.wt".

    Returns:
        An `AtAge` with the years, the ages and the values, in the file's own unit.

    Example:
        >>> from pathlib import Path
        >>> from ibm.readers import read_at_age
        >>> _ = Path("weights.csv").write_text("year,2,3+\n2019,0.21,0.33\n2020,0.19,0.35\n")
        >>> weights = read_at_age("weights.csv")
        >>> weights.values.tolist(), weights.plus_group
        ([[0.21, 0.33], [0.19, 0.35]], True)
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, LowestoftFile):
        if column is not None:
            raise UserError(f"{path}: a Lowestoft file has no column '{column}'. Leave the column out.")
        return lowestoft_at_age(file)
    return table_at_age(file, column)


def table_at_age(table: YearTable, column: str | None = None) -> AtAge:
    if not flstock_table.is_flstock(table):
        return _wide(table, column) if (ages := column_of_ages(table)) is None else _long(table, ages, column)
    if not flstock_table.ages(table):
        raise UserError(f"{table.source}: holds one value a year, not values at age. Read it as a series.")
    found = _long(table, table.column("age"), column or "data")
    # A data frame loses the FLStock's own record of a plus group.
    return replace(found, plus_group=found.plus_group or None, unit=flstock_table.stated_unit(table))


def column_of_ages(table: YearTable) -> int | None:
    """Finds the column that makes a table a long one."""
    found = next((i for i, name in enumerate(table.names) if key(name) in ("age", "ages", "ageyears")), None)
    return None if found == table.year_column else found


def lowestoft_at_age(file: LowestoftFile) -> AtAge:
    import numpy as np

    if file.layout == BY_YEAR:
        raise UserError(f"{file.source}: holds one value a year (layout 5), not values at age. Read it as a series.")
    return AtAge(np.array(file.years), np.array(file.ages), np.array(file.values), None, notes=file.notes)


def _wide(table: YearTable, quantity: str | None) -> AtAge:
    columns, years = _age_columns(table, quantity), table.years
    table.refuse_repeats([f"year {year}" for year in years])
    values = {
        (year, age.age): value
        for i, age in columns.items()
        for year, value in zip(years, table.numbers(i, alike=list(columns)), strict=True)
    }
    units = {table.unit_of(i) or table.corner_unit for i in columns}
    unread = tuple(table.names[i] for i in table.numeric_columns() if i not in columns and table.names[i])
    return replace(
        _assemble(values, list(columns.values()), table.source),
        unit=units.pop() if len(units) == 1 else None,
        unread=unread,
        notes=(f"has columns that are not ages, and are not read: {', '.join(unread)}.",) if unread else (),
    )


def _long(table: YearTable, age_column: int, column: str | None) -> AtAge:
    cells = table.cells(age_column)
    written = [age_in(cell) for cell in cells]
    oldest = max((age.age for age in written if age), default=None)
    ages = []
    for cell, age in zip(cells, written, strict=True):
        if age is None and oldest is not None and _is_plus_group(cell):
            age = Age(oldest + 1, True, "", cell)
        if age is None:
            raise UserError(
                f"{table.source}, line {cell.line}: {cell.shown} is not an age. Write one such as 3 or 10+."
            )
        ages.append(age)
    places = [(year, age.age) for year, age in zip(table.years, ages, strict=True)]
    table.refuse_repeats([f"age {age} of year {year}" for year, age in places])
    position = table.column(column, besides=[age_column])
    found = _assemble(dict(zip(places, table.numbers(position), strict=True)), ages, table.source)
    return replace(found, unit=table.unit_of(position))


def _assemble(values: dict[tuple[int, int], float], labels: list[Age], source: str) -> AtAge:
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


def age_in(cell: TableCell) -> Age | None:
    for pattern in _AGE_HEADERS:
        if (match := pattern.fullmatch(cell.text)) and int(match["age"]) <= MAX_AGE:
            return Age(int(match["age"]), bool(match["plus"] or match["plus_before"]), key(match["quantity"]), cell)
    return None


def _is_plus_group(cell: TableCell, quantity: str = "") -> bool:
    """Tells whether a label names a plus group without giving its age, as "+gp" does."""
    return bool(_PLUS_GROUP.fullmatch(key(cell.text).removeprefix(quantity)))


def _age_columns(table: YearTable, quantity: str | None) -> dict[int, Age]:
    """Finds the age columns of one quantity, and refuses any other column that might be an age with a faulty header.

    Such a column stands among the ages or next to them, except beside age 0 or a plus group. It is accepted if its
    header names something else, such as a total, a mean, Fbar, SSB, a catch or an area.
    """
    place = f"{table.source}, line {table.header[0].line}"
    every = _labelled(table, place)
    if not every:
        raise UserError(f"{place}: found no ages. Use headers such as 3, age3 and 10+, or a column named 'age'.")
    quantities = sorted({age.quantity for age in every.values()})
    if quantity is not None and key(quantity) not in quantities:
        raise UserError(f"{place}: no ages of '{quantity}'. {did_you_mean(quantity, filter(None, quantities))}")
    if quantity is None and len(quantities) > 1:
        raise UserError(f"{place}: several quantities at age. Name the column, one of: {', '.join(quantities)}.")
    columns = {i: age for i, age in every.items() if quantity is None or age.quantity == key(quantity)}
    ages = [age.age for age in columns.values()]
    if repeated := [age for age in set(ages) if ages.count(age) > 1]:
        raise UserError(f"{place}: age {repeated[0]} is repeated. Keep one.")
    for i in table.numeric_columns():
        if i not in every and _might_be_an_age(table, i, columns):
            if table.header[i].is_missing:
                raise UserError(f"{place}: column {i + 1} has values but no header. Write its age there.")
            raise UserError(
                f"{place}: {table.header[i].shown} has values where an age could stand, but is not one. Write its age, "
                f"such as {max(ages) + 1}+ for a plus group. If it is something else, remove it."
            )
    return columns


def _labelled(table: YearTable, place: str) -> dict[int, Age]:
    columns: dict[int, Age] = {}
    names = {key(name) for name in table.names}
    for i, cell in enumerate(table.header):
        if key(cell.text) == "a50" and "a49" not in names:  # the age at which half are mature
            continue
        if age := age_in(cell):
            columns[i] = age
        elif (before := columns.get(i - 1)) and not before.is_plus and _is_plus_group(cell, before.quantity):
            columns[i] = before._replace(age=before.age + 1, is_plus=True, cell=cell)
        elif re.match(r"[\d<>]|age[ _.]?\d", cell.text, re.IGNORECASE):
            raise UserError(f"{place}: {cell.shown} is not an age. Write whole ages such as 3, and 10+ for the oldest.")
    return columns


def _might_be_an_age(table: YearTable, column: int, ages: dict[int, Age]) -> bool:
    header, last = table.header[column], max(ages)
    name, quantity = key(header.text), ages[last].quantity
    if _is_plus_group(header, quantity) or _YOUNGEST.match(name.removeprefix(quantity)):
        return True
    if column > last and ages[last].is_plus:
        return False
    if header.is_missing:
        return column > table.year_column  # before it stand R's row numbers
    if not name.startswith(quantity) or is_other_quantity(header.text if not quantity else name.removeprefix(quantity)):
        return False
    is_just_before = table.year_column < column == min(ages) - 1 and ages[min(ages)].age > 0
    return is_just_before or min(ages) < column <= last + 1

"""One value for each year and age."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ibm.readers import flstock
from ibm.readers.ages import Age, age_columns, age_in, is_plus_group
from ibm.readers.cells import key
from ibm.readers.files import read_part
from ibm.readers.lowestoft import BY_YEAR, Lowestoft
from ibm.readers.table import Table
from ibm.support.errors import UserError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_VALUES = 5_000_000


@dataclass(frozen=True, eq=False)
class AtAge:
    """`values[i, j]` belongs to `years[i]` and `ages[j]`, in the file's own unit; it is NaN where missing."""

    years: "NDArray[np.int64]"
    ages: "NDArray[np.int64]"
    values: "NDArray[np.float64]"
    plus_group: bool | None  # whether the last age includes all older ones; None if the format cannot say
    unit: str | None = None  # if a table states it
    unread: tuple[str, ...] = ()  # a wide table's other columns of numbers, such as totals
    source: str = ""  # where it came from, as messages name it
    notes: tuple[str, ...] = ()  # what was left out of it, each a sentence that follows `source`

    @property
    def year_span(self) -> range:
        return range(int(self.years[0]), int(self.years[-1]) + 1)

    @property
    def age_span(self) -> range:
        return range(int(self.ages[0]), int(self.ages[-1]) + 1)

    def on(self, years: range, ages: range) -> "NDArray[np.float64]":
        """The values of these years and ages, with NaN where the table has none."""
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
    """A wide table (a column for each age), a long one (columns of year, age and values) or a Lowestoft file.

    Where a table holds several quantities, `column` picks one: a long table's column, or what stands before "age"
    in a wide table's headers. `stock` picks one of many by its code, and `slot` picks one of an FLStock.
    """
    file = read_part(path, sheet=sheet, year_column=year_column, stock=stock, slot=slot)
    if isinstance(file, Lowestoft):
        if column is not None:
            raise UserError(f"{path}: a Lowestoft file has no column '{column}'. Leave the column out.")
        return lowestoft_at_age(file)
    return table_at_age(file, column)


def table_at_age(table: Table, column: str | None = None) -> AtAge:
    if flstock.is_flstock(table):
        return slot_at_age(table, column)
    return _wide(table, column) if (ages := column_of_ages(table)) is None else _long(table, ages, column)


def column_of_ages(table: Table) -> int | None:
    """Finds the column that makes a table a long one."""
    found = next((i for i, name in enumerate(table.names) if key(name) in ("age", "ages", "ageyears")), None)
    return None if found == table.year_column else found


def lowestoft_at_age(file: Lowestoft) -> AtAge:
    import numpy as np

    if file.layout == BY_YEAR:
        raise UserError(f"{file.source}: holds one value a year (layout 5), not values at age. Read it as a series.")
    notes = [f"has {file.spare_rows} row(s) more than its years. All its rows are alike, so nothing is lost."]
    notes = notes * bool(file.spare_rows)
    notes += [f"has {file.spare_columns} column(s) beyond the header's last age, which are not read."] * bool(
        file.spare_columns
    )
    return AtAge(np.array(file.years), np.array(file.ages), np.array(file.values), None, notes=tuple(notes))


def slot_at_age(table: Table, column: str | None = None) -> AtAge:
    if not flstock.ages(table):
        raise UserError(f"{table.source}: holds one value a year, not values at age. Read it as a series.")
    found = _long(table, table.column("age"), column or "data")
    # A data frame loses the FLStock's own record of a plus group.
    return replace(found, plus_group=found.plus_group or None, unit=flstock.stated_unit(table))


def _wide(table: Table, quantity: str | None) -> AtAge:
    columns, years = age_columns(table, quantity), table.years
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


def _long(table: Table, age_column: int, column: str | None) -> AtAge:
    cells = table.cells(age_column)
    written = [age_in(cell) for cell in cells]
    oldest = max((age.age for age in written if age), default=None)
    ages = []
    for cell, age in zip(cells, written, strict=True):
        if age is None and oldest is not None and is_plus_group(cell):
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

"""Reads values by age, which may also vary by year, into an `AgeTable` over the years of a phase."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, ValidationInfo

from ibm.kernels.constants import AGES
from ibm.parameters.base import Form, KeyMistake, Parameters, is_number, parameter
from ibm.parameters.yearly_values import is_year

FILE_OPTIONS = ("column", "sheet", "year_column", "slot")
Table = TypeVar("Table", bound=Parameters)


class WrittenTable(Form):
    """A table by age gives one list for all years, or a list for every year in which it is used. Nothing is
    interpolated. Fish older than the last column take its value. Saved founders may be of any age, so a table that
    starts above age 0 then needs `younger`.
    """

    from_age: int = parameter("Age of the first column. A file gives its own", "yr", ge=0, lt=AGES)
    values: Any = parameter("A list by age, or `{ year = list }`. A file's values are copied here")
    younger: float | None = parameter("Value for any fish younger than `from_age`", default=None)
    file: str | None = parameter("CSV, TSV, xlsx or Lowestoft file, relative to the study file", default=None)
    column: str | None = parameter("Quantity to read, if the file has several", default=None)
    sheet: str | None = parameter("Sheet of a workbook, if several hold a table", default=None)
    year_column: str | None = parameter("Column of years, if it is not called 'year'", default=None)
    slot: str | None = parameter("Slot of an FLStock saved as a data frame, such as 'm'", default=None)


@dataclass(frozen=True, eq=False)
class AgeTable:
    """Holds `values[age - from_age]`, or `values[year of the phase, age - from_age]`."""

    values: NDArray[np.float64]
    from_age: int = 0
    younger: float | None = None

    @property
    def youngest(self) -> int:
        """Gives the first age that has a value."""
        return self.from_age if self.younger is None else 0

    @property
    def is_zero(self) -> bool:
        return not (self.younger or self.values.any())

    def at_every_age(self) -> NDArray[np.float64]:
        """Gives a value for every possible age, with 0 below `youngest`, where no fish lives."""
        columns = np.arange(AGES) - self.from_age
        held = self.values.take(columns, axis=-1, mode="clip")
        return np.where(columns < 0, self.younger or 0.0, held)


def in_year(table: Table, year: int) -> Table:
    """Gives a table of parameters with the values that its own keys have in one year, counted within the phase."""
    now: dict[str, Any] = {}
    for key, value in vars(table).items():
        if isinstance(value, np.ndarray):
            now[key] = float(value[year])
        elif isinstance(value, AgeTable) and value.values.ndim == 2:
            now[key] = replace(value, values=value.values[year])
    return table.model_copy(update=now)


def _resolve(low: float, high: float, value: Any, info: ValidationInfo) -> AgeTable:
    if not isinstance(value, dict):
        if not is_number(value):
            raise ValueError("must be a number, `{ from_age = ..., values = ... }` or `{ file = ... }`.")
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {value:g}.")
        return AgeTable(np.array([value], np.float64))
    if value and all(map(is_year, value)):
        raise ValueError("is by age. Write years as `{ from_age = 0, values = { 1990 = [0.2], 1991 = [0.3] } }`.")
    table = WrittenTable.model_validate(value)
    for word in FILE_OPTIONS:
        if word in value and table.file is None:
            raise KeyMistake(word, "needs a `file` beside it.")
    if table.younger is not None and not low <= table.younger <= high:
        raise KeyMistake("younger", f"must be from {low:g} to {high:g}, not {table.younger:g}.")
    if isinstance(table.values, dict):
        values = _by_year(table, low, high, info.context or range(0))
    else:
        values = np.array(_row(table.values, table.from_age, low, high, ""), np.float64)
    return AgeTable(values, table.from_age, table.younger)


def _by_year(table: WrittenTable, low: float, high: float, years: range) -> NDArray[np.float64]:
    for year in (year for year in table.values if not is_year(year)):
        raise KeyMistake("values", f"'{year}' is not a whole year.")
    rows = {int(year): _row(row, table.from_age, low, high, f" in {year}") for year, row in table.values.items()}
    if not rows:
        raise KeyMistake("values", "is empty. Give at least one `year = [...]`.")
    first = min(rows)
    for year in (year for year, row in rows.items() if len(row) != len(rows[first])):
        raise KeyMistake("values", f"has {len(rows[year])} ages in {year}, and {len(rows[first])} in {first}.")
    for year in (year for year in years if year not in rows):
        raise ValueError(
            f"{table.file or 'the table'} gives {first} to {max(rows)} and has no full row for {year}, but it is used "
            f"from {years.start} to {years.stop - 1}. Add the row, or change `first_year` or the phase's `years`."
        )
    return np.array([rows[year] for year in years], np.float64).reshape(len(years), len(rows[first]))


def _row(row: Any, from_age: int, low: float, high: float, when: str) -> list[float]:
    if not isinstance(row, list) or not row or not all(map(is_number, row)):
        raise KeyMistake("values", f"must be a list of numbers{when}, one for each age from `from_age`.")
    if from_age + len(row) > AGES:
        raise KeyMistake("values", f"reach age {from_age + len(row) - 1}{when}, and the limit is {AGES - 1}.")
    for age, number in enumerate(row, from_age):
        if not low <= number <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {number:g} at age {age}{when}.")
    return row


def _by_age(low: float, high: float) -> PlainValidator:
    return PlainValidator(partial(_resolve, low, high))


RateAtAge: TypeAlias = Annotated[AgeTable, _by_age(0, 1000)]
ShareAtAge: TypeAlias = Annotated[AgeTable, _by_age(0, 1)]
FactorAtAge: TypeAlias = Annotated[AgeTable, _by_age(0, 1e6)]
NumberAtAge: TypeAlias = Annotated[AgeTable, _by_age(0, 1e18)]
LengthAtAge: TypeAlias = Annotated[AgeTable, _by_age(-1e4, 1e4)]

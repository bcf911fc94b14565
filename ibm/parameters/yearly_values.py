"""Reads values that may vary by year into a number, or into an array over the years of a phase."""

import math
import re
from functools import partial
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, ValidationInfo

from ibm.parameters.base import KeyMissing, KeyMistake, Parameters, parameter
from ibm.support.errors import did_you_mean

Yearly: TypeAlias = float | NDArray[np.float64]
MAX_YEAR = 10**9
MUST_STATE_UNIT = ("kg", "fish", "cm")  # files come in tonnes, thousands and millimetres as often as not
READER_OPTIONS = {"sheet", "year_column", "stock", "slot"}  # keys that go to the readers as they are


class FileSeries(Parameters):
    """A series can be a column of a data file. The file is never interpolated. It must have every year in which it is
    used, except where `before` or `after` gives the value.
    """

    file: str = parameter("CSV, TSV, xlsx, ICES SAG or Lowestoft file, relative to the study file")
    column: str | None = parameter("Column to read, if there are several", default=None)
    sheet: str | None = parameter("Sheet of a workbook, if several hold a table", default=None)
    year_column: str | None = parameter("Column of years, if it is not called 'year'", default=None)
    stock: str | int | None = parameter("Code or assessment key of one stock, in a SAG export of many", default=None)
    slot: str | None = parameter("Slot of an FLStock saved as a data frame, such as 'catch'", default=None)
    unit: str | None = parameter("Unit of the file's values; needed for masses, numbers and lengths", default=None)
    shift: int = parameter("Added to the file's years: -3 moves age-3 recruits to their birth", "yr", 0)
    first: int | None = Field(None, alias="from", description="First year (after the shift) taken from the file")
    last: int | None = Field(None, alias="to", description="Last year taken from the file")
    before: Any = parameter("Number or `{ year = value }` for earlier years, in the key's unit", default=None)
    after: Any = parameter("Number or `{ year = value }` for later years, in the key's unit", default=None)
    values: dict[str, float] = parameter("The file's values by year, copied here so that a store keeps them")

    def during(self, years: range, unit: str) -> NDArray[np.float64]:
        known = {year + self.shift: value for year, value in _points(self.values).items()}
        first = min(known) if self.first is None else self.first
        last = max(known) if self.last is None else self.last
        if first > last:
            raise KeyMistake("from", f"the span from {first} to {last} is empty.")
        calendar, values = np.arange(years.start, years.stop), np.full(len(years), np.nan)
        factor = self._factor(unit)
        for year, value in known.items():
            if first <= year <= last and year in years:
                values[year - years.start] = value * factor
        for outside, holds in ((calendar < first, self.before), (calendar > last, self.after)):
            if holds is not None:
                values = np.where(outside, _stated(holds, years), values)
        if (lacking := calendar[np.isnan(values)]).size:
            year = lacking[0]
            side = "before" if year < first else "after"
            fix = "Add it to the file" if first <= year <= last else f"Give a value as `{side}`"
            raise ValueError(
                f"{self.file} gives {first} to {last} and has no value for {year}, but the series is used from "
                f"{years.start} to {years.stop - 1}. {fix}, or change `first_year` or the phase's `years`."
            )
        return values

    def _factor(self, unit: str) -> float:
        from ibm.readers.units import factor

        if self.unit is None and unit in MUST_STATE_UNIT:
            raise KeyMissing("unit", f". State the unit of the values in {self.file}, such as '{unit}'.")
        return 1.0 if self.unit is None else factor(self.unit, unit)


SERIES_KEYS = [field.alias or name for name, field in FileSeries.model_fields.items() if name != "values"]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, `{{ year = value }}` or `{{ file = ..., column = ... }}`, not {value!r}.")
    if abs(value) > 1e300 or math.isnan(value):
        raise ValueError(f"must be a finite number, not {value}.")
    return float(value)


def is_year(word: str) -> bool:
    return re.fullmatch(r"0|-?[1-9][0-9]{0,8}", word) is not None


def _points(table: dict[str, Any]) -> dict[int, float]:
    for year in table:
        if not is_year(year):
            hint = "It needs a `file` beside it." if year in SERIES_KEYS else did_you_mean(year, SERIES_KEYS)
            raise ValueError(f"'{year}' is not a whole year. {hint}")
    if not table:
        raise ValueError("the series is empty. Give at least one `year = value`.")
    return dict(sorted((int(year), _number(value)) for year, value in table.items()))


def _stated(value: Any, years: range) -> Yearly:
    """Gives a number, or interpolates linearly between points. The first and last points hold beyond the ends."""
    if not isinstance(value, dict):
        return _number(value)
    points = _points(value)
    return np.interp(np.arange(years.start, years.stop), list(points), list(points.values()))


def _resolve(unit: str, low: float, high: float, value: Any, info: ValidationInfo) -> Yearly:
    if type(value) is float and low <= value <= high:  # by far the commonest, and met in every cell of a sweep
        return value
    years = info.context or range(0)
    if isinstance(value, dict) and "file" in value:
        yearly: Yearly = FileSeries.model_validate(value).during(years, unit)
    else:
        yearly = _stated(value, years)
    if isinstance(yearly, float):
        wrong = {} if low <= yearly <= high else {"": yearly}
    else:
        points = {} if "file" in value else _points(value)
        points |= {years[i]: yearly[i] for i in np.flatnonzero((yearly < low) | (yearly > high))[:1]}
        wrong = {f" in {year}": number for year, number in points.items() if not low <= number <= high}
    for when, number in wrong.items():
        raise ValueError(f"must be from {low:g} to {high:g}, not {number:g}{when}.")
    return yearly


def _yearly(unit: str, low: float, high: float) -> PlainValidator:
    return PlainValidator(partial(_resolve, unit, low, high))


Rate: TypeAlias = Annotated[Yearly, _yearly("per year", 0, 1000)]
Share: TypeAlias = Annotated[Yearly, _yearly("proportion", 0, 1)]
Factor: TypeAlias = Annotated[Yearly, _yearly("1", 0, 1e12)]
Multiple: TypeAlias = Annotated[Yearly, _yearly("1", 0.01, 100)]
Mass: TypeAlias = Annotated[Yearly, _yearly("kg", 0, 1e18)]
Number: TypeAlias = Annotated[Yearly, _yearly("fish", 0, 1e18)]
SampleSize: TypeAlias = Annotated[Yearly, _yearly("fish", 0, 20_000)]
Length: TypeAlias = Annotated[Yearly, _yearly("cm", 0, 1e4)]
Temperature: TypeAlias = Annotated[Yearly, _yearly("degC", -100, 100)]

# Of a series of random errors, at a lag of one year. A draw looks back over 14 / (1 - this) years.
Autocorrelation: TypeAlias = Annotated[float, Field(ge=-0.99, le=0.99)]

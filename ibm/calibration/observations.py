"""Observed series, in the model's units, and the simulated values that answer to them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.calibration.settings import Observation
from ibm.parameters.yearly_values import MUST_STATE_UNIT, READER_OPTIONS
from ibm.readers import check_unit, read_at_age, read_series
from ibm.readers.units import factor, refuse_contradiction
from ibm.records.variables import Variable
from ibm.study.error_messages import Mistake
from ibm.study.keys import Key
from ibm.study.layers import local_path
from ibm.support.errors import UserError

Numbers = NDArray[np.float64]
FEWEST_YEARS = 3


@dataclass(frozen=True)
class Observed:
    """One entry for each value, in order of age and then year."""

    variable: Variable
    is_log: bool
    weight: float
    years: NDArray[np.int64]
    ages: NDArray[np.int64]  # all 0 unless the variable is at age
    values: Numbers

    def during(self, years: range) -> Self:
        kept = (self.years >= years.start) & (self.years < years.stop)
        return replace(self, years=self.years[kept], ages=self.ages[kept], values=self.values[kept])

    def scaled(self, values: Numbers) -> Numbers:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.is_log else values

    def simulated(self, results: xr.Dataset) -> Numbers:
        """[..., value]: the mean over the replicates that have one."""
        return self._picked(results[self.variable.name].mean("replicate"))

    def runs(self, results: xr.Dataset) -> NDArray[np.int64]:
        """[..., value]: how many replicates have one."""
        return np.nan_to_num(self._picked(results[self.variable.name].count("replicate"))).astype(np.int64)

    def _picked(self, yearly: xr.DataArray) -> Numbers:
        places: dict[str, Any] = {"year": self.years} | ({"age": self.ages} if self.variable.ages else {})
        yearly = yearly.reindex({dim: np.unique(at) for dim, at in places.items()})
        picked = yearly.sel({dim: xr.DataArray(at, dims="value") for dim, at in places.items()})
        return picked.transpose(..., "value").values

    def residuals(self, results: xr.Dataset) -> Numbers:
        """Simulated less observed. Infinite where the simulation has no value, as after extinction."""
        residuals = self.scaled(self.simulated(results)) - self.scaled(self.values)
        return np.where(np.isnan(residuals), np.inf, residuals)


def read_observed(written: Observation, variable: Variable, folder: Path, periods: list[range]) -> Observed:
    """The values within `periods`, of which the first is the fitted one."""
    at = ("observed", variable.name)
    if variable.per_run:
        raise Mistake(at, "has one value for a whole run, so it cannot be compared with a series.")
    if written.unit is None and variable.units in MUST_STATE_UNIT:
        problem = f"is missing. State the unit of the values in {written.file}, such as '{variable.units}'."
        raise Mistake((*at, "unit"), problem)
    if (written.ages is None) != (variable.ages is None):
        problem = "is missing. List the ages to compare." if variable.ages else "is only for a variable at age."
        raise Mistake((*at, "ages"), problem)
    try:
        scale = 1.0 if written.unit is None else factor(written.unit, variable.units)
        points = _points(written, variable, local_path(folder, written.file), at)
    except UserError as error:
        raise error if isinstance(error, Mistake) else Mistake(at, str(error)) from None

    wanted = written.within(range(periods[0].start, periods[-1].stop))
    shifted = ((age, year + written.shift, value * scale) for age, year, value in points if not np.isnan(value))
    kept = sorted(point for point in shifted if point[1] in wanted and any(point[1] in years for years in periods))
    if (found := len({year for _, year, _ in kept if year in periods[0]})) < FEWEST_YEARS:
        span = f"{periods[0][0]} to {periods[0][-1]}"
        raise Mistake(at, f"{written.file} gives {found} of the fitted years, {span}. It needs {FEWEST_YEARS} or more.")
    is_log = written.scale == "log" if written.scale else variable.units in ("kg", "fish")
    for age, year, value in kept:
        if (value <= 0 and is_log) or (value < 0 and variable.units in (*MUST_STATE_UNIT, "yr")):
            where = f"{year - written.shift}" + (f" at age {age}" if variable.ages else "")
            mend = (
                'Write NA if it is missing, or say `scale = "linear"`.' if value == 0 else "Write NA if it is missing."
            )
            raise Mistake(at, f"{written.file} has {value / scale:g} for {where}, which cannot be compared. {mend}")
    ages, years, values = map(np.array, zip(*kept, strict=True))
    return Observed(variable, is_log, written.weight, years, ages, values)


def _points(written: Observation, variable: Variable, path: Path, at: Key) -> list[tuple[int, int, float]]:
    """Age, year and value, as in the file."""
    options = written.model_dump(include=READER_OPTIONS)
    if written.ages is None or variable.ages is None:
        series = read_series(path, written.column, **options)
        if written.unit is not None:
            check_unit(path, written.column, written.unit, **options)
        return [(0, year, value) for year, value in series.items()]
    table = read_at_age(path, written.column, **options)
    if written.unit is not None:
        refuse_contradiction(table.unit, written.unit, path, written.slot or written.column)
    ages = table.ages.tolist()
    for age in written.ages:
        for is_wrong, problem in (
            (written.ages.count(age) > 1, "is listed twice"),
            (age not in ages, f"is not in {written.file}, which has ages {ages[0]} to {ages[-1]}"),
            (age == ages[-1] and table.plus_group, f"is a plus group in {written.file}, not one age. Leave it out"),
            (age not in variable.ages, "is above the study's `max_age`"),
        ):
            if is_wrong:
                raise Mistake((*at, "ages"), f"{age} {problem}.")
    return [
        (age, int(year), float(value))
        for age in written.ages
        for year, value in zip(table.years, table.values[:, ages.index(age)], strict=True)
    ]

"""Defines and reads a calibration file and its observed series. Every mistake is refused before anything runs."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ibm.calibration.likelihood import Observed
from ibm.parameters.base import KeyMistake, parameter
from ibm.parameters.yearly_values import MUST_STATE_UNIT, READER_OPTIONS
from ibm.readers import check_unit, read_at_age, read_series
from ibm.readers.units import factor, refuse_contradiction
from ibm.records.variables import Variable
from ibm.study.error_messages import Mistake, blaming
from ibm.study.key_lookup import Document, Key
from ibm.study.layer_reading import local_path
from ibm.support.errors import UserError
from ibm.trials.batches import check_effort
from ibm.trials.settings_file import CommonSettings, Period, SettingsFile, Source, check_recorded, recording, year_field
from ibm.trials.varied_keys import VariedKeys

SEARCH_KEYS = ("population", "generations", "range_generations")
POPULATION_PER_KEY, SMALLEST_POPULATION = 5, 10
FEWEST_YEARS = 3


class Years(Period):
    first: int = year_field("from", "First year")
    last: int = year_field("to", "Last year")

    @property
    def calendar(self) -> range:
        return range(self.first, self.last + 1)


class Observation(Period):
    """Names the file that a variable is compared with. `from` and `to` leave out some of the file's years."""

    file: str = parameter("CSV, TSV, xlsx, ICES SAG or Lowestoft file, relative to this one")
    column: str | None = parameter("Column to read, if there are several", default=None)
    sheet: str | None = parameter("Sheet of a workbook, if several hold a table", default=None)
    year_column: str | None = parameter("Column of years, if it is not called 'year'", default=None)
    stock: str | int | None = parameter("Code or assessment key of one stock, in a SAG export of many", default=None)
    slot: str | None = parameter("Slot of an FLStock saved as a data frame, such as 'catch'", default=None)
    unit: str | None = parameter("Unit of the file's values; needed for masses, numbers and lengths", default=None)
    shift: int = parameter("Added to the file's years", "yr", 0, ge=-1000, le=1000)
    ages: list[Annotated[int, Field(ge=0)]] | None = parameter(
        "The ages to compare, for a variable at age", "yr", None, min_length=1
    )
    scale: Literal["linear", "log"] | None = parameter("Scale of the errors; log for masses and numbers", default=None)
    weight: float = parameter("Multiplies its log-likelihood; with 0 it is only shown", default=1.0, ge=0, le=1e6)


class CalibrationSettings(CommonSettings):
    method: Literal["search", "grid"] = parameter("Differential evolution, or every combination", default="search")
    fitted: Years = parameter("The years to fit: { from = ..., to = ... }")
    held_out: Years | None = parameter("Later years, on which the fit is only tested", default=None)
    observed: dict[str, Observation] = parameter("A table for each variable, such as [observed.ssb]", min_length=1)
    population: int | None = parameter("Candidates in a generation: 5 per key, or at least 10", default=None, ge=5)
    generations: int = parameter("Most generations of the search, after its first", default=40, ge=0)
    range_generations: int = parameter(
        "Further generations, to find the values that fit about as well", default=10, ge=0
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for word in (word for word in SEARCH_KEYS if self.method == "grid" and word in self.model_fields_set):
            raise KeyMistake(word, 'belongs to method = "search", and this is "grid".')
        if self.held_out and self.held_out.first <= self.fitted.last:
            raise KeyMistake("held_out.from", f"must be after the fitted years, which end in {self.fitted.last}.")
        if not any(observation.weight for observation in self.observed.values()):
            raise KeyMistake("observed", "every `weight` is 0, which leaves nothing to fit.")
        return self


class CalibrationInputs(SettingsFile[CalibrationSettings]):
    """Holds the checked settings, the study, the keys to vary and the observed series."""

    def __init__(self, source: Source, overrides: Mapping[str, Any] | None) -> None:
        super().__init__(CalibrationSettings, source, overrides)
        settings = self.settings
        self.periods = {"fitted": settings.fitted.calendar}
        if settings.held_out:
            self.periods["held_out"] = settings.held_out.calendar
        with blaming(self.name):
            self.study, variables = recording(self.study, {("observed", name): name for name in settings.observed})
            for period, years in self.periods.items():
                check_recorded((period,), years, self.study)
            self.observed = [
                read_observed(written, variables[name], self.folder, list(self.periods.values()))
                for name, written in settings.observed.items()
            ]
            self.space = VariedKeys(self.study, settings.vary)
            stock = self.study.cell(0).settings
            has_genes = any(key in self.study.document for key in ("genome", "major_locus"))
            if "effective_size" in settings.observed and has_genes and stock.superindividual != 1:
                problem = "the simulated size counts individuals, not the fish that they stand for."
                raise Mistake(("observed", "effective_size"), f"{problem} Set `superindividual` to 1.")
            self.population = settings.population or max(SMALLEST_POPULATION, POPULATION_PER_KEY * len(self.space.free))
            if settings.method == "grid":
                check_effort("vary", math.prod(self.space.grid_shape), self.study.replicates)
            else:
                generations = 1 + settings.generations + settings.range_generations
                check_effort("generations", self.population * generations, self.study.replicates)
        self.highest_weight = max(series.weight for series in self.observed)
        # The search is given these alone, so that nothing held out can reach it.
        self.targets = [series.during(self.periods["fitted"]) for series in self.observed]

    @property
    def identity(self) -> Document:
        """Returns what must stay the same, beside the study, for a folder to be resumed."""
        kept = self.settings.model_dump(by_alias=True, include={"method", "fitted", "vary"})
        observed = {
            series.variable.name: {"log": series.is_log, "weight": series.weight, "values": series.values.tolist()}
            for series in self.targets
        }
        return kept | {"observed": observed}


def read_observed(written: Observation, variable: Variable, folder: Path, periods: list[range]) -> Observed:
    """Reads the values within `periods`, of which the first is the fitted one, in the model's units."""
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
            advice = (
                'Write NA if it is missing, or say `scale = "linear"`.' if value == 0 else "Write NA if it is missing."
            )
            raise Mistake(at, f"{written.file} has {value / scale:g} for {where}, which cannot be compared. {advice}")
    ages, years, values = map(np.array, zip(*kept, strict=True))
    return Observed(variable, is_log, written.weight, years, ages, values)


def _points(written: Observation, variable: Variable, path: Path, at: Key) -> list[tuple[int, int, float]]:
    """Returns the age, year and value of each point, as in the file."""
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

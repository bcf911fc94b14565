"""Defines the keys of a calibration file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ibm.parameters.base import KeyMistake, parameter
from ibm.trials.settings_file import CommonSettings, Period, year

SEARCH_KEYS = ("population", "generations", "range_generations")


class Years(Period):
    first: int = year("from", "First year")
    last: int = year("to", "Last year")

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

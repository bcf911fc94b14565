"""Defines and reads the stock file, which says what is known of a stock, or where its assessment files are."""

import os
import statistics
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ibm.assessment.files_section_keys import FEWEST_AGES, OLDEST, FilesFolder
from ibm.biology.weight_and_newborns import Weight
from ibm.fish_records.keys import RecordsFile
from ibm.parameters.base import Form, KeyMistake, parameter
from ibm.readers.units import factor
from ibm.study.error_messages import Mistake, validated
from ibm.study.layer_reading import local_path, plain, read_toml
from ibm.support.errors import refuse_newer_format

FORMAT = 1
_CONDITION = (0.01, 10.0)  # 100 g / cm^3 at 30 cm: pipefish lie above the first, and sunfish below the second


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class LengthWeight(Form):
    """Gives weight as W = coefficient * L^exponent, with L in cm."""

    coefficient: float = parameter("Weight at 1 cm", gt=0, le=1e3)
    exponent: float = parameter("Power of the length in cm", ge=2, le=4)
    unit: Literal["g", "kg"] = parameter('Unit of the weight that this gives: "g" or "kg"')

    @property
    def in_kg(self) -> Weight:
        return Weight(coefficient=self.coefficient * factor(self.unit, "kg"), exponent=self.exponent)

    @model_validator(mode="after")
    def _is_a_fish(self) -> Self:
        grams = self.coefficient * factor(self.unit, "g") * 30**self.exponent
        if not _CONDITION[0] <= 100 * grams / 30**3 <= _CONDITION[1]:
            raise KeyMistake(
                "coefficient", f"makes a fish of 30 cm weigh {grams:.3g} g. Check `unit`, and that lengths are in cm."
            )
        return self


class KnownAtAge(Form):
    """Gives the means at the start of the year, with a value for each age."""

    ages: list[Annotated[int, Field(ge=0, le=OLDEST)]] = parameter("In rising order", "yr", min_length=FEWEST_AGES)
    length: list[Annotated[float, Field(ge=0.1, le=1e3)]] | None = parameter("Or give `weight`", "cm", None)
    weight: list[Annotated[float, Field(ge=1e-6, le=1e4)]] | None = parameter("Or give `length`", "kg", None)
    maturity: list[Annotated[float, Field(ge=0, le=1)]] = parameter("Share mature at each age")
    natural_mortality: list[Annotated[float, Field(ge=0.01, le=5)]] = parameter("One rate, or one for each age", "1/yr")

    @model_validator(mode="before")
    @classmethod
    def _one_rate_holds_for_all_ages(cls, table: Any) -> Any:
        match table:
            case {"natural_mortality": int() | float() as rate, "ages": list(ages)}:
                return table | {"natural_mortality": [rate] * len(ages)}
        return table

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if any(older <= younger for younger, older in pairwise(self.ages)):
            raise KeyMistake("ages", "must rise from each age to the next.")
        if (self.length is None) == (self.weight is None):
            raise KeyMistake("length", "give either `length` (cm) or `weight` (kg).")
        for key, values in self:
            if values is not None and len(values) != len(self.ages):
                raise KeyMistake(key, f"has {len(values)} values for {len(self.ages)} ages.")
        return self


class Driver(Form):
    """Names a yearly series that may explain good and bad years."""

    file: str = parameter("Path, relative to the stock file")
    column: str | None = parameter("Column of the values, if the file has several", default=None)
    sheet: str | None = parameter("Sheet, if a workbook has several", default=None)
    year_column: str | None = parameter("Column of the years, if it has no usual name", default=None)
    name: str = parameter("What the series measures", default="temperature", min_length=1, max_length=200)


class KnownRecruitment(Form):
    recruits: float | None = parameter("Mean yearly number at the youngest age", "fish", None, ge=1, le=1e14)
    steepness: float | None = parameter(
        "Share of unfished recruitment that a fifth of unfished egg production gives", default=None, gt=0.2, lt=1
    )
    year_sd: float | None = parameter("SD of the log of the year's recruitment", default=None, ge=0, le=3)
    extra_year: bool = parameter("Fish of age 0 were spawned the year before, as autumn herring were", default=False)


class KnownFishery(Form):
    """Describes the fishery under which the stock was observed."""

    f: float | None = parameter("Fishing mortality of a fully selected fish", "1/yr", None, ge=0, le=5)
    l50: float | None = parameter("Length at which half are retained", "cm", None, gt=0, le=1e3)
    steepness: float | None = parameter("ln(9) over the range from 25% to 75% retained", "1/cm", None, gt=0, le=100)


class AssessedMeans(Form):
    """Gives means to compare the simulated stock with. They are not fitted."""

    ssb: float | None = parameter("Spawning stock, at spawning", "kg", None, gt=0)
    biomass: float | None = parameter("From the youngest age up, at the start of the year", "kg", None, gt=0)
    catch: float | None = parameter("Yearly catch", "kg", None, gt=0)


class AdviceTerms(Form):
    """Gives the terms in which the stock's advice is given."""

    ssb_limit: float | None = parameter("Risk is that of SSB falling below this: B_lim", "kg", None, gt=0, le=1e18)
    fbar_ages: list[int] | None = parameter("First and last age of mean F", "yr", None, min_length=2, max_length=2)
    b_trigger: float | None = parameter("F is cut below this SSB: MSY B_trigger", "kg", None, gt=0, le=1e18)
    biology_years: list[int] | None = parameter(
        "First and last year whose weights, ogive, M and pattern of F hold", default=None, min_length=2, max_length=2
    )
    recruitment_years: list[int] | None = parameter(
        "First and last year class that the curves are fitted to", default=None, min_length=2, max_length=2
    )
    recruitment_laws: list[Literal["beverton_holt", "ricker", "segmented"]] | None = parameter(
        "The curves to choose among", default=None, min_length=1
    )
    crowding: bool = parameter("Whether growth in the future depends on the biomass, as estimated", default=False)

    def check_ages(self, youngest: int, oldest: int) -> None:
        if self.fbar_ages and not youngest <= self.fbar_ages[0] <= self.fbar_ages[1] <= oldest:
            problem = f"must be a first and a last age within those of the data, {youngest} to {oldest}."
            raise Mistake(("advice", "fbar_ages"), problem)


class Variation(Form):
    """Says how much every trait varies. No assessment measures this, and the pace of evolution follows from it."""

    cv: float = parameter("Genetic coefficient of variation", default=0.05, ge=0.001, le=0.2)
    heritability: list[Annotated[float, Field(ge=0.01, le=1)]] = parameter(
        "Share of the variance that is genetic: one value, or the lowest and highest that are plausible",
        default=[0.2],
        min_length=1,
        max_length=2,
    )

    _may_be_one_number = field_validator("heritability", mode="before")(_as_list)

    @property
    def usual_heritability(self) -> float:
        """Returns the geometric mean of the stated heritabilities."""
        return statistics.geometric_mean(self.heritability) if self.heritability[1:] else self.heritability[0]

    @property
    def plausible_heritabilities(self) -> tuple[float, float]:
        """Returns the stated range, or from half to twice a single value."""
        low, high = min(self.heritability), max(self.heritability)
        return (low, high) if self.heritability[1:] else (low / 2, min(2 * high, 1))

    @property
    def expressed_cv(self) -> float:
        return float(self.cv / self.usual_heritability**0.5)

    def at(self, heritability: float) -> Self:
        """Returns the variation of fish that differ as much as these, with this share of the variance genetic."""
        return self.model_copy(update={"cv": self.expressed_cv * heritability**0.5, "heritability": [heritability]})

    @model_validator(mode="after")
    def _keeps_traits_positive(self) -> Self:
        if self.expressed_cv > 0.3:
            raise KeyMistake(
                "cv",
                f"makes fish differ by {self.expressed_cv:.0%}, and 30% is the most. Lower it or raise heritability.",
            )
        return self


class StockFile(Form):
    format: Literal[1] = parameter("Version of the stock file's format", default=FORMAT)
    name: str = parameter("The stock's name, which heads its reports", min_length=1, max_length=200)
    max_age: int | None = parameter("No fish lives longer", "yr", None, ge=FEWEST_AGES, le=OLDEST)
    length_weight: LengthWeight = parameter("A table of `coefficient`, `exponent` and `unit`")
    files: FilesFolder | None = parameter("Assessment files", default=None)
    at_age: KnownAtAge | None = parameter("Size, maturity and natural mortality, in place of files", default=None)
    fish: RecordsFile | None = parameter("Records of single fish, for the hindcast", default=None)
    recruitment: KnownRecruitment = Field(default_factory=KnownRecruitment)
    fishery: KnownFishery = Field(default_factory=KnownFishery)
    assessment: AssessedMeans = Field(default_factory=AssessedMeans)
    advice: AdviceTerms = Field(default_factory=AdviceTerms)
    variation: Variation = Field(default_factory=Variation)
    driver: list[Driver] = parameter("Yearly series for the hindcast, such as temperature", default=[], max_length=8)

    _may_be_one_table = field_validator("driver", mode="before")(_as_list)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.files is None) == (self.at_age is None):
            raise KeyMistake("at_age", "give either [at_age] or [files].")
        return self


def read_stock_file(source: str | Path | Mapping[str, Any]) -> tuple[StockFile, Path]:
    """Returns the checked file, and the folder that its paths start from. [lowestoft] is read as [files]."""
    if isinstance(source, Mapping):
        name, table, folder = "the stock", dict(source), Path()
    else:
        path = local_path(Path(), str(source))
        if os.path.isdir(path):  # noqa: PTH112 (never raises)
            raise Mistake(("files", "folder"), "this is a folder. Write a stock file that names it under this key.")
        name, table, folder = str(source), read_toml(path), path.parent
    refuse_newer_format(name, table.get("format"), FORMAT)
    if "lowestoft" in table:
        if "files" in table:
            raise Mistake(("lowestoft",), "is the older name of [files]. Keep one of the two.")
        table["files"] = table.pop("lowestoft")
    return validated(StockFile, plain(table, ())), folder

"""Reads and checks the inputs of a hindcast, and hides the maturity of the held-out years from its fits."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pandas.util import hash_pandas_object

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.checked_tables import Tables
from ibm.assessment.process_error import with_cohort_loss
from ibm.assessment.read_tables import read_tables
from ibm.assessment.yearly_totals import yearly_totals
from ibm.biology.weight_and_newborns import Weight
from ibm.calibration.result_tables import BASELINE_YEARS
from ibm.fish_records.keys import RecordsFile
from ibm.fish_records.reading import read_records
from ibm.fish_records.records import FishRecords
from ibm.hindcast.find_usable_ogive_years import has_evidence, has_ogives, years_of_shift
from ibm.hindcast.length_and_condition import LengthAndCondition, length_and_condition, on_the_lengths
from ibm.hindcast.shared_records import on_the_records, shared_records, without_years
from ibm.pmrn.estimation import ReactionNorms, estimate_norms
from ibm.readers import read_series
from ibm.stock.cohort_model import HistoryModel, single_ages
from ibm.stock.counted_or_equal import StockSize
from ibm.stock.life_history_fit import check_data
from ibm.stock.mean_data import StockData, mean_stock
from ibm.stock.stock_file import Driver, StockFile, read_stock_file
from ibm.stock.study_draft import longest_life, rounded
from ibm.study.error_messages import Mistake, blaming
from ibm.study.layer_reading import local_path
from ibm.study.schema import off_scale
from ibm.support.errors import UserError
from ibm.support.number_formats import span
from ibm.support.safe_writing import expand_home
from ibm.support.version import __version__

FEWEST_YEARS = 10
RECENT_YEARS = 5


@dataclass(frozen=True, eq=False)
class HindcastInputs:
    """Holds the stock file, its tables, its drivers and its records of single fish."""

    origin: str  # the stock file, as messages name it
    stock: StockFile
    tables: Tables  # only for judging the result: a fit sees `seen`
    seen: Tables
    ahead: Tables  # as `seen`, but with no gain of fish by process error, on which a future cannot count
    held_out: range = range(0)
    drivers: tuple[tuple[str, Values], ...] = ()  # names, and values less their mean and over their SD
    records: FishRecords | None = None  # of the assessed years and one sex; a fit of maturity sees `staged_records`
    sizes: LengthAndCondition | None = None  # None without records
    files: Mapping[Path, str] = field(default_factory=dict)  # that no output may replace, with what each holds

    @cached_property
    def staged_records(self) -> FishRecords | None:
        return self.records and without_years(self.records, self.held_out)

    @cached_property
    def norms(self) -> ReactionNorms | None:
        return estimate_norms(self.staged_records) if self.staged_records else None

    @property
    def shows_heritability(self) -> bool:
        """Tells whether maturity is measured in enough years to fit a heritability to its course."""
        return has_ogives(self.seen) or self.records is not None

    @cached_property
    def fitted(self) -> Tables:
        """Returns the tables that the cohort model is fitted to. With records, their weights are free of condition."""
        return self.sizes.without_condition(self.seen) if self.sizes else self.seen

    @cached_property
    def fitted_means(self) -> StockData:
        return mean_stock(self.fitted) if self.sizes else self.means

    @cached_property
    def is_held_out(self) -> Any:
        return np.isin(self.tables.years, self.held_out)

    @property
    def carried(self) -> range:
        """Returns the years whose mean is carried forward through the held-out ones, as the forecast to beat."""
        return range(self.held_out.start - BASELINE_YEARS, self.held_out.start)

    @cached_property
    def means(self) -> StockData:
        return mean_stock(self.seen)

    @cached_property
    def history(self) -> HistoryModel:
        """Returns the model of the history. Its fish die after the last age if the assessment has no plus group."""
        max_age = longest_life(self.stock, self.means) if self.seen.plus_group else self.seen.ages[-1]
        years, moving = self.seen.years, years_of_shift(self.seen)
        if self.staged_records and not has_evidence(self.seen):
            moving = range(self.staged_records.fish["year"].min(), self.staged_records.fish["year"].max() + 1)
        driver = self.drivers[0][1] if self.drivers else np.zeros(len(years))
        elapsed = np.interp(years, [moving[0], moving[-1]], [0, 1])
        return HistoryModel.of(
            self.fitted, self.stock.length_weight.in_kg, self.stock.variation, max_age, driver, elapsed
        )

    @cached_property
    def size(self) -> StockSize:
        """Returns the extremes of the history. If they allow counted individuals, it follows the assessed numbers."""
        numbers = self.seen.numbers
        assert numbers is not None
        return StockSize(spawners=(numbers @ np.nan_to_num(self.means.maturity)).min(), fish=numbers.sum(axis=1).max())

    @cached_property
    def given_numbers(self) -> Values:
        """Returns the numbers to follow. A 0 in a cohort that is seen again would end it, so takes its next number."""
        assert self.seen.numbers is not None
        numbers = self.seen.numbers.copy()
        single = single_ages(numbers, self.seen.plus_group)
        for year in reversed(range(len(numbers) - 1)):
            single[year, :-1] = np.where(single[year, :-1] > 0, single[year, :-1], single[year + 1, 1:])
        return numbers

    @property
    def biology_years(self) -> range:
        """Returns the years whose weights, ogive, M and pattern of F the future takes."""
        stated = self.stock.advice.biology_years
        return range(stated[0], stated[1] + 1) if stated else self.seen.years[-RECENT_YEARS:]

    @cached_property
    def recent_relation(self) -> Weight:
        """Returns weight at length in `biology_years`. With records, it has their mean condition."""
        relation = self.stock.length_weight.in_kg
        if self.sizes is None:
            return relation
        condition = float(self.sizes.condition[np.isin(self.seen.years, self.biology_years)].mean())
        return relation.model_copy(update={"coefficient": rounded(relation.coefficient * condition, 6)})

    @cached_property
    def fingerprint(self) -> str:
        """Returns a hash of all that the results depend on. The history's store holds the cautions, but no notes."""
        settings = self.stock.model_dump_json(exclude={"files", "fish"})
        digest = hashlib.sha256(f"{__version__} {settings} {self.held_out}".encode())
        for part in (*vars(replace(self.tables, notes=())).values(), *(values for _, values in self.drivers)):
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        if records := self.records:
            digest.update(f"{records.name} {records.is_stratified} {list(records.fish)}".encode())
            digest.update(hash_pandas_object(records.fish, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    @property
    def notes(self) -> list[str]:
        stock = self.stock
        stated = {"fishery.f": stock.fishery.f, "recruitment.recruits": stock.recruitment.recruits}
        stated |= {f"assessment.{name}": value for name, value in stock.assessment}
        unused = ", ".join(f"`{key}`" for key, value in stated.items() if value is not None)
        notes = [*self.seen.notes, *[f"The tables of each year take the place of {unused}."] * bool(unused)]
        if self.records and self.sizes:
            notes += [*on_the_records(self.records), on_the_lengths(self.sizes, self.records, self.seen)]
        return notes


def read_inputs(source: str | Path | Mapping[str, Any], held_out: int | str | None) -> HindcastInputs:
    with blaming(origin := "the stock" if isinstance(source, Mapping) else str(source)):
        stock, folder = read_stock_file(source)
        if stock.files is None:
            raise Mistake(("files",), "is missing. A hindcast needs tables by year and age, and [at_age] has no years.")
        tables = read_tables(stock.files, folder)
        if tables.numbers is None:
            raise Mistake(("files",), "a hindcast needs the assessment's numbers and F, or else catches.")
        if len(tables.years) < (least := max(FEWEST_YEARS, tables.ages[0] + 1)):
            raise Mistake(("files",), f"a hindcast needs {least} years, and has only {span(tables.years)}.")
        drivers = tuple((one.name, _driver(one, folder, tables.years)) for one in stock.driver)
        unseen = _held_out(held_out, tables.years)
        seen = read_tables(stock.files, folder, unseen=unseen) if unseen else tables
        ahead = with_cohort_loss(seen) if seen.loses_fish else seen
        case = HindcastInputs(origin, stock, with_cohort_loss(tables), with_cohort_loss(seen), ahead, unseen, drivers)
        check_data(case.means, stock.length_weight.in_kg)
        longest_life(stock, case.means)
        stock.advice.check_ages(tables.ages[0], tables.ages[-1])
        stated = stock.advice.biology_years
        if stated and not tables.years[0] <= stated[0] <= stated[1] <= tables.years[-1]:
            raise Mistake(("advice", "biology_years"), f"must be a first and a last year in {span(tables.years)}.")
        ssb = yearly_totals(seen)["ssb"][~case.is_held_out]
        for key in ("ssb_limit", "b_trigger"):
            if (kg := getattr(stock.advice, key)) and (problem := off_scale(kg, ssb.min(), ssb.max())):
                raise Mistake(("advice", key), problem)
        files = {local_path(folder, one.file): "a driver" for one in stock.driver}
        files |= {} if isinstance(source, Mapping) else {expand_home(source): "the stock file"}
        if stock.fish is None:
            return replace(case, files=files)
        files[local_path(folder, stock.fish.file)] = "the records"
        records = shared_records(_records(stock.fish, folder), case.seen, unseen)
        sizes = length_and_condition(records, case.seen, stock.length_weight.in_kg, stock.variation.expressed_cv)
        return replace(case, records=records, sizes=sizes, files=files)


def _records(keys: RecordsFile, folder: Path) -> FishRecords:
    try:
        return read_records(keys, folder=folder)
    except Mistake as mistake:
        raise Mistake(("fish", *mistake.key), mistake.problem) from None


def _held_out(written: int | str | None, years: range) -> range:
    if written is None:
        return range(0)
    if not (match := re.fullmatch(r"(\d{1,3})|(\d{4}) ?[-:\u2013] ?(\d{4})", str(written).strip())):
        raise UserError(f"--held-out: give a number of last years, such as 10, or a span, such as {span(years[-5:])}.")
    chosen = range(years.stop - int(match[1]), years.stop) if match[1] else range(int(match[2]), int(match[3]) + 1)
    if not chosen or chosen[0] < years[0] + FEWEST_YEARS or chosen[-1] > years[-1]:
        raise UserError(
            f"--held-out: {written} does not fit. The history is {span(years)}. Hold out at least one of its years, "
            f"and none of its first {FEWEST_YEARS}."
        )
    return chosen


def _driver(driver: Driver, folder: Path, years: range) -> Values:
    """Reads a driver's series for these years, less its mean and over its SD."""
    path = local_path(folder, driver.file)
    series = read_series(path, driver.column, sheet=driver.sheet, year_column=driver.year_column)
    if lacking := [year for year in years if year not in series]:
        raise Mistake(
            ("driver", "file"),
            f"{driver.file} has no value for {lacking[0]}, and the history is {span(years)}. Add it, or choose other "
            "`files.years`.",
        )
    values = np.array([series[year] for year in years])
    if np.ptp(values) == 0:
        raise Mistake(("driver", "file"), f"{driver.file} is the same in every year, so it can explain nothing.")
    return np.asarray((values - values.mean()) / values.std())

"""Reads an assessment's files into `Tables`, through all the steps from loading to the last cross-check."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.checked_tables import Tables
from ibm.assessment.common_ages import on_ages, shared_ages
from ibm.assessment.common_years import (
    choose_years,
    free_of,
    gaps_in,
    impossible_values,
    report_flaws,
    shared_years,
    with_single_rows_repeated,
    without_forecast,
)
from ibm.assessment.cross_checks import check_tables, with_own_totals
from ibm.assessment.derived_numbers_and_f import beyond_oldest, complete_assessment, with_oldest_repeated
from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.landed_share_and_weights import with_all_that_is_caught, with_landings, with_stated_landings
from ibm.assessment.load_files import load_tables
from ibm.assessment.missing_values import check_samples, note_gaps, shares_before_spawning
from ibm.assessment.process_error import check_cohorts
from ibm.assessment.quantities import ASSESSED, BEFORE_SPAWNING, CATCH_PARTS, QUANTITIES, REQUIRED, AgeTables, Grid
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.units_of_f_and_m import with_yearly_rates
from ibm.assessment.vpa import FEWEST_YEARS, UNSURE_YEARS, with_vpa
from ibm.assessment.yearly_totals import vpa_ranges
from ibm.cautions.on_assessment import untuned_vpa
from ibm.support.number_formats import span

_FIELDS = {
    "stock_weights": "weight",
    "maturity": "maturity",
    "natural_mortality": "natural_mortality",
    "catch_weights": "catch_weight",
    "f_before_spawning": "f_before",
    "m_before_spawning": "m_before",
}
_RESULTS = {"stock_numbers": "numbers", "fishing_mortality": "f"}  # which may be derived, and so have another origin


def read_tables(
    given: FilesFolder, start: Path, *, needs_numbers: bool = True, last: int | None = None, unseen: range = range(0)
) -> Tables:
    """Returns the tables of the stated years, or else of all the years that the tables share.

    A VPA is made only if numbers are needed and absent. Where no years are stated, `last` keeps only so many of the
    latest years, not counting those that a VPA is unsure of. The maturity of the `unseen` years is hidden before any
    rule looks at it.
    """
    log = ReadingLog()
    source = load_tables(given, start, log)
    at_age = source.tables if given.years else without_forecast(source.tables, log)
    at_age = with_single_rows_repeated(at_age, log)
    log.notes += [f"{table.source} {note}" for table in at_age.values() for note in table.notes]
    at_age = with_all_that_is_caught(with_yearly_rates(at_age, source.seasons, log), log)
    used = _usable({key: table for key, table in at_age.items() if key not in CATCH_PARTS}, needs_numbers, log)
    tables = _TableBuilder(used, given, log, unseen).tables(last)
    if lacking := [QUANTITIES[key].words for key in BEFORE_SPAWNING if key not in at_age]:
        log.notes.append(
            f"No file gives {' or '.join(lacking)}, so {'it is' if len(lacking) == 1 else 'both are'} taken as 0."
        )
    if source.fbar_ages and source.fbar_ages[0] in tables.ages:
        tables = replace(tables, fbar_ages=source.fbar_ages)
    if not log.problems:
        tables = with_stated_landings(with_landings(tables, at_age, log), source.totals, log)
        tables = with_own_totals(tables, source.totals, log)
        tables = check_cohorts(tables, log)
    if log.problems:
        log.raise_problems()
    return replace(tables, notes=tuple(dict.fromkeys(log.notes)), cautions=tuple(log.cautions))


def _usable(at_age: AgeTables, needs_numbers: bool, log: ReadingLog) -> AgeTables:
    if "stock_numbers" in at_age or {"fishing_mortality", "catch_numbers"} <= at_age.keys():
        return at_age
    if "fishing_mortality" in at_age:
        log.notes.append(f"{at_age['fishing_mortality'].source} cannot be used without numbers or catches at age.")
    idle = ["fishing_mortality"] if needs_numbers else ["fishing_mortality", "catch_numbers"]
    return {key: table for key, table in at_age.items() if key not in idle}


def _masked(values: Values, years: range, hidden: range, mask: float) -> Values:
    return np.where(np.isin(years, hidden)[:, None], mask, values)


class _TableBuilder:
    """Puts the tables on the same ages, over all the years in which a cohort can be followed, and chooses the years."""

    def __init__(self, at_age: AgeTables, given: FilesFolder, log: ReadingLog, unseen: range) -> None:
        if unseen:
            ogive = at_age["maturity"]
            seen = _masked(ogive.values, ogive.year_span, unseen, np.nan)
            at_age = at_age | {"maturity": replace(ogive, values=seen)}
        self.at_age, self.given, self.log, self.unseen = at_age, given, log, unseen
        self.names = {key: table.source for key, table in at_age.items()}
        self.assessed = [key for key in ASSESSED if key in at_age]
        counted = self.assessed if "stock_numbers" in at_age else [*self.assessed, "catch_numbers"]
        counted = [key for key in counted if key in at_age]
        self.is_vpa = counted == ["catch_numbers"]
        self.shared = shared_years(at_age, [key for key in (*counted, *REQUIRED) if key in at_age], given.years, log)
        core = [*(counted or ["stock_weights"]), "natural_mortality"]
        self.ages, self.plus_group = shared_ages(at_age, core, given.plus_group, log)
        self.years = at_age[core[0]].year_span
        self.as_read = on_ages(at_age, self.years, self.ages, self.plus_group, log)

    def tables(self, last: int | None) -> Tables:
        log = self.log
        grid, origin = self._filled()
        years, traced = self._chosen_years(grid, origin, last)
        used, as_read = self._during(grid, years), self._during(self.as_read, years)
        check_samples(used, self.names, years, self.ages, log)
        if log.problems:
            log.raise_problems()
        catch = None if self.is_vpa else as_read.pop("catch_numbers", None)  # it only serves where it has values
        as_read["maturity"] = _masked(as_read["maturity"], years, self.unseen, 0)  # those are no gaps
        note_gaps(as_read, self.names, years, self.ages, log)
        tables = self._by_vpa(grid, years, traced) if self.is_vpa else self._assembled(used, years, origin)
        check_tables(tables, catch, self.names.get("catch_numbers", ""), log)
        return tables

    def _by_vpa(self, grid: Grid, years: range, traced: range) -> Tables:
        name, log = self.names["catch_numbers"], self.log
        grid, others = with_vpa(self._during(grid, traced), traced, self.ages, self.plus_group, name, log)
        origin = f"a VPA of {name}"
        tables = self._assembled(grid, traced, {"numbers": origin, "f": origin})
        tables = replace(tables, from_vpa=True, other_vpas=tuple(filter(None, others))).during(years)
        log.cautions.append(untuned_vpa(origin, years, vpa_ranges(tables), others.count(None)))
        if years[-1] in (unsure := traced[-UNSURE_YEARS:]):
            log.notes.append(f"F and recruits in {span(unsure)} are little more than the VPA's guess.")
        return tables

    def _filled(self) -> tuple[Grid, dict[str, str]]:
        grid = self.as_read | {"natural_mortality": with_oldest_repeated(self.as_read["natural_mortality"])}
        for key in (key for key in BEFORE_SPAWNING if key in grid):
            table = self.at_age[key]
            grid[key] = shares_before_spawning(grid[key], table.on(table.year_span, self.ages))
        if self.is_vpa:
            catch = np.where(beyond_oldest(grid["catch_numbers"]), 0, grid["catch_numbers"])
            grid["catch_numbers"] = np.where(catch.any(axis=1, keepdims=True), catch, np.nan)  # nothing to trace
        if not self.assessed:
            return grid, {}
        assessment, origin = complete_assessment(grid, self.at_age, self.plus_group, self.log)
        return grid | assessment, origin

    def _chosen_years(self, grid: Grid, origin: dict[str, str], last: int | None) -> tuple[range, range]:
        """Returns the years to use, and those years continued up to the year from which a VPA starts."""
        given, log = self.given, self.log
        complete = ["natural_mortality", *(ASSESSED if self.assessed else ["catch_numbers"] * self.is_vpa)]
        names = {"stock_numbers": origin.get("numbers", ""), "fishing_mortality": origin.get("f", "")} | self.names
        gaps = gaps_in({key: grid[key] for key in complete}, names, self.years, self.ages)
        wrong = impossible_values(self.at_age, self.ages)
        unsure = UNSURE_YEARS if self.is_vpa else 0
        years = choose_years(self.shared, gaps, given.years, last and last + unsure, log)
        untraceable = {key: gaps[key] | wrong.get(key, {}) for key in complete}
        beyond = free_of(untraceable, range(years.stop, self.years.stop)) if self.is_vpa else []
        end = beyond[0].stop if beyond and beyond[0].start == years.stop else years.stop
        if last and not given.years:
            years = (range(years.start, min(years.stop, end - unsure)) or years)[-last:]
        traced = range(years.start, end)
        report_flaws([gaps, wrong], years, self.shared, FEWEST_YEARS if self.is_vpa else 1, log)
        if self.is_vpa and end < self.shared.stop:
            log.notes.append(f"The VPA starts from {end - 1}, since {end} lacks valid catches or M.")
        return years, traced

    def _during(self, grid: Grid, years: range) -> Grid:
        return {
            key: values[years.start - self.years.start : years.stop - self.years.start] for key, values in grid.items()
        }

    def _assembled(self, grid: Grid, years: range, origin: dict[str, str]) -> Tables:
        m = grid["natural_mortality"]
        ages = self.ages[: m.shape[1]]
        if "catch_weights" in grid and np.isnan(grid["catch_weights"]).all():
            grid = {key: values for key, values in grid.items() if key != "catch_weights"}
        origin = {field: self.names[key] for key, field in _FIELDS.items() if key in grid} | origin
        arrays: dict[str, Any] = {"f_before": np.zeros_like(m), "m_before": np.zeros_like(m)}
        arrays |= {field: grid[key] for key, field in (_FIELDS | _RESULTS).items() if key in grid}
        arrays["maturity"] = _masked(grid["maturity"], years, self.unseen, np.nan)
        return Tables(years, ages, plus_group=self.plus_group or ages != self.ages, origin=origin, **arrays)

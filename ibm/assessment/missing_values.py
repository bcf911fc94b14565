"""Finds the missing values of a table, and tells the user how they are treated."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean_over_years, with_gaps_filled
from ibm.assessment.files_section_keys import FEWEST_AGES
from ibm.assessment.quantities import CAUGHT, QUANTITIES, WEIGHTS, Grid
from ibm.assessment.reading_log import ReadingLog
from ibm.cautions.on_assessment import spawners_never_sampled
from ibm.readers import AtAge
from ibm.support.number_formats import ages_named, span

_NO_WEIGHT = 1e-9  # in any unit: a 0 that a model's arithmetic has blurred
_PLACEHOLDER = 0.001  # with which users of FLR fill a slot that they do not need
_ROUNDED_UP = 1.01  # a share that a model or a smoother took past 1
_SOME_MATURE = 0.05
_TREATMENTS = {
    "stock_numbers": "are derived from their cohorts, or are 0 beyond a year's oldest age",
    "fishing_mortality": "are derived from the decline of their cohorts, or repeat a year's oldest age",
    "natural_mortality": "repeat a year's oldest age",
    "catch_numbers": "are taken as 0, since they lie beyond a year's oldest age",
    "stock_weights": "are left out, as not sampled",
    "catch_weights": "are left out, as not sampled",
    "maturity": "are left out, as not sampled",
    "f_before_spawning": "take the mean of their age, or of the nearest ages",
    "m_before_spawning": "take the mean of their age, or of the nearest ages",
}


def cleaned(key: str, table: AtAge) -> AtAge | None:
    """Turns the codes for missing values into NaN, and cuts off empty years and ages at the edges.

    A share of up to 1.01 is read as 1. Returns None if the table has no values, or no fish.
    """
    all_years, all_ages = table.year_span, table.age_span
    values, notes = table.on(all_years, all_ages), list(table.notes)

    def when(is_mark: NDArray[np.bool_]) -> str:
        return span(np.array(all_years)[is_mark.any(axis=1)])

    if (is_mark := (values < 0) & (values == np.round(values))).any():
        notes.append(f"has {values[is_mark][0]:g}, which is read as a missing value ({when(is_mark)}).")
    values = np.where(is_mark | ((abs(values) < _NO_WEIGHT) & (key in WEIGHTS)), np.nan, values)
    if key == "maturity" and (is_mark := _unsampled_zeros(values)).any():
        notes.append(f"has 0 at an age that is too old for it, which is read as a missing value ({when(is_mark)}).")
        values[is_mark] = np.nan
    if QUANTITIES[key].limits[1] == 1 and (is_rounded := (values > 1) & (values <= _ROUNDED_UP)).any():
        notes.append(f"has {is_rounded.sum()} value(s) just above 1, which are read as 1.")
        values[is_rounded] = 1
    is_filled = np.isfinite(values) & ((values != 0) | (key != "stock_numbers"))
    if not is_filled.any() or (key in (*CAUGHT, "fishing_mortality") and not np.nansum(values)):
        return None
    if key == "discard_numbers" and values[is_filled].min() == values[is_filled].max() <= _PLACEHOLDER:
        return None
    rows, columns = np.flatnonzero(is_filled.any(axis=1)), np.flatnonzero(is_filled.any(axis=0))
    if key in (*WEIGHTS, "maturity"):  # a year may go unsampled
        rows = np.arange(len(values))
    years, ages = all_years[rows[0] : rows[-1] + 1], all_ages[columns[0] : columns[-1] + 1]
    if years != all_years:
        notes.append(f"has nothing for {span(year for year in all_years if year not in years)}.")
    if ages != all_ages:
        notes.append(f"has nothing for {ages_named(age for age in all_ages if age not in ages)}.")
    return replace(
        table,
        years=np.array(years),
        ages=np.array(ages),
        values=values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
        plus_group=table.plus_group if ages[-1] == all_ages[-1] or table.plus_group is None else False,
        notes=tuple(notes),
    )


def _unsampled_zeros(maturity: Values) -> NDArray[np.bool_]:
    """Finds the zeros that end a year's ogive, or follow an age at which half are mature."""
    known = np.nan_to_num(maturity)
    is_last = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] == 0
    return np.asarray((maturity == 0) & (is_last | (np.maximum.accumulate(known, axis=1) >= 0.5)))


def note_gaps(grid: Grid, names: dict[str, str], years: range, ages: range, log: ReadingLog) -> None:
    """Notes how the gaps of each table are treated. `grid` is as the files have it, before any gap was filled."""
    for key, values in grid.items():
        if (is_gap := np.isnan(values)).any():
            at, when = ages_named(np.array(ages)[is_gap.any(axis=0)]), span(np.array(years)[is_gap.any(axis=1)])
            log.notes.append(f"{names[key]}: {is_gap.sum()} missing value(s) {_TREATMENTS[key]} ({at}; {when}).")


def check_samples(grid: Grid, names: dict[str, str], years: range, ages: range, log: ReadingLog) -> None:
    """Refuses weights or maturity with too few ages, and cautions on ages that may spawn but were never sampled."""
    weight, maturity = (mean_over_years(grid[key]) for key in ("stock_weights", "maturity"))
    for key, means in (("stock_weights", weight), ("maturity", maturity)):
        is_known = np.isfinite(means)
        if (count := is_known.sum()) < (fewest := FEWEST_AGES if key == "stock_weights" else 1):
            log.problem(
                f"{names[key]} has values for {count} of the ages {span(ages)} in {span(years)}, and needs {fewest} or "
                "more. Add them, or name another file here.",
                key,
            )
        elif (matters := ~is_known & ((maturity > _SOME_MATURE) | (key == "maturity"))).any():
            log.cautions.append(spawners_never_sampled(names[key], np.array(ages)[matters], key))


def shares_before_spawning(values: Values, whole: Values) -> Values:
    """Fills the gaps in a share before spawning with the mean of its age. `whole` is the table in all its years."""
    means = np.where(np.isnan(values).all(axis=0), mean_over_years(whole), mean_over_years(values))
    return with_gaps_filled(values, means) if np.isfinite(means).any() else np.zeros_like(values)

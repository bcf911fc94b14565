"""Chooses the records of single fish that a hindcast uses: those of one sex, in the years of the assessment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.assessment.checked_tables import Tables
from ibm.biology.weight_and_newborns import Weight
from ibm.fish_records.records import FishRecords
from ibm.stock.cohort_model import single_ages
from ibm.stock.mean_data import length_of
from ibm.study.error_messages import Mistake
from ibm.support.number_formats import plural_of_sex, span

FEWEST_SHARED_YEARS = 5


def shared_records(records: FishRecords, tables: Tables, held_out: range) -> FishRecords:
    """Keeps the fish of the assessed years. Of two sexes it keeps the females, whose maturity decides the eggs."""
    fish, notes = records.fish, list(records.notes)
    if "sex" in fish and fish["sex"].nunique() > 1:
        fish = fish[fish["sex"] == "female"]
        notes.append(
            "The records have both sexes. The hindcast has one, and uses the lengths and the maturity of the females, "
            "since they lay the eggs and most assessments use their ogive. `ibm pmrn` gives the norms of both sexes."
        )
    is_shared = fish["year"].isin(tables.years)
    if outside := sorted(set(fish["year"][~is_shared])):
        notes.append(f"The records of {span(outside)} are not used, since the assessment lacks those years.")
    if len(years := set(fish["year"][is_shared]) - set(held_out)) < FEWEST_SHARED_YEARS:
        raise Mistake(
            ("fish",),
            f"the records are of {span(sorted(set(fish['year'])))}, and the assessment is of {span(tables.years)}. "
            f"They must share {FEWEST_SHARED_YEARS} years{' that are not held out' * bool(held_out)}, and they share "
            f"{len(years)}.",
        )
    if len(stages := set(fish["mature"][fish["year"].isin(years)])) == 1:
        problem = f"every fish of the assessed years is {'mature' if stages.pop() else 'immature'}"
        raise Mistake(("fish", "maturity"), f"{problem}. Check what the maturity codes mean.")
    return replace(records, fish=fish[is_shared].reset_index(drop=True), notes=notes)


def without_years(records: FishRecords, years: range) -> FishRecords:
    return replace(records, fish=records.fish[~records.fish["year"].isin(years)].reset_index(drop=True))


def on_the_grid(fish: pd.DataFrame, tables: Tables, weight: Weight) -> pd.DataFrame:
    """Returns the fish of the assessment's single ages, with their `row` and `column` in its tables.

    `january_length` is the length less the growth since 1 January, along the mean growth curve of the tables.
    """
    ages, lengths = np.array(tables.ages), length_of(mean_over_years(tables.weight), weight)
    fish = fish[fish["age"].isin(single_ages(ages[None], tables.plus_group)[0])]

    def usual(age: "pd.Series[float]") -> Values:
        return np.asarray(np.interp(age, ages[np.isfinite(lengths)], lengths[np.isfinite(lengths)]))

    grown = usual(fish["age"] + fish.get("time_of_year", 0.0)) / usual(fish["age"])
    row, column = fish["year"] - tables.years[0], fish["age"] - tables.ages[0]
    return fish.assign(row=row.astype(int), column=column.astype(int), january_length=fish["length"] / grown)


def kind_of_fish(records: FishRecords) -> str:
    return plural_of_sex(records.fish["sex"].iloc[0] if "sex" in records.fish else None)


def on_the_records(records: FishRecords) -> list[str]:
    """Says which fish are used, how their file was read, and which rows were dropped."""
    fish, kind = records.fish, kind_of_fish(records)
    years = span(sorted(set(fish["year"])))
    used = f"From {records.name}, the hindcast uses {fish['count'].sum():,.0f} {kind} of {years}."
    reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in records.dropped.items() if rows)
    return [used, *records.notes, *[f"These rows of the file were dropped: {reasons}."] * bool(reasons)]

"""Finds a stock that changes although it is not to evolve."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.records.record import Record
from ibm.results.declarations import records_of
from ibm.results.piecewise import Summary, mean_from
from ibm.results.study_cells import describe_cells
from ibm.results.values_by_cell import by_cell, in_year
from ibm.study import Cell
from ibm.study.founder_traits import MOST_CONTROL_CHANGE, founding_sd


def followed_in_control(results: xr.Dataset) -> list[Record]:
    return [*records_of(results, "allele_frequency"), *records_of(results, "genetic_mean")]


def look_at_control(records: list[Record], runs: xr.Dataset) -> Summary:
    seen: Summary = {}
    for name in (record.name for record in records):
        means = runs[name]
        seen |= {("sum", name): means.sum("replicate"), ("count", name): means.count("replicate").astype(np.int32)}
    return seen


def start_of_control(results: xr.Dataset) -> xr.DataArray:
    """The year from which newborns are drawn around the stated means, if it is among these."""

    def start(cell: Cell) -> float:
        drawn = (
            one for one in cell.phases if one.is_control and one.recorded and one.conditions.inheritance != "frozen"
        )
        return next((phase.first_year for phase in drawn), math.nan)

    first = by_cell(results, start, reads=["evolution"])
    return first.where(first.isin(results["year"]))


def moved_in_control(results: xr.Dataset, seen: Summary, first: xr.DataArray) -> dict[Record, xr.DataArray]:
    """Tells, for each genetic mean and allele frequency, in which controls it moved.

    Newborns that are drawn around the stated means undo whatever the fish before them had become.
    """
    moved = {}
    for record in followed_in_control(results) if first.notnull().any() else ():
        means = mean_from(seen["sum", record.name], seen["count", record.name])
        change = abs(means.where(means["year"] >= first).mean("year") - in_year(means, first))
        spread = by_cell(results, partial(_genetic_sd, record), reads=["trait", "major_locus"])
        moved[record] = (change > MOST_CONTROL_CHANGE * spread).reset_coords(drop=True)
    return moved


def changing_control(moved: dict[Record, xr.DataArray]) -> Iterator[Caution]:
    if record := next((record for record, cells in moved.items() if cells.any()), None):
        is_trait = record.kind == "genetic_mean"
        key = f"trait.{record.subject}.mean" if is_trait else f"major_locus.{record.subject}.frequency"
        yield Caution(
            f"Without evolution, newborns are drawn around `{key}`, which the fish before them do not "
            f"have{describe_cells(moved[record])}. That change is not evolution, so the effects of evolution are left "
            'out. Set `without_evolution.inheritance` to "frozen".'
        )


def _genetic_sd(record: Record, cell: Cell) -> float:
    """Gives the founders' SD of a trait, or of a fish's share of a major allele. It is NaN if they do not vary."""
    conditions, subject = cell.phases[-1].conditions, record.subject
    if record.kind == "genetic_mean":
        return founding_sd(cell, conditions, subject) or math.nan if subject in conditions.trait else math.nan
    locus = cell.settings.major_locus.get(subject)
    return math.sqrt(locus.frequency * (1 - locus.frequency) / 2) or math.nan if locus else math.nan

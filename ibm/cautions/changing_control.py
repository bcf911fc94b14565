"""Finds a control whose traits change, although it is meant to show the stock without evolution."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.records.declaration import Record
from ibm.results.cell_lookup import describe_cells
from ibm.results.declaration_lookup import records_of
from ibm.results.out_of_core import Summary, mean_from
from ibm.results.read_settings_by_cell import by_cell, in_year
from ibm.study import Cell
from ibm.study.founder_mean_and_variance import MOST_CONTROL_CHANGE, founding_sd


def followed_records(results: xr.Dataset) -> list[Record]:
    return [*records_of(results, "allele_frequency"), *records_of(results, "genetic_mean")]


def summarise_means(records: list[Record], runs: xr.Dataset) -> Summary:
    """Sums and counts each of these records over the replicates."""
    summary: Summary = {}
    for name in (record.name for record in records):
        means = runs[name]
        summary |= {("sum", name): means.sum("replicate"), ("count", name): means.count("replicate").astype(np.int32)}
    return summary


def first_year(results: xr.Dataset) -> xr.DataArray:
    """Gives the year from which newborns are drawn around the stated means, or NaN if the results lack that year."""

    def start(cell: Cell) -> float:
        controls = (phase for phase in cell.phases if phase.is_control and phase.recorded)
        return next((phase.first_year for phase in controls if phase.conditions.inheritance != "frozen"), math.nan)

    first = by_cell(results, start, reads=["evolution"])
    return first.where(first.isin(results["year"]))


def moved_means(results: xr.Dataset, summary: Summary, first: xr.DataArray) -> dict[Record, xr.DataArray]:
    """Tells, for each genetic mean and allele frequency, in which controls it moved.

    Newborns that are drawn around the stated means undo whatever the fish before them had become.
    """
    moved = {}
    for record in followed_records(results) if first.notnull().any() else ():
        means = mean_from(summary["sum", record.name], summary["count", record.name])
        change = abs(means.where(means["year"] >= first).mean("year") - in_year(means, first))
        spread = by_cell(results, partial(_genetic_sd, record), reads=["trait", "major_locus"])
        moved[record] = (change > MOST_CONTROL_CHANGE * spread).reset_coords(drop=True)
    return moved


def cautions_on(moved: dict[Record, xr.DataArray]) -> Iterator[Caution]:
    if record := next((record for record, cells in moved.items() if cells.any()), None):
        is_trait = record.kind == "genetic_mean"
        key = f"trait.{record.subject}.mean" if is_trait else f"major_locus.{record.subject}.frequency"
        yield Caution(
            f"Without evolution, newborns are drawn around `{key}`, which differs from the value in the earlier "
            f"fish{describe_cells(moved[record])}. That change is not evolution, so the effects of evolution are left "
            'out. Set `without_evolution.inheritance` to "frozen".'
        )


def _genetic_sd(record: Record, cell: Cell) -> float:
    """Gives the founders' SD of a trait, or of a fish's share of a major allele. It is NaN if they do not vary."""
    conditions, subject = cell.phases[-1].conditions, record.subject
    if record.kind == "genetic_mean":
        return founding_sd(cell, conditions, subject) or math.nan if subject in conditions.trait else math.nan
    locus = cell.settings.major_locus.get(subject)
    return math.sqrt(locus.frequency * (1 - locus.frequency) / 2) or math.nan if locus else math.nan

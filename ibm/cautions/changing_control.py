"""Finds a stock that changes although it is not to evolve."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.results.cell_values import by_cell, in_year
from ibm.results.gene_records import FREQUENCY, major_loci
from ibm.results.pieces import Summary, mean_from
from ibm.results.study_cells import describe_cells, traits_of
from ibm.study import Cell
from ibm.study.founder_traits import MOST_CONTROL_CHANGE, founding_sd


def followed_in_control(results: xr.Dataset) -> list[str]:
    return [*(FREQUENCY + locus for locus in major_loci(results)), *(f"mean_{trait}" for trait in traits_of(results))]


def look_at_control(names: list[str], runs: xr.Dataset) -> Summary:
    seen: Summary = {}
    for name in names:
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


def moved_in_control(results: xr.Dataset, seen: Summary, first: xr.DataArray) -> dict[str, xr.DataArray]:
    """By variable. Newborns that are drawn around the stated means undo whatever the fish before them had become."""
    moved = {}
    for name in followed_in_control(results) if first.notnull().any() else ():
        means = mean_from(seen["sum", name], seen["count", name])
        change = abs(means.where(means["year"] >= first).mean("year") - in_year(means, first))
        spread = by_cell(results, partial(_genetic_sd, name), reads=["trait", "major_locus"])
        moved[name] = (change > MOST_CONTROL_CHANGE * spread).reset_coords(drop=True)
    return moved


def changing_control(moved: dict[str, xr.DataArray]) -> Iterator[str]:
    if name := next((name for name, cells in moved.items() if cells.any()), None):
        kind, _, subject = name.partition("_")
        key = f"trait.{subject}.mean" if kind == "mean" else f"major_locus.{subject}.frequency"
        yield (
            f"Without evolution, newborns are drawn around `{key}`, which the fish before them do not "
            f"have{describe_cells(moved[name])}. That change is not evolution, so the effects of evolution are left "
            'out. Set `without_evolution.inheritance` to "frozen".'
        )


def _genetic_sd(name: str, cell: Cell) -> float:
    """Among the founders; NaN if there is none. For a major locus, it is that of a fish's share of the allele."""
    conditions, (kind, _, subject) = cell.phases[-1].conditions, name.partition("_")
    if kind == "mean":
        return founding_sd(cell, conditions, subject) or math.nan if subject in conditions.trait else math.nan
    locus = cell.settings.major_locus.get(subject)
    return math.sqrt(locus.frequency * (1 - locus.frequency) / 2) or math.nan if locus else math.nan

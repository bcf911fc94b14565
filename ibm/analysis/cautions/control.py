"""The caution on a stock that changes although it is not to evolve."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cells import describe_cells, traits_of
from ibm.analysis.grid import by_cell, in_year
from ibm.results.pieces import Summary, mean_from
from ibm.study import Cell

MOST_CONTROL_CHANGE = 0.5  # genetic SDs


def look_at_traits(traits: list[str], runs: xr.Dataset) -> Summary:
    seen: Summary = {}
    for trait in traits:
        means = runs[f"mean_{trait}"]
        seen |= {("sum", trait): means.sum("replicate"), ("count", trait): means.count("replicate").astype(np.int32)}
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


def changing_control(results: xr.Dataset, seen: Summary, first: xr.DataArray) -> Iterator[str]:
    """Newborns that are drawn around the stated means undo whatever the fish before them had become."""

    def genetic_sd(trait: str, cell: Cell) -> float:
        traits = cell.phases[-1].conditions.trait
        return math.sqrt(2) * traits[trait].deviations()[0] or math.nan if trait in traits else math.nan

    if first.isnull().all():
        return
    for trait in traits_of(results):
        means = mean_from(seen["sum", trait], seen["count", trait])
        change = abs(means.where(means["year"] >= first).mean("year") - in_year(means, first))
        if (
            moved := change > MOST_CONTROL_CHANGE * by_cell(results, partial(genetic_sd, trait), reads=["trait"])
        ).any():
            yield (
                f"Without evolution, newborns are drawn around `trait.{trait}.mean`, which the fish before them do not "
                f"have{describe_cells(moved)}. That change is not evolution: "
                'set `without_evolution.inheritance` to "frozen".'
            )
            return

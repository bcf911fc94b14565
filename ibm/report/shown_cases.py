"""Chooses the cases that a report shows. A case is a combination of the swept values other than `evolution`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.analysis.impact_assessment import WINDOW
from ibm.analysis.msy_shift import longest_sweep_of_f
from ibm.analysis.risk import limit_of
from ibm.report.sweep_labels import title_of
from ibm.results.cell_lookup import cells_of, finished, swept_dimensions
from ibm.study import Cell

SIDE_BY_SIDE = 4
MOST_SHOWN = 12
LAST_YEARS = WINDOW
FINAL_PERIOD = f"the last {LAST_YEARS} years of fishing (or of the run, if it has no fishing)"


@dataclass(frozen=True)
class Case:
    title: str  # empty if nothing but evolution is swept
    results: xr.Dataset

    def cells(self) -> Iterator[tuple[xr.Dataset, Cell]]:
        """Yields the finished runs and the settings of each cell that has a finished run."""
        for place, cell in cells_of(self.results):
            runs = self.results.isel(place)
            if (done := finished(runs).values).any():
                yield runs.isel(replicate=done), cell


def varied(results: xr.Dataset) -> list[str]:
    return [name for name in swept_dimensions(results) if name != "evolution"]


def shown_cases(results: xr.Dataset) -> tuple[list[Case], list[str]]:
    """Returns the cases that have a finished run, or a few of them, and a note if any are left out."""
    dimensions = varied(results)
    done = finished(results)
    places = np.argwhere(done.any(set(done.dims) - set(dimensions)).transpose(*dimensions).values)
    notes, of_all = [], f"of {len(places):,} combinations of the swept values"
    if len(places) > MOST_SHOWN and len(advised := _advised(results, places)) <= MOST_SHOWN:
        places, notes = advised, [f"Shown: {len(advised)} {of_all}, the same as in the advice."]
    elif len(places) > MOST_SHOWN:
        notes = [f"Shown: {SIDE_BY_SIDE} {of_all}, spaced evenly from first to last."]
        places = places[np.linspace(0, len(places) - 1, SIDE_BY_SIDE).round().astype(int)]
    chosen = [dict(zip(dimensions, place, strict=True)) for place in places.tolist()]
    return [Case(title_of(results, place), results.isel(place)) for place in chosen], notes


def _advised(results: xr.Dataset, places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Keeps the cases of the advice, if there is a limit on SSB: every F, at the first of the other swept values."""
    if limit_of(results) is None or (over := longest_sweep_of_f(results)) is None:
        return places
    others = np.delete(places, varied(results).index(over), axis=1)
    return np.asarray(places[(others == others[0]).all(axis=1)])


def side_by_side(cases: list[Case]) -> list[list[Case]]:
    """Splits the cases into groups of nearly equal size that fit across a page."""
    size = -(-len(cases) // -(-len(cases) // SIDE_BY_SIDE))
    return [cases[start : start + size] for start in range(0, len(cases), size)]

"""Finds whether a stock has good and bad years, from the keys of its study or from the spread of its runs."""

from functools import partial

import numpy as np
import xarray as xr

from ibm.results.out_of_core import Summary, summarised
from ibm.results.read_settings_by_cell import by_cell, ends_of
from ibm.study import Cell

_NOISES = ["year_sd", "assessment_sd", "implementation_sd"]
_BEYOND_SAMPLING = 3  # times 1 / sqrt(spawners); sampling alone gives 0.9 to 2.2 in the bundled stocks
_EQUAL_PER_EFFECTIVE = 4  # spawners. Counted individuals give 0.6 to 0.9 times 1 / sqrt(effective spawners)


def states_noise(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray:
    """Tells for each cell whether a key makes any of these years good or bad."""
    first, last = ends_of(years)
    return by_cell(results, partial(_has_yearly_noise, float(first.min()), float(last.max())), reads=_NOISES)


def _has_yearly_noise(first: float, last: float, cell: Cell) -> bool:
    """In any phase of the years in which risk is counted."""
    counted = (one.conditions for one in cell.phases if one.calendar[0] <= last and one.calendar[-1] >= first)
    for conditions in counted:
        fleets = (fleet for fleet in conditions.fleet.values() if np.any(fleet.is_open))
        has_errors = any(fleet.assessment_sd or fleet.implementation_sd for fleet in fleets)
        if conditions.recruitment.year_sd or conditions.growth.year_sd or has_errors:
            return True
    return False


def varies_beyond_sampling(results: xr.Dataset, years: xr.DataArray, spawners_per_kg: xr.DataArray) -> xr.DataArray:
    """Tells whether the yearly steps of ln SSB differ more among runs than sampling could make them.

    No key shows that a user's Python makes good and bad years, or reads the noisy survey.
    Steps leave out the slow drift of genes.
    """

    def sums(runs: xr.Dataset, years: xr.DataArray) -> Summary:
        ssb = runs["ssb"].where(years & (runs["ssb"] > 0))
        steps = (level := xr.apply_ufunc(np.log, ssb)) - level.shift(year=1)
        parts = {"steps": steps, "squares": steps**2, "ssb": ssb.where(steps.notnull()), "runs": steps.notnull()}
        if "effective_spawners" in runs:
            parts["effective"] = runs["effective_spawners"].where(steps.notnull())
        return {name: part.sum("replicate") for name, part in parts.items()}

    summary = summarised(sums, results[[name for name in ("ssb", "effective_spawners") if name in results]], years)
    runs = summary["runs"].where(summary["runs"] > 1)
    variance = (summary["squares"] - summary["steps"] ** 2 / runs) / (runs - 1)
    spawners = summary["ssb"] / runs * spawners_per_kg
    if "effective" in summary:
        spawners = spawners.where(~(summary["effective"] > 0), _EQUAL_PER_EFFECTIVE * summary["effective"] / runs)
    return ((variance * spawners).mean("year") > _BEYOND_SAMPLING**2).reset_coords(drop=True)

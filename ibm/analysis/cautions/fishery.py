"""Cautions on a gear that catches nothing, and on a price below 0."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cautions.sampling import superindividual
from ibm.analysis.cautions.study import LEAST_CATCH
from ibm.analysis.cells import describe_cells, own_records_of
from ibm.analysis.grid import by_cell
from ibm.fishery.fleets import ByF, ByFraction, Fleet
from ibm.study import Cell

FEWEST_MET = 1000  # simulated fish that it would then take; with fewer, an empty net may be chance
_LONGEST = 2  # times the greatest length at maturation
_RUNS = ["replicate", "year"]


def _phases(results: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, xr.DataArray]]:
    """Each with the results of its years, and which of those years it has in each cell."""
    for name in filter(None, np.unique(results["phase"]) if "phase" in results.coords else ()):
        years = results["phase"].reset_coords(drop=True) == name
        ever = np.flatnonzero(years.any([one for one in years.dims if one != "year"]))
        span = {"year": slice(ever[0], ever[-1] + 1)}
        yield str(name), results.isel(span), years.isel(span)


def nothing_caught(results: xr.Dataset) -> Iterator[str]:
    ours = results.drop_vars(own_records_of(results), errors="ignore")
    fleets = [name[2:] for name in map(str, ours) if name.startswith("f_") and f"catch_{name[2:]}" in results]
    for fleet in fleets if {"abundance", "biomass"} <= set(results) else ():
        for phase, within, years in _phases(results):
            if (empty := _is_empty(within, years, fleet, phase)).any():
                yield (
                    f"The fleet '{fleet}' fishes in the phase '{phase}' and catches next to nothing"
                    f"{describe_cells(empty)}. Check `fleet.{fleet}.selectivity`: its lengths are in cm."
                    + " Check also the `exposure` that a process sets."
                    * ('"process' in results.attrs["study"])
                )
                break


def _is_empty(results: xr.Dataset, years: xr.DataArray, fleet: str, phase: str) -> xr.DataArray:
    def asked(question: Callable[[Fleet], bool], *reads: str) -> xr.DataArray:
        def read(cell: Cell) -> bool:
            rules = (one.conditions.fleet.get(fleet) for one in cell.phases if one.name == phase)
            return any(rule is not None and np.any(rule.is_open) and question(rule) for rule in rules)

        return by_cell(results, read, reads=reads)

    killed = results[f"catch_{fleet}"] + results.get(f"discards_{fleet}", 0)
    killed = killed.where(years & (results["biomass"] > 0)).sum(_RUNS, min_count=1)
    f = results[f"f_{fleet}"].where(years).clip(max=1)
    empty = killed < LEAST_CATCH * (f * results["biomass"]).sum(_RUNS)
    if empty.any():
        fish = superindividual(results)
        is_released = asked(_releases_alive, "discard_mortality", "landing_length")
        empty = empty & ((f * results["abundance"]).sum(_RUNS) > FEWEST_MET * fish) & ~is_released
    # A rule that sets a quota comes to an F of 0 where its gear meets no fish.
    if f"quota_{fleet}" in results and (idle := (killed == 0) & (f.sum(_RUNS) == 0)).any():
        longest = _LONGEST * float(results.get("length_at_maturation", xr.DataArray(math.nan)).max())
        is_blind = partial(_should_catch, longest)
        if (idle := idle & asked(is_blind, "selectivity")).any():
            empty = empty | (idle & asked(is_blind, "selectivity", "f", "fraction"))
    return empty


def _releases_alive(fleet: Fleet) -> bool:
    return bool(np.any(fleet.landing_length) and not np.any(fleet.discard_mortality))


def _should_catch(longest: float, fleet: Fleet) -> bool:
    """Whether its gear is to blame. Other rules than a stated F may choose not to fish."""
    if isinstance(fleet, ByF | ByFraction):
        return True
    return math.isfinite(longest) and fleet.selectivity.at(np.linspace(0, longest, 1000)[:, None]).max() < LEAST_CATCH


def negative_price(results: xr.Dataset) -> Iterator[str]:
    def glut(phase: str, cell: Cell) -> float:
        """The landings at which the price is 0."""
        economies = (one.conditions.economy for one in cell.phases if one.name == phase)
        demand = next((economy.demand for economy in economies if economy and economy.pricing == "demand"), None)
        return demand.intercept / demand.slope if demand and demand.slope else math.inf

    for phase, within, years in _phases(results) if {"profit_demand", "catch"} <= set(results) else ():
        if (negative := years & (within["catch"] > by_cell(results, partial(glut, phase), reads=["demand"]))).any():
            year = int(within["year"].where(negative).min())
            yield (
                f"Landings are so large that the price falls below 0, first in {year}"
                f"{describe_cells(negative.any(_RUNS))}, so profit and NPV are too low. Lower `economy.demand.slope`, "
                "or the rate of fishing."
            )
            return

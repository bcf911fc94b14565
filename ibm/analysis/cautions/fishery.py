"""Cautions on a gear that catches nothing, and on a price below 0."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.cautions.sampling import superindividual
from ibm.analysis.cautions.study import LEAST_CATCH
from ibm.analysis.cells import describe_cells, own_records_of
from ibm.analysis.grid import by_cell
from ibm.fishery.fleets import ByF, ByFraction, Fleet
from ibm.results.pieces import Summary
from ibm.study import Cell

FEWEST_MET = 1000  # simulated fish that it would then take; with fewer, an empty net may be chance
_LONGEST = 2  # times the greatest length at maturation
_RUNS = ["replicate", "year"]


def phase_spans(results: xr.Dataset) -> dict[str, slice]:
    """The positions along `year` within which each phase lies, in all cells."""
    spans = {}
    for name in filter(None, np.unique(results["phase"]) if "phase" in results.coords else ()):
        years = results["phase"].variable == name
        ever = np.flatnonzero(years.any([one for one in years.dims if one != "year"]))
        spans[str(name)] = slice(ever[0], ever[-1] + 1)
    return spans


def fleets_in(results: xr.Dataset) -> list[str]:
    """Those of which the results tell enough."""
    ours = results.drop_vars(own_records_of(results), errors="ignore")
    fleets = [name[2:] for name in map(str, ours) if name.startswith("f_") and f"catch_{name[2:]}" in results]
    return fleets if {"abundance", "biomass"} <= set(results) else []


def look_at_fishing(fleets: list[str], phases: dict[str, slice], runs: xr.Dataset, glut: xr.DataArray) -> Summary:
    """By phase and fleet. It works without coordinates, which would take most of the time."""
    seen: Summary = {}
    for phase, span in phases.items():
        within: Any = runs.isel(year=span).variables
        years = within["phase"] == phase
        for fleet in fleets:
            killed = within[f"catch_{fleet}"] + within.get(f"discards_{fleet}", 0)
            killed = killed.where(years & (within["biomass"] > 0))
            f = within[f"f_{fleet}"].where(years).clip(max=1)
            sums = {"killed": killed, "f": f, "mass met": f * within["biomass"], "fish met": f * within["abundance"]}
            seen |= {(name, fleet, phase): values.sum(_RUNS) for name, values in sums.items()}
            seen["years", fleet, phase] = killed.count(_RUNS)
        if "length_at_maturation" in within:
            seen["longest", phase] = within["length_at_maturation"].max("year")
        if _has_demand(runs):
            is_glutted = years & (within["catch"] > glut.variable.isel(year=span))
            seen["first glut", phase] = within["year"].to_base_variable().where(is_glutted).min("year")
    return {key: xr.DataArray(one) for key, one in seen.items()}


def _describe(flags: xr.DataArray, results: xr.Dataset) -> str:
    """The sums of `look_at_fishing` lack the swept values."""
    labels = {name: results.variables[name] for name in flags.dims if name in results.coords}
    return describe_cells(flags.assign_coords(labels))


def nothing_caught(results: xr.Dataset, seen: Summary) -> Iterator[str]:
    for fleet in fleets_in(results):
        for phase in phase_spans(results):
            if (empty := _is_empty(results, seen, fleet, phase)).any():
                yield (
                    f"The fleet '{fleet}' fishes in the phase '{phase}' and catches next to nothing"
                    f"{_describe(empty, results)}. Check `fleet.{fleet}.selectivity`: its lengths are in cm."
                    + " Check also the `exposure` that a process sets."
                    * ('"process' in results.attrs["study"])
                )
                break


def _is_empty(results: xr.Dataset, seen: Summary, fleet: str, phase: str) -> xr.DataArray:
    def asked(question: Callable[[Fleet], bool], *reads: str) -> xr.DataArray:
        def read(cell: Cell) -> bool:
            rules = (one.conditions.fleet.get(fleet) for one in cell.phases if one.name == phase)
            return any(rule is not None and np.any(rule.is_open) and question(rule) for rule in rules)

        return by_cell(results, read, reads=reads)

    killed = seen["killed", fleet, phase].where(seen["years", fleet, phase] > 0)
    empty = killed < LEAST_CATCH * seen["mass met", fleet, phase]
    if empty.any():
        fish = superindividual(results)
        is_released = asked(_releases_alive, "discard_mortality", "landing_length")
        empty = empty & (seen["fish met", fleet, phase] > FEWEST_MET * fish) & ~is_released
    # A rule that sets a quota comes to an F of 0 where its gear meets no fish.
    if f"quota_{fleet}" in results and (idle := (killed == 0) & (seen["f", fleet, phase] == 0)).any():
        longest = _LONGEST * float(seen.get(("longest", phase), xr.DataArray(math.nan)).max())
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


def _has_demand(results: xr.Dataset) -> bool:
    return {"profit_demand", "catch", "phase"} <= set(results.variables)


def glut_of(results: xr.Dataset) -> xr.DataArray:
    """The landings at which the price is 0, in each year."""

    def glut(phase: str, cell: Cell) -> float:
        economies = (one.conditions.economy for one in cell.phases if one.name == phase)
        demand = next((economy.demand for economy in economies if economy and economy.pricing == "demand"), None)
        return demand.intercept / demand.slope if demand and demand.slope else math.inf

    landings = xr.DataArray(math.inf)
    for phase in phase_spans(results) if _has_demand(results) else ():
        years = results["phase"].reset_coords(drop=True) == phase
        landings = by_cell(results, partial(glut, phase), reads=["demand"]).where(years, landings)
    return landings


def negative_price(results: xr.Dataset, seen: Summary) -> Iterator[str]:
    for phase in phase_spans(results) if _has_demand(results) else ():
        if (first := seen["first glut", phase]).notnull().any():
            where = _describe(first.notnull().any("replicate"), results)
            yield (
                f"Landings are so large that the price falls below 0, first in {int(first.min())}"
                f"{where}, so profit and NPV are too low. Lower `economy.demand.slope`, or the rate of fishing."
            )
            return

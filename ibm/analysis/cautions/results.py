"""The cautions on results: those of their study, and what the runs themselves show."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cautions.sampling import too_few_spawners
from ibm.analysis.cautions.study import cautions_of_cells, telling_places
from ibm.analysis.cells import as_written, cells_of, describe_cells, study_of, swept_dimensions
from ibm.analysis.grid import by_cell, checked, in_year
from ibm.biology.genetics import COLUMNS
from ibm.errors import UserError
from ibm.fishery.fleets import ByF, ByFraction
from ibm.results.dataset import what_is_missing
from ibm.results.provenance import results_version_in
from ibm.study import Cell

LEAST_CATCH = 1e-4  # of what the fleet's F would take if it met every fish
MOST_CONTROL_CHANGE = 0.5  # genetic SDs
_READ = ("abundance", "biomass", "ssb", "spawners", "length_at_maturation", "catch", "profit_demand")
_READ_BY_START = ("catch_", "f_", "quota_", "mean_")


def is_read(variable: str) -> bool:
    """Whether a caution rests on it. One whose variables were not opened is not looked for."""
    return variable in _READ or (variable.startswith(_READ_BY_START) and variable != "catch_at_age")


def with_cautions(found: xr.Dataset, results: xr.Dataset, *further: str) -> xr.Dataset:
    """As one text with a line for each, since not every file format can hold a list."""
    return found.assign_attrs(
        cautions="\n".join([*filter(None, [_unfinished(results)]), *cautions_of(results), *further])
    )


def cautions_in(found: xr.Dataset) -> list[str]:
    return str(found.attrs["cautions"]).splitlines()


def cautions_of(results: xr.Dataset) -> list[str]:
    """All but that on unfinished runs."""
    results = checked(results)
    telling = {name: list(telling_places(results[name].values.tolist())) for name in swept_dimensions(results)}
    try:
        study_of(results).cell(0)
        cells = [cell for _, cell in cells_of(results[["status"]].isel(telling))]
        found = [*cautions_of_cells(cells), *_held_open(results, cells)]
        for find in (too_few_spawners, _nothing_landed, _negative_price, _changing_control):
            found += find(results)
    except UserError as mistake:  # a law of the user's own, say, must not keep a store from opening
        found = [f"These results were not checked, since their study cannot be read: {mistake}"]
    return [as_written(caution) for caution in found]


def _unfinished(results: xr.Dataset) -> str | None:
    if (lack := what_is_missing(results)) and (results["status"] == "failed").any():
        return f"{lack} Means leave the failed runs out, and so flatter a rule that fails in bad years."
    return lack


def _held_open(results: xr.Dataset, cells: Iterable[Cell]) -> Iterator[str]:
    if results_version_in(results.attrs) != "results version 1":
        return
    for cell, name in ((one, name) for one in cells for name in one.fleets):
        fleets = [(phase.conditions.fleet.get(name), phase.years) for phase in cell.phases]
        is_open = np.concatenate([np.broadcast_to(fleet.is_open if fleet else False, years) for fleet, years in fleets])
        is_capped = np.concatenate(
            [np.full(years, fleet is not None and fleet.max_quota_change is not None) for fleet, years in fleets]
        )
        if (is_open[:-1] & ~is_open[1:] & is_capped[1:]).any():
            yield (
                f"The release that simulated this let `fleet.{name}.max_quota_change` hold the fishery open where the "
                "study closes it. Run the study into a new store."
            )
            return


def _phases(results: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    phase = results["phase"].reset_coords(drop=True)
    return ((str(name), phase == name) for name in np.unique(phase) if name)


def _nothing_landed(results: xr.Dataset) -> Iterator[str]:
    fleets = [name[2:] for name in map(str, results) if name.startswith("f_") and f"catch_{name[2:]}" in results]
    for fleet in fleets if "biomass" in results else ():
        for phase, years in _phases(results):
            within = results[["status", "biomass", f"f_{fleet}", f"catch_{fleet}"]].isel(year=_ever(years))
            biomass = within["biomass"].where(years.isel(year=_ever(years)))
            landed = within[f"catch_{fleet}"].where(biomass > 0).sum(["replicate", "year"], min_count=1)
            effort = (within[f"f_{fleet}"].clip(max=1) * biomass).sum(["replicate", "year"])
            empty = landed < LEAST_CATCH * effort
            if f"quota_{fleet}" in results and (idle := (landed == 0) & (effort == 0)).any():
                empty = empty | _meant_to_fish(results, idle, fleet, phase)
            if empty.any():
                yield (
                    f"The fleet '{fleet}' fishes in the phase '{phase}' and lands next to nothing"
                    f"{describe_cells(empty)}. Check `fleet.{fleet}.selectivity` and `landing_length`, in cm."
                )
                break


def _ever(years: xr.DataArray) -> np.ndarray:
    return years.any([name for name in years.dims if name != "year"]).values


def _meant_to_fish(results: xr.Dataset, idle: xr.DataArray, fleet: str, phase: str) -> xr.DataArray:
    """An F that is turned into a quota comes to 0 where the gear meets no fish."""

    def is_open(cell: Cell) -> bool:
        rules = (one.conditions.fleet.get(fleet) for one in cell.phases if one.name == phase)
        return any(isinstance(rule, ByF | ByFraction) and np.any(rule.is_open) for rule in rules)

    suspect = idle & by_cell(results, is_open)
    return suspect & by_cell(results, is_open, reads=["f", "fraction"]) if suspect.any() else suspect


def _negative_price(results: xr.Dataset) -> Iterator[str]:
    def glut(phase: str, cell: Cell) -> float:
        """The landings at which the price is 0."""
        economies = (one.conditions.economy for one in cell.phases if one.name == phase)
        demand = next((economy.demand for economy in economies if economy), None)
        return demand.intercept / demand.slope if demand and demand.slope else math.inf

    if "profit_demand" not in results or "catch" not in results:
        return
    negative = xr.DataArray(False)
    for phase, years in _phases(results):
        negative = negative | (years & (results["catch"] > by_cell(results, partial(glut, phase), reads=["demand"])))
    if negative.any():
        year = int(results["year"].where(negative).min())
        yield (
            f"Landings are so large that the price falls below 0, first in {year}"
            f"{describe_cells(negative.any(['replicate', 'year']))}, so profit and NPV are too low. "
            "Lower `economy.demand.slope`, or the rate of fishing."
        )


def _changing_control(results: xr.Dataset) -> Iterator[str]:
    """Newborns that are drawn around the stated means undo whatever the fish before them had become."""

    def start(cell: Cell) -> float:
        drawn = (
            one for one in cell.phases if one.is_control and one.recorded and one.conditions.inheritance != "frozen"
        )
        return next((phase.first_year for phase in drawn), math.nan)

    def genetic_sd(trait: str, cell: Cell) -> float:
        traits = cell.phases[-1].conditions.trait
        return math.sqrt(2) * traits[trait].deviations()[0] or math.nan if trait in traits else math.nan

    first = by_cell(results, start, reads=["evolution"])
    if (first := first.where(first.isin(results["year"]))).isnull().all():
        return
    for trait in (trait for trait in COLUMNS if f"mean_{trait}" in results):
        means = results[f"mean_{trait}"].mean("replicate")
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

"""Defines the experiments of Enberg et al. (2009) as changes to the bundled study. The stock first settles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from ibm.analysis.recovery_in_one_cell import BASELINE_YEARS
from ibm.analysis.recovery_time import recovery

FISHING_YEARS = 100
SETTLING_YEARS = 2000
LONG_MORATORIUM = 3000
TRAITS = {"pmrn_intercept": "intercept", "pmrn_slope": "slope", "gsi": "gsi", "growth": "growth"}  # with short names
RATE = "phase.harvest.fleet.trawl.f"
_BOTH = [True, False]


@dataclass(frozen=True)
class Size:
    replicates: int
    superindividual: int

    def __str__(self) -> str:
        scale = "every fish" if self.superindividual == 1 else f"one individual for {self.superindividual} fish"
        return f"{self.replicates} replicates of {scale}"


PUBLISHED = Size(50, 1)
# At f = 0.9 even the evolving stock falls to about 1,000 fish: with 10 to an individual, some runs die out by chance.
_BY_DEFAULT = {"survival": Size(8, 1), "durations": Size(8, 4), "restart": Size(16, 4), "long": Size(16, 4)}


def sizes(*, full: bool) -> dict[str, Size]:
    return {name: PUBLISHED if full else size for name, size in _BY_DEFAULT.items()}


def settled(schedule: list[str], **phases: dict[str, Any]) -> dict[str, Any]:
    """Makes a study in which an unrecorded, unfished phase precedes `schedule`."""
    settling = {"years": SETTLING_YEARS, "recorded": False, "fleet": {"trawl": {"f": 0}}}
    return {"base": "enberg2009", "schedule": ["settling", *schedule], "phase": {"settling": settling, **phases}}


def studies(*, full: bool) -> dict[str, dict[str, Any]]:
    """Makes each experiment's study. Year 0 is the first year of fishing."""
    before, phases = {"years": BASELINE_YEARS}, ["spinup", "harvest", "moratorium"]
    restarting = settled(phases, spinup=before, moratorium={"restart": "equal_biomass"})
    horizons = [
        {"name": "evolving", "evolution": True, "phase": {"moratorium": {"years": LONG_MORATORIUM}}},
        {"name": "frozen", "evolution": False},
    ]
    designs = {
        "survival": settled(phases[:2], spinup=before)
        | {"sweep": {RATE: [0.5, 0.6, 0.7, 0.8, 0.9], "evolution": _BOTH}},
        "durations": settled(phases, spinup=before)
        | {"sweep": {RATE: [0.1, 0.3, 0.5], "phase.harvest.years": [10, 50, 100], "evolution": _BOTH}},
        "restart": restarting | {"record": ["spawning", "at_age"], "sweep": {RATE: [0.3, 0.7], "evolution": _BOTH}},
        "long": restarting
        | {"record": ["spawning"]}  # so that the few spawners at f = 0.9 are counted, and not estimated
        | {"sweep": {RATE: {"from": 0.1, "to": 0.9, "step": 0.1 if full else 0.2}, "scenario": horizons}},
    }
    return {
        name: designs[name] | vars(size) | {"first_year": -BASELINE_YEARS} for name, size in sizes(full=full).items()
    }


@dataclass(frozen=True)
class RecoveryExperiments:
    survival: xr.Dataset  # of the stock at its real size, under heavy fishing
    durations: xr.Dataset  # Fig. 2
    restart: xr.Dataset  # Fig. 4
    long: xr.Dataset  # Figs 3 and 5

    def equal_start(self, *, evolution: bool) -> xr.Dataset:
        return self.long.sel(scenario="evolving" if evolution else "frozen")

    @cached_property
    def times(self) -> dict[bool, xr.Dataset]:
        """Estimates the recovery times from equal biomass, by the value of `evolution`."""
        variables = ["biomass", "ssb", "recruits", "age_at_maturation", *(f"mean_{trait}" for trait in TRAITS)]
        return {evolution: recovery(self.equal_start(evolution=evolution), variables=variables) for evolution in _BOTH}


def before_fishing(values: xr.DataArray) -> xr.DataArray:
    return values.sel(year=slice(None, -1)).mean(["replicate", "year"])


def after_fishing(values: xr.DataArray) -> xr.DataArray:
    """Averages over replicates, and counts the years from the end of fishing."""
    after = values.sel(year=slice(FISHING_YEARS, None)).mean("replicate")
    return after.assign_coords(year=after["year"] - FISHING_YEARS)

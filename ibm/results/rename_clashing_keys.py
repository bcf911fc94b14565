"""Renames swept and uncertain keys whose names clash with the names that analyses and reports use."""

from collections.abc import Hashable, Mapping

import xarray as xr

from ibm.fishery.economy import PRICINGS
from ibm.results.out_of_core import PREFERRED
from ibm.study.key_lookup import split, without_phase
from ibm.study.sweep import SCENARIO
from ibm.study.uncertain_draws import UNCERTAIN

_IN_RESULTS = "name_in_results"  # an attribute of a coordinate that was renamed
# The dimensions, coordinates, variables and columns that an analysis or a report makes or looks for, and the attributes
# that it reads with a dot. An ending of _low or _high is left off. tests/own_processes/test_names.py finds a new one.
_RESERVED = frozenset(
    {
        *("measure", "percent", "period", "point", "shift", "stock", "variable"),
        *("meaning", "kind", "topic", "unit", "first_year", "last_year"),
        *("cautions", "long_name", "units", "runs", "extinct", "extinct_runs", "failed_runs", "pairs"),
        *("with", "without", "with_evolution", "without_evolution", "difference", "relative", "net", "effect"),
        *("after_fishing", "before_fishing", "baseline_years", "delay", "flat", "outcome", "recovery_time"),
        *("relapses", "replicates_needed", "unrestarted_runs", "years_followed", "years_unrecorded", "restarted"),
        *("allowed", "behind", "best", "cost_of_ignoring_evolution", "genetic_change", "lowest_ssb", "ranked"),
        *("risk", "prob1", "prob2", "prob3", "tied", "undecided", "npv", "profit", "revenue", "vessels"),
        *("msy", "msy_median", "f_msy", "f_msy_shift", "f_lower", "f_upper", "f_precautionary"),
        *("f_precautionary_shift", "prob3_at_f_msy"),
        *(f"{money}_{pricing}" for money in ("npv", "profit") for pricing in PRICINGS),
    }
)
# The dimensions that analyses look up by name, and the key that each must then stand for.
_LOOKED_UP = {"evolution": ("evolution",), SCENARIO: (SCENARIO,), "discount": ("economy", "discount")}


def is_reserved(name: str) -> bool:
    return name in _LOOKED_UP or any(name == reserved + end for reserved in _RESERVED for end in ("", "_low", "_high"))


def with_safe_names(results: xr.Dataset) -> xr.Dataset:
    """Renames each key whose last word is reserved to the whole key, or else to `sweep.KEY` or `uncertain.KEY`."""
    names: dict[Hashable, str] = {}
    for name, labels in results.coords.variables.items():
        table = "sweep" if "key" in labels.attrs else UNCERTAIN
        key = labels.attrs.get("key") or labels.attrs.get(UNCERTAIN)
        if key and is_reserved(str(name)) and without_phase(split(key)) != _LOOKED_UP.get(str(name)):
            names[name] = f"{table}.{key}" if key == name else key
    if not names:
        return results
    renamed = _renamed(results, names)
    for old, new in names.items():
        renamed.variables[new].attrs[_IN_RESULTS] = old
    return renamed


def name_in_results(results: xr.Dataset, name: Hashable) -> str:
    """Gives the name that a coordinate has in the user's own Dataset."""
    return str(results.variables[name].attrs.get(_IN_RESULTS, name))


def with_names_of_results(results: xr.Dataset) -> xr.Dataset:
    """Undoes `with_safe_names`."""
    renamed = _renamed(results, {name: name_in_results(results, name) for name in results.coords})
    for labels in renamed.coords.variables.values():
        labels.attrs.pop(_IN_RESULTS, None)
    return renamed


def _renamed(results: xr.Dataset, names: Mapping[Hashable, str]) -> xr.Dataset:
    renamed = results.copy().rename({old: new for old, new in names.items() if old != new})
    for variable in (one for one in renamed.variables.values() if PREFERRED in one.encoding):
        chunks = {names.get(name, name): length for name, length in variable.encoding[PREFERRED].items()}
        variable.encoding = variable.encoding | {PREFERRED: chunks}
    return renamed

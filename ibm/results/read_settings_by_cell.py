"""Reads a study's settings and years for each cell of its results, without resolving every cell of a large grid."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ibm.results.cell_lookup import as_written, cells_of, study_of, swept_dimensions
from ibm.results.declaration_lookup import with_declarations
from ibm.results.fishing_periods import fishing_period
from ibm.results.out_of_core import by_pieces
from ibm.results.rename_clashing_keys import with_safe_names
from ibm.study import Cell, Study
from ibm.study.key_lookup import Key, leaves, split
from ibm.study.sweep import SCENARIO
from ibm.support.errors import UserError, did_you_mean

_MOVE_A_PHASE = ("first_year", "years", "recorded")


def checked(results: xr.Dataset, *variables: str) -> xr.Dataset:
    """Checks that results have years and these variables. Gives them `replicate`, declarations and safe names."""
    study_of(results)
    if not results.sizes.get("year"):
        raise UserError("These results have no range of years. Select a range: `.sel(year=slice(first, last))`.")
    for name in variables:
        if name not in results:
            raise UserError(f"This analysis needs `{name}`. Add it to the variables that you open.")
    results = results if "replicate" in results.dims else results.expand_dims("replicate")
    return with_safe_names(with_declarations(results))


def key_of(results: xr.Dataset, dimension: str) -> Key:
    return split(results.variables[dimension].attrs["key"])


def is_numeric(labels: xr.DataArray | xr.Variable) -> bool:
    return labels.dtype.kind in "if"


def by_cell(results: xr.Dataset, read: Callable[[Cell], Any], *, reads: Iterable[str] = ()) -> xr.DataArray:
    """Evaluates `read(cell)` over only the dimensions that could change it. Uncertain keys have their middle values.

    `reads` names the tables that `read` uses, besides the timing of phases. Other swept numbers are held at their
    highest value, so that a sweep which starts at F = 0 still counts as fished.
    """
    return _read_cells(results, read, reads, {})


def by_run(results: xr.Dataset, read: Callable[[Cell], Any], *, reads: Iterable[str]) -> xr.DataArray:
    """Evaluates `read(cell)` as `by_cell` does, but with each replicate's draws if it `reads` an uncertain key."""
    study, reads = study_of(results), set(reads)
    if not any(reads & set(split(key)) for key in study.uncertain.axes):
        return by_cell(results, read, reads=reads)
    if "replicate" not in results.coords:
        raise UserError("These results have lost `replicate`, which names their draws. Select without `drop=True`.")
    replicates = results["replicate"].variable

    def read_each(cell: Cell) -> list[Any]:
        return [read(_as_drawn(study, cell, replicate)) for replicate in replicates.values.tolist()]

    return _read_cells(results, read_each, reads, {"replicate": replicates})


@lru_cache(maxsize=1000)
def _as_drawn(study: Study, cell: Cell, replicate: int) -> Cell:
    return study.as_drawn(cell, replicate)


def _read_cells(
    results: xr.Dataset, read: Callable[[Cell], Any], reads: Iterable[str], within: dict[str, xr.Variable]
) -> xr.DataArray:
    matters = {*_MOVE_A_PHASE, *reads}
    if any(matters & set(key) for key in study_of(results).control_keys):
        matters.add("evolution")
    held = {
        name: int(np.argmax(results.variables[name].values))
        for name in swept_dimensions(results)
        if (name == "evolution" or is_numeric(results.variables[name])) and not matters & _words_set_by(results, name)
    }
    few = results[["status"]].isel(held)
    labels = {name: few.variables[name] for name in swept_dimensions(few)} | within
    values = np.reshape([read(cell) for _, cell in cells_of(few)], [one.size for one in labels.values()])
    return xr.DataArray(values, labels, list(labels))


def _words_set_by(results: xr.Dataset, dimension: str) -> set[str]:
    """Gives the words of the keys that a dimension sets. Scenarios without names have numbers for labels."""
    if (key := key_of(results, dimension)) != (SCENARIO,):
        return set(key)
    return {word for scenario in study_of(results).sweep[SCENARIO] for key, _ in leaves(scenario) for word in key}


def fished(results: xr.Dataset, phase: str | None = None) -> xr.DataArray:
    """Marks the years from the first recorded year of fishing to the last, or the years of a named phase.+"""
    recorded = results["phase"].reset_coords(drop=True) != ""
    if phase is not None:
        if phase not in (phases := set(np.unique(results["phase"])) - {""}):
            raise UserError(f"These results hold no year of a phase '{phase}'. {did_you_mean(phase, phases)}")
        return results["phase"].reset_coords(drop=True) == phase
    first = by_cell(results, lambda cell: span.start if (span := fishing_period(cell)) else np.inf)
    stop = by_cell(results, lambda cell: span.stop if (span := fishing_period(cell)) else -np.inf)
    alike = [name for name in first.dims if name not in recorded.dims]
    year = results["year"].reset_coords(drop=True)
    inside = recorded & (year >= first.min(alike)) & (year < stop.max(alike))
    return inside | (recorded & ~inside.any("year"))


def ends_of(years: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Gives the first and the last marked year, or NaN where no year is marked."""
    chosen = years["year"].where(years)
    return chosen.min("year"), chosen.max("year")


def mean_over(values: xr.DataArray, years: xr.DataArray) -> xr.DataArray:
    """Gives each run's mean over those of the marked years that have a value."""
    return by_pieces(lambda runs, counted: runs.where(counted).mean("year"), values, years)


def in_year(values: xr.DataArray, year: xr.DataArray) -> xr.DataArray:
    """Gives each run's value in one year, which may differ from cell to cell and may be NaN."""
    return by_pieces(_in_year, values, year)


def _in_year(values: xr.DataArray, year: xr.DataArray) -> xr.DataArray:
    chosen = values.drop_vars("phase", errors="ignore").sel(year=year.fillna(values["year"].values[0]), drop=True)
    return chosen.where(year.notnull()).drop_vars("year", errors="ignore")


def narrowed(results: xr.Dataset, conditions: Iterable[str]) -> xr.Dataset:
    """Selects by conditions such as "f=0.3". Each condition fixes one swept dimension, by its name or its whole key."""
    for condition in conditions:
        name, _, value = (part.strip() for part in condition.partition("="))
        swept = swept_dimensions(results)
        name = name if name in swept else {".".join(key_of(results, one)): one for one in swept}.get(name, name)
        if name not in swept:
            raise UserError(
                f"--where {condition}: '{name}' is not swept, or is given twice. {did_you_mean(name, swept)}"
            )
        labels = [as_written(label) for label in results[name].values]
        if is_numeric(results[name]):
            with suppress(ValueError):
                value = as_written(float(value))
        if value not in labels:
            raise UserError(f"--where {condition}: {name} is never '{value}'. {did_you_mean(value, labels)}")
        results = results.isel({name: labels.index(value)})
    return results

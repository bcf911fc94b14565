"""Finds the records of genes in results, and the years in which the effective size is valid."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import xarray as xr

from ibm.biology.founder_settings import SavedFounders
from ibm.records.declaration import RecordKind
from ibm.results.cell_lookup import study_of
from ibm.results.declaration_lookup import records_of
from ibm.results.read_settings_by_cell import by_cell
from ibm.results.rename_clashing_keys import with_safe_names
from ibm.study import Cell
from ibm.study.founder_mean_and_variance import founding_sd
from ibm.support.errors import UserError

LOSSES: tuple[RecordKind, ...] = ("loci_lost", "markers_lost")
DIVERSITY: tuple[RecordKind, ...] = ("heterozygosity", *LOSSES)
PARENTHOOD: tuple[RecordKind, ...] = ("effective_size", "generation_time")
_UNSETTLED_GENERATIONS = 2  # in which no cohort has yet had all its young, so that Hill's formula does not hold


def gene_variables(results: xr.Dataset) -> list[str]:
    """Names the variables that describe explicit genes. The generation time counts only beside the others."""
    records = records_of(results, *DIVERSITY, *PARENTHOOD, "allele_frequency")
    return [record.name for record in records] if any(record.kind != "generation_time" for record in records) else []


def varies_only_by_rounding(results: xr.Dataset, trait: str) -> xr.DataArray:
    """Tells whether the trait's mean varies only by rounding, as it does when all fish of a sex share an effect."""

    def is_fixed(cell: Cell) -> bool:
        if trait not in cell.heredity.traits_with_effects or isinstance(cell.settings.founders, SavedFounders):
            return False
        return not any(founding_sd(cell, phase.conditions, trait) for phase in cell.phases)

    return by_cell(results, is_fixed, reads=["trait", "major_locus"])


def start_of_parenthood(results: xr.Dataset) -> xr.DataArray:
    """Gives the first year in which offspring are counted by parent. Even old saved fish may have none before it."""

    def start(cell: Cell) -> float:
        phases = (phase for phase in cell.phases if phase.conditions.inheritance == "parents")
        return next((phase.first_year for phase in phases), math.inf)

    return by_cell(results, start, reads=["evolution"])


def years_with_parents(results: xr.Dataset) -> xr.DataArray:
    """Counts the years, recorded or not, in which newborns inherit from parents, up to the last year of the results."""

    def count(stop: int, cell: Cell) -> int:
        phases = (phase.calendar for phase in cell.phases if phase.conditions.inheritance == "parents")
        return sum(len(range(years.start, min(years.stop, stop))) for years in phases)

    return by_cell(results, partial(count, int(results["year"].max()) + 1), reads=["evolution"])


def settled_size(runs: xr.Dataset, start: xr.DataArray) -> xr.DataArray:
    """Gives `effective_size` in the years in which it is valid. `start` comes from `start_of_parenthood`."""
    return runs["effective_size"].where(runs["year"] - start >= _UNSETTLED_GENERATIONS * runs["generation_time"])


def opened_with_settled_size(read: Callable[..., xr.Dataset], variables: Iterable[str] | None) -> xr.Dataset:
    """Calls `read(variables=...)` and applies `with_settled_size`. It reads the generation time too, if needed."""
    results = read(variables=variables)
    if "effective_size" not in results or "generation_time" in results or not _has_a_size(results):
        return with_settled_size(results)
    times = read(variables=["generation_time"])["generation_time"].variable
    return with_settled_size(results.assign(generation_time=times)).drop_vars("generation_time")


def with_settled_size(results: xr.Dataset) -> xr.Dataset:
    """Sets `effective_size` to NaN in the founders' first two generations. The store itself keeps those values."""
    if "effective_size" not in results or not _has_a_size(results):
        return results
    stored, runs = results["effective_size"], with_safe_names(results[[*PARENTHOOD, "status"]])
    size = settled_size(runs, start_of_parenthood(runs)).transpose(*runs["effective_size"].dims)
    return results.assign(effective_size=stored.variable.copy(data=size.data))


def _has_a_size(results: xr.Dataset) -> bool:
    try:
        return study_of(results).cell(0) is not None and "effective_size" in gene_variables(results)
    except UserError:  # a study that cannot be read must not keep its store from opening
        return False


def yearly_drift(runs: xr.Dataset, start: xr.DataArray) -> xr.DataArray:
    """Gives the share of heterozygosity that is lost by drift in each year: 1 / (2 Ne T)."""
    return 1 / (2 * settled_size(runs, start) * runs["generation_time"])

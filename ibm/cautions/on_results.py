"""Finds the cautions on results: those that follow from their study, and those that the runs show."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial, reduce
from operator import or_

import numpy as np
import xarray as xr

from ibm.cautions import changing_control as control
from ibm.cautions.caution import Caution
from ibm.cautions.earlier_releases import faults_of_release, negative_price, records_of_survivors, summarise_revenue
from ibm.cautions.genetic_drift import misleading_drift, summarise_drift
from ibm.cautions.on_study import cautions_of_cells
from ibm.cautions.short_samples import short_samples, summarise_samples
from ibm.cautions.spawner_numbers import summarise_spawners
from ibm.cautions.too_few_individuals import died_by_chance, sparse_cells, too_few_spawners
from ibm.records.declaration import Record, RecordKind
from ibm.results.cell_lookup import BY_CHANCE, as_written, first_place, representative_cells, study_of
from ibm.results.declaration_lookup import records_of
from ibm.results.find_gene_records import LOSSES, PARENTHOOD, gene_variables, start_of_parenthood
from ibm.results.out_of_core import Summary, summarised
from ibm.results.read_settings_by_cell import checked
from ibm.results.variable_loading import load_variables
from ibm.support.errors import UserError
from ibm.support.number_formats import count

# Variables that `examined` adds, over the swept dimensions. No record can have a name with a space.
_FEW_SPAWNERS, _CHANGING_CONTROL = "few spawners", "changing control"
_KINDS_READ: tuple[RecordKind, ...] = (
    *("abundance", "biomass", "ssb", "spawners", "length_at_maturation", "revenue", "genetic_mean", "allele_frequency"),
    *("effective_spawners", "sample_shortfall"),
    *LOSSES,
    *PARENTHOOD,
)


def with_cautions(found: xr.Dataset, results: xr.Dataset, *further: Caution) -> xr.Dataset:
    """Gives `found` the cautions on the results, and any further ones, as its attribute `cautions`."""
    results = examined(results)
    if _FEW_SPAWNERS in found:
        found = found.drop_vars([_FEW_SPAWNERS, _CHANGING_CONTROL]).assign(status=stored_status(found))
    return carrying(found, [*_unfinished(results), *cautions_in(results), *further])


def carrying(found: xr.Dataset, cautions: Iterable[Caution]) -> xr.Dataset:
    """Stores the cautions as one text with a line for each, since not every file format can hold a list."""
    return found.assign_attrs(cautions="\n".join(cautions))


def cautions_in(found: xr.Dataset) -> list[Caution]:
    """Lists the cautions that a Dataset carries."""
    return [Caution(line) for line in found.attrs["cautions"].splitlines()]


def cautions_of(results: xr.Dataset) -> list[Caution]:
    """Finds the cautions on the results, except for the caution on unfinished runs."""
    return cautions_in(examined(results))


def cautions_without_runs(results: xr.Dataset) -> list[Caution]:
    """Finds the cautions for which no run has to be read."""
    return _found_or_unchecked(_of_the_study, checked(results))


def stored_status(results: xr.Dataset) -> xr.DataArray:
    """Gives the `status` of examined results as their store has it, and as a user sees it."""
    return results["status"].where(results["status"] != BY_CHANCE, "extinct")


def has_few_spawners(results: xr.Dataset) -> xr.DataArray:
    """Tells whether each cell has so few simulated spawners that its means are biased."""
    return examined(results)[_FEW_SPAWNERS].reset_coords(drop=True).rename(None)


def has_changing_control(results: xr.Dataset) -> xr.DataArray:
    """Tells whether each cell is a control whose traits change, so that nothing can be measured against it."""
    return examined(results)[_CHANGING_CONTROL].reset_coords(drop=True).rename(None)


def has_no_impact(results: xr.Dataset) -> xr.DataArray:
    """Tells whether the difference between each pair of cells, with evolution and without, would be an artefact."""
    return (has_few_spawners(results) | has_changing_control(results)).any("evolution")


def prepared(results: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """Loads the variables that an analysis reads, and examines the results."""
    return examined(load_variables(results, [*names, *_variables_read(results)]))


def examined(results: xr.Dataset) -> xr.Dataset:
    """Finds the cautions and the biased cells in one pass, and loads `status`, which may then hold `BY_CHANCE`.

    Any selection from the examined results keeps the cautions of the whole, so that no analysis of a part looks for
    them again. For that reason they are never handed to a user.
    """
    if _FEW_SPAWNERS in results:
        return results
    runs = checked(results).copy()
    flags = dict.fromkeys([_FEW_SPAWNERS, _CHANGING_CONTROL], xr.DataArray(False))

    def find(runs: xr.Dataset) -> Iterator[Caution]:
        yield from _of_the_study(runs)
        start = control.first_year(runs)
        summarise = partial(_summarise, control.followed_records(runs) if start.notnull().any() else [])
        parenthood = start_of_parenthood(runs) if gene_variables(runs) else xr.DataArray(np.inf)
        summary = summarised(summarise, runs.drop_vars(set(runs) - {*_variables_read(runs), "status"}), parenthood)
        runs["status"] = runs["status"].variable.copy(data=summary["status"].values).drop_encoding()
        if "lean" in summary:  # the variables that tell the number of spawners were opened
            runs["status"] = runs["status"].where(~died_by_chance(runs, summary), BY_CHANCE).variable
            flags[_FEW_SPAWNERS] = sparse_cells(runs, summary)
            yield from too_few_spawners(runs, summary)
        yield from misleading_drift(runs, summary)
        yield from short_samples(runs, summary)
        yield from negative_price(runs, summary)
        moved = control.moved_means(runs, summary, start)
        flags[_CHANGING_CONTROL] = reduce(or_, moved.values(), xr.DataArray(False))
        yield from control.cautions_on(moved)
        yield from records_of_survivors(runs)

    found = _found_or_unchecked(find, runs)
    runs = load_variables(runs, ())  # this raises if the store cannot be read
    cells = xr.zeros_like(runs["status"].variable, bool).any("replicate", keep_attrs=False)
    return carrying(runs.assign({name: cells | flag.variable for name, flag in flags.items()}), found)


def _variables_read(results: xr.Dataset) -> list[str]:
    """Names the variables on which a caution rests. A caution whose variables were not opened is not looked for."""
    if_counted: tuple[RecordKind, ...] = ("recruits",) if records_of(results, "effective_spawners") else ()
    return [record.name for record in records_of(results, *_KINDS_READ, *if_counted) if not record.axes]


def _found_or_unchecked(find: Callable[[xr.Dataset], Iterable[Caution]], results: xr.Dataset) -> list[Caution]:
    try:
        found: list[str] = list(find(results))
    except UserError as mistake:  # a law of the user's own, say, must not keep a store from opening
        found = [f"These results were not checked, since their study cannot be read: {mistake}"]
    return [Caution(as_written(caution)) for caution in found]


def _of_the_study(results: xr.Dataset) -> list[Caution]:
    study_of(results).cell(0)
    cells = representative_cells(results)
    return [*cautions_of_cells(cells), *dict.fromkeys(faults_of_release(results, cells))]


def _summarise(means: list[Record], runs: xr.Dataset, parenthood: xr.DataArray) -> Summary:
    """Sums up all that the cautions need to know of some runs."""
    heredity = control.summarise_means(means, runs) | summarise_drift(runs, parenthood)
    records = summarise_spawners(runs) | summarise_revenue(runs) | summarise_samples(runs)
    return {"status": runs["status"], **records, **heredity}


def _unfinished(results: xr.Dataset) -> Iterator[Caution]:
    status = results["status"]
    if lacking := {word: number for word in ("missing", "failed") if (number := int((status == word).sum()))}:
        first = first_place(status.isin(list(lacking)))
        place = ", ".join(f"{name} = {status[name].values[i]}" for name, i in first.items())
        numbers = " and ".join(f"{number:,} {word}" for word, number in lacking.items())
        bias = " Means leave the failed runs out, so a rule that fails in bad years looks better than it is."
        yield Caution(
            f"These results are unfinished: of {count(status.size, 'run')}, {numbers} (first: {place}). "
            f"The same `ibm run` again does what is left.{bias if 'failed' in lacking else ''}"
        )

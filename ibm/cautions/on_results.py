"""The cautions on results: those of their study, and what the runs themselves show."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial, reduce
from operator import or_

import numpy as np
import xarray as xr

from ibm.cautions.changing_control import (
    changing_control,
    followed_in_control,
    look_at_control,
    moved_in_control,
    start_of_control,
)
from ibm.cautions.earlier_releases import look_at_revenue, mended_faults, negative_price, records_of_survivors
from ibm.cautions.genetic_drift import look_at_genes, misleading_drift
from ibm.cautions.on_study import cautions_of_cells
from ibm.cautions.too_few_individuals import died_by_chance, look_at_spawners, sparse_cells, too_few_spawners
from ibm.results.cell_values import checked
from ibm.results.dataset import what_is_missing
from ibm.results.gene_records import FREQUENCY, LOSSES, PARENTHOOD, gene_variables, start_of_parenthood
from ibm.results.pieces import Summary, summarised
from ibm.results.scratch import load_variables
from ibm.results.study_cells import (
    BY_CHANCE,
    as_written,
    records_by_sex,
    representative_cells,
    study_of,
)
from ibm.support.errors import UserError

_FOUND, _SPARSE, _CHANGING = "cautions", "sparse cells", "changing controls"  # in the encoding of examined results
_READ = (
    "abundance",
    "biomass",
    "ssb",
    "spawners",
    "length_at_maturation",
    "revenue",
    *LOSSES,
    *PARENTHOOD,
)
_READ_BY_START = ("mean_", FREQUENCY)


def _is_read(variable: str) -> bool:
    """Whether a caution rests on it. One whose variables were not opened is not looked for."""
    return variable in _READ or variable.startswith(_READ_BY_START)


def with_cautions(found: xr.Dataset, results: xr.Dataset, *further: str) -> xr.Dataset:
    """As one text with a line for each, since not every file format can hold a list."""
    results = examined(results)
    if _FOUND in found.encoding and "status" in found:
        found = found.assign(status=stored_status(found))
    return found.assign_attrs(
        cautions="\n".join([*filter(None, [_unfinished(results)]), *cautions_of(results), *further])
    )


def stored_status(results: xr.Dataset) -> xr.DataArray:
    """The `status` of examined results, as their store has it and as a user sees it."""
    return results["status"].where(results["status"] != BY_CHANCE, "extinct")


def cautions_in(found: xr.Dataset) -> list[str]:
    return str(found.attrs["cautions"]).splitlines()


def cautions_of(results: xr.Dataset) -> list[str]:
    """All but that on unfinished runs."""
    return list(examined(results).encoding[_FOUND])


def cautions_without_runs(results: xr.Dataset) -> list[str]:
    """Those for which no run need be read."""
    return _written(_of_the_study, checked(results))


def has_few_spawners(results: xr.Dataset) -> xr.DataArray:
    """Whether each cell has so few simulated spawners that its means are biased."""
    return _flagged(examined(results), _SPARSE)


def has_changing_control(results: xr.Dataset) -> xr.DataArray:
    """Whether each cell is a control whose traits change, so that nothing can be measured against it."""
    return _flagged(examined(results), _CHANGING)


def has_no_impact(results: xr.Dataset) -> xr.DataArray:
    """Whether the difference between each pair of cells, with evolution and without, would be an artefact."""
    return (has_few_spawners(results) | has_changing_control(results)).any("evolution")


def _flagged(results: xr.Dataset, name: str) -> xr.DataArray:
    """The flags were found for the whole, and these results may be a selection from it."""
    cells = xr.zeros_like(results["status"].reset_coords(drop=True), bool).any("replicate").drop_attrs(deep=False)
    flags: xr.DataArray = results.encoding.get(name, xr.DataArray(False))
    for dimension in flags.dims:
        places = flags.indexes[dimension].get_indexer(results[dimension].values.ravel())
        flags = flags.isel({dimension: places if dimension in cells.dims else places[0]})
    return cells | flags.reset_coords(drop=True)


def prepared(results: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """For an analysis that reads these variables: at hand, and examined."""
    return examined(load_variables(results, [*names, *_read(results)]))


def examined(results: xr.Dataset) -> xr.Dataset:
    """With `status` in memory, and with its cautions, found in one pass. A `status` may then be `BY_CHANCE`.

    Any selection from it keeps the cautions of the whole, so that no analysis of a part looks for them again. So it is
    never handed to a user.
    """
    if _FOUND in results.encoding:
        return results
    runs = checked(results).copy()
    flags: dict[str, xr.DataArray] = {}

    def find(runs: xr.Dataset) -> Iterator[str]:
        yield from _of_the_study(runs)
        start = start_of_control(runs)
        means, genes = followed_in_control(runs) if start.notnull().any() else [], gene_variables(runs)
        look = partial(_look, means, genes)
        parenthood = start_of_parenthood(runs) if genes else xr.DataArray(np.inf)
        seen = summarised(look, runs.drop_vars(set(runs) - {*_read(runs), "status"}), parenthood)
        runs["status"] = runs["status"].variable.copy(data=seen["status"].values).drop_encoding()
        runs["status"] = runs["status"].where(~died_by_chance(runs, seen), BY_CHANCE).variable
        for one in (too_few_spawners, misleading_drift, negative_price):
            yield from one(runs, seen)
        moved = moved_in_control(runs, seen, start)
        flags[_SPARSE], flags[_CHANGING] = sparse_cells(runs, seen), reduce(or_, moved.values(), xr.DataArray(False))
        yield from changing_control(moved)
        yield from records_of_survivors(runs)

    found = _written(find, runs)
    runs = load_variables(runs, ())  # which tells of a store that cannot be read
    runs.encoding = {_FOUND: found, **flags}
    return runs


def _read(results: xr.Dataset) -> list[str]:
    of_one_sex = {name for pair in records_by_sex(results).values() for name in pair}
    return [name for name in map(str, results) if _is_read(name) and name not in of_one_sex]


def _written(find: Callable[[xr.Dataset], Iterable[str]], results: xr.Dataset) -> list[str]:
    try:
        found = list(find(results))
    except UserError as mistake:  # a law of the user's own, say, must not keep a store from opening
        found = [f"These results were not checked, since their study cannot be read: {mistake}"]
    return [as_written(caution) for caution in found]


def _of_the_study(results: xr.Dataset) -> list[str]:
    study_of(results).cell(0)
    cells = representative_cells(results)
    return [*cautions_of_cells(cells), *dict.fromkeys(mended_faults(results, cells))]


def _look(means: list[str], genes: list[str], runs: xr.Dataset, parenthood: xr.DataArray) -> Summary:
    """All that the cautions need to know of some runs."""
    heredity = look_at_control(means, runs) | look_at_genes(genes, runs, parenthood)
    return {"status": runs["status"], **look_at_spawners(runs), **look_at_revenue(runs), **heredity}


def _unfinished(results: xr.Dataset) -> str | None:
    if (lack := what_is_missing(results)) and (results["status"] == "failed").any():
        return f"{lack} Means leave the failed runs out, and so flatter a rule that fails in bad years."
    return lack

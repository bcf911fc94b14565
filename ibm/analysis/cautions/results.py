"""The cautions on results: those of their study, and what the runs themselves show."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cautions.control import changing_control, followed_in_control, look_at_control, start_of_control
from ibm.analysis.cautions.drift import look_at_genes, misleading_drift
from ibm.analysis.cautions.releases import look_at_revenue, mended_faults, negative_price, records_of_survivors
from ibm.analysis.cautions.sampling import died_by_chance, look_at_spawners, too_few_spawners
from ibm.analysis.cautions.study import cautions_of_cells, cautions_of_draws
from ibm.analysis.cells import (
    BY_CHANCE,
    as_written,
    cells_of,
    records_by_sex,
    study_of,
    swept_dimensions,
)
from ibm.analysis.genes import FREQUENCY, LOSSES, PARENTHOOD, gene_variables, start_of_parenthood
from ibm.analysis.grid import checked
from ibm.analysis.paired import has_both_variants
from ibm.biology.recruitment import ObservedRecruitment
from ibm.errors import UserError
from ibm.results.dataset import what_is_missing
from ibm.results.pieces import Summary, summarised
from ibm.results.scratch import at_hand
from ibm.study import Cell
from ibm.study.study import telling_places

_FOUND = "cautions"  # in the encoding of results that were examined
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


def prepared(results: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """For an analysis that reads these variables: at hand, and examined."""
    return examined(at_hand(results, [*names, *_read(results)]))


def examined(results: xr.Dataset) -> xr.Dataset:
    """With `status` in memory, and with its cautions, found in one pass. A `status` may then be `BY_CHANCE`.

    Any selection from it keeps the cautions of the whole, so that no analysis of a part looks for them again. So it is
    never handed to a user.
    """
    if _FOUND in results.encoding:
        return results
    runs = checked(results).copy()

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
        yield from changing_control(runs, seen, start)
        yield from records_of_survivors(runs)

    found = _written(find, runs)
    runs = at_hand(runs, ())  # which tells of a store that cannot be read
    runs.encoding = {_FOUND: found}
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
    cells = _telling_cells(results)
    found = [*cautions_of_cells(cells), *dict.fromkeys(mended_faults(results, cells))]
    return [*found, *cautions_of_draws(study_of(results))]


def _look(means: list[str], genes: list[str], runs: xr.Dataset, parenthood: xr.DataArray) -> Summary:
    """All that the cautions need to know of some runs."""
    heredity = look_at_control(means, runs) | look_at_genes(genes, runs, parenthood)
    return {"status": runs["status"], **look_at_spawners(runs), **look_at_revenue(runs), **heredity}


def on_comparing(results: xr.Dataset) -> list[str]:
    """For a result that tells what evolution or a rule does. A study that only replays a history is sound."""
    return [*_unlike_control(results), *_given_recruits(results)]


def _given_recruits(results: xr.Dataset) -> list[str]:
    try:
        cells = _telling_cells(checked(results))
    except UserError:  # `cautions_of` says that they were not checked
        return []
    laws = (phase.conditions.recruitment for cell in cells for phase in cell.phases if phase.recorded)
    if not any(isinstance(law, ObservedRecruitment) and np.any(law.recruits) for law in laws):
        return []
    return [
        'Recruits are the same however few spawn, since `recruitment.law` is "observed". So this leaves out what '
        "fishing and evolution do to recruitment, and flatters hard fishing. Use a stock-recruitment curve."
    ]


def _telling_cells(results: xr.Dataset) -> list[Cell]:
    telling = {name: list(telling_places(results[name].values.tolist())) for name in swept_dimensions(results)}
    return [cell for _, cell in cells_of(results[["status"]].isel(telling))]


def _unlike_control(results: xr.Dataset) -> list[str]:
    if not has_both_variants(results) or not (keys := sorted(map(".".join, study_of(results).control_keys))):
        return []
    others = f" and {len(keys) - 1} more" if keys[1:] else ""
    return [
        f"The stocks with and without evolution differ in more than evolution: `without_evolution.conditions` changes "
        f"`{as_written(keys[0])}`{others}. For the effect of evolution alone, set it to false."
    ]


def _unfinished(results: xr.Dataset) -> str | None:
    if (lack := what_is_missing(results)) and (results["status"] == "failed").any():
        return f"{lack} Means leave the failed runs out, and so flatter a rule that fails in bad years."
    return lack

"""Finds the run of a store that the user chose by a cell and a replicate."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ibm.results.cell_lookup import as_written, swept_dimensions
from ibm.results.read_settings_by_cell import narrowed
from ibm.support.errors import UserError


@dataclass(frozen=True)
class ChosenRun:
    results: xr.Dataset  # of this run alone
    number: int  # of the cell
    swept: dict[str, str]  # its value of each swept key
    replicate: int

    def __str__(self) -> str:
        swept = ", ".join(f"{name} = {value}" for name, value in self.swept.items())
        return f"{f'cell {self.number} ({swept}), ' if swept else ''}replicate {self.replicate}"


def choose_run(whole: xr.Dataset, conditions: list[str], replicate: int | None) -> ChosenRun:
    """Finds the run. A cell or a replicate may be left out if there is only one."""
    results = _one_cell(narrowed(whole, conditions))
    labels = {name: results[name].item() for name in swept_dimensions(whole)}
    places = [whole[name].values.tolist().index(label) for name, label in labels.items()]
    number = int(np.ravel_multi_index(places, [whole.sizes[name] for name in labels])) if labels else 0
    replicate = _one_replicate(replicate, whole.sizes["replicate"])
    swept = {name: as_written(label) for name, label in labels.items()}
    return ChosenRun(results.isel(replicate=[replicate]), number, swept, replicate)


def _one_cell(results: xr.Dataset) -> xr.Dataset:
    for name in swept_dimensions(results):
        if results.sizes[name] > 1:
            labels = [as_written(label) for label in results[name].values]
            shown = ", ".join(labels if len(labels) <= 10 else [*labels[:8], "...", labels[-1]])
            raise UserError(f"A sample comes from one cell. Add `--where {name}=VALUE`, with one of: {shown}.")
        results = results.isel({name: 0})
    return results


def _one_replicate(asked: int | None, replicates: int) -> int:
    if asked is None and replicates > 1:
        raise UserError(f"A sample comes from one replicate. Add `--replicate R`, from 0 to {replicates - 1}.")
    if asked is not None and not 0 <= asked < replicates:
        raise UserError(f"--replicate {asked}: this store's replicates are numbered from 0 to {replicates - 1}.")
    return asked or 0

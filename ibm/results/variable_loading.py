"""Loads variables in one pass over their store: into memory, or into temporary files if they are large.

A chunk holds every variable of some runs, so reading by cell or by variable would read the store many times.
"""

import math
import os
import tempfile
import weakref
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.core.indexing import LazilyIndexedArray

from ibm.results.lazy_store import LazyRuns, Places
from ibm.results.out_of_core import PREFERRED, items_per_piece, pieces
from ibm.support.errors import UserError
from ibm.support.number_formats import size

MOST_IN_MEMORY = 256 * 2**20
_ON_DISK = "/var/tmp"  # /tmp is often held in memory


def load_variables(results: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """Loads `status` and those of the named variables that exist, so that they are cheap to read in any order."""
    if labels := {name: one.compute() for name, one in results.coords.variables.items() if one.chunks is not None}:
        results = results.assign_coords(labels)
    wanted = {*names, "status"}
    unread = [name for name in results if name in wanted and _is_unread(results.variables[name])]
    if not unread:
        return results
    runs = [*(name for name in results["status"].dims if name != "replicate"), "replicate"]
    source = results[unread]
    on_disk = source.nbytes > MOST_IN_MEMORY
    copies: dict[Hashable, Any] = {}
    loaded = {}
    for name in unread:
        one = results.variables[name]
        if on_disk and "year" in one.dims and set(runs) <= set(one.dims):
            dimensions = list(dict.fromkeys([*runs, "year", *one.dims]))
            shape = tuple(one.sizes[each] for each in dimensions)
            copies[name] = _TemporaryCopy(shape[: len(runs)], shape[len(runs) :], one.dtype, source.nbytes)
            loaded[name] = xr.Variable(dimensions, LazilyIndexedArray(copies[name]), one.attrs)
        else:
            copies[name] = np.empty(one.shape, one.dtype)
            loaded[name] = xr.Variable(one.dims, copies[name], one.attrs)
    for piece in pieces(source):
        part = source.isel(piece)
        if part.nbytes <= MOST_IN_MEMORY:  # dask is faster with all at once, but its chunks may be large
            part = part.compute()
        for name, copy in copies.items():
            dimensions = list(loaded[name].dims)
            values = part.variables[name].compute().transpose(*dimensions).values
            copy[tuple(piece.get(each, slice(None)) for each in dimensions)] = values
    return results.assign(loaded)


def _is_unread(variable: xr.Variable) -> bool:
    return variable.chunks is not None or PREFERRED in variable.encoding


def _folder() -> Path:
    return Path(_ON_DISK if "TMPDIR" not in os.environ and os.access(_ON_DISK, os.W_OK) else tempfile.gettempdir())


class _TemporaryCopy(LazyRuns):
    """Keeps one variable in a file with no name, so that even a killed process leaves nothing behind.

    The file has a row for each run, ordered by replicate and then by cell.
    """

    def __init__(self, runs: tuple[int, ...], within: tuple[int, ...], dtype: Any, needed_in_all: int) -> None:
        self.row_bytes = math.prod(within) * np.dtype(dtype).itemsize
        super().__init__(runs, within, dtype, (items_per_piece(self.row_bytes), 1))
        self.cells, self.needed_in_all = math.prod(runs[:-1]), needed_in_all
        try:
            with tempfile.TemporaryFile(dir=_folder()) as file:
                self.descriptor = os.dup(file.fileno())
        except OSError as error:
            raise self._no_room(error) from error
        weakref.finalize(self, os.close, self.descriptor)

    def __deepcopy__(self, memo: Any) -> "_TemporaryCopy":
        return self

    def _no_room(self, error: OSError) -> UserError:
        return UserError(
            f"These results are too large for memory, and need {size(self.needed_in_all)} of temporary files, which "
            f"cannot be written in {_folder()}: {error.strerror}. Set TMPDIR to a folder with room."
        )

    def _stretches(self, cells: Places, replicates: Places) -> Iterable[tuple[int, int, int]]:
        """Finds the stretches of consecutive rows among these runs.

        Each is given by its start and end among the requested bytes, and by its start in the file.
        """
        rows = (replicates[:, None] * self.cells + cells).ravel()
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1)
        ends = np.append(starts[1:], len(rows))
        return zip(*((one * self.row_bytes).tolist() for one in (starts, ends, rows[starts])), strict=True)

    def __setitem__(self, key: tuple[slice, ...], values: NDArray[Any]) -> None:
        swept = len(self.runs) - 1
        cells = np.ravel(np.arange(self.cells).reshape(self.runs[:-1])[key[:swept]])
        content = np.ascontiguousarray(np.moveaxis(values, swept, 0)).data.cast("B")
        try:
            for start, end, place in self._stretches(cells, np.arange(self.runs[-1])[key[swept]]):
                done = 0
                while start + done < end:
                    done += os.pwrite(self.descriptor, content[start + done : end], place + done)
        except OSError as error:
            raise self._no_room(error) from error

    def read(self, cells: Places, replicates: Places, years: slice) -> NDArray[Any]:
        found = np.empty((len(replicates), len(cells), *self.within), self.dtype)
        content, step = found.data.cast("B"), self.row_bytes // self.within[0]
        before, after = int(years.start) * step, self.row_bytes - int(years.stop) * step
        for start, end, place in self._stretches(cells, replicates):
            os.preadv(self.descriptor, [content[start + before : end - after]], place + before)
        return found.swapaxes(0, 1)

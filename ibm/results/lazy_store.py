"""A store as a Dataset that reads nothing until it is asked."""

import os
import threading
from collections.abc import Hashable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendEntrypoint

from ibm.records.record import Record
from ibm.results.dataset import STATUS_ATTRIBUTES, STATUS_WORDS, Selection
from ibm.results.layout import Numbers, statuses
from ibm.results.lazy_array import LazyRuns, Places
from ibm.results.pieces import PREFERRED, block_shape, how_many
from ibm.results.store import Store
from ibm.support.errors import UserError


def open_lazily(store: str | os.PathLike[str], *, variables: Iterable[str] | None = None) -> xr.Dataset:
    """Without dask, so any arithmetic reads a whole variable: go through `pieces` or `scratch`."""
    source = Store(store)
    layout, reader = source.layout, _Reader(source)
    selection, (height, width) = Selection(layout, variables), source.chunks.shape
    runs = max(height * width, how_many(layout.bytes_per_run))
    batch = min(layout.cells, runs // width), width * max(1, runs // width // layout.cells)
    sizes: dict[Hashable, int] = dict(zip(layout.dimensions, layout.sweep_shape, strict=True))
    preferred = block_shape(sizes, batch[0]) | {"replicate": min(batch[1], layout.replicates)}

    def variable(record: Record | None, dimensions: list[str], attributes: dict[str, Any]) -> xr.Variable:
        return _Stored(reader, selection, record, batch).variable(dimensions, attributes, {PREFERRED: preferred})

    found = {one.name: variable(one, *selection.describe(one)) for one in selection.records}
    found["status"] = variable(None, selection.run_dimensions, STATUS_ATTRIBUTES)
    return selection.dataset(found, source.provenance)


def open_with_dask(store: str | os.PathLike[str], chunks: Any, *, variables: Iterable[str] | None = None) -> xr.Dataset:
    if find_spec("dask") is None:
        raise UserError("`chunks` needs dask, which is not installed. Install it: `pip install dask`.")
    names = variables if variables is None or isinstance(variables, str) else list(variables)
    path = Store(store).path.absolute()
    results = xr.open_dataset(path, engine=_Backend, chunks=chunks, variables=names)
    for name, variable in results.variables.items():
        variable.encoding = {}  # dask's chunks count from here on
        if name in results.coords:
            variable.load()
    return results


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None, variables: Any = None) -> xr.Dataset:
        results = open_lazily(filename_or_obj, variables=variables)
        return results.drop_vars(drop_variables or ())


class _Reader:
    """Keeps the last runs that it read, for their other variables, and the last chunk, for its other runs."""

    def __init__(self, store: Store | Path) -> None:
        self.store = store if isinstance(store, Store) else Store(store)
        self.lock = threading.Lock()
        self.last_runs: tuple[Any, Any] = None, None
        self.last_chunk: tuple[int, Numbers | None] = -1, None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reader, (self.store.path,)

    def __deepcopy__(self, memo: Any) -> "_Reader":
        return self

    def runs(self, cells: Places, replicates: Places) -> Numbers:
        """[cell, replicate, variable, year]."""
        with self.lock:
            if self.last_runs[0] != (asked := (cells.tobytes(), replicates.tobytes())):
                self.last_runs = None, None
                self.last_runs = asked, self._gathered(cells, replicates)
            block: Numbers = self.last_runs[1]
            return block

    def _gathered(self, cells: Places, replicates: Places) -> Numbers:
        chunks, (height, width) = self.store.chunks, self.store.chunks.shape
        found = np.empty((len(cells), len(replicates), *self.store.layout.shape[2:]))
        for column in np.unique(replicates // width).tolist():
            across = np.flatnonzero(replicates // width == column)
            for row in np.unique(cells // height).tolist():
                down = np.flatnonzero(cells // height == row)
                if self.last_chunk[0] != (chunk := row * chunks.columns + column):
                    self.last_chunk = -1, None
                    self.last_chunk = chunk, self.store.read(chunk)
                block, within = self.last_chunk[1], _index(cells[down] % height, replicates[across] % width)
                found[_index(down, across)] = np.nan if block is None else block[within]
        return found


def _index(rows: Places, columns: Places) -> tuple[Any, ...]:
    """Slices where they serve, since they copy nothing."""
    if all((np.diff(one) == 1).all() for one in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


class _Stored(LazyRuns):
    """A record, or with None the status."""

    def __init__(self, reader: _Reader, selection: Selection, record: Record | None, batch: tuple[int, int]) -> None:
        layout, within = selection.layout, tuple(selection.within_run(record).values()) if record else ()
        super().__init__(
            (*layout.sweep_shape, layout.replicates), within, float if record else STATUS_WORDS.dtype, batch
        )
        self.reader, self.selection, self.record = reader, selection, record

    def read(self, cells: Places, replicates: Places, years: slice) -> NDArray[Any]:
        block = self.reader.runs(cells, replicates)
        return self.selection.values(self.record, block) if self.record else STATUS_WORDS[statuses(block)]

"""Creates a store, or checks that an existing one holds the same study and makes room for more replicates."""

import json
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec

from ibm.results.array_layout import Codes, Layout, Status, finished
from ibm.results.chunk_files import COMPRESSION, POPULATIONS, WORK_FOLDER
from ibm.results.chunk_grouping import MOST_CHUNKS, Chunks
from ibm.results.provenance import differences, replicates_of, version_conflict
from ibm.results.store_reader import Store, attributes_of, root_attributes
from ibm.results.store_transaction import StoreChange
from ibm.support.errors import UserError
from ibm.support.safe_writing import Locks, writing

SHOWN_DIFFERENCES = 12
_IN_USE, _EXTENDING = "in use", "set-up"  # locks
_ENCODING: dict[str, Any] = {
    "compressors": ZstdCodec(**COMPRESSION),
    "chunk_key_encoding": {"name": "default", "separator": "."},
}


def check_destination(path: Path, origin: Mapping[str, Any], chosen: str = "store") -> None:
    """Refuses a path to which runs of this study cannot be added. It changes nothing on the disk.

    `chosen` is the word for what the user named: the store itself, or a folder that holds it.
    """
    with writing(path):
        occupied = any(path.iterdir()) if path.is_dir() else os.path.lexists(path)
        # In this order, because another process may be creating the store just now.
        has_results = any((path / "data").glob("c.*"))
        stored = root_attributes(path)
        if stored is None and occupied and (has_results or not (path / WORK_FOLDER).is_dir()):
            raise UserError(f"{path} exists and is not an ecogen-ibm store, so it is left alone. Choose another path.")
    if stored is None:
        return
    if stored.get("format_version") != origin["format_version"]:
        lines = [f"store format: {stored.get('format_version')} before, {origin['format_version']} now"]
    else:
        lines = differences(stored, origin)
    if len(lines) > SHOWN_DIFFERENCES:
        lines[SHOWN_DIFFERENCES:] = [f"and {len(lines) - SHOWN_DIFFERENCES} more"]
    if lines:
        raise UserError(
            f"{path} holds other results, and results are never mixed:\n  " + "\n  ".join(lines) + "\n"
            f"Choose another {chosen}, or undo the change. Only `replicates` may be raised."
        )
    if conflict := version_conflict(stored, origin):
        raise UserError(f"{path} {conflict} The store still opens. To simulate more runs, choose a new {chosen}.")


def within_store(path: Path, layout: Layout) -> Layout:
    """Leaves out the variables that an existing store has no rows for, as when an earlier release began it."""
    if (stored := root_attributes(path)) is None:
        return layout
    names = {record["name"] for record in stored.get("variables", ())}
    return replace(layout, records=[record for record in layout.records if record.name in names])


def codes_if_finished(path: Path, origin: Mapping[str, Any]) -> Codes | None:
    """Gives the status of every run if the store holds all of this study's runs, whichever release simulated them."""
    stored = root_attributes(path)
    if stored is None or stored.get("format_version") != origin["format_version"] or differences(stored, origin):
        return None
    store = Store(path)
    codes = store.without_lost_populations(store.survey()[0])[0]
    return codes if codes.shape[1] == replicates_of(json.loads(origin["study"])) and finished(codes).all() else None


@contextmanager
def open_for_writing(path: Path, layout: Layout, chunks: Chunks, origin: Mapping[str, Any]) -> Iterator[Store]:
    """Opens a store for this study, after creating or extending it if needed. Many processes may do so at once.

    `chunks` is only a proposal, since an existing store usually keeps its own chunks.
    """
    check_destination(path, origin)
    with writing(path):
        (path / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
    with closing(Locks(path / WORK_FOLDER / "lock")) as locks:
        with writing(path):
            while not (store := _step_towards(path, layout, chunks, origin, locks)):
                pass
        locks.take(_IN_USE, shared=True)
        locks.release(_EXTENDING)
        yield store


def _step_towards(path: Path, layout: Layout, chunks: Chunks, origin: Mapping[str, Any], locks: Locks) -> Store | None:
    """Returns the store if it is ready for this study. Otherwise takes one step to make it ready, and returns None."""
    replicates = _replicates_in(path)
    check_destination(path, origin)  # second, so that what it accepts is no older than what is acted on
    change = StoreChange(path, replicates)
    if change.is_decided:
        change.carry_out()
        if _replicates_in(path) == replicates:
            raise UserError(f"{path} is damaged: its zarr.json is lost or outdated. Run the study into a new store.")
    elif replicates == 0:
        change.propose(partial(_draft, layout=layout, chunks=chunks, origin=origin))
    elif replicates == layout.replicates == (store := Store(path)).chunks.replicates:
        store.files.fragments_folder.mkdir(exist_ok=True)
        return None if change.is_decided else store  # one that is decided later takes the folder away
    elif not locks.take(_EXTENDING):
        time.sleep(0.05)
    else:
        change.propose(partial(_draft_extension, path=path, layout=layout, proposal=chunks, origin=origin, locks=locks))
    return None


def _replicates_in(path: Path) -> int:
    return int((root_attributes(path) or {}).get("replicates", 0))


def _draft(new: Path, layout: Layout, chunks: Chunks, origin: Mapping[str, Any]) -> list[Path]:
    """Writes a store with no results into the folder `new`."""
    # The folders are groups so that zarr passes over their files in silence.
    for folder in ("", WORK_FOLDER, POPULATIONS):
        (new / folder).mkdir(exist_ok=True)
        (new / folder / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    _create_data(new / "data", layout, chunks)
    _write_array(new, "variable", np.array(layout.row_names), ["variable"])
    _write_array(new, "year", np.array(layout.years), ["year"])
    _write_array(new, "replicate", np.arange(layout.replicates), ["replicate"])
    _write_array(new, "phase_spans", np.array(layout.phase_spans), ["span", "span_field"])
    positions = np.indices(layout.sweep_shape).reshape(len(layout.dimensions), layout.cells)
    for dimension, position in zip(layout.dimensions, positions, strict=True):
        _write_array(new, _coordinate_name(dimension), layout.labels(dimension)[position], ["cell"])
    _describe(new, layout, origin)
    return []


def _draft_extension(
    new: Path, path: Path, layout: Layout, proposal: Chunks, origin: Mapping[str, Any], locks: Locks
) -> list[Path]:
    """Drafts the store with more replicates, and returns the folders that the draft replaces.

    Results are copied only if they lie in fragments, or in a pilot study's small chunks that would make too many files.
    """
    store = Store(path)
    if store.chunks.replicates > layout.replicates:
        raise UserError(
            f"{path} was being extended to {store.chunks.replicates} replicates. Ask for at least that many."
        )
    if not locks.take(_IN_USE):
        raise UserError(f"Another job is writing to {path}. Raise `replicates` after that job has ended.")
    chunks = Chunks(layout.cells, layout.replicates, store.chunks.shape)
    regrouping = chunks.count > max(MOST_CHUNKS, proposal.count)
    _draft(new, layout, proposal if regrouping else chunks, {**origin, "versions": store.provenance["versions"]})
    data = zarr.open_array(new / "data", mode="r+")
    for chunk in store.files.begun() if regrouping else store.files.with_fragments():
        if (block := store.files.read_block(chunk, damaged=[])) is not None:
            cells, replicates = store.chunks.runs(chunk)
            data[cells.start : cells.stop, replicates.start : replicates.stop] = block
    return [store.files.fragments_folder, *[path / "data"] * regrouping]


def _coordinate_name(dimension: str) -> str:
    return "sweep_" + "".join(letter if letter.isalnum() or letter in "._-" else "_" for letter in dimension)


def _create_data(path: Path, layout: Layout, chunks: Chunks) -> None:
    zarr.create_array(
        path,
        shape=layout.shape,
        chunks=(*chunks.shape, *layout.shape[2:]),
        dtype="float64",
        fill_value=np.nan,
        dimension_names=["cell", "replicate", "variable", "year"],
        attributes={
            "coordinates": " ".join(map(_coordinate_name, layout.dimensions)),
            "status_codes": {status.name.lower(): status.value for status in Status if status},
        },
        **_ENCODING,
    )


def _write_array(path: Path, name: str, values: NDArray[Any], dimensions: list[str]) -> None:
    kind = str if values.dtype.kind in "UO" else values.dtype
    sizes: dict[str, Any] = {"shape": values.shape, "chunks": values.shape}
    array = zarr.create_array(path / name, dtype=kind, dimension_names=dimensions, **sizes, **_ENCODING)
    array[:] = values.astype(str) if kind is str else values


def _describe(path: Path, layout: Layout, origin: Mapping[str, Any]) -> None:
    with warnings.catch_warnings(action="ignore"):  # that consolidated metadata is an extension of zarr 3
        group = zarr.consolidate_metadata(path)
    sweep = [{"name": name, "key": layout.keys[name], "labels": labels} for name, labels in layout.dimensions.items()]
    group.update_attributes(
        {
            **origin,
            "replicates": layout.replicates,
            "sweep": sweep,
            "first_year": layout.years.start,
            "phases": layout.phase_names,
            **attributes_of(layout.records),
        }
    )

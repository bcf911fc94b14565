"""Reads a store on disk. docs/reference/store.md describes the format."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ibm.records.declaration import Record
from ibm.results.array_layout import Codes, Layout, Numbers, statuses
from ibm.results.chunk_files import WORK_FOLDER, ChunkFiles
from ibm.results.chunk_grouping import Chunks
from ibm.results.kept_population_files import KeptPopulations
from ibm.results.provenance import ATTRIBUTES, FORMAT, FORMAT_VERSION
from ibm.study import Study
from ibm.support.errors import UserError, refuse_newer_format
from ibm.support.safe_writing import expand_home

_DESCRIPTION = ("name", "units", "long_name")
_DECLARATION = ("kind", "subject", "sex")


def root_attributes(path: Path) -> dict[str, Any] | None:
    """Reads the attributes in `zarr.json`, or gives None if `path` is not an ecogen-ibm store."""
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        ours = attributes["format"] == FORMAT
    except PermissionError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}. Correct its permissions.") from error
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return attributes if ours else None


def attributes_of(records: list[Record]) -> dict[str, Any]:
    """Describes the records for `zarr.json`. Earlier releases read `variables`, and refuse further keys in it."""
    return {
        "variables": [{key: getattr(one, key) for key in (*_DESCRIPTION, "ages", "per_run")} for one in records],
        "declarations": {
            one.name: {key: getattr(one, key) for key in (*_DECLARATION, "scales_with_fish")}
            | {"axes": list(one.axes.items())}
            for one in records
        },
    }


def _record(entry: dict[str, Any], declarations: dict[str, Any]) -> Record:
    """Rebuilds a record from `zarr.json`. In a store without declarations, the only axis is age."""
    entry = entry | declarations.get(entry["name"], {"axes": [("age", entry["ages"])] if entry["ages"] else []})
    stated = {key: entry[key] for key in (*_DESCRIPTION, *_DECLARATION, "per_run") if key in entry}
    return Record(**stated, axes={axis: tuple(labels) for axis, labels in entry["axes"]})


class Store:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = expand_home(path)
        self.work_folder = self.path / WORK_FOLDER
        attributes = root_attributes(self.path)
        if attributes is None:
            state = "is not an ecogen-ibm store" if os.path.lexists(self.path) else "does not exist"
            if os.path.isdir(self.work_folder):  # noqa: PTH112 (Path.is_dir can raise)
                state = "is still being created, or its zarr.json is damaged"
            raise UserError(f"{self.path} {state}. Give the folder that `ibm run STUDY -o STORE` wrote.")
        refuse_newer_format(self.path, version := attributes.get("format_version"), FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise self._damaged(f"its format is {version!r}")
        self._attributes = attributes
        try:
            self.provenance = {name: attributes[name] for name in ATTRIBUTES}
            self.data = zarr.open_array(self.path / "data", mode="r+", zarr_format=3)
        except (OSError, ValueError, KeyError) as error:
            raise self._damaged(error) from error
        self.chunks = Chunks(self.data.shape[0], self.data.shape[1], (self.data.chunks[0], self.data.chunks[1]))
        self.files = ChunkFiles(self.path, self.chunks, (self.data.shape[2], self.data.shape[3]))

    def _damaged(self, error: Exception | str) -> UserError:
        return UserError(
            f"{self.path} is damaged ({error}). If `ibm run` was stopped while adding replicates, run it again; "
            "otherwise restore the store from a copy, or run the study into a new one."
        )

    @cached_property
    def layout(self) -> Layout:
        attributes = self._attributes
        try:
            return Layout(
                dimensions={entry["name"]: entry["labels"] for entry in attributes["sweep"]},
                keys={entry["name"]: entry["key"] for entry in attributes["sweep"]},
                replicates=self.chunks.replicates,
                years=range(attributes["first_year"], attributes["first_year"] + self.data.shape[3]),
                records=[_record(entry, attributes.get("declarations", {})) for entry in attributes["variables"]],
                phase_names=attributes["phases"],
                phase_spans=np.asarray(zarr.open_array(self.path / "phase_spans", mode="r")[:]).tolist(),
            )
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise self._damaged(error) from error

    def read(self, chunk: int) -> Numbers | None:
        """Reads a chunk as [cell, replicate, variable, year], or gives None if nothing was written to it yet."""
        block = self.files.read_block(chunk)
        if block is None and not (self.path / "data").exists():
            raise UserError(f"{self.path} was moved or deleted after it was opened. Open it again.")
        return block

    def survey(self) -> tuple[Codes, list[Path]]:
        """Gives the status of every run as [cell, replicate], and the damaged files, whose runs count as missing."""
        codes = np.zeros((self.chunks.cells, self.chunks.replicates), np.int8)
        damaged: list[Path] = []
        for chunk in self.files.begun():
            if (block := self.files.read_block(chunk, damaged)) is not None:
                codes[self.chunks.region(chunk)] = statuses(block)
        return codes, damaged

    def without_lost_populations(self, codes: Codes) -> tuple[Codes, list[Path]]:
        """Marks each run as missing that has lost a kept population. Gives the new statuses and the lost files."""
        study = Study(json.loads(self.provenance["study"]), self.provenance["title"])
        by_run = codes.T.flatten()
        lost = KeptPopulations(self.path, study).mark_lost(range(codes.size), by_run)
        return by_run.reshape(codes.T.shape).T, lost

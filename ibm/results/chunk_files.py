"""Reads and writes the files that hold a store's numbers. Many processes may write them at once, with no lock.

Runs that fill only part of a chunk wait in the chunk's own folder as a *fragment*, named by their numbers. The process
that adds the last fragment merges them. Every file arrives whole, by a renaming, and a process that writes a file again
writes the same numbers.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numcodecs import Zstd

from ibm.results.array_layout import Numbers, Status, finished, statuses
from ibm.results.chunk_grouping import Chunks, overlap, within
from ibm.support.errors import UserError
from ibm.support.safe_writing import GONE, Locks, Vanished, persistently, replacing, writing

WORK_FOLDER = "ibm-work"  # fragments, checkpoints and failures; its name marks a folder as ours
POPULATIONS = "populations"
COMPRESSION: dict[str, Any] = {"level": 1, "checksum": True}
T = TypeVar("T")


class DamagedChunk(UserError):
    pass


@dataclass(frozen=True)
class ChunkFiles:
    path: Path  # of the store
    chunks: Chunks
    run_shape: tuple[int, int]  # variables and years

    @property
    def fragments_folder(self) -> Path:
        """Gives the folder through which every write passes.

        Raising `replicates` removes the folder, which shuts out the jobs that began before.
        """
        return self.path / WORK_FOLDER / f"fragments-of-{self.chunks.replicates}"

    def chunk_path(self, chunk: int) -> Path:
        row, column = self.chunks.position(chunk)
        return self.path / "data" / f"c.{row}.{column}.0.0"

    def begun(self) -> list[int]:
        """Lists the chunks that may hold any run."""
        in_fragments = self.with_fragments()  # first, since a merge takes a chunk from this list to the next
        merged = ((int(row), int(column)) for row, column in _numbers_in(self.path / "data", r"c\.(\d+)\.(\d+)\.0\.0"))
        chunks = {*in_fragments, *(row * self.chunks.columns + column for row, column in merged)}
        return sorted(chunk for chunk in chunks if chunk < self.chunks.count)

    def with_fragments(self) -> list[int]:
        """Lists the chunks that have a folder of fragments."""
        return [int(chunk) for (chunk,) in _numbers_in(self.fragments_folder, r"(\d+)")]

    def fragments(self, chunk: int) -> list[range]:
        return [range(int(start), int(stop)) for start, stop in _numbers_in(self._folder(chunk), r"runs(\d+)-(\d+)")]

    def looks_finished(self, chunk: int) -> bool:
        """Tells whether the chunk seems finished, without reading it.

        A chunk that was written before `replicates` was raised can seem finished although it lacks the new runs.
        """
        return self.chunk_path(chunk).exists() and not self._folder(chunk).exists()

    def read(self, runs: range, damaged: list[Path] | None = None) -> Numbers:
        """Reads runs of one chunk as [run, variable, year].

        A damaged file is added to the list `damaged`. Without that list, it raises an error.
        """
        table = np.full((len(runs), *self.run_shape), np.nan)
        for held, values in self._sources(runs, damaged):
            common = overlap(held, runs)
            known, new = table[within(common, runs)], values[within(common, held)]
            better = finished(statuses(new)) | (statuses(known) == Status.MISSING)
            np.copyto(known, new, where=better[:, None, None])
        return table

    def read_block(self, chunk: int, damaged: list[Path] | None = None) -> Numbers | None:
        """Reads a chunk as [cell, replicate, variable, year], or gives None if nothing was written to it yet."""
        cells, replicates = map(len, self.chunks.runs(chunk))
        if self.fragments(chunk):
            table = self.read(self.chunks.numbers(chunk), damaged)
            return table.reshape(replicates, cells, *self.run_shape).swapaxes(0, 1)
        block = self._decode(self.chunk_path(chunk), self.chunks.shape, damaged)
        return None if block is None else block[:cells, :replicates].copy()

    def locks(self, chunk: int) -> Locks:
        return self._in_folder(chunk, lambda folder: Locks(folder / "lock"))

    def write(self, runs: range, table: Numbers) -> None:
        """Saves runs of one chunk, each of which has finished or failed. Call `merge` afterwards."""
        chunk = self.chunks.holding(runs.start)
        if runs == self.chunks.numbers(chunk) and finished(statuses(table)).all():
            self._write_chunk(chunk, table)
            self._clear(chunk)
        else:
            self._put(chunk, self._fragment_path(runs), table)

    def merge(self, chunk: int) -> bool:
        """Merges the chunk's fragments if all its runs were tried, and tells whether the chunk looks finished.

        The fragments are kept as long as any of the runs has failed.
        """
        if self.looks_finished(chunk):
            return True
        runs = self.chunks.numbers(chunk)
        tried = np.zeros(len(runs), bool)
        for fragment in self.fragments(chunk):
            tried[within(fragment, runs)] = True
        if not (tried.all() or self.chunk_path(chunk).exists()):
            return False
        codes = statuses(table := self.read(runs, damaged=[]))
        # Listed again: what was read may have come from fragments that arrived meanwhile.
        if codes.all() and (tried | finished(codes)).all() and self.fragments(chunk):
            self._write_chunk(chunk, table)
        if is_finished := bool(finished(codes).all()):
            self._clear(chunk)
        return is_finished

    def _clear(self, chunk: int) -> None:
        shutil.rmtree(self._folder(chunk), ignore_errors=True)

    def _folder(self, chunk: int) -> Path:
        return self.fragments_folder / str(chunk)

    def _fragment_path(self, runs: range) -> Path:
        return self._folder(self.chunks.holding(runs.start)) / f"runs{runs.start}-{runs.stop}"

    def _sources(self, runs: range, damaged: list[Path] | None) -> Iterator[tuple[range, Numbers]]:
        """Reads each file that may hold some of these runs.

        The chunk's own file comes last, since it holds any fragment that was merged meanwhile.
        """
        chunk = self.chunks.holding(runs.start)
        for fragment in self.fragments(chunk):
            if overlap(fragment, runs):
                values = self._decode(self._fragment_path(fragment), (len(fragment),), damaged)
                yield from [] if values is None else [(fragment, values)]
        if (block := self._decode(self.chunk_path(chunk), self.chunks.shape, damaged)) is not None:
            cells, replicates = map(len, self.chunks.runs(chunk))
            yield self.chunks.numbers(chunk), block[:cells, :replicates].swapaxes(0, 1).reshape(-1, *self.run_shape)

    def _decode(self, path: Path, shape: tuple[int, ...], damaged: list[Path] | None) -> Numbers | None:
        try:
            return np.frombuffer(Zstd().decode(path.read_bytes()), "<f8").reshape(*shape, *self.run_shape)
        except OSError as error:
            if error.errno not in GONE:
                raise UserError(f"{path} cannot be read: {error.strerror}. Fix the cause, and try again.") from error
        except (RuntimeError, ValueError) as error:
            if damaged is None:
                raise DamagedChunk(
                    f"{path} is damaged. Run the same study again to replace the runs in that file."
                ) from error
            damaged.append(path)
        return None

    def _write_chunk(self, chunk: int, table: Numbers) -> None:
        """Writes the chunk as zarr would, and flushes it to the disk so that its fragments can be deleted."""
        cells, replicates = map(len, self.chunks.runs(chunk))
        block = np.full((*self.chunks.shape, *self.run_shape), np.nan)
        block[:cells, :replicates] = table.reshape(replicates, cells, *self.run_shape).swapaxes(0, 1)
        self._put(chunk, self.chunk_path(chunk), block)

    def _put(self, chunk: int, path: Path, values: Numbers) -> None:
        content = Zstd(**COMPRESSION).encode(np.ascontiguousarray(values, "<f8"))

        def put(folder: Path) -> None:
            with replacing(path, by_way_of=folder) as temporary:
                temporary.write_bytes(content)

        self._in_folder(chunk, put)

    def _in_folder(self, chunk: int, action: Callable[[Path], T]) -> T:
        """Acts in the chunk's folder, and tries again if another job with the same runs has deleted the folder."""

        def attempt() -> T:
            with writing(folder := self._folder(chunk)), suppress(FileExistsError):
                folder.mkdir()
            return action(folder)

        try:
            return persistently(attempt)
        except Vanished:
            if self.fragments_folder.exists():
                raise
            raise Vanished(
                f"{self.path} was moved or deleted while this job wrote to it, or another job raised its `replicates`."
            ) from None


def _numbers_in(folder: Path, pattern: str) -> list[tuple[str, ...]]:
    """Gives the pattern's groups for each name in the folder that matches it."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 (only the names are wanted)
    except OSError as error:
        if error.errno not in GONE:
            raise UserError(f"{folder} cannot be read: {error.strerror}. Fix the cause, and try again.") from error
        return []
    return [match.groups() for match in map(re.compile(pattern).fullmatch, names) if match]

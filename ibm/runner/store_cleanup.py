"""Finds what a store holds, merges what it can, and deletes what finished runs no longer need.

Other jobs may be at work meanwhile. Nothing is deleted except what they can write again or do not need.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ibm.results.array_layout import Codes, finished, statuses
from ibm.results.chunk_files import WORK_FOLDER, ChunkFiles
from ibm.results.chunk_grouping import overlap, within
from ibm.results.kept_population_files import KeptPopulations
from ibm.results.save_and_load_failures import FAILURE_FILES
from ibm.results.store_transaction import delete_lost_drafts
from ibm.runner.checkpoints import checkpoints_in
from ibm.support.safe_writing import UNFINISHED, writing


class ScannedChunk(NamedTuple):
    runs: range
    codes: Codes
    damaged: list[Path]
    lost: list[Path]  # kept populations


@dataclass
class ChunkScan:
    """Reads the status of a store's runs, one chunk for each task, and merges what a killed job left unmerged."""

    files: ChunkFiles
    kept: KeptPopulations | None = None
    ours: Sequence[range] = ()  # the runs whose kept populations are checked

    def perform(self, task: int, attend: Callable[[], bool] = bool) -> ScannedChunk:
        if not self.files.looks_finished(task):
            merge_and_tidy(self.files, task)
        runs = self.files.chunks.numbers(task)
        damaged: list[Path] = []
        codes = statuses(self.files.read(runs, damaged))
        for fragment in set(damaged) - {self.files.chunk_path(task)}:  # what replaces it may have another name
            with writing(fragment):
                fragment.unlink(missing_ok=True)
        lost: list[Path] = []
        for part in self.ours:
            if self.kept and (common := overlap(part, runs)):
                lost += self.kept.mark_lost(common, codes[within(common, runs)])
        return ScannedChunk(runs, codes, damaged, lost)

    def close(self) -> None:
        pass


def merge_and_tidy(files: ChunkFiles, chunk: int) -> None:
    """Merges a chunk's fragments, and deletes the checkpoints of its replicates if those are then finished."""
    if files.merge(chunk) and all(map(files.looks_finished, reversed(files.chunks.column(chunk)))):
        replicates = files.chunks.runs(chunk)[1]
        with suppress(OSError):
            for replicate, path in checkpoints_in(files.path / WORK_FOLDER):
                if replicate in replicates:
                    path.unlink(missing_ok=True)


def delete_leftovers(files: ChunkFiles, *, known_finished: bool) -> None:
    """Deletes what killed and failed runs left, once every run of the store has finished."""
    chunks, work = range(files.chunks.count), files.path / WORK_FOLDER
    if not known_finished and (files.with_fragments() or len(files.begun()) < len(chunks)):
        return
    with suppress(OSError):
        delete_lost_drafts(files.path)
        leftovers = [*(path for _, path in checkpoints_in(work)), *work.glob(FAILURE_FILES)]
        leftovers += [path for path in files.path.glob(f"*/*{UNFINISHED}") if not path.is_dir()]
        if leftovers and (
            known_finished or all(finished(ChunkScan(files).perform(chunk).codes).all() for chunk in chunks)
        ):
            for path in leftovers:
                path.unlink(missing_ok=True)

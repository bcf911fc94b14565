"""Performs a task, which is a range of runs within one chunk, on whichever worker receives it."""

import secrets
import shutil
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ibm.engine.run import compile_kernels
from ibm.mpi.signals import Stopped
from ibm.results.array_layout import Failure, Layout, Numbers, Status, finished, statuses
from ibm.results.chunk_files import WORK_FOLDER, ChunkFiles
from ibm.results.kept_population_files import KeptPopulations
from ibm.results.save_and_load_failures import save_failures
from ibm.runner.checkpoints import Checkpoints
from ibm.runner.kept_populations import PopulationKeeper
from ibm.runner.skip_equivalent_runs import EquivalentRuns
from ibm.runner.store_cleanup import merge_and_tidy
from ibm.study import Study
from ibm.support.safe_writing import Locks, WriteError, writing


@dataclass
class TaskResult:
    runs: range
    codes: bytes | None = None  # the status of each, in a form that is quick to send; None if another job has them
    table: Numbers | None = None  # the results themselves [run, variable, year], if there is no store
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Tasks:
    study: Study
    layout: Layout
    branches: dict[str, range]
    files: ChunkFiles | None
    threads: int
    save_interval: float
    wait: bool = False  # for runs that another job is working on
    token: str = field(default_factory=lambda: secrets.token_hex(12))

    def __reduce__(self) -> tuple[Any, ...]:
        return Tasks, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def folder(self) -> Path:
        """Returns the folder for locks and checkpoints: in the store, or else in each machine's temporary folder."""
        return self.files.path / WORK_FOLDER if self.files else Path(tempfile.gettempdir(), f"ibm-{self.token}")

    @cached_property
    def keeper(self) -> PopulationKeeper | None:
        if self.files and self.study.keep_population:
            return PopulationKeeper(KeptPopulations(self.files.path, self.study))
        return None

    @cached_property
    def checkpoints(self) -> Checkpoints:
        compile_kernels(self.study, self.threads, lambda _: None)
        with writing(self.folder):
            self.folder.mkdir(mode=0o700, exist_ok=True)
        locks = Locks(self.folder / "lock")
        checkpoints = Checkpoints(self.folder, locks, self.branches, self.threads, self.save_interval)
        if self.keeper:
            checkpoints.on_end_of_phase = self.keeper.note_end_of_phase
        return checkpoints

    def close(self) -> None:
        if "checkpoints" in vars(self):
            self.checkpoints.locks.close()
            if self.files is None:
                shutil.rmtree(self.folder, ignore_errors=True)

    def perform(self, task: range, attend: Callable[[], bool]) -> TaskResult:
        outcome, checkpoints, files = TaskResult(task), self.checkpoints, self.files
        checkpoints.attend, checkpoints.last_save = attend, time.monotonic()
        checkpoints.notes, checkpoints.save_results = outcome.notes, None
        with suppress(Stopped):
            if files is None:
                outcome.table = np.full((len(task), *self.layout.shape[2:]), np.nan)
                self._fill(outcome.table, outcome)
                return outcome
            chunk = files.chunks.holding(task.start)
            with closing(files.locks(chunk)) as locks:
                if not (self.wait or locks.take(task)):
                    return outcome
                with checkpoints.holding(locks, task):
                    self._fill(files.read(task, damaged=[]), outcome)
            merge_and_tidy(files, chunk)
        return outcome

    def _fill(self, table: Numbers, outcome: TaskResult) -> None:
        checkpoints, runs, cells = self.checkpoints, outcome.runs, self.layout.cells
        codes = np.where(finished(statuses(table)), statuses(table), Status.MISSING).astype(np.int8)
        if self.keeper:
            self.keeper.kept.mark_lost(runs, codes)
        saved = tried = 0
        triggers = EquivalentRuns(self.study, self.layout)

        def save_results() -> None:
            nonlocal saved
            if self.files and tried > saved:
                save_failures(self.folder, outcome.failures)
                self.files.write(runs[saved:tried], table[saved:tried])
            saved = tried

        checkpoints.save_results = save_results if self.files else None
        try:
            for row in np.flatnonzero(codes == Status.MISSING).tolist():
                replicate, cell = divmod(runs[row], cells)
                checkpoints.own_cells = range(runs.start - replicate * cells, runs.stop - replicate * cells)
                checkpoints.check()
                codes[row] = self._run(cell, replicate, table[row], triggers, outcome)
                tried = row + 1
                if cell == cells - 1:
                    checkpoints.forget_private()
        finally:
            outcome.codes = codes.tobytes()
        save_results()
        checkpoints.forget_private()
        checkpoints.delete_own_checkpoints()

    def _run(self, index: int, replicate: int, into: Numbers, triggers: EquivalentRuns, outcome: TaskResult) -> Status:
        try:
            cell = self.study.drawn_cell(index, replicate)
            if (known := triggers.same_run(index, replicate, cell)) is not None:
                into[:] = known
                return Status(int(statuses(known)))
            run = self.checkpoints.whole_run(cell, replicate)
            status = Status.EXTINCT if run.extinct else Status.DONE
            if self.keeper:
                self.keeper.keep(run, index, cell, replicate, self.checkpoints.run_after)
            self.layout.pack(into, run.results(cell), cell.years, status)
            triggers.remember(index, replicate, cell, into)
        except WriteError:
            raise
        except (Exception, SystemExit) as error:  # a user's rule may call exit()
            status = Status.FAILED
            self.layout.pack(into, {}, self.layout.years, status)
            message = f"{type(error).__name__}: {error}"
            outcome.failures.append(Failure(index, replicate, message, traceback.format_exc()))
        return status

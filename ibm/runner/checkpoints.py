"""Brings a run to the end of a phase in the quickest way: from memory, from a checkpoint, or by simulating.

A checkpoint is named after its destination: a replicate and a beginning (the hash of a cell's first phases). So the
file of a shared beginning is a checkpoint whose phases are all finished. The plan decides which beginnings are shared
without the replicate's draws, but the hash in a file's name includes those draws.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ibm.engine.run import Run
from ibm.mpi.signals import Stopped
from ibm.study import Cell
from ibm.support.errors import UserError
from ibm.support.safe_writing import Locks, open_for_hdf5, persistently, replacing, writing

REMEMBERED_BYTES = 128 * 2**20
FEWEST_REMEMBERED, MOST_REMEMBERED = 2, 16
LOCK_PAUSE = 0.02  # seconds
_PREFIX = "replicate"


def checkpoint_name(replicate: int, beginning: str, ending: str = "") -> str:
    return f"{_PREFIX}{replicate}-{beginning[:32]}{ending}.h5"


def checkpoints_in(folder: Path) -> Iterator[tuple[int, Path]]:
    """Yields each checkpoint in the folder, with its replicate."""
    for path in folder.glob(f"{_PREFIX}*.h5"):
        if (replicate := path.name.removeprefix(_PREFIX).partition("-")[0]).isdecimal():
            yield int(replicate), path


def save_run(run: Run, path: Path) -> None:
    def save() -> None:
        with replacing(path) as temporary, open_for_hdf5(temporary) as file:
            run.save(file)

    persistently(save)


class Checkpoints:
    def __init__(
        self, folder: Path, locks: Locks, branches: Mapping[str, range], threads: int, interval: float
    ) -> None:
        self.folder, self.locks, self.threads, self.interval = folder, locks, threads, interval
        self.attend: Callable[[], bool] = bool  # answers the pool's messages, and says whether to stop
        self.last_save = 0.0
        self.branches = branches  # for each branching point, the span of the cells that pass through it
        self.own_cells = range(0)  # those of the replicate in hand that belong to the task in hand
        self.save_results: Callable[[], None] | None = None  # None if there is no store, and so no resuming
        self.on_end_of_phase: Callable[[Run, Cell, int], None] = lambda run, cell, replicate: None
        self.notes: list[str] = []
        self._remembered: dict[Path, Run] = {}  # least recently used first
        self._only_in_memory: set[Path] = set()
        self._own_checkpoints: set[Path] = set()

    def whole_run(self, cell: Cell, replicate: int) -> Run:
        return self._reach(cell, replicate, len(cell.phases), keep=False)

    def run_after(self, cell: Cell, replicate: int, phases: int) -> Run:
        """Returns the run after this many phases. It is kept for others, so the caller must not change it."""
        return self._reach(cell, replicate, phases, keep=True)

    def forget_private(self) -> None:
        """Drops the beginnings that only the current task needed."""
        for path in self._only_in_memory:
            self._remembered.pop(path, None)
        self._only_in_memory.clear()

    def delete_own_checkpoints(self) -> None:
        while self._own_checkpoints:
            with writing(self.folder):
                self._own_checkpoints.pop().unlink(missing_ok=True)

    @contextmanager
    def holding(self, locks: Locks, lock: str | range) -> Iterator[None]:
        while not locks.take(lock):
            self.check()
            time.sleep(LOCK_PAUSE)
        try:
            yield
        finally:
            locks.release(lock)

    def check(self, living: Mapping[Path, Run] | None = None) -> None:
        """Saves all that a kill would lose, if it is time to. Raises `Stopped` if asked to stop."""
        stopping = self.attend()
        if self.save_results and (stopping or time.monotonic() - self.last_save > self.interval):
            self.save_results()
            beginnings = {path: self._remembered[path] for path in self._only_in_memory - self._own_checkpoints}
            for path, run in {**beginnings, **(living or {})}.items():
                self._save(run, path)
            self.last_save = time.monotonic()
        if stopping:
            raise Stopped

    def _reach(self, cell: Cell, replicate: int, phases: int, *, keep: bool) -> Run:
        """Returns the run after this many phases. It may be kept in memory, so the caller must not change it."""
        if phases == 0:
            return Run.found(cell, replicate)
        beginning = cell.planned.beginning(phases)
        path = self.folder / checkpoint_name(replicate, cell.beginning(phases))
        run = self._remembered.pop(path, None)
        if run is None and self._others_need(beginning):
            with self.holding(self.locks, path.name):
                run = self._load(path)
                if run is None or run.phases_done < phases:
                    run = self._simulate(run, cell, replicate, phases, path)
                    self._save(run, path)
                self._own_checkpoints.discard(path)
        elif run is None:
            run = self._simulate(self._load(path), cell, replicate, phases, path)
            if not keep and beginning not in self.branches:
                return run
            self._only_in_memory.add(path)
        self._remember(path, run)
        return run

    def _others_need(self, beginning: str) -> bool:
        cells = self.branches.get(beginning)
        return cells is not None and not (cells[0] in self.own_cells and cells[-1] in self.own_cells)

    def _simulate(self, run: Run | None, cell: Cell, replicate: int, phases: int, path: Path) -> Run:
        if run is None:
            wanted_by_restarts = {k - 1 for k, phase in enumerate(cell.phases) if phase.restarts}
            shared = {k for k in range(phases) if cell.planned.beginning(k) in self.branches}
            start = max((k for k in wanted_by_restarts | shared if k < phases), default=0)
            run = self.run_after(cell, replicate, start)
            run = run.copy() if any(run is one for one in self._remembered.values()) else run
        while run.phases_done < phases:
            self.check({path: run})
            for _ in run.live(cell, threads=self.threads, earlier=lambda cell, k: self.run_after(cell, replicate, k)):
                self.check({path: run})
            self.on_end_of_phase(run, cell, replicate)
        return run

    def _remember(self, path: Path, run: Run) -> None:
        self._remembered[path] = run
        room = min(MOST_REMEMBERED, max(FEWEST_REMEMBERED, REMEMBERED_BYTES // max(1, run.nbytes)))
        # A large gene pool is read back from disk far sooner than it is simulated, and would double the peak.
        is_too_large = run.population.genes is not None and run.nbytes > REMEMBERED_BYTES
        for oldest in [path] if is_too_large else list(self._remembered)[:-room]:
            evicted = self._remembered.pop(oldest)
            if oldest in self._only_in_memory:
                self._only_in_memory.remove(oldest)
                self._save(evicted, oldest)

    def _save(self, run: Run, path: Path) -> None:
        save_run(run, path)
        self._own_checkpoints.add(path)

    def _load(self, path: Path) -> Run | None:
        if not path.exists():
            return None
        self._own_checkpoints.add(path)
        try:
            return Run.load(path)
        except UserError:
            if not path.exists():  # another job has finished with it
                return None
            self.notes.append(f"The checkpoint {path} is damaged, so its years are simulated again.")
            with writing(path):
                path.unlink(missing_ok=True)
            return None

"""Does the leader's part of a job: finds the runs that a study lacks, has the pool simulate them, and tidies up."""

import math
import os
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ibm.engine.run import compile_kernels
from ibm.mpi import Pool, signals
from ibm.mpi.launcher_environment import Share
from ibm.results.array_layout import Codes, Failure, finished
from ibm.results.chunk_files import ChunkFiles
from ibm.results.chunk_grouping import Chunks
from ibm.results.kept_population_files import KeptPopulations
from ibm.results.provenance import provenance
from ibm.results.run_counts import describe_failures, tally
from ibm.runner.partition_runs import runs_of, stretches_of, tasks_for
from ibm.runner.plan import Plan
from ibm.runner.progress import Progress
from ibm.runner.store_cleanup import ChunkScan, ScannedChunk, delete_leftovers
from ibm.runner.tasks import TaskResult, Tasks
from ibm.runner.worker_counts import choose_workers
from ibm.study import Study
from ibm.support import allotted_resources
from ibm.support.errors import UserError
from ibm.support.number_formats import count, duration, size

if TYPE_CHECKING:
    import xarray as xr

SAVE_SECONDS = 60.0
FAILED, STOPPED = 1, 75  # exit statuses; 75 is EX_TEMPFAIL, which means "run me again"
BEST_COMPRESSION = 10


@dataclass
class JobSummary:
    """Says what became of the runs in this job's share."""

    counts: dict[str, int] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # failed runs and dead workers
    signal: int = 0  # that stopped it
    simulated_runs: int = 0
    seconds: float = 0.0
    result_bytes: int = 0  # of the whole study
    results: "xr.Dataset | None" = None

    @property
    def exit_status(self) -> int:
        if self.signal:
            return STOPPED
        return FAILED if self.counts["failed"] or self.counts["missing"] else 0


def origin(plan: Plan) -> dict[str, Any]:
    study = plan.study
    return provenance(study.title or study.name, study.document, study.seed, plan.results_version)


def save_interval() -> float:
    text = os.environ.get("IBM_SAVE_SECONDS") or str(SAVE_SECONDS)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise UserError(f"IBM_SAVE_SECONDS must be a number of seconds, not '{text}'.")


@dataclass
class Scheduler:
    pool: Pool
    plan: Plan
    workers: int | None
    threads: int | None
    progress: Progress
    summary: JobSummary = field(default_factory=JobSummary)
    on_accepting: Callable[[Study], None] = lambda study: None  # once nothing stands in the way of simulating it
    save_interval: float = field(default_factory=save_interval)

    def into_memory(self) -> None:
        from ibm.results.xarray_dataset import DatasetBuilder

        plan = self.plan
        self._check_study()
        if plan.study.keep_population:
            raise UserError(f"{plan.study.name}: `keep_population` needs a store for the populations. Give `store`.")
        self._check_room_for_results(beside=plan.worker_bytes)
        assembly, cells = DatasetBuilder(plan.layout), plan.layout.cells

        def gather(outcome: TaskResult) -> None:
            """Adds a task's results. Without a store, a task is part of one replicate, or several whole replicates."""
            if outcome.table is not None:
                replicate, cell = divmod(outcome.runs.start, cells)
                table = outcome.table
                block = table.reshape(-1, min(cells, len(table)), *table.shape[1:]).swapaxes(0, 1)
                assembly.add((slice(cell, cell + len(block)), slice(replicate, replicate + block.shape[1])), block)

        self._simulate([range(plan.layout.runs)], np.zeros(plan.layout.runs, np.int8), None, gather)
        self.summary.results = assembly.dataset(origin(plan))

    def into_store(self, path: Path, share: Share, *, read_back: bool) -> None:
        from ibm.results.store_creation import codes_if_finished, open_for_writing, within_store

        plan = self.plan = replace(self.plan, layout=within_store(path, self.plan.layout))
        self.summary.result_bytes = plan.result_bytes
        if read_back:
            self._check_room_for_results()
        with ExitStack() as stack:
            try:
                self._check_study()
                self._check_disk(path)
                store = stack.enter_context(open_for_writing(path, plan.layout, self._proposed_chunks, origin(plan)))
            except UserError:
                # What stands in the way of simulating does not matter where nothing is left to simulate.
                with signals.abrupt():
                    if (codes := codes_if_finished(path, origin(plan))) is None:
                        raise
                self.summary.counts = tally(codes)
            else:
                self._fill(replace(store.files, path=store.path.absolute()), share)
        if read_back:
            with signals.abrupt():
                from ibm.results.xarray_dataset import open_store

                self.summary.results = open_store(path)

    @property
    def _proposed_chunks(self) -> Chunks:
        layout = self.plan.layout
        return Chunks.choose(layout.cells, layout.replicates, layout.bytes_per_run)

    def _fill(self, files: ChunkFiles, share: Share) -> None:
        ours = runs_of(share, files.chunks.cells, files.chunks.replicates)
        self._simulate(ours, self._scan_store(files, ours), files, lambda outcome: None)
        counts = self.summary.counts
        if not (counts["missing"] or counts["failed"]):
            delete_leftovers(files, known_finished=share.parts == 1)

    def _scan_store(self, files: ChunkFiles, ours: list[range]) -> Codes:
        """Returns the status of each finished run, by its number, in the chunks that hold this job's runs."""
        codes = np.zeros(self.plan.layout.runs, np.int8)
        lost: list[Path] = []

        def collect(chunk: ScannedChunk) -> None:
            codes[chunk.runs.start : chunk.runs.stop] = chunk.codes * finished(chunk.codes)
            for file in chunk.damaged:
                self.progress.note(f"{file} is damaged, so its runs are simulated again.")
            lost.extend(chunk.lost)

        touched = {files.chunks.holding(part.start) for runs in ours for part in files.chunks.split(runs)}
        study = self.plan.study
        scan = ChunkScan(files, KeptPopulations(files.path, study), ours) if study.keep_population else ChunkScan(files)
        self.pool.distribute(scan, sorted(touched.intersection(files.begun())), collect, self.pool.size or 1)
        if signals.request.signal:
            raise signals.Stopped
        if lost:
            which = f"{count(len(lost), 'kept population')}, such as {min(lost)}" if lost[1:] else lost[0]
            self.progress.note(f"Simulating again what is damaged or deleted: {which}.")
        return codes

    def _check_study(self) -> None:
        self.plan.check()
        self.plan.check_memory(allotted_resources.memory())

    def _check_room_for_results(self, beside: float = 0) -> None:
        if self.plan.result_bytes + beside > allotted_resources.memory():
            raise UserError(
                f"{self.plan.study.name}: the results need {size(self.plan.result_bytes)} of memory, and there are "
                f"{size(allotted_resources.memory())}. Lower `replicates`, or run it into a store with `ibm run`."
            )

    def _check_disk(self, path: Path) -> None:
        with suppress(OSError):  # creating the store will say what is wrong
            capacity = shutil.disk_usage(next(place for place in (path, *path.parents) if place.exists())).total
            if self.plan.disk_bytes > BEST_COMPRESSION * capacity > 0:
                raise UserError(
                    f"{path}: {count(self.plan.layout.runs, 'run')} need about {size(self.plan.disk_bytes)}, and the "
                    f"whole disk holds {size(capacity)}. Lower `replicates`, shrink the sweep, or choose another disk."
                )

    def _simulate(
        self, ours: list[range], codes: Codes, files: ChunkFiles | None, then: Callable[[TaskResult], None]
    ) -> None:
        """Simulates the runs in `ours` that are not finished, and keeps `codes` up to date."""
        plan = self.plan
        self.on_accepting(plan.study)
        is_ours = np.zeros(len(codes), bool)
        for runs in ours:
            is_ours[runs.start : runs.stop] = True
        failures: list[Failure] = []
        busy: list[range] = []

        def collect(outcome: TaskResult) -> None:
            if outcome.codes is None:
                busy.append(outcome.runs)
                return
            codes[outcome.runs.start : outcome.runs.stop] = np.frombuffer(outcome.codes, np.int8)
            failures.extend(outcome.failures)
            self.summary.simulated_runs += (new := len(outcome.codes) - outcome.codes.count(0))
            for note in outcome.notes:
                self.progress.note(note)
            self.progress.advance(new)
            then(outcome)

        if pending := stretches_of(is_ours & (codes == 0)):
            left, total = sum(map(len, pending)), sum(map(len, ours))
            work, workers = self._prepare(files, left)
            chunks = files.chunks if files else self._proposed_chunks
            tasks = tasks_for(pending, chunks, workers, plan.seconds / plan.layout.runs)
            start = time.perf_counter()
            with closing(work), closing(self.progress):
                self.progress.start(total - left, total)
                deaths = self.pool.distribute(work, tasks, collect, workers)
                if busy and not signals.request.signal:
                    work.wait = True
                    deaths += self.pool.distribute(work, list(busy), collect, workers)
            self.summary.seconds = time.perf_counter() - start
            self.summary.problems += [f"{death} (out of memory?), and its runs are missing." for death in deaths]
        self.summary.problems += describe_failures(plan.layout, sorted(failures))
        self.summary.counts = tally(codes[is_ours])

    def _prepare(self, files: ChunkFiles | None, runs: int) -> tuple[Tasks, int]:
        plan, note = self.plan, self.progress.note
        workers, threads = choose_workers(self.pool, plan, runs, self.workers, self.threads, note)
        with signals.abrupt():
            compile_kernels(plan.study, threads, note)
        seconds = plan.seconds * runs / plan.layout.runs / workers
        on = count(workers, "rank" if self.pool.size else "worker")
        note(
            f"{plan.study.name}: {count(runs, 'run')} to do, on {on}"
            + (f" with {threads} threads" if threads > 1 else "")
            + (f"; roughly {duration(seconds)}" if seconds > 5 else "")
        )
        layout = replace(plan.layout, phase_spans=[])  # long, and of no use to a worker
        return Tasks(plan.study, layout, plan.branches, files, threads, self.save_interval), workers

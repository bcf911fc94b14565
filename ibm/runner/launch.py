"""Starts a study. The same call serves one process, local workers, MPI ranks and the elements of a job array."""

import json
import os
import signal
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ibm import mpi
from ibm.mpi import signals
from ibm.mpi.launcher_environment import Share
from ibm.runner.plan import Source, make_plan
from ibm.runner.progress import Progress
from ibm.runner.scheduler import JobSummary, Scheduler
from ibm.runner.worker_counts import check_workers
from ibm.study import Study
from ibm.support.safe_writing import expand_home

_one_at_a_time = threading.Lock()  # a process has one pool, and its file locks do not tell threads apart


def execute(
    source: Source,
    store: str | os.PathLike[str] | None,
    *,
    overrides: Mapping[str, Any] | None,
    workers: int | None,
    threads: int | None,
    progress: Progress,
    share: Share,
    read_back: bool = False,
    on_accepting: Callable[[Study], None] = lambda study: None,
) -> JobSummary:
    """Runs a study. The leader alone checks and plans it, and every rank gets the leader's summary or error."""

    def lead() -> JobSummary:
        summary = JobSummary()
        with suppress(signals.Stopped):
            with signals.abrupt():
                check_workers(pool, workers, threads)
                plan = make_plan(source, overrides)
            scheduler = Scheduler(pool, plan, workers, threads, progress, summary, on_accepting)
            if store is None:
                scheduler.into_memory()
            else:
                scheduler.into_store(expand_home(store), share, read_back=read_back)
        summary.signal = signals.request.signal
        return summary

    with _one_at_a_time:
        pool = mpi.join()
        purpose = [source.document if isinstance(source, Study) else source, overrides] if pool.size else None
        with signals.deferred():
            return pool.lead(lead, json.dumps(purpose, default=str))


def raise_if_stopped(summary: JobSummary) -> None:
    if summary.signal:
        raise KeyboardInterrupt if summary.signal == signal.SIGINT else SystemExit(summary.exit_status)

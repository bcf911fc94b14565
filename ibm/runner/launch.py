"""The entry points: the same call serves one process, local workers, MPI ranks and array elements."""

import json
import os
import signal
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import mpi
from ibm.errors import UserError
from ibm.paths import expand_home
from ibm.runner.campaign import Campaign, Summary
from ibm.runner.crew import check_wishes
from ibm.runner.plan import Source, make_plan
from ibm.runner.progress import Progress
from ibm.study import Study
from mpi import signals
from mpi.allotment import Share

if TYPE_CHECKING:
    import xarray as xr

_one_at_a_time = threading.Lock()  # a process has one team, and its file locks do not tell threads apart


def join_team() -> mpi.Team:
    try:
        return mpi.join()
    except mpi.LaunchError as error:
        raise UserError(str(error)) from None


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
) -> Summary:
    def lead() -> Summary:
        summary = Summary()
        with suppress(signals.Stopped):
            with signals.abrupt():
                check_wishes(team, workers, threads)
                plan = make_plan(source, overrides)
            campaign = Campaign(team, plan, workers, threads, progress, summary)
            if store is None:
                campaign.into_memory()
            else:
                campaign.into_store(expand_home(store), share, read_back=read_back)
        summary.signal = signals.request.signal
        return summary

    try:
        with _one_at_a_time:
            team = join_team()
            purpose = [source.document if isinstance(source, Study) else source, overrides] if team.size else None
            with signals.deferred():
                if team.size:  # side by side, rather than the leader first and then the others
                    import_module("ibm.runner.tasks")
                    import_module("ibm.results.store")
                return team.lead(lead, json.dumps(purpose, default=str))
    except mpi.LaunchError as error:
        raise UserError(str(error)) from None


def raise_if_stopped(summary: Summary) -> None:
    if summary.signal:
        raise KeyboardInterrupt if summary.signal == signal.SIGINT else SystemExit(summary.exit_status)


def run(
    study: Source,
    store: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    threads: int | None = None,
) -> "xr.Dataset":
    """Runs a study and returns its results.

    `study` is a file, the name of a bundled study, or a file's content as a mapping; `overrides` maps dotted keys to
    values, like `--set`. With a `store`, results are kept there, and only what it lacks is simulated. `workers` and
    `threads` (for each run) default to the allotted cores, and never change the results.

    A run that raises is marked "failed" in `status`, with a warning. Under MPI every rank must make the same call, and
    every rank gets the results.
    """
    summary = execute(
        study,
        store,
        overrides=overrides,
        workers=workers,
        threads=threads,
        progress=Progress(),
        share=Share(),
        read_back=True,
    )
    raise_if_stopped(summary)
    if summary.problems:
        warnings.warn("\n".join(summary.problems), RuntimeWarning, stacklevel=2)
    assert summary.results is not None
    return summary.results

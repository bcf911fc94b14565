"""Runs an atlas: finds the stocks that lack their advice, deals them to workers or ranks, and sums all stocks up."""

import json
import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ibm import mpi
from ibm.atlas.advise_stock import advise
from ibm.atlas.atlas_folder import check_folder, open_folder
from ibm.atlas.check_overrides import check_overrides
from ibm.atlas.stock_folder import LOG, StockFolder
from ibm.atlas.stock_list import read_stocks
from ibm.atlas.summary_files import table_of, write_summary
from ibm.cautions.caution import Caution
from ibm.cautions.on_atlas import cautions_of_stocks
from ibm.mpi import signals
from ibm.mpi.isolated_calls import Call, Ending, IsolatedCalls
from ibm.mpi.launcher_environment import Share
from ibm.report.atlas_figure import atlas_figure
from ibm.report.atlas_page import cautions_by_stock
from ibm.report.atlas_rows import AtlasRow
from ibm.runner.launch import raise_if_stopped
from ibm.runner.progress import for_python
from ibm.runner.scheduler import JobSummary
from ibm.runner.worker_counts import check_workers
from ibm.support import allotted_resources
from ibm.support.control_characters import visible
from ibm.support.errors import UserError
from ibm.support.number_formats import count, duration
from ibm.support.safe_writing import expand_home

STOCK_BYTES = 1e9  # for a worker, and for the process in which it fits, simulates and reports a stock
File = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Atlas:
    """Holds what an atlas found.

    Attributes:
        table: The table of atlas.csv, with a row for each stock. Its `status` is "done", "failed" or "unfinished",
            and `problem` has the cause of a failure.
        figure: The figure of what evolution does to each stock's MSY and F_MSY.
        cautions: The cautions that every stock has, and then each other caution after the names of its stocks.
    """

    table: pd.DataFrame
    figure: Figure
    cautions: list[Caution]


@dataclass
class AtlasSummary:
    """Says what became of the stocks. Both lists are empty if a signal stopped the job."""

    rows: list[AtlasRow] = field(default_factory=list)
    lacking: list[AtlasRow] = field(default_factory=list)  # the stocks of this job's share that have no advice
    signal: int = 0
    is_written: bool = True  # whether this job wrote the table, the page and the figure


def atlas(
    stocks: File | Iterable[File],
    folder: File,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    force: bool = False,
) -> Atlas:
    r"""Takes each stock from its tables to its advice, and compares what evolution does to MSY and F_MSY.

    This function writes the same files as `ibm atlas`, and the same call resumes. A stock that fails gives a
    `RuntimeWarning`, and the other stocks go on. A call that conflicts with finished stocks, and changes no other
    stock, raises a `UserError` and leaves the atlas as it was. Signals and MPI ranks are treated as in `ibm.run`.

    Args:
        stocks: The paths of the stock files, each with [files].
        folder: The folder to write.
        overrides: A mapping from dotted keys to values, like the option `--set`. It changes every stock's future.
        workers: The number of processes, by default one for each allotted core. It never changes the results.
        force: Whether to replace runs that were made with other overrides, before an edit, or by another release.

    Returns:
        The table, the figure and the cautions.

    Example:
        >>> from pathlib import Path
        >>> rows = {
        ...     "natage": "1000,600,330,160,70",
        ...     "fatage": "0.1,0.2,0.3,0.4,0.4",
        ...     "wstock": "0.1,0.4,0.9,1.5,2.1",
        ...     "maturity": "0,0.2,0.6,0.9,1",
        ... }
        >>> for name, row in rows.items():  # made-up tables, the same in each of ten years
        ...     lines = ["year,1,2,3,4,5", *(f"{year},{row}" for year in range(2001, 2011))]
        ...     _ = Path(f"{name}.csv").write_text("\n".join(lines))
        >>> keys = [
        ...     'name = "A made-up dab"',
        ...     'length_weight = { coefficient = 0.01, exponent = 3, unit = "g" }',
        ...     'files = { folder = ".", natural_mortality = 0.4, weight_unit = "kg", number_unit = "thousands" }',
        ... ]
        >>> _ = Path("dab.toml").write_text("\n".join(keys))
        >>> found = ibm.atlas.atlas(["dab.toml"], "atlas", overrides={"replicates": 2}, workers=1)
        >>> found.table[["stock", "status", "replicates"]].values.tolist()
        [['A made-up dab', 'done', 2]]
    """
    files = [stocks] if isinstance(stocks, str | os.PathLike) else list(stocks)
    summary = run_atlas(files, expand_home(folder), dict(overrides or {}), workers, force, Share(), for_python().note)
    raise_if_stopped(JobSummary(signal=summary.signal))
    if summary.lacking:
        warnings.warn(visible("\n".join(row.describe() for row in summary.lacking)), RuntimeWarning, stacklevel=2)
    rows = summary.rows
    return Atlas(table_of(rows), atlas_figure(rows), cautions_of_stocks(cautions_by_stock(rows)))


def run_atlas(
    files: list[File],
    folder: Path,
    overrides: dict[str, Any],
    workers: int | None,
    force: bool,
    share: Share,
    note: Callable[[str], None],
    on_accepting: Callable[[], None] = lambda: None,
) -> AtlasSummary:
    """Does this job's share of the stocks. The leader alone plans and writes, and every rank gets its summary."""

    def lead() -> AtlasSummary:
        with suppress(signals.Stopped):
            with signals.abrupt():
                check_workers(pool, workers, None)
                check_overrides(overrides)
                check_folder(folder)
                places = [StockFolder(folder, stock, overrides) for stock in read_stocks(files)]
            open_folder(folder)
            on_accepting()
            ours = slice(share.number, None, share.parts)
            before = [place.saved_findings() for place in places[ours]]
            problems = _advise_all(pool, places[ours], workers, force, note)

            def row_of(place: StockFolder) -> AtlasRow:
                row = place.row()
                return row if row.findings else replace(row, problem=problems.get(place.stock.key, row.problem))

            if not signals.request.signal:
                is_unchanged = before == [place.saved_findings() for place in places[ours]]
                is_kept = is_unchanged and any(map(_has_other_findings, places))
                if is_kept and problems:
                    causes = [
                        f"{one.stock.name}: {row.problem}" for one in places[ours] if (row := row_of(one)).problem
                    ]
                    raise UserError("\n".join([f"The atlas in {folder} is left as it was.", *causes]))
                if is_kept:  # this element of an array had no work, and the others may yet be refused
                    rows = list(map(row_of, places))
                else:
                    rows = write_summary(folder, lambda: list(map(row_of, places)), note)
                return AtlasSummary(rows, [row for row in rows[ours] if not row.findings], is_written=not is_kept)
        return AtlasSummary(signal=signals.request.signal)

    pool = mpi.join()
    with signals.deferred():
        return pool.lead(lead, json.dumps([files, folder, overrides], default=str))


def _has_other_findings(place: StockFolder) -> bool:
    """Tells whether a readable stock was finished by another command, and has not been touched since."""
    return bool(place.saved_findings()) and not (place.stock.problem or place.row().findings)


def _advise_all(
    pool: mpi.Pool, places: list[StockFolder], workers: int | None, force: bool, note: Callable[[str], None]
) -> dict[str, str]:
    """Works on each readable stock that has no advice. Returns the cause of each failure, by the stock's key."""
    for place in (place for place in places if place.stock.problem):
        note(place.row().describe())
    pending = {place.stock.key: place for place in places if not (place.stock.problem or place.row().findings)}
    if not pending:
        return {}
    available = pool.size or workers or max(1, min(pool.cores(), int(allotted_resources.memory() // STOCK_BYTES)))
    side_by_side = min(available, len(pending))
    workers_each = 1 if pool.size else available // side_by_side
    on = count(side_by_side * workers_each, "rank" if pool.size else "worker")
    note(f"{count(len(pending), 'stock')} to do, on {on}")
    problems: dict[str, str] = {}
    ended: list[str] = []

    def collect(ending: Ending) -> None:
        if ending.was_stopped:
            return
        place = pending[ending.key]
        ended.append(ending.key)
        if ending.problem:
            problems[ending.key] = ending.problem
            with suppress(UserError):  # that the folder cannot be written may be the problem
                place.save_problem(ending.problem)
        outcome = f"failed: {ending.problem}" if ending.problem else f"took {duration(ending.seconds)}."
        note(f"{len(ended)} of {len(pending)}: {place.stock.name} {outcome}")

    calls = [
        Call(key, pickle.dumps(partial(advise, place, workers_each, force)), place.path / LOG)
        for key, place in pending.items()
    ]
    for death in pool.distribute(IsolatedCalls(), calls, collect, side_by_side):
        note(f"{death}, so its stock is unfinished.")
    return problems

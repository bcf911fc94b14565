"""Takes the measurements of ranks.py, each in a process of its own: `rank_probes.py '["NAME", ARGUMENT, ...]'`."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import mean, median
from typing import Any

EMPTY_TASKS, BRIEFINGS = 20_000, 1000


def _seconds(action: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - start


def idle(ranks: int, *words: str) -> None:
    """Runs `ibm run` with almost no runs to simulate."""
    from ibm.cli import main
    from ibm.runner import partition_runs

    tasks_for = partition_runs.tasks_for

    def first_two(pending: Any, chunks: Any, workers: int, run_seconds: float) -> list[range]:
        return [task[:1] for task in tasks_for(pending, chunks, ranks, run_seconds)[:2]]

    partition_runs.tasks_for = first_two
    sys.argv[1:] = "run", *words
    try:
        main()
    except SystemExit as leaving:
        assert leaving.code == 1  # runs are missing


class _EmptyTasks:
    """The leader's one task lasts until the other rank has answered the rest."""

    def __init__(self, summary: Any = None) -> None:
        self.summary = summary

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _EmptyTasks, ()

    def perform(self, task: range, attend: Callable[[], bool]) -> Any:
        from ibm.runner.tasks import TaskResult

        while self.summary and self.summary.simulated_runs < EMPTY_TASKS:
            attend()
        return TaskResult(task, bytes([1]))

    def close(self) -> None:
        pass


def messages(study: str) -> dict[str, float] | None:
    """Times the scheduler's dealing and bookkeeping, on both ranks, with tasks that take no time."""
    import pickle

    import numpy as np

    from ibm import mpi
    from ibm.mpi.task_dispatch import MessageKind
    from ibm.runner import scheduler
    from ibm.runner.plan import make_plan
    from ibm.runner.progress import for_command_line

    def lead() -> dict[str, float]:
        plan, progress = make_plan(study, {"replicates": EMPTY_TASKS // 2 + 1}), for_command_line()
        progress.note = lambda text: None  # type: ignore[method-assign]
        leader = scheduler.Scheduler(pool, plan, None, None, progress)
        pickled_work = MessageKind.WORK, (str(Path.cwd()), pickle.dumps(leader._prepare(None, 2)[0]))
        briefing = mean(_seconds(pool.send, 1, pickled_work) for _ in range(BRIEFINGS))
        leader._prepare = lambda *_: (_EmptyTasks(leader.summary), 2)  # type: ignore[method-assign]
        scheduler.tasks_for = lambda *_: [range(run, run + 1) for run in range(EMPTY_TASKS + 1)]
        leader._simulate([range(EMPTY_TASKS + 1)], np.zeros(EMPTY_TASKS + 1, np.int8), None, lambda _: None)
        return {"briefing": briefing, "dealing": leader.summary.seconds / EMPTY_TASKS}

    pool = mpi.join()
    figures = pool.lead(lead)
    return figures if pool.leads else None


def runs(study: str, overrides: dict[str, Any], store: str) -> dict[str, Any]:
    """Times each cell, the beginnings that cells share, and writing."""
    import numpy as np

    from ibm.engine.run import Run
    from ibm.results.chunk_grouping import Chunks, within
    from ibm.results.store_creation import open_for_writing
    from ibm.runner.checkpoints import save_run
    from ibm.runner.plan import make_plan
    from ibm.runner.scheduler import origin
    from ibm.runner.skip_equivalent_runs import EquivalentRuns
    from ibm.runner.tasks import TaskResult, Tasks

    plan = make_plan(study, overrides)
    layout, folder = plan.layout, Path(store, "ibm-work")
    chunks = Chunks(layout.cells, layout.replicates, (layout.cells, layout.replicates))
    with open_for_writing(Path(store), layout, chunks, origin(plan)) as opened:
        files = opened.files
    branches = plan.branches
    work = Tasks(plan.study, layout, branches, files, 1, 60)
    checkpoints, triggers = work.checkpoints, EquivalentRuns(plan.study, layout)
    checkpoints.own_cells = range(layout.cells)
    table = np.empty((layout.runs, *layout.shape[2:]))
    seen: dict[str, list[Any]] = {
        name: [] for name in ("beginning", "saving", "loading", "beginnings", "simulated", "as_copied")
    }
    begun = set()
    for number in range(layout.runs):
        replicate, index = divmod(number, layout.cells)
        cell = plan.study._cell(index)  # not remembered, so that the run pays for it
        shared = max(phases for phases in range(len(cell.phases)) if phases == 0 or cell.beginning(phases) in branches)
        seen["beginnings"].append(beginning := cell.beginning(shared))
        if (replicate, beginning) not in begun:
            begun.add((replicate, beginning))
            seen["beginning"].append(_seconds(checkpoints._reach, cell, replicate, shared, keep=True))
            run = checkpoints._reach(cell, replicate, shared, keep=True)
            seen["saving"] += [_seconds(save_run, run, folder / "timed.h5") for _ in range(3)]
            seen["loading"] += [_seconds(Run.load, folder / "timed.h5") for _ in range(3)]
        is_copied = triggers.same_run(index, replicate, cell) is not None
        seen["as_copied"].append(_seconds(work._run, index, replicate, table[number], triggers, TaskResult(range(0))))
        seen["simulated"].append(seen["simulated" if is_copied else "as_copied"][-1])

    def write(part: range) -> None:
        """Does all that a task does apart from its runs."""
        with closing(files.locks(0)) as locks:
            locks.take(part)
            files.read(part)
            files.write(part, table[within(part, whole)])
        files.merge(0)

    whole = range(layout.runs)
    singles = min(100, layout.runs // 2)  # about as many fragments as a chunk ever has
    task = median(_seconds(write, whole[run : run + 1]) for run in range(singles))
    rest = whole[singles:]
    fragment = _seconds(files.write, rest, table[singles:]) + _seconds(files.read, rest)
    merge = _seconds(files.merge, 0)
    assert files.looks_finished(0)
    return {
        **{name: median(seen[name]) for name in ("saving", "loading")},
        **{name: np.reshape(seen[name], (-1, layout.cells)).mean(0).tolist() for name in ("simulated", "as_copied")},
        "beginning": mean(seen["beginning"]),
        "beginnings": seen["beginnings"][: layout.cells],
        "task": task,
        "fragment_run": fragment / len(rest),
        "merge_run": merge / layout.runs,
    }


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    if figures := {"idle": idle, "messages": messages, "runs": runs}[name](*arguments):
        print(json.dumps(figures))

"""Divides runs among the elements of an array, and an element's runs into tasks. Both are ranges of run numbers."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ibm.mpi.launcher_environment import Share
from ibm.results.chunk_grouping import Chunks

MOST_ROUNDS = 8
SHORTEST_TASK, LONGEST_TASK = 0.15, 10.0  # seconds: enough to dwarf the writing, and little enough to show progress
TASKS_AHEAD = 3  # that each worker could still get, if all had the size of the next


def runs_of(share: Share, cells: int, replicates: int) -> list[range]:
    """Returns an array element's runs: equal stretches, dealt in rounds to spread costly cells and new replicates.

    A stretch is as long as a replicate if it can be, since a replicate's cells share their beginnings.
    """
    runs, parts = cells * replicates, share.parts
    rounds = 1 if parts == 1 else min(MOST_ROUNDS, replicates // parts or runs // parts or 1)
    quotas = np.diff(np.arange(parts + 1) * runs // parts)
    lengths = np.diff(np.outer(np.arange(rounds + 1), quotas) // rounds, axis=0).ravel()  # by round, then element
    stops = lengths.cumsum()
    return [range(stops[k] - lengths[k], stops[k]) for k in range(share.number, len(lengths), parts) if lengths[k]]


def stretches_of(marked: NDArray[np.bool_]) -> list[range]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def tasks_for(pending: Iterable[range], chunks: Chunks, workers: int, run_seconds: float) -> list[range]:
    """Cuts the runs into tasks, each within a chunk. Tasks shrink towards the end, so that workers finish together.

    The tasks of one replicate lie one round of workers apart. Few tasks then wait for a shared beginning, and few
    beginnings are on disk at once.
    """
    cells = chunks.cells
    parts = [part for runs in pending for part in chunks.split(runs)]
    waiting = deque(sorted(parts, key=lambda runs: (runs.start // cells // workers, runs.start % cells)))
    left = sum(map(len, parts))
    fewest = min(math.ceil(SHORTEST_TASK / run_seconds), math.ceil(left / workers))
    most = max(cells, math.ceil(LONGEST_TASK / run_seconds))
    tasks: list[range] = []
    put_off: deque[tuple[int, range]] = deque()  # the rest of a replicate, and its place among the tasks
    while left:
        runs = put_off.popleft()[1] if put_off and (put_off[0][0] <= len(tasks) or not waiting) else waiting.popleft()
        size = most if workers == 1 else max(fewest, min(most, left // (TASKS_AHEAD * workers)))
        stop = runs.stop
        if len(runs) > size:
            stop = runs.start + size
            stop -= stop % cells if stop - stop % cells > runs.start else 0
            end_of_replicate = min(runs.stop, stop + -stop % cells)
            if stop < end_of_replicate:
                put_off.append((len(tasks) + workers, range(stop, end_of_replicate)))
            if end_of_replicate < runs.stop:
                waiting.appendleft(range(end_of_replicate, runs.stop))
        tasks.append(range(runs.start, stop))
        left -= stop - runs.start
    return tasks

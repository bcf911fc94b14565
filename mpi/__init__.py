"""Hands tasks to local processes, MPI ranks or SLURM array elements. The package is internal, and knows no biology."""

import functools

from ibm.mpi.launcher_environment import launched_ranks
from ibm.mpi.local_process_pool import Processes
from ibm.mpi.task_dispatch import Pool

__all__ = ["Pool", "join"]


@functools.cache
def join() -> Pool:
    """Returns the pool that this process works in for all its life: its fellow ranks, or else local helpers."""
    expected = launched_ranks()
    if expected == 1:
        return Processes()
    from ibm.mpi.rank_pool import Ranks

    return Ranks(expected)

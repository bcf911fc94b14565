"""Hands tasks to local processes, MPI ranks or SLURM array elements. The package is internal, and knows no biology."""

import functools

from ibm.mpi.launcher import launched_ranks
from ibm.mpi.pool import Pool
from ibm.mpi.processes import Processes

__all__ = ["Pool", "join"]


@functools.cache
def join() -> Pool:
    """Returns the pool that this process works in for all its life: its fellow ranks, or else local helpers."""
    expected = launched_ranks()
    if expected == 1:
        return Processes()
    from ibm.mpi.ranks import Ranks

    return Ranks(expected)

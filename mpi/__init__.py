"""Hands numbered tasks to local processes, MPI ranks or SLURM array elements. Internal; knows no biology."""

import functools

from mpi.allotment import launched_ranks
from mpi.processes import Processes
from mpi.team import LaunchError, Team

__all__ = ["LaunchError", "Team", "join"]


@functools.cache
def join() -> Team:
    """The team of this process, kept for its lifetime: its fellow ranks if it has any, or else local helpers."""
    expected = launched_ranks()
    if expected == 1:
        return Processes()
    from mpi.ranks import Ranks

    return Ranks(expected)

"""Reads this process's place among others from the environment variables of mpiexec or SLURM."""

import os
from typing import NamedTuple

from ibm.support.allotted_resources import first_number


class Share(NamedTuple):
    """Stands for part `number` (from 0) of `parts` equal parts of a study."""

    number: int = 0
    parts: int = 1


def launched_ranks() -> int:
    """Returns how many copies of this program the launcher started, or 0 if it started some and does not say."""
    # mpiexec's own word comes first: inside a SLURM job it uses srun to start one proxy on each node.
    if stated := first_number("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE"):
        return stated
    pmi_is_sruns = "SLURM_STEP_ID" in os.environ and "PMI_JOBID" in os.environ and "MPI_LOCALNRANKS" not in os.environ
    if not pmi_is_sruns and (stated := first_number("PMI_SIZE")):
        return stated
    if stated := first_number("SLURM_STEP_NUM_TASKS"):
        return 1 if _in_batch_script() or _in_interactive_shell() else stated
    return 0 if "PMIX_RANK" in os.environ else 1


def without_launcher() -> dict[str, str]:
    """Returns the environment for a process that a rank starts, in which `launched_ranks` gives 1."""
    sizes = {"OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "PMIX_RANK"}
    return {name: value for name, value in os.environ.items() if name not in sizes}


def _in_batch_script() -> bool:
    """Tells whether this is a batch script, which inherits the variables of the step that submitted it.

    SLURM removes only SLURM_UMASK, which srun sets.
    """
    return "SLURM_UMASK" not in os.environ and first_number("SLURM_PROCID") == 0


def _in_interactive_shell() -> bool:
    """Tells whether this command was typed under `srun -n 2 --pty bash`, where only one task runs it.

    Only that task leads a session, and only an interactive shell gives its commands process groups of their own.
    """
    task = first_number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or not task:
        return False
    try:
        return os.getsid(task) == task != os.getpgrp()
    except OSError:  # a container hides the task
        return False


def array_share() -> Share:
    """Returns this element's part of a SLURM array.

    That is the whole study outside an array, and in an array like 1,2,7, whose gaps SLURM does not show.
    """
    element, first, last, step, count = (
        first_number(f"SLURM_ARRAY_TASK_{name}") for name in ("ID", "MIN", "MAX", "STEP", "COUNT")
    )
    if element is None or not count:
        return Share()
    first, step = first or 0, step or 1
    elements = range(first, first + count * step, step)
    if element not in elements or last not in (None, elements[-1]):
        return Share()
    return Share(elements.index(element), count)

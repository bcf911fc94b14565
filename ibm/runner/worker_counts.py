"""Chooses how many workers to use, and how many threads to give each."""

from collections.abc import Callable
from numbers import Integral

from ibm.mpi import Pool
from ibm.runner.plan import Plan
from ibm.support import allotted_resources
from ibm.support.errors import UserError
from ibm.support.number_formats import count, size

WORKER_START_SECONDS = 2.0
_seconds_asked = 0.0  # by all calls in this process, since workers stay for the next one


def check_workers(pool: Pool, workers: int | None, threads: int | None) -> None:
    for name, number in (("workers", workers), ("threads", threads)):
        if number is not None and (isinstance(number, bool) or not isinstance(number, Integral) or number < 1):
            raise UserError(f"`{name}` must be a whole number from 1 up, not {number!r}.")
    if pool.size and workers not in (None, 1, pool.size):
        raise UserError(f"Under MPI each of the {pool.size} ranks is one worker. Leave out `workers`.")


def choose_workers(
    pool: Pool, plan: Plan, runs: int, workers: int | None, threads: int | None, note: Callable[[str], None]
) -> tuple[int, int]:
    """Returns the number of workers, and the number of threads for each."""
    global _seconds_asked
    _seconds_asked += plan.seconds
    worthwhile = _seconds_asked > WORKER_START_SECONDS
    cores = pool.cores()
    fitting = int(allotted_resources.memory() // plan.worker_bytes)

    def check_memory(processes: int, remedy: str) -> None:
        if processes > fitting:
            raise UserError(
                f"{processes} workers need about {size(processes * plan.worker_bytes)} of memory, and there are "
                f"{size(allotted_resources.memory())}. {remedy}, or {plan.remedy}."
            )

    if pool.size:
        chosen, cores_each = min(pool.size, runs), cores
        check_memory(min(chosen, pool.on_this_machine), f"Start at most {count(fitting, 'rank')} on each node")
    else:
        default = min(cores // (threads or 1), fitting) if worthwhile else 1
        chosen = max(1, min(workers or default, runs))
        check_memory(chosen, f"Set `workers` to {fitting} or fewer")
        if chosen > cores:
            note(f"{chosen} workers share {count(cores, 'core')}, which is no faster than {count(cores, 'worker')}.")
        cores_each = max(1, cores // chosen)
    if threads is None:
        # Whoever states the workers, or starts ranks, has said how many cores to take.
        return chosen, cores_each if worthwhile and not (workers or pool.size) else 1
    if threads > cores_each:
        note(f"Each worker has {count(cores_each, 'core')}, so it uses {count(cores_each, 'thread')}, not {threads}.")
    return chosen, min(threads, cores_each)

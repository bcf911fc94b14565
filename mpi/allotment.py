"""What the machine, its control groups and the batch system allot to this process."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

CONTROL_GROUPS = Path("/sys/fs/cgroup")


class Share(NamedTuple):
    """Part `number` (from 0) of `parts`."""

    number: int = 0
    parts: int = 1


def _first_number(*names: str) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group (version 1 or 2) that encloses us and sets a limit."""
    try:
        memberships = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if controller not in controllers.split(","):
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            try:
                words = " ".join((CONTROL_GROUPS / controller / level / file).read_text() for file in files).split()
            except OSError:
                continue
            if words and all(word.isdecimal() for word in words):
                yield [int(word) for word in words]


def usable_cores() -> frozenset[int]:
    return frozenset(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def cores() -> int:
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    limits = [len(usable_cores()), *(math.ceil(quota / period) for quota, period in quotas)]
    return min(*limits, _first_number("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE") or limits[0])


def memory() -> int:
    """Bytes."""
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *(limit for (limit,) in limits)])


def launched_ranks() -> int:
    """How many copies of this program the launcher says it started; 0 if it started some and does not say."""
    # mpiexec's own word comes first: inside a SLURM job it uses srun to start one proxy on each node.
    stated = _first_number("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
    return stated or (0 if "PMIX_RANK" in os.environ else 1)


def array_share() -> Share:
    """This element's part of a SLURM array. The whole, outside an array or in one like 1,2,7, whose gaps are hidden."""
    element, first, last, step, count = (
        _first_number(f"SLURM_ARRAY_TASK_{name}") for name in ("ID", "MIN", "MAX", "STEP", "COUNT")
    )
    if element is None or not count:
        return Share()
    first, step = first or 0, step or 1
    elements = range(first, first + count * step, step)
    if element not in elements or last not in (None, elements[-1]):
        return Share()
    return Share(elements.index(element), count)

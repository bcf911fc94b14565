"""Finds the memory and cores that the machine, its control groups and the batch system allot to this process."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

CONTROL_GROUPS = Path("/sys/fs/cgroup")


def first_number(*names: str) -> int | None:
    """Reads a whole number from the first of these environment variables that holds one."""
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """Yields the numbers in these files, for each control group (version 1 or 2) that limits this process."""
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
    return min(*limits, first_number("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE") or limits[0])


def memory() -> int:
    """Gives the memory that this process may use, in bytes."""
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *(limit for (limit,) in limits)])

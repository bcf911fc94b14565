"""Estimates how long a run takes on this processor.

The costs are those of a reference processor, an AMD EPYC (znver5), and a short timing scales them to this processor.
benchmarks/estimates.py checks the estimates.
"""

import os
import time
from functools import cache

import numpy as np

from ibm.study import Cell, Phase

SECONDS_PER_RUN = 1.5e-3
_SECONDS_PER_PHASE = 1e-3
_SECONDS_PER_YEAR = 3e-6
_SECONDS_PER_CALL = 2.5e-4  # of a user's function
_CALLS_OF_A_SURVEY = 3  # that take as long as its fixed work in a year
_COUNTED_AGES = 15  # whose individuals a counted run holds, after merging: 9 to 18 in the bundled and fitted stocks
_COUNTED = 1.5  # the time of a counted individual, over that of an equal one

# Nanoseconds for each individual and year
_LIFE = 6.8
_PARENTS = 1.5
_QUOTA = 3.3
_TABLE_BY_AGE = 0.5
_OWN_PROCESS = 26.0  # of a few lines
_SURVEY = 150.0  # sampling, and the true reaction norm
_GENES = 7.0
_EACH_LOCUS = {"parents": 0.03, "frozen": 0.005}
_EACH_LOCUS_DRAWN = 0.06  # as the founders'
_RECORDS = {"at_age": 5.0, "maturity_ogive": 4.0, "fbar_ices": 1.3}
REFERENCE_SECONDS = 4.8e-4  # of one round
_ROUNDS = 21  # each much shorter than the system's turns, so that some pass undisturbed
_WITHOUT_AVX512 = 1.7  # the kernels' time, on a processor that has it


def individuals_of(cell: Cell) -> int:
    """Estimates the individuals of a run, if the stock stays at its founding size."""
    if not (size := cell.settings.cohort_size):
        return cell.founder_count
    return max(cell.founder_count, round(min(cell.founder_fish, size * min(cell.settings.max_age, _COUNTED_AGES))))


def seconds_of(cell: Cell, phase: Phase) -> float:
    """Estimates the seconds that a phase takes, if the stock stays at its founding size."""
    conditions, fleets = phase.conditions, phase.conditions.fleet.values()
    nanoseconds = (
        _LIFE
        + _PARENTS * (conditions.inheritance == "parents")
        + _QUOTA * len({fleet.process for fleet in fleets if fleet.is_assessed})
        + _TABLE_BY_AGE * sum(fleet.age_table is not None or fleet.is_rescaled for fleet in fleets)
        + _OWN_PROCESS * len(conditions.process)
        + max((cost for group, cost in _RECORDS.items() if cell.records(phase, group)), default=0)
    )
    if plan := cell.heredity.plan:
        each = _EACH_LOCUS.get(conditions.inheritance, _EACH_LOCUS_DRAWN)
        nanoseconds += _GENES + each * (plan["loci"] + plan["neutral"])
    nanoseconds *= _COUNTED if cell.settings.cohort_size else 1
    nanoseconds += _SURVEY * cell.samples(phase)
    calls = len(conditions.process) + cell.has_own_rules + _CALLS_OF_A_SURVEY * cell.samples(phase)
    year = _SECONDS_PER_YEAR + _SECONDS_PER_CALL * calls + 1e-9 * nanoseconds * individuals_of(cell)
    return _SECONDS_PER_PHASE + year * phase.years


def _round() -> float:
    """Times work that resembles a simulated year: vector arithmetic in the nearest cache, and a little scalar code."""
    values = np.linspace(0.5, 2, 4096, dtype=np.float32)
    start = time.perf_counter()
    for _ in range(100):
        np.exp(np.log(values, out=values), out=values)
        sum(range(150))
    return time.perf_counter() - start


def _are_kernels_narrower() -> bool:
    """Tells whether the kernels use narrower vectors than NumPy, because numba compiles for another processor."""
    widest = np.lib.introspect.opt_func_info("^exp$", "float32").get("exp", {}).get("ff", {}).get("current", "")
    features = os.environ.get("NUMBA_CPU_FEATURES", "+avx512f")
    return widest.startswith(("X86_V4", "AVX512")) and "+avx512f" not in features


@cache
def slowness() -> float:
    """Divides this processor's time by the reference's. The ratio varies, so nothing stored may depend on it."""
    seconds = min(_round() for _ in range(_ROUNDS))
    return seconds / REFERENCE_SECONDS * (_WITHOUT_AVX512 if _are_kernels_narrower() else 1)

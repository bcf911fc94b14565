"""Measures this processor against the reference processor of `time_estimates`, without any compiled kernel."""

import os
import time
from functools import cache

import numpy as np

REFERENCE_SECONDS = 4.8e-4  # of one round
_ROUNDS = 21  # each much shorter than the system's turns, so that some pass undisturbed
_WITHOUT_AVX512 = 1.7  # the kernels' time, on a processor that has it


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
    return widest.startswith(("X86_V4", "AVX512")) and "+avx512f" not in os.environ.get(
        "NUMBA_CPU_FEATURES", "+avx512f"
    )


@cache
def slowness() -> float:
    """Returns this processor's time over the reference's. It varies, so nothing that is stored may depend on it."""
    seconds = min(_round() for _ in range(_ROUNDS))
    return seconds / REFERENCE_SECONDS * (_WITHOUT_AVX512 if _are_kernels_narrower() else 1)

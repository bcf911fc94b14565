"""Compiled loops: arrays and numbers in, arrays and numbers out. Internal.

A year is a list of steps (`compiling.Step`) that `driver` calls in order, on the records that `layout` defines.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kernels import cache as cache  # notes the state of the sources, before any other is read

if TYPE_CHECKING:
    from kernels import birth, census, growth, harvest, maturation, mortality, random, selectivity, slots, spawning

__all__ = [
    "birth", "census", "growth", "harvest", "maturation", "mortality", "random", "selectivity", "slots", "spawning",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Imports on first use, so that reading a study does not wait for numba."""
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

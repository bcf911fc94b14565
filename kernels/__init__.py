"""Holds the compiled loops, which take and give only arrays and numbers. The package is internal.

A year is a list of steps that the driver calls in order, on the records that `step_arguments` defines. The modules here
hold the biology, and are written with the functions of `primitives`.
"""

from typing import TYPE_CHECKING

import lazy_loader

from ibm.kernels.machinery import source_hash as source_hash  # hashes the source files before any is imported

if TYPE_CHECKING:
    from ibm.kernels import birth, growth, harvest_rules, maturation, mortality, recruitment, selectivity, spawning

__all__ = ["birth", "growth", "harvest_rules", "maturation", "mortality", "recruitment", "selectivity", "spawning"]
__getattr__, __dir__, _ = lazy_loader.attach(__name__, __all__)

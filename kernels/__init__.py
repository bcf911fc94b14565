"""Compiled loops: arrays and numbers in, arrays and numbers out. Internal.

A year is a list of steps that the driver calls in order, on the records that `layout` defines. The modules here are the
biology, written in the words of `vocabulary`.
"""

from typing import TYPE_CHECKING

import lazy_loader

from ibm.kernels.machinery import sources as sources  # notes the state of the sources, before any other is read

if TYPE_CHECKING:
    from ibm.kernels import birth, growth, harvest, maturation, mortality, recruitment, selectivity, spawning

__all__ = ["birth", "growth", "harvest", "maturation", "mortality", "recruitment", "selectivity", "spawning"]
__getattr__, __dir__, _ = lazy_loader.attach(__name__, __all__)

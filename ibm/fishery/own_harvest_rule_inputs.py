"""Defines what a harvest rule that the user writes in Python sees and remembers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Past:
    """Holds the observations of earlier years. The last value of each array is last year's."""

    years: NDArray[np.int64]
    index: NDArray[np.float64]  # kg: the survey's biomass, times its error
    catch: NDArray[np.float64]  # kg that the fleet landed
    mean_length: NDArray[np.float64]  # cm, of those fish; NaN if there were none


@dataclass(frozen=True)
class Assessment:
    """Holds what a rule sees. Masses are in kg, and the SSB and biomasses have the fleet's assessment error and lag."""

    year: int
    ssb: float  # at the latest spawning
    biomass: float  # of all fish
    exploitable_biomass: float
    last_catch: float  # the fleet's own, without error
    past: Past = field(default=Past(np.zeros(0, np.int64), *np.zeros((3, 0))), compare=False)
    memory: dict[Any, Any] = field(default_factory=dict, compare=False)  # as the rule left it at its last call

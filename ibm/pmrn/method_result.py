"""Defines what a method finds for the fish of one sex."""

from dataclasses import dataclass, field

import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.jumps import Jump
from ibm.pmrn.place_differences import Difference


@dataclass(frozen=True, eq=False)
class MethodResult:
    norms: xr.Dataset
    fitted: Numbers  # the chance that each row is staged as mature, or NaN where the row was not used
    jumps: list[Jump] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)

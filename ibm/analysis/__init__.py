"""Analyses results. Each function takes the Dataset that `ibm.run` or `ibm.open` gave, and returns a Dataset."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ibm.analysis.f_reference_points import reference_points
    from ibm.analysis.harvest_rules import hcr
    from ibm.analysis.impact_assessment import impact
    from ibm.analysis.msy_shift import msy
    from ibm.analysis.net_present_value import npv
    from ibm.analysis.recovery_time import recovery

__all__ = ["hcr", "impact", "msy", "npv", "recovery", "reference_points"]
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "f_reference_points": ["reference_points"],
        "harvest_rules": ["hcr"],
        "impact_assessment": ["impact"],
        "net_present_value": ["npv"],
        "recovery_time": ["recovery"],
        "msy_shift": ["msy"],
    },
)

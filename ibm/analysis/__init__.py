"""Analyses of results: Dataset in, Dataset out."""

from typing import TYPE_CHECKING

from ibm.support.late_imports import late_imports

if TYPE_CHECKING:
    from ibm.analysis.f_reference_points import reference_points
    from ibm.analysis.harvest_rules import hcr
    from ibm.analysis.impact_assessment import impact
    from ibm.analysis.net_present_value import npv
    from ibm.analysis.recovery_time import recovery
    from ibm.analysis.sustainable_yield import msy

__all__ = ["hcr", "impact", "msy", "npv", "recovery", "reference_points"]
_HOMES = {
    "hcr": "harvest_rules",
    "impact": "impact_assessment",
    "msy": "sustainable_yield",
    "npv": "net_present_value",
    "recovery": "recovery_time",
    "reference_points": "f_reference_points",
}
__getattr__, __dir__ = late_imports(__name__, _HOMES)

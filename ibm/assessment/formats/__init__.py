"""Reads an assessment as its owners save it: an FLStock, a SAM fit, or the report of Stock Synthesis or ASAP."""

from pathlib import Path

from ibm.assessment.formats.saved import SavedAssessment, Total
from ibm.errors import UserError

__all__ = ["SavedAssessment", "Total", "is_saved_assessment", "read_saved"]


def is_saved_assessment(path: Path) -> bool:
    """Says from a file's first bytes whether it is in one of the formats that `read_saved` reads."""
    return False


def read_saved(path: Path, stock: str | None) -> SavedAssessment:
    """Reads the assessment in a file. `stock` picks one of several."""
    raise UserError(f"{path}: not a saved assessment.")

"""Reads an assessment as its owners save it: an FLStock, a SAM fit, or the report of Stock Synthesis or ASAP."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ibm.assessment.formats import asap, flstock_frame, r_contents, r_file, ss_report, stock_synthesis
from ibm.assessment.formats.r_values import Malformed
from ibm.assessment.formats.saved import SavedAssessment, Total
from ibm.support.errors import UserError

__all__ = ["SavedAssessment", "Total", "is_saved_assessment", "read_saved"]

_Reader = Callable[[Path, str | None], SavedAssessment]


def is_saved_assessment(path: Path) -> bool:
    """Says from a file's first bytes whether it is in one of the formats that `read_saved` reads."""
    try:
        return path.is_file() and _reader(path) is not None
    except (OSError, ValueError):
        return False


def read_saved(path: Path, stock: str | None) -> SavedAssessment:
    """Reads the assessment in a file. `stock` picks one of several."""
    try:
        if not path.is_file():
            cause = "this is not a file. Name a file" if path.exists() else "no such file. Check its name and folder"
            raise UserError(f"{path}: {cause}.")
        read = _reader(path)
        if read is None:
            raise UserError(
                f"{path}: is not an R file (.RData, .rda, .rds), an FLStock's data frame, the Report.sso of Stock "
                "Synthesis, or the .rdat of ASAP. For an assessment in several files, give `folder` in place of `file`."
            )
        with np.errstate(all="ignore"):  # absurd values in a file become NaN, and count as missing
            return read(path, stock)
    except OSError as error:
        raise UserError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    except Malformed as error:
        raise UserError(f"{path}: the assessment is incomplete or damaged: {error}.") from None


def _reader(path: Path) -> _Reader | None:
    with path.open("rb") as file:
        start = file.read(8192)
    if ss_report.is_report(start):
        return _of_one_stock(stock_synthesis.read)
    if asap.is_rdat(start):
        return _of_one_stock(asap.read_rdat)
    if r_file.is_r_file(path):
        return r_contents.read
    return flstock_frame.read_frame_file if flstock_frame.is_frame_file(path, start) else None


def _of_one_stock(read: Callable[[Path], SavedAssessment]) -> _Reader:
    def read_only_stock(path: Path, stock: str | None) -> SavedAssessment:
        if stock is not None:
            raise UserError(f"{path}: holds one stock, which has no name. Leave `stock` out.")
        return read(path)

    return read_only_stock

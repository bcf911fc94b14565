"""Reads an assessment as its owners save it: an FLStock, a SAM fit, or the report of Stock Synthesis or ASAP."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ibm.assessment.formats import asap, flstock, flstock_frame, r_file, sam, stock_synthesis, stock_synthesis_sections
from ibm.assessment.formats.assessment_from_arrays import NoAssessment, SavedAssessment, choose
from ibm.assessment.formats.r_value_class import Malformed, RValue
from ibm.readers.r_packing import is_r_file, is_workspace
from ibm.support.errors import UserError

__all__ = ["SavedAssessment", "is_saved_assessment", "read_saved"]

_Reader = Callable[[Path, str | None], SavedAssessment]
_R_FORMATS = ((flstock.is_flstock, flstock.read), (sam.is_fit, sam.read), (asap.is_output, asap.read))


class _Found(NamedTuple):
    place: tuple[str, ...]  # the names that lead to it, from the outermost list inward
    value: RValue
    read: Callable[[RValue, str], SavedAssessment]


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
    if stock_synthesis_sections.is_report(start):
        return partial(_read_only_stock, stock_synthesis.read)
    if asap.is_rdat(start):
        return partial(_read_only_stock, asap.read_rdat)
    if is_r_file(path):
        return _read_r_file
    return flstock_frame.read_frame_file if flstock_frame.is_frame_file(path, start) else None


def _read_only_stock(read: Callable[[Path], SavedAssessment], path: Path, stock: str | None) -> SavedAssessment:
    if stock is not None:
        raise UserError(f"{path}: holds one stock, which has no name. Leave `stock` out.")
    return read(path)


def _read_r_file(path: Path, stock: str | None) -> SavedAssessment:
    content = r_file.unpack(path)
    try:
        found = list(_search(r_file.parse(content, path), ()))
    except r_file.Unparsed:
        if sam.is_named_in(content):
            raise sam.refusal(path, is_workspace(content)) from None
        raise UserError(
            f"{path}: the file is damaged or cut short, or holds objects that cannot be read, such as compiled "
            f"functions. {r_file.SAVE_ALONE}"
        ) from None
    if not found:
        raise NoAssessment(f"{path}: holds no FLStock, no data frame of an FLStock, no SAM fit and no output of ASAP.")
    last = [one.place[-1] if one.place else path.stem for one in found]
    whole = ["$".join(one.place) for one in found]
    names = [short if last.count(short) == 1 else long for short, long in zip(last, whole, strict=True)]
    others = [(long, *one.value.attribute("name").texts[:1]) for long, one in zip(whole, found, strict=True)]
    chosen = choose(path, stock, names, others)
    return found[chosen].read(found[chosen].value, f"{path}, stock '{names[chosen]}'" if found[1:] else str(path))


def _search(value: RValue, place: tuple[str, ...]) -> Iterator[_Found]:
    if read := next((read for is_of_format, read in _R_FORMATS if is_of_format(value)), None):
        yield _Found(place, value, read)
    elif flstock_frame.is_frame(value):
        for name, frame in flstock_frame.stocks_in(value).items():
            yield _Found((*place, name) if name else place, frame, flstock_frame.read)
    else:
        names = value.names
        for i, item in enumerate(value.items):
            yield from _search(item, (*place, names[i] if i < len(names) and names[i] else str(i + 1)))
        for slot, item in value.attributes.items():
            yield from _search(item, (*place, slot))

"""Reads the objects in an .RData, .rda or .rds file. The library `rdata` parses the file, and nothing in it is run."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ibm.assessment.formats.r_value_class import MAX_DEPTH, RValue
from ibm.readers import r_packing
from ibm.readers.decode_text import as_text
from ibm.support.errors import UserError

if TYPE_CHECKING:
    from rdata.parser import RObject

MAX_UNPACKED_BYTES = 200_000_000
MAX_CALLS = 5_000_000  # of functions within the parser, which makes about 27 for each object or text
MAX_IN_SEQUENCES = 10_000_000
SAVE_ALONE = 'In R, save the assessment alone, as in saveRDS(stock, "stock.rds").'


class Unparsed(Exception):
    """Says that the library failed on a file, which is damaged or holds an object that the library does not know."""


def unpack(path: Path) -> bytes:
    return r_packing.unpack(path, MAX_UNPACKED_BYTES, SAVE_ALONE)


def parse(content: bytes, path: Path) -> RValue:
    """Returns the object in an unpacked R file. A workspace becomes a list of its variables."""
    from rdata.parser import parse_data

    constructors = _bounded_sequences(path)
    try:
        # The warnings are about the file's ending, and about parts of functions.
        with warnings.catch_warnings(action="ignore"), _bounded_work(path):
            parsed = parse_data(content, altrep_constructor_dict=constructors)
        return _value(parsed.object, 0)
    except UserError:
        raise
    except RecursionError:
        raise UserError(f"{path}: holds too many variables, or lists nested too deeply. {SAVE_ALONE}") from None
    except Exception as error:  # the parser has no error of its own, and fails anywhere
        raise Unparsed from error


def _too_many(path: Path) -> UserError:
    return UserError(f"{path}: is damaged, or holds too many objects and texts to read. {SAVE_ALONE}")


@contextmanager
def _bounded_work(path: Path) -> Iterator[None]:
    """Stops the parser after `MAX_CALLS` calls of functions. The parser has no limit or hook of its own.

    A limit on size cannot replace this one. The parser's time goes with the number of objects, of which the smallest
    takes 4 bytes, while large arrays cost almost nothing. A size that admits real workspaces admits millions of
    objects, which take minutes and gigabytes.
    """
    left = MAX_CALLS

    def count_call(*_: object) -> None:
        nonlocal left
        left -= 1
        if left < 0:
            raise _too_many(path)

    before = sys.gettrace()
    sys.settrace(count_call)
    try:
        yield
    finally:
        sys.settrace(before)


def _bounded_sequences(path: Path) -> dict[bytes, Any]:
    """Limits the total length of sequences. R saves 1:n in a few bytes, however large n is."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    left = float(MAX_IN_SEQUENCES)

    def bounded(name: bytes) -> Any:
        def expand(state: "RObject") -> Any:
            nonlocal left
            left -= abs(state.value[0])
            if not left >= 0:
                raise _too_many(path)
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    return {**DEFAULT_ALTREP_MAP, **{name: bounded(name) for name in (b"compact_intseq", b"compact_realseq")}}


def _value(parsed: "RObject", depth: int) -> RValue:
    if depth > MAX_DEPTH:
        raise RecursionError
    kind = parsed.info.type.name
    if kind == "LIST":
        pairs = list(_pairs(parsed))
        names = RValue(texts=tuple(name for name, _ in pairs))
        return RValue(items=tuple(_value(item, depth + 1) for _, item in pairs), attributes={"names": names})
    if kind not in ("REAL", "INT", "LGL", "STR", "VEC", "S4"):
        return RValue()
    attributes = {name: _value(item, depth + 1) for name, item in _pairs(parsed.attributes)}
    if kind == "S4":
        return RValue(attributes=attributes)
    if kind == "VEC":
        return RValue(items=tuple(_value(item, depth + 1) for item in parsed.value), attributes=attributes)
    if kind == "STR":
        return RValue(texts=tuple(map(_text, parsed.value)), attributes=attributes)
    numbers = np.ma.filled(parsed.value.astype(float), np.nan)
    # R's NA is a signalling NaN, on which numpy would warn.
    return RValue(np.where(np.isnan(numbers), np.nan, numbers), attributes=attributes)


def _pairs(cell: "RObject | None") -> Iterator[tuple[str, "RObject"]]:
    while cell is not None and cell.info.type.name == "LIST":
        symbol = cell.tag and (cell.tag.referenced_object or cell.tag)
        yield _text(symbol.value) if symbol else "", cell.value[0]
        cell = cell.value[1]


def _text(parsed: "RObject") -> str:
    return "NA" if parsed.value is None else as_text(parsed.value)

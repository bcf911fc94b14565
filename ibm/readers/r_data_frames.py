"""Reads the data frames in an .RData, .rda or .rds file. Nothing in the file is run.

The library `rdata` makes a Python object of each text, which takes minutes and gigabytes for a million rows. This
reader keeps each distinct text of a column once. The format is described in the manual "R Internals", section 1.8.
"""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ibm.readers.decode_text import as_text
from ibm.readers.r_packing import is_workspace, unpack
from ibm.support.errors import UserError

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_OBJECTS = 2_000_000
MAX_IN_SEQUENCES = 100_000_000  # R saves 1:n in a few bytes, however large n is
_SAVE_ALONE = 'In R, save the data frame alone, as in saveRDS(fish, "fish.rds").'


class _Type(IntEnum):
    SYMBOL = 1
    ENVIRONMENT = 4
    TEXT = 9
    TEXTS = 16
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    S4 = 25
    ALTREP = 238
    REFERENCE = 255


_PAIRS = {2, 3, 5, 6, 17}  # pair lists, functions, promises, calls and dots
_PRIMITIVES = {7, 8}
_LISTS = {19, 20}
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16", 24: "u1"}
_EMPTY = {241, 242, 250, 251, 252, 253, 254}  # NULL, and the environments and markers that every session has
_NAMED_ENVIRONMENTS = {247, 248, 249}
_CODE_WITH_ATTRIBUTES, _CODE_REPEATED, _CODE_DEFINED = {239, 240}, 243, 244
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_MISSING_INTEGER = -(2**31)


@dataclass
class _Object:
    """Holds an array of numbers, a Categorical of texts, a list of objects or a symbol's name. Other data is None."""

    data: Any = None
    attributes: dict[str, "_Object"] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[str]:
        data = self.attributes.get(attribute, _Object()).data
        return [text if isinstance(text, str) else "NA" for text in data] if isinstance(data, pd.Categorical) else []


def read_data_frames(path: Path) -> dict[str, pd.DataFrame]:
    """Returns every data frame in the file, by its name in R, such as "survey$CA". Texts become categories."""
    content = unpack(path, MAX_UNPACKED_BYTES, _SAVE_ALONE)
    if content.startswith((b"A", b"RDA")):
        raise UserError(f"{path}: was saved with ascii = TRUE, which cannot be read. {_SAVE_ALONE}")
    try:
        return dict(_frames(_Parser(content).whole(), ""))
    except (struct.error, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise UserError(f"{path}: is damaged, or holds an object that cannot be read. {_SAVE_ALONE}") from None


def _frames(value: _Object, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if not isinstance(value.data, list):
        return
    names = value.texts("names")
    if "data.frame" in value.texts("class"):
        columns = [(title, _column(item)) for title, item in zip(names, value.data, strict=True)]
        columns = [(title, column) for title, column in columns if column is not None]
        frame = pd.DataFrame({i: column for i, (_, column) in enumerate(columns)}, copy=False)
        frame.columns = [title for title, _ in columns]
        yield name, frame
        return
    for i, item in enumerate(value.data):
        inner = names[i] if names and names[i] else str(i + 1)
        yield from _frames(item, f"{name}${inner}" if name else inner)


def _column(value: _Object) -> Any:
    """Gives None for a column that is itself a list or a matrix."""
    data, classes = value.data, value.texts("class")
    shape = value.attributes.get("dim")
    if not isinstance(data, np.ndarray | pd.Categorical) or (shape and shape.data[0] != len(data)):
        return None
    if isinstance(data, pd.Categorical):
        return data
    if "factor" in classes:
        return _coded(np.where(data == _MISSING_INTEGER, 0, data).astype(int) - 1, value.texts("levels"))
    if "integer64" in classes:
        data = data.view(">i8")
        return np.where(data == -(2**63), np.nan, data)
    # R's NA is a signalling NaN, on which numpy would warn.
    numbers = np.where(data == _MISSING_INTEGER if data.dtype.kind == "i" else np.isnan(data), np.nan, data.real)
    if "Date" in classes or "POSIXct" in classes:
        return pd.to_datetime(numbers, unit="D" if "Date" in classes else "s", errors="coerce")
    return numbers


def _coded(codes: Any, texts: list[Any]) -> pd.Categorical:
    """Makes categories of texts that may repeat or be None. The code -1 is missing."""
    merged, distinct = pd.factorize(np.array([*texts, None], dtype=object))
    return pd.Categorical.from_codes(merged[codes], distinct)


def _decoded(text: bytes) -> str:
    return text.decode() if text.isascii() else as_text(text)


class _Parser:
    def __init__(self, content: bytes) -> None:
        self.content, self.at = content, len(b"RDX3\nX\n" if is_workspace(content) else b"X\n")
        self.referable: list[_Object] = []
        self.objects_left, self.sequences_left = MAX_OBJECTS, MAX_IN_SEQUENCES

    def whole(self) -> _Object:
        version, _writer, _oldest_reader = self.integer(), self.integer(), self.integer()
        if version == 3:
            self.numbers("u1")  # the name of the writer's encoding
        return self.object()

    def integer(self) -> int:
        self.at += 4
        return int(struct.unpack_from(">i", self.content, self.at - 4)[0])

    def length(self) -> int:
        if not 0 <= (length := self.integer()) <= len(self.content) - self.at:
            raise ValueError
        return length

    def numbers(self, dtype: str) -> Any:
        length = self.length()
        values = np.frombuffer(self.content, dtype, length, self.at)
        self.at += values.nbytes
        return values

    def texts(self) -> pd.Categorical:
        length, codes = self.length(), array("i")
        seen: dict[bytes, int] = {}
        content, at, size_at = self.content, self.at, struct.Struct(">4xi").unpack_from
        for _ in range(length):
            (size,) = size_at(content, at)
            at += 8
            if size < 0:
                codes.append(-1)
            else:
                codes.append(seen.setdefault(content[at : at + size], len(seen)))
                at += size
        self.at = at
        return _coded(np.frombuffer(codes, np.intc), list(map(_decoded, seen)))

    def object(self, flags: int | None = None) -> _Object:
        flags = self.integer() if flags is None else flags
        kind, value = flags & 255, _Object()
        self.objects_left -= 1
        if self.objects_left < 0:
            raise ValueError
        if kind in _EMPTY:
            return value
        if kind == _Type.REFERENCE:
            return self.referable[(flags >> 8 or self.integer()) - 1]
        if kind in _PAIRS:
            return self.pairs(flags)
        if kind == _Type.ALTREP:
            return self.compact()
        if kind in (_Type.SYMBOL, _Type.ENVIRONMENT, _Type.POINTER, _Type.WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self.referable.append(value)
        value.data = self.data(kind)
        if flags & _HAS_ATTRIBUTES:
            value.attributes = self.attributes()
        return value

    def data(self, kind: int) -> Any:
        if kind in _NUMBERS:
            return self.numbers(_NUMBERS[kind])
        if kind == _Type.TEXTS:
            return self.texts()
        if kind in _LISTS:
            return [self.object() for _ in range(self.length())]
        if kind == _Type.SYMBOL:
            return self.object().data
        if kind == _Type.TEXT or kind in _PRIMITIVES:
            return _decoded(self.numbers("u1").tobytes())
        # The other kinds hold no table, but they must be passed to reach what follows.
        if kind in _NAMED_ENVIRONMENTS:
            self.integer()
            self.texts()
        elif kind == _Type.ENVIRONMENT:
            self.integer()
            self.skip(4)  # its parent, frame, hash table and attributes
        elif kind == _Type.POINTER:
            self.skip(2)
        elif kind == _Type.BYTECODE:
            self.integer()
            self.skip_bytecode()
        elif kind not in (_Type.S4, _Type.WEAK_REFERENCE):
            raise ValueError
        return None

    def attributes(self) -> dict[str, _Object]:
        pairs = self.object()
        return dict(zip(pairs.texts("names"), pairs.data or [], strict=True))

    def pairs(self, flags: int) -> _Object:
        """Reads a chain of pairs as a named list. It loops, since a workspace may have thousands of variables."""
        names, items = [], []
        while flags & 255 in _PAIRS:
            self.skip(bool(flags & _HAS_ATTRIBUTES))
            tag = self.object().data if flags & _HAS_TAG else ""
            names.append(tag if isinstance(tag, str) else "")
            items.append(self.object())
            flags = self.integer()
        self.object(flags)
        return _Object(items, {"names": _Object(pd.Categorical(names))})

    def compact(self) -> _Object:
        """Expands a vector that R keeps in a short form, such as 1:n, or numbers that are to become text."""
        form, state, attributes = self.object().data[0].data, self.object().data, self.attributes()
        if form in ("compact_intseq", "compact_realseq"):
            length, first, step = state
            self.sequences_left -= abs(int(length))
            if self.sequences_left < 0:
                raise ValueError
            return _Object(first + step * np.arange(int(length)), attributes)
        if form == "deferred_string":
            codes, numbers = pd.factorize(_column(state[0]))
            return _Object(_coded(codes, [f"{number:.15g}" for number in numbers]), attributes)
        return _Object(state[0].data if form.startswith("wrap_") else None, attributes)

    def skip(self, objects: int) -> None:
        for _ in range(objects):
            self.object()

    def skip_bytecode(self) -> None:
        self.skip(1)
        for _ in range(self.length()):
            if (kind := self.integer()) == _Type.BYTECODE:
                self.skip_bytecode()
            else:
                self.skip_code(kind)

    def skip_code(self, kind: int) -> None:
        while kind in (2, 6, _CODE_DEFINED, *_CODE_WITH_ATTRIBUTES):
            if kind == _CODE_DEFINED:
                _position, kind = self.integer(), self.integer()
            self.skip(1 + (kind in _CODE_WITH_ATTRIBUTES))
            self.skip_code(self.integer())
            kind = self.integer()
        if kind == _CODE_REPEATED:
            self.integer()
        else:
            self.skip(1)

"""Turns a class of fields into a record type, so that mypy and numba both work from the same definition."""

from typing import Any, NamedTuple

import numpy as np

CACHE_LINE = 64  # bytes


class Field(NamedTuple):
    kind: str
    shape: tuple[int, ...]
    kept: bool = False  # a fish's state from one year to the next


def field(kind: str, *shape: int, kept: bool = False) -> Any:
    return Field(kind, shape, kept)


def fields_of(record: type) -> dict[str, Field]:
    bases = reversed(record.__mro__)
    return {name: value for base in bases for name, value in vars(base).items() if isinstance(value, Field)}


def dtype_of(record: type, *, padded: bool = True) -> np.dtype[np.void]:
    """Returns the NumPy type of a class of fields, by default padded to whole cache lines."""
    fields = [(name, one.kind, one.shape) for name, one in fields_of(record).items()]
    padding = -np.dtype(fields, align=True).itemsize % CACHE_LINE if padded else 0
    return np.dtype([*fields, ("padding", "u1", (padding,))] if padding else fields, align=True)

"""Turns what a function may remember into text and back, so that it finds the same values after a run is resumed."""

import json
from collections import deque
from typing import Any

import numpy as np

PLAIN_DATA = "numbers, text, None, arrays of numbers, and lists, tuples, sets, deques and dicts of those"
_SINGLE = (type(None), bool, int, float, str)
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set}


def as_text(value: Any) -> str:
    """Writes plain data as text. Raises a TypeError that names any part which is not plain data."""
    try:
        return json.dumps(_tagged(value))
    except RecursionError:
        raise TypeError("something that holds itself") from None


def is_plain(value: Any) -> bool:
    """Tells whether a value is plain data, without writing out a large array."""
    if type(value) in (dict, deque, *_COLLECTIONS.values()):
        return all(map(is_plain, value.items() if type(value) is dict else value))
    if isinstance(value, np.generic):
        value = value.item()
    return value.dtype.kind in "biuf" if type(value) is np.ndarray else type(value) in _SINGLE


def from_text(text: str) -> Any:
    return json.loads(text, object_hook=_untagged)


def _tagged(value: Any) -> Any:
    """Tags each container with its type, since JSON alone would turn tuples into lists, and keys into text."""
    if isinstance(value, np.generic):
        if value.dtype.kind in "biuf" and value.itemsize <= 8:  # Python's own numbers behave otherwise: ~True is -2
            return {"scalar": [value.item(), value.dtype.name]}
        value = value.item()
    if type(value) in _SINGLE:
        return value
    if type(value) is dict:
        return {"dict": [[_tagged(key), _tagged(entry)] for key, entry in value.items()]}
    if type(value) in _COLLECTIONS.values():
        return {type(value).__name__: list(map(_tagged, sorted(value, key=repr) if type(value) is set else value))}
    if type(value) is deque:
        return {"deque": [list(map(_tagged, value)), value.maxlen]}
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return {"array": [value.ravel().tolist(), value.dtype.name, value.shape]}
    raise TypeError(f"a {type(value).__name__}")


def _untagged(tagged: dict[str, Any]) -> Any:
    [(kind, content)] = tagged.items()
    if kind == "array":
        return np.array(*content[:2]).reshape(content[2])
    if kind == "scalar":
        return np.array(*content)[()]
    if kind == "deque":
        return deque(*content)
    return dict(content) if kind == "dict" else _COLLECTIONS[kind](content)

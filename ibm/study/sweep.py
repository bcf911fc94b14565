"""The sweep: which keys vary, over which values."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ibm.errors import did_you_mean
from ibm.study.keys import Document, Key, field_at, nest, split, table_at
from ibm.study.limits import MAX_CELLS
from ibm.study.mistakes import Mistake, unknown

SCENARIO = "scenario"  # a dimension whose values each set several keys
_RANGE = ("from", "to", "step")
_ONE_FOR_ALL_CELLS = ("base", "format", "keep_population", "replicates", "sweep", "title")


def spelled_out(sweep: Any) -> dict[str, list[Any]]:
    """Whole dotted keys, each with its list of values."""
    if not isinstance(sweep, dict):
        raise Mistake(("sweep",), f"must be a table of keys and their values, not {sweep!r}.")
    dimensions: dict[str, list[Any]] = {}
    for key, values in _dimensions(sweep, ()):
        at = ("sweep", *key)
        if key[0] in _ONE_FOR_ALL_CELLS:
            raise Mistake(at, "is the same for all cells, so it cannot be swept.")
        if not (key == (SCENARIO,) or key[0] == "phase" or field_at(key[:1])):
            raise Mistake(at[:2], unknown(key[:1], {}))
        if any("/" in word or "\\" in word for word in key):
            raise Mistake(at, "would name a dimension, and so cannot hold a slash. Rename it.")
        for other in map(split, dimensions):
            if key[: len(other)] == other[: len(key)]:
                raise Mistake(at, f"is already swept, as {'.'.join(other)}.")
        if not isinstance(values, list) or not values:
            raise Mistake(at, f"must be a list of values, or {{ from = ..., to = ..., step = ... }}, not {values!r}.")
        dimensions[".".join(key)] = values
    return dimensions


def _dimensions(table: Document, at: Key) -> Iterator[tuple[Key, Any]]:
    for word, value in table.items():
        key = (*at, *split(word))
        if isinstance(value, dict) and value.keys() & _RANGE:
            yield key, stepped(value, ("sweep", *key))
        elif isinstance(value, dict) and value:
            yield from _dimensions(value, key)
        else:
            yield key, value


def stepped(table: Document, at: Key) -> list[Any]:
    for word in table.keys() - _RANGE:
        raise Mistake((*at, word), f"unknown key. {did_you_mean(word, _RANGE)}")
    for word in _RANGE:
        if type(table.get(word)) not in (int, float):
            raise Mistake((*at, word), f"must be a number, not {table[word]!r}." if word in table else "is missing.")
    start, stop, step = (Decimal(repr(table[word])) for word in _RANGE)  # so that 0.2 + 10 * 0.01 is 0.3
    if step == 0 or (steps := (stop - start) / step) < 0 or steps != steps.to_integral_value():
        raise Mistake(at, f"steps of {step} do not lead from {start} to {stop}.")
    if steps >= MAX_CELLS:
        raise Mistake(at, f"has {steps + 1:,.0f} values, and the limit is {MAX_CELLS:,} cells.")
    kind = int if all(type(table[word]) is int for word in _RANGE) else float
    return [kind(start + step * i) for i in range(int(steps) + 1)]


def layer_for(key: str, value: Any) -> Document:
    if key == SCENARIO:
        return {word: entry for word, entry in value.items() if word != "name"}
    layer: Document = nest(split(key), value)
    return layer


def joined(one: Document, other: Document, at: Key = ()) -> Document:
    """A cell's swept values are one layer, so that their order does not matter."""
    both = dict(one)
    for word, value in other.items():
        key = (*at, word)
        if word in one and not (table_at(key) and isinstance(value, dict) and isinstance(one[word], dict)):
            raise Mistake(key, "is set by two dimensions of the sweep. Keep it in one.")
        both[word] = joined(one[word], value, key) if word in one else value
    return both


def labels_for(key: str, values: list[Any]) -> list[Any]:
    if key == SCENARIO:
        labels = [_label(value.get("name", number)) for number, value in enumerate(values)]
    else:
        labels = [_label(value) for value in values]
    seen = set()
    for label in labels:
        if (type(label) is bool, label) in seen:
            raise Mistake(("sweep", *split(key)), f"has {label!r} twice.")
        seen.add((type(label) is bool, label))
    return labels


def _label(value: Any) -> Any:
    return json.dumps(_as_written(value), ensure_ascii=False) if isinstance(value, dict | list) else value


def _as_written(value: Any) -> Any:
    """Without the content of the files that it names."""
    if not isinstance(value, dict):
        return value
    if "checksum" in value:
        return value.get("path")
    contents = ("values", "source") if "file" in value else ()
    return {word: _as_written(entry) for word, entry in value.items() if word not in contents}

"""Reads `[sweep]`, which says which keys vary between cells, and over which values."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

from ibm.study.error_messages import Mistake, unknown
from ibm.study.key_lookup import Document, Key, field_at, nest, split, table_at, takes_names
from ibm.study.limits import MAX_CELLS, MAX_SWEPT_KEYS
from ibm.support.errors import did_you_mean

SCENARIO = "scenario"  # a dimension whose values each set several keys
_RANGE = ("from", "to", "step")
ONE_FOR_ALL_CELLS = (
    "base",
    "cautions",
    "format",
    "keep_population",
    "notes",
    "observed_range",
    "replicates",
    "ssb_limit",
    "sweep",
    "title",
    "uncertain",
)


def spelled_out(sweep: Any) -> "dict[str, Values]":
    """Checks the sweep, and gives its values by whole dotted key."""
    if not isinstance(sweep, dict):
        raise Mistake(("sweep",), f"must be a table of keys and their values, not {sweep!r}.")
    dimensions: dict[str, Values] = {}
    for key, values in _dimensions(sweep, ()):
        at = ("sweep", *key)
        if key[0] in ONE_FOR_ALL_CELLS:
            raise Mistake(at, "is the same for all cells, so it cannot be swept.")
        if not (key == (SCENARIO,) or key[0] == "phase" or field_at(key[:1])):
            raise Mistake(at[:2], unknown(key[:1], {}))
        if any("/" in word or "\\" in word for word in key):
            raise Mistake(at, "would name a dimension, and so cannot hold a slash. Rename it.")
        for other in map(split, dimensions):
            if key[: len(other)] == other[: len(key)]:
                raise Mistake(at, f"is already swept, as {'.'.join(other)}.")
        if not isinstance(values, list | Steps) or not values:
            raise Mistake(at, f"must be a list of values, or {{ from = ..., to = ..., step = ... }}, not {values!r}.")
        dimensions[".".join(key)] = values
        if len(dimensions) > MAX_SWEPT_KEYS:
            raise Mistake(("sweep",), f"has over {MAX_SWEPT_KEYS} keys. Set several at once in each `{SCENARIO}`.")
    return dimensions


def _dimensions(table: Document, at: Key) -> Iterator[tuple[Key, Any]]:
    for word, value in table.items():
        key = (*at, *split(word))
        if isinstance(value, dict) and value.keys() & _RANGE and not takes_names(key):
            yield key, stepped(value, ("sweep", *key))
        elif isinstance(value, dict) and value:
            yield from _dimensions(value, key)
        else:
            yield key, value


@dataclass(frozen=True)
class Steps(Sequence[Any]):
    """Counts the values of a range without listing them, since a mistyped step can make millions."""

    start: Decimal  # so that 0.2 + 10 * 0.01 is 0.3
    step: Decimal
    length: int
    kind: type

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, place: Any) -> Any:
        return self.kind(self.start + self.step * range(self.length)[place])


Values: TypeAlias = list[Any] | Steps


def stepped(table: Document, at: Key) -> Steps:
    for word in table.keys() - _RANGE:
        raise Mistake((*at, word), f"unknown key. {did_you_mean(word, _RANGE)}")
    for word in _RANGE:
        if type(table.get(word)) not in (int, float):
            raise Mistake((*at, word), f"must be a number, not {table[word]!r}." if word in table else "is missing.")
    start, stop, step = (Decimal(repr(table[word])) for word in _RANGE)
    if step == 0 or (steps := (stop - start) / step) < 0 or steps != steps.to_integral_value():
        raise Mistake(at, f"steps of {step} do not lead from {start} to {stop}.")
    if steps >= MAX_CELLS:
        raise Mistake(at, f"has {steps + 1:,.0f} values, and the limit is {MAX_CELLS:,} cells.")
    return Steps(start, step, int(steps) + 1, int if all(type(table[word]) is int for word in _RANGE) else float)


def listed(sweep: dict[str, Values]) -> dict[str, list[Any]]:
    if (cells := math.prod(map(len, sweep.values()))) > MAX_CELLS:
        raise Mistake(("sweep",), f"has {cells:,} cells, and the limit is {MAX_CELLS:,}.")
    return {key: list(values) for key, values in sweep.items()}


def layer_for(key: str, value: Any) -> Document:
    if key == SCENARIO:
        return {word: entry for word, entry in value.items() if word != "name"}
    layer: Document = nest(split(key), value)
    return layer


def swept_layers(sweep: Mapping[str, Values]) -> Iterator[Document]:
    """Gives a layer for each swept value. For a range with a step, it gives only the two ends."""
    for key, values in sweep.items():
        yield from (layer_for(key, one) for one in ([values[0], values[-1]] if isinstance(values, Steps) else values))


def joined(one: Document, other: Document, at: Key = ()) -> Document:
    """Joins the layers of two swept keys, and refuses any overlap, so that the order of the keys does not matter."""
    both = dict(one)
    for word, value in other.items():
        key = (*at, word)
        if word in one and not (table_at(key) and isinstance(value, dict) and isinstance(one[word], dict)):
            raise Mistake(key, "is set by two dimensions of the sweep. Set it in only one.")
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
    """Gives the value without the content of the files that it names."""
    if not isinstance(value, dict):
        return value
    if "checksum" in value:
        return value.get("path")
    contents = ("values", "source", "from_age") if "file" in value else ()
    return {word: _as_written(entry) for word, entry in value.items() if word not in contents}

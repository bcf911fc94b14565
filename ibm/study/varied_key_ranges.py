"""Describes the keys that vary, and their values, in a study's draws, a calibration or a sensitivity analysis."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from ibm.parameters.base import TRAIT_UNIT, Form, KeyMissing, KeyMistake, parameter
from ibm.study.error_messages import Mistake, shown, validated
from ibm.study.key_lookup import (
    ABSENT,
    Document,
    Key,
    field_at,
    look_up,
    place_of,
    split,
    takes_names,
    unit_of,
    without_phase,
)
from ibm.study.sweep import ONE_FOR_ALL_CELLS, Steps, Values, stepped
from ibm.support.errors import did_you_mean

MAX_KEYS = 64
DIGITS = 6  # of a value drawn from a range: so that it reads well, and hides the last bits of exp and log
_NOT_OF_THE_MODEL = ("seed", "record", *ONE_FOR_ALL_CELLS)
_HOME_OF_FIXED_VALUES = {"vary": "under [set]", "uncertain": "outside [uncertain]"}
Value: TypeAlias = float | int | bool | str
Candidate: TypeAlias = dict[str, Value]


class Range(Form):
    """A range has `from` and `to`, with or without a `step`, or else a list of `values`."""

    low: float | None = Field(None, alias="from", description="Lowest value")
    high: float | None = Field(None, alias="to", description="Highest value")
    step: float | None = parameter("Distance between the values that are tried", default=None, gt=0)
    scale: Literal["linear", "log"] = parameter("Scale on which the values are spread evenly", default="linear")
    values: list[Any] | None = parameter("The only values that are tried", default=None, min_length=2)
    leader: str | None = Field(None, alias="with", description="Another key: both keys take their n-th values together")

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.values is not None:
            for word in (word for word in ("from", "to", "step") if getattr(self, self.words()[word]) is not None):
                raise KeyMistake(word, "cannot be used with `values`. Remove one of the two.")
            if not are_alike(self.values):
                raise KeyMistake("values", "must be all numbers, all text, or true and false.")
            if self.leader is None and len(set(self.values)) < len(self.values):
                raise KeyMistake("values", "holds a value twice.")
        elif self.low is None or self.high is None:
            raise KeyMissing("from" if self.low is None else "to", ". Give `from` and `to`, or `values`.")
        elif self.high <= self.low:
            raise KeyMistake("to", f"must be above `from`, which is {self.low:g}.")
        if self.scale == "log" and (self.low is None or self.low <= 0 or self.step is not None):
            raise KeyMistake("scale", '"log" needs a range above 0, without a `step`.')
        return self


@dataclass(frozen=True)
class Axis:
    key: str
    place: Key  # of the study's value that is set; `key` goes on from here into a series or a list
    range: Range
    steps: Values | None  # None if any number in the range may be tried

    @property
    def ends(self) -> list[Any]:
        if self.steps is None:
            return [self.range.low, self.range.high]
        steps = [self.steps[0], self.steps[-1]] if isinstance(self.steps, Steps) else self.steps
        return steps if isinstance(steps[0], str) else [min(steps), max(steps)]

    @property
    def unit(self) -> str:
        field = field_at(self.place)
        unit = unit_of(field) if field else ""
        return "" if unit == TRAIT_UNIT else unit

    def at(self, share: float) -> Value:
        """Gives the value at this share, from 0 to 1, of the way along the axis."""
        if self.steps is not None:
            step: Value = self.steps[min(int(share * len(self.steps)), len(self.steps) - 1)]
            return step
        low, high = self.ends
        value = low * (high / low) ** share if self.range.scale == "log" else low + share * (high - low)
        digits = DIGITS + max(0, round(math.log10(max(abs(low), abs(high)) / (high - low))))
        return float(min(high, max(low, float(f"{value:.{digits}g}"))))

    def share_of(self, text: str) -> float:
        """Gives the share of the way along the axis of a value that was saved as text."""
        if self.steps is not None:
            matches = (
                text == str(step) if isinstance(step, bool | str) else float(text) == step for step in self.steps
            )
            return (list(matches).index(True) + 0.5) / len(self.steps)
        low, high, value = (math.log(one) if self.range.scale == "log" else one for one in (*self.ends, float(text)))
        return float((value - low) / (high - low))


class Axes:
    """Maps the points of a unit cube to values of the keys. An axis that goes `with` another shares its dimension.

    `section` is the table in which the ranges were written, and `document` is the study that has the keys.
    """

    def __init__(self, ranges: Iterable[tuple[Key, Document | Range]], section: str, document: Document) -> None:
        self.section = section
        self.axes: dict[str, Axis] = {}
        for key, written in ranges:
            if (dotted := ".".join(key)) in self.axes or len(self.axes) == MAX_KEYS:
                problem = "is given twice." if dotted in self.axes else f"is past the limit of {MAX_KEYS} keys."
                raise Mistake((section, *key), problem)
            self.axes[dotted] = _axis(key, written, section, document)
        self.free = [key for key, axis in self.axes.items() if axis.range.leader is None]
        for axis in self.axes.values():
            self._check_company(axis)

    def _check_company(self, axis: Axis) -> None:
        for other in self.axes.values():
            if other.place == axis.place and split(other.key) == other.place and other is not axis:
                raise Mistake((self.section, axis.key), f"is part of {other.key}, which varies too.")
        if (leader := axis.range.leader) is None:
            return
        if leader not in self.free:
            raise Mistake(
                (self.section, axis.key, "with"), f"no free key is '{leader}'. {did_you_mean(leader, self.free)}"
            )
        own, theirs = (len(one.steps) if one.steps else "a range of" for one in (axis, self.axes[leader]))
        if own != theirs:
            raise Mistake((self.section, axis.key), f"has {own} values, and {leader} has {theirs} values.")

    def at(self, point: Iterable[float]) -> Candidate:
        shares = dict(zip(self.free, map(float, point), strict=True))
        return {key: axis.at(shares[axis.range.leader or key]) for key, axis in self.axes.items()}

    def changes(self, candidate: Candidate, document: Document) -> Document:
        """Gives the overrides for a candidate, by dotted key. A series or a list is replaced by a changed copy."""
        changes: Document = {}
        for key, value in candidate.items():
            place = self.axes[key].place if key in self.axes else split(key)
            if not (inside := split(key)[len(place) :]):
                changes[key] = value
                continue
            part: Any = changes.setdefault(".".join(place), copy.deepcopy(holding(document, place)))
            for word in inside[:-1]:
                part = part[word]
            part[int(inside[-1]) if isinstance(part, list) else inside[-1]] = value
        return changes


def are_alike(values: list[Any]) -> bool:
    kinds = {float if type(value) is int else type(value) for value in values}
    return len(kinds) == 1 and kinds <= {float, str, bool}


def ranges_in(table: Document, section: str, at: Key = ()) -> Iterator[tuple[Key, Document]]:
    for word, value in table.items():
        key = (*at, *split(word))
        if isinstance(value, list):
            yield key, {"values": value}
        elif _is_a_range(value) and not takes_names(key):
            yield key, value
        elif isinstance(value, dict) and value:
            yield from ranges_in(value, section, key)
        else:
            problem = f"must be {{ from = ..., to = ... }} or a list of values, not {shown(value)}."
            raise Mistake((section, *key), f"{problem} A fixed value belongs {_HOME_OF_FIXED_VALUES[section]}.")


def _is_a_range(value: Any) -> bool:
    return isinstance(value, dict) and any(not isinstance(value.get(own, {}), dict) for own in Range.words())


def _axis(key: Key, table: Document | Range, section: str, document: Document) -> Axis:
    at, place = (section, *key), place_of(key)
    written = table if isinstance(table, Range) else validated(Range, table, at=at)
    if key[0] in _NOT_OF_THE_MODEL:
        fix = f"Give it one value {_HOME_OF_FIXED_VALUES[section]}."
        raise Mistake(at, f"says how the model is run, so it cannot vary. {fix}")
    part = holding(document, place)
    for depth, word in enumerate(key[len(place) :], len(place)):
        parts = {str(i): entry for i, entry in enumerate(part)} if isinstance(part, list) else part
        if not isinstance(parts, dict):
            raise Mistake(at, f"{'.'.join(key[:depth])} is no series or list in the study, so it has no parts.")
        if word not in parts:
            raise Mistake(at, f"{'.'.join(key[:depth])} has no '{word}'. {did_you_mean(word, parts)}")
        part = parts[word]
    steps: Values | None = written.values
    if written.step is not None and isinstance(table, dict):
        steps = stepped({word: table[word] for word in ("from", "to", "step")}, at)
    if steps is None and (field := field_at(key)) and field.annotation in (int, int | None):
        raise Mistake(at, "takes whole numbers only. Add `step = 1`.")
    return Axis(".".join(key), place, written, steps)


def holding(document: Document, place: Key) -> Any:
    """Gives the value at this key. A phase that does not set the key has the study's value."""
    own = look_up(document, place)
    return look_up(document, without_phase(place)) if own is ABSENT and len(place) > 2 else own

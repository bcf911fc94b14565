"""Blanks stand for swept numbers, or for what was made of them, and tell when anything depends on their values."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn, TypeAlias

from ibm.study.keys import Document, Key, leaves, look_up, table_at, with_value
from ibm.study.schema import Conditions
from ibm.study.sweep import layer_for

Numbers: TypeAlias = tuple[float, ...]  # one for each blank


class LookedAtError(Exception):
    """The answer may differ from one of the numbers to the next."""


class Blank:
    """It has the type of its `example`, and no value. Arithmetic and ordering fail by themselves."""

    def __init__(self, example: object) -> None:
        self._type = type(example)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance`."""
        return self._type

    def _refuse(self, *_: Any) -> NoReturn:
        raise LookedAtError

    __bool__ = __eq__ = __ne__ = __hash__ = __repr__ = __getattr__ = _refuse


class Blanked(NamedTuple):
    """A dimension of the sweep whose values differ only in numbers."""

    layer: Document
    blanks: dict[Key, Blank]
    numbers: list[Numbers]  # for each value


def blanked(swept: str, values: Sequence[Any]) -> Blanked | None:
    layer = layer_for(swept, values[0])
    blanks = {key: Blank(0.0) for key, value in leaves(layer) if _is_number(value) and _can_be_blank(key)}
    if not blanks:
        return None
    if all(map(_is_number, values)):
        numbers: list[Numbers] = [(value,) for value in values]
        return Blanked(layer_for(swept, *blanks.values()), blanks, numbers)
    layers = [layer_for(swept, value) for value in values]
    for key in list(blanks):
        if len({repr(look_up(one, key)) for one in layers}) == 1:
            del blanks[key]
        else:
            layer = with_value(layer, key, blanks[key])
    numbers = [tuple(look_up(one, key) for key in blanks) for one in layers]
    are_alike = (
        all(map(_is_number, own)) and repr(filled(layer, blanks, own)) == repr(one)  # since 1 == 1.0 == True
        for one, own in zip(layers, numbers, strict=True)
    )
    return Blanked(layer, blanks, numbers) if all(are_alike) else None


def filled(document: Document, blanks: dict[Key, Blank], numbers: Numbers) -> Document:
    for (key, blank), number in zip(blanks.items(), numbers, strict=True):
        if look_up(document, key) is blank:  # another layer may have removed its table
            document = with_value(document, key, number)
    return document


def outer_table(key: Key) -> Key:
    """The outermost around a key of the conditions that is validated by itself: `mortality`, or `fleet.trawl`."""
    return next((key[:n] for n in range(1, len(key)) if (table := table_at(key[:n])) and table.forms), ())


def _can_be_blank(key: Key) -> bool:
    """Whether it lies within a table of the conditions, in the study or in a phase. Merging reads a table's variant."""
    if (table := table_at(key[:-1])) and table.family and key[-1] == table.family.variant_key:
        return False
    inner = key[2:] if key[0] == "phase" else key
    return bool(outer_table(inner)) and inner[0] in Conditions.model_fields and table_at(key) is None


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)

"""Looks up keys in a study's nested tables, and in the schema that describes them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias, get_args, get_origin

from pydantic.fields import FieldInfo

from ibm.parameters.base import Parameters, Variants
from ibm.study.schema import Conditions, Settings, Timing

Key: TypeAlias = tuple[str, ...]
Document: TypeAlias = dict[str, Any]
ABSENT: Any = object()
CONTROL: Key = ("without_evolution", "conditions")  # like a phase, it holds changes to the conditions


@dataclass(frozen=True)
class TableSchema:
    """Describes a table. Its keys are the fields of its `forms`, or else names that the user gives to each `entry`."""

    forms: tuple[type[Parameters], ...] = ()
    family: type[Variants] | None = None
    entry: "TableSchema | None" = None

    @cached_property
    def fields(self) -> dict[str, FieldInfo]:
        return {name: field for form in self.forms for name, field in form.model_fields.items()}

    def form_of(self, table: Mapping[str, Any]) -> type[Parameters] | None:
        """Gives the variant that these keys choose, or None if the table has no such variant."""
        if self.family is None:
            return None
        return self.family.variants().get(str(table.get(self.family.variant_key, self.family.default_variant)))


def table_for(annotation: Any) -> TableSchema | None:
    if get_origin(annotation) is dict:
        return TableSchema(entry=table_for(get_args(annotation)[1]))
    for option in (annotation, *get_args(annotation)):
        if isinstance(option, type) and get_origin(option) is None and issubclass(option, Parameters):
            family = option if issubclass(option, Variants) else None
            return TableSchema(tuple(family.variants().values()) if family else (option,), family)
    return None


@lru_cache(maxsize=4096)
def table_at(key: Key) -> TableSchema | None:
    """Describes the table at this key. Gives None for an unknown key, and for a number, a list or a series."""
    if not key:
        return TableSchema((Settings, Conditions))
    if key == ("phase",):
        return TableSchema(entry=TableSchema((Timing, Conditions)))
    if key == CONTROL:
        return TableSchema((Conditions,))
    if (parent := table_at(key[:-1])) is None:
        return None
    if not parent.forms:
        return parent.entry
    return table_for(parent.fields[key[-1]].annotation) if key[-1] in parent.fields else None


def takes_names(key: Key) -> bool:
    """Tells whether the user names the keys of this table, so that any word may stand in it."""
    return (table := table_at(key)) is not None and not table.forms


def field_at(key: Key) -> FieldInfo | None:
    parent = table_at(key[:-1])
    return parent.fields.get(key[-1]) if parent else None


def unit_of(field: FieldInfo) -> str:
    return str(field.json_schema_extra.get("unit", "")) if isinstance(field.json_schema_extra, dict) else ""


def without_phase(key: Key) -> Key:
    """Gives the study's own key that a key of a phase or of the control changes."""
    return key[2:] if key[0] == "phase" or key[:2] == CONTROL else key


def place_of(key: Key) -> Key:
    """Gives the key of the study's value: the key itself, or the series or list of which it names a part."""

    def holds_the_rest(n: int) -> bool:
        is_named_list = key[n].isdigit() and table_at(key[: n - 1]) == TableSchema()  # such as a major locus's effect
        return not table_at(key[:n]) and bool(field_at(key[:n]) or is_named_list)

    return next((key[:n] for n in range(1, len(key)) if holds_the_rest(n)), key)


def look_up(document: Any, key: Key) -> Any:
    for word in key:
        if not isinstance(document, dict) or word not in document:
            return ABSENT
        document = document[word]
    return document


def nest(key: Key, value: Any) -> Any:
    return with_value({}, key, value)


def with_value(table: Any, key: Key, value: Any) -> Any:
    """Gives a copy of the table in which only this key has changed."""
    if not key:
        return value
    table = table if isinstance(table, dict) else {}
    return table | {key[0]: with_value(table.get(key[0]), key[1:], value)}


def leaves(document: Mapping[str, Any], at: Key = ()) -> Iterator[tuple[Key, Any]]:
    for word, value in document.items():
        if isinstance(value, dict) and table_at((*at, word)):
            yield from leaves(value, (*at, word))
        else:
            yield (*at, word), value


def dotted(key: str) -> str:
    """Spells a dotted key without its quotes and spaces."""
    return ".".join(split(key))


def split(key: str) -> Key:
    return tuple(word.strip().strip("\"'") for word in key.split("."))

"""Turns a failed check into a message that names the key, the cause and the fix."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import ValidationError

from ibm.parameters.base import KeyMissing, KeyMistake, Parameters
from ibm.parameters.yearly_values import SERIES_KEYS
from ibm.study.key_lookup import Document, Key, field_at, look_up, split, table_at, table_for
from ibm.study.schema import Settings
from ibm.support.errors import UserError, did_you_mean

Checked = TypeVar("Checked", bound=Parameters)
_ALSO_AT_THE_TOP = ("base", "phase", "sweep", "uncertain")
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "finite_number": "a finite number",
    "greater_than": "above {gt:,.10g}",
    "greater_than_equal": "at least {ge:,.10g}",
    "less_than": "below {lt:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "too_short": "of length {min_length} or more",
    "too_long": "of length {max_length} or less",
    "string_too_short": "some text",
    "string_pattern_mismatch": "a short name",
}


class Mistake(UserError):
    """Blames one key of a study or a settings file."""

    def __init__(self, key: Key, problem: str) -> None:
        super().__init__(f"{'.'.join(key)}: {problem}")
        self.key, self.problem = key, problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.problem)


class MistakeIn(UserError):
    """Blames a file, or another layer of a study such as `--set`."""

    def __init__(self, origin: str, problem: str) -> None:
        super().__init__(f"{origin}: {problem}")
        self.origin, self.problem = origin, problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.origin, self.problem)


class Missing(Mistake):
    """Blames a key that is absent, which a later layer, a phase or the sweep may still supply."""


def validated(form: type[Checked], table: Any, years: range = range(0), at: Key = ()) -> Checked:
    """Validates a table, or raises its most helpful mistake. `years` are the years that each series must cover.

    An unknown key is reported first, since a misspelt key often explains a missing one.
    """
    try:
        return form.model_validate(table, context=years)
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        stated = (_explain(dict(error), form, table, at) for error in errors if error["type"] != "missing")
        wrong = next((mistake for mistake in stated if not isinstance(mistake, Missing)), None)
        raise wrong or _explain(dict(errors[0]), form, table, at) from None


def _explain(error: dict[str, Any], form: type[Parameters], document: Document, at: Key) -> Mistake:
    place = tuple(word for word in error["loc"] if isinstance(word, str))
    key, kind, context = (*at, *place), error["type"], error.get("ctx", {})
    given = shown(error["input"])
    if isinstance(cause := context.get("error"), ValueError):
        blame = Missing if isinstance(cause, KeyMissing) else Mistake
        return blame((*key, *split(cause.key)) if isinstance(cause, KeyMistake) else key, str(cause))
    if kind == "extra_forbidden":
        return Mistake(key, unknown(key, look_up(document, place[:-1])))
    if kind == "missing":
        meaning = f" ({field.description})" if (field := field_at(key)) and field.description else ""
        return Missing(key, f"is missing{meaning}.{_misspelt_name(document, at, place)}")
    if kind == "literal_error":
        choices = _choices(form, place)
        if isinstance(error["input"], str) and error["input"] in choices:
            return Mistake(key, f"must be a number: write {error['input']} without quotes.")
        return Mistake(key, f"{given} is unknown. {did_you_mean(str(error['input']), choices)}")
    if kind == "list_type" and isinstance(error["input"], str):
        return Mistake(key, f'must be a list, as in ["{error["input"][:60]}"].')
    if kind in _EXPECTED:
        return Mistake(key, f"must be {_EXPECTED[kind].format(**context)}, not {given}.")
    return Mistake(key, f"{error['msg']}, not {given}.")


def _choices(annotation: Any, place: Key) -> list[str]:
    """Lists the values of the `Literal` that lies at this place within a type."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return list(map(str, parts))
    if origin is dict:
        return _choices(parts[1], place[1:])
    if origin is None and (table := table_for(annotation)):
        return _choices(table.fields[place[0]].annotation, place[1:])
    return [choice for part in parts for choice in _choices(part, place)]


def shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _misspelt_name(document: Document, at: Key, place: Key) -> str:
    """Suggests a similar name, since a misspelt fleet or trait makes a new one that lacks most of its keys."""
    for depth, name in enumerate(place[:-1]):
        table, siblings = table_at((*at, *place[:depth])), look_up(document, place[:depth])
        if table and not table.forms and isinstance(siblings, dict):
            for near in difflib.get_close_matches(name, siblings.keys() - {name}, n=1):
                return f" Or did you mean '{near}' for '{name}'?"
    return ""


def unknown(key: Key, neighbours: Any) -> str:
    """Explains an unknown key: where it belongs, or which key may have been meant. `neighbours` is its table."""
    word, table = key[-1], table_at(key[:-1])
    if table is None:  # within a series
        return f"unknown key. {did_you_mean(word, SERIES_KEYS)}"
    if len(key) > 1 and word in ("base", "uncertain", *Settings.model_fields):
        if key[:-2] == ("phase",):
            return "holds for the whole run, so a phase cannot change it. Move it to the top of the study."
        return "belongs at the top of the study: move it above the first [table]."
    if table.family and (form := table.form_of(neighbours)):
        chooser = table.family.variant_key
        chosen = get_args(form.model_fields[chooser].annotation)[0]
        owners = [f'"{name}"' for name, other in table.family.variants().items() if word in other.model_fields]
        if owners:
            return f'belongs to {chooser} = {" or ".join(owners)}, and this is "{chosen}". Set `{chooser}` beside it.'
        return f"unknown key. {did_you_mean(word, form.model_fields)}"
    return f"unknown key. {did_you_mean(word, [*table.fields, *(_ALSO_AT_THE_TOP * (len(key) == 1))])}"


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Puts the name of a file in front of any mistake that is raised inside the block."""
    try:
        yield
    except Mistake as mistake:
        raise MistakeIn(name, str(mistake)) from None

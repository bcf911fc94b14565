"""Defines the base classes of all typed, frozen tables of parameters."""

import json
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, model_validator

from ibm.support.errors import did_you_mean

TRAIT_UNIT = "the trait's unit"  # stands for the unit of a key, where that depends on the trait and the growth law


class Parameters(BaseModel):
    """Refuses unknown keys, wrong types, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


def parameter(meaning: str, unit: str = "", default: Any = ..., **limits: Any) -> Any:
    """Declares a key with its meaning and unit, from which `ibm init` and the reference are written."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


class KeyMistake(ValueError):
    """Lets a check of a whole table blame one key in that table."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class KeyMissing(KeyMistake):
    """Blames a key that is absent. `sequel` continues the sentence "is missing"."""

    def __init__(self, key: str, sequel: str = ".") -> None:
        super().__init__(key, f"is missing{sequel}")


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def name_or_number(names: Collection[str], low: float, high: float, numbers: str) -> PlainValidator:
    """Accepts one of the `names`, or a number from `low` to `high`. `numbers` describes that range to the user."""

    def validate(value: Any) -> str | float:
        if isinstance(value, str) and value not in names:
            raise ValueError(f"{value!r} is unknown. {did_you_mean(value, names)} It may also be a number {numbers}.")
        if not isinstance(value, str) and not (is_number(value) and low <= value <= high):
            raise ValueError(f"must be {', '.join(map(json.dumps, names))} or a number {numbers}, not {value!r}.")
        return value if isinstance(value, str) else float(value)

    return PlainValidator(validate)


class Variants(Parameters):
    """Describes a table with several forms. Each subclass is a form, and `variant_key` is the key that chooses."""

    variant_key: ClassVar[str]
    default_variant: ClassVar[str | None] = None

    @classmethod
    def variants(cls) -> dict[str, type["Variants"]]:
        return _variants(cls, len(cls.__subclasses__()))

    @model_validator(mode="wrap")
    @classmethod
    def _choose(cls, table: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if "variant_key" not in vars(cls) or not isinstance(table, dict):
            return validate(table)
        variants, name = cls.variants(), table.get(cls.variant_key, cls.default_variant)
        if not isinstance(name, str) or name not in variants:
            hint = did_you_mean(str(name), variants)
            if name is None:
                raise KeyMissing(cls.variant_key, f". {hint}")
            raise KeyMistake(cls.variant_key, f"{name!r} is unknown. {hint}")
        return variants[name].model_validate(table, context=info.context)


@cache
def _variants(family: type[Variants], defined_so_far: int) -> dict[str, type[Variants]]:
    return {form.model_fields[family.variant_key].default: form for form in family.__subclasses__()}


class Form(Parameters):
    """Describes a table outside the study's schema, which therefore explains its own unknown and missing keys."""

    @classmethod
    def words(cls) -> dict[str, str]:
        """Gives the name of each field, by its key as the user writes it."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _has_its_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            words = cls.words()
            for word in (word for word in table if word not in words):
                raise KeyMistake(word, f"unknown key. {did_you_mean(word, words)}")
            for word, name in words.items():
                if word not in table and (field := cls.model_fields[name]).is_required():
                    raise KeyMissing(word, f" ({field.description}).")
        return table

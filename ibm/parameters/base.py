"""The base of every typed, frozen set of parameters."""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from ibm.support.errors import did_you_mean


class Parameters(BaseModel):
    """Refuses unknown keys, wrong types, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


def parameter(meaning: str, unit: str = "", default: Any = ..., **limits: Any) -> Any:
    """A field that knows its meaning and unit. `ibm init` and the reference pages are written from these."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


class KeyMistake(ValueError):
    """Raised by a check on a whole table, to blame one key in it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Variants(Parameters):
    """A table that takes one of several forms. The family names the key that chooses; each subclass is one form."""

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
            problem = "is missing" if name is None else f"{name!r} is unknown"
            raise KeyMistake(cls.variant_key, f"{problem}. {did_you_mean(str(name), variants)}")
        return variants[name].model_validate(table, context=info.context)


@cache
def _variants(family: type[Variants], defined_so_far: int) -> dict[str, type[Variants]]:
    return {form.model_fields[family.variant_key].default: form for form in family.__subclasses__()}


class Form(Parameters):
    """A table of a settings file. It explains its own keys, which the study's schema does not know."""

    @classmethod
    def words(cls) -> dict[str, str]:
        """By key as it is written: the field's name."""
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
                    raise KeyMistake(word, f"is missing ({field.description}).")
        return table

"""Defines the error that asks users to correct their input, and phrases that its messages share."""

import difflib
from collections.abc import Iterable
from numbers import Integral

from ibm.support.control_characters import visible


class UserError(ValueError):
    """Reports a mistake in a study, a data file or an argument. Its message names the place, the cause and the fix."""

    def __str__(self) -> str:
        return visible(super().__str__())


def refuse_newer_format(place: object, version: object, newest: int) -> None:
    """Refuses a format that is newer than `newest`. The reader of the format refuses any other wrong version."""
    if isinstance(version, Integral) and int(version) > newest:
        raise UserError(f"{place}: format: {version} is newer than this ecogen-ibm reads ({newest}). Upgrade it.")


def did_you_mean(word: str, valid: Iterable[str]) -> str:
    """Writes a sentence that suggests the nearest valid word, and lists all the valid words."""
    choices = sorted(valid)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{hint}Valid: {', '.join(choices) or 'none'}."

"""The one error that means "mend your input"."""

import difflib
from collections.abc import Iterable
from numbers import Integral

from ibm.support.control_characters import visible


class UserError(ValueError):
    """A mistake in a study, a data file or an argument. The message names the place, the cause and the mend."""

    def __str__(self) -> str:
        return visible(super().__str__())


def refuse_newer_format(place: object, version: object, newest: int) -> None:
    """Any other wrong version is left for the reader of that format to refuse."""
    if isinstance(version, Integral) and int(version) > newest:
        raise UserError(f"{place}: format: {version} is newer than this ecogen-ibm reads ({newest}). Upgrade it.")


def did_you_mean(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word, and lists them all."""
    choices = sorted(valid)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{hint}Valid: {', '.join(choices) or 'none'}."

"""The one error that means "mend your input"."""

import difflib
from collections.abc import Iterable


class UserError(ValueError):
    """A mistake in a study, a data file or an argument. The message names the place, the cause and the mend."""


def did_you_mean(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word, and lists them all."""
    choices = sorted(valid)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{hint}Valid: {', '.join(choices) or 'none'}."

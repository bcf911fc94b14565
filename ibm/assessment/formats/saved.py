"""What is taken from an assessment that is saved as one file, whatever its format."""

from dataclasses import dataclass

from ibm.readers import AtAge
from ibm.support.errors import UserError


class NoAssessment(UserError):
    """A file is sound, and holds other things."""


@dataclass(frozen=True)
class Total:
    """A yearly series that the file itself states."""

    values: dict[int, float]
    unit: str | None  # None means that of the tables: numbers, or numbers x weights


@dataclass(frozen=True)
class SavedAssessment:
    """One sex, area and season. Numbers are at the start of the year, and F is that of all fleets."""

    tables: dict[str, AtAge]  # by the keys of `KINDS`; only those that the file fills
    totals: dict[str, Total]  # of "ssb", "catch", "landings", "recruits" and "f" (the mean over `fbar_ages`)
    fbar_ages: tuple[int, int] | None
    notes: tuple[str, ...]  # whole sentences for the user

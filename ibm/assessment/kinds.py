"""The tables of an assessment, by their keys in a stock file, with the values that each may hold."""

from typing import NamedTuple

from ibm.readers import AtAge


class Kind(NamedTuple):
    words: str  # as messages name it
    limits: tuple[float, float]
    unit: str | None = None


AtAges = dict[str, AtAge]  # by the keys of `KINDS`

_MASS, _COUNT, _SHARE = (0, 1e4), (0, 1e16), (0, 1)
KINDS = {
    "stock_weights": Kind("stock weights", _MASS, "kg"),
    "maturity": Kind("maturity", _SHARE),
    "natural_mortality": Kind("M", (0.01, 5)),
    "catch_numbers": Kind("catch numbers", _COUNT, "fish"),
    "catch_weights": Kind("catch weights", _MASS, "kg"),
    "stock_numbers": Kind("stock numbers", _COUNT, "fish"),
    "fishing_mortality": Kind("F", (0, 20)),
    "f_before_spawning": Kind("the share of F before spawning", _SHARE),
    "m_before_spawning": Kind("the share of M before spawning", _SHARE),
    "landings_numbers": Kind("landings numbers", _COUNT, "fish"),
    "landings_weights": Kind("landings weights", _MASS, "kg"),
    "discard_numbers": Kind("discard numbers", _COUNT, "fish"),
    "discard_weights": Kind("discard weights", _MASS, "kg"),
    "landed_share": Kind("the landed share", _SHARE),
}
NEEDED = ("stock_weights", "maturity", "natural_mortality")
ASSESSED = ("stock_numbers", "fishing_mortality")
RATES = ("fishing_mortality", "natural_mortality")
WEIGHTS = ("stock_weights", "catch_weights", "landings_weights", "discard_weights")
CAUGHT = ("catch_numbers", "landings_numbers", "discard_numbers")
SORTED = ("landings_numbers", "landings_weights", "discard_numbers", "discard_weights", "landed_share")
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")

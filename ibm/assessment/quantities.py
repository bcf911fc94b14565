"""Lists the quantities of an assessment by their keys in a stock file, with the values that each may hold."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.readers import AtAge


class Quantity(NamedTuple):
    words: str  # as messages name it
    limits: tuple[float, float]
    unit: str | None = None


class YearlyTotal(NamedTuple):
    """Holds a yearly total that the assessment itself states."""

    variable: str  # "ssb", "catch", "landings", "recruits" or "f"
    values: dict[int, float]
    unit: str | None  # None means the unit of the tables: numbers, or numbers x weights
    source: str = ""

    def on(self, years: Iterable[int]) -> Values:
        return np.array([self.values.get(year, np.nan) for year in years])


AgeTables = dict[str, AtAge]  # by the keys of `QUANTITIES`; each table has its own years and ages
Grid = dict[str, Values]  # by the same keys, on common years and ages

_MASS, _COUNT, _SHARE = (0, 1e4), (0, 1e16), (0, 1)
QUANTITIES = {
    "stock_weights": Quantity("stock weights", _MASS, "kg"),
    "maturity": Quantity("maturity", _SHARE),
    "natural_mortality": Quantity("M", (0.01, 5)),
    "catch_numbers": Quantity("catch numbers", _COUNT, "fish"),
    "catch_weights": Quantity("catch weights", _MASS, "kg"),
    "stock_numbers": Quantity("stock numbers", _COUNT, "fish"),
    "fishing_mortality": Quantity("F", (0, 20)),
    "f_before_spawning": Quantity("the share of F before spawning", _SHARE),
    "m_before_spawning": Quantity("the share of M before spawning", _SHARE),
    "landings_numbers": Quantity("landings numbers", _COUNT, "fish"),
    "landings_weights": Quantity("landings weights", _MASS, "kg"),
    "discard_numbers": Quantity("discard numbers", _COUNT, "fish"),
    "discard_weights": Quantity("discard weights", _MASS, "kg"),
    "landed_share": Quantity("the landed share", _SHARE),
}
REQUIRED = ("stock_weights", "maturity", "natural_mortality")
ASSESSED = ("stock_numbers", "fishing_mortality")
RATES = ("fishing_mortality", "natural_mortality")
WEIGHTS = ("stock_weights", "catch_weights", "landings_weights", "discard_weights")
CAUGHT = ("catch_numbers", "landings_numbers", "discard_numbers")
CATCH_PARTS = ("landings_numbers", "landings_weights", "discard_numbers", "discard_weights", "landed_share")
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")

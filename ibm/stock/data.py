"""What is known of a stock, in the model's units, wherever it came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.tables import Tables
from ibm.assessment.values import Values
from ibm.biology.body import Weight
from ibm.stock.stock_file import KnownAtAge


@dataclass(frozen=True)
class StockData:
    """Means at the start of the year, for every age in a span. `origin` says, by field, where each came from."""

    ages: NDArray[np.int64]
    plus_group: bool
    weight: Values
    maturity: Values
    natural_mortality: Values
    origin: dict[str, str]
    length: Values | None = None  # where lengths were measured, and `weight` only follows from them
    f: Values | None = None
    recruits: float | None = None  # at the youngest age
    recruits_sd: float | None = None  # of their log
    totals: dict[str, float] = field(default_factory=dict)  # kg, by the name of the variable that matches
    notes: tuple[str, ...] = ()
    catch_weight: Values | None = None  # NaN at ages that were never weighed, as in `weight`
    f_before: Values | None = None  # the share of the year's F that comes before spawning
    m_before: Values | None = None
    landed_share: Values | None = None  # of the fish that are caught
    landed_weight: Values | None = None
    discard_weight: Values | None = None
    ssb_scale: float = 1.0  # the assessment's own SSB, over numbers times weight times maturity
    fbar_ages: tuple[int, int] | None = None  # of the assessment's own mean F
    from_vpa: bool = False
    cautions: tuple[str, ...] = ()
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # of a VPA, over its assumptions
    steady_totals: dict[str, float] = field(default_factory=dict)  # kg, if these means held for ever

    def as_one_year(self) -> Tables:
        """Returns the means as the tables of a single year, with no numbers."""
        optional = ("f", "catch_weight", "landed_share", "landed_weight", "discard_weight")
        rows: dict[str, Any] = {
            name: getattr(self, name) for name in ("weight", "maturity", "natural_mortality", *optional)
        }
        for name, share in (("f_before", self.f_before), ("m_before", self.m_before)):
            rows[name] = np.zeros(len(self.ages)) if share is None else share
        rows = {name: None if row is None else row[None] for name, row in rows.items()}
        return Tables(range(1), range(self.ages[0], self.ages[-1] + 1), self.plus_group, numbers=None, **rows)


def length_of(weight: Values, relation: Weight) -> Values:
    return np.asarray((weight / relation.coefficient) ** (1 / relation.exponent))


def typed_data(known: KnownAtAge, relation: Weight) -> StockData:
    weight = known.weight or [relation.at(length) for length in known.length or ()]
    origin = {name: f"at_age.{name}" for name in ("weight", "maturity", "natural_mortality")}
    ages = np.arange(known.ages[0], known.ages[-1] + 1)

    def at_every_age(values: list[float]) -> Values:
        return np.where(np.isin(ages, known.ages), np.interp(ages, known.ages, values), np.nan)

    return StockData(
        ages=ages,
        plus_group=False,
        weight=at_every_age(weight),
        length=at_every_age(known.length) if known.length else None,
        maturity=at_every_age(known.maturity),
        natural_mortality=np.interp(ages, known.ages, known.natural_mortality),
        origin=origin | ({"weight": "at_age.length"} if known.length else {}),
    )

"""What is known of a stock, in the model's units, wherever it came from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.values import Values
from ibm.biology.body import Weight
from ibm.stock.stock_file import KnownAtAge


@dataclass(frozen=True)
class StockData:
    """Means at the start of the year. `origin` says, by field, where each came from."""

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


def length_of(weight: Values, relation: Weight) -> Values:
    return np.asarray((weight / relation.coefficient) ** (1 / relation.exponent))


def typed_data(known: KnownAtAge, relation: Weight) -> StockData:
    weight = known.weight or [relation.at(length) for length in known.length or ()]
    origin = {name: f"at_age.{name}" for name in ("weight", "maturity", "natural_mortality")}
    return StockData(
        ages=np.array(known.ages),
        plus_group=False,
        weight=np.array(weight),
        length=np.array(known.length) if known.length else None,
        maturity=np.array(known.maturity),
        natural_mortality=np.array(known.natural_mortality),
        origin=origin | ({"weight": "at_age.length"} if known.length else {}),
    )

"""Sets a published claim beside what a run gave, and derives the verdict."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self, SupportsFloat

import numpy as np

from ibm.report.table import Table


class Verdict(StrEnum):
    HOLDS = "holds"
    DIFFERS = "differs"
    UNCHECKED = "cannot be checked"


@dataclass(frozen=True)
class Claim:
    """Holds a published claim, what the run gave, and whether the two agree.

    `agrees` is a comparison of the run's numbers, such as `bias_of_yield > bias_of_npv`, and never a literal. It is
    None where the run cannot decide, and `found` then says why.
    """

    published: str
    found: str
    agrees: bool | np.bool_ | None

    @classmethod
    def between(cls, published: str, value: SupportsFloat, low: float, high: float, *, shown: str = "{:.3g}") -> Self:
        """Judges a published number, which holds if `value` lies from `low` to `high`. NaN decides nothing."""
        number = float(value)
        if math.isnan(number):
            return cls(published, "this run gave no value", None)
        accepted = f"{shown.format(low)} to {shown.format(high)}"
        return cls(published, f"{shown.format(number)} (accepted: {accepted})", low <= number <= high)

    @classmethod
    def near(
        cls, published: str, value: SupportsFloat, target: float, *, within: float = 0.2, shown: str = "{:.3g}"
    ) -> Self:
        """Judges a published round number, which holds if `value` is within the fraction `within` of `target`."""
        margin = abs(target) * within
        return cls.between(published, value, target - margin, target + margin, shown=shown)

    @property
    def verdict(self) -> Verdict:
        if self.agrees is None:
            return Verdict.UNCHECKED
        return Verdict.HOLDS if self.agrees else Verdict.DIFFERS


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    return ", ".join(f"{verdict}: {counts[verdict]}" for verdict in Verdict)


def claims_table(claims: Sequence[Claim], caption: str = "") -> Table:
    rows = [(claim.published, claim.found, claim.verdict) for claim in claims]
    return Table(("Published claim", "This run", "Verdict"), rows, caption)

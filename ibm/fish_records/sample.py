"""Keeps the rows that are still in use, and the account of the rows that were dropped."""

from dataclasses import dataclass, field

import pandas as pd

from ibm.support.errors import UserError


@dataclass(eq=False)
class Sample:
    """Holds the fish while they are read. A row is dropped once, so it is counted under its first reason only."""

    fish: pd.DataFrame
    name: str
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def drop(self, rows: pd.Series, reason: str) -> None:
        if number := int(rows.sum()):
            self.dropped[reason] = self.dropped.get(reason, 0) + number
            self.fish = self.fish[~rows].copy(deep=False)
        if self.fish.empty:
            reasons = "".join(f"\n  {number:,}: {why}" for why, number in self.dropped.items())
            raise UserError(f"{self.name}: no fish are left. These rows were dropped:{reasons}")

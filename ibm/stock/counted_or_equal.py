"""Chooses the individuals of a fitted study. They are counted, unless the stock is too few fish for that."""

from typing import NamedTuple

import numpy as np

from ibm.stock.study_draft import Draft, rounded
from ibm.study.equal_or_counted import COHORT_SIZE

_ENOUGH_SPAWNERS, _ENOUGH_FISH = 2_000, 200_000  # with either, the numbers are taken as real, whole fish
_FEWEST_INDIVIDUALS = 50_000


class StockSize(NamedTuple):
    """Holds the number of spawners when a stock is low, and the number of all its fish when it is high."""

    spawners: float
    fish: float

    @property
    def is_counted(self) -> bool:
        """Tells whether the stock has enough fish for its numbers to be taken as real, whole fish.

        Fewer fish are more often numbers on a relative scale than a real stock, and their chance would then be false.
        """
        return bool(self.spawners >= _ENOUGH_SPAWNERS or self.fish >= _ENOUGH_FISH)


def put_individuals(draft: Draft, size: StockSize, cohort_size: int = COHORT_SIZE) -> None:
    """Writes `cohort_size`, or for a stock of very few fish a `superindividual` below 1."""
    if size.is_counted:
        draft.assume("cohort_size", cohort_size, "a larger size has less sampling noise, and takes longer")
        return
    part = np.clip(size.spawners / _ENOUGH_SPAWNERS, size.fish / _ENOUGH_FISH, size.fish / _FEWEST_INDIVIDUALS)
    draft.assume("superindividual", rounded(float(part), 2), "the stock is too few fish to count them one by one")
    draft.notes.append(
        f"As few as {rounded(float(size.spawners), 2):,g} fish spawn, so the numbers are taken to be on a relative "
        "scale, and each individual stands for a part of a fish. Check the unit of the numbers. If the stock really is "
        f"so small, write `cohort_size = {cohort_size}` in place of `superindividual`, which adds the chance of single "
        "births and deaths."
    )

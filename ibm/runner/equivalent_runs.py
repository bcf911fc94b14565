"""Runs that differ only in triggers which the SSB never falls below are the same run, and are simulated once."""

from collections.abc import Hashable

import numpy as np

from ibm.fishery.fleets import ByF
from ibm.results.layout import Layout, Numbers
from ibm.study import Cell, Phase, Study
from ibm.study.keys import CONTROL, Key, split


def _is_a_trigger(key: Key) -> bool:
    """A fleet's own, and not an argument of a user's function that has the same name."""
    key = key[2:] if key[0] == "phase" or key[:2] == CONTROL else key
    return len(key) == 3 and key[::2] == ("fleet", "b_trigger")


class IdleTriggers:
    """For each replicate and each combination of the other swept values, remembers the run last simulated."""

    def __init__(self, study: Study, layout: Layout) -> None:
        self.study, self.layout = study, layout
        self._triggers = {key for key in study.sweep if _is_a_trigger(split(key))}
        self._latest: dict[Hashable, tuple[Cell, Numbers]] = {}

    def remember(self, index: int, replicate: int, cell: Cell, table: Numbers) -> None:
        if self._triggers and not self.study.keep_population:
            self._latest[self._family(index, replicate)] = cell, table

    def same_run(self, index: int, replicate: int, cell: Cell) -> Numbers | None:
        """Its [variable, year] table, if that is known already."""
        if not self._latest or (family := self._family(index, replicate)) not in self._latest:
            return None
        known, table = self._latest[family]
        phases = zip(known.phases, cell.phases, strict=True)
        return table if all(self._fished_alike(one, other, table) for one, other in phases) else None

    def _family(self, index: int, replicate: int) -> Hashable:
        return replicate, *(place for key, place in self.study.position(index).items() if key not in self._triggers)

    def _fished_alike(self, one: Phase, other: Phase, table: Numbers) -> bool:
        if one.restarts:  # it depends on another cell's run
            return False
        for name, fleet in one.conditions.fleet.items():
            twin = other.conditions.fleet[name]
            if not (isinstance(fleet, ByF) and isinstance(twin, ByF)) or np.array_equal(
                fleet.b_trigger, twin.b_trigger
            ):
                continue
            # An assessed fleet sees an SSB that is not recorded.
            highest = max(np.max(fleet.b_trigger), np.max(twin.b_trigger))
            if fleet.is_assessed or not self._lowest_ssb(one, fleet, table) >= highest:
                return False
        return True

    def _lowest_ssb(self, phase: Phase, fleet: ByF, table: Numbers) -> float:
        """That the fleet's rule meets in this phase. NaN if any of them is not recorded."""
        conditions = phase.conditions
        looks_back = not (conditions.in_order("spawning", fleet.process) and conditions.spawning.f_before.is_zero)
        start, stop = (year - self.layout.years.start for year in (phase.first_year - looks_back, phase.calendar.stop))
        return float(table[self.layout.rows["ssb"], start:stop].min()) if phase.recorded and start >= 0 else np.nan

"""Simulates only once the runs that differ only in values of `b_trigger` that the SSB never falls below.

Runs are compared within one task, which holds at most a 32nd of a study, so this serves large grids that sweep the
trigger last. It needs a recorded phase and a fleet with no error, lag or cap, and does not apply with a restart or
`keep_population`. The estimates of `ibm check` count copied runs in full.
"""

from collections.abc import Hashable

import numpy as np

from ibm.fishery.fleets import ByF
from ibm.results.array_layout import Layout, Numbers
from ibm.study import Cell, Phase, Study
from ibm.study.key_lookup import Key, split, without_phase


def _is_a_trigger(key: Key) -> bool:
    """Tells whether a key is a fleet's `b_trigger`, and not an argument of a user's function with that name."""
    key = without_phase(key)
    return len(key) == 3 and key[::2] == ("fleet", "b_trigger")


class EquivalentRuns:
    """Remembers the run last simulated, for each replicate and each combination of the other swept values."""

    def __init__(self, study: Study, layout: Layout) -> None:
        self.study, self.layout = study, layout
        self._triggers = {key for key in study.sweep if _is_a_trigger(split(key))}
        self._latest: dict[Hashable, tuple[Cell, Numbers]] = {}

    def remember(self, index: int, replicate: int, cell: Cell, table: Numbers) -> None:
        if self._triggers and not self.study.keep_population:
            self._latest[self._family(index, replicate)] = cell, table

    def same_run(self, index: int, replicate: int, cell: Cell) -> Numbers | None:
        """Returns the [variable, year] table of an equivalent run, if one has been simulated."""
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
            if isinstance(fleet, ByF) and isinstance(twin, ByF) and not np.array_equal(fleet.b_trigger, twin.b_trigger):
                # An assessed fleet sees an SSB that is not recorded.
                highest = max(np.max(fleet.b_trigger), np.max(twin.b_trigger))
                if fleet.is_assessed or not self._lowest_ssb(one, fleet, table) >= highest:
                    return False
        return True

    def _lowest_ssb(self, phase: Phase, fleet: ByF, table: Numbers) -> float:
        """Returns the lowest SSB that the fleet's rule meets in this phase, or NaN if any SSB is not recorded."""
        conditions = phase.conditions
        looks_back = not (conditions.in_order("spawning", fleet.process) and conditions.spawning.f_before.is_zero)
        start, stop = (year - self.layout.years.start for year in (phase.first_year - looks_back, phase.calendar.stop))
        return float(table[self.layout.rows["ssb"], start:stop].min()) if phase.recorded and start >= 0 else np.nan

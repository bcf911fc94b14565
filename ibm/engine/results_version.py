"""Gives the version of a study's results. Two releases that give a study the same version give it the same bits.

A change to any bit of a result or a checkpoint needs a new entry here. tests/release/test_bits.py notices one.
"""

from collections.abc import Callable

from ibm.study import Cell

FIRST = 1


def _is_managed(cell: Cell) -> bool:
    return any(fleet.is_assessed for phase in cell.phases for fleet in phase.conditions.fleet.values())


def _has_python(cell: Cell) -> bool:
    return cell.has_own_rules or cell.has_own_processes


def _has_demand(cell: Cell) -> bool:
    economies = (phase.conditions.economy for phase in cell.phases)
    return any(economy is not None and economy.demand is not None for economy in economies)


# Each later version, and whether a cell is among those that it changed. If in doubt, it is.
_CHANGES: dict[int, Callable[[Cell], bool]] = {
    2: _is_managed,  # a fleet with a quota, an error, a lag, a cap or a Python rule
    # Python: each run's own globals, seeded generators, multipliers for newborns and before spawning, totals of fish,
    # an SSB before the first spawning, fecundity on a curve of the SSB, exposure in the costs.
    # Demand: no price below 0.
    3: lambda cell: _has_python(cell) or _has_demand(cell),
}


def results_version(cell: Cell) -> int:
    return max((version for version, changes in _CHANGES.items() if changes(cell)), default=FIRST)

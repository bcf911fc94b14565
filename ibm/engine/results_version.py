"""Gives the version of a study's results. Two releases that give a study the same version give it the same bits.

A change to any bit of a result or a checkpoint needs a new version here. tests/release/test_bits.py notices one.
"""

from ibm.study import Cell

FIRST = 1


def results_version(cell: Cell) -> int:
    """Gives the latest version that changed the results of such a cell. If in doubt, a version did change them."""
    phases = [phase.conditions for phase in cell.phases]
    has_demand = any(one.economy is not None and one.economy.demand is not None for one in phases)
    # Python: each run's own globals, seeded generators, multipliers for newborns and before spawning, totals of fish,
    # an SSB before the first spawning, fecundity on a curve of the SSB, exposure in the costs.
    # Demand: no price below 0.
    if cell.has_own_rules or cell.has_own_processes or has_demand:
        return 3
    # A fleet with a quota, an error, a lag, a cap or a Python rule.
    if any(fleet.is_assessed for one in phases for fleet in one.fleet.values()):
        return 2
    return FIRST

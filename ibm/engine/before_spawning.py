"""Spawning part of the way through the year: a forecast of the deaths that each fish risks until then."""

from ibm.engine.mortality_rates import averaging, natural_risk, sizing, vulnerability
from ibm.kernels import spawning
from ibm.kernels.machinery.compiling import Call
from ibm.study.cells import Cell
from ibm.study.schema import Conditions


def toll_before_spawning(cell: Cell, conditions: Conditions) -> list[Call]:
    """No steps, if there is none. The last sweep leaves it in `work.toll`."""

    def size(cause: str) -> Call:
        return sizing(conditions, fished=False, ahead=conditions.in_order("spawning", "growth", cause))

    f_before, m_before = conditions.spawning.f_before, conditions.spawning.m_before
    averages: list[Call] = []
    tolls: list[Call] = []
    if correction := conditions.spawning.correction:
        tolls.append(spawning.correct_toll(factors=correction.at_every_age()))
    if not m_before.is_zero:
        tolls += [size("natural_death"), *natural_risk(conditions)]
        tolls.append(spawning.add_natural_toll(shares=m_before.at_every_age()))
    for name, fleet in sorted(conditions.fleet.items()):
        if not f_before.is_zero and not fleet.is_idle and conditions.in_order("spawning", fleet.process):
            number = cell.fleets.index(name)
            averages += averaging(number, name, conditions, size(fleet.process))
            tolls += [size(fleet.process), *vulnerability(number, name, fleet, with_exposure=bool(conditions.process))]
            f, b_trigger = fleet.foreseen_rule
            shares, error = f_before.at_every_age(), fleet.advice_error(name)
            tolls.append(spawning.add_fishing_toll(shares=shares, fleet=number, f=f, b_trigger=b_trigger, **error))
    return [*averages, spawning.clear_toll(), *tolls] if tolls else []

"""Assembles the kernel steps that give each fish its mortality rates, for its death or for a forecast of it."""

from ibm.biology.own_process_settings import exposure_to
from ibm.fishery.fleets import Fleet
from ibm.kernels import mortality, selectivity, spawning
from ibm.kernels.machinery.jit_decorators import Call
from ibm.study.cell_and_phase import Cell
from ibm.study.schema import Conditions


def sizing(conditions: Conditions, *, fished: bool, ahead: bool = False) -> Call:
    """Returns the step that sets each fish's size at death.

    `ahead` counts growth that has yet to happen, and `fished` asks for a weight as well as a length.
    """
    weight = conditions.weight.for_kernels
    if ahead or not isinstance(conditions.size_at_death, str):
        share = conditions.share_grown_at_death
        return mortality.size_part_grown(share=share, ahead=ahead, fished=fished, **weight)
    if conditions.size_at_death == "mid_year":
        return mortality.size_at_mid_year(fished=fished, **weight)
    return mortality.size_as_grown()


def natural_risk(conditions: Conditions) -> list[Call]:
    return [*conditions.mortality.risks(), *([mortality.scale_risk()] if conditions.process else [])]


def averaging(number: int, name: str, conditions: Conditions, size: Call, *, over_ages: bool = False) -> list[Call]:
    """Returns the sweeps that must precede `vulnerability` where F is given by age, or as a mean over ages.

    `over_ages` asks for that mean even if the fleet does not need it.
    """
    fleet, steps = conditions.fleet[name], []
    if fleet.f_at_age:
        steps += [size, *_gear(fleet), selectivity.sum_selectivity_by_age()]
        steps.append(selectivity.average_selectivity(fleet=number))
    if over_ages or fleet.is_rescaled:
        ages = {"fleet": number, "youngest": conditions.survey.fbar_from_age, "oldest": conditions.survey.fbar_to_age}
        steps += [size, *_exposure(number, name, fleet, with_exposure=bool(conditions.process))]
        steps.append(selectivity.sum_exposure_by_age(**ages))
        steps.append(selectivity.average_over_ages(rescaled=fleet.is_rescaled, **ages))
    return steps


def vulnerability(number: int, name: str, fleet: Fleet, *, with_exposure: bool) -> list[Call]:
    """Returns the steps that give each fish its fishing mortality per unit of the fleet's F."""
    steps = _exposure(number, name, fleet, with_exposure=with_exposure)
    return [*steps, selectivity.rescale_exposure(fleet=number)] if fleet.is_rescaled else steps


def _gear(fleet: Fleet) -> list[Call]:
    gear = fleet.selectivity
    if gear.correction is None:
        return [gear.select()]
    return [gear.select(), selectivity.scale_by_age(factors=gear.correction.at_every_age())]


def _exposure(number: int, name: str, fleet: Fleet, *, with_exposure: bool) -> list[Call]:
    steps = _gear(fleet)
    if fleet.f_at_age:
        steps.append(selectivity.select_within_age(fleet=number))
    if table := fleet.age_table:
        steps.append(selectivity.scale_by_age(factors=table.at_every_age()))
    if with_exposure:
        steps.append(selectivity.scale_exposure(exposure=exposure_to(name)))
    expose = selectivity.expose(
        fleet=number,
        immature=fleet.ground == "feeding",
        mature=fleet.mature_availability,
        landing_length=fleet.landing_length,
        discard_mortality=fleet.discard_mortality,
    )
    return [*steps, expose]


def z_before_spawning(cell: Cell, conditions: Conditions) -> list[Call]:
    """Returns the steps that forecast the mortality until spawning into `work.z_before_spawning`, if there is any."""

    def size(cause: str) -> Call:
        return sizing(conditions, fished=False, ahead=conditions.in_order("spawning", "growth", cause))

    f_before, m_before = conditions.spawning.f_before, conditions.spawning.m_before
    averages: list[Call] = []
    steps: list[Call] = []
    if correction := conditions.spawning.correction:
        steps.append(spawning.correct_z_before_spawning(factors=correction.at_every_age()))
    if not m_before.is_zero:
        steps += [size("natural_death"), *natural_risk(conditions)]
        steps.append(spawning.add_m_before_spawning(shares=m_before.at_every_age()))
    for name, fleet in sorted(conditions.fleet.items()):
        if not f_before.is_zero and not fleet.is_idle and conditions.in_order("spawning", fleet.process):
            number = cell.fleets.index(name)
            averages += averaging(number, name, conditions, size(fleet.process))
            steps += [size(fleet.process), *vulnerability(number, name, fleet, with_exposure=bool(conditions.process))]
            f, b_trigger = fleet.foreseen_rule
            shares, error = f_before.at_every_age(), fleet.advice_error(name)
            steps.append(spawning.add_f_before_spawning(shares=shares, fleet=number, f=f, b_trigger=b_trigger, **error))
    return [*averages, spawning.clear_z_before_spawning(), *steps] if steps else []

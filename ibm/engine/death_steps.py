"""Assembles the kernel steps for causes of death that act together, with the harvest rules of their fleets."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ibm.biology.own_process_settings import exposure_to
from ibm.engine.mortality_rate_steps import averaging, natural_risk, sizing, vulnerability
from ibm.fishery.fleets import Fleet, error_stream_of
from ibm.kernels import catch_sorting, harvest_rules, mortality, selectivity, single_cause_deaths
from ibm.kernels.constants import DEATH, FLEETS, Array
from ibm.kernels.machinery.jit_decorators import Call
from ibm.parameters.yearly_values import Yearly
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.schema import DEATHS

_NO_CAP = 1e30


def by_fleet(cell: Cell, values: Mapping[str, Yearly]) -> Array:
    """Arranges values in a column for each fleet, with 0 for other fleets, and a row for each year if any varies."""
    columns = np.zeros((*max(map(np.shape, values.values()), default=()), FLEETS))
    for name, value in values.items():
        columns[..., cell.fleets.index(name)] = value
    return columns


class DeathSteps(NamedTuple):
    """Holds the steps that assess the stock, forecast the catch, and kill. Each list can be run by itself."""

    assessment: list[Call]
    forecast: list[Call]
    killing: list[Call]


def deaths(causes: list[str], cell: Cell, phase: Phase) -> tuple[list[Call], list[Call]]:
    """Returns the rules that need only the latest SSB, and separately all the other steps."""
    conditions = phase.conditions
    fleets = {
        name: fleet for name, fleet in sorted(conditions.fleet.items()) if fleet.process in causes and not fleet.is_idle
    }
    natural, stream = "natural_death" in causes, DEATH + min(map(DEATHS.index, causes))
    if not fleets and not natural:
        return [], []
    size, averages = sizing(conditions, fished=True), []
    for name in fleets:
        over_ages = cell.records(phase, "fbar_ices")
        averages += averaging(cell.fleets.index(name), name, conditions, size, over_ages=over_ages)
    steps = _shortcut(natural, fleets, stream, cell, phase) or _in_general(natural, fleets, stream, cell, phase)
    decisions = [fleet.decide(cell.fleets.index(name), name) for name, fleet in fleets.items() if not fleet.is_assessed]
    return decisions, [*averages, *_manage(steps, fleets, cell), *steps.killing]


def _in_general(natural: bool, fleets: Mapping[str, Fleet], stream: int, cell: Cell, phase: Phase) -> DeathSteps:
    conditions, numbers = phase.conditions, [cell.fleets.index(name) for name in fleets]
    together = {"natural": natural, "fleets": numbers, "fleet_count": len(fleets)}
    size = sizing(conditions, fished=bool(fleets))
    # An assessment counts the fish that the gear could take, whatever their exposure.
    as_assessed, risks = [size], [size, *natural_risk(conditions)] if natural else [size]
    for number, (name, fleet) in zip(numbers, fleets.items(), strict=True):
        as_assessed += vulnerability(number, name, fleet, with_exposure=False)
        risks += vulnerability(number, name, fleet, with_exposure=bool(conditions.process))
    killing, sorting_steps = list(risks), list[Call]()
    if phase.recorded and conditions.process and conditions.economy and (paying := conditions.economy.fleet) in fleets:
        number = cell.fleets.index(paying)
        plain = vulnerability(number, paying, fleets[paying], with_exposure=False)
        killing[1:1] = [*plain, selectivity.weigh_exposure(fleet=number, exposure=exposure_to(paying))]
    if phase.recorded:
        killing += [selectivity.measure_exposure(fleet=number, **_reported_ages(phase)) for number in numbers]
    killing.append(mortality.die(stream=stream, **together))
    for number, (name, fleet) in zip(numbers, fleets.items(), strict=True):
        killing += [*_land(number, fleet), *_sample_landings(name, fleet, cell, phase)]
        sorting_steps += _forecast_sorting(number, fleet)
    landings = together | {
        "landing_length": by_fleet(cell, {name: fleet.landing_length for name, fleet in fleets.items()}),
        "condition": by_fleet(cell, {name: fleet.catch_condition for name, fleet in fleets.items()}),
        "sorts": by_fleet(cell, {name: fleet.sorting is not None for name, fleet in fleets.items()}),
    }
    assessment = [*as_assessed, *sorting_steps, harvest_rules.measure_exploitable(**landings)]
    return DeathSteps(assessment, [*risks, *sorting_steps, harvest_rules.forecast_catch(**landings)], killing)


def _forecast_sorting(number: int, fleet: Fleet) -> list[Call]:
    if (rule := fleet.sorting) is None:
        return []
    by_age = {"share": rule.landed_share, "at_length": rule.at_length, "condition": rule.landed_condition}
    tables = {name: table.at_every_age() for name, table in by_age.items()}
    return [
        catch_sorting.forecast_sorting(
            fleet=number, steepness=rule.steepness, landing_length=fleet.landing_length, **tables
        )
    ]


def _land(number: int, fleet: Fleet) -> list[Call]:
    catch = {"fleet": number, "condition": fleet.catch_condition}
    if fleet.sorting is None:
        return [mortality.land_catch(landing_length=fleet.landing_length, **catch)]
    record = catch_sorting.sort_catch(discard_condition=fleet.sorting.discard_condition.at_every_age(), **catch)
    return [*_forecast_sorting(number, fleet), record]


def _shortcut(natural: bool, fleets: Mapping[str, Fleet], stream: int, cell: Cell, phase: Phase) -> DeathSteps | None:
    """Returns faster steps that give the same bits, if the cause acts alone and a kernel for that exists."""
    conditions = phase.conditions
    if natural + len(fleets) > 1 or conditions.process:
        return None
    if natural:
        risk, *further = natural_risk(conditions)
        is_plain = risk.step is mortality.risk_by_growth and not further and not cell.columns.counted
        return (
            DeathSteps([], [], [single_cause_deaths.die_by_growth(stream=stream, **risk.given)]) if is_plain else None
        )
    ((name, fleet),) = fleets.items()
    number = cell.fleets.index(name)
    select, *further, expose = vulnerability(number, name, fleet, with_exposure=False)
    is_plain = select.step is selectivity.select_slot and expose.step is selectivity.expose and not further
    if not is_plain or fleet.sorting or np.any(fleet.landing_length) or conditions.size_at_death != "current":
        return None
    slot = select.given | {key: expose.given[key] for key in ("fleet", "immature", "mature")}
    slot["condition"] = fleet.catch_condition
    killing = [mortality.size_as_grown()] if cell.observes(phase) else []
    killing += [
        single_cause_deaths.catch(stream=stream, **slot, **_reported_ages(phase)),
        *_sample_landings(name, fleet, cell, phase),
    ]
    return DeathSteps(
        [single_cause_deaths.measure_exploitable(**slot)], [single_cause_deaths.forecast_catch(**slot)], killing
    )


def _reported_ages(phase: Phase) -> dict[str, int]:
    return {"youngest": phase.conditions.survey.fbar_from_age, "oldest": phase.conditions.survey.fbar_to_age}


def _manage(sweeps: DeathSteps, fleets: Mapping[str, Fleet], cell: Cell) -> list[Call]:
    """Assesses the stock, applies the rules, and finds the F that lands each quota."""
    assessed = {name: fleet for name, fleet in fleets.items() if fleet.is_assessed}
    if not assessed:
        return []
    steps = list(sweeps.assessment)
    for name, fleet in assessed.items():
        number = cell.fleets.index(name)
        error = {"error_sd": fleet.assessment_sd - fleet.sd_of_f, "autocorrelation": fleet.assessment_autocorrelation}
        steps += [
            harvest_rules.assess(fleet=number, error_stream=error_stream_of(name), lag=fleet.assessment_lag, **error),
            fleet.decide(number, name),
        ]
    steps.append(harvest_rules.close_assessment())
    if landing := {name: fleet for name, fleet in assessed.items() if fleet.lands_a_quota}:
        find_f = harvest_rules.find_f_for_quotas(
            fleets=by_fleet(cell, dict.fromkeys(landing, True)),
            max_f=by_fleet(cell, {name: fleet.max_f for name, fleet in landing.items()}),
            max_change=by_fleet(cell, {name: _cap(fleet) for name, fleet in landing.items()}),
            capped_from_ssb=by_fleet(cell, {name: fleet.capped_from_ssb for name, fleet in landing.items()}),
            implementation_sd=by_fleet(cell, {name: fleet.implementation_sd for name, fleet in landing.items()}),
            error_stream=by_fleet(cell, {name: error_stream_of(name) for name in landing}),
        )
        steps += [*sweeps.forecast, find_f]
    return steps


def _cap(fleet: Fleet) -> Yearly:
    """Returns the cap on quota changes, which is lifted in years in which the study closes the fishery."""
    return _NO_CAP if fleet.max_quota_change is None else np.where(fleet.is_open, fleet.max_quota_change, _NO_CAP)


def _sample_landings(name: str, fleet: Fleet, cell: Cell, phase: Phase) -> list[Call]:
    number, condition = cell.fleets.index(name), fleet.catch_condition
    steps, own = [], {"fleet": number} if fleet.sorting else {}
    sampling = catch_sorting if fleet.sorting else mortality
    economy = phase.conditions.economy
    if phase.recorded and economy and economy.fleet == name and economy.weight_classes:
        limits = economy.weight_classes.from_weight
        steps.append(sampling.grade_catch(classes=len(limits), from_weight=limits, condition=condition, **own))
    if cell.observes(phase):
        steps.append(sampling.measure_catch(fleet=number))
    if cell.records(phase, "at_age"):
        steps.append(sampling.age_catch(**own))
    return steps

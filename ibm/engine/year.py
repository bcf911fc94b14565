"""Turns a phase's ordered processes into the list of kernel steps that make its year."""

from collections.abc import Callable

import numpy as np

from ibm.biology.founders import NewFounders
from ibm.engine.deaths import by_fleet, deaths
from ibm.study.cells import Cell, Phase
from ibm.study.schema import DEATHS
from kernels import birth, census, harvest, mortality, slots, spawning
from kernels.compiling import Call


def steps_of_year(cell: Cell, phase: Phase) -> list[Call]:
    steps: list[Call] = []
    sized = False  # whether the sweep in hand already holds each fish's size at death
    for process, *together in phase.conditions.order:
        if process not in DEATHS:
            steps += _PROCESSES[process](cell, phase)
            sized &= process in ("survey", "old_age", "ageing", "maturation")
            continue
        decisions, dying = deaths([process, *together], cell, phase)
        # Rules that need no look at the fish go before the sweep in hand, so that they do not cut it in two.
        sweep_start = max((i + 1 for i, call in enumerate(steps) if not call.step.per_block), default=0)
        steps[sweep_start:sweep_start] = decisions
        if dying:
            steps += dying[1:] if sized else dying
            sized = phase.conditions.size_at_death == "current"
    fishing = {name: True for name, fleet in phase.conditions.fleet.items() if not fleet.is_idle}
    return [*steps, harvest.close_books(fishing=by_fleet(cell, fishing))]


def steps_of_founding(cell: Cell, founders: NewFounders) -> list[Call]:
    """Each pass through these adds one age of founders."""
    conditions, settings = cell.phases[0].conditions, cell.settings
    return [
        slots.expect_founders(founders=np.array(founders.by_age(settings.superindividual))),
        slots.count_vacancies(),
        slots.allot_newborns(),
        *conditions.genetics.conceive(founding=True),
        conditions.genetics.express(),
        birth.deliver(
            sexes=settings.sexes,
            age=founders.age + np.arange(len(founders.lengths)),
            length=np.array(founders.lengths),
            weight=np.array([conditions.weight.at(length) for length in founders.lengths]),
        ),
    ]


def _wanted(cell: Cell, phase: Phase, *records: str) -> bool:
    return phase.recorded and any(record in cell.settings.record for record in records)


def _census(cell: Cell, phase: Phase) -> list[Call]:
    conditions, centre = phase.conditions, phase.conditions.genetics.means
    steps = [census.take_census(), conditions.crowding.crowd(conditions.growth)]
    if phase.recorded:
        steps.append(census.measure_genotypes(centre=centre))
    if _wanted(cell, phase, "heritability", "selection"):
        steps.append(census.measure_expression(centre=centre))
    return steps


def _survey(cell: Cell, phase: Phase) -> list[Call]:
    steps = [census.survey_biomass(from_age=phase.conditions.survey.biomass_from_age)] if phase.recorded else []
    return [*steps, census.survey_structure()] if _wanted(cell, phase, "at_age", "maturity_ogive") else steps


def _growth(cell: Cell, phase: Phase) -> list[Call]:
    growth = phase.conditions.growth
    steps = [growth.feed(), growth.grow(phase.conditions.weight)]
    if _wanted(cell, phase, "growth"):
        steps.append(census.measure_growth())
    if _wanted(cell, phase, "at_age"):
        steps.append(census.measure_growth_at_age())
    return steps


def _spawning(cell: Cell, phase: Phase) -> list[Call]:
    conditions, sexes = phase.conditions, cell.settings.sexes
    steps = [spawning.list_spawners(sexes=sexes)]
    if _wanted(cell, phase, "selection"):
        steps.append(spawning.measure_parents(sexes=sexes, centre=conditions.genetics.means))
    steps.append(spawning.gather_spawners(sexes=sexes, **dict(conditions.spawning)))
    steps.append(conditions.recruitment.recruit(conditions.newborn.survival_to_recruitment))
    return [*steps, spawning.rank_parents()] if conditions.inheritance == "parents" else steps


def _birth(cell: Cell, phase: Phase) -> list[Call]:
    conditions, sexes, newborn = phase.conditions, cell.settings.sexes, phase.conditions.newborn
    weight = conditions.weight.at(newborn.length)
    return [
        slots.count_vacancies(),
        slots.allot_newborns(),
        *conditions.genetics.conceive(),
        conditions.genetics.express(),
        birth.deliver(sexes=sexes, age=newborn.age, length=newborn.length, weight=weight),
        slots.close_gaps(),
    ]


_PROCESSES: dict[str, Callable[[Cell, Phase], list[Call]]] = {
    "census": _census,
    "survey": _survey,
    "maturation": lambda cell, phase: [phase.conditions.maturation.mature()],
    "growth": _growth,
    "old_age": lambda cell, phase: [mortality.die_of_old_age(max_age=cell.settings.max_age)],
    "spawning": _spawning,
    "ageing": lambda cell, phase: [mortality.grow_older()],
    "birth": _birth,
}

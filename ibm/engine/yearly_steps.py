"""Turns a phase's ordered processes into the list of kernel steps that make its year."""

from collections.abc import Callable, Sequence

import numpy as np

from ibm.biology.founder_settings import DrawnFounders, FoundersAtAge
from ibm.engine import gene_steps
from ibm.engine.call_own_processes import FORECAST, MEET_NEWBORNS, TAKE_BACK, UNSET
from ibm.engine.death_steps import by_fleet, deaths
from ibm.engine.mortality_rate_steps import z_before_spawning
from ibm.engine.pack_and_run_steps import PackedCall, packed
from ibm.engine.survey_sampling import AFTER_MATURATION, BEFORE_MATURATION
from ibm.kernels import (
    balanced_birth,
    birth,
    census,
    genetic_diversity,
    growth,
    harvest_rules,
    merging,
    mortality,
    spawning,
    sums_by_sex,
)
from ibm.kernels.constants import STATE, Array
from ibm.kernels.machinery import allele_counts, gene_pool_rows, parent_table, pause_for_user_code, slot_allocation
from ibm.kernels.machinery.fish_column_layout import MOST_FLOATS, SMALL_STATES
from ibm.kernels.machinery.jit_decorators import Call
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.genetic_architecture import GENOME, OFFSPRING
from ibm.study.plan_early_process_calls import before_spawning, for_newborns
from ibm.study.schema import DEATHS, Conditions


def steps_of_year(cell: Cell, phase: Phase) -> list[Call | PackedCall]:
    own, place, steps = phase.conditions.process, cell.phases.index(phase), list[Call | PackedCall]()
    steps += numbers.rescale() if (numbers := phase.conditions.observed_numbers) else []
    steps += [slot_allocation.fill(column=name, value=1.0) for name in cell.columns.multipliers] if own else []
    sized = False  # whether the sweep in hand already holds each fish's size at death
    for group in phase.conditions.order:
        if group[0] in DEATHS:
            decisions, dying = cell.ask(_packed_deaths, place, *group)
            # Rules that need no look at the fish go before the sweep in hand, so that they do not cut it in two.
            sweep_start = max((i + 1 for i, call in enumerate(steps) if not call.step.per_block), default=0)
            steps[sweep_start:sweep_start] = decisions
            for call in dying:
                sizes = call.step is mortality.size_as_grown
                steps += [] if sizes and sized else [call]
                sized = call.step.per_block and (sized or sizes)
        else:
            steps += cell.ask(_packed_process, place, group[0])
            sized &= group[0] in ("survey", "old_age", "ageing", "maturation")
            sized &= not (group[0] == "maturation" and cell.samples(phase))
        for number, name in enumerate(sorted(own)):
            if own[name].after in group:
                steps.append(pause_for_user_code.hand_over(process=number))
                sized = False
    if cell.observes(phase):
        steps.append(harvest_rules.report_survey(error_sd=phase.conditions.survey.index_sd))
    fishing = {name: True for name, fleet in phase.conditions.fleet.items() if not fleet.is_idle}
    return [*steps, harvest_rules.record_fishing(fishing=by_fleet(cell, fishing))]


def _packed_process(cell: Cell, phase: int, process: str) -> list[PackedCall]:
    """Returns a process's steps. Packing reads every parameter, so cells share only steps that no swept number sets."""
    return packed(_PROCESSES[process](cell, cell.phases[phase]), cell.columns)


def _packed_deaths(cell: Cell, phase: int, *causes: str) -> list[list[PackedCall]]:
    return [packed(steps, cell.columns) for steps in deaths(list(causes), cell, cell.phases[phase])]


def steps_of_founding(cell: Cell, founders: DrawnFounders) -> list[Call]:
    """Returns the steps that create the founders. Each pass through the steps adds one age."""
    conditions, settings = cell.phases[0].conditions, cell.settings
    weight = conditions.weight.of_founders
    steps = [
        slot_allocation.expect_founders(founders=np.array(founders.by_age(settings.superindividual))),
        *gene_steps.conception(cell, conditions, founding=True),
        conditions.genetics.express(),
        *_deliver(
            cell,
            conditions,
            age=founders.age + np.arange(len(founders.lengths)),
            length=np.array(founders.lengths),
            weight=np.array([weight.at(length) for length in founders.lengths]),
        ),
    ]
    if isinstance(founders, FoundersAtAge):
        steps.append(
            birth.set_founder_sizes(
                mean_growth=conditions.trait["growth"].mean,
                exponent=conditions.growth.length_exponent(conditions.weight) * np.array(founders.spreads or 1.0),
                mature=np.array(founders.mature),
                **weight.for_kernels,
            )
        )
    return steps


def _deliver(
    cell: Cell, conditions: Conditions, *, age: Array, length: Array, weight: Array, unset: Sequence[str] = ()
) -> list[Call]:
    """Returns the steps that place newborns. Each value is a number, or one a year. Other states start at 0."""
    columns = cell.columns
    start = {"age": age, "length": length, "previous_length": length, "weight": weight}
    start |= cell.states | conditions.states | dict.fromkeys(columns.multipliers, 1.0) | dict.fromkeys(unset, UNSET)
    names = columns.set_at_birth

    def values(names: Sequence[str], width: int) -> Array:
        table = np.zeros((*np.broadcast_shapes(np.shape(age), np.shape(weight)), width))
        for k, name in enumerate(names):
            table[..., k] = start.get(name, 0)
        return table

    place = slot_allocation.place_newborns(
        bytes=values(SMALL_STATES, len(SMALL_STATES)),
        columns=[columns.number(STATE, name) for name in names],
        floats=values(names, MOST_FLOATS),
        float_count=len(names),
    )
    sexing = [birth.choose_sex()] if cell.settings.sexes == 2 else []
    counting = [balanced_birth.hand_down_counts(sexes=cell.settings.sexes)] if columns.counted else []
    return [place, *sexing, *counting, *gene_steps.after_delivery(cell, conditions)]


def _census(cell: Cell, phase: Phase) -> list[Call]:
    conditions, centre = phase.conditions, phase.conditions.genetics.means
    steps = [census.take_census(), conditions.crowding.crowd(conditions.growth)]
    if phase.recorded and cell.heredity.has_genes:
        steps.insert(1, allele_counts.count_alleles(genome=GENOME))  # in the census's own sweep
        steps.append(genetic_diversity.measure_diversity())
    if phase.recorded:
        steps += gene_steps.genotype_census(cell, phase)
    if cell.records(phase, "heritability", "selection"):
        steps.append(census.measure_expression(centre=centre))
    return steps


def _survey(cell: Cell, phase: Phase) -> list[Call]:
    is_surveyed = phase.recorded or cell.observes(phase)
    steps = [census.survey_biomass(from_age=phase.conditions.survey.biomass_from_age)] if is_surveyed else []
    if cell.records(phase, "at_age", "maturity_ogive"):
        steps.append(census.survey_ages())
    if cell.records(phase, "at_age") and cell.records(phase, "by_sex"):
        steps.append(sums_by_sex.survey_males_by_age())
    return [*steps, census.survey_lengths()] if cell.records(phase, "maturity_ogive") else steps


def _maturation(cell: Cell, phase: Phase) -> list[Call]:
    steps = [phase.conditions.maturation.mature()]
    if cell.records(phase, "by_sex"):
        steps = [sums_by_sex.note_immature_males(), *steps, sums_by_sex.count_matured_males()]
    if cell.samples(phase):
        before, after = (pause_for_user_code.hand_over(process=one) for one in (BEFORE_MATURATION, AFTER_MATURATION))
        steps = [before, *steps, after]
    return steps


def _growth(cell: Cell, phase: Phase) -> list[Call]:
    conditions = phase.conditions
    scaled = [growth.scale_intake()] if conditions.process else []
    steps = [conditions.growth.feed(), *scaled, conditions.growth.grow(conditions.weight)]
    if cell.records(phase, "growth"):
        steps.append(census.measure_growth())
    if cell.records(phase, "at_age"):
        steps.append(census.measure_growth_at_age())
    return steps


def _spawning(cell: Cell, phase: Phase) -> list[Call]:
    conditions, law, count = phase.conditions, phase.conditions.spawning, cell.settings.sexes
    steps = [spawning.make_gonads()] if conditions.in_order("spawning", "growth") else []
    steps += [spawning.scale_fecundity()] if conditions.process else []
    forecasts = before_spawning(conditions) is not None
    steps += [pause_for_user_code.hand_over(process=FORECAST)] * forecasts
    if z_steps := z_before_spawning(cell, conditions):
        steps += [*z_steps, spawning.list_surviving_spawners(sexes=count)]
    else:
        steps.append(spawning.list_spawners(sexes=count))
    scales_ssb = bool(conditions.process) and conditions.recruitment.follows_ssb
    steps += [spawning.weigh_fecundity(counts_survival=bool(z_steps))] * scales_ssb
    inherits_genes = cell.heredity.has_genes and conditions.inheritance == "parents"
    if inherits_genes:
        steps.append(gene_pool_rows.list_parents_genomes(genome=GENOME, sexes=count))
    if law.favours_size:
        steps.append(spawning.share_by_size(**law.shares(count)))
    if cell.records(phase, "selection"):
        centre = conditions.genetics.means
        steps.append(spawning.measure_parents(centre=centre, roles=law.roles(count), **law.shares(count)))
    if law.ssb_of == "females" or cell.records(phase, "by_sex"):
        steps.append(sums_by_sex.weigh_spawners_by_sex(counts_survival=bool(z_steps)))
    if cell.columns.counted and phase.recorded:
        steps.append(spawning.weigh_spawning_individuals(females_only=law.ssb_of == "females"))
    if law.ssb_of == "females":
        steps.append(sums_by_sex.count_only_females())
    steps.append(spawning.gather_spawners(sexes=count, eggs_per_kg=law.eggs_per_kg, min_spawners=law.min_spawners))
    if law.favours_size:
        steps.append(spawning.gather_shares_by_size())
    steps += [spawning.gather_fecundity()] * scales_ssb
    steps.append(conditions.recruitment.recruit(conditions.newborn.survival_to_recruitment))
    if conditions.inheritance == "parents":
        steps.append(parent_table.build_alias_tables(sexes=count, by_size=law.favours_size))
        steps += [parent_table.average_parents(sexes=count, by_size=law.favours_size)] * cell.columns.counted
    if cell.columns.counted:
        steps.append(merging.set_merging_limits())
    if inherits_genes:
        steps.append(genetic_diversity.count_offspring(offspring=OFFSPRING, **law.shares(count)))
    # With genes, the parents' age is recorded only beside `effective_size`, which needs inheritance from parents.
    if phase.recorded and (inherits_genes or not cell.heredity.has_genes):
        steps.append(spawning.age_parents(age_at_birth=conditions.age_at_birth, **law.shares(count)))
    return steps + [pause_for_user_code.hand_over(process=TAKE_BACK)] * forecasts


def _birth(cell: Cell, phase: Phase) -> list[Call]:
    conditions, newborn = phase.conditions, phase.conditions.newborn
    weight = conditions.weight.at(newborn.length) * conditions.weight.yearly_factor
    unset = rehearsal.multipliers if (rehearsal := for_newborns(conditions)) else ()
    return [
        *[merging.merge_light_individuals()] * cell.columns.counted,
        *gene_steps.conception(cell, conditions),
        conditions.genetics.express(),
        *_deliver(cell, conditions, age=newborn.age, length=newborn.length, weight=weight, unset=unset),
        *[pause_for_user_code.hand_over(process=MEET_NEWBORNS)] * bool(unset),
        slot_allocation.close_gaps(),
    ]


_PROCESSES: dict[str, Callable[[Cell, Phase], list[Call]]] = {
    "census": _census,
    "survey": _survey,
    "maturation": _maturation,
    "growth": _growth,
    "old_age": lambda cell, phase: [mortality.die_of_old_age(max_age=cell.settings.max_age)],
    "spawning": _spawning,
    "ageing": lambda cell, phase: [mortality.grow_older()],
    "birth": _birth,
}

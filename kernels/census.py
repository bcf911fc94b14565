"""Counts and measures the living fish. No step here changes a fish."""

import numpy as np

from ibm.kernels.constants import LENGTH_CLASS_CM, LENGTH_CLASSES, TRAITS
from ibm.kernels.primitives import (
    add_moments,
    block_step,
    count,
    find,
    floats,
    how_many,
    no_fish,
    number_in,
    plus,
    sum_of,
    tally,
    tiles,
    times_count,
    total,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work


@block_step()
def take_census(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    individuals, abundance, weight = 0, no_fish(), floats(0)
    for i in tiles(fish.span):
        individuals += how_many(fish.alive[i])
        abundance, weight = tally(abundance, fish.count[i]), plus(weight, fish.weight[i], fish.count[i])
    totals.individuals += individuals
    totals.abundance += number_in(abundance)
    totals.weight += sum_of(weight)


@block_step(centre=("f4", TRAITS))
def measure_genotypes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the genetic values as deviations from `centre`, so that float32 keeps their small variances."""
    add_moments(fish.genetic, given.centre, fish, stock, totals.genetic, totals.genetic_squares)


@block_step(centre=("f4", TRAITS))
def measure_expression(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    add_moments(fish.expressed, given.centre, fish, stock, totals.expressed, totals.expressed_squares)


@block_step(from_age="u1")
def survey_biomass(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    biomass = floats(0)
    for i in tiles(fish.span):
        biomass = plus(biomass, fish.weight[i], fish.count[i] * (fish.age[i] >= given.from_age))
    totals.biomass += sum_of(biomass)


@block_step()
def survey_ages(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.numbers_at_age[fish.age[i]] += times_count(1, fish.count, i)
        totals.length_at_age[fish.age[i]] += times_count(fish.length[i], fish.count, i)
        totals.weight_at_age[fish.age[i]] += times_count(fish.weight[i], fish.count, i)
        totals.mature_at_age[fish.age[i]] += times_count(fish.mature[i], fish.count, i)


@block_step()
def survey_lengths(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Counts all fish and mature fish by length class. The last class holds all longer fish."""
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        length_class = np.int64(min(fish.length[i] / LENGTH_CLASS_CM, LENGTH_CLASSES - 1))
        totals.numbers_at_length[length_class] += times_count(1, fish.count, i)
        totals.mature_at_length[length_class] += times_count(fish.mature[i], fish.count, i)


@block_step()
def measure_growth(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] = fish.length[i] - fish.previous_length[i]
    totals.increment += total(work.value, fish.count, fish.span)
    totals.grown += count(fish.count, fish.span)


@block_step()
def measure_growth_at_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.increment_at_age[fish.age[i]] += times_count(fish.length[i] - fish.previous_length[i], fish.count, i)
        totals.grown_at_age[fish.age[i]] += times_count(1, fish.count, i)

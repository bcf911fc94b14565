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
    plus,
    sum_of,
    tiles,
    total,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work


@block_step()
def take_census(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    abundance, weight = 0, floats(0)
    for i in tiles(fish.span):
        abundance, weight = abundance + how_many(fish.alive[i]), plus(weight, fish.weight[i], fish.alive[i])
    totals.abundance += abundance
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
        biomass = plus(biomass, fish.weight[i], fish.alive[i] & (fish.age[i] >= given.from_age))
    totals.biomass += sum_of(biomass)


@block_step()
def survey_ages(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.numbers_at_age[fish.age[i]] += 1
        totals.length_at_age[fish.age[i]] += fish.length[i]
        totals.weight_at_age[fish.age[i]] += fish.weight[i]
        totals.mature_at_age[fish.age[i]] += fish.mature[i]


@block_step()
def survey_lengths(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Counts all fish and mature fish by length class. The last class holds all longer fish."""
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        length_class = np.int64(min(fish.length[i] / LENGTH_CLASS_CM, LENGTH_CLASSES - 1))
        totals.numbers_at_length[length_class] += 1
        totals.mature_at_length[length_class] += fish.mature[i]


@block_step()
def measure_growth(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] = fish.length[i] - fish.previous_length[i]
    totals.increment += total(work.value, fish.alive, fish.span)
    totals.grown += count(fish.alive, fish.span)


@block_step()
def measure_growth_at_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.increment_at_age[fish.age[i]] += fish.length[i] - fish.previous_length[i]
        totals.grown_at_age[fish.age[i]] += 1

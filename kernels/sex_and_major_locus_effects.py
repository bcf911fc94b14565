"""Adds the lifelong effects of sex and of major loci to a trait. They are not part of the mid-parent value."""

from ibm.kernels.constants import FATHER, MOTHER, STATE, TRAIT, TRAITS, Array
from ibm.kernels.primitives import add_moments, block_step, inline, tiles, where
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work


@inline
def _add(effect: Lanes, fish: Fish, given: Given, i: Tile, work: Work) -> None:
    """Adds an effect to the newborns in `work.chosen`. The state `added` keeps the sum of effects, for the records."""
    effect = where(work.chosen[i], effect, 0.0)
    fish.expressed[given.trait][i] += effect
    fish.state[given.added][i] += effect


@block_step(trait=TRAIT, added=STATE, difference="f4")
def add_male_difference(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(work.born_span if fish.newborns else 0):
        _add(where(fish.male[i], given.difference, 0.0), fish, given, i, work)


@inline
def _of_genotype(effects: Array, copies: Lanes) -> Lanes:
    return where(copies == 0, effects[0], where(copies == 1, effects[1], effects[2]))


@block_step(trait=TRAIT, added=STATE, copies=STATE, effects=("f4", (2, 3)))
def add_major_effect(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(work.born_span if fish.newborns else 0):
        copies = fish.state[given.copies][i]
        female, male = _of_genotype(given.effects[MOTHER], copies), _of_genotype(given.effects[FATHER], copies)
        _add(where(fish.male[i], male, female), fish, given, i, work)


@block_step(centre=("f4", TRAITS), added=("u8", TRAITS))
def measure_whole_genotypes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the genetic values plus the effects in the states `added`, and leaves those values in `work.genetic`."""
    for trait in range(stock.traits):
        for i in tiles(fish.span):
            value = fish.genetic[trait][i]
            work.genetic[trait][i] = value + fish.state[given.added[trait]][i] if given.added[trait] else value
    add_moments(work.genetic, given.centre, fish, stock, totals.genetic, totals.genetic_squares)

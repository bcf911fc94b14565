"""Who matures this year. Maturity is for good."""

from kernels.compiling import block_step, inline
from kernels.lanes import tiles
from kernels.layout import MATURATION_AGE, PMRN_INTERCEPT, PMRN_SLOPE, Fish, Given, Stock, Totals, Work
from kernels.machine import floats, sum_of
from kernels.maths import exp
from kernels.prefetch import fetch_next_traits
from kernels.random import MATURATION, draw_chances, uniform
from kernels.tally import how_many, plus


@inline
def _mature_the_chosen(fish: Fish, totals: Totals, work: Work) -> None:
    matured, ages, lengths = 0, floats(0), floats(0)
    for i in tiles(fish.span):
        matures = work.chosen[i] & fish.alive[i] & ~fish.mature[i]
        fish.mature[i] |= matures
        matured += how_many(matures)
        ages, lengths = plus(ages, fish.age[i], matures), plus(lengths, fish.length[i], matures)
    totals.matured += matured
    totals.matured_age += sum_of(ages)
    totals.matured_length += sum_of(lengths)


@block_step(steepness="f4")
def mature_by_reaction_norm(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """P = 1 / (1 + exp(-steepness * (length - l50(age)))), for fish that have a length."""
    draw_chances(fish, stock, MATURATION, work)
    for i in tiles(fish.span):
        l50 = fish.expressed[PMRN_INTERCEPT][i] + fish.expressed[PMRN_SLOPE][i] * fish.age[i]
        fetch_next_traits(fish.genetic, i)
        odds_against = exp(given.steepness * (l50 - fish.length[i]))
        work.chosen[i] = (uniform(work.words[i]) * (1 + odds_against) < 1) & (fish.length[i] > 0)
    _mature_the_chosen(fish, totals, work)


@block_step(youngest="u1", oldest="u1")
def mature_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """A fish matures at the whole age nearest to its expressed maturation age, within [youngest, oldest]."""
    for i in tiles(fish.span):
        due = (fish.expressed[MATURATION_AGE][i] < fish.age[i] + 0.5) | (fish.age[i] >= given.oldest)
        work.chosen[i] = due & (fish.age[i] >= given.youngest)
    _mature_the_chosen(fish, totals, work)

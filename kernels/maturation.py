"""Decides which fish mature this year. A mature fish stays mature."""

from ibm.kernels.constants import BY_AGE, MATURATION, TRAIT
from ibm.kernels.primitives import (
    block_step,
    draw_chances,
    exp,
    fetch_next_traits,
    floats,
    how_many,
    inline,
    look_up_by_age,
    plus,
    sum_of,
    tiles,
    uniform,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work

_REACTION_NORM = {"pmrn_intercept": TRAIT, "pmrn_slope": TRAIT, "steepness": "f4", "shift": "f4"}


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


@inline
def _set_odds_against(fish: Fish, given: Given, work: Work) -> None:
    """Leaves the log of the odds against maturing in `work.value`."""
    for i in tiles(fish.span):
        l50 = fish.expressed[given.pmrn_intercept][i] + fish.expressed[given.pmrn_slope][i] * fish.age[i]
        work.value[i] = given.steepness * (l50 + given.shift - fish.length[i])


@inline
def _mature_by_odds(fish: Fish, stock: Stock, totals: Totals, work: Work) -> None:
    draw_chances(fish, stock, MATURATION, work)
    for i in tiles(fish.span):
        fetch_next_traits(fish.genetic, stock, i)
        odds_against = exp(work.value[i])
        work.chosen[i] = (uniform(work.words[i]) * (1 + odds_against) < 1) & (fish.length[i] > 0)
    _mature_the_chosen(fish, totals, work)


@block_step(**_REACTION_NORM)
def mature_by_reaction_norm(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Matures each fish that has a length with probability 1 / (1 + exp(-steepness * (length - l50(age))))."""
    _set_odds_against(fish, given, work)
    _mature_by_odds(fish, stock, totals, work)


@block_step(correction=BY_AGE, **_REACTION_NORM)
def mature_by_corrected_norm(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Matures fish by the reaction norm, with correction(age) added to l50(age)."""
    _set_odds_against(fish, given, work)
    look_up_by_age(given.correction, fish, work.noise)
    for i in tiles(fish.span):
        work.value[i] += given.steepness * work.noise[i]
    _mature_by_odds(fish, stock, totals, work)


@block_step(maturation_age=TRAIT, youngest="u1", oldest="u1")
def mature_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """A fish matures at the whole age nearest to its expressed maturation age, within [youngest, oldest]."""
    for i in tiles(fish.span):
        due = (fish.expressed[given.maturation_age][i] < fish.age[i] + 0.5) | (fish.age[i] >= given.oldest)
        work.chosen[i] = due & (fish.age[i] >= given.youngest)
    _mature_the_chosen(fish, totals, work)

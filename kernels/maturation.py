"""Decides which fish mature this year. A mature fish stays mature.

An equal individual draws a chance each year. A counted individual draws one at birth, so that the draws of a year class
can be spread evenly. If a year's probability p does not reach its draw u, then (u - p) / (1 - p) is again uniform, and
serves the next year.
"""

from ibm.kernels.constants import BY_AGE, MATURATION, TRAIT
from ibm.kernels.primitives import (
    at_most,
    block_step,
    draw_chances,
    exp,
    fetch_next_traits,
    floats,
    inline,
    inline_unless_counted,
    look_up_by_age,
    no_fish,
    number_in,
    plus,
    sum_of,
    tally,
    tiles,
    uniform,
    where,
)
from ibm.kernels.step_arguments import CountedFish, Fish, Given, Lanes, Stock, Tile, Totals, Work

_REACTION_NORM = {"pmrn_intercept": TRAIT, "pmrn_slope": TRAIT, "steepness": "f4", "shift": "f4"}
_BELOW_ONE = 1 - 2.0**-24


@inline
def spend_draw(fish: CountedFish, i: Tile, is_tried: Lanes, probability: Lanes) -> Lanes:
    """Marks the tried individuals that mature with this probability, and renews the draws of the other tried ones."""
    draw = fish.maturation_draw[i]
    matures = is_tried & (draw < probability)
    renewed = at_most((draw - probability) / (1 - probability), _BELOW_ONE)
    fish.maturation_draw[i] = where(is_tried ^ matures, renewed, draw)
    return matures


@inline
def _mature_the_chosen(fish: Fish, totals: Totals, work: Work) -> None:
    matured, ages, lengths = no_fish(), floats(0), floats(0)
    for i in tiles(fish.span):
        matures = fish.count[i] * (work.chosen[i] & ~fish.mature[i])
        fish.mature[i] |= work.chosen[i] & fish.alive[i]
        matured = tally(matured, matures)
        ages, lengths = plus(ages, fish.age[i], matures), plus(lengths, fish.length[i], matures)
    totals.matured += number_in(matured)
    totals.matured_age += sum_of(ages)
    totals.matured_length += sum_of(lengths)


@inline
def _set_odds_against(fish: Fish, given: Given, work: Work) -> None:
    """Leaves the log of the odds against maturing in `work.value`."""
    for i in tiles(fish.span):
        l50 = fish.expressed[given.pmrn_intercept][i] + fish.expressed[given.pmrn_slope][i] * fish.age[i]
        work.value[i] = given.steepness * (l50 + given.shift - fish.length[i])


def _mature_counted_by_odds(fish: CountedFish, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.chosen[i] = spend_draw(fish, i, fish.length[i] > 0, 1 / (1 + exp(work.value[i])))
    _mature_the_chosen(fish, totals, work)


@inline_unless_counted(_mature_counted_by_odds)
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

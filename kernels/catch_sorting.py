"""Sorts the catch into landings and dead discards. Each killed fish counts by its probability of being landed."""

from ibm.kernels.constants import BY_AGE, WEIGHT_CLASSES
from ibm.kernels.primitives import (
    at_least,
    at_most,
    block_step,
    count,
    exp,
    find,
    floats,
    look_up_by_age,
    plus,
    sum_of,
    tiles,
    times_count,
    total,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work

_MOST_LOG_ODDS = 30.0


@block_step(fleet="i8", share=BY_AGE, at_length=BY_AGE, steepness="f4", condition=BY_AGE, landing_length="f4")
def forecast_sorting(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets the odds of being landed to share / (1 - share) * exp(steepness * (length - at_length)), by age."""
    chance, mass = work.landed_share[given.fleet], work.landed_mass[given.fleet]
    look_up_by_age(given.share, fish, chance)
    if given.steepness > 0:
        look_up_by_age(given.at_length, fish, mass)
        for i in tiles(fish.span):
            log_odds = at_most(at_least(given.steepness * (work.size[i] - mass[i]), -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
            landed = chance[i] * exp(log_odds)
            chance[i] = landed / (landed + (1 - chance[i]))
    look_up_by_age(given.condition, fish, mass)
    for i in tiles(fish.span):
        chance[i] = where(work.size[i] >= given.landing_length, chance[i], 0.0)
        mass[i] *= chance[i] * work.mass[i]


@block_step(fleet="i8", condition="f8", discard_condition=BY_AGE)
def sort_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Records the fish that a fleet killed, as landings and discards."""
    killed, chance, discards = work.killed[given.fleet], work.landed_share[given.fleet], floats(0)
    look_up_by_age(given.discard_condition, fish, work.noise)
    for i in tiles(fish.span):
        discards = plus(discards, (1 - chance[i]) * work.noise[i] * work.mass[i], killed[i])
    totals.killed[given.fleet] += count(killed, fish.span)
    totals.catch[given.fleet] += given.condition * total(work.landed_mass[given.fleet], killed, fish.span)
    totals.discards[given.fleet] += given.condition * sum_of(discards)


@block_step(fleet="i8", classes="i8", from_weight=("f4", WEIGHT_CLASSES), condition="f4")
def grade_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the landed weight of the fish at or above each weight class's lower limit."""
    for k in range(given.classes):
        landed = floats(0)
        for i in tiles(fish.span):
            mass = given.condition * work.landed_mass[given.fleet][i]
            is_heavy = mass >= given.from_weight[k] * work.landed_share[given.fleet][i]
            landed = plus(landed, mass, work.killed[given.fleet][i] * is_heavy)
        totals.catch_by_weight[k] += sum_of(landed)


@block_step(fleet="i8")
def measure_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    killed, chance, lengths = work.killed[given.fleet], work.landed_share[given.fleet], floats(0)
    for i in tiles(fish.span):
        lengths = plus(lengths, chance[i] * work.size[i], killed[i])
    totals.landed[given.fleet] += total(chance, killed, fish.span)
    totals.landed_length[given.fleet] += sum_of(lengths)


@block_step(fleet="i8")
def age_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(work.killed[given.fleet], fish.span, work.slots)):
        i = work.slots[j]
        totals.catch_at_age[fish.age[i]] += times_count(work.landed_share[given.fleet][i], work.killed[given.fleet], i)

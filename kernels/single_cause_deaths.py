"""Holds faster steps for two causes of death, used where the cause acts alone and needs no exp for each fish.

Each gives the very bits of the general steps in `selectivity`, `harvest` and `mortality`.
"""

from ibm.kernels.harvest_rules import baranov
from ibm.kernels.killing import draw_deaths, remove
from ibm.kernels.mortality import TRADE_OFF, survival_by_growth
from ibm.kernels.primitives import (
    block_step,
    draw_chances,
    exp,
    floats,
    how_many,
    inline,
    log,
    no_fish,
    number_in,
    plus,
    sum_of,
    tally,
    tiles,
    uniform,
    where,
    within,
)
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work

_ROUNDING = 2e-6  # exp(log(survival)) is well within this of survival

# A gear that takes all fish of some lengths and no others. Among those, only maturity changes the vulnerability.
_SLOT = {"fleet": "i8", "min_length": "f4", "max_length": "f4", "immature": "f4", "mature": "f4", "condition": "f8"}


@block_step(stream="i8", **TRADE_OFF)
def die_by_growth(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Kills equal individuals with probability 1 - survival.

    A borderline draw goes through M, to round as the general step does.
    """
    draw_chances(fish, stock, given.stream, work)
    deaths = 0
    for i in tiles(fish.span):
        chance, survival = uniform(work.words[i]), survival_by_growth(fish, i, given)
        dies = chance + survival < 1 - _ROUNDING
        if how_many(dies ^ (chance + survival < 1 + _ROUNDING)):
            dies = chance < 1 - exp(log(survival))
        dies &= fish.alive[i]
        fish.alive[i] ^= dies
        deaths += how_many(dies)
    totals.natural_deaths += deaths


@inline
def _in_slot(fish: Fish, i: Tile, given: Given) -> Lanes:
    return fish.count[i] * within(fish.length[i], given.min_length, given.max_length)


@inline
def _vulnerability(fish: Fish, i: Tile, given: Given) -> Lanes:
    """Returns the vulnerability of fish whose length lies within the gear's slot."""
    return where(fish.mature[i], given.mature, given.immature)


@block_step(**_SLOT)
def measure_exploitable(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    biomass = exploitable = floats(0)
    for i in tiles(fish.span):
        biomass = plus(biomass, fish.weight[i], fish.count[i])
        exploitable = plus(exploitable, fish.weight[i] * _vulnerability(fish, i, given), _in_slot(fish, i, given))
    totals.assessed_biomass += sum_of(biomass)
    totals.exploitable[given.fleet] += given.condition * sum_of(exploitable)


@block_step(**_SLOT)
def forecast_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    f = floats(stock.f[given.fleet])
    mature_lived, mature_gain = baranov(f * given.mature, f * given.mature)
    immature_lived, immature_gain = baranov(f * given.immature, f * given.immature)
    expected = marginal = floats(0)
    for i in tiles(fish.span):
        lived = where(fish.mature[i], mature_lived, immature_lived)
        gain = where(fish.mature[i], mature_gain, immature_gain)
        vulnerable, landable = _vulnerability(fish, i, given), _in_slot(fish, i, given)
        expected = plus(expected, fish.weight[i] * (f * vulnerable) * lived, landable)
        marginal = plus(marginal, fish.weight[i] * vulnerable * gain, landable)
    totals.expected[given.fleet] += given.condition * sum_of(expected)
    totals.marginal[given.fleet] += given.condition * sum_of(marginal)


@block_step(stream="i8", youngest="u1", oldest="u1", **_SLOT)
def catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Catches with probability 1 - exp(-F * vulnerability), and leaves the catch in `work.landed` and `work.mass`."""
    draw_chances(fish, stock, given.stream, work)
    f = floats(stock.f[given.fleet])
    mature_risk, immature_risk = 1 - exp(-f * given.mature), 1 - exp(-f * given.immature)
    exposed, exposure, killed, landings = no_fish(), floats(0), no_fish(), floats(0)
    for i in tiles(fish.span):
        in_slot, is_reported = _in_slot(fish, i, given), (fish.age[i] >= given.youngest) & (fish.age[i] <= given.oldest)
        exposed = tally(exposed, fish.count[i] * is_reported)
        exposure = plus(exposure, _vulnerability(fish, i, given), in_slot * is_reported)
        caught = draw_deaths(in_slot, where(fish.mature[i], mature_risk, immature_risk), work.words[i])
        remove(fish, i, caught)
        work.landed[i], work.mass[i] = caught, fish.weight[i]
        killed, landings = tally(killed, caught), plus(landings, fish.weight[i], caught)
    totals.exposure[given.fleet] += sum_of(exposure)
    totals.exposed[given.fleet] += number_in(exposed)
    totals.killed[given.fleet] += number_in(killed)
    totals.catch[given.fleet] += given.condition * sum_of(landings)

"""Sums the spawning stock and its eggs, and lists the fish that can be parents."""

import numpy as np

from ibm.kernels.constants import BY_AGE, EXTINCT, FATHER, GO_ON, LAST_YEARS_F, MOTHER, STATE, TRAIT, TRAITS
from ibm.kernels.harvest_rules import ADVICE_ERROR, advice_error
from ibm.kernels.machinery.parent_table import add_to_parent_table, are_parents, find_parents, set_shares
from ibm.kernels.primitives import (
    at_least,
    block_step,
    exp,
    floats,
    inline,
    log,
    look_up_by_age,
    no_fish,
    number_in,
    plus,
    power,
    stock_step,
    sum_of,
    tally,
    tiles,
    times_count,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work

SHARES = {"sexes": "i8", "exponents": ("f4", 2), "reference_weight": "f4"}
_LEAST_FACTOR = 1e-30  # so that it has a log
_SQUARABLE = 2.0**-24  # scales the kg of an individual, so that float32 holds its square


@block_step(gsi=TRAIT)
def make_gonads(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets gonad = max(0, GSI) * weight, for fish that spawn before they grow."""
    for i in tiles(fish.span):
        fish.gonad[i] = where(fish.mature[i], at_least(fish.expressed[given.gsi][i], 0.0) * fish.weight[i], 0.0)


@block_step(fecundity=STATE)
def scale_fecundity(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        fish.gonad[i] *= fish.state[given.fecundity][i]


@inline
def share_as(role: int, fish: Fish, given: Given, i: Tile) -> Lanes:
    """Returns the weight in the draw of mothers, or of fathers: gonad * (weight / reference weight)^exponent."""
    share = times_count(fish.gonad[i], fish.count, i)
    if given.exponents[role] != 0:
        share *= power(fish.weight[i] / given.reference_weight, given.exponents[role])
    return where(are_parents(fish, min(role, given.sexes - 1), i), share, 0.0)


@inline
def _list_parents(fish: Fish, sexes: int, stock: Stock, totals: Totals, work: Work) -> None:
    """Copies the parents into the table of parents, so that a parent may die before its young are born."""
    for sex in range(sexes):
        parents = find_parents(fish, sex, work)
        totals.parents_gonad[sex] += add_to_parent_table(fish, stock, sex, parents, work)
        totals.parents[sex] += parents


@block_step(sexes="i8")
def list_spawners(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    spawners, ssb = no_fish(), floats(0)
    for i in tiles(fish.span):
        spawns = fish.count[i] * fish.mature[i]
        spawners, ssb = tally(spawners, spawns), plus(ssb, fish.weight[i], spawns)
    totals.spawners += number_in(spawners)
    totals.ssb += sum_of(ssb)
    _list_parents(fish, given.sexes, stock, totals, work)


@block_step()
def clear_z_before_spawning(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.z_before_spawning[i] = 0.0


@block_step(factors=BY_AGE)
def correct_z_before_spawning(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Multiplies the survival until spawning by factors(age)."""
    look_up_by_age(given.factors, fish, work.noise)
    for i in tiles(fish.span):
        work.z_before_spawning[i] -= log(at_least(work.noise[i], _LEAST_FACTOR))


@block_step(shares=BY_AGE)
def add_m_before_spawning(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    look_up_by_age(given.shares, fish, work.noise)
    for i in tiles(fish.span):
        work.z_before_spawning[i] += where(work.noise[i] > 0, work.noise[i] * work.natural[i], 0.0)


@block_step(shares=BY_AGE, fleet="i8", f="f8", b_trigger="f8", **ADVICE_ERROR)
def add_f_before_spawning(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Adds the part of the fleet's F that comes before spawning.

    The stock still holds the F and the SSB of the year before. Founders have neither.
    """
    f = given.f * stock.ssb / given.b_trigger if 0 < stock.ssb < given.b_trigger else given.f
    f = stock.f[given.fleet] if given.f == LAST_YEARS_F else f * advice_error(given, stock)
    look_up_by_age(given.shares, fish, work.noise)
    for i in tiles(fish.span):
        work.z_before_spawning[i] += work.noise[i] * f * work.vulnerable[given.fleet][i]


@block_step(sexes="i8")
def list_surviving_spawners(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Lists the spawners, each weighted by its chance of surviving until it spawns: exp(-z_before_spawning)."""
    spawners = ssb = floats(0)
    for i in tiles(fish.span):
        spawns, survival = fish.count[i] * fish.mature[i], exp(-work.z_before_spawning[i])
        spawners, ssb = plus(spawners, survival, spawns), plus(ssb, survival * fish.weight[i], spawns)
        fish.gonad[i] *= survival
    totals.spawners += sum_of(spawners)
    totals.ssb += sum_of(ssb)
    _list_parents(fish, given.sexes, stock, totals, work)


@block_step(females_only="?")
def weigh_spawning_individuals(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the weights of the individuals in the SSB, each with all its fish, and their squares."""
    masses = squares = floats(0)
    for i in tiles(fish.span):
        spawns = fish.alive[i] & fish.mature[i] & ~(fish.male[i] & given.females_only)
        mass = _SQUARABLE * fish.count[i] * fish.weight[i]
        masses, squares = plus(masses, mass, spawns), plus(squares, mass * mass, spawns)
    totals.spawning_mass += sum_of(masses)
    totals.spawning_squares += sum_of(squares)


@block_step(fecundity=STATE, counts_survival="?")
def weigh_fecundity(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the mothers' part of the SSB, without and with their `fecundity` multipliers."""
    plain = scaled = floats(0)
    for i in tiles(fish.span):
        mothers = fish.count[i] * (fish.mature[i] & ~fish.male[i])
        mass = fish.weight[i] * exp(-work.z_before_spawning[i]) if given.counts_survival else fish.weight[i]
        plain, scaled = plus(plain, mass, mothers), plus(scaled, mass * fish.state[given.fecundity][i], mothers)
    totals.mothers_mass += sum_of(plain)
    totals.fecund_mass += sum_of(scaled)


@stock_step()
def gather_fecundity(given: Given, stock: Stock, totals: Totals) -> int:
    """Scales the spawning output by the mothers' mean `fecundity`, where recruitment takes the SSB for the eggs."""
    if totals.mothers_mass > 0:
        stock.egg_quality *= totals.fecund_mass / totals.mothers_mass
    return GO_ON


@block_step(**SHARES)
def share_by_size(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for role in range(2):
        for i in tiles(fish.span):
            work.noise[i] = share_as(role, fish, given, i)
        totals.parents_share[role] += set_shares(fish, stock, role, min(role, given.sexes - 1), work.noise, work)


@block_step(centre=("f4", TRAITS), roles="i8", **SHARES)
def measure_parents(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the parents' expressed traits, weighted by each parent's expected share of the newborns."""
    for role in range(given.roles):
        for trait in range(stock.traits):
            sums = floats(0)
            for i in tiles(fish.span):
                deviation = fish.expressed[trait][i] - given.centre[trait]
                sums = plus(sums, share_as(role, fish, given, i) * deviation, fish.alive[i])
            totals.parents_expressed[role, trait] += sum_of(sums)


@stock_step(sexes="i8", eggs_per_kg="f8", min_spawners="f8")
def gather_spawners(given: Given, stock: Stock, totals: Totals) -> int:
    stock.ssb = totals.ssb * stock.superindividual
    totals.eggs = totals.parents_gonad[MOTHER] * given.eggs_per_kg
    stock.sexes = given.sexes
    stock.parents[MOTHER], stock.parents[FATHER] = totals.parents[MOTHER], totals.parents[given.sexes - 1]
    stock.shares[MOTHER], stock.shares[FATHER] = totals.parents_gonad[MOTHER], totals.parents_gonad[given.sexes - 1]
    stock.egg_quality = 1.0
    return EXTINCT if totals.spawners * stock.superindividual < given.min_spawners else GO_ON


@stock_step()
def gather_shares_by_size(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets egg quality to the mothers' mean size factor, weighted by their gonads.

    Mothers and fathers then have different shares, even where they are the same hermaphrodites.
    """
    stock.egg_quality = totals.parents_share[MOTHER] / totals.parents_gonad[MOTHER] if totals.parents[MOTHER] else 1.0
    stock.shares[MOTHER], stock.shares[FATHER] = totals.parents_share[MOTHER], totals.parents_share[FATHER]
    stock.sexes = 2
    return GO_ON


@block_step(age_at_birth="f4", **SHARES)
def age_parents(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Adds up the mothers' and the fathers' years since birth, by their expected shares of the newborns."""
    if stock.newborns == 0:
        return
    per_mother, per_father, years = 1 / stock.shares[MOTHER], 1 / stock.shares[FATHER], floats(0)
    if given.exponents[MOTHER] == 0 and given.exponents[FATHER] == 0:  # the same sum, in fewer operations
        # A hermaphrodite is kept as a female, and is both a mother and a father.
        female, male = np.float32(per_mother * (3 - given.sexes)), np.float32(per_father)
        for i in tiles(fish.span):
            gonad = where(fish.alive[i] & (fish.gonad[i] > 0), times_count(fish.gonad[i], fish.count, i), 0.0)
            young = gonad * where(fish.male[i], floats(male), floats(female))
            years += young * (fish.age[i] - given.age_at_birth)
    else:
        for i in tiles(fish.span):
            young = per_mother * share_as(MOTHER, fish, given, i) + per_father * share_as(FATHER, fish, given, i)
            years += young * (fish.age[i] - given.age_at_birth)
    totals.parents_years += sum_of(years)

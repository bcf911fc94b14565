"""Spawning: how many will be born, and the table of parents that they will be drawn from."""

import numba
import numpy as np

from kernels.alias import ROW, enter, level
from kernels.compiling import block_step, inline, stock_step
from kernels.lanes import tiles
from kernels.layout import (
    EXTINCT,
    FATHER,
    GO_ON,
    MOTHER,
    STRETCH,
    TRAITS,
    Array,
    Fish,
    Given,
    Lanes,
    Stock,
    Tile,
    Totals,
    Work,
)
from kernels.machine import first_lane, floats, pointer, sum_of
from kernels.maths import exp_of_one
from kernels.prefetch import fetch_next_stretch
from kernels.random import RECRUITMENT, four_words, lognormal, uniform
from kernels.tally import blocks_of, find, how_many, plus

_TOO_MANY = 1e15  # newborns; the caller refuses far fewer, but must be told a number that fits an integer


@inline
def genotypes_of(stock: Stock) -> Array:
    """The table of parents: a stretch of rows for each block."""
    return numba.carray(pointer(stock.genotypes_address), (stock.block_room * STRETCH, TRAITS), np.float32)


@inline
def _shares_of(stock: Stock) -> Array:
    return numba.carray(pointer(stock.shares_address), stock.block_room * STRETCH, np.float32)


@inline
def aliases_of(stock: Stock, sex: int) -> Array:
    """Fathers come after mothers, unless they are the same fish."""
    first = stock.parents[MOTHER] if sex == FATHER and stock.sexes == 2 else 0
    return numba.carray(pointer(stock.aliases_address + 16 * first), (stock.parents[sex], 4), np.uint32)


@inline
def _are_parents(fish: Fish, sex: int, i: Tile) -> Lanes:
    """Hermaphrodites all count as mothers."""
    return fish.alive[i] & (fish.gonad[i] > 0) & (fish.male[i] ^ (sex == MOTHER))


@block_step(sexes="i8")
def list_spawners(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """The table of parents is a copy, so a parent may die before its young are born."""
    spawners, ssb = 0, floats(0)
    for i in tiles(fish.span):
        spawns = fish.alive[i] & fish.mature[i]
        spawners, ssb = spawners + how_many(spawns), plus(ssb, fish.weight[i], spawns)
    totals.spawners += spawners
    totals.ssb += sum_of(ssb)

    genotypes, shares, row = genotypes_of(stock), _shares_of(stock), np.uint64(fish.index * STRETCH)
    for sex in range(given.sexes):
        for i in tiles(fish.span):
            work.chosen[i] = _are_parents(fish, sex, i)
        fish.parents[sex], gonads = find(work.chosen, fish.span, work.slots), 0.0
        fetch_next_stretch(genotypes, shares, int(np.int64(row)), fish.parents[sex])
        for parent in range(fish.parents[sex]):
            slot = work.slots[parent]
            shares[row] = gonad = fish.gonad[slot]
            for trait in range(TRAITS):
                genotypes[row, trait] = fish.genetic[trait, slot]
            row, gonads = row + np.uint64(1), gonads + gonad
        totals.parents_gonad[sex] += gonads
        totals.parents[sex] += fish.parents[sex]


@block_step(sexes="i8", centre=("f4", TRAITS))
def measure_parents(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Expressed traits, weighted by each parent's expected share of the newborns."""
    for sex in range(given.sexes):
        for trait in range(TRAITS):
            sums = floats(0)
            for i in tiles(fish.span):
                deviation = fish.expressed[trait][i] - given.centre[trait]
                sums = plus(sums, fish.gonad[i] * deviation, _are_parents(fish, sex, i))
            totals.parents_expressed[sex, trait] += sum_of(sums)


@stock_step(sexes="i8", eggs_per_kg="f8", min_spawners="f8")
def gather_spawners(given: Given, stock: Stock, totals: Totals) -> int:
    stock.ssb = totals.ssb * stock.superindividual
    totals.eggs = totals.parents_gonad[MOTHER] * given.eggs_per_kg
    stock.sexes = given.sexes
    stock.parents[MOTHER], stock.parents[FATHER] = totals.parents[MOTHER], totals.parents[given.sexes - 1]
    return EXTINCT if totals.spawners * stock.superindividual < given.min_spawners else GO_ON


@inline
def _conceive(recruits: float, given: Given, stock: Stock, totals: Totals) -> int:
    """Rounds at random, which keeps the mean. Without a parent of each sex, none are born."""
    expected = recruits * lognormal(stock, RECRUITMENT, given.year_sd, 0) / given.survival / stock.superindividual
    rounded = np.int64(min(expected, _TOO_MANY) + first_lane(uniform(four_words(stock, RECRUITMENT, 0, 0)[2])))
    stock.newborns = rounded if stock.parents[MOTHER] and stock.parents[FATHER] else 0
    totals.recruits = stock.newborns * given.survival
    return GO_ON


_CURVE = {"alpha": "f8", "beta": "f8", "from_eggs": "?", "log_environment": "f8", "year_sd": "f8", "survival": "f8"}


@stock_step(**_CURVE)
def recruit_by_beverton_holt(given: Given, stock: Stock, totals: Totals) -> int:
    """R = alpha S / (1 + beta S), times the year's environment."""
    spawn = totals.eggs * stock.superindividual if given.from_eggs else stock.ssb
    recruits = given.alpha * spawn / (1 + given.beta * spawn)
    return _conceive(recruits * exp_of_one(given.log_environment), given, stock, totals)


@stock_step(**_CURVE)
def recruit_by_ricker(given: Given, stock: Stock, totals: Totals) -> int:
    """R = alpha S exp(-beta S), times the year's environment."""
    spawn = totals.eggs * stock.superindividual if given.from_eggs else stock.ssb
    return _conceive(given.alpha * spawn * exp_of_one(given.log_environment - given.beta * spawn), given, stock, totals)


@stock_step(recruits="f8", year_sd="f8", survival="f8")
def recruit_as_observed(given: Given, stock: Stock, totals: Totals) -> int:
    return _conceive(given.recruits, given, stock, totals)


@stock_step()
def rank_parents(given: Given, stock: Stock, totals: Totals) -> int:
    """Builds each sex's alias table, whose entries are rows of the table of parents."""
    blocks, shares = blocks_of(stock), _shares_of(stock)
    for sex in range(stock.sexes if stock.newborns else 0):
        aliases = aliases_of(stock, sex)
        scale, light, heavy = ROW * len(aliases) / totals.parents_gonad[sex], 0, len(aliases) - 1
        for block in range(stock.blocks):
            first = block * STRETCH + sex * blocks[block].parents[MOTHER]
            for row in range(first, first + blocks[block].parents[sex]):
                light, heavy = enter(aliases, light, heavy, row, int(shares[np.uint64(row)] * scale))
        level(aliases, light)
    return GO_ON

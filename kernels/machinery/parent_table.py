"""Keeps the table of parents: a copy of each parent's genotype and share, which newborns draw in constant time."""

import numba
import numpy as np

from ibm.kernels.constants import FATHER, GO_ON, MATING, MOTHER, STRETCH, Array
from ibm.kernels.machinery.alias_table import ROW, enter, level
from ibm.kernels.machinery.fish_column_layout import QUARTET
from ibm.kernels.machinery.intrinsics import pointer, times_fraction, where
from ibm.kernels.machinery.jit_decorators import inline, stock_step
from ibm.kernels.machinery.lane_shuffles import look_up_floats, look_up_words
from ibm.kernels.machinery.prefetch import fetch_bodies_for_delivery, fetch_next_stretch, fetch_rows
from ibm.kernels.machinery.random import draw_words, drawn
from ibm.kernels.machinery.slot_lists import add_to_list, block_of, trait_in
from ibm.kernels.machinery.tally import times_count
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work


@inline
def _genotypes_at(address: int, rows: int) -> Array:
    return numba.carray(pointer(address), (rows, QUARTET), np.float32)


@inline
def are_parents(fish: Fish, sex: int, i: Tile) -> Lanes:
    """Marks the fish of this sex that have gonads. Hermaphrodites all count as mothers."""
    return fish.alive[i] & (fish.gonad[i] > 0) & (fish.male[i] ^ (sex == MOTHER))


@inline
def find_parents(fish: Fish, sex: int, work: Work) -> int:
    """Lists the parents of this sex in `work.slots`, in the order of their rows, and returns their number."""
    parents = 0
    for i in tiles(fish.span):
        parents = add_to_list(work.slots, parents, are_parents(fish, sex, i), i)
    return parents


@inline
def _shares_of(stock: Stock, table: int = 0) -> Array:
    """Returns the shares, with a stretch of rows for each block. Where size counts, fathers have a second table."""
    rows = stock.block_room * STRETCH
    return numba.carray(pointer(stock.shares_address + 4 * rows * table), rows, np.float32)


@inline
def _aliases_of(stock: Stock, sex: int) -> Array:
    """Returns the alias table of a sex. Fathers come after mothers, unless both have the same fish and shares."""
    first = stock.parents[MOTHER] if sex == FATHER and stock.sexes == 2 else 0
    return numba.carray(pointer(stock.aliases_address + 16 * first), (stock.parents[sex], 4), np.uint32)


@inline
def add_to_parent_table(fish: Fish, stock: Stock, sex: int, parents: int, work: Work) -> float:
    """Copies the parents in `work.slots` to the table, with their gonads as shares. Returns the sum of the gonads."""
    genotypes, shares = _genotypes_at(stock.genotypes_address, stock.block_room * STRETCH), _shares_of(stock)
    first, gonads = fish.index * STRETCH + sex * fish.parents[MOTHER], 0.0
    fish.parents[sex] = parents
    fetch_next_stretch(genotypes, shares, stock, first, parents)
    for quartet in range(stock.quartets):
        gonads = 0.0
        for parent in range(parents):
            slot, row = work.slots[parent], np.uint64((first + parent) * stock.quartets + quartet)
            shares[np.uint64(first + parent)] = gonad = times_count(fish.gonad[slot], fish.count, slot)
            for k in range(QUARTET):
                genotypes[row, k] = fish.genetic[trait_in(quartet, k, stock), slot]
            gonads += gonad
    return gonads


@inline
def set_shares(fish: Fish, stock: Stock, role: int, sex: int, values: Array, work: Work) -> float:
    """Sets the shares that the parents of this sex have as mothers or as fathers, and returns their sum."""
    shares, first, whole = _shares_of(stock, role), fish.index * STRETCH + sex * fish.parents[MOTHER], 0.0
    for parent in range(find_parents(fish, sex, work)):
        shares[np.uint64(first + parent)] = share = values[work.slots[parent]]
        whole += share
    return whole


@stock_step(sexes="i8", by_size="?")
def build_alias_tables(given: Given, stock: Stock, totals: Totals) -> int:
    """Builds each sex's alias table, whose entries are rows of the table of parents."""
    for role in range(stock.sexes if stock.newborns else 0):
        aliases, shares = _aliases_of(stock, role), _shares_of(stock, role * given.by_size)
        sex = min(role, given.sexes - 1)
        scale, light, heavy = ROW * len(aliases) / stock.shares[role], 0, len(aliases) - 1
        for block in range(stock.blocks):
            parents = block_of(stock, block).parents
            first = block * STRETCH + sex * parents[MOTHER]
            for row in range(first, first + parents[sex]):
                light, heavy = enter(aliases, light, heavy, row, int(shares[np.uint64(row)] * scale))
        level(aliases, light)
    return GO_ON


@stock_step(sexes="i8", by_size="?")
def average_parents(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the expected genotype: the mean of the mothers' and of the fathers' genotypes, each weighted by shares."""
    genotypes = _genotypes_at(stock.genotypes_address, stock.block_room * STRETCH * stock.quartets)
    for quartet in range(stock.quartets if stock.newborns else 0):
        a = b = c = d = 0.0
        for role in range(stock.sexes):
            shares, sex = _shares_of(stock, role * given.by_size), min(role, given.sexes - 1)
            scale = 1 / (stock.sexes * stock.shares[role])
            for block in range(stock.blocks):
                parents = block_of(stock, block).parents
                first = block * STRETCH + sex * parents[MOTHER]
                for row in range(first, first + parents[sex]):
                    share, four = scale * shares[np.uint64(row)], genotypes[np.uint64(row * stock.quartets + quartet)]
                    a, b, c, d = a + share * four[0], b + share * four[1], c + share * four[2], d + share * four[3]
        for k, mean in enumerate((a, b, c, d)):
            stock.expected_genotype[QUARTET * quartet + k] = mean
    return GO_ON


@inline
def draw_rows(fish: Fish, stock: Stock, mothers: int, fathers: int, work: Work) -> None:
    """Draws for each newborn a uniform row among the mothers and one among the fathers, each with a coin."""
    draw_words(fish, stock, MATING, fish.newborns, work)
    for j in tiles(fish.newborns):
        fetch_bodies_for_delivery(fish, stock, j)
        work.picked[MOTHER][j], work.coins[MOTHER][j] = times_fraction(drawn(0, j, work), drawn(1, j, work), mothers)
        work.picked[FATHER][j], work.coins[FATHER][j] = times_fraction(drawn(2, j, work), drawn(3, j, work), fathers)


@inline
def weight_by_shares(fish: Fish, stock: Stock, sex: int, work: Work) -> None:
    """Turns the uniform rows of that sex into parents, each drawn in proportion to its share."""
    picked, aliases = work.picked[sex], _aliases_of(stock, sex)
    fetch_rows(aliases, stock.parents[sex], picked, fish.newborns)
    for j in tiles(fish.newborns):
        keep_below, own, other, _ = look_up_words(aliases, picked, j)
        picked[j] = where(work.coins[sex][j] < keep_below, own, other)


@inline
def take_genotypes(fish: Fish, stock: Stock, sexes: int, address: int, rows: int, work: Work) -> None:
    """Fills `work.genetic` from the table at `address`, with the mother's genotype or the mean of both parents'."""
    for sex in range(sexes if stock.quartets > 1 else 0):
        for j in tiles(fish.newborns):
            work.picked[sex][j] *= stock.quartets
    for quartet in range(stock.quartets):
        genotypes = _genotypes_at(address + 4 * QUARTET * quartet, rows)
        for sex in range(sexes):
            fetch_rows(genotypes, rows * stock.quartets, work.picked[sex], fish.newborns)
        for j in tiles(fish.newborns):
            mother = father = look_up_floats(genotypes, work.picked[MOTHER], j)
            if sexes == 2:
                father = look_up_floats(genotypes, work.picked[FATHER], j)
            for k in range(QUARTET):
                work.genetic[QUARTET * quartet + k][j] = 0.5 * (mother[k] + father[k])

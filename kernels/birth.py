"""Birth: newborns get a genotype, express it, and take the slots of the dead."""

import numba
import numpy as np

from kernels.alias import row_and_coin
from kernels.compiling import block_step, inline
from kernels.lanes import tiles
from kernels.layout import BLOCK, FATHER, MOTHER, TILE, TRAITS, Fish, Given, Stock, Totals, Work
from kernels.machine import (
    as_bits,
    expand,
    expands_quickly,
    fma,
    from_bits,
    look_up_floats,
    look_up_words,
    ones_in,
    pointer,
    start_of,
    where,
)
from kernels.prefetch import fetch_bodies_for_delivery, fetch_rows, fetch_traits_for_delivery
from kernels.random import EXPRESSION, INHERITANCE, MATING, SEX, four_normals, four_words
from kernels.spawning import aliases_of, genotypes_of
from kernels.tally import find, how_many


@inline
def _draw_rows(fish: Fish, stock: Stock, mothers: int, fathers: int, work: Work) -> None:
    """For each newborn, a uniform row among so many mothers and one among the fathers, each with a coin."""
    for j in tiles(fish.newborns):
        a, b, c, d = four_words(stock, MATING, fish.index, start_of(j))
        fetch_bodies_for_delivery(fish, j)
        work.picked[MOTHER][j], work.coins[MOTHER][j] = row_and_coin(a, b, mothers)
        work.picked[FATHER][j], work.coins[FATHER][j] = row_and_coin(c, d, fathers)


@block_step()
def inherit_from_parents(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """The mid-parent genotype, with each parent drawn in proportion to its gonad mass."""
    _draw_rows(fish, stock, stock.parents[MOTHER], stock.parents[FATHER], work)
    newborns, genotypes = fish.newborns, genotypes_of(stock)
    for sex in range(2):
        picked, aliases = work.picked[sex], aliases_of(stock, sex)
        fetch_rows(aliases, stock.parents[sex], picked, newborns)
        for j in tiles(newborns):
            keep_below, own, other, _ = look_up_words(aliases, picked, j)
            picked[j] = where(work.coins[sex][j] < keep_below, own, other)
        fetch_rows(genotypes, stock.parents[sex], picked, newborns)
        for j in tiles(newborns):
            parent = look_up_floats(genotypes, picked, j)
            for trait in range(TRAITS):
                work.genetic[trait][j] = (
                    parent[trait] if sex == MOTHER else 0.5 * (work.genetic[trait][j] + parent[trait])
                )


@block_step()
def inherit_from_frozen(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """The whole genotype of a random fish of the frozen pool."""
    pool = numba.carray(pointer(stock.frozen_address), (stock.frozen, TRAITS), np.float32)
    _draw_rows(fish, stock, stock.frozen, stock.frozen, work)
    fetch_rows(pool, stock.frozen, work.picked[MOTHER], fish.newborns)
    for j in tiles(fish.newborns):
        genotype = look_up_floats(pool, work.picked[MOTHER], j)
        for trait in range(TRAITS):
            work.genetic[trait][j] = genotype[trait]


@block_step(mean=("f4", TRAITS))
def inherit_from_founders(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for trait in range(TRAITS):
        for j in tiles(fish.newborns):
            work.genetic[trait][j] = given.mean[trait]


@block_step(root=("f4", (TRAITS, TRAITS)))
def segregate(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Adds normal deviations whose covariance is root * root^T, with `root` lower triangular."""
    for j in tiles(fish.newborns):
        normals = four_normals(stock, INHERITANCE, fish.index, j)
        fetch_traits_for_delivery(fish.genetic, j)
        for trait in range(TRAITS):
            genetic = work.genetic[trait][j]
            for source in range(trait + 1):
                genetic = fma(given.root[trait, source], normals[source], genetic)
            work.genetic[trait][j] = genetic


@block_step(sd=("f4", TRAITS), varies="?")
def express(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Expressed = genetic + Normal(0, sd), once and for life."""
    for j in tiles(fish.newborns):
        if given.varies:
            normals = four_normals(stock, EXPRESSION, fish.index, j)
            fetch_traits_for_delivery(fish.expressed, j)
            for trait in range(TRAITS):
                work.expressed[trait][j] = fma(given.sd[trait], normals[trait], work.genetic[trait][j])
        else:
            for trait in range(TRAITS):
                work.expressed[trait][j] = work.genetic[trait][j]


@inline
def _choose_slots(fish: Fish, work: Work) -> int:
    """The first vacant slots, one for each newborn. Returns the end of the last tile that has any."""
    waiting, end = fish.newborns, 0
    for i in tiles(BLOCK):
        vacant = as_bits(~fish.alive[i])
        later = vacant if ones_in(vacant) > waiting else np.uint64(0)
        for _ in range(waiting if later else 0):
            later &= later - np.uint64(1)
        work.chosen[i] = from_bits(vacant ^ later)
        waiting, end = waiting - ones_in(vacant ^ later), end + TILE
        if waiting == 0:
            break
    return end


@inline
def _hand_down_traits(fish: Fish, end: int, work: Work) -> None:
    if expands_quickly():
        born = 0
        for i in tiles(end):
            chosen = work.chosen[i]
            for trait in range(TRAITS):
                fish.genetic[trait][i] = expand(chosen, work.genetic[trait], born, fish.genetic[trait][i])
                fish.expressed[trait][i] = expand(chosen, work.expressed[trait], born, fish.expressed[trait][i])
            born += how_many(chosen)
    else:
        for newborn in range(find(work.chosen, end, work.slots)):
            for trait in range(TRAITS):
                fish.genetic[trait, work.slots[newborn]] = work.genetic[trait, newborn]
                fish.expressed[trait, work.slots[newborn]] = work.expressed[trait, newborn]


@block_step(sexes="i8", age="u1", length="f4", weight="f4")
def deliver(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    if fish.newborns == 0:
        return
    end = _choose_slots(fish, work)
    fish.span = max(fish.span, end)
    _hand_down_traits(fish, end, work)
    if given.sexes == 2:
        for k in tiles(BLOCK // TILE):  # a word for each tile, and so a bit for each slot
            work.words[k] = four_words(stock, SEX, fish.index, start_of(k))[0]
        for i in tiles(end):
            fish.male[i] = where(work.chosen[i], from_bits(work.words[start_of(i) // TILE]), fish.male[i])
    for i in tiles(end):
        born = work.chosen[i]
        fish.length[i] = where(born, given.length, fish.length[i])
        fish.previous_length[i] = where(born, given.length, fish.previous_length[i])
        fish.weight[i] = where(born, given.weight, fish.weight[i])
        fish.age[i] = where(born, given.age, fish.age[i])
        fish.mature[i] &= ~born
        fish.alive[i] |= born

"""Room: the slot that each newborn gets, and closing the gaps in a population that has shrunk."""

import numpy as np

from ibm.kernels.layout import BLOCK, GO_ON, NEEDS_ROOM, STATE, TILE, Fish, Given, Stock, Totals, Work
from ibm.kernels.machinery.columns import BODY_BYTES, MOST_FLOATS, QUARTET
from ibm.kernels.machinery.compiling import block_step, inline, stock_step
from ibm.kernels.machinery.lanes import tiles
from ibm.kernels.machinery.machine import as_bits, expand, expands_quickly, from_bits, ones_in, where
from ibm.kernels.machinery.tally import block_of, count, find, how_many, trait_in, whole_tiles

_WORTH_CLOSING = 1.1  # slots per fish: a gap costs its share of every loop, and closing it costs a move


@block_step()
def count_vacancies(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    fish.vacancies = BLOCK - count(fish.alive, fish.span)


@stock_step(founders="i8")
def expect_founders(given: Given, stock: Stock, totals: Totals) -> int:
    stock.newborns = given.founders
    return GO_ON


@stock_step()
def allot_newborns(given: Given, stock: Stock, totals: Totals) -> int:
    """Fills blocks in order, and opens new ones for the rest."""
    waiting, living = stock.newborns, 0
    for block in range(stock.blocks):
        fish = block_of(stock, block)
        fish.newborns = min(fish.vacancies, waiting)
        waiting -= fish.newborns
        living += BLOCK - fish.vacancies
    stock.blocks_wanted = stock.blocks + (waiting + BLOCK - 1) // BLOCK
    if stock.blocks_wanted > stock.block_room:
        return NEEDS_ROOM
    for block in range(stock.blocks, stock.blocks_wanted):
        fish = block_of(stock, block)
        fish.index, fish.span, fish.vacancies, fish.newborns = block, 0, BLOCK, min(BLOCK, waiting)
        waiting -= fish.newborns
    stock.blocks, stock.population = stock.blocks_wanted, living + stock.newborns
    totals.births += stock.newborns
    return GO_ON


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
def _hand_down_traits(fish: Fish, stock: Stock, end: int, work: Work) -> None:
    if expands_quickly():
        born = 0
        for i in tiles(end):
            chosen = work.chosen[i]
            for trait in range(stock.traits):
                fish.genetic[trait][i] = expand(chosen, work.genetic[trait], born, fish.genetic[trait][i])
                fish.expressed[trait][i] = expand(chosen, work.expressed[trait], born, fish.expressed[trait][i])
            born += how_many(chosen)
    else:
        newborns = find(work.chosen, end, work.slots)
        for quartet in range(stock.quartets):
            for newborn in range(newborns):
                for k in range(QUARTET):
                    trait, slot = trait_in(quartet, k, stock), work.slots[newborn]
                    fish.genetic[trait, slot] = work.genetic[trait, newborn]
                    fish.expressed[trait, slot] = work.expressed[trait, newborn]


@block_step(bytes=("u1", BODY_BYTES), columns=("u8", MOST_FLOATS), floats=("f4", MOST_FLOATS), float_count="i8")
def place_newborns(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """With their traits, and the given value in each other column. Leaves their slots in `work.chosen`."""
    if fish.newborns == 0:
        return
    work.born_span = end = _choose_slots(fish, work)
    fish.span = max(fish.span, end)
    _hand_down_traits(fish, stock, end, work)
    for i in tiles(end):
        born = work.chosen[i]
        for k in range(given.float_count):
            column = fish.state[given.columns[k]]
            column[i] = where(born, given.floats[k], column[i])
        for k in range(BODY_BYTES):
            fish.small_state[k][i] = where(born, given.bytes[k], fish.small_state[k][i])
        fish.alive[i] |= born


@block_step(column=STATE, value="f4")
def fill(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        fish.state[given.column][i] = given.value


@inline
def _move(stock: Stock, source: Fish, i: int, target: Fish, j: int) -> None:
    for column in range(stock.floats):
        target.state[column, j] = source.state[column, i]
    for column in range(BODY_BYTES):
        target.small_state[column, j] = source.small_state[column, i]
    target.alive[j], source.alive[i] = True, False


@stock_step()
def close_gaps(given: Given, stock: Stock, totals: Totals) -> int:
    """Moves the hindmost fish into the foremost gaps, once there are enough gaps to repay it."""
    population = stock.population
    if stock.blocks == 0:
        return GO_ON
    slots = (stock.blocks - 1) * BLOCK + block_of(stock, stock.blocks - 1).span
    if slots <= _WORTH_CLOSING * population + TILE:
        return GO_ON
    gap = 0
    while block_of(stock, gap // BLOCK).newborns == block_of(stock, gap // BLOCK).vacancies:
        gap += BLOCK
    for slot in range(population, slots):
        if block_of(stock, slot // BLOCK).alive[slot % BLOCK]:
            while block_of(stock, gap // BLOCK).alive[gap % BLOCK]:
                gap += 1
            _move(stock, block_of(stock, slot // BLOCK), slot % BLOCK, block_of(stock, gap // BLOCK), gap % BLOCK)
    stock.blocks = (population + BLOCK - 1) // BLOCK
    for block in range(stock.blocks):
        block_of(stock, block).span = min(BLOCK, whole_tiles(population - block * BLOCK))
    return GO_ON

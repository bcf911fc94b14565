"""Gives each newborn a slot in a block, and closes the gaps in a population that has shrunk."""

from typing import Any

import numpy as np

from ibm.kernels.constants import BLOCK, GO_ON, MOST_NEWBORN_FISH, NEEDS_ROOM, STATE, TILE
from ibm.kernels.machinery.fish_column_layout import BODY_BYTES, BODY_FLOATS, COUNT_COLUMN, MOST_FLOATS, QUARTET
from ibm.kernels.machinery.intrinsics import (
    as_bits,
    from_bits,
    lane_numbers,
    lowest_one,
    on_avx512,
    ones_in,
    tile_from,
    where,
)
from ibm.kernels.machinery.jit_decorators import block_step, inline, stock_step
from ibm.kernels.machinery.lane_shuffles import spread
from ibm.kernels.machinery.slot_lists import block_of, find, how_many, trait_in, whole_tiles
from ibm.kernels.machinery.tally import count
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work

_WORTH_CLOSING = 1.1  # slots per fish: a gap costs its share of every loop, and closing it costs a move
_BATCH = 256  # counted newborns are balanced within a block, so a block takes all of them or at least so many


@block_step()
def count_vacancies(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    fish.vacancies = BLOCK - count(fish.alive, fish.span)


@inline
def expect(stock: Stock, fish: int) -> None:
    """Sets the next year class. If it is counted, it has `cohort_size` individuals, or one for each of fewer fish."""
    stock.newborn_fish, stock.newborns = fish, min(fish, stock.cohort_size) if stock.cohort_size else fish


@stock_step(founders="i8")
def expect_founders(given: Given, stock: Stock, totals: Totals) -> int:
    expect(stock, given.founders)
    return GO_ON


@inline
def _taken(stock: Stock, vacancies: int, waiting: int) -> int:
    """Returns how many of the waiting newborns a block takes."""
    if stock.cohort_size and waiting > vacancies:
        return max(0, min(vacancies, waiting - _BATCH)) // _BATCH * _BATCH
    return min(vacancies, waiting)


@stock_step()
def allot_newborns(given: Given, stock: Stock, totals: Totals) -> int:
    """Fills blocks in order, and opens new ones for the rest."""
    waiting, living = stock.newborns, 0
    for block in range(stock.blocks):
        fish = block_of(stock, block)
        fish.firstborn, fish.newborns = stock.newborns - waiting, _taken(stock, fish.vacancies, waiting)
        waiting -= fish.newborns
        living += BLOCK - fish.vacancies
    stock.blocks_wanted = stock.blocks + (waiting + BLOCK - 1) // BLOCK
    if stock.blocks_wanted > stock.block_room or stock.newborn_fish >= MOST_NEWBORN_FISH:
        return NEEDS_ROOM
    for block in range(stock.blocks, stock.blocks_wanted):
        fish = block_of(stock, block)
        fish.index, fish.span, fish.vacancies = block, 0, BLOCK
        fish.firstborn, fish.newborns = stock.newborns - waiting, _taken(stock, BLOCK, waiting)
        waiting -= fish.newborns
    stock.blocks, stock.population = stock.blocks_wanted, living + stock.newborns
    totals.births += stock.newborn_fish
    return GO_ON


@inline
def _but_lowest(bits: Any) -> Any:
    return bits & (bits - np.uint64(1))


@inline
def _choose_slots(fish: Fish, work: Work) -> int:
    """Marks the first vacant slots, one for each newborn. Returns the end of the last tile that has any."""
    waiting, end = fish.newborns, 0
    for i in tiles(BLOCK):
        vacant = ~fish.alive[i]
        work.chosen[i], waiting, end = vacant, waiting - how_many(vacant), end + TILE
        if waiting <= 0:
            first = later = as_bits(vacant)
            for _ in range(waiting + ones_in(first)):
                later = _but_lowest(later)
            work.chosen[i] = from_bits(first ^ later)
            break
    return end


@inline
def _hand_down_traits(fish: Fish, stock: Stock, end: int, work: Work) -> None:
    if on_avx512():
        for trait in range(stock.traits):
            genetic, expressed, born = fish.genetic[trait], fish.expressed[trait], 0
            for i in tiles(end):
                chosen = work.chosen[i]
                genetic[i] = where(chosen, spread(chosen, work.genetic[trait], born), genetic[i])
                expressed[i] = where(chosen, spread(chosen, work.expressed[trait], born), expressed[i])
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
    """Places the newborns with their traits and the given start values, and leaves their slots in `work.chosen`."""
    if fish.newborns == 0:
        return
    work.born_span = end = _choose_slots(fish, work)
    fish.span = max(fish.span, end)
    _hand_down_traits(fish, stock, end, work)
    for k in range(given.float_count):
        column, value = fish.state[given.columns[k]], given.floats[k]
        for i in tiles(end):
            column[i] = where(work.chosen[i], value, column[i])
    for i in tiles(end):
        born = work.chosen[i]
        for k in range(BODY_BYTES):
            fish.small_state[k][i] = where(born, given.bytes[k], fish.small_state[k][i])
        fish.alive[i] |= born


@block_step(column=STATE, value="f4")
def fill(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        fish.state[given.column][i] = given.value


@inline
def _move(stock: Stock, source: Fish, i: Any, target: Fish, j: Any) -> None:
    i, j = np.uint64(i), np.uint64(j)
    for column in range(BODY_FLOATS):
        target.state[column, j] = source.state[column, i]
    for trait in range(stock.traits):
        target.genetic[trait, j], target.expressed[trait, j] = source.genetic[trait, i], source.expressed[trait, i]
    for column in range(BODY_FLOATS + 2 * stock.traits, stock.floats):
        target.state[column, j] = source.state[column, i]
    for column in range(BODY_BYTES):
        target.small_state[column, j] = source.small_state[column, i]
    target.alive[j], source.alive[i] = True, False
    if stock.cohort_size:
        source.state[COUNT_COLUMN, i] = 0.0


@inline
def _gaps_in_tile(stock: Stock, first: int) -> Any:
    return as_bits(~block_of(stock, first // BLOCK).alive[tile_from(first % BLOCK)])


@stock_step()
def close_gaps(given: Given, stock: Stock, totals: Totals) -> int:
    """Moves the last fish into the first gaps, once there are enough gaps to make that worthwhile."""
    population = stock.population
    if stock.blocks == 0:
        return GO_ON
    slots = (stock.blocks - 1) * BLOCK + block_of(stock, stock.blocks - 1).span
    if slots <= _WORTH_CLOSING * population + TILE:
        return GO_ON
    gap = 0
    while block_of(stock, gap // BLOCK).newborns == block_of(stock, gap // BLOCK).vacancies:
        gap += BLOCK
    vacant = _gaps_in_tile(stock, gap)
    for first in range(population // TILE * TILE, slots, TILE):
        source = block_of(stock, first // BLOCK)
        movers = as_bits(source.alive[tile_from(first % BLOCK)] & (lane_numbers() >= population - first))
        while movers:
            while not vacant:
                gap += TILE
                vacant = _gaps_in_tile(stock, gap)
            target = block_of(stock, gap // BLOCK)
            _move(stock, source, first % BLOCK + lowest_one(movers), target, gap % BLOCK + lowest_one(vacant))
            movers, vacant = _but_lowest(movers), _but_lowest(vacant)
    stock.blocks = (population + BLOCK - 1) // BLOCK
    for block in range(stock.blocks):
        block_of(stock, block).span = min(BLOCK, whole_tiles(population - block * BLOCK))
    return GO_ON

"""Counts, sums and lists over the chosen fish of a block."""

import numba

from ibm.kernels.layout import TILE, Array, Fish, Lanes, Stock
from ibm.kernels.machinery.columns import FISH, QUARTET
from ibm.kernels.machinery.compiling import inline
from ibm.kernels.machinery.lanes import tiles
from ibm.kernels.machinery.machine import append_slots, as_bits, floats, fma, ones_in, pointer, sum_of, where


@inline
def how_many(flags: Lanes) -> int:
    number: int = ones_in(as_bits(flags))
    return number


@inline
def count(chosen: Array, span: int) -> int:
    found = 0
    for i in tiles(span):
        found += how_many(chosen[i])
    return found


@inline
def plus(sums: Lanes, values: Lanes, chosen: Lanes) -> Lanes:
    """Each lane keeps a float32 sum over one block; `sum_of` then adds the lanes."""
    return sums + where(chosen, values, 0.0)


@inline
def total(values: Array, chosen: Array, span: int) -> float:
    sums = floats(0)
    for i in tiles(span):
        sums = plus(sums, values[i], chosen[i])
    result: float = sum_of(sums)
    return result


@inline
def moments(values: Array, chosen: Array, centre: float, span: int) -> tuple[float, float]:
    """The sums of (value - centre) and of its square."""
    sums = squares = floats(0)
    for i in tiles(span):
        deviation = where(chosen[i], values[i] - centre, 0.0)
        sums, squares = sums + deviation, fma(deviation, deviation, squares)
    return sum_of(sums), sum_of(squares)


@inline
def find(chosen: Array, span: int, slots: Array) -> int:
    """Lists the chosen slots, and says how many there are."""
    found = 0
    for i in tiles(span):
        found = append_slots(slots, found, as_bits(chosen[i]), i)
    return found


@inline
def look_up_by_age(table: Array, fish: Fish, result: Array) -> None:
    for slot in range(fish.span):
        result[slot] = table[fish.age[slot]]


@inline
def whole_tiles(slots: int) -> int:
    return (slots + TILE - 1) // TILE * TILE


@inline
def trait_in(quartet: int, k: int, stock: Stock) -> int:
    """The last trait fills up its quartet, so that loops over one have a fixed length."""
    trait: int = numba.uint64(min(QUARTET * quartet + k, stock.traits - 1))
    return trait


@inline
def block_of(stock: Stock, number: int) -> Fish:
    fish: Fish = numba.carray(pointer(stock.fish_address + number * stock.block_bytes), 1, FISH)[0]
    return fish

"""Counts, sums and lists the chosen fish of a block."""

import numba

from ibm.kernels.constants import TILE, Array
from ibm.kernels.machinery.fish_column_layout import FISH, QUARTET
from ibm.kernels.machinery.intrinsics import as_bits, floats, fma, on_avx512, ones_in, pointer, start_of, sum_of, where
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.machinery.lane_shuffles import append_slots, compress_slots, look_up_among_32
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Lanes, Stock, Tile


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
    """Adds the chosen values to a float32 sum in each lane. `sum_of` adds up the lanes at the end of the block."""
    return sums + where(chosen, values, -0.0)  # which changes no number, so that AVX-512 needs only a masked addition


@inline
def total(values: Array, chosen: Array, span: int) -> float:
    sums = floats(0)
    for i in tiles(span):
        sums = plus(sums, values[i], chosen[i])
    result: float = sum_of(sums)
    return result


@inline
def add_moments(traits: Array, centres: Array, fish: Fish, stock: Stock, sums: Array, squares: Array) -> None:
    """Adds each trait's sums over the living, of (value - centre) and of its square. Two at a time is faster."""
    for one in range(0, stock.traits, 2):
        other = min(one + 1, stock.traits - 1)
        sum_of_one = squares_of_one = sum_of_other = squares_of_other = floats(0)
        for i in tiles(fish.span):
            a = where(fish.alive[i], traits[one][i] - centres[one], 0.0)
            b = where(fish.alive[i], traits[other][i] - centres[other], 0.0)
            sum_of_one, squares_of_one = sum_of_one + a, fma(a, a, squares_of_one)
            sum_of_other, squares_of_other = sum_of_other + b, fma(b, b, squares_of_other)
        sums[one] += sum_of(sum_of_one)
        squares[one] += sum_of(squares_of_one)
        if other != one:
            sums[other] += sum_of(sum_of_other)
            squares[other] += sum_of(squares_of_other)


@inline
def add_to_list(slots: Array, listed: int, chosen: Lanes, i: Tile) -> int:
    """Appends a tile's chosen slots to a list of length `listed`, and returns the new length."""
    bits = as_bits(chosen)
    length: int = compress_slots(slots, listed, bits, i) if on_avx512() else append_slots(slots, listed, bits, i)
    return length


@inline
def find(chosen: Array, span: int, slots: Array) -> int:
    """Lists the chosen slots, and says how many there are."""
    found = 0
    for i in tiles(span):
        found = add_to_list(slots, found, chosen[i], i)
    return found


@inline
def look_up_by_age(table: Array, fish: Fish, result: Array) -> None:
    for i in tiles(fish.span):
        if how_many(fish.age[i] >= 32):
            for slot in range(start_of(i), start_of(i) + TILE):
                result[slot] = table[fish.age[slot]]
        else:
            result[i] = look_up_among_32(table, fish.age[i])


@inline
def whole_tiles(slots: int) -> int:
    return (slots + TILE - 1) // TILE * TILE


@inline
def trait_in(quartet: int, k: int, stock: Stock) -> int:
    """Returns the k-th trait of a quartet. The last trait fills up its quartet, so that loops have a fixed length."""
    trait: int = numba.uint64(min(QUARTET * quartet + k, stock.traits - 1))
    return trait


@inline
def block_of(stock: Stock, number: int) -> Fish:
    fish: Fish = numba.carray(pointer(stock.fish_address + number * stock.block_bytes), 1, FISH)[0]
    return fish

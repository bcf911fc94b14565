"""Lists the chosen individuals of a block, and looks up blocks and values by age."""

import numba

from ibm.kernels.constants import TILE, Array
from ibm.kernels.machinery.fish_column_layout import FISH, QUARTET
from ibm.kernels.machinery.intrinsics import as_bits, on_avx512, ones_in, pointer, start_of
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.machinery.lane_shuffles import append_slots, compress_slots, look_up_among_32
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Lanes, Stock, Tile


@inline
def how_many(flags: Lanes) -> int:
    number: int = ones_in(as_bits(flags))
    return number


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

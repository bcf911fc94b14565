"""Adds up fish, and their values, in the same words for equal and for counted individuals.

`chosen` says how many fish of each individual count. It starts as `fish.count`, which is a flag for equal individuals
and a number for counted ones, and is narrowed by multiplying it with flags: `fish.count[i] * fish.mature[i]`.
"""

from typing import Any, TypeAlias

from ibm.kernels.constants import Array
from ibm.kernels.machinery.intrinsics import floats, fma, sum_of, where
from ibm.kernels.machinery.jit_decorators import inline, inline_unless_counted
from ibm.kernels.machinery.slot_lists import how_many
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Lanes, Stock

Tally: TypeAlias = Any  # a running number of fish: an integer for flags, and lanes for counts


@inline
def no_fish() -> Tally:
    return 0, floats(0)


@inline_unless_counted(lambda so_far, chosen: (so_far[0], so_far[1] + chosen), argument=1)
def tally(so_far: Tally, chosen: Lanes) -> Tally:
    """Adds the chosen fish to a running number, which `number_in` ends."""
    return so_far[0] + how_many(chosen), so_far[1]


@inline
def number_in(so_far: Tally) -> float:
    number: float = so_far[0] + sum_of(so_far[1])
    return number


@inline
def count(chosen: Array, span: int) -> float:
    so_far = no_fish()
    for i in tiles(span):
        so_far = tally(so_far, chosen[i])
    return number_in(so_far)


@inline_unless_counted(lambda sums, values, chosen: where(chosen, fma(values, chosen, sums), sums), argument=2)
def plus(sums: Lanes, values: Lanes, chosen: Lanes) -> Lanes:
    """Adds a value for each chosen fish to a float32 sum in each lane. `sum_of` adds up the lanes at the end."""
    return sums + where(chosen, values, -0.0)  # which changes no number, so that AVX-512 needs only a masked addition


@inline
def total(values: Array, chosen: Array, span: int) -> float:
    sums = floats(0)
    for i in tiles(span):
        sums = plus(sums, values[i], chosen[i])
    result: float = sum_of(sums)
    return result


@inline_unless_counted(lambda value, counts, i: value * counts[i], argument=1)
def times_count(value: Any, counts: Array, i: Any) -> Any:
    """Multiplies the value of a slot or a tile by its fish. The caller must leave out the slots that have none."""
    return value


@inline
def add_moments(traits: Array, centres: Array, fish: Fish, stock: Stock, sums: Array, squares: Array) -> None:
    """Adds each trait's sums over the living, of (value - centre) and of its square. Two at a time is faster."""
    for one in range(0, stock.traits, 2):
        other = min(one + 1, stock.traits - 1)
        sum_of_one = squares_of_one = sum_of_other = squares_of_other = floats(0)
        for i in tiles(fish.span):
            a = where(fish.alive[i], traits[one][i] - centres[one], 0.0)
            b = where(fish.alive[i], traits[other][i] - centres[other], 0.0)
            all_a, all_b = times_count(a, fish.count, i), times_count(b, fish.count, i)
            sum_of_one, squares_of_one = sum_of_one + all_a, fma(all_a, a, squares_of_one)
            sum_of_other, squares_of_other = sum_of_other + all_b, fma(all_b, b, squares_of_other)
        sums[one] += sum_of(sum_of_one)
        squares[one] += sum_of(squares_of_one)
        if other != one:
            sums[other] += sum_of(sum_of_other)
            squares[other] += sum_of(squares_of_other)

"""Rescales the counts of each age, so that the stock has given numbers at age.

All counts of an age are multiplied by one factor, and rounded systematically: the running sum is rounded, and not each
count. So the age has exactly its number, each count keeps its expectation, and none is off by a whole fish.
"""

import numpy as np

from ibm.kernels.constants import AGES, GO_ON, RESCALING
from ibm.kernels.machinery.fish_column_layout import COUNT_COLUMN
from ibm.kernels.machinery.random import four_words
from ibm.kernels.machinery.slot_lists import block_of
from ibm.kernels.primitives import block_step, find, first_lane, stock_step, times_count, uniform
from ibm.kernels.step_arguments import CountedFish, CountedWork, Given, Stock, Totals

NOT_GIVEN = -1.0  # in place of the number of an age that is left as it is


@block_step(pooled_from="u1")
def count_by_age(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.fish_to_rescale[min(fish.age[i], given.pooled_from)] += times_count(1, fish.count, i)


@stock_step(pooled_from="u1", numbers=("f8", AGES))
def rescale_counts(given: Given, stock: Stock, totals: Totals) -> int:
    """Gives each age that has any fish its whole number. An individual that is left with no fish is removed."""
    offset = np.float64(first_lane(uniform(four_words(stock, RESCALING, 0, 0)[0])))
    for block in range(stock.blocks):
        fish = block_of(stock, block)
        for i in range(fish.span):
            age = min(fish.age[i], given.pooled_from)
            if fish.alive[i] and given.numbers[age] != NOT_GIVEN:
                number, living, before = given.numbers[age], totals.fish_to_rescale[age], totals.fish_rescaled[age]
                totals.fish_rescaled[age] = after = before + fish.state[COUNT_COLUMN, i]
                count = np.floor(after / living * number + offset) - np.floor(before / living * number + offset)
                fish.state[COUNT_COLUMN, i], fish.alive[i] = count, count > 0
    return GO_ON

"""Merges counted individuals that hold almost nothing, so that the oldest ages cost little time.

Two mature individuals of one age and sex become one, with the fish of both. Each is the one that remains with a
probability in proportion to its count. So numbers at age are kept exactly, and every other sum keeps its expectation.
"""

import numpy as np

from ibm.kernels.constants import GO_ON, MERGING
from ibm.kernels.machinery.random import draw_words
from ibm.kernels.primitives import add_to_list, block_step, stock_step, tiles, uniform
from ibm.kernels.step_arguments import CountedFish, CountedWork, Given, Stock, Totals

_NONE = -1
_LIGHT = 0.05  # of the stock. Between 0.03 and 0.1, variance times processor time is lowest


@stock_step()
def set_merging_limits(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the limits at what each individual would hold of a year class that is a small share of the stock."""
    stock.merged_below_count = _LIGHT * totals.abundance / stock.cohort_size
    stock.merged_below_weight = _LIGHT * stock.ssb / stock.cohort_size
    return GO_ON


@block_step()
def merge_light_individuals(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    """Merges pairs of mature individuals that are below both limits: in their count, and in their weight."""
    listed = 0
    for i in tiles(fish.span):
        count = fish.count[i]
        is_light = (count < stock.merged_below_count) & (count * fish.weight[i] < stock.merged_below_weight)
        listed = add_to_list(work.slots, listed, fish.alive[i] & fish.mature[i] & is_light, i)
    draw_words(fish, stock, MERGING, (listed + 3) // 4, work)
    for j in tiles(listed):
        work.noise[j] = uniform(work.words[j])
    work.unpaired[:] = _NONE
    for k in range(listed):
        one = np.int32(work.slots[k])
        other = work.unpaired[fish.age[one], fish.male[one]]
        work.unpaired[fish.age[one], fish.male[one]] = one if other == _NONE else _NONE
        if other != _NONE:
            both = fish.count[one] + fish.count[other]
            stays = one if work.noise[k] * both < fish.count[one] else other
            goes = one + other - stays
            fish.count[stays], fish.count[goes], fish.alive[goes] = both, 0.0, False

"""Merges counted individuals that hold almost nothing, so that the oldest ages cost little time.

Two mature individuals of one age and sex become one, with the fish of both. Each is the one that remains with a
probability in proportion to its count. So numbers at age are kept exactly, and every other sum keeps its expectation.
"""

import numpy as np

from ibm.kernels.constants import AGES, GO_ON, MERGING
from ibm.kernels.machinery.random import draw_words
from ibm.kernels.primitives import add_to_list, block_step, inline, stock_step, tiles, uniform
from ibm.kernels.step_arguments import CountedFish, CountedWork, Given, Stock, Totals

_LIGHT = 0.05  # of the stock. Between 0.03 and 0.1, variance times processor time is lowest


@stock_step()
def set_merging_limits(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the limits at what each individual would hold of a year class that is a small share of the stock."""
    stock.merged_below_count = _LIGHT * totals.abundance / stock.cohort_size
    stock.merged_below_weight = _LIGHT * stock.ssb / stock.cohort_size
    return GO_ON


@inline
def _list_light(fish: CountedFish, stock: Stock, work: CountedWork) -> int:
    """Lists in `work.slots` the mature individuals that are below both limits: in their count, and in their weight."""
    listed = 0
    for i in tiles(fish.span):
        count = fish.count[i]
        is_light = (count < stock.merged_below_count) & (count * fish.weight[i] < stock.merged_below_weight)
        listed = add_to_list(work.slots, listed, fish.alive[i] & fish.mature[i] & is_light, i)
    return listed


@inline
def _pair(fish: CountedFish, listed: int, work: CountedWork) -> int:
    """Puts pairs of the listed slots in `work.picked`. The loop has no branch, which would often be mispredicted."""
    pairs, unpaired = 0, work.unpaired
    for k in range(2 * AGES):
        unpaired[k] = 0
    for k in range(listed):
        slot = work.slots[k]
        group = np.uint64(2 * fish.age[slot] + fish.male[slot])
        waiting = unpaired[group]
        work.picked[0, np.uint64(pairs)], work.picked[1, np.uint64(pairs)] = slot, waiting - 1
        pairs, unpaired[group] = pairs + int(waiting > 0), (slot + 1) * (waiting == 0)
    return pairs


@block_step()
def merge_light_individuals(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    pairs = _pair(fish, _list_light(fish, stock, work), work)
    draw_words(fish, stock, MERGING, (pairs + 3) // 4, work)
    for j in tiles(pairs):
        work.noise[j] = uniform(work.words[j])
    for k in range(pairs):
        first = fish.count[work.picked[0, k]]
        both = first + fish.count[work.picked[1, k]]
        loser = np.uint64(work.noise[k] * both < first)
        stays, goes = work.picked[np.uint64(1) - loser, k], work.picked[loser, k]
        fish.count[stays], fish.count[goes], fish.alive[goes] = both, 0.0, False

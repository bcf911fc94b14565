"""Random bits for a tile of gametes. Each function takes the first counter that is free, and returns the next."""

import numpy as np

from ibm.kernels.layout import TILE, Array, Fish, Lanes, Stock, Work
from ibm.kernels.machinery.compiling import inline
from ibm.kernels.machinery.lanes import tiles
from ibm.kernels.machinery.machine import fma, integers, rounded_down, tile_from, where, words
from ibm.kernels.machinery.maths import at_most, log
from ibm.kernels.machinery.random import four_words, uniform

_LONG_GAPS = 1000.0  # from here on, 23 random bits are too few for the shortest gaps


@inline
def _exponential(word: Lanes, finely: bool) -> Lanes:
    coarse = -log(uniform(word))
    if not finely:
        return coarse
    x = fma(integers(~word >> 1), 2.0**-31, 2.0**-32)  # 1 - uniform, with all its digits
    return where(x < 2.0**-8, x * fma(x, fma(x, 1 / 3, 0.5), 1.0), coarse)


@inline
def sprinkle(bits: Array, gap_scale: float, fish: Fish, stock: Stock, stream: int, counter: int, work: Work) -> int:
    """Each bit is 1 with the chance p, where `gap_scale` = -1 / log(1 - p), or 0 for none. Gaps are geometric."""
    for i in tiles(len(bits)):
        bits[i] = 0
    end, place, last, word = np.uint64(32 * len(bits)), np.uint64(2**64 - 1), np.uint64(0), np.uint32(0)
    while gap_scale > 0:
        drawn = four_words(stock, stream, fish.index, counter)
        counter += TILE
        for k in range(4):
            work.words[tile_from(k * TILE)] = drawn[k]
        for i in tiles(4 * TILE):
            gaps = gap_scale * _exponential(work.words[i], gap_scale > _LONG_GAPS)
            work.words[i] = words(rounded_down(at_most(gaps, 2.0**30))) + 1
        for k in range(4 * TILE):
            place += np.uint64(work.words[k])
            if place >= end:
                return counter
            # The word in hand stays in a register: reading it back would often wait for the last store.
            at = place >> np.uint64(5)
            word = np.uint32((word if at == last else np.uint32(0)) | np.uint32(1) << np.uint32(place & np.uint64(31)))
            bits[at], last = word, at
    return counter


@inline
def bits_with_chances(locus_word: Array, fish: Fish, stock: Stock, stream: int, counter: int) -> tuple[Lanes, int]:
    """Each bit is 1 with the frequency of its locus. From the last digit on: p' = (digit + p) / 2."""
    bits = words(locus_word.fixed)
    for last in range(locus_word.digits - 1, 0, -4):
        coins = four_words(stock, stream, fish.index, counter)
        counter += TILE
        for k in range(4):
            bits = bits & coins[k] | (bits | coins[k]) & locus_word.frequency[last - k]
    return bits | locus_word.fixed, counter

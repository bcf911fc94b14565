"""Draws random bits for a tile of gametes. Each function takes the first free counter, and returns the next."""

import math

import numpy as np

from ibm.kernels.constants import TILE, Array
from ibm.kernels.machinery.intrinsics import tile_from, words
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.machinery.random import four_words
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Lanes, Stock, Work

_PATCH = 4 * TILE * 32  # bits, in four tiles of words
_MOST_FLIPS = 256  # in one pass over a patch, where half as many are expected at most
_MIXED = 8.5  # flips of each bit, after which it is a fair coin to within 2^-24

# A Poisson process of flips: passes over each patch, and the cumulative chances of each number in a pass, times 2^32
FLIPS = np.dtype([("passes", "i8"), ("cumulative", "u4", _MOST_FLIPS)], align=True)


def flips_at(rate: float) -> Array:
    """Tabulates a Poisson process with `rate` flips for each bit. A bit ends as 1 with P = (1 - exp(-2 rate)) / 2."""
    flips, expected = np.zeros((), FLIPS), _PATCH * min(rate, _MIXED)
    flips["passes"] = passes = math.ceil(2 * expected / _MOST_FLIPS)
    mean = expected / max(1, passes)
    chances = np.cumprod([math.exp(-mean), *(mean / np.arange(1, _MOST_FLIPS))])
    flips["cumulative"] = np.minimum(np.cumsum(chances) * 2**32, 2**32 - 1)
    return flips


@inline
def draw_next_words(first: int, end: int, fish: Fish, stock: Stock, stream: int, counter: int, work: Work) -> int:
    """Fills at least that range of `work.words`."""
    for start in range(first, end, 4 * TILE):
        drawn = four_words(stock, stream, fish.index, counter)
        for k in range(4):
            work.words[tile_from(start + k * TILE)] = drawn[k]
        counter += TILE
    return counter


@inline
def _poisson(word: int, cumulative: Array) -> int:
    """Turns a random word into a Poisson number, by bisection without a branch."""
    number = 0
    for step in (128, 64, 32, 16, 8, 4, 2, 1):
        number += step * (word > cumulative[np.uint64(number + step - 1)])
    return number


@inline
def flip_random_bits(bits: Array, flips: Array, fish: Fish, stock: Stock, stream: int, counter: int, work: Work) -> int:
    """Clears whole patches, and then flips bits at random. A turn is one pass over one patch."""
    for i in tiles(len(bits)):
        bits[i] = 0
    patches, places = 32 * len(bits) // _PATCH, work.words.view(np.uint16)
    patch = 0
    for first in range(0, patches * flips.passes, TILE):
        turns, used = min(TILE, patches * flips.passes - first), 2 * TILE
        counter = draw_next_words(0, TILE, fish, stock, stream, counter, work)
        for turn in range(turns):
            used += _poisson(work.words[turn], flips.cumulative)
            work.words[turn] = used
        counter = draw_next_words(4 * TILE, (used + 1) // 2, fish, stock, stream, counter, work)
        start = np.uint32(2 * TILE)
        for turn in range(turns):
            own, end = bits[patch * _PATCH // 32 :], work.words[turn]
            for k in range(start, end):
                own[places[k] >> np.uint16(5) & np.uint16(_PATCH // 32 - 1)] ^= np.uint32(1) << (
                    places[k] & np.uint16(31)
                )
            start, patch = end, patch + 1 if patch + 1 < patches else 0
    return counter


@inline
def bits_with_chances(locus_word: Array, fish: Fish, stock: Stock, stream: int, counter: int) -> tuple[Lanes, int]:
    """Draws bits that are 1 with the frequency of their locus. From the last digit on, p' = (digit + p) / 2."""
    bits = words(locus_word.fixed)
    for last in range(locus_word.digits - 1, 0, -4):
        coins = four_words(stock, stream, fish.index, counter)
        counter += TILE
        for k in range(4):
            bits = bits & coins[k] | (bits | coins[k]) & locus_word.frequency[last - k]
    return bits | locus_word.fixed, counter

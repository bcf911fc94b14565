"""Derives random numbers from the seed, replicate, year, decision and slot, by Threefry-4x32 (Salmon et al. 2011)."""

import hashlib
import math
from typing import Any

from ibm.kernels.constants import BLOCK, TILE
from ibm.kernels.machinery.intrinsics import (
    bits_of,
    first_lane,
    float_from,
    fma,
    from_bits,
    integers,
    lane_numbers,
    on_avx512,
    sqrt,
    start_of,
    tile_from,
    words,
)
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.machinery.lane_shuffles import apart, side_by_side
from ibm.kernels.machinery.maths import exp, log, sin_cos_pi
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Lanes, Stock, Tile, Work

_FORGOTTEN = 1e-6  # the weight of a past year in an autocorrelated series


def stream_named(name: str) -> int:
    """Returns the stream of a decision that a study adds. It depends only on the name, and is none of `constants`'s."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=4).digest()) | 2**31


Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def _rotate(word: Lanes, places: int) -> Lanes:
    return word << places | word >> (32 - places)


@inline
def _mix(x: Four, first: int, second: int) -> Four:
    """Does one round of Threefry. Swapping words 1 and 3 on the way out lets every round use the same code."""
    a, c = x[0] + x[1], x[2] + x[3]
    return a, _rotate(x[3], second) ^ c, c, _rotate(x[1], first) ^ a


@inline
def _add_key(x: Four, a: int, b: int, c: int, d: int) -> Four:
    return x[0] + a, x[1] + b, x[2] + c, x[3] + d


@inline
def threefry(key: Any, counter: Four) -> Four:
    """Encrypts a counter in thirteen rounds.

    That is one more than its authors found to pass BigCrush, and the fewest with published test vectors.
    """
    k0, k1, k2, k3 = int(key[0]), int(key[1]), int(key[2]), int(key[3])
    k4 = 0x1BD11BDA ^ k0 ^ k1 ^ k2 ^ k3
    x = _add_key(counter, k0, k1, k2, k3)
    x = _add_key(_mix(_mix(_mix(_mix(x, 10, 26), 11, 21), 13, 27), 23, 5), k1, k2, k3, k4 + 1)
    x = _add_key(_mix(_mix(_mix(_mix(x, 6, 20), 17, 11), 25, 10), 18, 20), k2, k3, k4, k0 + 2)
    x = _add_key(_mix(_mix(_mix(_mix(x, 10, 26), 11, 21), 13, 27), 23, 5), k3, k4, k0, k1 + 3)
    x = _mix(x, 6, 20)
    return x[0], x[3], x[2], x[1]


@inline
def four_words(stock: Stock, stream: int, block: int, first: int) -> Four:
    """Returns four random words for each lane. Lane k has the counter (first + k, block, year, stream)."""
    return threefry(stock.key, (words(lane_numbers() + first), words(block), words(stock.clock), words(stream)))


@inline
def uniform(word: Lanes) -> Lanes:
    """Turns a random word into a number strictly between 0 and 1."""
    return fma(integers(word >> 9), 2.0**-23, 2.0**-24)


@inline
def two_normals(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """Returns two normal deviates by the Box-Muller transform, on half a circle with a random side.

    They reach 6.6 standard deviations.
    """
    radius = sqrt(-2 * log(fma(integers(first >> 1), 2.0**-31, 2.0**-32)))
    sine, cosine = sin_cos_pi(integers(second) * 2.0**-32)
    return radius * sine, float_from(bits_of(radius * cosine) ^ integers(first << 31))


@inline
def _twice(word: int) -> Lanes:
    return side_by_side(word, word)


@inline
def _place_of(k: int, counter: int) -> Tile:
    """Returns where the k-th words lie, for the tile of counters that starts at `counter`."""
    return tile_from(4 * counter + k * TILE)


@inline
def draw_words_of(owner: int, stock: Stock, stream: int, counters: int, work: Work) -> None:
    """Puts `four_words` for this many counters in `work.words`. Each tile of counters fills four tiles there."""
    first = 0
    # A tile's rounds wait on one another. Given the registers, a second tile fills those gaps.
    while on_avx512() and first + TILE < counters:
        numbers = side_by_side(lane_numbers() + first, lane_numbers() + (first + TILE))
        both = threefry(stock.key, (numbers, _twice(owner), _twice(stock.clock), _twice(stream)))
        for k in range(4):
            work.words[_place_of(k, first)], work.words[_place_of(k, first + TILE)] = apart(both[k])
        first += 2 * TILE
    while first < counters:
        one = four_words(stock, stream, owner, first)
        for k in range(4):
            work.words[_place_of(k, first)] = one[k]
        first += TILE


@inline
def draw_words(fish: Fish, stock: Stock, stream: int, counters: int, work: Work) -> None:
    """Draws words that belong to this block."""
    draw_words_of(fish.index, stock, stream, counters, work)


@inline
def drawn(k: int, counters: Tile, work: Work) -> Lanes:
    """Returns the k-th of the four words that `draw_words` left for a tile of counters."""
    return work.words[_place_of(k, start_of(counters))]


@inline
def draw_chances(fish: Fish, stock: Stock, stream: int, work: Work) -> None:
    """Puts a word for each slot in `work.words`, for `uniform` to convert. Each counter serves four tiles."""
    draw_words(fish, stock, stream, (fish.span + 3) // 4, work)


@inline
def draw_normals(fish: Fish, stock: Stock, stream: int, work: Work) -> None:
    """Puts a standard normal number for each slot in `work.noise`."""
    draw_chances(fish, stock, stream, work)
    for i in tiles((fish.span + 1) // 2):
        one, other = tile_from(2 * start_of(i)), tile_from(2 * start_of(i) + TILE)
        work.noise[one], work.noise[other] = two_normals(work.words[one], work.words[other])


@inline
def draw_coins(fish: Fish, stock: Stock, stream: int, work: Work) -> None:
    """Draws a word for each tile, and so a bit for each slot, which `coins_of` reads."""
    for k in tiles(BLOCK // TILE):
        work.words[k] = four_words(stock, stream, fish.index, start_of(k))[0]


@inline
def coins_of(i: Tile, work: Work) -> Lanes:
    return from_bits(work.words[start_of(i) // TILE])


@inline
def _normal_of_year(stock: Stock, stream: int, owner: int, years_ago: int) -> Lanes:
    a, b, _, _ = threefry(stock.key, (words(0), words(owner), words(stock.clock - years_ago), words(stream)))
    return two_normals(a, b)[0]


@inline
def lognormal(stock: Stock, stream: int, owner: int, sd: float, autocorrelation: float) -> float:
    """Returns one multiplier with mean 1 for the whole stock: exp(sd z - sd^2 / 2). Each owner has its own series.

    z(t) = autocorrelation z(t - 1) + sqrt(1 - autocorrelation^2) Normal(0, 1). It is built afresh from as many years as
    still count, so it is stationary from the first year, and a run has no state to save.
    """
    if sd == 0:
        return 1.0
    years, weight = 0, abs(autocorrelation)
    while weight > _FORGOTTEN:
        years, weight = years + 1, weight * abs(autocorrelation)
    z, novelty = _normal_of_year(stock, stream, owner, years), math.sqrt(1 - autocorrelation * autocorrelation)
    for years_ago in range(years - 1, -1, -1):
        z = autocorrelation * z + novelty * _normal_of_year(stock, stream, owner, years_ago)
    multiplier: float = first_lane(exp(sd * z - 0.5 * sd * sd))
    return multiplier

"""Draws a year class of counted individuals so that it has almost none of the error of a random sample.

The second half of a block's newborns are the twins of the first half. Twins have the same parents and sex, and opposite
deviates, which cancels every odd moment. The deviates are also made uncorrelated, with a variance of 1, and the mean
genotype is set to the one that the parents are expected to give.

A year class with under two fish for each individual is drawn independently, since its chance is that of the real stock.
Draws belong to a newborn's place in its year class, and not to a slot, so the cells of a study share them.
"""

import math

import numpy as np

from ibm.kernels.constants import EXPRESSION, INHERITANCE, MATURATION, SHARED_DEVIATES, STRETCHING, TWINNING, Array
from ibm.kernels.machinery.intrinsics import floor, lane_numbers, sqrt, start_of, tile_from
from ibm.kernels.machinery.random import draw_words_of, drawn, four_words, two_normals
from ibm.kernels.primitives import block_step, find, first_lane, floats, fma, inline, plus, sum_of, tiles, uniform
from ibm.kernels.step_arguments import CountedFish, CountedWork, Given, Lanes, Stock, Tile, Totals

# The rows of `work.deviates`: the maturation draw less 1/2, and then the normal deviates of expression and inheritance.
_MATURATION, _EXPRESSION, _INHERITANCE, _ROWS = 0, 1, 1 + SHARED_DEVIATES, 1 + 2 * SHARED_DEVIATES
_FEWEST_TO_MATCH = 16  # pairs. With fewer, matching the moments would distort the normal distribution
_STRETCH = _ROWS  # a further row: see `_draw_stretches`
_EVEN_VARIANCE = 1 / 12  # of a uniform draw


@inline
def _is_balanced(stock: Stock) -> bool:
    return bool(stock.newborn_fish >= 2 * stock.cohort_size)


@inline
def _drawn_newborns(fish: CountedFish, stock: Stock) -> int:
    """Returns how many newborns have draws of their own. The rest are their twins."""
    return int((fish.newborns + 1) // 2 if _is_balanced(stock) else fish.newborns)


@inline
def _matches_moments(fish: CountedFish, stock: Stock) -> bool:
    return _is_balanced(stock) and _drawn_newborns(fish, stock) >= _FEWEST_TO_MATCH


@inline
def _is_among(j: Tile, first: int) -> Lanes:
    return lane_numbers() < first - start_of(j)


@inline
def _mean_product(one: Array, other: Array, first: int) -> float:
    sums = floats(0)
    for j in tiles(first):
        sums = plus(sums, one[j] * other[j], _is_among(j, first))
    mean: float = sum_of(sums) / first
    return mean


@inline
def _copy_to_twins(values: Array, sign: float, first: int, newborns: int, scratch: Array) -> None:
    for j in tiles(newborns - first):
        scratch[j] = sign * values[j]
    for j in tiles(newborns - first):
        values[tile_from(first + start_of(j))] = scratch[j]


@inline
def _match_moments(z: Array, earlier: int, first: int, work: CountedWork) -> None:
    """Makes z uncorrelated with the earlier rows of deviates (Gram-Schmidt), and gives it a variance of 1."""
    slopes = work.natural  # all are found before any is used, so that the sums need not wait for each other
    for row in range(earlier):
        slopes[row] = _mean_product(z, work.deviates[row], first) / (_EVEN_VARIANCE if row == _MATURATION else 1.0)
    for j in tiles(first):
        rest = z[j]
        for row in range(earlier):
            rest = fma(-slopes[row], work.deviates[row][j], rest)
        z[j] = rest
    scale = 1 / math.sqrt(_mean_product(z, z, first))
    for j in tiles(first):
        z[j] *= scale


@inline
def _draw_stretches(fish: CountedFish, stock: Stock, first: int, work: CountedWork) -> None:
    """Draws a factor near 1 for all the deviates of each newborn, which makes them normal again.

    n matched deviates lie on a sphere, and so have too few extremes. A normal vector is such a point times an
    independent sqrt(chi-square(n - 1) / n), whose mean and variance the factor has. It also undoes each newborn's
    leverage in the regression on the maturation draws.
    """
    draw_words_of(fish.firstborn, stock, STRETCHING, (first + 3) // 4, work)
    mean, width = (first - 1) / first, math.sqrt(2 * (first - 1) / _EVEN_VARIANCE) / first
    for j in tiles(first):
        draw = work.deviates[_MATURATION][j]
        leverage = draw * draw * (1 / (_EVEN_VARIANCE * first))
        work.deviates[_STRETCH][j] = sqrt(fma(uniform(work.words[j]) - 0.5, width, mean) / (1 - leverage))


@inline
def _chance_of_batch(fish: CountedFish, stock: Stock, k: int) -> float:
    """Returns the k-th of four uniform numbers that a block's newborns share."""
    chance: float = first_lane(uniform(four_words(stock, TWINNING, fish.firstborn, 0)[k]))
    return chance


@block_step()
def draw_deviates(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    """Fills `work.deviates`. If balanced, the maturation draws lie one in each of equal parts of their range."""
    if fish.newborns == 0:
        return
    first, draws = _drawn_newborns(fish, stock), work.deviates[_MATURATION]
    draw_words_of(fish.firstborn, stock, MATURATION, (first + 3) // 4, work)
    start = _chance_of_batch(fish, stock, 0)
    for j in tiles(first):
        draw = uniform(work.words[j])
        if _is_balanced(stock):
            draw = start + (draw + (lane_numbers() + start_of(j))) / first
        draws[j] = draw - floor(draw) - 0.5
    _copy_to_twins(draws, -1.0, first, fish.newborns, work.value)
    for row in range(_EXPRESSION, _ROWS, SHARED_DEVIATES):
        draw_words_of(fish.firstborn, stock, EXPRESSION if row == _EXPRESSION else INHERITANCE, first, work)
        for k in range(0, SHARED_DEVIATES, 2):
            one, other = work.deviates[row + k], work.deviates[row + k + 1]
            for j in tiles(first):
                one[j], other[j] = two_normals(drawn(k, j, work), drawn(k + 1, j, work))
    if _matches_moments(fish, stock):
        for row in range(_EXPRESSION, _ROWS):
            _match_moments(work.deviates[row], row, first, work)
        _draw_stretches(fish, stock, first, work)


@inline
def draw_deviate(fish: CountedFish, stock: Stock, decision: int, k: int, own_stream: int, work: CountedWork) -> None:
    """Leaves the k-th deviate of inheritance or of expression in `work.noise`.

    A further trait is matched against the shared deviates alone, so that it changes no draw of any other trait.
    """
    first, is_matched = _drawn_newborns(fish, stock), _matches_moments(fish, stock)
    if k < SHARED_DEVIATES:
        for j in tiles(first):
            work.noise[j] = work.deviates[(_EXPRESSION if decision == EXPRESSION else _INHERITANCE) + k][j]
    else:
        draw_words_of(fish.firstborn, stock, own_stream, first, work)
        for j in tiles(first):
            work.noise[j] = two_normals(drawn(0, j, work), drawn(1, j, work))[0]
        if is_matched:
            _match_moments(work.noise, _ROWS, first, work)
    for j in tiles(first if is_matched else 0):
        work.noise[j] *= work.deviates[_STRETCH][j]
    _copy_to_twins(work.noise, -1.0, first, fish.newborns, work.value)


@block_step()
def balance_genotypes(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    """Gives twins the same inherited genotype, and moves the mean to `stock.expected_genotype`."""
    first = _drawn_newborns(fish, stock)
    for trait in range(stock.traits):
        values, expected = work.genetic[trait], np.float32(stock.expected_genotype[trait])
        if _matches_moments(fish, stock):
            errors = floats(0)
            for j in tiles(first):
                errors = plus(errors, values[j] - expected, _is_among(j, first))
            # Taking out the error of the mean also takes one part in `first` of the variance, which the scale restores.
            error, scale = sum_of(errors) / first, math.sqrt(first / (first - 1))
            for j in tiles(first):
                values[j] = fma(values[j] - expected - error, scale, expected)
        _copy_to_twins(values, 1.0, first, fish.newborns, work.value)


@block_step(sexes="i8")
def hand_down_counts(fish: CountedFish, given: Given, stock: Stock, totals: Totals, work: CountedWork) -> None:
    """Shares the fish evenly among the newborns in `work.chosen`, and gives them their maturation draws.

    Balanced pairs are male and female in turn.
    """
    if fish.newborns == 0:
        return
    each, with_one_more = divmod(stock.newborn_fish, stock.newborns)
    for j in range(find(work.chosen, work.born_span, work.slots)):
        fish.count[work.slots[j]] = each + (fish.firstborn + j < with_one_more)
        fish.maturation_draw[work.slots[j]] = min(0.5 + work.deviates[_MATURATION, j], 1 - 2.0**-24)
    if given.sexes == 2 and _is_balanced(stock):
        first, coin = _drawn_newborns(fish, stock), _chance_of_batch(fish, stock, 1) < 0.5
        for j in range(fish.newborns):
            fish.male[work.slots[j]] = ((j if j < first else j - first) + coin) & 1

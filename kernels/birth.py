"""Gives newborns a genotype, its expression and a sex. They get their slots before their sex."""

import numpy as np

from ibm.kernels.balanced_birth import draw_deviate
from ibm.kernels.constants import (
    DEVIATES,
    EXPRESSION,
    FATHER,
    INHERITANCE,
    MATURATION,
    MOTHER,
    SEX,
    SHARED_DEVIATES,
    TRAIT,
    TRAITS,
    Array,
)
from ibm.kernels.machinery.parent_table import draw_rows, take_genotypes, weight_by_shares
from ibm.kernels.machinery.prefetch import fetch_for_delivery
from ibm.kernels.machinery.random import coins_of, draw_coins, draw_words, drawn, two_normals
from ibm.kernels.maturation import spend_draw
from ibm.kernels.primitives import (
    at_least,
    block_step,
    draw_chances,
    fma,
    inline,
    inline_unless_counted,
    power,
    tiles,
    uniform,
    where,
)
from ibm.kernels.step_arguments import CountedFish, CountedWork, Fish, Given, Lanes, Stock, Tile, Totals, Work

_LEAST_PACE = 0.01  # of the mean growth: a founder that does not grow still has a length

_DEVIATIONS = {
    "root": ("f4", (TRAITS + 1, DEVIATES)),
    "deviates": "i8",
    "owner": ("u8", DEVIATES),  # the trait of each deviate; TRAITS if it has none
    "streams": ("i8", DEVIATES),  # of the deviates that are not shared
    "correlated": "u8",  # no trait from this one on is correlated with an earlier one
}


@block_step()
def inherit_from_parents(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Gives each newborn its mid-parent genotype. Each parent is drawn in proportion to its gonad mass."""
    draw_rows(fish, stock, stock.parents[MOTHER], stock.parents[FATHER], work)
    for sex in range(2):
        weight_by_shares(fish, stock, sex, work)
    take_genotypes(fish, stock, 2, stock.genotypes_address, stock.parents[MOTHER], work)


@block_step()
def inherit_from_frozen(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Gives each newborn the whole genotype of a random fish of the frozen pool."""
    draw_rows(fish, stock, stock.frozen, stock.frozen, work)
    take_genotypes(fish, stock, 1, stock.frozen_address, stock.frozen, work)


@block_step(mean=("f4", TRAITS))
def inherit_from_founders(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for trait in range(stock.traits):
        for j in tiles(fish.newborns):
            work.genetic[trait][j] = given.mean[trait]


@inline
def _apply(k: int, deviates: Array, fish: Fish, given: Given, start: Array, end: Array) -> None:
    """Adds the k-th normal deviate to its own trait, and to any later traits that are correlated with that trait."""
    own = given.owner[k]
    for j in tiles(fish.newborns):
        end[own][j] = fma(given.root[own, k], deviates[j], start[own][j])
    for trait in range(own + np.uint64(1), given.correlated):
        for j in tiles(fish.newborns):
            end[trait][j] = fma(given.root[trait, k], deviates[j], end[trait][j])


def _deviate_counted(
    fish: CountedFish, given: Given, stock: Stock, work: CountedWork, stream: int, start: Array, end: Array, _: Array
) -> None:
    for k in range(given.deviates):
        draw_deviate(fish, stock, stream, k, given.streams[k], work)
        _apply(k, work.noise, fish, given, start, end)


@inline_unless_counted(_deviate_counted)
def _deviate(
    fish: Fish, given: Given, stock: Stock, work: Work, stream: int, start: Array, end: Array, needed_next: Array
) -> None:
    """Sets end = start + root * z for standard normal z, which adds the covariance root * root^T.

    With correlations, `start` and `end` must be the same array.
    """
    draw_words(fish, stock, stream, fish.newborns, work)
    for k in range(0, SHARED_DEVIATES, 2):
        if given.correlated:
            for j in tiles(fish.newborns):
                work.noise[j], work.value[j] = two_normals(drawn(k, j, work), drawn(k + 1, j, work))
            _apply(k, work.noise, fish, given, start, end)
            _apply(k + 1, work.value, fish, given, start, end)
            continue
        one, other = given.owner[k], given.owner[k + 1]
        one_sd, other_sd = given.root[one, k], given.root[other, k + 1]
        for j in tiles(fish.newborns):
            z, other_z = two_normals(drawn(k, j, work), drawn(k + 1, j, work))
            end[one][j], end[other][j] = fma(one_sd, z, start[one][j]), fma(other_sd, other_z, start[other][j])
            fetch_for_delivery(needed_next[k], j)
            fetch_for_delivery(needed_next[k + 1], j)
    for k in range(SHARED_DEVIATES, given.deviates):
        draw_words(fish, stock, given.streams[k], fish.newborns, work)
        for j in tiles(fish.newborns):
            work.noise[j] = two_normals(drawn(0, j, work), drawn(1, j, work))[0]
            fetch_for_delivery(needed_next[given.owner[k]], j)
        _apply(k, work.noise, fish, given, start, end)


@block_step(**_DEVIATIONS)
def segregate(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Adds the segregation deviation to each newborn's mid-parent genotype."""
    _deviate(fish, given, stock, work, INHERITANCE, work.genetic, work.genetic, fish.genetic)


@block_step(**_DEVIATIONS)
def express(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Draws each newborn's expressed traits around its genetic values. They stay the same for life."""
    _deviate(fish, given, stock, work, EXPRESSION, work.genetic, work.expressed, fish.expressed)


@block_step()
def express_exactly(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for trait in range(stock.traits):
        for j in tiles(fish.newborns):
            work.expressed[trait][j] = work.genetic[trait][j]


@block_step()
def choose_sex(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Makes each newborn male with probability 1/2. The newborns' slots are in `work.chosen`."""
    if fish.newborns:
        draw_coins(fish, stock, SEX, work)
        for i in tiles(work.born_span):
            fish.male[i] = where(work.chosen[i], coins_of(i, work), fish.male[i])


@inline_unless_counted(lambda fish, i, share, work: spend_draw(fish, i, work.chosen[i], share))
def _mature_founders(fish: Fish, i: Tile, share: float, work: Work) -> Lanes:
    return work.chosen[i] & (uniform(work.words[i]) < share)


@block_step(growth=TRAIT, mean_growth="f4", exponent="f4", mature="f4", weight_coefficient="f4", weight_exponent="f4")
def set_founder_sizes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Scales the length of the founders in `work.chosen` by (growth / mean_growth)^exponent, and matures a share."""
    if fish.newborns:
        draw_chances(fish, stock, MATURATION, work)
        for i in tiles(work.born_span):
            new, pace = work.chosen[i], at_least(fish.expressed[given.growth][i] / given.mean_growth, _LEAST_PACE)
            length = fish.length[i] * power(pace, given.exponent)
            fish.length[i] = where(new, length, fish.length[i])
            fish.previous_length[i] = where(new, length, fish.previous_length[i])
            fish.weight[i] = where(new, given.weight_coefficient * power(length, given.weight_exponent), fish.weight[i])
            fish.mature[i] |= _mature_founders(fish, i, given.mature, work)

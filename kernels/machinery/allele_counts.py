"""Counts the alleles of the living fish with bit-sliced adders. Each lane is a word of a genome."""

import numpy as np

from ibm.kernels.constants import STATE, TILE, Array
from ibm.kernels.gene_layout import COUNT_DIGITS, WORD, Genes
from ibm.kernels.machinery.gene_pool_rows import fetch_genome, genes_of, nth, pool_from, rows_in, scratch_of, table_at
from ibm.kernels.machinery.intrinsics import tile_from, words
from ibm.kernels.machinery.jit_decorators import block_step, inline
from ibm.kernels.machinery.slot_lists import find
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Totals, Work

_AT_ONCE = 16  # fish


@inline
def _tiles_in_row(genes: Genes) -> int:
    """Returns the tiles that cover a genome. The last may reach into the next row, whose counts are never read."""
    number: int = (4 * genes.quartets + TILE - 1) // TILE
    return number


@inline
def _counts_of(block: int, genes: Genes) -> Array:
    """Returns a block's allele counts, ordered as [tile of words, bit, word of the tile]."""
    size = _tiles_in_row(genes) * WORD * TILE
    return table_at(genes.counts_address + 4 * size * block, size)


@inline
def _add(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """Adds three bits, and returns the digit of the sum and the carry."""
    return a ^ b ^ c, a & b | (a ^ b) & c


@inline
def _add_four(pool: Array, places: Array, first: int, ones: Lanes, twos: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    k = np.uint64(first)
    ones, one = _add(ones, pool[tile_from(4 * places[k])], pool[tile_from(4 * places[k + np.uint64(1)])])
    k += np.uint64(2)
    ones, other = _add(ones, pool[tile_from(4 * places[k])], pool[tile_from(4 * places[k + np.uint64(1)])])
    twos, fours = _add(twos, one, other)
    return ones, twos, fours


@inline
def _add_sixteen(pool: Array, places: Array, first: int, digits: Array) -> None:
    ones, twos = digits[nth(0)], digits[nth(1)]
    for half in range(2):
        ones, twos, one = _add_four(pool, places, first + 8 * half, ones, twos)
        ones, twos, other = _add_four(pool, places, first + 8 * half + 4, ones, twos)
        digits[nth(2)], digits[nth(COUNT_DIGITS + half)] = _add(digits[nth(2)], one, other)
    digits[nth(0)], digits[nth(1)] = ones, twos
    digits[nth(3)], carry = _add(digits[nth(3)], digits[nth(COUNT_DIGITS)], digits[nth(COUNT_DIGITS + 1)])
    for k in range(4, COUNT_DIGITS):
        digits[nth(k)], carry = digits[nth(k)] ^ carry, digits[nth(k)] & carry


@block_step(genome=STATE)
def count_alleles(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    genes, rows, places = genes_of(stock), rows_in(given.genome, fish), work.genome_places
    living, size = find(fish.alive, fish.span, work.slots), (COUNT_DIGITS + 2) * TILE
    digits, counts = scratch_of(work, genes), _counts_of(fish.index, genes)
    for k in range(living):
        places[k] = rows[work.slots[k]] * genes.quartets
    places[living : living + 2 * _AT_ONCE] = 0  # the empty row
    for i in tiles(size * _tiles_in_row(genes)):
        digits[i] = 0
    for first in range(0, living, _AT_ONCE):
        for k in range(first + _AT_ONCE, first + 2 * _AT_ONCE):
            fetch_genome(genes, places[np.uint64(k)])
        for tile in range(_tiles_in_row(genes)):
            _add_sixteen(pool_from(tile * TILE, genes), places, first, digits[tile * size :])
    for tile in range(_tiles_in_row(genes)):
        own = digits[tile * size :]
        for bit in range(WORD):
            count = words(0)
            for k in range(COUNT_DIGITS):
                count |= (own[nth(k)] >> bit & 1) << k
            counts[nth(tile * WORD + bit)] = count


@inline
def gather_counts(stock: Stock, genes: Genes) -> Array:
    """Adds up the allele counts of all blocks."""
    counts = _counts_of(0, genes)
    for block in range(1, stock.blocks):
        more = _counts_of(block, genes)
        for i in tiles(len(counts)):
            counts[i] += more[i]
    return counts


@inline
def copies_at(locus: int, counts: Array) -> int:
    word = locus // WORD * 2
    maternal = (word // TILE * WORD + locus % WORD) * TILE + word % TILE
    return int(np.int64(counts[maternal]) + np.int64(counts[maternal + 1]))

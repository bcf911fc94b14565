"""Tracks which rows of the gene pool are in use, and moves words between rows and lanes."""

from typing import Any

import numba
import numpy as np

from ibm.kernels.constants import GO_ON, MAJOR_LOCI, MOTHER, NEEDS_ROOM, STATE, STRETCH, TILE, Array
from ibm.kernels.gene_layout import GENES, LOCUS_WORD, SCRATCH_TILES, WORD, Genes
from ibm.kernels.machinery.intrinsics import fetch_row, pointer, start_of, tile_from
from ibm.kernels.machinery.jit_decorators import block_step, inline, stock_step
from ibm.kernels.machinery.lane_shuffles import look_up_words, put_words
from ibm.kernels.machinery.parent_table import find_parents
from ibm.kernels.machinery.slot_lists import find, whole_tiles
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work


@inline
def table_at(address: int, count: int, kind: Any = np.uint32) -> Array:
    return numba.carray(pointer(address), count, kind)


@inline
def genes_of(stock: Stock) -> Genes:
    genes: Genes = table_at(stock.genes_address, 1, GENES)[0]
    return genes


@inline
def locus_words(genes: Genes) -> Array:
    return table_at(genes.words_address, 2 * genes.quartets, LOCUS_WORD)


@inline
def pool_from(word: int, genes: Genes) -> Array:
    return table_at(genes.pool_address + 4 * word, 4 * genes.quartets * genes.room)


@inline
def rows_in(column: int, fish: Fish) -> Array:
    """Returns each fish's row of the gene pool, which a float column holds as the bits of an integer."""
    return fish.state[column].view(np.uint32)


@inline
def scratch_of(work: Work, genes: Genes) -> Array:
    return table_at(work.gene_scratch_address, TILE * SCRATCH_TILES * genes.quartets)


@inline
def nth(number: int) -> Tile:
    """Returns the tile of the scratch space that has this number."""
    return tile_from(TILE * np.int64(number))


@inline
def _parents_rows(stock: Stock) -> Array:
    return table_at(stock.parent_genomes_address, stock.block_room * STRETCH)


@block_step(genome=STATE, sexes="i8")
def list_parents_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Lists the parents' genomes, and holds their rows until the young are born."""
    genes, rows, listed = genes_of(stock), rows_in(given.genome, fish), _parents_rows(stock)
    held = table_at(genes.held_address, genes.room, np.uint8)
    for sex in range(given.sexes):
        first = fish.index * STRETCH + sex * fish.parents[MOTHER]
        for parent in range(find_parents(fish, sex, work)):
            listed[np.uint64(first + parent)] = row = rows[work.slots[parent]]
            held[row] = 1


@block_step(genome=STATE)
def hold_living_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    genes, rows = genes_of(stock), rows_in(given.genome, fish)
    held = table_at(genes.held_address, genes.room, np.uint8)
    for k in range(find(fish.alive, fish.span, work.slots)):
        held[rows[work.slots[k]]] = 1


@stock_step()
def allot_genomes(given: Given, stock: Stock, totals: Totals) -> int:
    """Gives the newborns the first rows that nobody holds, and then new rows."""
    genes, wanted = genes_of(stock), stock.newborns
    held, vacant = table_at(genes.held_address, genes.room, np.uint8), table_at(genes.vacant_address, wanted + 1)
    rows, found, row = genes.rows, 0, 1
    while rows > 1 and not held[rows - 1]:
        rows -= 1
    while (row < rows) & (found < wanted):
        vacant[np.uint64(found)] = row
        found, row = found + 1 - held[np.uint64(row)], row + 1
    genes.rows_wanted = rows + wanted - found
    if genes.rows_wanted > genes.room:
        return NEEDS_ROOM
    for newborn in range(found, wanted):
        vacant[newborn] = rows + newborn - found
    held[:rows] = 0
    genes.rows = genes.rows_wanted
    return GO_ON


@inline
def take_vacant_rows(fish: Fish, genes: Genes, work: Work) -> None:
    """Puts the newborns' rows in `work.genomes`. Spare lanes repeat the last newborn, as `store_genomes` allows."""
    vacant = table_at(genes.vacant_address + 4 * fish.firstborn, fish.newborns)
    for newborn in range(whole_tiles(fish.newborns)):
        work.genomes[newborn] = vacant[np.uint64(min(newborn, fish.newborns - 1))]
        work.genome_places[newborn] = work.genomes[newborn] * genes.quartets


@inline
def _picked_rows(fish: Fish, stock: Stock, sex: int, rows: Array, scale: int, work: Work, into: Array) -> None:
    """Looks up the genome of each picked parent. `take_genotypes` has multiplied the picks by `stock.quartets`."""
    picked, quartets = work.picked[sex], np.uint32(stock.quartets)
    for newborn in range(whole_tiles(fish.newborns)):
        into[newborn] = rows[picked[newborn] // quartets if quartets > 1 else picked[newborn]] * scale


@inline
def find_parents_genomes(fish: Fish, stock: Stock, genes: Genes, work: Work) -> None:
    """Replaces each parent in `work.picked` by the number of the first quartet of its genome."""
    for sex in range(2):
        _picked_rows(fish, stock, sex, _parents_rows(stock), genes.quartets, work, work.picked[sex])


@block_step()
def share_frozen_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    _picked_rows(fish, stock, MOTHER, table_at(genes_of(stock).frozen_address, stock.frozen), 1, work, work.genomes)


@inline
def fetch_genome(genes: Genes, place: int) -> None:
    """Prefetches the genome that starts at this quartet."""
    pool = pool_from(0, genes)
    for quartet in range(0, genes.quartets, 4):
        fetch_row(pool, place + quartet)


@inline
def look_up_quartet(genes: Genes, quartet: int, places: Array, j: Tile) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Returns one quartet of a tile of genomes: a maternal and a paternal word, and then the next two."""
    a, b, c, d = look_up_words(pool_from(4 * quartet, genes), places, j)
    return a, b, c, d


@inline
def store_genomes(genes: Genes, gametes: Array, j: Tile, work: Work) -> None:
    """Writes a tile of genomes to the pool. `gametes` has a tile for each word of a row."""
    for quartet in range(genes.quartets):
        k = 4 * quartet
        a, b, c, d = gametes[nth(k)], gametes[nth(k + 1)], gametes[nth(k + 2)], gametes[nth(k + 3)]
        put_words(pool_from(k, genes), work.genome_places, j, a, b, c, d)


@inline
def fetch_for_next_tile(genes: Genes, places: Array, j: Tile, newborns: int) -> None:
    """Prefetches the genomes that the next tile of newborns needs."""
    start = start_of(j) + TILE
    for newborn in range(start, min(start + TILE, newborns)):
        fetch_genome(genes, places[np.uint64(newborn)])


@inline
def find_dosages(genes: Genes, gametes: Array, dosages: Array) -> None:
    """Writes the copies of the counted allele at each locus, in two bits.

    Each word of loci gives four tiles: its even loci below 16, its odd loci below 16, and likewise those from 16 on.
    """
    for word in range(2 * genes.quartets):
        maternal, paternal = gametes[nth(2 * word)], gametes[nth(2 * word + 1)]
        for k in range(4):
            shift = k % 2 + k // 2 * 16
            dosages[nth(4 * word + k)] = (maternal >> shift & 0x5555) + (paternal >> shift & 0x5555)


@block_step(genome=STATE, copies=("u8", MAJOR_LOCI))
def hand_down_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Gives the newborns in `work.chosen` their genomes, and their number of copies of each major allele."""
    if fish.newborns == 0:
        return
    genes, rows = genes_of(stock), rows_in(given.genome, fish)
    for newborn in range(find(work.chosen, work.born_span, work.slots)):
        rows[work.slots[newborn]] = work.genomes[newborn]
    for major in range(genes.major_loci):
        word, bit = divmod(genes.major[major], WORD)
        pool, copies = pool_from(2 * word, genes), fish.state[given.copies[major]]
        for newborn in range(fish.newborns):
            at = 4 * genes.quartets * work.genomes[newborn]
            copies[work.slots[newborn]] = (pool[at] >> bit & 1) + (pool[at + 1] >> bit & 1)

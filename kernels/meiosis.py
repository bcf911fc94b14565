"""Builds newborns' genomes and their genetic values. Each lane is a newborn, and a word holds 32 of its loci."""

import numpy as np

from ibm.kernels.constants import ASSORTMENT, CROSSOVER, FOUNDING, MUTATION, TILE, TRAITS, Array
from ibm.kernels.gene_layout import TERM, WORD, Genes
from ibm.kernels.machinery.gene_pool_rows import (
    fetch_for_next_tile,
    find_dosages,
    find_parents_genomes,
    genes_of,
    locus_words,
    look_up_quartet,
    nth,
    scratch_of,
    store_genomes,
    table_at,
    take_vacant_rows,
)
from ibm.kernels.machinery.intrinsics import from_bits, integers, words
from ibm.kernels.machinery.random_bits_for_gametes import FLIPS, bits_with_chances, draw_next_words, flip_random_bits
from ibm.kernels.primitives import block_step, floats, fma, inline, tiles, where
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work

_VALUES = {"scored": "?", "mean": ("f4", TRAITS), "loadings": ("f4", (TRAITS, TRAITS))}


@inline
def _spaces(genes: Genes, work: Work) -> tuple[Array, Array, Array]:
    """Splits the scratch space into gametes and events (a tile for each word of a genome), and dosages (two)."""
    scratch, size = scratch_of(work, genes), 4 * genes.quartets * TILE
    return scratch[:size], scratch[size : 2 * size], scratch[2 * size :]


@inline
def _score(trait: int, dosages: Array, genes: Genes) -> Lanes:
    """Sums copies * effect over a trait's loci. Two interleaved sums are faster than one."""
    terms, even, odd = table_at(genes.terms_address, 1, TERM), floats(genes.origin[trait]), floats(0)
    for k in range(genes.first_term[trait], genes.first_term[trait + 1], 2):
        one, other = terms[np.uint64(k)], terms[np.uint64(k + 1)]
        even = fma(integers(dosages[nth(one.word)] & one.mask), one.effect, even)
        odd = fma(integers(dosages[nth(other.word)] & other.mask), other.effect, odd)
    return even + odd


@inline
def _complete(j: Tile, fish: Fish, given: Given, stock: Stock, genes: Genes, work: Work) -> None:
    """Stores two gametes as a genome, and sets its genetic values to mean + loadings * scores."""
    gametes, _, dosages = _spaces(genes, work)
    store_genomes(genes, gametes, j, work)
    fetch_for_next_tile(genes, work.genome_places, j, fish.newborns)
    if not given.scored:
        return
    find_dosages(genes, gametes, dosages)
    for trait in range(stock.traits):
        work.genetic[trait][j] = given.mean[trait]
    for own in range(stock.traits):
        score = _score(own, dosages, genes)
        for trait in range(own, stock.traits):
            work.genetic[trait][j] = fma(given.loadings[trait, own], score, work.genetic[trait][j])


@block_step(**_VALUES)
def draw_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Draws genomes like the founders': each allele independently, at its founding frequency."""
    genes, counter = genes_of(stock), 0
    gametes, by_word = _spaces(genes, work)[0], locus_words(genes)
    take_vacant_rows(fish, genes, work)
    for j in tiles(fish.newborns):
        for k in range(4 * genes.quartets):
            gametes[nth(k)], counter = bits_with_chances(by_word[k // 2], fish, stock, FOUNDING, counter)
        _complete(j, fish, given, stock, genes, work)


@inline
def _assort(switches: Array, fish: Fish, stock: Stock, genes: Genes, counter: int, work: Work) -> int:
    """Switches half of the gametes to the other parental copy at the start of each chromosome.

    One random word holds a coin for each gamete of a tile.
    """
    starts = table_at(genes.starts_address, genes.chromosomes)
    for toss in range(2 * genes.chromosomes):
        if toss % (4 * TILE) == 0:
            counter = draw_next_words(0, 4 * TILE, fish, stock, ASSORTMENT, counter, work)
        word, bit = divmod(starts[toss // 2], WORD)
        switches[nth(2 * word + toss % 2)] ^= where(from_bits(work.words[toss % (4 * TILE)]), words(1 << bit), 0)
    return counter


@inline
def _recombine(maternal: Lanes, paternal: Lanes, switches: Lanes, before: Lanes) -> tuple[Lanes, Lanes]:
    """Takes each locus from the paternal copy if an odd number of switches lie before it.

    `before` says whether that number was odd at the end of the previous word. Returns the gamete and the next `before`.
    """
    odd = switches ^ switches << 1
    odd ^= odd << 2
    odd ^= odd << 4
    odd ^= odd << 8
    odd ^= odd << 16 ^ before
    return maternal ^ (maternal ^ paternal) & odd, words(integers(odd) >> 31)


@block_step(crossovers=FLIPS, mutations=FLIPS, **_VALUES)
def inherit_genomes(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Draws a gamete from each parent in `work.picked`, with crossovers that do not interfere, and then mutations."""
    genes, crossovers, tosses, mutations = genes_of(stock), 0, 0, 0
    (gametes, events, _), by_word = _spaces(genes, work), locus_words(genes)
    take_vacant_rows(fish, genes, work)
    find_parents_genomes(fish, stock, genes, work)
    for j in tiles(fish.newborns):
        crossovers = flip_random_bits(events, given.crossovers, fish, stock, CROSSOVER, crossovers, work)
        tosses = _assort(events, fish, stock, genes, tosses, work)
        for sex in range(2):
            before = words(0)
            fetch_for_next_tile(genes, work.picked[sex], j, fish.newborns)
            for quartet in range(genes.quartets):
                a, b, c, d = look_up_quartet(genes, quartet, work.picked[sex], j)
                one, other = nth(4 * quartet + sex), nth(4 * quartet + 2 + sex)
                gametes[one], before = _recombine(a, b, events[one], before)
                gametes[other], before = _recombine(c, d, events[other], before)
        if given.mutations.passes:
            mutations = flip_random_bits(events, given.mutations, fish, stock, MUTATION, mutations, work)
            for k in range(4 * genes.quartets):
                gametes[nth(k)] ^= events[nth(k)] & by_word[k // 2].mutable
        _complete(j, fish, given, stock, genes, work)

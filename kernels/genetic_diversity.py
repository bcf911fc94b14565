"""Measures genetic diversity, and the variance in offspring numbers that reduces it."""

import numpy as np

from ibm.kernels.constants import FATHER, GO_ON, MOTHER, STATE
from ibm.kernels.gene_layout import MAJOR
from ibm.kernels.machinery.allele_counts import copies_at, gather_counts
from ibm.kernels.machinery.gene_pool_rows import genes_of, table_at
from ibm.kernels.primitives import block_step, floats, stock_step, sum_of, tiles
from ibm.kernels.spawning import SHARES, share_as
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work


@stock_step()
def measure_diversity(given: Given, stock: Stock, totals: Totals) -> int:
    """Sums 2 p (1 - p) over each kind of locus, and counts the loci that have lost an allele."""
    genes = genes_of(stock)
    counts, kinds = gather_counts(stock, genes), table_at(genes.kinds_address, genes.loci)
    for locus in range(genes.loci):
        if kinds[locus] != MAJOR:
            p = copies_at(locus, counts) / (2 * totals.abundance)
            totals.heterozygosity[kinds[locus]] += 2 * p * (1 - p)
            totals.loci_lost[kinds[locus]] += (p == 0) | (p == 1)
    for major in range(genes.major_loci):
        totals.major_frequency[major] = copies_at(genes.major[major], counts) / (2 * totals.abundance)
    return GO_ON


@block_step(offspring=STATE, **SHARES)
def count_offspring(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Adds the year's expected rise in k (k - 1), the ordered pairs among the k offspring that a fish has had.

    Each of the young counts as its share of its year class, so that one weak class does not look like strong drift.
    """
    if stock.newborns == 0:
        return
    per_mother, per_father = 1 / stock.shares[MOTHER], 1 / stock.shares[FATHER]
    earlier, pairs, each = fish.state[given.offspring], floats(0), np.float32(1 / stock.newborns)
    for i in tiles(fish.span):
        borne, sired = per_mother * share_as(MOTHER, fish, given, i), per_father * share_as(FATHER, fish, given, i)
        young = borne + sired
        pairs += young * (young + 2 * earlier[i]) - (borne * borne + sired * sired) * each
        earlier[i] += young
    totals.sibling_pairs += sum_of(pairs)

"""Defines the records in which kernels are given explicit genes.

A genome is a row of the gene pool, and never changes. A fish, a listed parent or a frozen genotype holds the number of
a row, so no genome is ever copied, and a row that nobody holds goes to a newborn. In a row, a word of 32 maternal
alleles is followed by the word of the paternal alleles at the same loci. Row 0 is empty.
"""

import numpy as np

from ibm.kernels.constants import MAJOR_LOCI, TRAITS
from ibm.kernels.struct_builder import dtype_of, field

WORD = 32  # loci
QUARTET_LOCI = 2 * WORD  # in four words, which are fetched together
DIGITS = 24  # binary, of a founding frequency
QUANTITATIVE, NEUTRAL, MAJOR = range(3)
COUNT_DIGITS = 12  # binary, of the number of fish in a block
SCRATCH_TILES = 16  # for each quartet of a genome

# For each word of loci
LOCUS_WORD = np.dtype(
    [
        ("mutable", "u4"),
        ("fixed", "u4"),  # every founder has the counted allele
        ("digits", "u4"),  # that any of its frequencies needs; a multiple of 4
        ("frequency", "u4", DIGITS),  # for each digit, from the first on, a bit for each locus
    ]
)
# A quantitative locus adds effect * (dosages[word] & mask) to its score. See `gene_pool_rows.find_dosages`.
TERM = np.dtype([("word", "u4"), ("mask", "u4"), ("effect", "f4")])


class Genes:
    """Describes the gene pool of one run and its genetic architecture."""

    loci = quartets = chromosomes = major_loci = field("i8")
    rows = field("i8")  # none from here on is held
    room = rows_wanted = field("i8")

    # Memory that the caller owns
    pool_address = field("i8")
    held_address = field("i8")  # a flag for each row, from spawning to birth
    vacant_address = field("i8")  # the row of each newborn
    frozen_address = field("i8")  # the row of each frozen genotype
    counts_address = field("i8")  # of the alleles in each block
    words_address = terms_address = kinds_address = field("i8")
    starts_address = field("i8")  # the first locus of each chromosome that has any

    major = field("i8", MAJOR_LOCI)  # the number of each one's locus
    first_term = field("i8", TRAITS + 1)  # of each score; each has an even number
    origin = field("f4", TRAITS)  # a score without any counted allele


GENES = dtype_of(Genes)

"""Writes a sample's genotypes as the text of a VCF file.

Every locus has a record, even if it is fixed or lost. REF is always A, and ALT, the counted allele, is T. An unlinked
major locus has a chromosome of its own, after all the others. plink takes every locus as diploid and autosomal.
"""

from collections.abc import Iterator

import numpy as np

from ibm.biology.drawing_loci import Loci
from ibm.kernels.constants import Array
from ibm.results.out_of_core import slices
from ibm.samples.random_sample import Sample
from ibm.samples.vcf_effects import LocusEffects
from ibm.support.version import __version__

CONTIG_LENGTH = 100_000_000  # so that a chromosome of 1 Morgan has the customary 1 cM to a megabase
LAST_AUTOSOME = 22  # plink takes 23 and 24 for X and Y, and refuses most higher numbers and all other names
UNPLACED = 0  # plink's contig for loci with no place on its map
_LONGEST_CONTIG = 2**29 - 1  # that tabix can index
_GENOTYPES_AT_ONCE = 2**20
_CALLS = np.array([b"\t0|0", b"\t0|1", b"\t1|0", b"\t1|1"])
_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
_INFO = {
    "KIND": ("1", "String", "quantitative, neutral or major"),
    "CM": ("1", "Float", "Position on the genetic map, in cM"),
    "FOUNDER_AF": ("A", "Float", "Frequency with which the founders' ALT alleles were drawn"),
    "AC": ("A", "Integer", "ALT alleles in this sample"),
    "AN": ("1", "Integer", "All alleles in this sample"),
}
_OF_UNPLACED = {"CHROMOSOME": ("1", "Integer", f"The model's chromosome, for a locus on the contig {UNPLACED}")}


def vcf_of(sample: Sample) -> Iterator[bytes]:
    """Yields the text of the file, a group of loci at a time."""
    loci, fish, effects = sample.loci, len(sample.fish), LocusEffects(sample)
    contigs, positions, lengths = _places(loci)
    yield "".join(f"{line}\n" for line in _header(sample, effects, lengths)).encode()
    packed = _packed_alleles(sample)
    names, kinds = loci.names, loci.kinds
    centimorgans = 100 * loci.plan["chromosome_length"] * loci.position
    for part in slices(len(names), 4 * max(1, _GENOTYPES_AT_ONCE // (4 * fish))):  # a byte holds four loci
        bits = np.unpackbits(
            packed[:, part.start // 4 : -(-part.stop // 4)], axis=1, count=2 * (part.stop - part.start)
        )
        maternal, paternal = bits[:, 0::2].T, bits[:, 1::2].T
        calls, copies = _CALLS[np.ascontiguousarray(2 * maternal + paternal)], (maternal + paternal).sum(axis=1)
        records = []
        for row, locus in enumerate(range(part.start, part.stop)):
            chromosome = f"CHROMOSOME={loci.chromosome[locus]};" if contigs[locus] == UNPLACED else ""
            place = f"KIND={kinds[locus]};{chromosome}CM={centimorgans[locus]:.9g}"
            counts = f"FOUNDER_AF={loci.frequency[locus]:.9g};AC={copies[row]};AN={2 * fish}"
            info = ";".join([place, counts, *effects.of(locus, names[locus])])
            site = f"{contigs[locus]}\t{positions[locus]}\t{names[locus]}\tA\tT\t.\tPASS\t{info}\tGT"
            records += [site.encode(), calls[row].tobytes(), b"\n"]
        yield b"".join(records)


def _header(sample: Sample, effects: LocusEffects, lengths: dict[int, int]) -> Iterator[str]:
    source = sample.source
    yield "##fileformat=VCFv4.2"
    yield f"##source=ecogen-ibm {__version__}"
    yield f"##population={len(sample.fish)} of the {len(sample.population)} simulated fish of {source}"
    yield f"##year={source.phase.calendar.stop - 1}"
    yield from (f"##contig=<ID={contig},length={length}>" for contig, length in lengths.items())
    yield from effects.header
    yield '##FILTER=<ID=PASS,Description="All filters passed">'
    fields = _INFO | (_OF_UNPLACED if UNPLACED in lengths else {}) | effects.fields
    for key, (number, kind, meaning) in fields.items():
        yield f'##INFO=<ID={key},Number={number},Type={kind},Description="{meaning}">'
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype, with the maternal allele first">'
    yield "\t".join([*_COLUMNS, *sample.names])


def _places(loci: Loci) -> tuple[Array, Array, dict[int, int]]:
    """Gives each locus's contig and position, and each contig's length. Unplaced chromosomes lie end to end.

    Loci are evenly spaced, and far fewer than a contig's bases, so no two coincide.
    """
    contigs = np.where(loci.chromosome > LAST_AUTOSOME, UNPLACED, loci.chromosome)
    positions = 1 + (loci.position * CONTIG_LENGTH).astype(np.int64)
    lengths = dict.fromkeys(contigs.tolist(), CONTIG_LENGTH)
    if (unplaced := contigs == UNPLACED).any():
        chromosomes, order = np.unique(loci.chromosome[unplaced], return_inverse=True)
        length = min(CONTIG_LENGTH, _LONGEST_CONTIG // len(chromosomes))
        positions[unplaced] = 1 + order * length + (loci.position[unplaced] * length).astype(np.int64)
        lengths[UNPLACED] = length * len(chromosomes)
    return contigs, positions, lengths


def _packed_alleles(sample: Sample) -> Array:
    """Packs all alleles as [fish, byte]. The population is ordered by fish and the file by locus, so all are needed."""
    fish, loci = sample.fish, len(sample.loci.frequency)
    packed = np.empty((len(fish), -(-loci // 4)), np.uint8)
    for part in slices(len(fish), max(1, 8 * _GENOTYPES_AT_ONCE // loci)):
        packed[part] = np.packbits(sample.population.alleles(fish[part]).reshape(-1, 2 * loci), axis=1)
    return packed

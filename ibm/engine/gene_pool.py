"""Holds the genomes of one run, and the tables that describe their loci to the kernels. See `kernels.gene_layout`."""

import math
from functools import lru_cache
from typing import Self

import numpy as np

from ibm.biology.drawing_loci import Loci
from ibm.engine.page_allocation import move, reserve
from ibm.kernels.constants import BLOCK, TILE, Array
from ibm.kernels.gene_layout import DIGITS, GENES, LOCUS_WORD, MAJOR, QUARTET_LOCI, SCRATCH_TILES, TERM, WORD
from ibm.support import allotted_resources
from ibm.support.errors import UserError

_HEADROOM = 4
_MARGIN = TILE // 4  # rows past the last, into which a tile of words may reach


def quartets_for(loci: int) -> int:
    return -(-loci // QUARTET_LOCI)


def _packed(bits: Array, words: int) -> Array:
    """Packs bits from [..., locus] into [..., word]."""
    padded = np.zeros((*bits.shape[:-1], words * WORD), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint32)


def _locus_words(loci: Loci) -> Array:
    table = np.zeros(2 * quartets_for(len(loci.frequency)), LOCUS_WORD)
    whole = (loci.frequency * 2**DIGITS).astype(np.int64)
    table["mutable"], table["fixed"] = _packed(loci.map.kind != MAJOR, len(table)), _packed(whole >> DIGITS, len(table))
    table["frequency"] = _packed(whole >> np.arange(DIGITS)[::-1, None] & 1, len(table)).T
    table["digits"] = ((table["frequency"] != 0) * (np.arange(DIGITS) // 4 * 4 + 4)).max(axis=1)
    return table


def _terms(own: Array, loci: Loci) -> Array:
    """Returns the terms that these loci add to a trait's score, padded to an even number."""
    terms, (word, bit) = np.zeros(len(own) + len(own) % 2, TERM), np.divmod(own, WORD)
    shift = bit % 16 // 2 * 2
    terms["word"][: len(own)], terms["mask"][: len(own)] = 4 * word + bit // 16 * 2 + bit % 2, 3 << shift
    terms["effect"][: len(own)] = np.ldexp(loci.effect[own], -shift.astype(np.int32))
    return terms


@lru_cache(maxsize=4)  # for the copies of a population
def _architecture(loci: Loci) -> tuple[Array, dict[str, Array]]:
    """Returns the kernels' record of the genes, without a pool, and the tables that the record points to."""
    record, places = np.zeros((), GENES), loci.map
    sets = [np.flatnonzero(places.score == trait) for trait in range(len(loci.plan["means"]))]
    terms = [_terms(own, loci) for own in sets]
    tables = {
        "words": _locus_words(loci),
        "terms": np.concatenate([*terms, np.zeros(0, TERM)]),
        "kinds": places.kind.astype(np.uint32),
        "starts": np.unique(places.chromosome, return_index=True)[1].astype(np.uint32),
    }
    record["loci"], record["quartets"] = len(places.kind), quartets_for(len(places.kind))
    record["chromosomes"], record["major_loci"] = len(tables["starts"]), len(places.major)
    record["major"][: len(places.major)] = list(places.major.values())
    record["first_term"][1 : len(sets) + 1] = np.cumsum([len(one) for one in terms])
    record["origin"][: len(sets)] = [-2 * math.fsum(loci.frequency[own] * loci.effect[own]) for own in sets]
    for name, table in tables.items():
        record[f"{name}_address"] = table.ctypes.data
    return record, tables


class GenePool:
    def __init__(self, loci: Loci) -> None:
        self.loci, (record, self._tables) = loci, _architecture(loci)
        self.record, self.width = record.copy(), 4 * int(record["quartets"])
        self.frozen = np.zeros(0, np.uint32)  # the row of each frozen genotype; replaced, and never changed
        self._pool, self._held = np.zeros((0, self.width), np.uint32), np.zeros(0, np.uint8)
        self._by_block: dict[str, Array] = {}
        self.extend(1)

    @property
    def rows(self) -> Array:
        """Returns the genomes in use, as [row, word]."""
        return self._pool[: self.record["rows"]]

    @property
    def scratch_words(self) -> int:
        """Returns the words of scratch space that one thread needs."""
        return TILE * SCRATCH_TILES * int(self.record["quartets"])

    def extend(self, count: int) -> Array:
        """Adds this many rows, and returns them for the caller to fill."""
        self.record["rows_wanted"] = end = self.record["rows"] + count
        self._widen()
        self.record["rows"] = end
        return self.rows[end - count :]

    def copy(self) -> Self:
        twin = type(self)(self.loci)
        twin.extend(len(self.rows) - 1)[:] = self.rows[1:]
        twin.frozen = self.frozen
        return twin

    def alleles(self, rows: Array) -> Array:
        """Unpacks these rows into [row, locus, parent], with 1 for the counted allele."""
        words = self.rows[rows].reshape(len(rows), self.width // 2, 2).swapaxes(1, 2).copy()
        bits = np.unpackbits(words.view(np.uint8), axis=-1, count=len(self.loci.frequency), bitorder="little")
        return bits.swapaxes(1, 2)

    def make_room(self, blocks: int) -> None:
        self._widen()
        if blocks * BLOCK >= len(self._by_block.get("vacant", ())):
            self._by_block = {
                "vacant": reserve(blocks * BLOCK + 1, np.uint32, sparse=True, scratch=True),
                "counts": reserve(blocks * -(-self.width // TILE) * TILE * WORD, np.uint32, sparse=True, scratch=True),
            }
        for name, array in {**self._by_block, "pool": self._pool, "held": self._held, "frozen": self.frozen}.items():
            self.record[f"{name}_address"] = array.ctypes.data

    def _widen(self) -> None:
        if (wanted := int(self.record["rows_wanted"])) <= self.record["room"]:
            return
        numbered = 2**32 * 4 // self.width  # rows whose quartets can be numbered in 32 bits
        most = min(numbered, allotted_resources.memory() // (4 * self.width)) - _MARGIN
        if wanted > most:
            raise UserError(
                f"The stock has grown to {wanted:,} genomes, and there is room for {most:,}. Raise `superindividual`, "
                "or give `[genome]` fewer loci."
            )
        room, rows = min(_HEADROOM * wanted, most), len(self.rows)
        pool, held = reserve((room + _MARGIN) * self.width, np.uint32), reserve(room, np.uint8, sparse=True)
        move(self._pool.reshape(-1)[: rows * self.width], pool)
        held[:rows] = self._held[:rows]
        self._pool, self._held, self.record["room"] = pool.reshape(-1, self.width), held, room

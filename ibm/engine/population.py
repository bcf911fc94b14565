"""Holds the fish of one run, and the memory that the kernels work in."""

from collections.abc import Mapping
from functools import cache
from typing import Self

import numpy as np

from ibm.engine.gene_pool import GenePool
from ibm.engine.page_allocation import move, reserve
from ibm.kernels.constants import BLOCK, MOST_NEWBORN_FISH, NO_QUOTA, STRETCH, TILE, Array
from ibm.kernels.machinery.fish_column_layout import QUARTET, Columns
from ibm.kernels.step_arguments import STOCK
from ibm.study.genetic_architecture import GENOME, added_to
from ibm.study.limits import MAX_INDIVIDUALS
from ibm.support import allotted_resources
from ibm.support.errors import UserError
from ibm.user_function import Seeds

_HEADROOM = 4  # memory that is reserved and never touched costs nothing, and spares a growing stock its moves
_memory = cache(allotted_resources.memory)


def _table_of_parents(rows: int, width: int, share_tables: int, has_genes: bool) -> dict[str, Array]:
    table = {
        "genotypes": reserve(rows * width, np.float32, scratch=True).reshape(rows, width),
        "shares": reserve(rows * share_tables, np.float32, sparse=True, scratch=True),
        "aliases": reserve(rows * share_tables * 4, np.uint32, scratch=True).reshape(rows, share_tables * 4),
    }
    return table | ({"parent_genomes": reserve(rows, np.uint32, sparse=True, scratch=True)} if has_genes else {})


class Population:
    """Holds the fish in `blocks[: stock["blocks"]]`, and in `stock` all else that one year hands to the next."""

    def __init__(
        self, superindividual: float, columns: Columns, genes: GenePool | None = None, cohort_size: int | None = None
    ) -> None:
        self.columns, self.stock, self.genes = columns, np.zeros((), STOCK), genes
        self.stock["traits"], self.stock["quartets"] = len(columns.traits), columns.quartets
        self.stock["floats"], self.stock["block_bytes"] = len(columns.floats), columns.dtype.itemsize
        self.stock["superindividual"], self.stock["cohort_size"] = superindividual, cohort_size or 0
        self.stock["last_quota"] = NO_QUOTA
        self.stock["assessed_in"] = np.iinfo(np.int32).min
        self.blocks = np.zeros(0, columns.dtype)
        self.frozen = np.zeros((0, QUARTET * columns.quartets), np.float32)  # never changed in place: copies share it
        self.extinct = False
        # For the user's own functions; like `frozen`, replaced and never changed.
        self.observed: dict[str, Array] = {}
        self.memories: dict[str, str] = {}
        self.share_tables = 1  # 2 where a parent's size counts beyond its gonads
        self._parents: dict[str, Array] = {}

    @property
    def in_use(self) -> Array:
        return self.blocks[: self.stock["blocks"]]

    @property
    def nbytes(self) -> int:
        return int(self.in_use.nbytes + self.frozen.nbytes + (self.genes.rows.nbytes if self.genes else 0))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.in_use["alive"]))

    def slots(self, name: str) -> Array:
        """Returns a view of one column, dead slots included, as [block, slot] or [block, slot, trait]."""
        return self.columns.view(self.in_use, name)

    def living(self, name: str) -> Array:
        return self.slots(name)[self.in_use["alive"] != 0]

    def counts(self) -> Array:
        """Returns the fish in each living individual, in units of `superindividual`."""
        return self.living("count").astype(np.float64) if self.columns.counted else np.ones(len(self))

    def genetic_values(self) -> Array:
        """Returns the genetic values as [living fish, trait], with the effects of sex and of major loci."""
        values = self.living("genetic")
        for column, trait in enumerate(self.columns.traits):
            if added_to(trait) in self.columns.states:
                values[:, column] += self.living(added_to(trait))
        return values

    def genome_rows(self) -> Array:
        """Returns each living fish's row of the gene pool."""
        return self.living(GENOME).view(np.uint32)

    def alleles(self, fish: Array) -> Array:
        """Returns the alleles as [fish, locus, parent], for the living fish that have these indices."""
        assert self.genes
        return self.genes.alleles(self.genome_rows()[fish])

    def generator(self, stream: int) -> "np.random.Philox":
        """Returns a generator for draws that Python makes among these fish. It depends on the run and the year."""
        key, clock = self.stock["key"].astype(np.uint64), int(self.stock["clock"])
        return np.random.Philox(key=key[::2] | key[1::2] << np.uint64(32), counter=[0, 0, stream, clock])

    def seeds(self, decision: str) -> Seeds:
        """Returns the seeds for the random generators that a user's function has of its own."""
        return Seeds(str(self.stock["key"].tolist()), f"{int(self.stock['clock'])} {decision}")

    def clear(self, slots: int) -> None:
        """Replaces all fish by empty blocks with this many slots."""
        count = -(-slots // BLOCK)
        self.stock["blocks"], self.stock["blocks_wanted"], self.blocks = 0, count, self.blocks[:0].copy()
        self._widen()
        self.stock["blocks"] = count
        self.in_use["index"] = np.arange(count)
        self.in_use["span"] = np.minimum(BLOCK, -(-slots // TILE) * TILE - BLOCK * np.arange(count))

    def restock(self, fish: Mapping[str, Array]) -> None:
        """Replaces all fish by these, given as a column for each that a fish keeps."""
        count = len(fish["age"])
        self.clear(count)
        self.slots("alive")[np.divmod(np.arange(count), BLOCK)] = True
        for name in self.columns.kept:
            self.slots(name)[self.in_use["alive"] != 0] = fish[name]
        self.extinct = False

    def freeze(self, genotypes: Array) -> None:
        """Makes these genotypes the frozen pool, padded to whole quartets."""
        lacking = self.frozen.shape[1] - genotypes.shape[1]
        self.frozen = np.ascontiguousarray(np.pad(genotypes, ((0, 0), (0, lacking))) if lacking else genotypes)

    def _genotypes_of_fish(self) -> Array:
        """Samples a genotype for each individual at even steps along the row of all fish, a block at a time."""
        counts, sampled = self.slots("count"), np.empty((len(self), len(self.columns.traits)), np.float32)
        ends = np.cumsum([0.0, *(np.cumsum(block, dtype=np.float64)[-1] for block in counts)])
        for genotypes, block, before in zip(self.slots("genetic"), counts, ends, strict=False):
            passed = before + np.cumsum(np.r_[0, block], dtype=np.float64)
            rows = np.floor(passed / max(ends[-1], 1) * len(sampled) + 0.5).astype(np.int64)
            sampled[rows[0] : rows[-1]] = genotypes.repeat(np.diff(rows), axis=0)
        return sampled

    def freeze_the_living(self) -> None:
        self.freeze(self._genotypes_of_fish() if self.columns.counted else self.living("genetic"))
        if self.genes:
            self.genes.frozen = self.genome_rows()

    def thaw(self) -> None:
        self.frozen = self.frozen[:0].copy()
        if self.genes:
            self.genes.frozen = self.genes.frozen[:0].copy()

    def die_out(self, years: int) -> None:
        self.clear(0)
        self.extinct = True
        self.stock["position"] = 0
        self.stock["year"] += years
        self.stock["clock"] += years

    def copy(self) -> Self:
        twin = type(self)(0.0, self.columns, self.genes and self.genes.copy())
        twin.clear(BLOCK * len(self.in_use))
        twin.in_use.view(np.uint8)[:] = self.in_use.view(np.uint8)
        twin.stock[...], twin.frozen, twin.extinct = self.stock, self.frozen, self.extinct
        twin.observed, twin.memories = self.observed, self.memories
        return twin

    def make_room(self) -> None:
        """Grows whatever a step found too small, and tells the kernels where everything lies."""
        stock = self.stock
        self._widen()
        rows, listed = STRETCH * len(self.blocks), self._parents
        if rows > len(listed.get("genotypes", ())) or rows * self.share_tables > len(listed.get("shares", ())):
            self._parents = _table_of_parents(rows, self.frozen.shape[1], self.share_tables, self.genes is not None)
            if stock["position"]:  # in mid-year, it holds the parents of those about to be born
                for name, column in listed.items():
                    used = min(column[: STRETCH * len(self.in_use)].size, self._parents[name].size)
                    self._parents[name].reshape(-1)[:used] = column.reshape(-1)[:used]
        for name, array in {**self._parents, "fish": self.blocks, "frozen": self.frozen}.items():
            stock[f"{name}_address"] = array.ctypes.data
        stock["block_room"], stock["frozen"] = len(self.blocks), len(self.frozen)
        if self.columns.counted and len(self.frozen):
            # Running sums add in a fixed order, and a block at a time they need little memory.
            parts = (self.frozen[start : start + BLOCK] for start in range(0, len(self.frozen), BLOCK))
            sums = sum(np.cumsum(part, axis=0, dtype=np.float64)[-1] for part in parts)
            stock["expected_genotype"][: self.frozen.shape[1]] = sums / len(self.frozen)
        if self.genes:
            self.genes.make_room(len(self.blocks))
            stock["genes_address"] = self.genes.record.ctypes.data

    def _widen(self) -> None:
        wanted = int(self.stock["blocks_wanted"])
        if self.columns.counted and self.stock["newborn_fish"] >= MOST_NEWBORN_FISH:
            raise UserError(f"A year class has grown to {MOST_NEWBORN_FISH:.0e} fish or more. Check `recruitment`.")
        if wanted <= len(self.blocks):
            return
        numbered = 2**32 // self.columns.quartets // STRETCH  # the rows of the table of parents, in 32 bits
        most = min(min(MAX_INDIVIDUALS, _memory() // self.columns.bytes_per_slot) // BLOCK + 1, numbered)
        if wanted > most:
            remedy = (
                "Lower `cohort_size`" if self.columns.counted else "Raise `superindividual`, or check `recruitment`"
            )
            raise UserError(
                f"The stock has grown to {wanted * BLOCK:,} simulated individuals, and there is room for "
                f"{most * BLOCK:,}. {remedy}."
            )
        blocks = reserve(min(_HEADROOM * wanted, most), self.columns.dtype)
        move(self.in_use.view(np.uint8), blocks.view(np.uint8))
        self.blocks = blocks

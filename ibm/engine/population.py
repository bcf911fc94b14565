"""The fish of one run, and the memory that the kernels work in."""

from collections.abc import Mapping
from functools import cache
from typing import Self

import numpy as np

from ibm import machine
from ibm.engine.memory import reserve
from ibm.errors import UserError
from ibm.kernels.layout import BLOCK, NO_QUOTA, STOCK, STRETCH, TILE, Array
from ibm.kernels.machinery.columns import QUARTET, Columns
from ibm.study.limits import MAX_INDIVIDUALS

_HEADROOM = 4  # memory that is reserved and never touched costs nothing, and spares a growing stock its moves
_memory = cache(machine.memory)


def _table_of_parents(rows: int, width: int) -> dict[str, Array]:
    return {
        "genotypes": reserve(rows * width, np.float32, scratch=True).reshape(rows, width),
        "shares": reserve(rows, np.float32, sparse=True, scratch=True),
        "aliases": reserve(rows * 4, np.uint32, scratch=True).reshape(rows, 4),
    }


class Population:
    """`blocks[: stock["blocks"]]` are in use. `stock` holds all else that one year hands to the next."""

    def __init__(self, superindividual: float, columns: Columns) -> None:
        self.columns, self.stock = columns, np.zeros((), STOCK)
        self.stock["traits"], self.stock["quartets"] = len(columns.traits), columns.quartets
        self.stock["floats"], self.stock["block_bytes"] = len(columns.floats), columns.dtype.itemsize
        self.stock["superindividual"] = superindividual
        self.stock["last_quota"] = NO_QUOTA
        self.stock["assessed_in"] = np.iinfo(np.int32).min
        self.blocks = np.zeros(0, columns.dtype)
        self.frozen = np.zeros((0, QUARTET * columns.quartets), np.float32)  # never changed in place: copies share it
        self.extinct = False
        # For rules of the user's own; like `frozen`, replaced and never changed.
        self.observed: dict[str, Array] = {}
        self.memories: dict[str, str] = {}
        self._parents: dict[str, Array] = {}

    @property
    def in_use(self) -> Array:
        return self.blocks[: self.stock["blocks"]]

    @property
    def nbytes(self) -> int:
        return int(self.in_use.nbytes + self.frozen.nbytes)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.in_use["alive"]))

    def slots(self, name: str) -> Array:
        """A view of one state variable, dead slots included: [block, slot], or [block, slot, trait]."""
        return self.columns.view(self.in_use, name)

    def living(self, name: str) -> Array:
        return self.slots(name)[self.in_use["alive"] != 0]

    def clear(self, slots: int) -> None:
        """Leaves empty blocks for so many slots."""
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
        """Makes these the frozen pool, filled up to whole quartets."""
        lacking = self.frozen.shape[1] - genotypes.shape[1]
        self.frozen = np.ascontiguousarray(np.pad(genotypes, ((0, 0), (0, lacking))) if lacking else genotypes)

    def die_out(self, years: int) -> None:
        self.clear(0)
        self.extinct = True
        self.stock["position"] = 0
        self.stock["year"] += years
        self.stock["clock"] += years

    def copy(self) -> Self:
        twin = type(self)(0.0, self.columns)
        twin.clear(BLOCK * len(self.in_use))
        twin.in_use.view(np.uint8)[:] = self.in_use.view(np.uint8)
        twin.stock[...], twin.frozen, twin.extinct = self.stock, self.frozen, self.extinct
        twin.observed, twin.memories = self.observed, self.memories
        return twin

    def make_room(self) -> None:
        """Grows whatever a step found too small, and tells the kernels where everything lies."""
        stock = self.stock
        self._widen()
        if (rows := STRETCH * len(self.blocks)) > len(self._parents.get("shares", ())):
            listed, self._parents = self._parents, _table_of_parents(rows, self.frozen.shape[1])
            if stock["position"]:  # in mid-year, it holds the parents of those about to be born
                for name, column in listed.items():
                    self._parents[name][: STRETCH * len(self.in_use)] = column[: STRETCH * len(self.in_use)]
        for name, array in {**self._parents, "fish": self.blocks, "frozen": self.frozen}.items():
            stock[f"{name}_address"] = array.ctypes.data
        stock["block_room"], stock["frozen"] = len(self.blocks), len(self.frozen)

    def _widen(self) -> None:
        wanted = int(self.stock["blocks_wanted"])
        if wanted <= len(self.blocks):
            return
        numbered = 2**32 // self.columns.quartets // STRETCH  # the rows of the table of parents, in 32 bits
        most = min(min(MAX_INDIVIDUALS, _memory() // self.columns.bytes_per_slot) // BLOCK + 1, numbered)
        if wanted > most:
            raise UserError(
                f"The stock has grown to {wanted * BLOCK:,} simulated individuals, and there is room for "
                f"{most * BLOCK:,}. Raise `superindividual`, or check `recruitment`."
            )
        blocks = reserve(min(_HEADROOM * wanted, most), self.columns.dtype)
        blocks[: len(self.in_use)].view(np.uint8)[:] = self.in_use.view(np.uint8)
        self.blocks = blocks

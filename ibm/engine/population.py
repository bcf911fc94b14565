"""The fish of one run, and the memory that the kernels work in."""

from collections.abc import Mapping
from functools import cache
from typing import Self

import numpy as np

from ibm.engine import BYTES_PER_INDIVIDUAL
from ibm.engine.memory import reserve
from ibm.errors import UserError
from ibm.study.limits import MAX_INDIVIDUALS
from kernels.layout import BLOCK, FISH, NO_QUOTA, STOCK, STRETCH, TILE, TRAITS, Array
from mpi import allotment

STATE = ("length", "previous_length", "weight", "genetic", "expressed", "age", "mature", "male")
_HEADROOM = 4  # memory that is reserved and never touched costs nothing, and spares a growing stock its moves
_memory = cache(allotment.memory)


def _table_of_parents(rows: int) -> dict[str, Array]:
    return {
        "genotypes": reserve(rows * TRAITS, np.float32).reshape(rows, TRAITS),
        "shares": reserve(rows, np.float32, sparse=True),
        "aliases": reserve(rows * 4, np.uint32).reshape(rows, 4),
    }


class Population:
    """`blocks[: stock["blocks"]]` are in use. `stock` holds all else that one year hands to the next."""

    def __init__(self, superindividual: float) -> None:
        self.stock = np.zeros((), STOCK)
        self.stock["superindividual"] = superindividual
        self.stock["last_quota"] = NO_QUOTA
        self.stock["assessed_in"] = np.iinfo(np.int32).min
        self.blocks = np.zeros(0, FISH)
        self.frozen = np.zeros((0, TRAITS), np.float32)  # never changed in place, so copies share it
        self.extinct = False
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
        column = self.in_use[name][..., :BLOCK]
        return column.swapaxes(1, 2) if column.ndim == 3 else column

    def living(self, name: str) -> Array:
        return self.slots(name)[self.in_use["alive"] != 0]

    def clear(self, slots: int) -> None:
        """Leaves empty blocks for so many slots."""
        count = -(-slots // BLOCK)
        self.stock["blocks"], self.stock["blocks_wanted"], self.blocks = 0, count, np.zeros(0, FISH)
        self._widen()
        self.stock["blocks"] = count
        self.in_use["index"] = np.arange(count)
        self.in_use["span"] = np.minimum(BLOCK, -(-slots // TILE) * TILE - BLOCK * np.arange(count))

    def restock(self, fish: Mapping[str, Array]) -> None:
        """Replaces all fish by these, given as a column for each name in STATE."""
        count = len(fish["age"])
        self.clear(count)
        self.slots("alive")[np.divmod(np.arange(count), BLOCK)] = True
        for name in STATE:
            self.slots(name)[self.in_use["alive"] != 0] = fish[name]
        self.extinct = False

    def die_out(self, years: int) -> None:
        self.clear(0)
        self.extinct = True
        self.stock["position"] = 0
        self.stock["year"] += years
        self.stock["clock"] += years

    def copy(self) -> Self:
        twin = type(self)(0.0)
        twin.clear(BLOCK * len(self.in_use))
        twin.in_use.view(np.uint8)[:] = self.in_use.view(np.uint8)
        twin.stock[...], twin.frozen, twin.extinct = self.stock, self.frozen, self.extinct
        return twin

    def make_room(self) -> None:
        """Grows whatever a step found too small, and tells the kernels where everything lies."""
        stock = self.stock
        self._widen()
        if (rows := STRETCH * len(self.blocks)) > len(self._parents.get("shares", ())):
            listed, self._parents = self._parents, _table_of_parents(rows)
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
        most = min(MAX_INDIVIDUALS, _memory() // BYTES_PER_INDIVIDUAL) // BLOCK + 1
        if wanted > most:
            raise UserError(
                f"The stock has grown to {wanted * BLOCK:,} simulated individuals, and there is room for "
                f"{most * BLOCK:,}. Raise `superindividual`, or check `recruitment`."
            )
        blocks = reserve(min(_HEADROOM * wanted, most), FISH)
        blocks[: len(self.in_use)].view(np.uint8)[:] = self.in_use.view(np.uint8)
        self.blocks = blocks

"""Places a fish's columns in a block: the body, then the traits, then the states that a study declares.

Kernels are compiled for the body alone and find the rest by number, so one compiled kernel serves every study.
Counted individuals have a longer body, and so a compiled kernel of their own.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ibm.kernels.constants import BLOCK, COLUMN, FLEETS, STATE, STATES, STRETCH, TRAITS, Array
from ibm.kernels.step_arguments import CountedFish, Fish
from ibm.kernels.struct_builder import dtype_of, fields_of

QUARTET = 4  # traits in a row of the table of parents
_BODIES = {False: Fish, True: CountedFish}  # by whether the individuals are counted
_FIELDS = fields_of(Fish)
_FLOATS = tuple(name for name, one in _FIELDS.items() if one.shape == (COLUMN,))
SMALL_STATES = tuple(name for name, one in _FIELDS.items() if one.shape == (BLOCK,) and one.kept)
KEPT_FLOATS = tuple(name for name in _FLOATS if _FIELDS[name].kept)
BODY_BYTES, BODY_FLOATS = len(SMALL_STATES), len(_FLOATS)
COUNTED_FLOATS = tuple(name for name in fields_of(CountedFish) if name not in _FIELDS)
COUNT_COLUMN = BODY_FLOATS + COUNTED_FLOATS.index("count")
# The last term leaves room for the multipliers.
MOST_FLOATS = BODY_FLOATS + len(COUNTED_FLOATS) + 2 * TRAITS + STATES + 2 * FLEETS


def _as_kernels_see_it(body: np.dtype[np.void]) -> np.dtype[np.void]:
    """Returns the body's record type, with four fields that find a column by number and reach past any real block."""
    fields: dict[str, Any] = dict(body.fields or {})
    fields.setdefault("count", fields["alive"])
    traits = ("f4", (TRAITS, 2 * COLUMN))  # a trait's two columns lie side by side
    fields |= {
        "small_state": (("u1", (BODY_BYTES, BLOCK)), fields[SMALL_STATES[0]][1]),
        "state": (("f4", (MOST_FLOATS, COLUMN)), fields[_FLOATS[0]][1]),
        "genetic": (traits, body.itemsize),
        "expressed": (traits, body.itemsize + 4 * COLUMN),
    }
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets}, align=True)


FISH, COUNTED_FISH = _as_kernels_see_it(dtype_of(Fish)), _as_kernels_see_it(dtype_of(CountedFish))


@lru_cache(maxsize=16)
def _block(counted: bool, traits: int, states: tuple[str, ...]) -> np.dtype[np.void]:
    declared = [("traits", "f4", (traits, 2, COLUMN)), *((f"states/{name}", "f4", (COLUMN,)) for name in states)]
    return np.dtype([*dtype_of(_BODIES[counted]).descr, *declared], align=True)


@dataclass(frozen=True)
class Columns:
    traits: tuple[str, ...]
    states: tuple[str, ...] = ()
    multipliers: tuple[str, ...] = ()  # states that last only until the year ends
    counted: bool = False

    @property
    def dtype(self) -> np.dtype[np.void]:
        """Returns the record type of a block."""
        return _block(self.counted, len(self.traits), self.states + self.multipliers)

    @cached_property
    def floats(self) -> tuple[str, ...]:
        """Names the columns of `Fish.state`."""
        body = (*_FLOATS, *COUNTED_FLOATS) if self.counted else _FLOATS
        return (*body, *("genetic", "expressed") * len(self.traits), *self.states, *self.multipliers)

    @property
    def kept(self) -> tuple[str, ...]:
        """Names all columns that a fish takes into the next year."""
        body = fields_of(_BODIES[self.counted])
        return (*(name for name, one in body.items() if one.kept), "genetic", "expressed", *self.states)

    @property
    def set_at_birth(self) -> tuple[str, ...]:
        """Names the float columns that a newborn needs, apart from the traits and the counted columns."""
        return (*KEPT_FLOATS, *self.states, *self.multipliers)

    @property
    def quartets(self) -> int:
        return -(-len(self.traits) // QUARTET)

    @property
    def bytes_per_slot(self) -> int:
        """Returns the most memory that a fish needs, with its row in the table of parents and a frozen genotype."""
        genotype = 4 * QUARTET * self.quartets
        return -(-(self.dtype.itemsize + STRETCH * (genotype + 20)) // BLOCK) + genotype

    def number(self, kind: str, name: str) -> int:
        known = self.floats if kind == STATE else self.traits
        assert name in known, f"a kernel needs the {kind} '{name}', and no process of this study declares it"
        return known.index(name)

    def view(self, blocks: Array, name: str) -> Array:
        """Returns a column as [block, slot], or as [block, slot, trait] for `genetic` and `expressed`."""
        if name in ("genetic", "expressed"):
            return blocks["traits"][:, :, int(name == "expressed"), :BLOCK].swapaxes(1, 2)
        return blocks[f"states/{name}" if name in self.states + self.multipliers else name][:, :BLOCK]

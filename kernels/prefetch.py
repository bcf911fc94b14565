"""Loops that are busy with arithmetic ask for the memory that later loops will need. None of this changes a result."""

from kernels.compiling import inline
from kernels.layout import STRETCH, TILE, TRAITS, Array, Fish, Tile
from kernels.machine import fetch, fetch_next, fetch_row, start_of, tile_from

_SLOTS_PER_NEWBORN = 3  # typically
_ROWS_THAT_STAY_IN_CACHE = 50_000


@inline
def fetch_next_traits(traits: Array, i: Tile) -> None:
    for trait in range(TRAITS):
        fetch_next(traits[trait], i)


@inline
def fetch_next_bodies(fish: Fish, i: Tile) -> None:
    fetch_next(fish.length, i)
    fetch_next(fish.previous_length, i)
    fetch_next(fish.weight, i)
    fetch_next(fish.gonad, i)
    fetch_next(fish.alive, i)
    fetch_next(fish.mature, i)
    fetch_next(fish.male, i)
    fetch_next(fish.age, i)


@inline
def _fetch_likely_slots(column: Array, newborns: Tile) -> None:
    for tile in range(_SLOTS_PER_NEWBORN):
        fetch(column, tile_from(_SLOTS_PER_NEWBORN * start_of(newborns) + tile * TILE))


@inline
def fetch_traits_for_delivery(traits: Array, newborns: Tile) -> None:
    for trait in range(TRAITS):
        _fetch_likely_slots(traits[trait], newborns)


@inline
def fetch_bodies_for_delivery(fish: Fish, newborns: Tile) -> None:
    _fetch_likely_slots(fish.length, newborns)
    _fetch_likely_slots(fish.previous_length, newborns)
    _fetch_likely_slots(fish.weight, newborns)
    _fetch_likely_slots(fish.alive, newborns)
    _fetch_likely_slots(fish.mature, newborns)
    _fetch_likely_slots(fish.age, newborns)


@inline
def fetch_next_stretch(genotypes: Array, shares: Array, first: int, parents: int) -> None:
    """The next block will list about as many parents. A cache line holds 4 genotypes, or 16 shares."""
    for row in range(first + STRETCH, first + STRETCH + parents, 4):
        fetch_row(genotypes, row)
    for row in range(first + STRETCH, first + STRETCH + parents, 16):
        fetch_row(shares, row // 4)


@inline
def fetch_rows(table: Array, in_use: int, rows: Array, count: int) -> None:
    if in_use > _ROWS_THAT_STAY_IN_CACHE:  # more requests can be in flight than loads
        for k in range(count):
            fetch_row(table, rows[k])

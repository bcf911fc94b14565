"""Loops that are busy with arithmetic ask for the memory that later loops will need. None of this changes a result."""

from kernels.compiling import inline
from kernels.layout import TILE, TRAITS, Array, Fish, Tile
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
def fetch_for_delivery(traits: Array, newborns: Tile) -> None:
    for tile in range(_SLOTS_PER_NEWBORN):
        for trait in range(TRAITS):
            fetch(traits[trait], tile_from(_SLOTS_PER_NEWBORN * start_of(newborns) + tile * TILE))


@inline
def fetch_rows(table: Array, in_use: int, rows: Array, count: int) -> None:
    if in_use > _ROWS_THAT_STAY_IN_CACHE:  # more requests can be in flight than loads
        for k in range(count):
            fetch_row(table, rows[k])

"""Lets loops that are busy with arithmetic prefetch the memory that later loops need. This changes no result."""

from ibm.kernels.constants import STRETCH, TILE, Array
from ibm.kernels.machinery.fish_column_layout import BODY_BYTES, BODY_FLOATS, KEPT_FLOATS, QUARTET
from ibm.kernels.machinery.intrinsics import fetch, fetch_row, start_of, tile_from
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.step_arguments import Fish, Stock, Tile

_SLOTS_PER_NEWBORN = 3  # typically
_ROWS_THAT_STAY_IN_CACHE = 50_000
_KEPT_FLOATS = len(KEPT_FLOATS)


@inline
def _fetch_bodies(fish: Fish, stock: Stock, i: Tile, floats: int, traits: int, bytes_ahead: int) -> None:
    """Prefetches the body's bytes, its first `floats` floats, and all columns after the first `traits` traits."""
    fetch(fish.alive, i, bytes_ahead)
    for column in range(BODY_BYTES):
        fetch(fish.small_state[column], i, bytes_ahead)
    for column in range(floats):
        fetch(fish.state[column], i, bytes_ahead)
    for column in range(BODY_FLOATS + 2 * traits, stock.floats):
        fetch(fish.state[column], i, bytes_ahead)


@inline
def fetch_next_bodies(fish: Fish, stock: Stock, i: Tile) -> None:
    _fetch_bodies(fish, stock, i, BODY_FLOATS, min(stock.traits, QUARTET), stock.block_bytes)


@inline
def fetch_next_traits(traits: Array, stock: Stock, i: Tile) -> None:
    """Prefetches the next block's first four traits, since a fixed loop is cheaper. The rest come with the bodies."""
    for trait in range(QUARTET):
        fetch(traits[trait], i, stock.block_bytes)


@inline
def _likely_slots(newborns: Tile, tile: int) -> Tile:
    return tile_from(_SLOTS_PER_NEWBORN * start_of(newborns) + tile * TILE)


@inline
def fetch_for_delivery(column: Array, newborns: Tile) -> None:
    for tile in range(_SLOTS_PER_NEWBORN):
        fetch(column, _likely_slots(newborns, tile), 0)


@inline
def fetch_bodies_for_delivery(fish: Fish, stock: Stock, newborns: Tile) -> None:
    for tile in range(_SLOTS_PER_NEWBORN):
        _fetch_bodies(fish, stock, _likely_slots(newborns, tile), _KEPT_FLOATS, stock.traits, 0)


@inline
def fetch_next_stretch(genotypes: Array, shares: Array, stock: Stock, first: int, parents: int) -> None:
    """Prefetches the next block's rows in the table of parents. A cache line holds 4 quartets, or 16 shares."""
    for row in range((first + STRETCH) * stock.quartets, (first + STRETCH + parents) * stock.quartets, 4):
        fetch_row(genotypes, row)
    for row in range(first + STRETCH, first + STRETCH + parents, 16):
        fetch_row(shares, row // 4)


@inline
def fetch_rows(table: Array, in_use: int, rows: Array, count: int) -> None:
    if in_use > _ROWS_THAT_STAY_IN_CACHE:  # more requests can be in flight than loads
        for k in range(count):
            fetch_row(table, rows[k])

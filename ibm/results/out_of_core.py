"""Computes on results one piece at a time, so that they need not fit in memory. A piece holds whole runs.

dask was tried in place of this module, and was much slower: see docs/validation/large-stores.md.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

PIECE_BYTES = 16 * 2**20
WITHIN_RUN = "within_run"  # an attribute of the coordinate of each axis that a record has, such as age
PREFERRED = "preferred_chunks"  # xarray's word, in a variable's encoding, for the blocks that are cheap to read

Piece = dict[Hashable, slice]  # for `results.isel(piece)`
Summary = dict[Hashable, xr.DataArray]


def items_per_piece(bytes_of_each: float) -> int:
    """Tells how many items of this size fit in one piece. It is at least 1."""
    return max(1, int(PIECE_BYTES // max(1, bytes_of_each)))


def slices(length: int, step: int) -> list[slice]:
    """Cuts a length into consecutive slices of at most `step`. A length of 0 gives one empty slice."""
    return [slice(start, min(length, start + step)) for start in range(0, max(1, length), step)]


def block_shape(sizes: Mapping[Hashable, int], most: int) -> dict[Hashable, int]:
    """Gives the shape of a block of at most `most` elements that are consecutive in C order."""
    shape = {}
    for name in reversed(list(sizes)):
        shape[name] = max(1, min(sizes[name], most))
        most //= max(1, sizes[name])
    return {name: shape[name] for name in sizes}


def blocks(sizes: Mapping[Hashable, int], shape: Mapping[Hashable, int]) -> list[Piece]:
    """Cuts an array of these sizes into blocks of this shape, and lists them in C order."""
    cuts = (slices(size, shape.get(name, size)) for name, size in sizes.items())
    return [dict(zip(sizes, one, strict=True)) for one in itertools.product(*cuts)]


def pieces(values: xr.Dataset | xr.DataArray) -> list[Piece]:
    """Cuts the runs into pieces, which follow the chunks of the largest variable that has chunks.

    Without chunks, the cells of one replicate stay together, as they do in a store.
    """
    variables = [values.variable] if isinstance(values, xr.DataArray) else [values.variables[name] for name in values]
    uncut = {"year", "age", *(name for name, one in values.coords.variables.items() if WITHIN_RUN in one.attrs)}
    names = dict.fromkeys(name for one in variables for name in one.dims if name not in uncut)
    sizes = {name: values.sizes[name] for name in sorted(names, key=lambda name: name != "replicate")}
    for one in sorted(variables, key=lambda one: -one.nbytes):
        of_dask = {name: max(1, *lengths) for name, lengths in one.chunksizes.items()}
        if chunks := of_dask or one.encoding.get(PREFERRED):
            return blocks(sizes, chunks)
    bytes_per_run = sum(one.nbytes for one in variables) / max(1, math.prod(sizes.values()))
    return blocks(sizes, block_shape(sizes, items_per_piece(bytes_per_run)))


def summarised(summarise: Callable[..., Summary], values: xr.Dataset | xr.DataArray, *others: xr.DataArray) -> Summary:
    """Computes `summarise(values, *others)` piece by piece, in one pass.

    The function must treat each cell by itself. An output with the dimension `replicate` must follow from each run
    alone. An output without that dimension must be a sum over replicates or, for booleans, their `any`.
    """

    def of(piece: Piece) -> Summary:
        return summarise(*(one.isel(piece, missing_dims="ignore").compute() for one in (values, *others)))

    if len(parts := pieces(values)) == 1:
        return of({})
    labels = {name: label.variable for one in (*others, values) for name, label in one.coords.items()}
    whole: Summary = {}

    def room_for(part: xr.Variable, piece: Piece) -> xr.Variable:
        shape = [values.sizes[one] if one in piece else part.sizes[one] for one in part.dims]
        return xr.Variable(part.dims, np.zeros(shape, part.dtype), part.attrs)

    def place(within: xr.Variable, piece: Piece) -> tuple[slice, ...]:
        return tuple(piece.get(one, slice(None)) for one in within.dims)

    for piece in parts:
        for name, part in of(piece).items():
            # Coordinates that differ between pieces, such as `phase` where a duration is swept, are gathered too.
            varying = {k: v.variable for k, v in part.coords.items() if k not in piece and set(v.dims) & set(piece)}
            if name not in whole:
                own = {k: labels[k] if k in piece and v.dims else v.variable for k, v in part.coords.items()}
                own |= {k: room_for(v, piece) for k, v in varying.items()}
                whole[name] = xr.DataArray(room_for(part.variable, piece), own, name=part.name, attrs=part.attrs)
            for k, label in varying.items():
                gathered = whole[name].coords[k].variable
                gathered.values[place(gathered, piece)] = label.transpose(*gathered.dims).values
            total, found = whole[name].variable, part.variable.transpose(*whole[name].dims).values
            at, is_sum = place(total, piece), "replicate" in piece and "replicate" not in part.dims
            total.values[at] = total.values[at] + found if is_sum else found
    return whole


def by_pieces(
    function: Callable[..., xr.DataArray], values: xr.Dataset | xr.DataArray, *others: xr.DataArray
) -> xr.DataArray:
    """Computes a function that returns one array, under the rules of `summarised`."""
    return summarised(lambda *piece: {"": function(*piece)}, values, *others)[""]


def mean_of(
    function: Callable[..., xr.DataArray], over: list[str], values: xr.Dataset | xr.DataArray, *others: xr.DataArray
) -> xr.DataArray:
    """Computes `function(values, *others).mean(over)` piece by piece. `over` has `replicate` and perhaps `year`."""

    def sums(*piece: Any) -> Summary:
        found = function(*piece)
        return {"sum": found.sum(over), "count": found.count(over)}

    total = summarised(sums, values, *others)
    return mean_from(total["sum"], total["count"])


def mean_from(total: xr.DataArray, count: xr.DataArray) -> xr.DataArray:
    """Divides a sum by its count, and gives NaN where the count is 0."""
    return total.copy(data=total.values / np.where(count.values > 0, count.values, np.nan))


def extremes(values: xr.DataArray) -> tuple[float, float]:
    """Gives the least and the greatest value, or NaN for both if there is no value."""
    low = high = np.nan
    for part in _loaded(values):
        low = np.fmin.reduce(part, axis=None, initial=low)
        high = np.fmax.reduce(part, axis=None, initial=high)
    return float(low), float(high)


def _loaded(values: xr.DataArray) -> Iterator[Any]:
    for piece in pieces(values):
        yield values.variable.isel(piece).values


def is_ever_positive(values: xr.DataArray) -> bool:
    return any((part > 0).any() for part in _loaded(values))

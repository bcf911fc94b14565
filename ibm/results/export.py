"""Exports results as a tidy CSV table, or as an HDF5 file that is also netCDF-4."""

import itertools
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ibm.results.dataset import drawn_in
from ibm.results.output_files import Output
from ibm.results.pieces import Piece, block_shape, blocks, how_many, pieces
from ibm.support.control_characters import visible
from ibm.support.files import open_for_hdf5

_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fillvalue": np.nan}


def inert(text: Any) -> Any:
    """Puts an apostrophe before text that starts like a formula, so that a spreadsheet shows it and does not run it."""
    risky = isinstance(text, str) and (text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")))
    return f"'{text}" if risky else text


def _write_csv(results: xr.Dataset, path: Path) -> None:
    """Writes a row for each run and year, and a column for each variable, or for each place along its axes."""
    sizes, years = dict(results["status"].sizes), results.sizes["year"]
    names = [*sizes, "year", "status", "phase", *results.drop_vars("status"), *drawn_in(results)]
    columns = [_with_safe_text(results.variables[name]) for name in names]
    header = [visible(inert(heading)) for name in names for heading in _headings(results, name)]
    recorded = results.variables["phase"] != ""  # the rest is the padding of shorter cells
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(blocks(sizes, block_shape(sizes, how_many(8 * years * len(header))))):
            shape = {name: cut.stop - cut.start for name, cut in piece.items()} | {"year": years}
            table = pd.concat([pd.DataFrame(_column(one, piece, shape)) for one in columns], axis=1)
            table = table[_column(recorded, piece, shape)[:, 0]]
            table.to_csv(file, header=False if number else header, index=False, na_rep="NA", lineterminator="\n")


def _headings(results: xr.Dataset, name: Hashable) -> list[str]:
    """Names a variable's columns `NAME_LABEL`, or `NAME[LABEL]` if the user has given that name to something else."""
    axes = [axis for axis in results[name].dims if axis not in (*results["status"].dims, "year")]
    places = itertools.product(*([*map(str, results[axis].values)] for axis in axes))
    plain = [("_".join([str(name), *place]), place) for place in places]
    return [f"{name}[{','.join(at)}]" if at and one in results.variables else one for one, at in plain]


def _column(variable: xr.Variable, piece: Piece, shape: dict[Hashable, int]) -> NDArray[Any]:
    """Reads a piece of a variable, with a row for each run and year and a column for each place on its axes."""
    part = variable.isel(piece, missing_dims="ignore").compute()
    spread = part.set_dims(shape | dict(part.sizes))  # type: ignore[no-untyped-call]
    return np.reshape(spread.values, (math.prod(shape.values()), -1))


def _with_safe_text(variable: xr.Variable) -> xr.Variable:
    """Spells booleans as R does, and disarms text. pandas does not quote a carriage return, so that is spelled out."""
    if variable.dtype.kind not in "bUO":
        return variable
    distinct, places = np.unique(variable.values, return_inverse=True)
    words = [str(one).upper() if isinstance(one, bool) else visible(inert(one)) for one in distinct.tolist()]
    return xr.Variable(variable.dims, np.array(words, object)[places].reshape(variable.shape))


def _write_netcdf(results: xr.Dataset, path: Path) -> None:
    """Writes the labels and attributes with xarray, and then adds the numbers a piece at a time."""
    numeric = results.drop_vars("status").data_vars.variables
    parts = pieces(results[list(numeric)])
    with open_for_hdf5(path) as handle:
        results.drop_vars(numeric).to_netcdf(handle, engine="h5netcdf")  # type: ignore[call-overload]
        with h5netcdf.File(handle, "r+", rdcc_nbytes=0) as file:
            for name, variable in numeric.items():
                chunks = variable.isel(parts[0]).shape  # so that each is compressed once
                array = file.create_variable(name, variable.dims, variable.dtype, chunks=chunks, **_PACKING)
                labels = " ".join(["phase"] * ("year" in variable.dims) + [*drawn_in(results)])
                array.attrs.update(variable.attrs | ({"coordinates": labels} if labels else {}))
            for piece, (name, variable) in itertools.product(parts, numeric.items()):
                file[name][tuple(piece.get(one, slice(None)) for one in variable.dims)] = variable.isel(piece).values


WRITERS = {".csv": _write_csv, ".h5": _write_netcdf, ".nc": _write_netcdf}


def export(results: xr.Dataset, path: Path, *, force: bool = False) -> None:
    with Output(path, force).drafting() as draft:
        WRITERS[path.suffix.lower()](results, draft)

"""Exports results as a tidy CSV table, or as an HDF5 file that is also netCDF-4."""

import itertools
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic_core import to_json

from ibm.results.array_layout import Numbers
from ibm.results.out_of_core import Piece, block_shape, blocks, items_per_piece, pieces, slices
from ibm.results.output_files import Output
from ibm.results.xarray_dataset import uncertain_coordinates
from ibm.support.safe_writing import open_for_hdf5

_NUMBERS_AT_ONCE = 10_000  # so that they stay in the processor's cache on their way to text
_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fillvalue": np.nan}


def spreadsheet_safe(text: Any) -> Any:
    """Puts an apostrophe before text that starts like a formula, so that a spreadsheet shows it and does not run it."""
    risky = isinstance(text, str) and (text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")))
    return f"'{text}" if risky else text


def _write_csv(results: xr.Dataset, path: Path) -> None:
    """Writes a row for each run and year, and a column for each variable, or for each place along its axes."""
    numeric = [name for name in results if name != "status"]
    sizes, years, draws = dict(results["status"].sizes), results.sizes["year"], uncertain_coordinates(results)
    header = [*sizes, "year", "status", "phase"]
    for name in numeric:
        header += _headings(results, name)
    labels = [_as_fields(results.variables[name]) for name in (*sizes, "year", "status", "phase")]
    drawn = [_as_fields(values.variable) for values in draws.values()]
    recorded = results.variables["phase"] != ""  # the rest is the padding of shorter cells
    with path.open("wb") as file:
        file.write(b",".join(map(_field, [*header, *draws])) + b"\n")
        for piece in blocks(sizes, block_shape(sizes, items_per_piece(8 * years * len(header)))):
            shape = {name: cut.stop - cut.start for name, cut in piece.items()} | {"year": years}
            kept = _column(recorded, piece, shape)[:, 0]
            columns = [_column(one, piece, shape)[kept, 0].tolist() for one in (*labels, *drawn)]
            table = np.hstack(
                [np.empty((len(kept), 0)), *(_column(results.variables[name], piece, shape) for name in numeric)]
            )[kept]
            for rows in slices(len(table), 1 + _NUMBERS_AT_ONCE // len(header)):
                fields = [column[rows] for column in columns]
                if table.size:
                    fields.insert(len(labels), _rows_of_numbers(table[rows]))
                file.write(b"\n".join([*map(b",".join, zip(*fields, strict=True)), b""]))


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


def _field(value: Any) -> bytes:
    text = str(value).upper() if isinstance(value, bool) else str(spreadsheet_safe(value))
    return ('"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text).encode()


def _as_fields(labels: xr.Variable) -> xr.Variable:
    distinct, places = np.unique(labels.values, return_inverse=True)
    fields = np.array([_field(value) for value in distinct.tolist()], object)
    return xr.Variable(labels.dims, fields[places].reshape(labels.shape))


def _rows_of_numbers(table: Numbers) -> list[bytes]:
    """Writes numbers as `repr` does. JSON gives the same digits far faster, but spells exponents differently."""
    rows, magnitude = table.tolist(), abs(table)
    has_exponent = (magnitude >= 1e16) | ((magnitude < 1e-4) & (magnitude > 0))
    for row, column in np.argwhere(has_exponent).tolist():
        rows[row][column] = repr(rows[row][column])
    return to_json(rows, inf_nan_mode="constants")[2:-2].replace(b'"', b"").replace(b"NaN", b"NA").split(b"],[")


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
                labels = " ".join(["phase"] * ("year" in variable.dims) + [*uncertain_coordinates(results)])
                array.attrs.update(variable.attrs | ({"coordinates": labels} if labels else {}))
            for piece, (name, variable) in itertools.product(parts, numeric.items()):
                file[name][tuple(piece.get(one, slice(None)) for one in variable.dims)] = variable.isel(piece).values


WRITERS = {".csv": _write_csv, ".h5": _write_netcdf, ".nc": _write_netcdf}


def export(results: xr.Dataset, path: Path, *, force: bool = False) -> None:
    with Output(path, force).drafting() as draft:
        WRITERS[path.suffix.lower()](results, draft)

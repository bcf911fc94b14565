"""Writes swept keys and their values as text for tables, titles and sentences."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from ibm.report.curve_drawing import handy_unit, is_swept_mass
from ibm.results.cell_lookup import Place, as_written


def heading(dimension: object) -> str:
    """Returns the column heading of a dimension. A swept key keeps the name that `--where` takes."""
    return str(dimension).capitalize() if dimension in ("evolution", "scenario", "case") else as_written(dimension)


def label(labels: xr.DataArray, value: Any) -> str:
    """Writes one value of a swept key as text, with a unit if it is a mass."""
    if isinstance(value, bool | np.bool_):
        return (("without", "with") if labels.name == "evolution" else ("no", "yes"))[int(value)]
    if isinstance(value, str):
        with suppress(ValueError, AttributeError):  # a table is labelled by its JSON
            return as_written(", ".join(f"{key} = {as_written(entry)}" for key, entry in json.loads(value).items()))
        return as_written(value)
    if value and is_swept_mass(labels):
        size, unit = handy_unit("kg", abs(value))
        return f"{value / size:,.12g} {unit}"
    return f"{value:,.12g}" if abs(value) >= 1e5 else as_written(value)


def labels_of(cell: xr.Dataset, dimensions: Iterable[str]) -> list[str]:
    """Writes the swept values of a single cell as text, for the first columns of its row in a table."""
    return [label(cell[name], cell[name].item()) for name in dimensions]


def each_cell(found: xr.Dataset, dimensions: Sequence[Any], most: int | None = None) -> Iterator[xr.Dataset]:
    """Yields the data at each combination of these dimensions, or at only the first `most` combinations."""
    for index in islice(np.ndindex(*(found.sizes[name] for name in dimensions)), most):
        yield found.isel(dict(zip(dimensions, index, strict=True)))


def title_of(found: xr.Dataset, place: Place) -> str:
    """Names a combination of swept values, as in "f = 0.3, b_trigger = 400 kt", for a title."""
    return joined({name: label(found[name], found[name].values[i]) for name, i in place.items()})


def joined(labels: Mapping[str, str]) -> str:
    """Joins labels in the form `name = value`. A label that already has that form is used as it is."""
    return ", ".join(text if "=" in text else f"{name} = {text}" for name, text in labels.items())


def listed(words: Sequence[str], last: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def span(numbers: Any) -> str:
    """Writes the range of some whole numbers, such as "3 to 8", or one number if all are equal."""
    low, high = (min(numbers), max(numbers)) if len(numbers) else (0, 0)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"

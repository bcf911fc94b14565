"""Swept values and amounts as a reader would say them."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ibm.report.curve_drawing import handy_unit, swept_unit
from ibm.results.study_cells import Place, as_written


def heading(dimension: object) -> str:
    """Any other swept key keeps its name, which `--where` takes."""
    return str(dimension).capitalize() if dimension in ("evolution", "scenario", "case") else as_written(dimension)


def label(labels: xr.DataArray, value: Any) -> str:
    """One value of a swept key."""
    if isinstance(value, bool | np.bool_):
        return (("without", "with") if labels.name == "evolution" else ("no", "yes"))[int(value)]
    if isinstance(value, str):
        with suppress(ValueError, AttributeError):  # a table is labelled by its JSON
            return as_written(", ".join(f"{key} = {as_written(entry)}" for key, entry in json.loads(value).items()))
        return as_written(value)
    if value and swept_unit(labels) == "kg":
        size, unit = handy_unit("kg", abs(value))
        return f"{value / size:,.12g} {unit}"
    return f"{value:,.12g}" if abs(value) >= 1e5 else as_written(value)


def title_of(found: xr.Dataset, place: Place) -> str:
    """Such as "f = 0.3, b_trigger = 400 kt"."""
    return joined({name: label(found[name], found[name].values[i]) for name, i in place.items()})


def joined(labels: Mapping[str, str]) -> str:
    """A label that names its own keys stands alone."""
    return ", ".join(text if "=" in text else f"{name} = {text}" for name, text in labels.items())


def listed(words: Sequence[str], last: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def span(numbers: Any) -> str:
    """Of whole numbers: "8", or "3 to 8"."""
    low, high = (min(numbers), max(numbers)) if len(numbers) else (0, 0)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"

"""An analysis that several sections of a report need is made once."""

from collections.abc import Callable

import xarray as xr

_ANSWERS = "answers"  # in the encoding, which every selection from the results shares


def remembering(results: xr.Dataset) -> xr.Dataset:
    """For results that are only selected from, and never changed."""
    results = results.copy()
    results.encoding = results.encoding | {_ANSWERS: {}}
    return results


def once(analyse: Callable[..., xr.Dataset], results: xr.Dataset, **options: object) -> xr.Dataset:
    answers: dict[object, xr.Dataset] = results.encoding.get(_ANSWERS, {})
    selection = tuple((name, one.dims, one.values.tobytes()) for name, one in results.coords.variables.items())
    if (asked := (analyse, selection, *options.items())) not in answers:
        answers[asked] = analyse(results, **options)
    return answers[asked]

"""Which kind of interval a report shows, and which uncertain key its answer leans on."""

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.dominant_key import FEWEST_REPLICATES, dominant_key
from ibm.results.study_cells import as_written, study_of
from ibm.results.xarray_dataset import uncertain_coordinates


def has_draws(results: xr.Dataset) -> bool:
    return any(values.size > 1 for values in uncertain_coordinates(results).values())


def kind_of_interval(results: xr.Dataset) -> str:
    if not (drawn := study_of(results).uncertain.axes):
        return "The intervals cover chance alone: they take every key of the study as known."
    keys = "uncertain key" if len(drawn) == 1 else f"{len(drawn)} uncertain keys"
    return (
        f"The intervals cover chance and the {keys} that each replicate draws. They are "
        "of the answer over all those draws, so more replicates narrow them, and the real stock may lie outside."
    )


def on_draws(results: xr.Dataset) -> list[str]:
    """For a command's notes, which leave the usual kind of interval unsaid."""
    return [kind_of_interval(results)] if has_draws(results) else []


def on_dominant_key(results: xr.Dataset, subject: str, answer: Numbers) -> str:
    """`answer` has a value for each replicate. Nothing, if they draw nothing or are all alike."""
    if not has_draws(results):
        return ""
    if np.sum(~np.isnan(answer)) < FEWEST_REPLICATES:
        return f"It takes {FEWEST_REPLICATES} replicates to tell which uncertain key {subject} leans on."
    if (found := dominant_key(results, answer)) is None:
        return ""
    if not found.is_clear:
        return f"No uncertain key stands out from chance in {subject}."
    row = f" (from the rows of `{as_written(found.table)}`)" if found.table else ""
    return (
        f"Of the uncertain keys, {subject} leans most on `{as_written(found.key)}`{row}, which explains "
        f"{found.share:.0%} of how the replicates differ."
    )

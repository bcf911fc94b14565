"""Explains which uncertainty the confidence intervals cover, and which uncertain key affects an answer most."""

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.most_influential_key import FEWEST_REPLICATES, dominant_key
from ibm.results.cell_lookup import as_written, study_of
from ibm.results.xarray_dataset import uncertain_coordinates


def has_draws(results: xr.Dataset) -> bool:
    return any(values.size > 1 for values in uncertain_coordinates(results).values())


def kind_of_interval(results: xr.Dataset) -> str:
    if not (drawn := study_of(results).uncertain.axes):
        return "The intervals cover only random variation: they treat every key of the study as known."
    keys = "uncertain key" if len(drawn) == 1 else f"{len(drawn)} uncertain keys"
    return (
        f"The intervals cover random variation and the {keys} that each replicate draws. They apply to the answer "
        "over all the draws, so more replicates narrow them, and the real stock may lie outside them."
    )


def on_draws(results: xr.Dataset) -> list[str]:
    """Explains the intervals in a command's notes, but only if the replicates draw uncertain keys."""
    return [kind_of_interval(results)] if has_draws(results) else []


def on_dominant_key(results: xr.Dataset, subject: str, answer: Numbers) -> str:
    """Names the uncertain key that best explains `answer`, which has a value for each replicate.

    The text is empty if the replicates draw no keys, or if all give the same answer.
    """
    if not has_draws(results):
        return ""
    if np.sum(~np.isnan(answer)) < FEWEST_REPLICATES:
        return f"It takes {FEWEST_REPLICATES} replicates to find which uncertain key affects {subject} most."
    if (found := dominant_key(results, answer)) is None:
        return ""
    if not found.is_clear:
        return f"No uncertain key is significantly related to {subject}."
    row = f" (from the rows of `{as_written(found.table)}`)" if found.table else ""
    return (
        f"Of the uncertain keys, {subject} depends most on `{as_written(found.key)}`{row}, which explains "
        f"{found.share:.0%} of the variation between replicates."
    )

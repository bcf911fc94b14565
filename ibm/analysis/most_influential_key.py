"""Finds the uncertain key that best explains how an answer differs among replicates."""

from dataclasses import dataclass

import numpy as np
import scipy
import xarray as xr
from scipy.special import fdtrc

from ibm.analysis.confidence_intervals import CONFIDENCE, Numbers
from ibm.results.cell_lookup import study_of
from ibm.results.xarray_dataset import uncertain_coordinates
from ibm.study.uncertain_draws import UNCERTAIN

FEWEST_REPLICATES = 10


@dataclass(frozen=True)
class DominantKey:
    key: str
    share: float  # of the variance of the answer's ranks, beyond what chance would explain
    is_clear: bool  # at the 5% level, allowing for the number of keys
    table: str | None  # of whose rows it is a column


def dominant_key(results: xr.Dataset, answer: Numbers) -> DominantKey | None:
    """Finds the dominant key for an `answer` that has a value or NaN for each replicate.

    There is none if too few replicates have a value, or if nothing varies.
    """
    uncertain, known = study_of(results).uncertain, ~np.isnan(answer)
    if known.sum() < FEWEST_REPLICATES or np.unique(answer[known]).size < 2:
        return None
    fits = {}
    for values in uncertain_coordinates(results).values():
        key = values.attrs[UNCERTAIN]
        follows_another = uncertain.axes[key].range.leader and not uncertain.table_of(key)
        if not follows_another and (fit := _explained(scipy.stats.rankdata(answer[known]), values.values[known])):
            fits[key] = fit
    if not fits:
        return None
    key = max(fits, key=lambda one: fits[one][0])
    return DominantKey(key, fits[key][0], fits[key][1] * len(fits) < 1 - CONFIDENCE, uncertain.table_of(key))


def _explained(ranks: Numbers, draws: np.ndarray) -> tuple[float, float] | None:
    """Gives the adjusted R^2 and its p-value, for a parabola in the draws' ranks or a mean for each drawn word."""
    if draws.dtype.kind in "if":
        terms = (scipy.stats.rankdata(draws)[:, None] / len(draws)) ** np.arange(3)
    else:
        terms = (draws[:, None] == np.unique(draws)).astype(float)
    fit, _, used, _ = np.linalg.lstsq(terms, ranks)
    if not 1 < used < len(ranks):
        return None
    left, whole = np.sum((ranks - terms @ fit) ** 2), np.sum((ranks - ranks.mean()) ** 2)
    freedom = len(ranks) - used
    ratio = max(whole - left, 0) / (used - 1) / max(left / freedom, 1e-12)
    return float(1 - left / freedom / (whole / (len(ranks) - 1))), float(fdtrc(used - 1, freedom, ratio))

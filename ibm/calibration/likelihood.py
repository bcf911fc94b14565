"""How well simulated series match observed ones, and how much worse still counts as about as good."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ibm.calibration.observations import Numbers, Observed

HALF_CHI_SQUARED = 1.92  # the fall in log-likelihood that bounds a 95% interval for one parameter
SMALLEST_VARIANCE = 1e-300  # keeps a perfect match finite


class Scores(NamedTuple):
    """For each candidate."""

    log_likelihood: Numbers  # -inf if a fitted value could not be simulated
    tolerance: Numbers  # were this the best candidate, for each unit of the highest weight
    rmse: Numbers  # [candidate, series]


def score(observed: Sequence[Observed], results: xr.Dataset) -> Scores:
    """logL = -sum over series of weight * N/2 * ln(RSS / N): normal errors, each series with its own unknown SD."""
    residuals = [np.atleast_2d(series.residuals(results)) for series in observed]
    variances = np.array([np.mean(errors**2, axis=-1) for errors in residuals]).T
    used = [i for i, series in enumerate(observed) if series.weight]
    counts = np.array([observed[i].weight * observed[i].values.size for i in used])
    log_likelihood = -(counts * np.log(np.maximum(variances[:, used], SMALLEST_VARIANCE))).sum(axis=1) / 2
    independent = sum(observed[i].weight * independent_values(observed[i], residuals[i]) for i in used)
    return Scores(log_likelihood, HALF_CHI_SQUARED * counts.sum() / independent, np.sqrt(variances))


def independent_values(series: Observed, residuals: Numbers) -> Numbers:
    """N (1 - r) / (1 + r), from 1 to N, where r is the correlation of each residual with the next year's.

    A model that is wrong for a decade has not made ten separate errors.
    """
    follows = (np.diff(series.years) == 1) & (np.diff(series.ages) == 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        lagged = (residuals[:, 1:] * residuals[:, :-1])[:, follows].sum(axis=1) / (residuals**2).sum(axis=1)
    correlation = np.clip(np.nan_to_num(lagged), 0, 1)
    return np.asarray(np.maximum(1, series.values.size * (1 - correlation) / (1 + correlation)))

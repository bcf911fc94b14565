"""Measures how well simulated series match observed ones, and how much worse still counts as about as good."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.records.variables import Variable

Numbers = NDArray[np.float64]
HALF_CHI_SQUARED = 1.92  # the fall in log-likelihood that bounds a 95% interval for one parameter
SMALLEST_VARIANCE = 1e-300  # keeps a perfect match finite


@dataclass(frozen=True)
class Observed:
    """Holds an observed series in the model's units, with an entry for each value, in order of age and then year."""

    variable: Variable
    is_log: bool
    weight: float
    years: NDArray[np.int64]
    ages: NDArray[np.int64]  # all 0 unless the variable is at age
    values: Numbers

    def during(self, years: range) -> Self:
        kept = (self.years >= years.start) & (self.years < years.stop)
        return replace(self, years=self.years[kept], ages=self.ages[kept], values=self.values[kept])

    def scaled(self, values: Numbers) -> Numbers:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.is_log else values

    def simulated(self, results: xr.Dataset) -> Numbers:
        """Returns the mean over the replicates that have each value, by [..., value]."""
        return self._picked(results[self.variable.name].mean("replicate"))

    def runs(self, results: xr.Dataset) -> NDArray[np.int64]:
        """Counts the replicates that have each value, by [..., value]."""
        return np.nan_to_num(self._picked(results[self.variable.name].count("replicate"))).astype(np.int64)

    def _picked(self, yearly: xr.DataArray) -> Numbers:
        places: dict[str, Any] = {"year": self.years} | ({"age": self.ages} if self.variable.ages else {})
        yearly = yearly.reindex({dim: np.unique(at) for dim, at in places.items()})
        picked = yearly.sel({dim: xr.DataArray(at, dims="value") for dim, at in places.items()})
        return picked.transpose(..., "value").values

    def residuals(self, results: xr.Dataset) -> Numbers:
        """Returns simulated less observed, which is infinite where the simulation has no value, as after extinction."""
        residuals = self.scaled(self.simulated(results)) - self.scaled(self.values)
        return np.where(np.isnan(residuals), np.inf, residuals)


class Scores(NamedTuple):
    """Holds the scores of some candidates, with an entry for each."""

    log_likelihood: Numbers  # -inf if a fitted value could not be simulated
    tolerance: Numbers  # were this the best candidate, for each unit of the highest weight
    rmse: Numbers  # [candidate, series]


def score(observed: Sequence[Observed], results: xr.Dataset) -> Scores:
    """Scores each candidate by logL = -sum over series of weight * N/2 * ln(RSS / N).

    That assumes normal errors, each series with its own unknown SD.
    """
    residuals = [np.atleast_2d(series.residuals(results)) for series in observed]
    variances = np.array([np.mean(errors**2, axis=-1) for errors in residuals]).T
    used = [i for i, series in enumerate(observed) if series.weight]
    counts = np.array([observed[i].weight * observed[i].values.size for i in used])
    log_likelihood = -(counts * np.log(np.maximum(variances[:, used], SMALLEST_VARIANCE))).sum(axis=1) / 2
    independent = sum(observed[i].weight * independent_values(observed[i], residuals[i]) for i in used)
    return Scores(log_likelihood, HALF_CHI_SQUARED * counts.sum() / independent, np.sqrt(variances))


def independent_values(series: Observed, residuals: Numbers) -> Numbers:
    """Returns the effective number of values, N (1 - r) / (1 + r), kept from 1 to N.

    r is the correlation of each residual with the next year's. A model that is wrong for a decade has not made ten
    separate errors.
    """
    follows = (np.diff(series.years) == 1) & (np.diff(series.ages) == 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        lagged = (residuals[:, 1:] * residuals[:, :-1])[:, follows].sum(axis=1) / (residuals**2).sum(axis=1)
    correlation = np.clip(np.nan_to_num(lagged), 0, 1)
    return np.asarray(np.maximum(1, series.values.size * (1 - correlation) / (1 + correlation)))

"""Regresses the demographic method's separate estimates of Lp50 on the cohort, or on a covariate of whole years."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from ibm.analysis.confidence_intervals import CONFIDENCE, Numbers

_FEWEST_COHORTS = 4
_LEAST_SPREAD = 1 / 3  # of that of the best age's cohorts. A line through a few neighbours would swamp the other ages

Interval = tuple[float, float, float]
_UNKNOWN: Interval = (np.nan, np.nan, np.nan)


class CohortRegression:
    """Fits a weighted straight line over cohorts at each age, with one effect of `covariate` if the table has it.

    The table has a row for each estimate, with its `age`, `cohort`, `lp50` and sampling `variance`. A column
    `shared_error` may give the SD of an error that all rows have in common, with its sign in each.
    """

    def __init__(self, estimates: pd.DataFrame) -> None:
        cohorts, deviation = (estimates.groupby("age")["cohort"].transform(how) for how in ("size", "std"))
        spread = (deviation * np.sqrt(cohorts - 1)).where(cohorts >= _FEWEST_COHORTS)
        rows = estimates[spread >= _LEAST_SPREAD * spread.max()]
        self.ages, self._rows = np.unique(rows["age"].to_numpy()), rows
        at_age = (rows["age"].to_numpy()[:, None] == self.ages).astype(float)
        columns = [at_age * (rows["cohort"] - rows["cohort"].mean()).to_numpy()[:, None], at_age]
        if "covariate" in rows:
            columns.append(rows[["covariate"]].to_numpy())
        design = np.hstack(columns)
        # The typical variance is added so that no cohort dominates, since the bootstrap's variances are rough.
        roots = (rows["variance"] + rows.groupby("age")["variance"].transform("median")).to_numpy(float) ** -0.5
        self._is_known = len(rows) > design.shape[1] + 1 and _has_full_rank(design)
        if self._is_known:
            self._influence = np.linalg.pinv(design * roots[:, None]) * roots  # [coefficient, row]
            leverage = np.einsum("rc,cr->r", design, self._influence)
            residuals = rows["lp50"].to_numpy() - design @ self._influence @ rows["lp50"].to_numpy()
            self._residuals = residuals / np.maximum(1 - leverage, 1e-6)  # each from the line through the others

    def trend(self, weights: Numbers) -> Interval:
        """Gives the mean of the slopes at `self.ages`, with these weights."""
        if not self._is_known or not weights.sum() > 0:
            return _UNKNOWN
        influence = weights / weights.sum() @ self._influence[: len(self.ages)]
        return self._interval(influence, self._rows["age"].isin(self.ages[weights > 0]).to_numpy())

    def covariate_effect(self) -> Interval:
        return self._interval(self._influence[-1], np.full(len(self._rows), True)) if self._is_known else _UNKNOWN

    def _interval(self, influence: Numbers, counted: NDArray[np.bool_]) -> Interval:
        """Takes the largest of three variances: of the bootstrap, of the scatter of cohorts, and of that of years.

        The ages of a cohort share fish and a history, and the ages of a year share a survey, so each errs together.
        """
        rows, errors = self._rows, pd.Series(influence * self._residuals, self._rows.index)
        scatter = [(errors.groupby(by).sum() ** 2).sum() for by in (rows["cohort"], rows["cohort"] + rows["age"])]
        variance = max(influence**2 @ rows["variance"].to_numpy(), *scatter)
        variance += (influence * rows.get("shared_error", 0)).sum() ** 2
        half = stdtrit(rows["cohort"][counted].nunique() - 2, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
        estimate = float(influence @ rows["lp50"].to_numpy())
        return estimate, estimate - half, estimate + half


def _has_full_rank(design: Numbers) -> bool:
    sizes = np.linalg.norm(design, axis=0)
    return bool(sizes.all() and np.linalg.matrix_rank(design / sizes, rtol=1e-6) == design.shape[1])

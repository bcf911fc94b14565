"""Regresses a yearly series whose errors last for years, and may have been smoothed, on a possible cause.

y = constant + size * cause + error. The error is an AR(1) series under a running mean, plus independent noise. Its form
and its SD are unknown, so the posterior is summed over a grid of both. Independent errors have half the prior weight.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, softmax

from ibm.assessment.arrays_with_gaps import Values

# Beforehand, the errors are as likely to be independent as to last, and each lasting form is as likely as the next.
_AUTOCORRELATIONS = (0.1, 0.3, 0.5, 0.7, 0.9)
_WINDOWS = (1, 1, 3, 7)  # years in the running mean; half of all series are taken to be unsmoothed
_INDEPENDENT_SHARES = (0.01, 0.1, 0.3)
_SDS = np.geomspace(0.01, 5, 50)  # times the SD of y
_LEAST_SD = 1e-6
_VAGUE = 10  # times the highest SD: a prior that leaves the size of a cause open
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """Holds a value with the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        """Tells whether the interval excludes 0."""
        return self.low > 0 or self.high < 0


class Regression:
    """Regresses y on one cause at a time. y may also hold a multiple of the series `doubt`, which is Normal(0, 1)."""

    def __init__(self, years: NDArray[np.int64], y: Values, doubt: Values | None = None) -> None:
        forms = list(product(_AUTOCORRELATIONS, _WINDOWS, _INDEPENDENT_SHARES))
        self._roots = np.linalg.cholesky([np.eye(len(years)), *(_correlations(years, *form) for form in forms)])
        prior = np.r_[1, np.full(len(forms), 1 / len(forms))]
        self._whitening = np.linalg.inv(self._roots)
        self._log_forms = np.log(prior) - np.log(np.diagonal(self._roots, 0, 1, 2)).sum(axis=1)
        self._y, self._doubt = y - y.mean(), np.zeros_like(y) if doubt is None else doubt
        self._sds = _SDS * max(float(y.std()), _LEAST_SD)

    def size(self, cause: Values) -> Estimate:
        """Estimates the size of the cause by least squares, with an interval that averages over the likely errors."""
        centred = cause - cause.mean()
        weights = centred / max(centred @ centred, 1e-300)
        size, chances = float(weights @ self._y), softmax(self._log_posterior(cause, _VAGUE * self._sds[-1]))
        errors = np.hypot(np.linalg.norm(weights @ self._roots, axis=1)[:, None] * self._sds, weights @ self._doubt)
        if not errors.all():  # the cause is the same in every year
            return Estimate(size, -np.inf, np.inf)
        margin = brentq(lambda margin: (chances * ndtr(-margin / errors)).sum() - _TAIL, 0, 5 * errors.max())
        return Estimate(size, size - margin, size + margin)

    def log_evidence(self, cause: Values, usual_change: float) -> float:
        """Returns the log marginal likelihood, whose difference between two causes is their log Bayes factor."""
        return float(logsumexp(self._log_posterior(cause, usual_change)))

    def _log_posterior(self, cause: Values, usual_change: float) -> Values:
        """Returns the log posterior by [form, SD]. The cause's whole effect has the prior Normal(0, usual_change)."""
        scaled = cause * usual_change / max(float(np.ptp(cause)), 1e-300)
        columns = self._whitening @ np.column_stack([np.ones_like(cause), self._doubt, scaled, self._y])
        products = (columns.swapaxes(1, 2) @ columns)[:, None] / self._sds[:, None, None] ** 2
        precision, pull = products[..., :3, :3] + np.diag([0, 1, 1]), products[..., :3, 3:]
        squares = products[..., 3, 3] - (pull * np.linalg.solve(precision, pull)).sum(axis=(-2, -1))
        logs = self._log_forms[:, None] - len(cause) * np.log(self._sds) - np.linalg.slogdet(precision)[1] / 2
        return np.asarray(logs - squares / 2)


def relative_change(years: NDArray[np.int64], logs: Values) -> Estimate:
    """Estimates the steady trend in a series of logs, as the relative change from its first year to its last."""
    found = Regression(years, logs).size((years - years[0]) / np.ptp(years))
    return Estimate(*np.expm1([found.value, found.low, found.high]).tolist())


def _correlations(years: NDArray[np.int64], autocorrelation: float, window: int, independent: float) -> Values:
    lags, within = np.arange(np.ptp(years) + 1), np.arange(1 - window, window)
    by_lag = autocorrelation ** abs(lags[:, None] + within) @ (window - abs(within))
    lasting = (by_lag / by_lag[0])[abs(years[:, None] - years)]
    return np.asarray((1 - independent) * lasting + independent * np.eye(len(years)))

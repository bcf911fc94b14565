"""Fits a model whose terms have normal priors, and estimates from the data how large each random term is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from ibm.analysis.confidence_intervals import Numbers

# Gives, for the model's quantities, minus the log-likelihood, its gradient, and the Fisher information.
Cost = Callable[[Numbers], tuple[float, Numbers, sparse.sparray]]
_SMALL_STEP, _LONGEST_STEP = 0.01, 3.0  # in standard errors


@dataclass(frozen=True, eq=False)
class Term:
    """Adds `basis @ coefficients` to the model's quantities. The coefficients have a normal prior around 0.

    Their SD is `sd`. If the term is random, then the SD is estimated, and `sd` is its likeliest value beforehand.
    """

    basis: Numbers  # by [quantity, coefficient]
    sd: float
    is_random: bool = False


def waves(count: int, smoothness: int, most: int = 30) -> Numbers:
    """Returns a basis of curves over `count` points with no mean and no straight trend.

    Standard normal coefficients give a random walk (`smoothness` 1) or its integral (2), with a mean variance of 1.
    """
    x, frequency = (np.arange(count) + 0.5) / count, np.arange(1, min(count, most))
    curves, line = np.cos(np.pi * np.outer(x, frequency)) / frequency**smoothness, np.vander(x, 2)
    if count < 3:
        return np.zeros((count, 0))
    curves -= line @ np.linalg.lstsq(line, curves)[0]
    return np.asarray(curves / np.sqrt((curves**2).sum() / count))


class PenalisedFit:
    """Holds the posterior mode of the model's quantities, and the normal approximation around that mode."""

    def __init__(self, start: Numbers, terms: Sequence[Term]) -> None:
        self._start, self._terms = start, [term for term in terms if term.basis.size]
        self._basis = np.hstack([term.basis for term in self._terms])
        self._term_of = np.repeat(np.arange(len(self._terms)), [term.basis.shape[1] for term in self._terms])
        self._sds = np.array([term.sd for term in self._terms])
        self._coefficients = np.zeros(len(self._term_of))
        self._covariance = np.diag(self._sds[self._term_of] ** 2)

    @property
    def values(self) -> Numbers:
        return self._start + self._basis @ self._coefficients

    def errors(self, contrasts: Numbers | sparse.sparray) -> Numbers:
        """Returns the standard error of each row of `contrasts @ values`."""
        rows = contrasts @ self._basis
        return np.asarray(np.sqrt(((rows @ self._covariance) * rows).sum(axis=-1)))

    def improve(self, cost: Cost) -> float:
        """Finds the mode, and then renews the SDs of the random terms. Returns the largest move, in standard errors."""
        before, scale = self._coefficients, self._sds[self._term_of]
        basis, unit = self._basis * scale, np.eye(len(scale))

        @lru_cache(maxsize=2)
        def posterior(point: bytes) -> tuple[Any, Numbers, Numbers]:
            x = np.frombuffer(point)
            value, gradient, information = cost(self._start + basis @ x)
            return value + x @ x / 2, gradient @ basis + x, basis.T @ (information @ basis) + unit

        def has_settled(x: Numbers) -> None:
            _, gradient, curvature = posterior(x.tobytes())
            if gradient @ cho_solve(cho_factor(curvature), gradient) < 0.01:  # a tenth of a standard error
                raise StopIteration

        mode = minimize(
            lambda x: posterior(x.tobytes())[:2],
            before / scale,
            jac=True,
            hess=lambda x: posterior(x.tobytes())[2],
            method="trust-exact",
            callback=has_settled,
            options={"maxiter": 50},
        ).x
        covariance = cho_solve(cho_factor(posterior(mode.tobytes())[2]), unit)
        self._coefficients, self._covariance = mode * scale, covariance * np.outer(scale, scale)
        self._renew_sds(mode, covariance)
        return float(np.max(abs(self._coefficients - before) / np.sqrt(self._covariance.diagonal())))

    def allow_for_marginal_mode(self, cost: Cost, share: float) -> None:
        """Moves the terms that have one coefficient by `share` of a Newton step towards their marginal mode.

        The joint mode favours values under which the many other coefficients can be small, such as a narrow norm.
        Laplace's approximation charges for that, with half the log determinant of the curvature in those coefficients.
        The step is long only where the data say little, so it is also added to the errors.
        """
        is_single, scale = np.bincount(self._term_of)[self._term_of] == 1, self._sds[self._term_of]
        curves = (self._basis * scale)[:, ~is_single]
        # Each direction is one standard error long, and keeps the other coefficients at their mode.
        with_singles = self._covariance[is_single]
        directions = np.linalg.solve(np.linalg.cholesky(with_singles[:, is_single]), with_singles)

        def charge(move: Numbers) -> float:
            information = cost(self.values + self._basis @ move)[2]
            return float(np.linalg.slogdet(curves.T @ (information @ curves) + np.eye(curves.shape[1]))[1] / 2)

        at_mode = charge(np.zeros(len(scale)))
        slopes = np.array([(charge(_SMALL_STEP * direction) - at_mode) / _SMALL_STEP for direction in directions])
        step = -slopes / max(np.linalg.norm(slopes) / _LONGEST_STEP, 1) @ directions
        self._coefficients, self._covariance = (
            self._coefficients + share * step,
            self._covariance + np.outer(step, step),
        )

    def _renew_sds(self, mode: Numbers, covariance: Numbers) -> None:
        """Takes a Fellner-Schall step towards the SDs of greatest marginal likelihood.

        Their prior is s exp(-s^2 / 2 sd^2). It keeps an SD from collapsing to 0, which would make intervals too narrow.
        """
        squares, freedom = np.bincount(self._term_of, mode**2), np.bincount(self._term_of, 1 - covariance.diagonal())
        expected = np.array([term.sd for term in self._terms])
        renewed = self._sds * np.sqrt((squares + 1) / (freedom + (self._sds / expected) ** 2))
        self._sds = np.where([term.is_random for term in self._terms], renewed, expected)

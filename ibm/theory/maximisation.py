"""Maximises over one or two controls, where a collapse or a change of maturation age makes the objective jump."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy.optimize import minimize

PRECISION = 2e-4  # of each control's range


def maximise(objective: Callable[..., float], ranges: Sequence[tuple[float, float]], points: int) -> list[float]:
    """Finds the best point of a grid with `points` values of each control, and refines it by the simplex method."""
    low, high = np.array(ranges, dtype=float).T

    def loss(position: Sequence[float]) -> float:
        return -objective(*(low + (high - low) * position).tolist())

    best = np.array(min(product(np.linspace(0, 1, points), repeat=len(ranges)), key=loss))
    inwards = np.diag(np.where(best < 0.5, 0.5, -0.5) / (points - 1))
    options = {"initial_simplex": [best, *(best + inwards)], "xatol": PRECISION, "fatol": np.inf}
    # Mirrored at the edges rather than clipped to them, which would flatten the simplex there for good.
    refined = minimize(lambda free: loss(_mirrored(free)), best, method="Nelder-Mead", options=options)
    controls: list[float] = (low + (high - low) * _mirrored(refined.x)).tolist()
    return controls


def _mirrored(position: Sequence[float]) -> list[float]:
    return [1 - abs(value % 2 - 1) for value in position]

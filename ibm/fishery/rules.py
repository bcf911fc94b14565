"""Turns a fishing mortality into a quota, for the models that follow densities."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def quota_at_rate(f: ArrayLike, stock: ArrayLike) -> NDArray[np.float64]:
    """Gives (1 - exp(-f)) * stock."""
    return np.asarray(-np.expm1(-np.asarray(f, np.float64)) * np.asarray(stock))

"""What a harvest rule takes from a stock of a given size, for the models that follow densities."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def quota_at_rate(f: ArrayLike, stock: ArrayLike) -> NDArray[np.float64]:
    """(1 - exp(-f)) * stock."""
    return np.asarray(-np.expm1(-np.asarray(f, np.float64)) * np.asarray(stock))

"""Computes the present value of future earnings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibm.support.errors import UserError


def net_present_value(profit: ArrayLike, discount: ArrayLike, *, axis: int = -1) -> NDArray[np.float64]:
    """Computes NPV = sum over t of profit(t) / (1 + discount)^t, with the years t = 0, 1, ... along `axis`.

    `discount` is per year, and an array of rates broadcasts against the other axes. A missing year (NaN) gives NaN.
    """
    rate = np.asarray(discount, dtype=np.float64)
    if not np.all(np.isfinite(rate) & (rate > -1)):
        raise UserError(f"The discount rate must be a finite number above -1 (0.02 is 2% a year), not {rate}.")
    yearly = np.moveaxis(np.asarray(profit, dtype=np.float64), axis, -1)
    value: NDArray[np.float64] = (yearly * (1 + rate[..., None]) ** -np.arange(yearly.shape[-1])).sum(axis=-1)
    return value

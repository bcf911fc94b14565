"""Measures the errors of a simulated series, for the error table of a calibration or a hindcast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BASELINE_YEARS = 5  # the forecast to beat in held-out years is the mean of so many years before them


def error_row(labels: dict[str, Any], residuals: NDArray[np.float64], **further: float) -> dict[str, Any]:
    """Returns the labels, the number of values, their RMSE and their bias, and then any further columns."""
    bias = residuals.mean() if np.isfinite(residuals).all() else np.nan
    return labels | {"values": residuals.size, "rmse": root_mean_square(residuals), "bias": bias} | further


def root_mean_square(values: NDArray[np.float64]) -> float:
    """Returns NaN if there are no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else np.nan

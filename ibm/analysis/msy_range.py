"""The range of F whose catch is nearly MSY, and when the sweep or the curve does not define a peak."""

from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers

PRETTY_GOOD = 0.95  # of MSY
COARSE = 0.5  # the sweep's step over F_MSY
_FLAT = 4  # the upper end of the range over the lower


def spline(rates: Numbers, catch: Numbers) -> Any:
    from scipy.interpolate import CubicSpline  # slow to import, and most reports have no use for it

    return CubicSpline(rates, catch)


def pretty_good(rates: Numbers, catch: Numbers, msy: float, f_msy: float) -> tuple[float, float]:
    """The nearest F on each side of F_MSY at which a spline through the mean catches falls to 95% of MSY."""
    if np.isnan(f_msy):
        return np.nan, np.nan
    crossings = spline(rates, catch).solve(PRETTY_GOOD * msy, extrapolate=False)
    return max(crossings[crossings < f_msy], default=np.nan), min(crossings[crossings > f_msy], default=np.nan)


def is_coarse(rates: Numbers, f_msy: Any) -> Any:
    place = np.searchsorted(rates, np.nan_to_num(f_msy)).clip(1, len(rates) - 1)
    return f_msy * COARSE < np.diff(rates)[place - 1]


def is_flat(rates: Numbers, f_msy: Any, lower: Any, upper: Any) -> Any:
    """Whether the range is so wide that its highest point says nothing. An end beyond the sweep counts as at it."""
    width = np.nan_to_num(upper, nan=rates[-1]) / np.nan_to_num(lower, nan=rates[0] or rates[1])
    return np.isfinite(f_msy) & ~is_coarse(rates, f_msy) & (width > _FLAT)


def rests_on(cells: xr.DataArray, over: str, f: xr.DataArray) -> xr.DataArray:
    """Whether `cells` is True at either of the swept rates between which `f` lies."""
    cells, f = cells.sortby(over), f.reset_coords(drop=True)
    before, after = (cells[over].astype(float).shift({over: step}, fill_value=-step * np.inf) for step in (1, -1))
    found: xr.DataArray = (cells & (before < f) & (f < after)).any(over)
    return found

"""Estimates MSY and F_MSY from the catches at a few swept values of F, with the range of F that gives nearly MSY."""

from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.polynomial.polynomial import polyder, polyval

from ibm.analysis.confidence_intervals import Numbers, estimate_with_interval, likely_means

PRETTY_GOOD = 0.95  # of MSY
COARSE = 0.5  # the sweep's step over F_MSY
_FLAT = 4  # the upper end of the range over the lower
_NEAR_THE_PEAK = 0.97  # of the highest catch: points above this share are fitted, with the highest's neighbours
_NEIGHBOURS = 2  # on each side
_DEGREE = 4
_GRID_POINTS, _NEWTON_STEPS = 33, 4


class MsyEstimate:
    """Holds the peak of mean catch for one stock, or for an evolving stock and its control.

    Each curve is [stock, replicate, rate]. The measures are MSY, F_MSY, and the value of each other curve at F_MSY.
    """

    def __init__(self, rates: Numbers, catch: Numbers, *others: Numbers) -> None:
        means = [likely_means(curve) for curve in (catch, *others)]
        self._samples = peak(rates, *means)  # [stock, draw, measure]
        self.values = self._samples[:, 0]
        # Replicates cannot show the error between the swept rates. A second fit, of a lower degree, estimates it.
        self._errors = self.values - peak(rates, *(mean[:, 0] for mean in means), lower_degree=True)
        curves = zip(means[0][:, 0], self.values, strict=True)
        self.ranges = np.array([_msy_range(rates, mean, *top[:2]) for mean, top in curves])

    def with_interval(self, stock: int) -> Numbers:
        """Gives [estimate and the ends of its interval, measure]."""
        return _widened(self._samples[stock], self._errors[stock])

    def shift(self) -> Numbers:
        """Gives the first stock's measures less the last stock's, as `with_interval` does."""
        return _widened(self._samples[0] - self._samples[-1], np.hypot(self._errors[0], self._errors[-1]))

    def relative_shift(self) -> Numbers:
        """Gives that shift as a share of the last stock's measures, whose own uncertainty is in the interval too."""
        base = np.where(self._samples[-1] > 0, self._samples[-1], np.nan)
        return _widened(self._samples[0] / base - 1, np.hypot(self._errors[0], self._errors[-1]) / base[0])


def _widened(samples: Numbers, error: Numbers) -> Numbers:
    (estimate, low, high), error = estimate_with_interval(samples), np.nan_to_num(error)
    return np.array([estimate, estimate - np.hypot(estimate - low, error), estimate + np.hypot(high - estimate, error)])


def peak(rates: Numbers, catch: Numbers, *others: Numbers, lower_degree: bool = False) -> Numbers:
    """Finds the peak of curves along the last axis, as [..., (highest catch, its rate, each other curve there)].

    A polynomial is fitted to the points near the peak, with one degree less if `lower_degree` is set. The result is NaN
    if the highest point is at an end of the sweep.
    """
    top, highest = catch.argmax(axis=-1)[..., None], catch.max(axis=-1, keepdims=True)
    away = abs(np.arange(len(rates)) - top)
    near = (catch >= _NEAR_THE_PEAK * highest) | (away <= 1)
    scale = np.where(near | (away <= _NEIGHBOURS), abs(rates - rates[top]), 0).max(axis=-1, keepdims=True)
    x = (rates - rates[top]) / scale

    def fit(curve: Numbers) -> tuple[Numbers, Numbers]:
        """Fits one curve by itself, so that a gap in another curve, as after extinction, cannot move the peak."""
        fitted = near | ((away <= _NEIGHBOURS) & np.isfinite(curve))
        degree = np.minimum(_DEGREE, fitted.sum(axis=-1, keepdims=True) - 1) - lower_degree
        used = np.arange(_DEGREE + 1) <= degree
        powers = np.where(fitted[..., None, :] & used[..., None], x[..., None, :] ** np.arange(_DEGREE + 1)[:, None], 0)
        normal = powers @ powers.swapaxes(-1, -2) + np.eye(_DEGREE + 1) * ~used[..., None]
        return np.moveaxis(np.linalg.solve(normal, powers @ np.where(fitted, curve, 0)[..., None]), -2, 0), degree

    fits = [fit(curve) for curve in (catch, *others)]
    # A straight line has no top, so the highest point stands in.
    ends = [extreme(np.where(near & (fits[0][1] > 1), x, 0), axis=-1, keepdims=True) for extreme in (np.min, np.max)]
    best = _argmax_of_polynomial(fits[0][0], *ends)
    msy, *rest = (
        np.where(degree > 1, polyval(best, polynomial, tensor=False), np.take_along_axis(curve, top, axis=-1))
        for curve, (polynomial, degree) in zip((catch, *others), fits, strict=True)
    )
    found = np.concatenate([msy, rates[top] + best * scale, *rest], axis=-1)
    return np.where((top > 0) & (top < len(rates) - 1), found, np.nan)


def _argmax_of_polynomial(polynomial: Numbers, low: Numbers, high: Numbers) -> Numbers:
    grid = low + (high - low) * np.linspace(0, 1, _GRID_POINTS)
    best = np.take_along_axis(grid, polyval(grid, polynomial, tensor=False).argmax(axis=-1)[..., None], axis=-1)
    for _ in range(_NEWTON_STEPS):
        slope, bend = (polyval(best, polyder(polynomial, order), tensor=False) for order in (1, 2))
        best = np.clip(best - slope / np.where(bend < 0, bend, -np.inf), low, high)
    return np.asarray(best)


def _msy_range(rates: Numbers, catch: Numbers, msy: float, f_msy: float) -> tuple[float, float]:
    """Finds the nearest F on each side of F_MSY at which a spline through the mean catches falls to 95% of MSY."""
    if np.isnan(f_msy):
        return np.nan, np.nan
    crossings = scipy.interpolate.CubicSpline(rates, catch).solve(PRETTY_GOOD * msy, extrapolate=False)
    return max(crossings[crossings < f_msy], default=np.nan), min(crossings[crossings > f_msy], default=np.nan)


def is_coarse(rates: Numbers, f_msy: Any) -> Any:
    place = np.searchsorted(rates, np.nan_to_num(f_msy)).clip(1, len(rates) - 1)
    return f_msy * COARSE < np.diff(rates)[place - 1]


def is_flat(rates: Numbers, f_msy: Any, lower: Any, upper: Any) -> Any:
    """Tells whether the range is too wide to define F_MSY. An end beyond the sweep counts as the end of the sweep."""
    width = np.nan_to_num(upper, nan=rates[-1]) / np.nan_to_num(lower, nan=rates[0] or rates[1])
    return np.isfinite(f_msy) & ~is_coarse(rates, f_msy) & (width > _FLAT)


def rests_on(cells: xr.DataArray, over: str, f: xr.DataArray) -> xr.DataArray:
    """Tells whether `cells` is True at either of the swept rates between which `f` lies."""
    cells, f = cells.sortby(over), f.reset_coords(drop=True)
    before, after = (cells[over].astype(float).shift({over: step}, fill_value=-step * np.inf) for step in (1, -1))
    found: xr.DataArray = (cells & (before < f) & (f < after)).any(over)
    return found

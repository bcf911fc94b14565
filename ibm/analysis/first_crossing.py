"""When a noisy curve rises to 0. Each function gives a place along the last axis; its length stands for never."""

import numpy as np
from numpy.typing import NDArray

from ibm.analysis.confidence_intervals import Numbers
from ibm.results.pieces import slices

Places = NDArray[np.intp]
DIP_YEARS = 25  # within which a fall is still the echo of fishing, and not a later decline
_EARLY_YEARS = 48, 144  # most curves need no more, which saves most of the time
_VALUES_AT_ONCE = 40_000  # that stay in the processor's cache


def first(flags: NDArray[np.bool_]) -> Places:
    return np.asarray(np.where(flags.any(axis=-1), flags.argmax(axis=-1), flags.shape[-1]))


def expected_crossing(curves: Numbers, goals: Numbers, noise: Numbers | float) -> Places:
    """Where the best rising (isotonic) fit to each curve, less its goal, reaches 0: where its running sum is least.

    The fit ends where the curve is above 0 by more than `noise` and stays above it, so that a later fall does not hold
    it down. It starts in an early dip below 0 by as much, unless the curve has clearly risen above 0 before that.
    """
    draws, years = curves.shape
    noise = np.broadcast_to(noise, years)
    crossings, unsettled = np.full(draws, years, np.intp), np.arange(draws)
    for length in (*(early for early in _EARLY_YEARS if early < years), years):
        is_settled = np.zeros(len(unsettled), bool)
        for some in slices(len(unsettled), max(1, _VALUES_AT_ONCE // length)):
            rows = unsettled[some]
            crossings[rows], is_settled[some] = _crossing(curves[rows, :length] - goals[rows], noise[:length])
        unsettled = unsettled[~is_settled]
        if length == _EARLY_YEARS[0]:
            never = curves[unsettled].max(axis=-1) < goals[unsettled, 0]
            crossings[unsettled[never]], unsettled = years, unsettled[~never]
    return crossings


def _crossing(curves: Numbers, noise: Numbers) -> tuple[Places, NDArray[np.bool_]]:
    """And whether later years could not change it."""
    years = curves.shape[-1]
    places, above = np.arange(years + 1), curves >= noise
    for later in (1, 2):  # one good year among hundreds is no overshoot
        above[:, :-later] &= curves[:, later:] >= 0
    above[:, -2:] = False
    dip, rise = first(curves < -noise), first(above & (curves > curves[:, :1] + noise))
    start = np.where(dip < np.minimum(rise, DIP_YEARS), dip, 0)[:, None]
    end = first(above & (places[:-1] >= start))[:, None]
    sums = np.zeros((len(curves), years + 1))
    np.cumsum(curves, axis=-1, out=sums[:, 1:])
    sums[(places < start) | (places > end)] = np.inf
    return sums.argmin(axis=-1), end[:, 0] < years

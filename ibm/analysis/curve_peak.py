"""The top of a curve that is known at a few points."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ibm.analysis.confidence_intervals import Numbers, estimate_with_interval

_SUMMIT = 0.97  # of the highest point: those above it are fitted, with the highest's neighbours
_NEIGHBOURS = 2  # on each side
_DEGREE = 4
_TRIES, _NEWTON_STEPS = 33, 4


def peak(rates: Numbers, catch: Numbers, *others: Numbers, roughly: bool = False) -> Numbers:
    """[..., (the highest catch, its rate, each of the others there)], for curves along the last axis.

    A polynomial is laid through the summit; `roughly`, one of a degree less. NaN if the highest point is at an end.
    """
    curves = np.stack([catch, *others], axis=-1)
    top, highest = catch.argmax(axis=-1)[..., None], catch.max(axis=-1, keepdims=True)
    away = abs(np.arange(len(rates)) - top)
    near = (catch >= _SUMMIT * highest) | (away <= 1)
    fitted = near | ((away <= _NEIGHBOURS) & np.isfinite(curves).all(axis=-1))  # not a stock that died out
    scale = np.where(fitted, abs(rates - rates[top]), 0).max(axis=-1, keepdims=True)
    x = (rates - rates[top]) / scale

    degree = np.minimum(_DEGREE, fitted.sum(axis=-1, keepdims=True) - 1) - roughly
    used = np.arange(_DEGREE + 1) <= degree
    powers = np.where(fitted[..., None, :] & used[..., None], x[..., None, :] ** np.arange(_DEGREE + 1)[:, None], 0)
    normal = powers @ powers.swapaxes(-1, -2) + np.eye(_DEGREE + 1) * ~used[..., None]
    fit = np.moveaxis(np.linalg.solve(normal, powers @ np.where(fitted[..., None], curves, 0)), -2, 0)

    # A straight line has no top, so the highest point stands in.
    ends = [extreme(np.where(near & (degree > 1), x, 0), axis=-1, keepdims=True) for extreme in (np.min, np.max)]
    best = _highest(fit[..., :1], *ends)
    at_top = np.take_along_axis(curves, top[..., None], axis=-2)[..., 0, :]
    values = np.where(degree > 1, polyval(best, fit, tensor=False), at_top)
    found = np.concatenate([values[..., :1], rates[top] + best * scale, values[..., 1:]], axis=-1)
    return np.where((top > 0) & (top < len(rates) - 1), found, np.nan)


def widened(samples: Numbers, doubt: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """An estimate and its interval, from values in the order of the weights.

    Replicates cannot show what lies between the swept rates. `doubt`, how far two curves through the same points
    differ, hints at it.
    """
    (estimate, low, high), doubt = estimate_with_interval(samples), np.nan_to_num(doubt)
    return estimate, estimate - np.hypot(estimate - low, doubt), estimate + np.hypot(high - estimate, doubt)


def _highest(polynomial: Numbers, low: Numbers, high: Numbers) -> Numbers:
    tries = low + (high - low) * np.linspace(0, 1, _TRIES)
    best = np.take_along_axis(tries, polyval(tries, polynomial, tensor=False).argmax(axis=-1)[..., None], axis=-1)
    for _ in range(_NEWTON_STEPS):
        slope, bend = (polyval(best, polyder(polynomial, order), tensor=False) for order in (1, 2))
        best = np.clip(best - slope / np.where(bend < 0, bend, -np.inf), low, high)
    return np.asarray(best)

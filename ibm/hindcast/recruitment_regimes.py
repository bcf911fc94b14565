"""Finds a lasting change in the level of recruitment that SSB does not explain."""

from dataclasses import replace

import numpy as np

from ibm.assessment.values import Values
from ibm.hindcast.stock_recruit import LAWS, Pairs, fit_curves

_SHORTEST = 10  # year classes
_AUTOCORRELATIONS = np.linspace(0, 0.9, 10)
# Twice the log of the likelihood ratio. Trying every year inflates it, so the bar is far above one test's 3.84.
_CLEAR = 12.0


def with_regimes(pairs: Pairs) -> Pairs:
    """Looks for the clearest change, and then for another among the year classes since."""
    while (first := _first_of_a_new_regime(pairs.recent)) is not None:
        pairs = replace(pairs, changes=(*pairs.changes, first))
    return pairs


def steps_of(pairs: Pairs) -> Values:
    """For each change, the recruits since then over those that the same SSB gave in the regime before."""
    ratios = pairs.recruits / fit_curves(pairs, list(LAWS)).best.at(pairs.ssb)
    levels = np.array([ratios[regime].mean() for regime in pairs.regimes])
    return np.asarray(levels[1:] / levels[:-1])


def since_the_last_rise(pairs: Pairs) -> Pairs:
    """A poorer past cannot show that a better regime would keep its recruits at a low SSB, so it is left out."""
    if not pairs.changes:
        return pairs
    rises = [year for year, step in zip(pairs.changes, steps_of(pairs), strict=True) if step > 1]
    return pairs.since(rises[-1]) if rises else pairs


def _first_of_a_new_regime(pairs: Pairs) -> int | None:
    """Compares the best curve with AR(1) errors in ln recruits, with and without a step in its level."""
    size = len(pairs.years)
    if not (starts := np.arange(_SHORTEST, size - _SHORTEST + 1)).size:
        return None
    misses = np.vstack([np.log(pairs.recruits / pairs.shapes(law)[1]) for law in LAWS])
    without, with_step = [], []
    for rho in _AUTOCORRELATIONS:
        whitening = np.eye(size) - rho * np.eye(size, k=1)
        whitening[0, 0] = np.sqrt(1 - rho**2)
        level = whitening.sum(axis=0)
        centring = whitening @ (np.eye(size) - np.outer(level, level) / (level @ level))
        left, steps = misses @ centring, (np.arange(size) >= starts[:, None]) @ centring
        squares = (left**2).sum(axis=1)
        explained = (left @ steps.T) ** 2 / (steps**2).sum(axis=1)
        without.append(size * np.log(squares.min() + 1e-9) - np.log(1 - rho**2))
        with_step.append(size * np.log((squares[:, None] - explained).min(axis=0) + 1e-9) - np.log(1 - rho**2))
    gains = min(without) - np.min(with_step, axis=0)
    return int(pairs.years[starts[gains.argmax()]]) if gains.max() > _CLEAR else None

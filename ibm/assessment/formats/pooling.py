"""Combines sexes, areas and seasons into one stock with yearly rates, keeping numbers, deaths, catch and biomass.

Arrays have the axes `unit` (a sex, growth pattern or birth season), `area`, `season`, `year` and `age`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

RULE = (
    "Numbers and catches are added up, and weights are means over the fish. F and M are the yearly rates that give "
    "the same survivors and the same catch."
)
_PARTS = (0, 1, 2)


def ratio(above: Array, below: Array) -> Array:
    """Gives NaN where the denominator is not positive."""
    return above / np.where(below > 0, below, np.nan)


def added(values: Array, axes: tuple[int, ...] = _PARTS) -> Array:
    """Gives a sum in which missing values count as 0, unless all are missing."""
    return np.where(np.isnan(values).all(axes), np.nan, np.nansum(values, axes))


def mean(values: Array, fish: Array, axes: tuple[int, ...] = _PARTS) -> Array:
    """Gives the mean over the fish, or the plain mean where there are no fish."""
    known = ~np.isnan(values)
    weighted = ratio(added(values * fish, axes), added(fish * known, axes))
    return np.where(np.isnan(weighted), ratio(added(values, axes), known.sum(axes)), weighted)


def dying_per_rate(z: Array) -> Array:
    """Gives (1 - exp(-Z)) / Z, so that the catch is N x F times this."""
    return np.where(z == 0, 1.0, ratio(-np.expm1(-z), z))


def f_of_share_caught(share: Array, m: Array) -> Array:
    """Solves the catch equation for F."""
    f = share
    for _ in range(200):
        f = np.minimum(share / dying_per_rate(f + m), 20)
    return f


@dataclass(frozen=True)
class Parts:
    """A stock in parts. `numbers` are at the start of each season, and `f` and `m` are summed over the season."""

    numbers: Array
    f: Array
    m: Array

    def yearly(self) -> dict[str, Array]:
        """Gives the numbers, F and M of the whole stock."""
        f, m = self._rates(self.numbers.shape[2] - 1, 1.0, 1.0)
        # Fish that enter in a later season count from the start of the year, and none of them dies before it enters.
        by_unit = added(self.numbers, (1,))
        entering = np.take_along_axis(by_unit, (by_unit > 0).argmax(axis=1)[:, None], axis=1)
        return {"stock_numbers": added(entering, (0, 1)), "fishing_mortality": f, "natural_mortality": m}

    def before_spawning(self, season: int, f_share: Array | float, m_share: Array | float) -> dict[str, Array]:
        """Gives the shares of the year's F and M before spawning, from their shares within the spawning season."""
        f, m = self._rates(season, f_share, m_share)
        whole = self.yearly()
        m_before = np.clip(np.nan_to_num(ratio(m, whole["natural_mortality"])), 0, 1)
        f_before = np.clip(ratio(f, whole["fishing_mortality"]), 0, 1)
        return {"f_before_spawning": np.where(np.isnan(f_before), m_before, f_before), "m_before_spawning": m_before}

    def first_weights(self, weights: Array) -> Array:
        """Gives the mean weight at the start of the year, which is missing at an age that has no fish yet."""
        fish = self.numbers[:, :, :1]
        is_unborn = ~(added(fish) > 0) & (added(self.numbers) > 0)
        return np.where(is_unborn, np.nan, mean(weights[:, :, :1], fish))

    def _rates(self, season: int, f_share: Array | float, m_share: Array | float) -> tuple[Array, Array]:
        """Gives F and M from the start of the year to a time in `season`, by which those shares of it have passed."""
        fish = self.numbers[:, :, : season + 1]
        f, m = self.f[:, :, : season + 1].copy(), self.m[:, :, : season + 1].copy()
        f[:, :, -1:] *= f_share
        m[:, :, -1:] *= m_share
        exposed = fish * dying_per_rate(f + m)
        caught, died = added(exposed * f), added(exposed * m)
        survivors = added((fish * np.exp(-f - m))[:, :, -1:])
        z = np.log1p(ratio(caught + died, survivors))
        per_death = np.where(z == 0, 0, ratio(z, caught + died))
        is_known = ~((fish > 0) & np.isnan(f + m)).any(_PARTS)

        def rate(deaths: Array, by_season: Array) -> Array:
            without_fish = mean(added(by_season, (2,)), np.ones(1), (0, 1))
            return np.where(is_known, np.where(survivors > 0, per_death * deaths, without_fish), np.nan)

        return rate(caught, f), rate(died, m)


def listed(counts: dict[str, int]) -> str:
    """Gives words such as "2 sexes and 4 seasons", for the counts above 1."""
    words = [f"{count} {plural}" for plural, count in counts.items() if count > 1]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

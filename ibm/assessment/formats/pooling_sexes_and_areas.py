"""Combines sexes, areas, seasons and fleets into one stock with yearly rates, keeping numbers, deaths and catch.

Numbers are summed at the start of the year, and catches over all parts. Weights are means over the fish, and maturity
is the mean in the spawning season. F and M are the yearly rates that give the same survivors, and the same catch by
Baranov's equation. With uneven fishing, M therefore differs a little from the sum over the seasons. The shares before
spawning are those that give the same number of fish at spawning.

Arrays have the axes `unit` (a sex, growth pattern or birth season), `area`, `season`, `year` and `age`.
"""

from dataclasses import dataclass

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, added, mean, ratio

RULE = (
    "Numbers and catches are added up, and weights are means over the fish. F and M are the yearly rates that give "
    "the same survivors and the same catch."
)


def dying_per_rate(z: Values) -> Values:
    """Gives (1 - exp(-Z)) / Z, so that the catch is N x F times this."""
    return np.where(z == 0, 1.0, ratio(-np.expm1(-z), z))


def f_of_share_caught(share: Values, m: Values) -> Values:
    """Solves the catch equation for F."""
    f = share
    for _ in range(200):
        f = np.minimum(share / dying_per_rate(f + m), 20)
    return f


@dataclass(frozen=True)
class StockParts:
    """Holds a stock in parts. `numbers` are at the start of each season, and `f` and `m` are summed over the season."""

    numbers: Values
    f: Values
    m: Values

    def yearly(self) -> dict[str, Values]:
        """Gives the numbers, F and M of the whole stock."""
        f, m = self._rates(self.numbers.shape[2] - 1, 1.0, 1.0)
        # Fish that enter in a later season count from the start of the year, and none of them dies before it enters.
        by_unit = added(self.numbers, (1,))
        entering = np.take_along_axis(by_unit, (by_unit > 0).argmax(axis=1)[:, None], axis=1)
        return {"stock_numbers": added(entering, (0, 1)), "fishing_mortality": f, "natural_mortality": m}

    def before_spawning(self, season: int, f_share: Values | float, m_share: Values | float) -> dict[str, Values]:
        """Gives the shares of the year's F and M before spawning, from their shares within the spawning season."""
        f, m = self._rates(season, f_share, m_share)
        whole = self.yearly()
        m_before = np.clip(np.nan_to_num(ratio(m, whole["natural_mortality"])), 0, 1)
        f_before = np.clip(ratio(f, whole["fishing_mortality"]), 0, 1)
        return {"f_before_spawning": np.where(np.isnan(f_before), m_before, f_before), "m_before_spawning": m_before}

    def first_weights(self, weights: Values) -> Values:
        """Gives the mean weight at the start of the year, which is missing at an age that has no fish yet."""
        fish = self.numbers[:, :, :1]
        is_unborn = ~(added(fish) > 0) & (added(self.numbers) > 0)
        return np.where(is_unborn, np.nan, mean(weights[:, :, :1], fish))

    def _rates(self, season: int, f_share: Values | float, m_share: Values | float) -> tuple[Values, Values]:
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
        is_known = ~((fish > 0) & np.isnan(f + m)).any((0, 1, 2))

        def rate(deaths: Values, by_season: Values) -> Values:
            without_fish = mean(added(by_season, (2,)), np.ones(1), (0, 1))
            return np.where(is_known, np.where(survivors > 0, per_death * deaths, without_fish), np.nan)

        return rate(caught, f), rate(died, m)


def listed(counts: dict[str, int]) -> str:
    """Gives words such as "2 sexes and 4 seasons", for the counts above 1."""
    words = [f"{count} {plural}" for plural, count in counts.items() if count > 1]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def catch_tables(
    landed: Values, landed_weights: Values, discarded: Values, discard_weights: Values
) -> dict[str, Values]:
    """Adds up the catches over all axes but the last two, year and age. Without discards it gives only the catch."""

    def summed(kind: str, numbers: Values, weights: Values) -> dict[str, Values]:
        axes = tuple(range(numbers.ndim - 2))
        known = np.where(weights > 0, weights, np.nan)
        return {f"{kind}_numbers": added(numbers, axes), f"{kind}_weights": mean(known, numbers, axes)}

    if not (discarded > 0).any():
        return summed("catch", landed, landed_weights)
    return (
        summed("catch", np.stack([landed, discarded]), np.stack([landed_weights, discard_weights]))
        | summed("landings", landed, landed_weights)
        | summed("discard", discarded, discard_weights)
    )

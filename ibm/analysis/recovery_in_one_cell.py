"""Estimates one variable's recovery times in one cell, with their uncertainty, from the yearly values of its runs."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from ibm.analysis.confidence_intervals import DRAWS, Numbers, student_weights
from ibm.analysis.read_replicates_in_batches import BatchedYears, Read, RunningVariance
from ibm.results.fishing_periods import fishing_period
from ibm.results.out_of_core import slices
from ibm.study import Cell

BASELINE_YEARS = 50
# The chance that noise takes a year's mean clearly past the level. A higher one finds more overshoots, false ones too.
_CHANCE = 0.003
_POOLED_YEARS, _POOLED_WORTH = 21, 3  # a variance is pooled over so many years, which count as so many independent ones
_CLEAR_SDS = 3  # of the years before fishing, for a single run
_RELAPSE_YEARS = 3
_ROUNDING = 1e-6  # of a 32-bit trait
Places = NDArray[np.intp]
DIP_YEARS = 25  # within which a fall is still caused by the fishing, and not a later decline
_EARLY_YEARS = 48, 144  # most curves need no more, which saves most of the time
_VALUES_AT_ONCE = 40_000  # that stay in the processor's cache


class Outcome(StrEnum):
    REACHED = "reached"
    NOT_REACHED = "not reached"
    TOO_FLAT = "too flat"
    FEW_RUNS = "too few runs"
    EXTINCT = "extinct"
    FEW_SPAWNERS = "too few spawners"
    GIVEN_RECRUITS = "given recruits"
    NO_GAP = "no gap"
    NOT_EVOLVING = "not evolving"
    NO_LEVEL = "no level"
    NO_VALUE = "no value"
    NOT_FISHED = "not fished"
    NO_BASELINE = "no baseline"
    NO_MORATORIUM = "no moratorium"
    UNFINISHED = "unfinished"


INTERVAL_ONLY = (Outcome.TOO_FLAT, Outcome.FEW_RUNS)


@dataclass(frozen=True)
class RecoveryYears:
    """Locates a cell's years before and after fishing.

    `before` and `after` are positions along `year`. `elapsed` gives the years since fishing stopped, for `after`.
    """

    is_fished: bool
    before: Any
    after: Any
    elapsed: Any

    @classmethod
    def of(cls, cell: Cell, calendar: Any, fishing: str | None) -> Self:
        if (period := fishing_period(cell, fishing)) is None:
            return cls(False, *np.zeros((3, 0), int))
        recorded = np.zeros(len(calendar), bool)
        for phase in cell.phases:
            recorded |= phase.recorded & (phase.calendar.start <= calendar) & (calendar < phase.calendar.stop)
        before = np.flatnonzero(recorded & (period.start - BASELINE_YEARS <= calendar) & (calendar < period.start))
        after = np.flatnonzero(recorded & (calendar >= period.stop))
        return cls(True, before, after, calendar[after] - period.stop)

    @property
    def obstacle(self) -> Outcome | None:
        if not self.is_fished:
            return Outcome.NOT_FISHED
        if not self.after.size:
            return Outcome.NO_MORATORIUM
        return None if self.before.size else Outcome.NO_BASELINE


class RecoveryEstimate(NamedTuple):
    times: Numbers  # [draw, percent], in the order of the weights; a single draw where there is no interval
    outcomes: list[Outcome]
    relapses: list[bool]  # whether it clearly falls below the level again
    before: float = np.nan
    after: float = np.nan

    @classmethod
    def absent(cls, why: Outcome, percents: int) -> Self:
        return cls(np.full((1, percents), np.nan), [why] * percents, [False] * percents)


def estimate_recovery(
    values: Read,
    alive: Read | None,
    runs: int,
    timing: RecoveryYears,
    percents: list[float],
    measure: str,
    *,
    frozen: bool,
    optional: bool = False,
) -> RecoveryEstimate:
    """Estimates the recovery of one variable in one cell. A living stock may lack an `optional` variable."""
    draws = 1 + DRAWS * (runs > 1)
    earlier = np.vstack([one for _, one, _ in BatchedYears(values, None, runs, timing.before).filled(slice(None))])
    later = BatchedYears(values, alive, runs, timing.after)
    before, usual, living = _mean(earlier.T)[:, None], _mean(earlier), later.living
    level, after = float(before.mean()), _mean(values(slice(None), timing.after[:1])).item()

    def settled(time: float, why: Outcome) -> RecoveryEstimate:
        count = len(percents)
        return RecoveryEstimate(np.full((draws, count), time, float), [why] * count, [False] * count, level, after)

    failure, margin = Outcome.NOT_REACHED if living[-1] else Outcome.EXTINCT, _ROUNDING * abs(level)
    if optional and living.any() and (np.isnan(level) or not later.known.any()):
        return settled(np.nan, Outcome.NO_VALUE)
    if living.any() and (np.isnan(level) or (measure == "level" and level <= 0)):
        return settled(np.nan, Outcome.NO_LEVEL)
    if measure == "gap" and frozen and living[-1]:
        return settled(np.nan, Outcome.NOT_EVOLVING)
    if measure == "gap" and (living == runs).all() and np.nanmin(usual) - margin <= after <= np.nanmax(usual) + margin:
        hidden = settled(0, Outcome.NO_GAP)
        hidden.times[1:] = np.nan  # a gap that noise hides may take any time to close
        return hidden
    if not (has_value := later.known > 0).any():
        return settled(np.inf, failure)

    # Each replicate's share in the mean's way back. An extinct one has recovered nothing.
    start = np.zeros((runs, 1))
    if measure == "gap":
        start = np.vstack([one for _, one, _ in later.filled([has_value.argmax()])])
    whole_way, known = level - start.mean(), has_value | (living == 0)
    needed, elapsed = (before - start) / whole_way, np.append(timing.elapsed[known], np.inf)
    shares = np.divide(percents, 100) - 1e-12  # so that a value on the level has reached it
    drawn, goal, spreads = np.zeros(()), np.zeros((draws, 1)), [RunningVariance() for _ in shares]
    for among, filled, lives in later.filled(known):
        recovered, weights = np.where(lives, filled - start[among], 0) / whole_way, student_weights(runs, among)[:draws]
        drawn = weights @ recovered + drawn if among.start else weights @ recovered
        goal += weights @ needed[among]
        for share, spread in zip(shares, spreads, strict=True):
            spread.add(recovered - share * needed[among])
    # After unrecorded years, it may have got there in any of them.
    is_unrecorded = np.append(np.diff(timing.elapsed, prepend=-1)[known] > 1, False)
    times, relapses = [], []
    for share, spread in zip(shares, spreads, strict=True):
        noise = _noise(spread.variance, runs) if runs > 1 else _CLEAR_SDS * np.nanstd(usual / whole_way)
        places = expected_crossing(drawn, share * goal, noise)
        places[0] = np.median(places)  # one fit jumps from step to step of a flat curve, and the median is steadier
        times.append(np.where(is_unrecorded[places] & (np.arange(len(places)) > 0), np.nan, elapsed[places]))
        relapses.append(bool((drawn[0] - share * goal[0] < -noise)[places[0] :].sum() >= _RELAPSE_YEARS))
    outcomes = [Outcome.REACHED if np.isfinite(time[0]) else failure for time in times]
    return RecoveryEstimate(np.transpose(times), outcomes, relapses, level, after)


def _noise(variance: Numbers, runs: int) -> Numbers:
    """Gives the distance by which each year's mean must pass a level to be clearly past it."""
    pooled = np.maximum(uniform_filter1d(variance, _POOLED_YEARS, mode="nearest"), 0)
    return np.asarray(stdtrit(_POOLED_WORTH * (runs - 1), 1 - _CHANCE) * np.sqrt(pooled / runs))


def _mean(values: Numbers) -> Numbers:
    """Gives the mean of the finite values along the first axis."""
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / np.where(known.any(axis=0), known.sum(axis=0), np.nan))


def _first_true(flags: NDArray[np.bool_]) -> Places:
    return np.asarray(np.where(flags.any(axis=-1), flags.argmax(axis=-1), flags.shape[-1]))


def expected_crossing(curves: Numbers, goals: Numbers, noise: Numbers | float) -> Places:
    """Finds where the best rising (isotonic) fit to each curve reaches its goal.

    That is where the running sum of the curve minus its goal is least. The fit ends where the curve is above the goal
    by more than `noise` and stays above it, so that a later fall does not lower the fit. The fit starts in an early dip
    below the goal by as much, unless the curve has clearly risen above the goal before that.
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
    """Finds where the fit to each curve reaches 0, and tells whether that place is final whatever later years hold."""
    years = curves.shape[-1]
    places, above = np.arange(years + 1), curves >= noise
    for later in (1, 2):  # one good year among hundreds is no overshoot
        above[:, :-later] &= curves[:, later:] >= 0
    above[:, -2:] = False
    dip, rise = _first_true(curves < -noise), _first_true(above & (curves > curves[:, :1] + noise))
    start = np.where(dip < np.minimum(rise, DIP_YEARS), dip, 0)[:, None]
    end = _first_true(above & (places[:-1] >= start))[:, None]
    sums = np.zeros((len(curves), years + 1))
    np.cumsum(curves, axis=-1, out=sums[:, 1:])
    sums[(places < start) | (places > end)] = np.inf
    return sums.argmin(axis=-1), end[:, 0] < years

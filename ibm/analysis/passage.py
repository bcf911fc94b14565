"""The recovery of one variable in one cell: from its replicates' yearly values to times, with their uncertainty."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from ibm.analysis.crossing import expected_crossing, first
from ibm.analysis.intervals import Numbers, resampling_weights, student_weights
from ibm.analysis.periods import fishing_period
from ibm.study import Cell

BASELINE_YEARS = 50
# That noise takes a year's mean clearly past the level. More misses fewer overshoots, and invents more on a plateau.
_CHANCE = 0.003
_POOLED_YEARS, _POOLED_WORTH = 21, 3  # a variance is pooled over so many years, which count as so many independent ones
_CLEAR_SDS = 3  # of the years before fishing, for a single run
_RELAPSE_YEARS = 3
_ROUNDING = 1e-6  # of a 32-bit trait


class Outcome(StrEnum):
    REACHED = "reached"
    NOT_REACHED = "not reached"
    EXTINCT = "extinct"
    NO_GAP = "no gap"
    NOT_EVOLVING = "not evolving"
    NO_LEVEL = "no level"
    NOT_FISHED = "not fished"
    NO_BASELINE = "no baseline"
    NO_MORATORIUM = "no moratorium"
    UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Timing:
    """`before` and `after` are positions along `year`; `elapsed` is the years since fishing stopped, for `after`."""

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


class Passage(NamedTuple):
    times: Numbers  # [draw, percent], in the order of the weights; a single draw where there is no interval
    outcomes: list[Outcome]
    relapses: list[bool]  # whether it clearly falls below the level again
    before: float = np.nan
    after: float = np.nan

    @classmethod
    def absent(cls, why: Outcome, percents: int) -> Self:
        return cls(np.full((1, percents), np.nan), [why] * percents, [False] * percents)


def passage(
    values: Numbers, alive: Any, timing: Timing, percents: list[float], measure: str, *, frozen: bool, raw: bool
) -> Passage:
    """`values` and `alive` are [replicate, year]. `raw` asks for the first passage of the mean as it is."""
    runs, living = len(values), alive[:, timing.after]
    weights = (resampling_weights if raw else student_weights)(runs)
    earlier, later = _filled(values[:, timing.before], True), _filled(values[:, timing.after], living)
    before, usual = _mean(earlier.T)[:, None], _mean(earlier)
    level, after = float(before.mean()), _mean(values[:, timing.after[:1]]).item()

    def settled(time: float, why: Outcome) -> Passage:
        count = len(percents)
        return Passage(np.full((len(weights), count), time, float), [why] * count, [False] * count, level, after)

    failure, margin = Outcome.NOT_REACHED if living[:, -1].any() else Outcome.EXTINCT, _ROUNDING * abs(level)
    if living.any() and (np.isnan(level) or (measure == "level" and level <= 0)):
        return settled(np.nan, Outcome.NO_LEVEL)
    if measure == "gap" and frozen and living[:, -1].any():
        return settled(np.nan, Outcome.NOT_EVOLVING)
    if measure == "gap" and living.all() and np.nanmin(usual) - margin <= after <= np.nanmax(usual) + margin:
        hidden = settled(0, Outcome.NO_GAP)
        hidden.times[1:] = 0 if raw else np.nan  # a gap that noise hides may take any time to close
        return hidden
    if not (has_value := np.isfinite(later[0])).any():
        return settled(np.inf, failure)

    # Each replicate's share in the mean's way back. An extinct one has recovered nothing.
    start = later[:, [has_value.argmax()]] if measure == "gap" else np.zeros((runs, 1))
    whole_way, known = level - start.mean(), has_value | ~living.any(axis=0)
    recovered, needed = np.where(living, later - start, 0)[:, known] / whole_way, (before - start) / whole_way
    drawn, elapsed = weights @ recovered, np.append(timing.elapsed[known], np.inf)
    # After unrecorded years, it may have got there in any of them.
    is_unseen = np.append(np.diff(timing.elapsed, prepend=-1)[known] > 1, False)
    times, relapses = [], []
    for share in np.divide(percents, 100) - 1e-12:  # so that a value on the level has reached it
        excess = drawn - share * (weights @ needed)
        noise = _noise(recovered - share * needed) if runs > 1 else _CLEAR_SDS * np.nanstd(usual / whole_way)
        places = first(excess >= 0) if raw else expected_crossing(excess, noise)
        if not raw:  # one fit jumps from step to step of a flat curve, and the middle of many is steadier
            places[0] = np.median(places)
        times.append(np.where(is_unseen[places] & (np.arange(len(places)) > 0), np.nan, elapsed[places]))
        relapses.append(bool((excess[0] < -noise)[places[0] :].sum() >= _RELAPSE_YEARS))
    outcomes = [Outcome.REACHED if np.isfinite(time[0]) else failure for time in times]
    return Passage(np.transpose(times), outcomes, relapses, level, after)


def _noise(runs: Numbers) -> Numbers:
    """How far each year's mean must lie from a level to be clearly past it."""
    variance = np.maximum(uniform_filter1d(runs.var(axis=0, ddof=1), _POOLED_YEARS, mode="nearest"), 0)
    return np.asarray(stdtrit(_POOLED_WORTH * (len(runs) - 1), 1 - _CHANCE) * np.sqrt(variance / len(runs)))


def _mean(values: Numbers) -> Numbers:
    """Along the first axis, over those that have a value."""
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / np.where(known.any(axis=0), known.sum(axis=0), np.nan))


def _filled(values: Numbers, living: Any) -> Numbers:
    """With the year's mean where a run has no value, as when no fish matures. The rest are spread to keep its error."""
    known = np.isfinite(values) & living
    if known.all():
        return values
    mean = _mean(np.where(known, values, np.nan))
    spread = np.broadcast_to(living, values.shape).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.asarray(mean + np.where(known, (values - mean) * spread, 0))

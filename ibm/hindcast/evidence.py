"""Whether evolution is needed: the test, on the yearly misses of the two fits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from ibm.kernels.densities.expectation import INTERCEPT, MATURE, NUMBERS
from ibm.stock.data import Values
from ibm.stock.life import Life
from ibm.stock.replay import History, repeats, single_ages

FEWEST_OGIVES = 10
HELD_CONSTANT = 3  # years with the very same values
LEVEL, CLEAR_LEVEL = 0.05, 0.01
LEAST_SHIFT = 0.1  # years of age at maturation


def is_measured(history: History, table: str) -> Any:
    """By year: whether there are values of "maturity" or "weight" that are not merely carried over."""
    values = getattr(history.observed, table)
    return (repeats(values, history.observed.plus_group) < HELD_CONSTANT) & ~np.isnan(values).all(axis=1)


def is_evidence(history: History) -> Any:
    """Without a year's own weights, nothing shows what growth did to its ogive."""
    return is_measured(history, "maturity") & is_measured(history, "weight")


def has_ogives(history: History) -> bool:
    """Enough to fit a heritability to."""
    return bool(is_measured(history, "maturity").sum() >= FEWEST_OGIVES)


def has_evidence(history: History) -> bool:
    return bool(is_evidence(history).sum() >= FEWEST_OGIVES)


def ogives(history: History, life: Life) -> Values:
    sums = history.observed.pooled(history.sums(life))
    with np.errstate(invalid="ignore"):
        return np.asarray(sums[..., MATURE] / sums[..., NUMBERS])


def yearly_misses(history: History, life: Life) -> Values:
    """Years by which the fit's fish mature too late: the area between the two ogives. Of the years of evidence."""
    return np.asarray(np.nansum(history.observed.maturity - ogives(history, life), axis=1)[is_evidence(history)])


def trend(values: Values) -> float:
    """From the first third of the values to the last."""
    third = max(1, len(values) // 3)
    return float(values[-third:].mean() - values[:third].mean())


def _turns(history: History) -> int:
    """How often the observed age at maturation changes direction."""
    observed = history.observed
    maturity = single_ages(observed.maturity, observed.plus_group)[is_evidence(history)]
    steps = np.nansum(np.diff(maturity, axis=0), axis=1).round(9)
    return int(np.count_nonzero(np.diff(np.sign(steps[steps != 0]))))


def root_mean_square(values: Values) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


@dataclass(frozen=True)
class Evidence:
    plastic_miss: float  # root mean square, in years
    evolving_miss: float
    years: int
    turns: int
    independent_years: float
    p: float
    genetic_change: float  # cm, of the newborns' reaction norm from the first year to the last
    shift: float  # years of age at maturation that this change makes, by the last year of evidence

    @property
    def needs_evolution(self) -> bool:
        return self.p < LEVEL and abs(self.shift) >= LEAST_SHIFT


def weigh(history: History, plastic: Life, evolving: Life) -> Evidence:
    """An F test for the one further value. Misses run on from year to year, so n years count as n (1 - r) / (1 + r).

    The error of a smoothed ogive hides among those misses. But n independent values turn 2 (n - 2) / 3 times.
    """
    without, with_it = yearly_misses(history, plastic), yearly_misses(history, evolving)
    centred = with_it - with_it.mean()
    lag_one = max(0.0, float(centred[1:] @ centred[:-1] / (centred @ centred)))
    turns = _turns(history)
    independent = min(len(with_it) * (1 - lag_one) / (1 + lag_one), 2 + 1.5 * turns)
    freedom = max(independent - 2, 1.0)
    gain = freedom * (without @ without / (with_it @ with_it) - 1)
    means = history.follow(evolving)[1]
    unchanged = ogives(history, replace(evolving, heritability=0.0))
    return Evidence(
        plastic_miss=root_mean_square(without),
        evolving_miss=root_mean_square(with_it),
        years=len(with_it),
        turns=turns,
        independent_years=independent,
        p=float(stats.f.sf(gain, 1, freedom)),
        genetic_change=float(means[-1, INTERCEPT] - means[0, INTERCEPT]),
        shift=float(np.nansum(unchanged - ogives(history, evolving), axis=1)[is_evidence(history)][-1]),
    )

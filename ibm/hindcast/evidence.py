"""Whether evolution is needed: the test, on the yearly misses of the two fits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from ibm.kernels.densities.expectation import INTERCEPT, MATURE, NUMBERS
from ibm.stock.data import Values
from ibm.stock.life import Life
from ibm.stock.replay import History, repeats

FEWEST_OGIVES = 10
HELD_CONSTANT = 3  # years with the very same ogive
LEVEL = 0.05
LEAST_SHIFT = 0.1  # years of age at maturation


def is_measured(history: History) -> Any:
    """By year: whether there is an ogive that is not merely carried over."""
    maturity = history.observed.maturity
    return (repeats(maturity) < HELD_CONSTANT) & ~np.isnan(maturity).all(axis=1)


def has_evidence(history: History) -> bool:
    return bool(is_measured(history).sum() >= FEWEST_OGIVES)


def ogives(history: History, life: Life) -> Values:
    sums = history.observed.pooled(history.sums(life))
    with np.errstate(invalid="ignore"):
        return np.asarray(sums[..., MATURE] / sums[..., NUMBERS])


def yearly_misses(history: History, life: Life) -> Values:
    """Years by which the fit's fish mature too late: the area between the two ogives. Of the measured years."""
    return np.asarray(np.nansum(history.observed.maturity - ogives(history, life), axis=1)[is_measured(history)])


def root_mean_square(values: Values) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


@dataclass(frozen=True)
class Evidence:
    plastic_miss: float  # root mean square, in years
    evolving_miss: float
    years: int
    independent_years: float
    p: float
    genetic_change: float  # cm, of the newborns' reaction norm from the first year to the last
    shift: float  # years of age at maturation that this change makes, by the last measured year

    @property
    def needs_evolution(self) -> bool:
        return self.p < LEVEL and abs(self.shift) >= LEAST_SHIFT


def weigh(history: History, plastic: Life, evolving: Life) -> Evidence:
    """An F test for the one further value. Misses run on from year to year, so n years count as n (1 - r) / (1 + r)."""
    without, with_it = yearly_misses(history, plastic), yearly_misses(history, evolving)
    centred = with_it - with_it.mean()
    lag_one = max(0.0, float(centred[1:] @ centred[:-1] / (centred @ centred)))
    independent = len(with_it) * (1 - lag_one) / (1 + lag_one)
    freedom = max(independent - 2, 1.0)
    gain = freedom * (without @ without / (with_it @ with_it) - 1)
    means = history.follow(evolving)[1]
    unchanged = ogives(history, replace(evolving, heritability=0.0))
    return Evidence(
        plastic_miss=root_mean_square(without),
        evolving_miss=root_mean_square(with_it),
        years=len(with_it),
        independent_years=independent,
        p=float(stats.f.sf(gain, 1, freedom)),
        genetic_change=float(means[-1, INTERCEPT] - means[0, INTERCEPT]),
        shift=float(np.nansum(unchanged - ogives(history, evolving), axis=1)[is_measured(history)][-1]),
    )

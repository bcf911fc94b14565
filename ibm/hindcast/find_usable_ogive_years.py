"""Finds the years whose maturity ogive is evidence of a shift, and reads the age at maturation from an ogive."""

from typing import Any

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.checked_tables import Tables
from ibm.kernels.densities.expected_trajectory import MATURE, NUMBERS
from ibm.stock.cohort_model import HistoryModel, repeats
from ibm.stock.life_history import Life

FEWEST_OGIVES = 10
HELD_CONSTANT = 3  # years with the very same values


def is_measured(tables: Tables, table: str) -> Any:
    """Tells, by year, whether there are values of "maturity" or "weight" that are not merely carried over."""
    values = getattr(tables, table)
    return (repeats(values, tables.plus_group) < HELD_CONSTANT) & ~np.isnan(values).all(axis=1)


def is_evidence(tables: Tables) -> Any:
    """Tells, by year, whether both ogive and weights are measured. Only weights show what growth did to an ogive."""
    return is_measured(tables, "maturity") & is_measured(tables, "weight")


def has_ogives(tables: Tables) -> bool:
    """Tells whether enough ogives are measured to fit a heritability to."""
    return bool(is_measured(tables, "maturity").sum() >= FEWEST_OGIVES)


def has_evidence(tables: Tables) -> bool:
    """Tells whether enough years are evidence to measure a shift."""
    return bool(is_evidence(tables).sum() >= FEWEST_OGIVES)


def years_of_shift(tables: Tables) -> range:
    """Returns the years over which a shift is measured: from the first that is evidence to the last, or else all."""
    years = np.array(tables.years)[is_evidence(tables)]
    return range(years[0], years[-1] + 1) if has_evidence(tables) else tables.years


def ogives(history: HistoryModel, life: Life, shift: Values | float = 0.0) -> Values:
    """Returns the expected share mature, by year and observed age."""
    sums = history.observed.pooled(history.follow(life, shift)[0])
    with np.errstate(invalid="ignore"):
        return np.asarray(sums[..., MATURE] / sums[..., NUMBERS])


def half_mature(maturity: Values, ages: range) -> Values:
    """Returns the age at which each ogive first reaches a half (A50), on a straight line from the age before."""
    found = np.full(len(maturity), np.nan)
    for year, ogive in enumerate(maturity):
        known = np.flatnonzero(~np.isnan(ogive))
        if known.size and (upper := np.argmax(ogive[known] >= 0.5)):
            pair = known[upper - 1 : upper + 1]
            found[year] = ages[0] + np.interp(0.5, ogive[pair], pair)
    return found

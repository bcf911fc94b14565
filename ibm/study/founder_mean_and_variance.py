"""Computes the mean and the variance of a trait among the founders, with the effects of sex and of major loci."""

import math

from ibm.study.cell_and_phase import Cell
from ibm.study.schema import Conditions

MOST_CONTROL_CHANGE = 0.5  # genetic SDs, by which the fish before a control may differ from its newborns


def founding_moments(cell: Cell, conditions: Conditions, trait: str) -> list[tuple[float, float]]:
    """Gives the mean and the genetic variance among female founders, and then among male founders."""
    stated, moments = conditions.trait[trait], []
    for sex, mean in enumerate((stated.mean, stated.mean if stated.male_mean is None else stated.male_mean)):
        variance = 2 * stated.deviations()[0] ** 2
        for locus in cell.settings.major_locus.values():
            p, (none, one, two) = locus.frequency, locus.effects_on(trait)[sex]
            average_effect, dominance = p * (two - one) + (1 - p) * (one - none), one - (none + two) / 2
            mean += (1 - p) ** 2 * none + 2 * p * (1 - p) * one + p**2 * two
            variance += 2 * p * (1 - p) * average_effect**2 + (2 * p * (1 - p) * dominance) ** 2
        moments.append((mean, variance))
    return moments


def founding_sd(cell: Cell, conditions: Conditions, trait: str) -> float:
    """Gives the founders' genetic SD within the sexes."""
    return math.sqrt(sum(variance for _, variance in founding_moments(cell, conditions, trait)) / 2)

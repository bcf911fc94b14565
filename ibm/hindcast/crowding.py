"""What the weights say of good and bad years for growth, and of density-dependent growth."""

from dataclasses import dataclass

import numpy as np

from ibm.assessment.totals import yearly_totals
from ibm.hindcast.case import Case
from ibm.hindcast.ogives import FEWEST_OGIVES, is_measured
from ibm.hindcast.regression import Estimate, Regression
from ibm.stock.life_history import Life


@dataclass(frozen=True)
class GrowthYears:
    year_sd: float  # of ln growth, without its slow changes
    crowding: Estimate | None  # the fall in ln growth as the biomass rises by its mean; None with too few weights
    mean_biomass: float  # kg


def growth_years(case: Case, life: Life) -> GrowthYears:
    """A year's growth shows in the next year's weights, so the last year's is unknown, and is left out."""
    is_known = np.r_[is_measured(case.seen, "weight")[1:], False]
    years, growth = np.array(case.seen.years)[is_known], np.array(life.good_years)[is_known]
    biomass = yearly_totals(case.seen)["biomass"]
    if len(years) < FEWEST_OGIVES - 1:
        return GrowthYears(0.0, None, float(biomass.mean()))
    crowding = Regression(years, growth).size(-biomass[is_known] / biomass.mean())
    return GrowthYears(float(np.diff(growth).std() / 2**0.5), crowding, float(biomass.mean()))


def on_crowding(case: Case, growth: GrowthYears) -> str:
    if (crowding := growth.crowding) is None:
        return "Too few years have their own weights to estimate density-dependent growth, so the future has none."
    change, high, low = (np.expm1(-one) for one in (crowding.value, crowding.low, crowding.high))
    found = (
        f"By the weights, growth changes by {change:+z.0%} ({low:+z.0%} to {high:+z.0%}) when the biomass rises by its "
        f"mean of the history"
    )
    if not case.stock.advice.crowding:
        return f"{found}. The future has no density-dependent growth; `advice.crowding = true` adds it."
    if crowding.value <= 0:
        return f"{found}. That is no fall, so the future has no density-dependent growth."
    return f"{found}. The future has that density-dependent growth, also beyond the observed biomass."

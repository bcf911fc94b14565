"""Projections with their profit and net present value, and the history of fishing that calibrates the costs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from ibm.fishery.discounting import net_present_value
from ibm.support.errors import UserError
from ibm.theory.checks import Array, NonNegative, Years, checked
from ibm.theory.zimmermann2015.cohorts import Course, Stock, follow, pristine
from ibm.theory.zimmermann2015.model import COD, Model

Start = Literal["pristine", "overfished"] | InstanceOf[Stock]
Length = Annotated[float, Field(gt=0, le=10_000)]

HORIZON = 100  # years
DISCOUNT = 0.01  # per year
LONGEST_HISTORY = 1000  # years


@dataclass(frozen=True, eq=False)
class Calibration:
    """The first year in which the historical fishery has made the stock overfished."""

    year: int
    stock: Stock
    catch: float  # Yref, kg
    harvestable_biomass: float  # Bref, kg
    cost_coefficient: float  # c, NOK/kg


@dataclass(frozen=True, eq=False)
class Projection(Course):
    """The stock's course, the fishery behind it, and what that earns."""

    f: float
    l50: float
    profit: Array  # NOK, each year
    npv: float  # NOK
    cumulative_yield: float  # kg


@checked
def calibrate(*, model: Model = COD) -> Calibration:
    """The overfished stock, and the cost coefficient that leaves the profit margin there: c = (1-margin)*price*q."""
    return _calibrate(model)


@lru_cache(maxsize=32)
def _calibrate(model: Model) -> Calibration:
    def history(years: int) -> Course:
        return follow(pristine(model=model), model, model.historical_f, model.historical_l50, years, evolution=True)

    course = history(LONGEST_HISTORY)
    overfished = course.mean_maturation_age <= model.overfished_maturation_age
    year = int(overfished.argmax())
    stock = history(year).final_stock
    if stock is None or not overfished.any():
        raise UserError(
            f"Costs are calibrated when fishing at historical_f = {model.historical_f} has brought the mean maturation "
            f"age down to overfished_maturation_age = {model.overfished_maturation_age}, but it gets no lower than "
            f"{np.nanmin(course.mean_maturation_age):.2f}"
            f"{'' if course.collapse_year is None else ' before the stock collapses'}. Change one of the two."
        )
    stock.births.flags.writeable = stock.alive.flags.writeable = False  # every caller gets this same stock
    coefficient = model.costs.coefficient
    if coefficient is None:
        coefficient = (1 - model.profit_margin) * model.price * float(_catchability(course, model, year))
    return Calibration(year, stock, float(course.catch[year]), float(course.harvestable_biomass[year]), coefficient)


def _catchability(course: Course, model: Model, years: int | np.ndarray) -> Array | float:
    return course.harvestable_biomass[years] / course.biomass[years] if model.costs.by_catchability else 1.0


def _profit(course: Course, model: Model) -> Array:
    reference, fished = _calibrate(model), course.catch > 0
    effort = (course.catch[fished] / reference.catch) ** model.costs.yield_exponent / (
        _catchability(course, model, fished)
        * (course.harvestable_biomass[fished] / reference.harvestable_biomass) ** model.costs.biomass_exponent
    )
    profit = model.price * course.catch
    profit[fished] -= reference.cost_coefficient * reference.catch * effort
    return profit


@checked
def project(
    *,
    f: NonNegative,
    l50: Length,
    years: Years = HORIZON,
    discount: NonNegative = DISCOUNT,
    evolution: bool = True,
    start: Start = "pristine",
    model: Model = COD,
) -> Projection:
    """Fishes at the rate `f` (per year, on fully selected fish) with a gear that retains half at `l50` (cm).

    `start` is "pristine", "overfished", or a `Stock`, such as the `final_stock` of another projection. Without
    `evolution`, every new cohort has the genotypes of the starting stock's age 0.
    """
    if isinstance(start, str):
        start = pristine(model=model) if start == "pristine" else _calibrate(model).stock
    course = follow(start, model, f, l50, years, evolution)
    profit = _profit(course, model)
    npv = float(net_present_value(profit, discount))
    return Projection(**vars(course), f=f, l50=l50, profit=profit, npv=npv, cumulative_yield=float(course.catch.sum()))

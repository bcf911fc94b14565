"""Projects a fishery with its profit and net present value, and calibrates the costs on the historical fishery."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from ibm.fishery.economy import net_present_value
from ibm.support.errors import UserError
from ibm.theory.argument_checks import Array, NonNegative, Years, checked
from ibm.theory.zimmermann2015.cohorts import Stock, Trajectory, pristine, simulate_cohorts
from ibm.theory.zimmermann2015.stock_and_cost_parameters import COD, Model

Start = Literal["pristine", "overfished"] | InstanceOf[Stock]
Length = Annotated[float, Field(gt=0, le=10_000)]

HORIZON = 100  # years
DISCOUNT = 0.01  # per year
LONGEST_HISTORY = 1000  # years


@dataclass(frozen=True, eq=False)
class Calibration:
    """Describes the first year in which the historical fishery has made the stock overfished.

    Attributes:
        year: That year, counted from 0.
        stock: The overfished stock.
        catch: Yref, the yield in that year, in kg.
        harvestable_biomass: Bref, the harvestable biomass in that year, in kg.
        cost_coefficient: c, in NOK/kg.
    """

    year: int
    stock: Stock
    catch: float
    harvestable_biomass: float
    cost_coefficient: float


@dataclass(frozen=True, eq=False)
class Projection(Trajectory):
    """Holds the stock at the start of each year, the fishery, and what the fishery earns.

    From a collapse on, amounts are 0 and means are NaN.

    Attributes:
        f: F on fully selected fish, per year.
        l50: The length at which the gear selects half of the fish, in cm.
        profit: The profit in each year, in NOK.
        npv: The net present value, in NOK.
        cumulative_yield: The sum of the yearly catches, in kg.
    """

    f: float
    l50: float
    profit: Array
    npv: float
    cumulative_yield: float


@checked
def calibrate(*, model: Model = COD) -> Calibration:
    """Finds the overfished stock, and the cost coefficient that leaves the profit margin there.

    The historical fishery acts on the pristine stock until the mean maturation age has fallen to
    `overfished_maturation_age`. That year sets Yref, Bref and c = (1 - margin)*price*q. Every `Model` is calibrated in
    this way. If your model never reaches that age, raise `overfished_maturation_age`. At or above the pristine age, the
    calibration falls on year 0.

    Args:
        model: The parameters.

    Returns:
        A `Calibration`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> overfished = zimmermann2015.calibrate()
        >>> overfished.year, round(overfished.cost_coefficient, 3)
        (54, 8.584)
    """
    return _calibrate(model)


@lru_cache(maxsize=32)
def _calibrate(model: Model) -> Calibration:
    history = partial(simulate_cohorts, pristine(model=model), model, model.historical_f, model.historical_l50)
    run = history(LONGEST_HISTORY, evolution=True)
    overfished = run.mean_maturation_age <= model.overfished_maturation_age
    year = int(overfished.argmax())
    stock = history(year, evolution=True).final_stock
    if stock is None or not overfished.any():
        raise UserError(
            f"Costs are calibrated when fishing at historical_f = {model.historical_f} has brought the mean maturation "
            f"age down to overfished_maturation_age = {model.overfished_maturation_age}, but it gets no lower than "
            f"{np.nanmin(run.mean_maturation_age):.2f}"
            f"{'' if run.collapse_year is None else ' before the stock collapses'}. Change one of the two."
        )
    stock.births.flags.writeable = stock.alive.flags.writeable = False  # every caller gets this same stock
    coefficient = model.costs.coefficient
    if coefficient is None:
        coefficient = (1 - model.profit_margin) * model.price * float(_catchability(run, model, year))
    return Calibration(year, stock, float(run.catch[year]), float(run.harvestable_biomass[year]), coefficient)


def _catchability(run: Trajectory, model: Model, years: int | np.ndarray) -> Array | float:
    return run.harvestable_biomass[years] / run.biomass[years] if model.costs.by_catchability else 1.0


def _profit(run: Trajectory, model: Model) -> Array:
    reference, fished = _calibrate(model), run.catch > 0
    effort = (run.catch[fished] / reference.catch) ** model.costs.yield_exponent / (
        _catchability(run, model, fished)
        * (run.harvestable_biomass[fished] / reference.harvestable_biomass) ** model.costs.biomass_exponent
    )
    profit = model.price * run.catch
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
    """Projects the stock, its yield and its value under a constant fishery.

    Args:
        f: F on fully selected fish, per year.
        l50: The length at which the gear selects half of the fish, in cm.
        years: The number of years of fishing.
        discount: The yearly discount rate d: 0.01 is 1%.
        evolution: If False, every new cohort has the genotypes of the starting stock's fish of age 0.
        start: The starting stock: "pristine", "overfished", or a `Stock` such as the `final_stock` of another
            projection.
        model: The parameters.

    Returns:
        A `Projection`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> round(zimmermann2015.project(f=0.4, l50=60).npv)
        5608
    """
    if isinstance(start, str):
        start = pristine(model=model) if start == "pristine" else _calibrate(model).stock
    run = simulate_cohorts(start, model, f, l50, years, evolution)
    profit = _profit(run, model)
    npv = float(net_present_value(profit, discount))
    return Projection(**vars(run), f=f, l50=l50, profit=profit, npv=npv, cumulative_yield=float(run.catch.sum()))

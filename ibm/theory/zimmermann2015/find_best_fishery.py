"""Compares fisheries by yield and value, finds the best, and measures the bias from ignoring evolution."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ibm.theory.argument_checks import Array, NonNegative, Years, checked
from ibm.theory.maximisation import maximise
from ibm.theory.zimmermann2015.profit_projection import DISCOUNT, HORIZON, Length, Projection, Start, project
from ibm.theory.zimmermann2015.stock_and_cost_parameters import COD, Model


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError(f"the range {limits} must run from low to high.")
    return limits


Objective = Literal["npv", "cumulative_yield"]
Rates = Annotated[tuple[NonNegative, NonNegative], AfterValidator(_rising)]
Lengths = Annotated[tuple[Length, Length], AfterValidator(_rising)]

F_RANGE = (0.0, 2.0)
L50_RANGE = (20.0, 120.0)


@dataclass(frozen=True, eq=False)
class Scan:
    """Holds the yield and value of each combination of F and L50.

    Attributes:
        f: The values of F, per year.
        l50: The values of L50, in cm.
        npv: The net present value in NOK, indexed [f, l50].
        cumulative_yield: The sum of the yearly catches in kg, indexed [f, l50].
    """

    f: Array
    l50: Array
    npv: Array
    cumulative_yield: Array


@dataclass(frozen=True, eq=False)
class Bias:
    """Holds the best fishery with and without evolution.

    Attributes:
        bias: The maximum without evolution, divided by the maximum with it, less 1. It is NaN if no fishery earns
            anything.
        without_evolution: The best projection without evolution.
        with_evolution: The best projection with evolution.
    """

    bias: float
    without_evolution: Projection
    with_evolution: Projection


@checked
def scan(
    *,
    f: Annotated[tuple[NonNegative, ...], Field(min_length=1)],
    l50: Annotated[tuple[Length, ...], Field(min_length=1)],
    years: Years = HORIZON,
    discount: NonNegative = DISCOUNT,
    evolution: bool = True,
    start: Start = "pristine",
    model: Model = COD,
) -> Scan:
    """Runs `project` for every combination of the listed values of F and L50.

    Args:
        f: The values of F, per year.
        l50: The values of L50, in cm.
        years: The number of years of fishing.
        discount: The yearly discount rate d: 0.01 is 1%.
        evolution: If False, every new cohort has the genotypes of the starting stock's fish of age 0.
        start: The starting stock: "pristine", "overfished", or a `Stock` such as the `final_stock` of another
            projection.
        model: The parameters.

    Returns:
        A `Scan`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> zimmermann2015.scan(f=[0.2, 0.4, 0.6], l50=[60, 80]).npv.shape
        (3, 2)
    """
    npv, cumulative_yield = np.empty((2, len(f), len(l50)))
    for i, j in np.ndindex(npv.shape):
        run = project(f=f[i], l50=l50[j], years=years, discount=discount, evolution=evolution, start=start, model=model)
        npv[i, j], cumulative_yield[i, j] = run.npv, run.cumulative_yield
    return Scan(np.array(f), np.array(l50), npv, cumulative_yield)


@checked
def optimum(
    *,
    objective: Objective = "npv",
    f: Rates = F_RANGE,
    l50: Length | Lengths = L50_RANGE,
    years: Years = HORIZON,
    discount: NonNegative = DISCOUNT,
    evolution: bool = True,
    start: Start = "pristine",
    model: Model = COD,
) -> Projection:
    """Finds the fishery that maximises the net present value or the cumulative yield.

    Args:
        objective: What to maximise: "npv" or "cumulative_yield".
        f: The lowest and the highest F to search, per year.
        l50: The lowest and the highest L50 to search, in cm. One number fixes L50.
        years: The number of years of fishing.
        discount: The yearly discount rate d: 0.01 is 1%.
        evolution: If False, every new cohort has the genotypes of the starting stock's fish of age 0.
        start: The starting stock: "pristine", "overfished", or a `Stock` such as the `final_stock` of another
            projection.
        model: The parameters.

    Returns:
        The best `Projection`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> round(zimmermann2015.optimum(l50=60).f, 3)
        0.175
    """
    fishery = partial(project, years=years, discount=discount, evolution=evolution, start=start, model=model)

    def run(rate: float, length: float | Lengths = l50) -> Projection:
        assert not isinstance(length, tuple)
        return fishery(f=rate, l50=length)

    ranges, points = ([f, l50], 7) if isinstance(l50, tuple) else ([f], 11)
    return run(*maximise(lambda *controls: getattr(run(*controls), objective), ranges, points))


@checked
def bias(
    *,
    objective: Objective = "npv",
    f: Rates = F_RANGE,
    l50: Length | Lengths = L50_RANGE,
    years: Years = HORIZON,
    discount: NonNegative = DISCOUNT,
    start: Start = "pristine",
    model: Model = COD,
) -> Bias:
    """Measures by how much a model without evolution overstates the `optimum`.

    Args:
        objective: What to maximise: "npv" or "cumulative_yield".
        f: The lowest and the highest F to search, per year.
        l50: The lowest and the highest L50 to search, in cm. One number fixes L50.
        years: The number of years of fishing.
        discount: The yearly discount rate d: 0.01 is 1%.
        start: The starting stock: "pristine", "overfished", or a `Stock` such as the `final_stock` of another
            projection.
        model: The parameters.

    Returns:
        A `Bias`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> round(zimmermann2015.bias(l50=60).bias, 2)
        0.04
    """
    best = partial(optimum, objective=objective, f=f, l50=l50, years=years, discount=discount, start=start, model=model)
    fixed, evolving = best(evolution=False), best(evolution=True)
    attainable = getattr(evolving, objective)
    return Bias(getattr(fixed, objective) / attainable - 1 if attainable > 0 else np.nan, fixed, evolving)

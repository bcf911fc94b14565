"""Yield and value over fisheries, the best fishery, and the bias of a manager who ignores evolution."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ibm.theory.checks import Array, NonNegative, Years, checked
from ibm.theory.search import maximise
from ibm.theory.zimmermann2015.model import COD, Model
from ibm.theory.zimmermann2015.projection import DISCOUNT, HORIZON, Length, Projection, Start, project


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
    f: Array
    l50: Array
    npv: Array  # NOK, indexed [f, l50]
    cumulative_yield: Array  # kg, indexed [f, l50]


@dataclass(frozen=True, eq=False)
class Bias:
    bias: float  # the maximum without evolution over the maximum with it, less 1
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
    """`project` for every combination of the listed rates and lengths."""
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
    """The projection that maximises `objective` within the ranges `f` and `l50`. One number for `l50` fixes it."""

    def run(rate: float, length: float | Lengths = l50) -> Projection:
        assert not isinstance(length, tuple)
        return project(
            f=rate, l50=length, years=years, discount=discount, evolution=evolution, start=start, model=model
        )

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
    """By how much a model without evolution overstates the `optimum`. NaN if no fishery earns anything."""
    best = partial(optimum, objective=objective, f=f, l50=l50, years=years, discount=discount, start=start, model=model)
    fixed, evolving = best(evolution=False), best(evolution=True)
    attainable = getattr(evolving, objective)
    return Bias(getattr(fixed, objective) / attainable - 1 if attainable > 0 else np.nan, fixed, evolving)

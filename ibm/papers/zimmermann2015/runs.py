"""Runs the projections on which both the figures and the claims of Zimmermann and Jørgensen (2015) rest."""

from itertools import product
from typing import Literal

import numpy as np

from ibm.theory import zimmermann2015 as theory
from ibm.theory.argument_checks import Array
from ibm.theory.zimmermann2015.find_best_fishery import Objective

Start = Literal["pristine", "overfished"]

STARTS: tuple[Start, ...] = ("pristine", "overfished")
OBJECTIVES: dict[Objective, str] = {"cumulative_yield": "Cumulative yield", "npv": "Net present value"}
EVOLVING = (False, True)
L50 = 60.0
L50S = (40.0, L50, 80.0)
RATES = tuple(hundredths / 100 for hundredths in (*range(0, 50, 2), *range(50, 151, 5)))
LONG_RUN_RATES = tuple(hundredths / 100 for hundredths in (*range(0, 50, 5), *range(50, 100, 10), *range(100, 301, 25)))
DISCOUNTS = (0.0, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1)
LONG_RUN = 5000  # years
FLEETS = {"Factory trawlers": theory.FACTORY_TRAWLERS, "Coastal vessels": theory.COASTAL_VESSELS}
ENDPOINTS = ("mean_maturation_age", "mature_biomass", "catch")


class Projections:
    """Runs all the projections, and holds them by their settings."""

    def __init__(self) -> None:
        self.by_rate = {
            (start, evolution): theory.scan(f=RATES, l50=L50S, start=start, evolution=evolution)
            for start, evolution in product(STARTS, EVOLVING)
        }
        self.at_fixed_gear = {
            (objective, start, l50): theory.bias(objective=objective, start=start, l50=l50)
            for objective, start, l50 in product(OBJECTIVES, STARTS, L50S)
        }
        self.by_discount = {start: {d: theory.bias(discount=d, start=start) for d in DISCOUNTS} for start in STARTS}
        stocks = {age: theory.pristine(mean_genotype=age) for age in range(4, 15)}
        self.by_starting_genotype = {
            objective: {age: theory.bias(objective=objective, l50=L50, start=stock) for age, stock in stocks.items()}
            for objective in OBJECTIVES
        }
        self.endpoints = {key: _endpoints(*key) for key in product(L50S, EVOLVING)}

    def scale(self, objective: Objective) -> float:
        """Gives what the paper divides by: the maximum from the pristine stock at L50 = 60 cm, without evolution."""
        return float(getattr(self.at_fixed_gear[objective, "pristine", L50].without_evolution, objective))


def _endpoints(l50: float, evolution: bool) -> dict[str, Array]:
    """Gives the last year's values at each long-run rate, by name. They are NaN after a collapse."""
    runs = (theory.project(f=f, l50=l50, years=LONG_RUN, evolution=evolution) for f in LONG_RUN_RATES)
    ends = [[getattr(run, name)[-1] if run.collapse_year is None else np.nan for name in ENDPOINTS] for run in runs]
    return dict(zip(ENDPOINTS, np.transpose(ends), strict=True))

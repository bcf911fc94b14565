"""Bunwong and Sae-jie (2017): which harvests by age let an early-breeding variant displace a late-breeding resident.

The stages are newborns, juveniles, small adults (age 2) and large adults. `h1`, `h2` and `h3` are the yearly harvested
shares of the last three. Breeding early costs a share c of f3 in `case` 1, and leaves f2*(1-c) in `case` 2.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ibm.parameters.base import parameter
from ibm.theory.checks import Array, CheckedParameters, Fraction, Integers, NonNegative, Years, checked

__all__ = [
    "Dynamics",
    "Equilibrium",
    "Invasion",
    "Model",
    "RegionMap",
    "equilibrium",
    "invade",
    "largest_safe_h3",
    "region_map",
    "simulate",
]

Case = Annotated[int, Field(ge=1, le=2)]
Densities = tuple[NonNegative, NonNegative, NonNegative, NonNegative]
Winner = Literal["resident", "variant", "none"]

PUBLISHED_START = (446.4, 30.86, 27.78, 14.88)


class Model(CheckedParameters):
    """Named as in the paper, but for the two types' traits. Densities are on an arbitrary scale."""

    s0: float = parameter("Survival of uncrowded newborns", "", 0.1, gt=0, le=1)
    s1: float = parameter("Survival of juveniles", "", 0.9, gt=0, le=1)
    s2: float = parameter("Survival of small adults", "", 0.9, gt=0, le=1)
    s3: float = parameter("Survival of large adults", "", 0.8, gt=0, lt=1)
    f2: float = parameter("Offspring of a small adult that breeds", "1/year", 10.0, gt=0)
    f3: float = parameter("Offspring of a large adult that did not breed early", "1/year", 30.0, gt=0)
    c: float = parameter("Cost of breeding early", "", 0.6, ge=0, le=1)
    m: float = parameter("Crowding of newborns", "1/density", 0.001, gt=0)
    resident: float = parameter("g, the resident's chance of breeding at age 2", "", 0.0, ge=0, le=1)
    variant: float = parameter("g', the variant's chance of breeding at age 2", "", 1.0, ge=0, le=1)


PUBLISHED = Model()


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Each type alone: its four densities, which are 0 unless R, the newborns that a newborn leaves, is above 1."""

    resident: Array
    variant: Array
    resident_r: float
    variant_r: float


@dataclass(frozen=True)
class Invasion:
    exact_fitness: float  # yearly growth factor of a rare variant among the resident, or alone if that cannot persist
    linear_fitness: float  # the published approximation; NaN if the resident cannot persist
    winner: Winner


@dataclass(frozen=True, eq=False)
class Dynamics:
    year: Integers  # from 1
    resident: Array  # [year, stage]
    variant: Array


@dataclass(frozen=True, eq=False)
class RegionMap:
    """Tables are indexed [h3, h2]. Those that depend on the cost of breeding early are keyed by its case."""

    h2: Array
    h3: Array
    published: Integers  # the paper's regions, 1 to 4
    exact: dict[int, NDArray[np.str_]]  # the winner
    a: dict[int, Array]  # the published A: above 0, breeding earlier pays
    b: Array  # the published B, in case 1
    resident_r: Array


class _Harvested:
    """The life cycle under a harvest. The harvested shares may be arrays."""

    def __init__(self, model: Model, case: int, h1: Any, h2: Any, h3: Any) -> None:
        self.model = model
        self.p1, self.p2, self.p3 = model.s1 * (1 - h1), model.s2 * (1 - h2), model.s3 * (1 - h3)
        self.change_in_fecundity = (model.f3 if case == 1 else model.f2) * (1 - model.c) - model.f3
        self.a = model.f2 * (1 - self.p3) + self.p2 * self.change_in_fecundity
        self.resident_r, self.variant_r = self.r(model.resident), self.r(model.variant)
        self.b = (4 - 3 * self.p3) * self.resident_r - model.s0 * self.p1 * model.variant * model.f2

    def large_fecundity(self, early: float) -> float:
        return self.model.f3 + early * self.change_in_fecundity

    def r(self, early: float) -> Any:
        lifetime_offspring = early * self.model.f2 + self.large_fecundity(early) * self.p2 / (1 - self.p3)
        return self.model.s0 * self.p1 * lifetime_offspring

    def matrix(self, early: float, crowding: float) -> Array:
        """One year of a type, when newborn survival is divided by `crowding`."""
        year = np.diag([self.model.s0 / crowding, self.p1, self.p2], k=-1)
        year[0, 2:] = early * self.model.f2, self.large_fecundity(early)
        year[3, 3] = self.p3
        return year

    def alone(self, r: float) -> Array:
        newborns = max(0.0, r - 1) / self.model.m
        juveniles = self.model.s0 * newborns / max(1.0, r)
        return np.array([newborns, juveniles, self.p1 * juveniles, self.p1 * self.p2 * juveniles / (1 - self.p3)])

    def winner(self) -> Any:
        """The type with the larger R, if that is above 1. In a tie the variant cannot invade."""
        fitter = np.where(self.variant_r > self.resident_r, "variant", "resident")
        return np.where(np.maximum(self.resident_r, self.variant_r) > 1, fitter, "none")


@checked
def equilibrium(
    *, h1: Fraction = 0.0, h2: Fraction, h3: Fraction, case: Case = 1, model: Model = PUBLISHED
) -> Equilibrium:
    """N0 = (R - 1)/m, with R = s0*p1*(g*f2 + f(g)*p2/(1 - p3))."""
    life = _Harvested(model, case, h1, h2, h3)
    return Equilibrium(life.alone(life.resident_r), life.alone(life.variant_r), life.resident_r, life.variant_r)


@checked
def invade(*, h1: Fraction = 0.0, h2: Fraction, h3: Fraction, case: Case = 1, model: Model = PUBLISHED) -> Invasion:
    """The rare variant's dominant eigenvalue, its published linearisation about 1, and the type that remains."""
    life = _Harvested(model, case, h1, h2, h3)
    exact = np.abs(np.linalg.eigvals(life.matrix(model.variant, max(1.0, life.resident_r)))).max()
    linear = np.nan
    if life.resident_r > 1 and life.b != 0:
        linear = 1 + (model.variant - model.resident) * model.s0 * life.p1 * life.a / life.b
    return Invasion(float(exact), linear, life.winner().item())


@checked
def simulate(
    *,
    h1: Fraction = 0.0,
    h2: Fraction,
    h3: Fraction,
    case: Case = 1,
    years: Years = 1000,
    resident: Densities = PUBLISHED_START,
    variant: Densities = PUBLISHED_START,
    model: Model = PUBLISHED,
) -> Dynamics:
    """Both types together, from the densities `resident` and `variant` in year 1."""
    life = _Harvested(model, case, h1, h2, h3)
    densities = np.empty((2, years, 4))
    densities[:, 0] = resident, variant
    for year in range(1, years):
        crowding = 1 + model.m * densities[:, year - 1, 0].sum()
        for kind, early in zip(densities, (model.resident, model.variant), strict=True):
            kind[year] = life.matrix(early, crowding) @ kind[year - 1]
    return Dynamics(np.arange(1, years + 1), densities[0], densities[1])


@checked
def largest_safe_h3(*, h1: Fraction = 0.0, h2: Fraction, case: Case = 1, model: Model = PUBLISHED) -> float:
    """The harvest of large adults beyond which the resident is invaded or dies out. NaN if none protects it."""
    life = _Harvested(model, case, h1, h2, 0.0)

    def h3_at(adult_loss: float) -> float:  # the loss is 1 - p3
        return 1 - (1 - adult_loss) / model.s3

    lowest, highest = 0.0, 1.0
    shortfall = 1 - model.s0 * life.p1 * model.resident * model.f2  # of R = 1, left for large adults to make up
    if shortfall > 0:
        highest = min(highest, h3_at(model.s0 * life.p1 * life.large_fecundity(model.resident) * life.p2 / shortfall))
    neutral = h3_at(-life.p2 * life.change_in_fecundity / model.f2)  # A = 0
    if model.variant > model.resident:
        highest = min(highest, neutral)
    elif model.variant < model.resident:
        lowest = max(lowest, neutral)
    return highest if highest >= lowest else np.nan


@checked
def region_map(*, h1: Fraction = 0.0, points: Annotated[int, Field(ge=2)] = 401, model: Model = PUBLISHED) -> RegionMap:
    """Over the unit square of (h2, h3): the paper's four regions, and the exact outcome in each case."""
    shares = np.linspace(0, 1, points)
    first, second = (_Harvested(model, case, h1, shares, shares[:, None]) for case in (1, 2))
    return RegionMap(
        h2=shares,
        h3=shares.copy(),
        published=np.select(
            [first.b < 0, (first.a > 0) & (second.a > 0), (first.a > 0) | (second.a > 0)], [1, 2, 3], 4
        ),
        exact={1: first.winner(), 2: second.winner()},
        a={1: first.a, 2: second.a},
        b=first.b,
        resident_r=first.resident_r,
    )

"""Finds which harvests by age let early breeders displace late breeders, after Bunwong and Sae-jie (2017).

A resident and a variant each have four stages: newborns (N0), juveniles (N1), small adults of age 2 (N2) and large
adults (N3). They differ in g, the chance of breeding at age 2. A prime marks the variant.

    p1 = s1*(1 - h1),  p2 = s2*(1 - h2),  p3 = s3*(1 - h3)
    ft = f3*(1 - c) in case 1,  f2*(1 - c) in case 2;   f(g) = g*ft + (1 - g)*f3
    N0 <- g*f2*N2 + f(g)*N3     N1 <- s0*N0/(1 + m*(N0 + N0'))     N2 <- p1*N1     N3 <- p2*N2 + p3*N3
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ibm.parameters.base import parameter
from ibm.theory.argument_checks import Array, CheckedParameters, Fraction, Integers, NonNegative, Years, checked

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
    """Holds the parameters, on an arbitrary scale of density. The defaults are the published values.

    The functions' default `h1 = 0` is assumed, because it gives the published starting state.
    """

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
    """Describes each type when it lives alone. Its densities are 0 unless its R is above 1.

    Attributes:
        resident: The resident's density in each of the four stages.
        variant: The variant's density in each of the four stages.
        resident_r: R of the resident: the newborns that an uncrowded newborn leaves.
        variant_r: R of the variant.
    """

    resident: Array
    variant: Array
    resident_r: float
    variant_r: float


@dataclass(frozen=True)
class Invasion:
    """Tells whether the variant invades. A fitness above 1 means that it does.

    Attributes:
        exact_fitness: The yearly growth factor of a rare variant among the resident, or alone if the resident cannot
            persist.
        linear_fitness: The published approximation. It is NaN if the resident cannot persist.
        winner: The type that remains: "resident", "variant" or "none".
    """

    exact_fitness: float
    linear_fitness: float
    winner: Winner


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Holds the densities of both types through time.

    Attributes:
        year: The years, counted from 1.
        resident: The resident's densities, indexed [year, stage].
        variant: The variant's densities, indexed [year, stage].
    """

    year: Integers
    resident: Array
    variant: Array


@dataclass(frozen=True, eq=False)
class RegionMap:
    """Holds tables that are indexed [h3, h2]. A table that depends on the `case` is in a dictionary by case.

    Attributes:
        h2: The harvested shares of small adults.
        h3: The harvested shares of large adults.
        published: The paper's regions, numbered 1 to 4.
        exact: The type that remains.
        a: The published A. Where it is above 0, breeding earlier pays.
        b: The published B, in case 1.
        resident_r: R of the resident.
    """

    h2: Array
    h3: Array
    published: Integers
    exact: dict[int, NDArray[np.str_]]
    a: dict[int, Array]
    b: Array
    resident_r: Array


class _Harvested:
    """Computes the life cycle under a harvest. The harvested shares may be arrays."""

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
        """Builds the yearly projection matrix of one type, whose newborn survival is divided by `crowding`."""
        year = np.diag([self.model.s0 / crowding, self.p1, self.p2], k=-1)
        year[0, 2:] = early * self.model.f2, self.large_fecundity(early)
        year[3, 3] = self.p3
        return year

    def alone(self, r: float) -> Array:
        newborns = max(0.0, r - 1) / self.model.m
        juveniles = self.model.s0 * newborns / max(1.0, r)
        return np.array([newborns, juveniles, self.p1 * juveniles, self.p1 * self.p2 * juveniles / (1 - self.p3)])

    def winner(self) -> Any:
        """Names the type with the larger R, if that R is above 1. In a tie the variant cannot invade."""
        fitter = np.where(self.variant_r > self.resident_r, "variant", "resident")
        return np.where(np.maximum(self.resident_r, self.variant_r) > 1, fitter, "none")


@checked
def equilibrium(
    *, h1: Fraction = 0.0, h2: Fraction, h3: Fraction, case: Case = 1, model: Model = PUBLISHED
) -> Equilibrium:
    """Finds each type's equilibrium when it lives alone: N0 = (R - 1)/m, with R = s0*p1*(g*f2 + f(g)*p2/(1 - p3)).

    Args:
        h1: The share of juveniles that is harvested each year.
        h2: The share of small adults that is harvested each year.
        h3: The share of large adults that is harvested each year.
        case: The cost of breeding early. A large adult then has f3*(1 - c) offspring in case 1, and f2*(1 - c) in case
            2.
        model: The parameters.

    Returns:
        An `Equilibrium`.

    Example:
        >>> from ibm.theory import bunwong2017
        >>> round(bunwong2017.equilibrium(h2=0.6, h3=0.2).resident[0])
        1700
    """
    life = _Harvested(model, case, h1, h2, h3)
    return Equilibrium(life.alone(life.resident_r), life.alone(life.variant_r), life.resident_r, life.variant_r)


@checked
def invade(*, h1: Fraction = 0.0, h2: Fraction, h3: Fraction, case: Case = 1, model: Model = PUBLISHED) -> Invasion:
    """Tells whether a rare variant invades the resident.

    The exact fitness is the dominant eigenvalue of the rare variant's yearly matrix. The type with the larger R wins,
    if that R is above 1. The paper linearises the fitness about 1:

        A = f2*(1 - p3) + p2*(ft - f3),  B = (4 - 3*p3)*R(g) - s0*p1*g'*f2
        linear fitness = 1 + (g' - g)*s0*p1*A/B

    Args:
        h1: The share of juveniles that is harvested each year.
        h2: The share of small adults that is harvested each year.
        h3: The share of large adults that is harvested each year.
        case: The cost of breeding early. A large adult then has f3*(1 - c) offspring in case 1, and f2*(1 - c) in case
            2.
        model: The parameters.

    Returns:
        An `Invasion`.

    Example:
        >>> from ibm.theory import bunwong2017
        >>> found = bunwong2017.invade(h2=0.5, h3=0.8)
        >>> round(found.exact_fitness, 4), found.winner
        (1.0064, 'variant')
    """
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
    """Simulates both types together.

    Args:
        h1: The share of juveniles that is harvested each year.
        h2: The share of small adults that is harvested each year.
        h3: The share of large adults that is harvested each year.
        case: The cost of breeding early. A large adult then has f3*(1 - c) offspring in case 1, and f2*(1 - c) in case
            2.
        years: The number of years.
        resident: The resident's four densities in year 1.
        variant: The variant's four densities in year 1.
        model: The parameters.

    Returns:
        The `Dynamics`.

    Example:
        >>> from ibm.theory import bunwong2017
        >>> bunwong2017.simulate(h2=0.5, h3=0.8, years=100).variant.shape
        (100, 4)
    """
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
    """Finds the largest harvest of large adults at which the resident persists and is not invaded.

    Args:
        h1: The share of juveniles that is harvested each year.
        h2: The share of small adults that is harvested each year.
        case: The cost of breeding early. A large adult then has f3*(1 - c) offspring in case 1, and f2*(1 - c) in case
            2.
        model: The parameters.

    Returns:
        That harvested share, or NaN if no value of h3 protects the resident.

    Example:
        >>> from ibm.theory import bunwong2017
        >>> round(bunwong2017.largest_safe_h3(h2=0.5), 4)
        0.7625
    """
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
    """Maps the paper's four regions, and the exact outcome in each case, for h2 and h3 from 0 to 1.

    Args:
        h1: The share of juveniles that is harvested each year.
        points: The number of values of h2, and of h3.
        model: The parameters.

    Returns:
        A `RegionMap`.

    Example:
        >>> from ibm.theory import bunwong2017
        >>> bunwong2017.region_map(points=11).exact[1][8, 5].item()
        'variant'
    """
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

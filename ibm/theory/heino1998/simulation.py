"""Simulates resident types year by year under any harvest and noise, and the growth of rare mutants among them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ibm.kernels.densities.two_ground_projection import fish_two_grounds, mean_log_growth
from ibm.support.errors import UserError
from ibm.theory.argument_checks import Array, checked
from ibm.theory.heino1998.stock_and_harvest_inputs import COD, Harvest, Model, Noise

Residents = int | Annotated[tuple[int, ...], Field(min_length=1)]
Seed = Annotated[int, Field(ge=0)]


@dataclass(frozen=True, eq=False)
class Simulation:
    """Holds the years after the burn-in, and their statistics.

    Attributes:
        maturation_ages: The maturation age of each resident type.
        spawner: The harvest on the spawning ground.
        feeder: The harvest on the feeding ground.
        spawner_catch: The spawner fishery's catch in each year, in kg.
        feeder_catch: The feeder fishery's catch in each year, in kg.
        newborns: The number of newborns, indexed [year, resident type].
        extinct: Whether the stock has died out by the end.
        mean_yield: The mean catch of both fisheries, in kg a year. It is 0 if the stock has died out.
        yield_cv: The coefficient of variation of the yearly catch. It is NaN without a yield.
        mean_weight: The mean weight of the fish caught, in kg. It is NaN without a yield.
    """

    maturation_ages: tuple[int, ...]
    spawner: Harvest | None
    feeder: Harvest | None
    spawner_catch: Array
    feeder_catch: Array
    newborns: Array
    extinct: bool
    mean_yield: float
    yield_cv: float
    mean_weight: float


@lru_cache(maxsize=8)
def _standard_normals(seed: int, years: int) -> Array:
    """Draws each year's noise from the seed alone, so that all strategies meet the same good and bad years."""
    return np.random.default_rng(seed).standard_normal((years, 2))


def _quota_line(harvest: Harvest | None) -> tuple[float, float]:
    """Gives the slope and intercept of the quota, which in every strategy is linear in the estimated stock."""
    if harvest is None:
        return 0.0, 0.0
    if harvest.strategy == "rate":
        return float(-np.expm1(-harvest.level)), 0.0
    return (1.0, -harvest.level) if harvest.strategy == "escapement" else (0.0, harvest.level)


@dataclass(frozen=True)
class Environment:
    """Holds all that the fish meet, apart from each other: the two fisheries, the noise and the parameters."""

    spawner: Harvest | None
    feeder: Harvest | None
    noise: Noise
    seed: int
    model: Model

    def simulate(self, residents: tuple[int, ...]) -> Simulation:
        _, _, catch, caught, newborns = self._run(residents, self.model.yield_years)
        extinct = self._died_out(newborns)
        catch, caught, newborns = (series[self.model.burn_in :] for series in (catch, caught, newborns))
        yearly = catch.sum(axis=1)
        mean = 0.0 if extinct else float(yearly.mean())
        cv, weight = (float(yearly.std() / mean), float(catch.sum() / caught.sum())) if mean else (np.nan, np.nan)
        return Simulation(
            residents, self.spawner, self.feeder, catch[:, 0], catch[:, 1], newborns, extinct, mean, cv, weight
        )

    def exponents(self, residents: tuple[int, ...], mutants: range | list[int]) -> dict[int, float]:
        """Gives each mutant's invasion exponent. It is NaN if the residents die out, as there is nothing to invade."""
        model = self.model
        newborn_survival, fraction, _, _, newborns = self._run(residents, model.invasion_years)
        if self._died_out(newborns):
            return dict.fromkeys(mutants, np.nan)
        survival = np.exp(-model.mortality)
        return {
            age: mean_log_growth(
                self._eggs(age), self._first_ages(age), newborn_survival, fraction, survival, model.burn_in
            )
            for age in mutants
        }

    def _died_out(self, newborns: Array) -> bool:
        return not newborns[-self.model.max_age :].any()

    def _eggs(self, maturation_age: int) -> Array:
        eggs = self.model.fecundity * self.model.weight_at_age(maturation_age)
        eggs[:maturation_age] = 0
        return eggs

    def _first_ages(self, maturation_age: int) -> NDArray[np.int64]:
        return np.array([maturation_age, self.model.first_feeder_age], dtype=np.int64)

    def _run(self, residents: tuple[int, ...], years: int) -> tuple[Array, ...]:
        model = self.model
        spread = [model.survival_sd * (self.noise != "none"), model.estimate_sd * (self.noise == "both")]
        factors = np.maximum(0, 1 + _standard_normals(self.seed, model.burn_in + years) * spread)
        # A large stock to start with: twice the capacity in newborns, and the older fish that they would leave.
        older = model.newborn_survival * np.exp(-2 - model.mortality * np.arange(model.max_age))
        start = 2 * model.capacity * np.concatenate([[1.0], older]) / len(residents)
        weights = np.array([model.weight_at_age(age) for age in residents])
        return fish_two_grounds(
            np.tile(start, (len(residents), 1)),
            np.array([self._eggs(age) for age in residents]),
            np.column_stack([self._first_ages(age) for age in residents]),
            np.array([(1 - model.gsi) * weights, weights]),
            np.array([_quota_line(self.spawner), _quota_line(self.feeder)]),
            model.newborn_survival * factors[:, 0],
            factors[:, 1].copy(),
            model.capacity,
            np.exp(-model.mortality),
        )


def resident_types(maturation_age: Residents) -> tuple[int, ...]:
    ages = (maturation_age,) if isinstance(maturation_age, int) else maturation_age
    if len(set(ages)) < len(ages):
        raise UserError(f"maturation_age = {ages} names a type twice. List each once.")
    return ages


@checked
def simulate(
    *,
    maturation_age: Residents,
    spawner: Harvest | None = None,
    feeder: Harvest | None = None,
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> Simulation:
    """Simulates one type, or several types that compete, without evolution.

    Args:
        maturation_age: The maturation age in years, or a list of the ages of several types that compete.
        spawner: The `Harvest` on the spawning ground, if there is any.
        feeder: The `Harvest` on the feeding ground, if there is any.
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        A `Simulation`.

    Example:
        >>> from ibm.theory import heino1998
        >>> quota = heino1998.Harvest(strategy="quota", level=7e8)
        >>> heino1998.simulate(maturation_age=6, feeder=quota, noise="survival").extinct
        True
    """
    return Environment(spawner, feeder, noise, seed, model).simulate(resident_types(maturation_age))


@checked
def invasion_exponents(
    *,
    maturation_age: Residents,
    spawner: Harvest | None = None,
    feeder: Harvest | None = None,
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> dict[int, float]:
    """Computes the mean yearly log growth of each rare type among the residents. Above 0, the type invades.

    Args:
        maturation_age: The maturation age in years, or a list of the ages of several types that compete.
        spawner: The `Harvest` on the spawning ground, if there is any.
        feeder: The `Harvest` on the feeding ground, if there is any.
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The exponent by the rare type's maturation age. All are NaN if the residents die out.

    Example:
        >>> from ibm.theory import heino1998
        >>> rate = heino1998.Harvest(strategy="rate", level=0.25)
        >>> heino1998.invasion_exponents(maturation_age=6, feeder=rate)[4] > 0
        True
    """
    environment = Environment(spawner, feeder, noise, seed, model)
    return environment.exponents(resident_types(maturation_age), model.maturation_ages)

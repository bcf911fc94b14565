"""Resident types year by year under any harvest and noise, and the growth of rare mutants among them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ibm.fishery.rules import quota_at_rate
from ibm.kernels.densities.two_grounds import fish_two_grounds, mean_log_growth
from ibm.support.errors import UserError
from ibm.theory.checks import Array, checked
from ibm.theory.heino1998.model import COD, Harvest, Model, Noise

Residents = int | Annotated[tuple[int, ...], Field(min_length=1)]
Seed = Annotated[int, Field(ge=0)]


@dataclass(frozen=True, eq=False)
class Simulation:
    """The years after the burn-in; masses in kg. A stock that is extinct by their end has no sustainable yield: 0."""

    maturation_ages: tuple[int, ...]
    spawner: Harvest | None
    feeder: Harvest | None
    spawner_catch: Array
    feeder_catch: Array
    newborns: Array  # [year, resident type]
    extinct: bool
    mean_yield: float  # a year, from both fisheries
    yield_cv: float  # NaN without a yield, like the next
    mean_weight: float  # of the fish caught


@lru_cache(maxsize=8)
def _standard_normals(seed: int, years: int) -> Array:
    """A year's draws depend on the seed alone, so that strategies are compared over the same good and bad years."""
    return np.random.default_rng(seed).standard_normal((years, 2))


def _quota_line(harvest: Harvest | None) -> tuple[float, float]:
    """Every strategy is a straight line in the estimated stock: its slope and its intercept."""
    if harvest is None:
        return 0.0, 0.0
    if harvest.strategy == "rate":
        return float(quota_at_rate(harvest.level, 1.0)), 0.0
    return (1.0, -harvest.level) if harvest.strategy == "escapement" else (0.0, harvest.level)


@dataclass(frozen=True)
class Setting:
    """Everything that the fish meet, apart from each other."""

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
        """NaN if the residents die out, since then there is nothing to invade."""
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
    """One type, or several that compete. `noise` is "none", in newborn "survival", or in "both" it and the estimate."""
    return Setting(spawner, feeder, noise, seed, model).simulate(resident_types(maturation_age))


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
    """Mean yearly log growth of each rare type among the residents; above 0 it invades. NaN if they die out."""
    return Setting(spawner, feeder, noise, seed, model).exponents(resident_types(maturation_age), model.maturation_ages)

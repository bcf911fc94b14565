"""Holds the stock by age, maturation age and genotype, and simulates it under a fixed fishery."""

from dataclasses import dataclass

import numpy as np

from ibm.fishery.selectivity import Logistic
from ibm.kernels.densities.cohort_projection import advance_cohorts
from ibm.support.errors import UserError
from ibm.theory.argument_checks import Array, Integers, checked
from ibm.theory.zimmermann2015.life_history import normal_on_grid, schedules_of
from ibm.theory.zimmermann2015.stock_and_cost_parameters import COD, Model

GRAMS_PER_KG = 1000.0


@dataclass(frozen=True, eq=False)
class Stock:
    """Holds a stock as a product of three small tables, since survival depends on maturation age and not genotype.

    Attributes:
        births: The size of each living cohort at its birth, indexed [age, genotype].
        alive: The share of each cohort that is still alive, indexed [age, maturation age - 1].
        expression: The chance of each maturation age, indexed [maturation age - 1, genotype].
    """

    births: Array
    alive: Array
    expression: Array

    @property
    def numbers(self) -> Array:
        """Gives N(a, m, g), indexed [age, maturation age - 1, genotype]."""
        return self.births[:, None, :] * self.expression * self.alive[:, :, None]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Holds the stock at the start of each year. From a collapse on, amounts are 0 and means are NaN.

    Attributes:
        year: The years, counted from 0.
        biomass: The biomass from `first_counted_age` on, in kg.
        immature_biomass: The immature part of `biomass`, in kg.
        harvestable_biomass: The part of `biomass` that the gear selects, in kg.
        catch: The year's yield from `first_counted_age` on, in kg.
        mature_biomass: The biomass of mature fish of any age, in kg.
        recruits: The number of fish of age 0.
        mean_maturation_age: The mean age at which the fish of age 0 will mature.
        mean_genotype: The mean genotype of the fish of age 0, in years.
        mean_genotype_all_ages: The mean genotype of all fish, in years.
        age_at_maturation: The mean age of the fish that mature in this year.
        collapse_year: The year in which the stock collapses, or None.
        final_stock: The stock at the start of the year after the last, or None if it has collapsed.
    """

    year: Integers
    biomass: Array
    immature_biomass: Array
    harvestable_biomass: Array
    catch: Array
    mature_biomass: Array
    recruits: Array
    mean_maturation_age: Array
    mean_genotype: Array
    mean_genotype_all_ages: Array
    age_at_maturation: Array
    collapse_year: int | None
    final_stock: Stock | None


@checked
def pristine(*, mean_genotype: float | None = None, model: Model = COD) -> Stock:
    """Makes a stock with normally distributed genotypes, at its unfished equilibrium without evolution.

    With E for the gonad mass that a recruit spawns in its life, recruitment is R = (lambda*E - 1) / (phi*E).

    Args:
        mean_genotype: The mean genotype, in years. By default it is the model's `pristine_genotype`.
        model: The parameters.

    Returns:
        A `Stock`, to pass as `start`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> zimmermann2015.pristine(mean_genotype=8).numbers.shape
        (26, 25, 100)
    """
    mean = model.pristine_genotype if mean_genotype is None else mean_genotype
    if not 0 < mean < model.max_age:
        raise UserError(f"pristine: mean_genotype = {mean} must lie between 0 and max_age = {model.max_age}.")
    life = schedules_of(model)
    shares = normal_on_grid(life.genotypes, mean, model.genetic_sd)
    surviving = np.exp(-np.cumsum(life.mortality, axis=0))
    gonads_per_recruit = (surviving * life.gonads).sum(axis=0) @ life.expression @ shares
    replacement = model.recruitment_slope * gonads_per_recruit
    if not replacement > 1:
        raise UserError(
            f"This stock dies out even unfished: a recruit leaves {replacement:.3g} recruits at best. "
            "Raise recruitment_slope or growth, or lower the mortality."
        )
    recruits = (replacement - 1) / (model.recruitment_crowding * gonads_per_recruit)
    alive = np.vstack([np.ones(model.max_age), surviving[:-1]])
    return Stock(np.tile(recruits * shares, (model.max_age + 1, 1)), alive, life.expression)


def simulate_cohorts(stock: Stock, model: Model, f: float, l50: float, years: int, evolution: bool) -> Trajectory:
    life = schedules_of(model)
    if not np.array_equal(stock.expression, life.expression):
        raise UserError("The starting stock comes from a model with another max_age, genotypes or environmental_sd.")
    selected = Logistic(l50=l50, steepness=model.steepness).at(life.mean_length)
    mortality = life.mortality + f * selected
    weight = life.weight / GRAMS_PER_KG

    births = np.vstack([stock.births[::-1], np.zeros((years, model.genotypes))])
    alive = stock.alive.copy()
    numbers, genotype_sums = np.zeros((years, *alive.shape)), np.zeros(years)
    lasted = advance_cohorts(
        births,
        alive,
        life.expression,
        life.genotypes,
        life.inheritance,
        np.exp(-mortality),
        life.gonads,
        weight * life.mature,
        (model.recruitment_slope, model.recruitment_crowding),
        model.collapse,
        evolution,
        numbers,
        genotype_sums,
    )
    born = births[model.max_age : model.max_age + years].copy()
    numbers[lasted:] = born[lasted:] = 0

    def total(per_fish: Array) -> Array:
        sums: Array = np.einsum("tam,am->t", numbers, per_fish)
        return sums

    counted = weight * (life.ages[:, None] >= model.first_counted_age)
    caught = -np.expm1(-mortality) * _ratio(f * selected, mortality, otherwise=0.0)  # Baranov's equation
    newborns, maturing = numbers[:, 0], numbers.diagonal(-1, axis1=1, axis2=2)
    return Trajectory(
        year=np.arange(years),
        biomass=total(counted),
        immature_biomass=total(counted * ~life.mature),
        harvestable_biomass=total(counted * selected),
        catch=total(counted * caught),
        mature_biomass=total(weight * life.mature),
        recruits=newborns.sum(axis=1),
        mean_maturation_age=_ratio((newborns * life.maturation_ages).sum(axis=1), newborns.sum(axis=1)),
        mean_genotype=_ratio((born * life.genotypes).sum(axis=1), born.sum(axis=1)),
        mean_genotype_all_ages=_ratio(genotype_sums, numbers.sum(axis=(1, 2))),
        age_at_maturation=_ratio((maturing * life.maturation_ages).sum(axis=1), maturing.sum(axis=1)),
        collapse_year=lasted if lasted < years else None,
        final_stock=Stock(births[years:][::-1].copy(), alive, life.expression) if lasted == years else None,
    )


def _ratio(top: Array, bottom: Array, otherwise: float = np.nan) -> Array:
    ratio = np.full(top.shape, otherwise)
    np.divide(top, bottom, out=ratio, where=bottom > 0)
    return ratio

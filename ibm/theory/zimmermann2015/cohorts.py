"""The stock by age, maturation age and genotype, and its course under a fixed fishery."""

from dataclasses import dataclass

import numpy as np

from ibm.fishery.selectivity import Logistic
from ibm.kernels.densities.cohorts import advance_cohorts
from ibm.support.errors import UserError
from ibm.theory.checks import Array, Integers, checked
from ibm.theory.zimmermann2015.model import COD, Model
from ibm.theory.zimmermann2015.schedules import normal_on_grid, schedules_of

GRAMS_PER_KG = 1000.0


@dataclass(frozen=True, eq=False)
class Stock:
    """Survival depends on maturation age and not on genotype, so the stock is a product of three small tables."""

    births: Array  # [age, genotype]: the size of each living cohort when it was born
    alive: Array  # [age, maturation age - 1]: the share of it that is left
    expression: Array  # [maturation age - 1, genotype]

    @property
    def numbers(self) -> Array:
        """N(a, m, g), indexed [age, maturation age - 1, genotype]."""
        return self.births[:, None, :] * self.expression * self.alive[:, :, None]


@dataclass(frozen=True, eq=False)
class Course:
    """One value a year, from the census at its start; masses in kg. After a collapse, amounts are 0 and means NaN."""

    year: Integers
    biomass: Array  # from the first counted age (3) on, like the next three
    immature_biomass: Array
    harvestable_biomass: Array
    catch: Array  # the year's yield
    mature_biomass: Array  # at any age
    recruits: Array  # fish of age 0
    mean_maturation_age: Array  # that the fish of age 0 are bound for
    mean_genotype: Array  # of the fish of age 0
    mean_genotype_all_ages: Array
    age_at_maturation: Array  # mean age of the fish that mature this year
    collapse_year: int | None
    final_stock: Stock | None  # at the start of the year after the last, unless it has collapsed


@checked
def pristine(*, mean_genotype: float | None = None, model: Model = COD) -> Stock:
    """Normal genotypes at their unfished equilibrium without evolution: R = (lambda*E - 1) / (phi*E)."""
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


def follow(stock: Stock, model: Model, f: float, l50: float, years: int, evolution: bool) -> Course:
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
    return Course(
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

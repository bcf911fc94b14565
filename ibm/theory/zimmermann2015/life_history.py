"""Computes growth, reproduction, natural mortality and inheritance, which depend on neither fishing nor density."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from ibm.theory.argument_checks import Array, checked
from ibm.theory.zimmermann2015.stock_and_cost_parameters import COD, Model


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Holds read-only tables. The tables from `mature` to `mortality` are indexed [age, maturation age - 1].

    Attributes:
        ages: The ages, from 0 to `max_age`.
        maturation_ages: The maturation ages, from 1 to `max_age`.
        genotypes: The genotype of each class, in years.
        mature: Whether the fish are mature.
        length: The length, in cm.
        mean_length: The mean of the lengths at this age and the age before, in cm. Mortality and the gear act on it.
        weight: The body mass, in g.
        gonads: The gonad mass, in g.
        mortality: The natural mortality, per year.
        expression: The chance of each maturation age, indexed [maturation age - 1, genotype].
        inheritance: The chance of each genotype in the offspring, indexed [mid-parent value, genotype].
    """

    ages: Array
    maturation_ages: Array
    genotypes: Array
    mature: NDArray[np.bool_]
    length: Array
    mean_length: Array
    weight: Array
    gonads: Array
    mortality: Array
    expression: Array
    inheritance: Array

    def __post_init__(self) -> None:
        for schedule in vars(self).values():
            schedule.flags.writeable = False


def normal_on_grid(grid: Array, mean: float | Array, sd: float) -> Array:
    shares: Array = softmax(-0.5 * ((grid - mean) / sd) ** 2, axis=-1)
    return shares


def _grow(model: Model, mature: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Computes biphasic growth in x = L^(b1*b): x <- (x + b*u) / (1 + b*Q). Gonads take at most all of the intake u."""
    b = model.growth_exponent
    power = model.weight_exponent * b
    intake = model.growth * model.weight_coefficient**-b
    size = np.full(mature.shape, model.birth_length**power)
    gsi = np.zeros(mature.shape)
    for age in range(1, model.max_age + 1):
        gsi[age] = mature[age] * np.minimum(model.gsi, intake / size[age - 1])
        size[age] = (size[age - 1] + b * intake) / (1 + b * gsi[age])
    return size ** (1 / power), gsi


@lru_cache(maxsize=32)
def schedules_of(model: Model) -> LifeHistory:
    ages = np.arange(model.max_age + 1.0)
    mature = ages[:, None] >= ages[1:]
    length, gsi = _grow(model, mature)
    mean_length = (length + np.vstack([length[:1], length[:-1]])) / 2
    weight = model.weight_coefficient * length**model.weight_exponent
    mortality = model.mortality_at(mean_length)
    if model.constant_mortality is not None:
        mortality[model.first_counted_age :] = model.constant_mortality

    genotypes = (np.arange(model.genotypes) + 0.5) * (model.max_age / model.genotypes)
    midparents = np.linspace(genotypes[0], genotypes[-1], 2 * model.genotypes - 1)
    rounding_edges = np.concatenate([[-np.inf], ages[1:-1] + 0.5, [np.inf]])
    return LifeHistory(
        ages=ages,
        maturation_ages=ages[1:],
        genotypes=genotypes,
        mature=mature,
        length=length,
        mean_length=mean_length,
        weight=weight,
        gonads=gsi * weight,
        mortality=mortality,
        expression=np.diff(ndtr((rounding_edges[:, None] - genotypes) / model.environmental_sd), axis=0),
        inheritance=normal_on_grid(genotypes, midparents[:, None], model.segregation_sd),
    )


@checked
def life_history(*, model: Model = COD) -> LifeHistory:
    """Tabulates length, weight, gonads and natural mortality by age and maturation age, and the inheritance.

    Args:
        model: The parameters.

    Returns:
        A `LifeHistory`.

    Example:
        >>> from ibm.theory import zimmermann2015
        >>> zimmermann2015.life_history().length[0, 0].round(1).item()
        12.5
    """
    return schedules_of(model)

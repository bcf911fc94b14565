"""Growth, reproduction, natural mortality and inheritance: all that depends on neither fishing nor density."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from ibm.theory.checks import Array, checked
from ibm.theory.zimmermann2015.model import COD, Model


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Read-only schedules. Those from `mature` to `mortality` are indexed [age, maturation age - 1]."""

    ages: Array
    maturation_ages: Array
    genotypes: Array
    mature: NDArray[np.bool_]
    length: Array  # cm
    mean_length: Array  # cm, of this age and the one before: what mortality and the gear act on
    weight: Array  # g
    gonads: Array  # g
    mortality: Array  # natural, per year
    expression: Array  # P(m | g), indexed [maturation age - 1, genotype]
    inheritance: Array  # offspring genotypes, indexed [mid-parent value, genotype]

    def __post_init__(self) -> None:
        for schedule in vars(self).values():
            schedule.flags.writeable = False


def normal_on_grid(grid: Array, mean: float | Array, sd: float) -> Array:
    shares: Array = softmax(-0.5 * ((grid - mean) / sd) ** 2, axis=-1)
    return shares


def _grow(model: Model, mature: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Biphasic growth in x = L^(b1*b): x <- (x + b*u) / (1 + b*Q), where Q takes at most all of the intake u."""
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
    """Length, weight, gonads and natural mortality by age and maturation age, and the genetics."""
    return schedules_of(model)

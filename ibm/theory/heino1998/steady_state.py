"""Solves the model of Heino (1998) for its equilibrium at constant harvest rates and without noise."""

from dataclasses import dataclass

import numpy as np

from ibm.theory.argument_checks import Array, NonNegative, checked
from ibm.theory.heino1998.stock_and_harvest_inputs import COD, Model


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Describes a stock at equilibrium.

    Attributes:
        r0: The newborns that an uncrowded newborn leaves. The stock persists if this is above 1.
        numbers: The numbers at age, before fishing.
        spawner_biomass: The biomass that the spawner fishery meets, in kg.
        feeder_biomass: The biomass that the feeder fishery meets, in kg.
        spawner_yield: The spawner fishery's catch, in kg a year.
        feeder_yield: The feeder fishery's catch, in kg a year.
    """

    r0: float
    numbers: Array
    spawner_biomass: float
    feeder_biomass: float
    spawner_yield: float
    feeder_yield: float


@checked
def equilibrium(
    *, maturation_age: int, f_spawner: NonNegative = 0.0, f_feeder: NonNegative = 0.0, model: Model = COD
) -> Equilibrium:
    """Finds the equilibrium of one type at constant harvest rates and without noise.

    It has a closed form:

        R0 = s*C * sum of survivorship*w over i >= aM,  N(0) = K*ln(R0), or 0 if the stock dies out

    Args:
        maturation_age: The maturation age, in years.
        f_spawner: F of the spawner fishery, per year.
        f_feeder: F of the feeder fishery, per year.
        model: The parameters.

    Returns:
        An `Equilibrium`.

    Example:
        >>> from ibm.theory import heino1998
        >>> round(heino1998.equilibrium(maturation_age=6, f_feeder=0.26).feeder_yield / 1e6)  # kt
        518
    """
    weight = model.weight_at_age(maturation_age)
    ages = np.arange(model.max_age + 1)
    mature, feeding = ages >= maturation_age, ages >= model.first_feeder_age
    mortality = model.mortality + f_spawner * mature + f_feeder * feeding
    survivorship = np.concatenate([[0.0, 1.0], np.exp(-np.cumsum(mortality[1:-1]))])
    r0 = model.newborn_survival * model.fecundity * float((survivorship * weight)[mature].sum())

    numbers = np.zeros(ages.size)
    if r0 > 1:
        numbers[0] = model.capacity * np.log(r0)
        numbers[1:] = numbers[0] * model.newborn_survival / r0 * survivorship[1:]
    spawners = (1 - model.gsi) * float((numbers * weight)[mature].sum())
    feeders = float((numbers * weight * np.exp(-f_spawner * mature))[feeding].sum())
    yields = float(-np.expm1(-f_spawner) * spawners), float(-np.expm1(-f_feeder) * feeders)
    return Equilibrium(r0, numbers, spawners, feeders, *yields)


@checked
def ess(*, f_spawner: NonNegative = 0.0, f_feeder: NonNegative = 0.0, model: Model = COD) -> int:
    """Finds the evolutionarily stable maturation age at constant harvest rates and without noise.

    Args:
        f_spawner: F of the spawner fishery, per year.
        f_feeder: F of the feeder fishery, per year.
        model: The parameters.

    Returns:
        The age with the highest R0, even if that R0 is too low for the stock to persist.

    Example:
        >>> from ibm.theory import heino1998
        >>> heino1998.ess(), heino1998.ess(f_spawner=0.6)
        (6, 9)
    """
    return max(
        model.maturation_ages,
        key=lambda age: equilibrium(maturation_age=age, f_spawner=f_spawner, f_feeder=f_feeder, model=model).r0,
    )

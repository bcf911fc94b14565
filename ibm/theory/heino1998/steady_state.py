"""The equilibrium at constant harvest rates and without noise, in closed form."""

from dataclasses import dataclass

import numpy as np

from ibm.fishery.rules import quota_at_rate
from ibm.theory.checks import Array, NonNegative, checked
from ibm.theory.heino1998.model import COD, Model


@dataclass(frozen=True, eq=False)
class Equilibrium:
    r0: float  # newborns that an uncrowded newborn leaves; the stock persists if it is above 1
    numbers: Array  # by age, before fishing
    spawner_biomass: float  # kg that the spawner fishery meets
    feeder_biomass: float  # kg that the feeder fishery meets
    spawner_yield: float  # kg a year
    feeder_yield: float  # kg a year


@checked
def equilibrium(
    *, maturation_age: int, f_spawner: NonNegative = 0.0, f_feeder: NonNegative = 0.0, model: Model = COD
) -> Equilibrium:
    """R0 = s*C * sum over mature ages of l*w, and N(0) = K*ln(R0), or 0 where the stock dies out."""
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
    yields = float(quota_at_rate(f_spawner, spawners)), float(quota_at_rate(f_feeder, feeders))
    return Equilibrium(r0, numbers, spawners, feeders, *yields)


@checked
def ess(*, f_spawner: NonNegative = 0.0, f_feeder: NonNegative = 0.0, model: Model = COD) -> int:
    """The evolutionarily stable maturation age: the one with the highest R0, even if that is too low to persist."""
    return max(
        model.maturation_ages,
        key=lambda age: equilibrium(maturation_age=age, f_spawner=f_spawner, f_feeder=f_feeder, model=model).r0,
    )

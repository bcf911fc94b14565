"""Finds how the fish adapt to a harvest, how a manager adapts to the fish, and where the two end up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ibm.support.errors import UserError
from ibm.theory.argument_checks import checked
from ibm.theory.heino1998.simulation import Environment, Residents, Seed, Simulation, resident_types
from ibm.theory.heino1998.steady_state import equilibrium
from ibm.theory.heino1998.stock_and_harvest_inputs import COD, Fishery, Harvest, Model, Noise, Strategy
from ibm.theory.maximisation import maximise

HIGHEST_F = 3.0  # per year: 95% of the stock
GRID_POINTS = 25


def _next_residents(environment: Environment, residents: tuple[int, ...], mutants: list[int]) -> tuple[int, ...] | None:
    """Finds the fittest invader, and each resident that can invade it in turn. Returns None if no mutant invades."""
    invaders = {age: exponent for age, exponent in environment.exponents(residents, mutants).items() if exponent > 0}
    if not invaders:
        return None
    community: tuple[int, ...] = (max(invaders, key=invaders.__getitem__),)
    for former in residents:
        if environment.exponents(community, [former])[former] > 0:
            community = tuple(sorted((*community, former)))
    return community


def _substitutions(
    first: tuple[int, ...], step: Callable[[tuple[int, ...]], tuple[int, ...] | None]
) -> list[tuple[int, ...]]:
    """Lists the successive residents, until nothing invades or the residents begin to repeat."""
    path = [first]
    while (successors := step(path[-1])) is not None and successors not in path:
        path.append(successors)
    return path


def _evolve(environment: Environment) -> Simulation:
    ages, original = environment.model.maturation_ages, environment.model.original_maturation_age
    nearest_first = sorted(ages, key=lambda age: abs(age - original))
    founder = next((age for age in nearest_first if not environment.simulate((age,)).extinct), original)
    path = _substitutions(
        (founder,), lambda residents: _next_residents(environment, residents, [a for a in ages if a not in residents])
    )
    return environment.simulate(path[-1])


@dataclass(frozen=True)
class _Manager:
    """Runs one fishery by one strategy, and chooses its level."""

    fishery: Fishery
    strategy: Strategy
    noise: Noise
    seed: int
    model: Model

    def environment(self, level: float) -> Environment:
        harvest = Harvest(strategy=self.strategy, level=level)
        spawner, feeder = (harvest, None) if self.fishery == "spawner" else (None, harvest)
        return Environment(spawner, feeder, self.noise, self.seed, self.model)

    def best(self, outcome: Callable[[Environment], Simulation]) -> Simulation:
        highest = HIGHEST_F
        if self.strategy != "rate":
            unfished = [equilibrium(maturation_age=age, model=self.model) for age in self.model.maturation_ages]
            highest = max(getattr(stock, f"{self.fishery}_biomass") for stock in unfished)
        # Searched on a square-root scale, since the best level is a small part of what is conceivable.
        (root,) = maximise(lambda root: outcome(self.environment(highest * root**2)).mean_yield, [(0, 1)], GRID_POINTS)
        best = outcome(self.environment(highest * root**2))
        if best.extinct:
            raise UserError(
                f"Fish that mature at {best.maturation_ages} die out even unfished, so no harvest is the best. "
                "Raise newborn_survival, fecundity or the weights, or lower the mortality."
            )
        return best

    def msy(self, residents: tuple[int, ...]) -> Simulation:
        return self.best(lambda environment: environment.simulate(residents))


@checked
def pairwise_invasibility(
    *,
    spawner: Harvest | None = None,
    feeder: Harvest | None = None,
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> dict[int, dict[int, float]]:
    """Computes the invasion exponent of every mutant in every resident. Types that invade each other coexist.

    Args:
        spawner: The `Harvest` on the spawning ground, if there is any.
        feeder: The `Harvest` on the feeding ground, if there is any.
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The exponents, indexed [resident][mutant] by maturation age. They are 0 where the two ages are the same, and NaN
        where the resident dies out.

    Example:
        >>> from ibm.theory import heino1998
        >>> exponents = heino1998.pairwise_invasibility()
        >>> exponents[4][6] > 0 > exponents[6][4]
        True
    """
    environment = Environment(spawner, feeder, noise, seed, model)
    table = {age: environment.exponents((age,), model.maturation_ages) for age in model.maturation_ages}
    return {age: row if np.isnan(row[age]) else {**row, age: 0.0} for age, row in table.items()}


@checked
def evolve(
    *,
    spawner: Harvest | None = None,
    feeder: Harvest | None = None,
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> Simulation:
    """Finds the stock that no mutant can invade under this harvest: one maturation age, or several that coexist.

    Evolution starts from the original maturation age. If the harvest would wipe that type out, it starts from the
    nearest age that survives.

    Args:
        spawner: The `Harvest` on the spawning ground, if there is any.
        feeder: The `Harvest` on the feeding ground, if there is any.
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The `Simulation` of that stock.

    Example:
        >>> from ibm.theory import heino1998
        >>> rate = heino1998.Harvest(strategy="rate", level=1.25)
        >>> heino1998.evolve(spawner=rate, noise="survival", seed=1).maturation_ages
        (9, 10)
    """
    return _evolve(Environment(spawner, feeder, noise, seed, model))


@checked
def msy(
    *,
    maturation_age: Residents,
    fishery: Fishery,
    strategy: Strategy = "rate",
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> Simulation:
    """Finds the harvest with the maximum sustainable yield (MSY) from fish that do not evolve.

    With noise, the best fixed quota is the best for that seed's years. In other years it may wipe out the stock.

    Args:
        maturation_age: The maturation age in years, or a list of the ages of several types that compete.
        fishery: The fishery that operates: "spawner" or "feeder".
        strategy: The strategy whose level is chosen: "rate" (searched up to F = 3), "escapement" or "quota".
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The `Simulation` with the highest mean yield.

    Example:
        >>> from ibm.theory import heino1998
        >>> round(heino1998.msy(maturation_age=6, fishery="feeder").feeder.level, 2)
        0.26
    """
    return _Manager(fishery, strategy, noise, seed, model).msy(resident_types(maturation_age))


@checked
def esohs(
    *, fishery: Fishery, strategy: Strategy = "rate", noise: Noise = "none", seed: Seed = 0, model: Model = COD
) -> Simulation:
    """Finds the evolutionarily stable optimal harvest strategy (ESOHS), which is best once the fish have adapted.

    Args:
        fishery: The fishery that operates: "spawner" or "feeder".
        strategy: The strategy whose level is chosen: "rate" (searched up to F = 3), "escapement" or "quota".
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The `Simulation` with the highest mean yield, of the stock that has adapted to that harvest.

    Example:
        >>> from ibm.theory import heino1998
        >>> best = heino1998.esohs(fishery="feeder")
        >>> round(best.feeder.level, 2), best.maturation_ages
        (0.34, (4,))
    """
    return _Manager(fishery, strategy, noise, seed, model).best(_evolve)


@checked
def coevolve(
    *, fishery: Fishery, strategy: Strategy = "rate", noise: Noise = "none", seed: Seed = 0, model: Model = COD
) -> list[Simulation]:
    """Follows a manager who takes the MSY of the current fish, while their maturation age moves a year at a time.

    Args:
        fishery: The fishery that operates: "spawner" or "feeder".
        strategy: The strategy whose level is chosen: "rate" (searched up to F = 3), "escapement" or "quota".
        noise: What varies by year: "none", newborn "survival" (es), or "both" that survival and the stock estimate
            (ex).
        seed: The seed of the noise. The same seed gives the same good and bad years.
        model: The parameters.

    Returns:
        The `Simulation` of each step.

    Example:
        >>> from ibm.theory import heino1998
        >>> [step.maturation_ages for step in heino1998.coevolve(fishery="feeder")]
        [(6,), (5,), (4,)]
    """
    manager = _Manager(fishery, strategy, noise, seed, model)
    steps = []

    def step(residents: tuple[int, ...]) -> tuple[int, ...] | None:
        steps.append(best := manager.msy(residents))
        neighbours = [age for age in model.maturation_ages if min(abs(age - other) for other in residents) == 1]
        return _next_residents(Environment(best.spawner, best.feeder, noise, seed, model), residents, neighbours)

    _substitutions((model.original_maturation_age,), step)
    return steps

"""How the fish adapt to a harvest, how a manager adapts to the fish, and where the two end up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ibm.support.errors import UserError
from ibm.theory.checks import checked
from ibm.theory.heino1998.model import COD, Fishery, Harvest, Model, Noise, Strategy
from ibm.theory.heino1998.simulation import Residents, Seed, Setting, Simulation, resident_types
from ibm.theory.heino1998.steady_state import equilibrium
from ibm.theory.search import maximise

HIGHEST_F = 3.0  # per year: 95% of the stock
GRID_POINTS = 25


def _next_residents(setting: Setting, residents: tuple[int, ...], mutants: list[int]) -> tuple[int, ...] | None:
    """The fittest invader, with each resident that can invade it in turn. None if no mutant invades."""
    invaders = {age: exponent for age, exponent in setting.exponents(residents, mutants).items() if exponent > 0}
    if not invaders:
        return None
    community: tuple[int, ...] = (max(invaders, key=invaders.__getitem__),)
    for former in residents:
        if setting.exponents(community, [former])[former] > 0:
            community = tuple(sorted((*community, former)))
    return community


def _substitutions(
    first: tuple[int, ...], step: Callable[[tuple[int, ...]], tuple[int, ...] | None]
) -> list[tuple[int, ...]]:
    """Residents one after another, until nothing invades or they begin to repeat."""
    path = [first]
    while (successors := step(path[-1])) is not None and successors not in path:
        path.append(successors)
    return path


def _evolve(setting: Setting) -> Simulation:
    ages, original = setting.model.maturation_ages, setting.model.original_maturation_age
    nearest_first = sorted(ages, key=lambda age: abs(age - original))
    founder = next((age for age in nearest_first if not setting.simulate((age,)).extinct), original)
    path = _substitutions(
        (founder,), lambda residents: _next_residents(setting, residents, [a for a in ages if a not in residents])
    )
    return setting.simulate(path[-1])


@dataclass(frozen=True)
class _Manager:
    """Runs one fishery by one strategy, and chooses its level."""

    fishery: Fishery
    strategy: Strategy
    noise: Noise
    seed: int
    model: Model

    def setting(self, level: float) -> Setting:
        harvest = Harvest(strategy=self.strategy, level=level)
        spawner, feeder = (harvest, None) if self.fishery == "spawner" else (None, harvest)
        return Setting(spawner, feeder, self.noise, self.seed, self.model)

    def best(self, outcome: Callable[[Setting], Simulation]) -> Simulation:
        highest = HIGHEST_F
        if self.strategy != "rate":
            unfished = [equilibrium(maturation_age=age, model=self.model) for age in self.model.maturation_ages]
            highest = max(getattr(stock, f"{self.fishery}_biomass") for stock in unfished)
        # Searched on a square-root scale, since the best level is a small part of what is conceivable.
        (root,) = maximise(lambda root: outcome(self.setting(highest * root**2)).mean_yield, [(0, 1)], GRID_POINTS)
        best = outcome(self.setting(highest * root**2))
        if best.extinct:
            raise UserError(
                f"Fish that mature at {best.maturation_ages} die out even unfished, so no harvest is the best. "
                "Raise newborn_survival, fecundity or the weights, or lower the mortality."
            )
        return best

    def msy(self, residents: tuple[int, ...]) -> Simulation:
        return self.best(lambda setting: setting.simulate(residents))


@checked
def pairwise_invasibility(
    *,
    spawner: Harvest | None = None,
    feeder: Harvest | None = None,
    noise: Noise = "none",
    seed: Seed = 0,
    model: Model = COD,
) -> dict[int, dict[int, float]]:
    """Invasion exponents as [resident][mutant], 0 where the two are the same. Types that invade each other coexist."""
    setting = Setting(spawner, feeder, noise, seed, model)
    table = {age: setting.exponents((age,), model.maturation_ages) for age in model.maturation_ages}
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
    """The stock that no mutant can invade under this harvest: one maturation age (the ESS), or several that coexist.

    Evolution starts from the original age or, if the harvest would wipe that out, from the nearest that survives it.
    """
    return _evolve(Setting(spawner, feeder, noise, seed, model))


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
    """The harvest with the maximum sustainable yield from fish that do not evolve."""
    return _Manager(fishery, strategy, noise, seed, model).msy(resident_types(maturation_age))


@checked
def esohs(
    *, fishery: Fishery, strategy: Strategy = "rate", noise: Noise = "none", seed: Seed = 0, model: Model = COD
) -> Simulation:
    """The evolutionarily stable optimal harvest strategy: the highest mean yield once the fish have adapted to it."""
    return _Manager(fishery, strategy, noise, seed, model).best(_evolve)


@checked
def coevolve(
    *, fishery: Fishery, strategy: Strategy = "rate", noise: Noise = "none", seed: Seed = 0, model: Model = COD
) -> list[Simulation]:
    """Each step of a manager who takes the MSY of today's fish, while their maturation age moves a year at a time."""
    manager = _Manager(fishery, strategy, noise, seed, model)
    steps = []

    def step(residents: tuple[int, ...]) -> tuple[int, ...] | None:
        steps.append(best := manager.msy(residents))
        neighbours = [age for age in model.maturation_ages if min(abs(age - other) for other in residents) == 1]
        return _next_residents(Setting(best.spawner, best.feeder, noise, seed, model), residents, neighbours)

    _substitutions((model.original_maturation_age,), step)
    return steps

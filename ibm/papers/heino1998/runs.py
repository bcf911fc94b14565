"""Runs the simulations on which both the figures and the claims of Heino (1998) rest."""

from functools import cached_property, partial
from itertools import product
from typing import Any, get_args

import numpy as np

from ibm.theory import heino1998 as theory
from ibm.theory.argument_checks import Array
from ibm.theory.heino1998 import Harvest, Simulation
from ibm.theory.heino1998.model import COD, Fishery, Noise, Strategy

MT = 1e9  # kg
ORIGINAL_AGE = COD.original_maturation_age
FISHERIES: tuple[Fishery, ...] = get_args(Fishery)
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)
NOISES: tuple[Noise, ...] = get_args(Noise)
RESPONSIVE: tuple[Strategy, ...] = ("rate", "escapement")  # these follow the stock, so have an MSY under noise

LEVELS: dict[tuple[Fishery, Strategy], Array] = {
    ("spawner", "rate"): np.r_[0.05:0.49:0.05, 0.5:1:0.1, 1:3.01:0.25],
    ("feeder", "rate"): np.r_[0.025:0.1:0.025, 0.1:1.21:0.05],
    ("spawner", "escapement"): MT * np.r_[0.05, 0.1:1:0.1, 1:3.01:0.25],
    ("feeder", "escapement"): MT * np.r_[0.1, 0.25:4.26:0.25],
    ("spawner", "quota"): MT * np.r_[0.05:0.91:0.05],
    ("feeder", "quota"): MT * np.r_[0.05:0.35:0.05, 0.35:0.61:0.025],
}


def harvesting(fishery: Fishery, strategy: Strategy, level: float) -> dict[str, Any]:
    """Makes the keyword argument that runs this one fishery."""
    return {fishery: Harvest(strategy=strategy, level=level)}


def level_of(run: Simulation) -> float:
    (level,) = (harvest.level for harvest in (run.spawner, run.feeder) if harvest is not None)
    return level


class Simulations:
    """Runs each set of simulations when it is first needed."""

    @cached_property
    def sweeps(self) -> dict[tuple[Fishery, Strategy, Noise, bool], list[Simulation]]:
        """Simulates each of the `LEVELS`. The last part of a key tells whether the fish have adapted to the harvest."""
        found = {}
        for fishery, strategy, noise, evolved in product(FISHERIES, STRATEGIES, NOISES, (False, True)):
            run = theory.evolve if evolved else partial(theory.simulate, maturation_age=ORIGINAL_AGE)
            harvests = (harvesting(fishery, strategy, level) for level in LEVELS[fishery, strategy])
            found[fishery, strategy, noise, evolved] = [run(noise=noise, **harvest) for harvest in harvests]
        return found

    @cached_property
    def msy(self) -> dict[tuple[Fishery, Strategy, Noise], Simulation]:
        return {
            (fishery, strategy, noise): theory.msy(
                maturation_age=ORIGINAL_AGE, fishery=fishery, strategy=strategy, noise=noise
            )
            for fishery, strategy, noise in product(FISHERIES, STRATEGIES, NOISES)
        }

    @cached_property
    def coevolution(self) -> dict[tuple[Fishery, Strategy], list[Simulation]]:
        return {
            (fishery, strategy): theory.coevolve(fishery=fishery, strategy=strategy, noise="survival")
            for fishery, strategy in product(FISHERIES, RESPONSIVE)
        }

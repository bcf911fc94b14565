"""Runs the simulations on which both the figures and the claims of Heino (1998) rest."""

from functools import partial
from itertools import product
from typing import Any, get_args

import numpy as np

from ibm.theory import heino1998 as theory
from ibm.theory.argument_checks import Array
from ibm.theory.heino1998 import Harvest, Simulation
from ibm.theory.heino1998.stock_and_harvest_inputs import COD, Fishery, Noise, Strategy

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


def _sweep(fishery: Fishery, strategy: Strategy, noise: Noise, evolved: bool) -> list[Simulation]:
    """Simulates each of the `LEVELS`. `evolved` tells whether the fish have adapted to the harvest."""
    run = theory.evolve if evolved else partial(theory.simulate, maturation_age=ORIGINAL_AGE)
    return [run(noise=noise, **harvesting(fishery, strategy, level)) for level in LEVELS[fishery, strategy]]


class Simulations:
    """Runs all the simulations, and holds them by their settings."""

    def __init__(self) -> None:
        self.sweeps = {key: _sweep(*key) for key in product(FISHERIES, STRATEGIES, NOISES, (False, True))}
        original_msy = partial(theory.msy, maturation_age=ORIGINAL_AGE)
        self.msy = {
            (fishery, strategy, noise): original_msy(fishery=fishery, strategy=strategy, noise=noise)
            for fishery, strategy, noise in product(FISHERIES, STRATEGIES, NOISES)
        }
        self.coevolution = {
            (fishery, strategy): theory.coevolve(fishery=fishery, strategy=strategy, noise="survival")
            for fishery, strategy in product(FISHERIES, RESPONSIVE)
        }

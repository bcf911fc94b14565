"""Heino (1998): harvest strategies for a stock whose maturation age evolves. Its growth curve is a stand-in."""

from ibm.theory.heino1998.adaptation import coevolve, esohs, evolve, msy, pairwise_invasibility
from ibm.theory.heino1998.model import Harvest, Model
from ibm.theory.heino1998.simulation import Simulation, invasion_exponents, simulate
from ibm.theory.heino1998.steady_state import Equilibrium, equilibrium, ess

__all__ = [
    "Equilibrium",
    "Harvest",
    "Model",
    "Simulation",
    "coevolve",
    "equilibrium",
    "esohs",
    "ess",
    "evolve",
    "invasion_exponents",
    "msy",
    "pairwise_invasibility",
    "simulate",
]

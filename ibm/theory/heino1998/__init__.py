"""Compares harvest strategies for a stock whose maturation age evolves, after Heino (1998).

True-breeding types of cod differ in their maturation age aM. One fishery takes spawners, and then another takes fish
on the feeding ground. With i for age:

    weight     w(i) = Winf * max(0, 1 - exp(-k*(i - t0)))^3 * (1 - P)^max(0, i - aM)
    survival   N(1) = N(0)*s*es*exp(-total N(0)/K),  N(i) = N(i-1)*exp(-M)
    spawning   N(0) = C * sum of N*w over i >= aM
    spawners   X = (1 - P) * sum of N*w over i >= aM     each fishery in turn takes
    feeders    X = sum of N*w over i >= aF               the share min(1, quota/X)
    quota      "rate": (1 - exp(-F))*X*ex    "escapement": max(0, X*ex - E)    "quota": Q

The yearly factors es and ex are normal with mean 1, and are never below 0. A run starts with 2K newborns, and a stock
of less than one fish is extinct. The growth curve is a stand-in, so absolute yields are not the paper's.
"""

from ibm.theory.heino1998.adaptation import coevolve, esohs, evolve, msy, pairwise_invasibility
from ibm.theory.heino1998.simulation import Simulation, invasion_exponents, simulate
from ibm.theory.heino1998.steady_state import Equilibrium, equilibrium, ess
from ibm.theory.heino1998.stock_and_harvest_inputs import Harvest, Model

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

"""Draws the genetic architecture of one run: where its loci lie, and their founding frequencies and effects.

Each trait that varies has a set of loci, whose sum is a score with mean 0 and variance 1 among the founders. Genetic
values are means + loadings * scores, so correlated traits share loci. Saved populations rely on this order of loci.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from statistics import NormalDist
from typing import Any, NotRequired, Self, TypedDict

import numpy as np

from ibm.kernels.constants import Array
from ibm.kernels.gene_layout import DIGITS, MAJOR, NEUTRAL, QUANTITATIVE

KINDS = {QUANTITATIVE: "quantitative", NEUTRAL: "neutral", MAJOR: "major"}
_RAREST_DRAWN = 0.05
_STEPS_DRAWN = 2**12  # a drawn frequency is a whole number of these: each digit costs a random bit for every allele
_LOGIT = math.log((1 - _RAREST_DRAWN) / _RAREST_DRAWN)
# Each distribution, as a function of a uniform number
_FREQUENCIES: dict[str, Callable[[float], float]] = {
    "uniform": lambda u: _RAREST_DRAWN + (1 - 2 * _RAREST_DRAWN) * u,
    "u_shaped": lambda u: 1 / (1 + math.exp(_LOGIT * (1 - 2 * u))),
}
_EFFECTS: dict[str, Callable[[float], float]] = {
    "normal": NormalDist().inv_cdf,
    "exponential": lambda u: math.log(2 * u) if u < 0.5 else -math.log(2 - 2 * u),
    "equal": lambda u: 1.0,
}


class MajorPlan(TypedDict):
    frequency: float
    chromosome: NotRequired[int]


class GenomePlan(TypedDict):
    """Holds, as plain data, everything that decides what a genome means."""

    loci: int
    neutral: int
    chromosomes: int
    chromosome_length: float
    frequencies: str | float
    effects: str
    major: dict[str, MajorPlan]
    means: list[float]  # by trait; empty without quantitative loci
    loadings: list[list[float]]  # [trait][score], triangular


def spaced_loci(plan: GenomePlan) -> int:
    """Counts the loci on the chromosomes of `[genome]`."""
    return plan["loci"] + plan["neutral"] + sum("chromosome" in locus for locus in plan["major"].values())


def spacing(plan: GenomePlan) -> float:
    """Gives the distance in Morgans between neighbouring loci, or 0 if no locus has a neighbour."""
    spaced = spaced_loci(plan)
    return plan["chromosomes"] * plan["chromosome_length"] / spaced if spaced > plan["chromosomes"] else 0.0


def spaced_places(plan: GenomePlan) -> tuple[Array, Array]:
    """Gives each locus's chromosome, counted from 1, and its position as a share of that chromosome's length."""
    spaced = spaced_loci(plan)
    chromosome, rest = np.divmod((2 * np.arange(spaced) + 1) * plan["chromosomes"], max(1, 2 * spaced))
    return chromosome + 1, rest / max(1, 2 * spaced)


class GeneticMap:
    """Places the loci along the chromosomes. The kinds of loci alternate, and so do the traits that they affect."""

    def __init__(self, plan: GenomePlan) -> None:
        chromosome, position = spaced_places(plan)
        self.major: dict[str, int] = {}  # the number of each one's locus
        unlinked = count(plan["chromosomes"] + 1 if len(chromosome) else 1)  # chromosomes of their own
        for name, locus in sorted(plan["major"].items()):
            if "chromosome" in locus:
                free = np.setdiff1d(np.flatnonzero(chromosome == locus["chromosome"]), list(self.major.values()))
                self.major[name] = int(free[np.argmin(np.abs(position[free] - 0.5).round(9))])
            else:
                self.major[name] = len(chromosome)
                chromosome, position = np.append(chromosome, next(unlinked)), np.append(position, 0.5)
        self.chromosome, self.position = chromosome, position
        self.kind = np.full(len(chromosome), MAJOR)
        minor = np.setdiff1d(np.arange(len(chromosome)), list(self.major.values()))
        self.kind[minor] = NEUTRAL
        self.kind[minor[np.arange(plan["loci"]) * len(minor) // max(1, plan["loci"])]] = QUANTITATIVE
        self.score = np.full(len(chromosome), -1)  # the trait whose set a quantitative locus is in
        varying = [trait for trait, row in enumerate(plan["loadings"]) if row[trait]]
        self.score[self.kind == QUANTITATIVE] = np.resize(varying, plan["loci"])


@dataclass(frozen=True, eq=False)
class Loci:
    plan: GenomePlan
    frequency: Array  # of the counted allele, among the founders
    effect: Array  # of one copy, on its score

    @classmethod
    def draw(cls, plan: GenomePlan, seed: int, replicate: int) -> Self:
        """Draws frequencies and effects. Adding markers or major loci changes no draw of the quantitative loci."""

        def draw(stream: int, size: int, distribution: Callable[[float], float]) -> Array:
            key = np.array([seed, replicate], np.uint64)
            words = np.random.Philox(key=key, counter=[0, 0, stream, 0]).random_raw(size) >> np.uint64(12)
            return np.array([distribution(u) for u in ((words + 0.5) * 2.0**-52).tolist()])

        places, stated = GeneticMap(plan), plan["frequencies"]
        frequency, effect = np.zeros((2, len(places.kind)))
        for stream, kind in ((1, QUANTITATIVE), (2, NEUTRAL)):
            own = places.kind == kind
            if isinstance(stated, str):
                frequency[own] = np.round(draw(stream, own.sum(), _FREQUENCIES[stated]) * _STEPS_DRAWN) / _STEPS_DRAWN
            else:
                frequency[own] = stated
        for name, locus in places.major.items():
            frequency[locus] = plan["major"][name]["frequency"]
        frequency = np.round(frequency * 2**DIGITS) / 2**DIGITS
        effect[places.kind == QUANTITATIVE] = draw(3, plan["loci"], _EFFECTS[plan["effects"]])
        variance = 2 * frequency * (1 - frequency) * effect * effect
        for trait in range(len(plan["means"])):
            own = places.score == trait
            effect[own] /= math.sqrt(math.fsum(variance[own])) or 1.0
        return cls(plan, frequency, effect.astype(np.float32))

    @cached_property
    def map(self) -> GeneticMap:
        return GeneticMap(self.plan)

    @property
    def chromosome(self) -> Array:
        return self.map.chromosome

    @property
    def position(self) -> Array:
        return self.map.position

    @property
    def kinds(self) -> list[str]:
        return [KINDS[kind] for kind in self.map.kind.tolist()]

    @property
    def names(self) -> list[str]:
        """Names the loci. A major locus keeps its own name, which has no dot and so cannot clash."""
        names: Any = np.empty(len(self.frequency), object)
        for kind, word in ((QUANTITATIVE, "qtl"), (NEUTRAL, "marker")):
            own = self.map.kind == kind
            names[own] = [f"{word}.{number + 1}" for number in range(own.sum())]
        names[list(self.map.major.values())] = list(self.map.major)
        return list(names)

    def effects_on_traits(self) -> Array:
        """Gives the effect of one copy of the counted allele, by [locus, trait]. Without such loci it is empty."""
        if not self.plan["loadings"]:
            return np.zeros((len(self.effect), 0))
        return self.effect[:, None] * np.array(self.plan["loadings"]).T[self.map.score]

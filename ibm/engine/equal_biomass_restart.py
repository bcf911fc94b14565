"""Restarts a population at a given biomass, by drawing its fish from a heavier and a lighter population."""

import math

import numpy as np

from ibm.engine.population import Population
from ibm.kernels.constants import Array
from ibm.study.genetic_architecture import GENOME

_AMONG_BOTH = "number among both"


def weight_of(population: Population) -> float:
    """Returns the weight of the simulated fish. Unlike `np.sum`, a running sum adds in a fixed order."""
    weights = population.living("weight")
    if population.columns.counted:
        weights = weights * population.counts()
    return float(np.cumsum(weights, dtype=np.float64)[-1]) if len(weights) else 0.0


def rebuild(population: Population, heavier: Population, lighter: Population, target: float) -> None:
    """Restocks the population with fish that weigh `target`, and resets what its managers know.

    The managers find the SSB, the latest F and quotas, the observations and the memories of that time, and no older
    assessments.
    """
    population.observed, population.memories = heavier.observed, heavier.memories
    fish = (scale_to_weight if population.columns.counted else draw_to_weight)(heavier, lighter, target)
    if population.genes:
        fish[GENOME] = _adopt_genomes(population, heavier, lighter, fish[_AMONG_BOTH])
    population.restock(fish)
    share, stock = _share_of_heavier(heavier, lighter, target), population.stock
    stock["ssb"] = share * heavier.stock["ssb"] + (1 - share) * lighter.stock["ssb"]
    for name in ("f", "last_quota", "last_catch"):
        stock[name] = heavier.stock[name]
    stock["assessed"] = 0


def _adopt_genomes(population: Population, heavier: Population, lighter: Population, fish: Array) -> Array:
    """Copies the drawn fish's genomes, and returns their new rows. Old rows stay, for any frozen genotypes."""
    assert population.genes and heavier.genes and lighter.genes
    first, is_later = len(population.genes.rows), fish >= len(heavier)
    adopted = population.genes.extend(len(fish))
    adopted[~is_later] = heavier.genes.rows[heavier.genome_rows()[fish[~is_later]]]
    adopted[is_later] = lighter.genes.rows[lighter.genome_rows()[fish[is_later] - len(heavier)]]
    return np.arange(first, first + len(fish), dtype=np.uint32).view(np.float32)


def _share_of_heavier(heavier: Population, lighter: Population, target: float) -> float:
    above, below = weight_of(heavier), weight_of(lighter)
    return (target - below) / (above - below) if len(lighter) else 1.0


def _uniform(generator: "np.random.Philox", shape: int | tuple[int, int]) -> Array:
    """Draws uniform numbers from the raw bits, which NumPy keeps the same in every version."""
    return (generator.random_raw(shape) >> np.uint64(11)) * 2.0**-53


def _pooled(heavier: Population, lighter: Population) -> dict[str, Array]:
    return {name: np.concatenate([heavier.living(name), lighter.living(name)]) for name in heavier.columns.kept}


def scale_to_weight(heavier: Population, lighter: Population, target: float) -> dict[str, Array]:
    """Gives each counted individual the fish that `draw_to_weight` would give it on average, rounded at random."""
    share, pool = _share_of_heavier(heavier, lighter, target), _pooled(heavier, lighter)
    parts = (share, heavier.counts()), (1 - share, lighter.counts())
    counts = np.concatenate([part * counts / math.fsum(counts.tolist()) for part, counts in parts])
    counts *= target / math.fsum((counts * pool["weight"]).tolist())
    counts = np.floor(counts + _uniform(lighter.generator(stream=0), len(counts)))
    return {name: column[counts > 0] for name, column in (pool | {"count": counts}).items()}


def draw_to_weight(heavier: Population, lighter: Population, target: float) -> dict[str, Array]:
    """Draws fish with replacement until they weigh `target`. The population that is nearer in weight gives more."""
    share_of_heavier = _share_of_heavier(heavier, lighter, target)
    sizes = len(heavier), len(lighter)
    pool = _pooled(heavier, lighter)
    generator = lighter.generator(stream=0)
    drawn, weighed = np.zeros(0, np.int64), np.zeros(1)
    while weighed[-1] < target:
        coin, place = _uniform(generator, (2, sum(sizes)))
        rows = np.where(coin < share_of_heavier, np.floor(place * sizes[0]), sizes[0] + np.floor(place * sizes[1]))
        drawn = np.concatenate([drawn, rows.astype(np.int64)])
        weighed = np.cumsum(pool["weight"][drawn], dtype=np.float64)
    chosen = drawn[: np.searchsorted(weighed, target) + 1]
    return {name: column[chosen] for name, column in pool.items()} | {_AMONG_BOTH: chosen}

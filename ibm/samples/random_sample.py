"""Draws a random sample of the living fish in a kept population."""

from dataclasses import dataclass

import numpy as np

from ibm.biology.drawing_loci import Loci
from ibm.engine.population import Population
from ibm.engine.run import Run
from ibm.kernels.constants import Array
from ibm.samples.chosen_population import ChosenPopulation
from ibm.support.errors import UserError
from ibm.support.number_formats import count

_STREAM = 2**32  # a word of Philox's counter that none of the run's own draws has


@dataclass(frozen=True)
class Sample:
    source: ChosenPopulation
    population: Population
    loci: Loci
    fish: Array  # their numbers among the living, in order

    @property
    def names(self) -> list[str]:
        """Names each fish by its cell, replicate, phase and number, as in `c0r0p2f417`, so that files can be merged."""
        source = self.source
        return [f"c{source.number}r{source.replicate}p{source.place}f{fish}" for fish in self.fish.tolist()]

    @property
    def units(self) -> dict[str, str]:
        """Gives each trait's unit, in the order of the traits' columns."""
        conditions = self.source.conditions
        return {trait.name: trait.unit or conditions.growth.trait_unit for trait in conditions.traits}


def take_sample(source: ChosenPopulation, size: int | None) -> Sample:
    """Draws `size` fish without replacement, or takes all fish if `size` is None."""
    population = Run.load(source.path).population
    if population.genes is None:
        raise UserError(f"The fish of {source} have no loci. Choose a cell that has `[genome]` or a major locus.")
    if not (alive := len(population)):
        raise UserError(f"No fish is alive in {source}. Choose another run, or an earlier `--phase`.")
    if size is not None and size > alive:
        raise UserError(
            f"--sample {size}: {source} has only {count(alive, 'simulated individual')} alive. Ask for fewer, or "
            "leave out --sample to export all of them."
        )
    return Sample(source, population, population.genes.loci, np.sort(_shuffled(population, alive)[:size]))


def _shuffled(population: Population, alive: int) -> Array:
    """Orders the fish at random. It uses raw bits, because NumPy may change its own methods between releases."""
    return np.argsort(population.generator(_STREAM).random_raw(alive), kind="stable")

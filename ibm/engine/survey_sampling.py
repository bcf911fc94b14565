"""Samples single fish for the survey, with its gear and its errors, and records the true reaction norm beside them.

It only reads the population, and draws from streams of its own, so it changes no other result.
"""

from typing import Any

import numpy as np

from ibm.biology.maturation import ReactionNorm
from ibm.engine.own_process_arguments import LivingColumns
from ibm.engine.population import Population
from ibm.kernels.constants import Array
from ibm.kernels.machinery.random import stream_named
from ibm.parameters.age_tables import in_year
from ibm.records.declaration import SEXES
from ibm.records.true_reaction_norm import true_norms
from ibm.records.variables import survey_variables
from ibm.study import Cell, Phase
from ibm.study.find_recorded_variables import outline_of
from ibm.study.survey_settings import LARGEST_SHARE, Survey

# What `stock.asking` holds at the survey's two pauses. Those of `call_own_processes` are above them.
BEFORE_MATURATION, AFTER_MATURATION = -4, -5
_HIGHEST_CHANCE = 0.99


class SurveySampling:
    """Runs one phase's survey through a stretch of years. A place in `records` that holds no fish is NaN."""

    def __init__(self, population: Population, cell: Cell, phase: Phase, years: int) -> None:
        self._population, self._cell, self._conditions = population, cell, phase.conditions
        self._first_year = int(population.stock["year"])
        variables = survey_variables(outline_of(cell, phase)) if cell.samples(phase) else []
        self.records = {one.name: np.full((years, *one.shape), np.nan) for one in variables}
        self._was_mature = np.zeros(0, bool)

    def take_turn(self) -> None:
        year, fish = int(self._population.stock["year"]), LivingColumns(self._population, "", (), np.zeros(0))
        if self._population.stock["asking"] == BEFORE_MATURATION:
            self._was_mature = fish["mature"]
        elif fish:
            found = self._sample(fish, in_year(self._conditions.survey, year), year) | self._truth(fish, year)
            for name in found.keys() & self.records.keys():
                place: Any = year - self._first_year, *map(slice, found[name].shape)
                self.records[name][place] = found[name]

    def _uniform(self, decision: str, count: int) -> Array:
        """Draws numbers strictly between 0 and 1 from raw bits, because NumPy may change its own methods."""
        bits = self._population.generator(stream_named(f"{decision} of the survey")).random_raw(count)
        return ((bits >> np.uint64(12)) + 0.5) / 2**52

    def _sample(self, fish: LivingColumns, survey: Survey, year: int) -> dict[str, Array]:
        from scipy.special import ndtri

        catchable = fish.counts * (fish["length"] > 0)
        if survey.selectivity:
            gear = in_year(survey.selectivity, year)
            catchable *= gear.at(fish["length"].astype(np.float64))
            catchable *= gear.correction.at_every_age()[fish["age"]] if gear.correction else 1
        chosen = _pareto_sample(catchable, survey.largest_sample, self._uniform("catch", len(fish)))
        shortfall, raising = np.array(survey.largest_sample - len(chosen)), np.ones(len(chosen))
        if survey.per_length_class:
            classes = np.floor(fish["length"][chosen].astype(np.float64) / survey.length_class)
            kept, raising = _stratified(classes, survey.per_length_class, self._uniform("choice", len(chosen)))
            chosen = chosen[kept]
        is_mature = fish["mature"][chosen]
        error = np.where(is_mature, survey.mature_as_immature, survey.immature_as_mature)
        misreading = 1 + survey.ageing_cv * ndtri(self._uniform("ageing", len(chosen)))
        return {
            "sampled_age": np.maximum(np.floor(fish["age"][chosen] * misreading + 0.5), 0),
            "sampled_mature": is_mature ^ (self._uniform("staging", len(chosen)) < error),
            "sampled_raising": raising,
            "sample_shortfall": shortfall,
            **{f"sampled_{name}": fish[name][chosen] for name in ("length", "weight", "male")},
        }

    def _truth(self, fish: LivingColumns, year: int) -> dict[str, Array]:
        law, age, length = in_year(self._conditions.maturation, year), fish["age"], fish["length"].astype(np.float64)
        chance, midpoint = fish["mature"].astype(np.float64), np.full(len(fish), np.nan)
        if isinstance(law, ReactionNorm):  # under any other law, the outcome stands for the chance
            chance = law.chance(fish["pmrn_intercept"], fish["pmrn_slope"], age, length)
            genetic = dict(zip(self._cell.traits, self._population.genetic_values().T, strict=True))
            midpoint = genetic["pmrn_intercept"] + genetic["pmrn_slope"] * age
        sexes = [f"_{sex}" for sex in SEXES] if self._cell.settings.sexes == 2 else [""]
        ages = self._cell.settings.max_age + 1
        group = age + ages * fish["male"] * (len(sexes) - 1)
        counts = fish.counts * (age < ages)
        norms = true_norms(group, ages * len(sexes), counts, ~self._was_mature, length, chance, midpoint)
        return {
            f"{name}{sex}": of_sex
            for name, values in norms.items()
            for sex, of_sex in zip(sexes, np.split(values, len(sexes)), strict=True)
        }


def _pareto_sample(catchable: Array, size: int, uniform: Array) -> Array:
    """Picks individuals in proportion to `catchable`, and none twice, by Rosén's Pareto sampling.

    It picks fewer than `size` if those would exceed `LARGEST_SHARE` of Kish's effective number of individuals, or if
    one individual holds too many fish to be picked in proportion.
    """
    if not len(candidates := np.flatnonzero(catchable)):
        return candidates
    shares = catchable[candidates] / catchable.max()
    # A running sum adds in the same order on every processor.
    total, squares = np.cumsum(shares)[-1], np.cumsum(shares * shares)[-1]
    if not (size := int(min(size, LARGEST_SHARE * total * total / squares, _HIGHEST_CHANCE * total))):
        return candidates[:0]
    chance, uniform = shares * (size / total), uniform[candidates]
    priority = chance / (1 - chance) * (1 - uniform) / uniform
    return np.sort(candidates[np.argpartition(-priority, size - 1)[:size]])


def _stratified(classes: Array, limit: int, uniform: Array) -> tuple[Array, Array]:
    """Keeps at most `limit` fish of each class, at random. Gives their places, and the fish that each stands for."""
    order = np.lexsort((uniform, classes))
    _, starts, caught = np.unique(classes[order], return_index=True, return_counts=True)
    is_kept = np.arange(len(order)) - starts.repeat(caught) < limit
    return order[is_kept], np.maximum(caught / limit, 1).repeat(caught)[is_kept]

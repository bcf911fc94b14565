"""Simulates a century of the unfished stock, and stops at the end of each year to look at single fish."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ibm.analysis.confidence_intervals import Numbers
from ibm.engine.population import Population
from ibm.engine.run import Run
from ibm.papers.enberg2009.runs import settled
from ibm.study import load_study
from ibm.study.schema import Conditions

CENTURY = 100
WATCHED = range(40, 60)
Fish = dict[str, Any]  # a column for each state, and `name`


@dataclass(frozen=True)
class Century:
    conditions: Conditions
    records: dict[str, Any]
    watched: list[Fish]  # all fish as each watched year begins, and as the last one ends

    @classmethod
    def simulate(cls) -> "Century":
        study = settled(["spinup"] * CENTURY, spinup={"years": 1})
        cell = load_study(study | {"record": ["spawning", "growth", "at_age"]}).cell(0)
        run, watched = Run.found(cell, replicate=0), []
        for phase in cell.phases:
            if WATCHED.start <= phase.first_year <= WATCHED.stop:
                watched.append(_fish(run.population))
            for _ in run.live(cell):
                pass
        return cls(cell.phases[-1].conditions, run.results(cell), watched)

    def three_lives(self) -> list[dict[str, Numbers]]:
        """Follows three of one cohort's mature survivors: the earliest, the median and the latest to mature."""
        first, last = self.watched[0], self.watched[-1]
        survivors = np.intersect1d(first["name"][first["age"] == first["age"].min()], last["name"][last["mature"]])
        rows = [np.intersect1d(survivors, fish["name"], return_indices=True)[2] for fish in self.watched]
        lives = {
            state: np.array([fish[state][row] for fish, row in zip(self.watched, rows, strict=True)], float).T
            for state in ("age", "length", "gonad", "mature")
        }
        by_maturation = np.argsort(-lives["mature"].sum(axis=1), kind="stable")
        return [
            {state: values[i] for state, values in lives.items()} for i in by_maturation[[0, len(survivors) // 2, -1]]
        ]

    def heritability_of_maturation_age(self) -> float:
        """Gives the share of the variance in first-time spawners' ages that is linear in their four genetic values."""
        ages, genotypes = [], []
        for before, fish in zip(self.watched, self.watched[1:], strict=False):
            is_new = fish["mature"] & ~np.isin(fish["name"], before["name"][before["mature"]])
            ages.append(fish["age"][is_new])
            genotypes.append(fish["genetic"][is_new])
        age, genetic = np.concatenate(ages).astype(float), np.concatenate(genotypes).astype(float)
        genetic -= genetic.mean(axis=0)
        breeding_value = genetic @ np.linalg.lstsq(genetic, age - age.mean())[0]
        return float(breeding_value.var() / age.var())


def _fish(population: Population) -> Fish:
    """Copies the living fish. A fish changes slots, so the 128 bits of its expressed traits serve as its name."""
    fish = {state: population.living(state) for state in ("age", "length", "gonad", "genetic")}
    expressed = np.ascontiguousarray(population.living("expressed"))
    fish["mature"] = population.living("mature") != 0
    return fish | {"name": expressed.view(f"S{expressed[0].nbytes}").ravel()}

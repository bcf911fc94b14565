"""Looks through the unit cube for the best point, and then for the edges of the region that is about as good."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from ibm.calibration.likelihood import Scores
from ibm.calibration.observations import Numbers
from ibm.support.errors import UserError

SETTLED = 0.1  # SD of a generation's log-likelihoods at which the search ends early
LUCK = 2  # SDs of the simulation's noise by which the best of some dozens of equal candidates leads their mean
DOUBLINGS = 8
FITTED_TOLERANCES, POINTS_PER_TERM = 3, 3  # a quadratic takes the points this near the best, and at least this many


class Record:
    """Every point tried, with its scores."""

    def __init__(self, judge: Callable[[Numbers], Scores], weight: float = 1.0) -> None:
        self.weight = weight  # the highest of any series: it scales every log-likelihood, and adds no data
        self.noise = 0.0  # SD of a log-likelihood from one seed to another, once it is known
        self._judge = judge
        self._batches: list[tuple[Numbers, ...]] = []

    def try_out(self, points: Numbers) -> Numbers:
        """The log-likelihood of each row."""
        scores = self._judge(points)
        self._batches.append((points.copy(), *scores))
        self.points, *columns = map(np.concatenate, zip(*self._batches, strict=True))
        self.scores = Scores(*columns)
        return scores.log_likelihood

    @property
    def best(self) -> int:
        return int(np.argmax(self.scores.log_likelihood))

    @property
    def peak(self) -> float:
        return float(self.scores.log_likelihood[self.best])

    @property
    def tolerance(self) -> float:
        return self.weight * float(self.scores.tolerance[self.best]) + LUCK * self.noise

    @property
    def about_as_good(self) -> NDArray[np.bool_]:
        return self.scores.log_likelihood >= self.peak - self.tolerance


def evolve(
    record: Record, sides: int, *, population: int, generations: int, seed: int, after_each: Callable[[int], None]
) -> None:
    """Differential evolution. A generation is judged at once, so the path does not depend on who simulates what."""
    random, generation = np.random.default_rng([seed, 0]), 0

    def cost(points: Numbers) -> Numbers:
        nonlocal generation
        log_likelihood = record.try_out(np.reshape(points, (sides, -1)).T)
        after_each(generation)
        generation += 1
        return -log_likelihood

    def is_hopeless(intermediate_result: Any) -> bool:
        return bool(np.isinf(intermediate_result.fun))

    try:
        differential_evolution(
            cost,
            [(0, 1)] * sides,
            strategy="currenttobest1bin",
            mutation=(0.4, 0.9),
            recombination=0.9,
            init=qmc.LatinHypercube(sides, rng=random).random(population),
            maxiter=generations,
            tol=0,
            atol=SETTLED,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=is_hopeless,
            rng=random,
        )
    except RuntimeError as error:
        if isinstance(error.__cause__, UserError):  # scipy wraps every ValueError in a message of its own
            raise error.__cause__ from None
        raise


def widen(record: Record, *, population: int, generations: int, seed: int, after_each: Callable[[int], None]) -> None:
    """A search crowds around its best point, and so understates the ranges. This pushes each of their ends outwards.

    A step along one side takes the others with it, on the ridge where they best make up for it. The ridges are only
    guesses: it is still the simulation that says whether a point is good.
    """
    random, sides = np.random.default_rng([seed, 1]), record.points.shape[1]
    tries = population - 1  # and the summit
    for generation in range(generations):
        good = record.points[record.about_as_good]
        centre = good.mean(axis=0)
        summit, shape = _hill(record, centre)
        reached = np.concatenate([centre - good.min(axis=0), good.max(axis=0) - centre])
        ends = (generation * tries + np.arange(tries)) % (2 * sides)
        side, outwards = ends % sides, np.where(ends < sides, -1, 1)
        guessed = np.sqrt(shape[side, side]) * random.uniform(0, 0.5, tries)
        steps = outwards * np.maximum(reached[ends], guessed) * 2 ** random.random(tries)
        points = centre + steps[:, None] * shape[side] / shape[side, side][:, None]
        record.try_out(np.clip([*points, summit], 0, 1))
        after_each(generation + 1)


def finalists(record: Record) -> Numbers:
    """The best point may be lucky. Luck averages out in the mean of the best 2, 4, 8 ..., and in the summit."""
    heights = record.scores.log_likelihood
    ranked = record.points[np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]]
    means = [ranked[: 2**power].mean(axis=0) for power in range(DOUBLINGS) if 2**power <= len(ranked)]
    summit = _hill(record, record.points[record.about_as_good].mean(axis=0))[0]
    return np.array([*means, summit]).clip(0, 1)


def _hill(record: Record, centre: Numbers) -> tuple[Numbers, Numbers]:
    """The summit of a quadratic through the better points, and S, where x' S^-1 x = 1 is one tolerance below it."""
    heights, sides = (record.scores.log_likelihood - record.peak) / record.tolerance, len(centre)
    rows, columns = np.triu_indices(sides)
    enough = max(POINTS_PER_TERM * (1 + sides + len(rows)), int((heights > -FITTED_TOLERANCES).sum()))
    better = np.argsort(-heights, kind="stable")[: min(enough, int(np.isfinite(heights).sum()))]
    offsets = record.points[better] - centre
    terms = np.column_stack([np.ones(len(better)), offsets, offsets[:, rows] * offsets[:, columns]])
    coefficients = np.linalg.lstsq(terms, heights[better])[0]
    bends = np.zeros((sides, sides))
    bends[rows, columns] = -coefficients[1 + sides :] / 2
    curvatures, directions = np.linalg.eigh(bends + bends.T)
    shape = directions / np.maximum(curvatures, 1) @ directions.T  # a flat direction reaches across the cube
    return centre + shape @ coefficients[1 : 1 + sides] / 2, shape

"""Searches the unit cube for the best point, and then for the edges of the region that is about as good."""

from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from ibm.calibration.likelihood import Numbers, Scores
from ibm.support.errors import UserError

SETTLED = 0.1  # SD of a generation's log-likelihoods at which the search ends early
NOISE_SDS = 2  # SDs of the simulation's noise by which the best of some dozens of equal candidates leads their mean
DOUBLINGS = 8
FITTED_TOLERANCES, POINTS_PER_TERM = 3, 3  # a quadratic takes the points this near the best, and at least this many


class SearchLog:
    """Scores points, and keeps every point that was tried."""

    def __init__(self, judge: Callable[[Numbers], Scores], weight: float = 1.0) -> None:
        self.weight = weight  # the highest of any series: it scales every log-likelihood, and adds no data
        self.noise = 0.0  # SD of a log-likelihood from one seed to another, once it is known
        self._judge = judge
        self._batches: list[tuple[Numbers, ...]] = []

    def try_out(self, points: Numbers) -> Numbers:
        """Scores and keeps these points, and returns the log-likelihood of each."""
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
        """Returns the fall in log-likelihood that still counts as about as good: 1.92 c w + 2 s, as in `Fit`."""
        return self.weight * float(self.scores.tolerance[self.best]) + NOISE_SDS * self.noise

    @property
    def about_as_good(self) -> NDArray[np.bool_]:
        return self.scores.log_likelihood >= self.peak - self.tolerance


def evolve(
    record: SearchLog, sides: int, *, population: int, generations: int, seed: int, after_each: Callable[[int], None]
) -> None:
    """Searches by differential evolution. A generation is scored at once, so the workers cannot change the path."""
    random, generation = np.random.default_rng([seed, 0]), count()

    def cost(points: Numbers) -> Numbers:
        log_likelihood = record.try_out(np.reshape(points, (sides, -1)).T)
        after_each(next(generation))
        return -log_likelihood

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
            callback=lambda intermediate_result: np.isinf(intermediate_result.fun),  # stops if no point has a score
            rng=random,
        )
    except RuntimeError as error:
        if isinstance(error.__cause__, UserError):  # scipy wraps every ValueError in a message of its own
            raise error.__cause__ from None
        raise


def widen(
    record: SearchLog, *, population: int, generations: int, seed: int, after_each: Callable[[int], None]
) -> None:
    """Pushes each end of the ranges outwards, since a search crowds around its best point and so understates them.

    A step along one side takes the others with it, on the ridge where they best make up for it. The ridges are only
    guesses: it is still the simulation that says whether a point is good.
    """
    random, sides = np.random.default_rng([seed, 1]), record.points.shape[1]
    tries = population - 1  # and the peak
    for generation in range(generations):
        good = record.points[record.about_as_good]
        centre = good.mean(axis=0)
        peak, shape = _fit_quadratic(record, centre)
        reached = np.concatenate([centre - good.min(axis=0), good.max(axis=0) - centre])
        ends = (generation * tries + np.arange(tries)) % (2 * sides)
        side, outwards = ends % sides, np.where(ends < sides, -1, 1)
        guessed = np.sqrt(shape[side, side]) * random.uniform(0, 0.5, tries)
        steps = outwards * np.maximum(reached[ends], guessed) * 2 ** random.random(tries)
        points = centre + steps[:, None] * shape[side] / shape[side, side][:, None]
        record.try_out(np.clip([*points, peak], 0, 1))
        after_each(generation + 1)


def finalists(record: SearchLog) -> Numbers:
    """Returns the best point, the means of the best 2, 4, 8 and so on up to 128 points, and a quadratic's peak.

    The best point may be lucky, and luck averages out in the others.
    """
    heights = record.scores.log_likelihood
    ranked = record.points[np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]]
    means = [ranked[: 2**power].mean(axis=0) for power in range(DOUBLINGS) if 2**power <= len(ranked)]
    peak = _fit_quadratic(record, record.points[record.about_as_good].mean(axis=0))[0]
    return np.array([*means, peak]).clip(0, 1)


def _fit_quadratic(record: SearchLog, centre: Numbers) -> tuple[Numbers, Numbers]:
    """Fits a quadratic to the better points.

    Returns its peak, and the matrix S for which x' S^-1 x = 1 is one tolerance below the peak.
    """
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

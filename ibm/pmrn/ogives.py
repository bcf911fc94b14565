"""Fits the ogives of the demographic method, to the fish and to bootstrap samples of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import fixed_point
from scipy.special import expit

from ibm.analysis.confidence_intervals import Numbers

RESAMPLES = 300
_CLASS_WIDTHS = {"length": 0.2, "covariate": 0.5}  # in SDs of a sample. Finer classes only cost time
_RIDGE = 1e-3  # keeps a level finite where no fish of an age is mature, and is too weak to move any other estimate
_LONGEST_STEP, _TOLERANCE, _MOST_STEPS = 2.0, 1e-2, 300


@dataclass(frozen=True)
class Sample:
    """Holds the fish of one age and cohort in narrow classes. Draw 0 is the sample, and the rest resample it.

    The predictors are the length, and the covariate if there is one.
    """

    classes: Numbers  # [class, predictor]: the mean of its fish
    fish: Numbers  # [draw, class]
    mature: Numbers  # [draw, class]
    means: Numbers  # [draw, predictor], raised to the catch


def sample_of(fish: pd.DataFrame, predictors: list[str], random: np.random.Generator) -> Sample:
    """Groups the fish of one age and cohort, and resamples them."""
    values, count = fish[predictors].to_numpy(float), fish["count"].to_numpy(float)
    widths = values.std(axis=0) * [_CLASS_WIDTHS[name] for name in predictors]
    places = ((values - values.min(axis=0)) / np.where(widths > 0, widths, 1)).astype(int)
    _, group = np.unique(np.ravel_multi_index(places.T, places.max(axis=0) + 1), return_inverse=True)

    def sums(weights: Numbers) -> Numbers:
        return np.stack([np.bincount(group, weights * one) for one in (1, *values.T)], axis=1)

    is_mature, examined, caught = fish["mature"].to_numpy(bool), sums(count), sums(count * fish["raising"].to_numpy())
    staged = np.r_[np.bincount(group, count * is_mature), np.bincount(group, count * ~is_mature)]
    size = max(1, round(count.sum()))
    resampled = random.multinomial(size, staged / staged.sum(), RESAMPLES) * count.sum() / size
    mature, immature = np.hsplit(np.vstack([staged, resampled]), 2)
    raised = (mature + immature) @ (caught / examined[:, :1])
    with np.errstate(invalid="ignore"):  # a draw may hold only fish that stand for no catch
        means = raised[:, 1:] / raised[:, :1]
    return Sample(examined[:, 1:] / examined[:, :1], mature + immature, mature, means)


@dataclass(frozen=True)
class Ogives:
    """Holds a cohort's logistic ogives at two successive ages. Each has its own level, and they share the slopes."""

    levels: Numbers  # [draw, age]: the log odds of being mature at the centre. The younger age comes first
    slopes: Numbers  # [draw, predictor]
    centres: Numbers  # [age, predictor]
    information: Numbers  # [predictor]: one over the variance of the slope

    def log_odds(self, age: int, values: Numbers) -> Numbers:
        """Gives each draw's log odds of being mature at its own `values` [draw, predictor]. `age` is 0 or 1."""
        return np.asarray(self.levels[:, age] + ((values - self.centres[age]) * self.slopes).sum(axis=1))

    def chance(self, age: int, values: Numbers) -> Numbers:
        """Gives the fitted chance of being mature of fish with these `values` [fish, predictor]."""
        return np.asarray(expit(self.levels[0, age] + (values - self.centres[age]) @ self.slopes[0]))


def fit_ogives(younger: Sample, older: Sample) -> Ogives | None:
    """Fits each draw by maximum likelihood, or gives None if the fit does not converge."""
    pair = (younger, older)
    centres = np.array([np.average(one.classes, axis=0, weights=one.fish[0]) for one in pair])
    deviations = np.vstack([one.classes - centre for one, centre in zip(pair, centres, strict=True)])
    fish, mature = np.hstack([one.fish for one in pair]), np.hstack([one.mature for one in pair])
    spread = np.sqrt(np.average(deviations**2, axis=0, weights=fish[0]))
    scale = np.where(spread > 1e-9 * np.abs(centres).max(axis=0), spread, np.inf)  # a constant gets no slope
    design = np.c_[np.repeat(np.eye(2), [len(one.classes) for one in pair], axis=0), deviations / scale]
    try:
        [first] = _logistic_regressions(design, fish[:1], mature[:1], np.zeros(design.shape[1]))
        found = _logistic_regressions(design, fish, mature, first)
    except RuntimeError:
        return None
    chance = expit(design @ first)
    covariance = np.linalg.inv((design.T * fish[0] * chance * (1 - chance)) @ design + _RIDGE * np.eye(len(first)))
    information = np.where(np.isfinite(scale), spread**2, 0) / np.diag(covariance)[2:]
    return Ogives(found[:, :2], found[:, 2:] / scale, centres, information)


def _logistic_regressions(design: Numbers, fish: Numbers, mature: Numbers, start: Numbers) -> Numbers:
    """Fits all draws at once by iteratively reweighted least squares, and gives coefficients [draw, column]."""
    columns = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    moving: NDArray[np.intp] = np.arange(len(fish))

    def improved(old: Numbers) -> Numbers:
        nonlocal moving  # most draws settle in three steps, and a few need thirty
        chance = expit(old[moving] @ design.T)
        expected = fish[moving] * chance
        gradient = (mature[moving] - expected) @ design - _RIDGE * old[moving]
        curvature = ((expected * (1 - chance)) @ products).reshape(-1, columns, columns) + _RIDGE * np.eye(columns)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        longest, new = np.abs(step).max(axis=1, initial=0), old.copy()
        new[moving] += step / np.maximum(1, longest / _LONGEST_STEP)[:, None]
        moving = moving[longest > _TOLERANCE]
        return new

    return np.asarray(fixed_point(improved, np.tile(start, (len(fish), 1)), maxiter=_MOST_STEPS, method="iteration"))

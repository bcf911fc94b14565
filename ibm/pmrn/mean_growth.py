"""Estimates each cohort's mean length at every age, including the ages and years that were not sampled."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import PchipInterpolator

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.penalised_fit import PenalisedFit, Term, waves

_BIRTH = -0.25  # the age in the records at which length is 0, since few surveys are on the first of January
_USUAL_SPREAD, _USUAL_FISH = 0.1, 10  # an SD of ln length, and the fish that it counts for in each age's SD
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class MeanGrowth:
    length: Numbers  # the geometric mean in cm, by [cohort, age]
    spread: Numbers  # the SD of ln length within a cohort, by age


def mean_growth(fish: pd.DataFrame, cohorts: NDArray[np.int64], ages: NDArray[np.int64]) -> MeanGrowth:
    """Smooths the mean ln length over age, cohort and year. A cell keeps its own mean as far as its sample allows."""
    x, caught = np.log(fish["length"]), fish["count"] * fish["raising"]
    sums = pd.DataFrame({"n": caught, "x": caught * x, "xx": caught * x**2, "nn": caught * fish["raising"]})
    cells = sums.groupby([fish["year"] - fish["age"], fish["age"]]).sum()
    mean, examined = (cells["x"] / cells["n"]).to_numpy(), (cells["n"] ** 2 / cells["nn"]).to_numpy()
    cohort, age = (
        cells.index.get_level_values(level).to_numpy() - first for level, first in enumerate((cohorts[0], ages[0]))
    )

    def by_age(values: Numbers) -> Numbers:
        return np.asarray(np.bincount(age, values, len(ages)))

    squares = by_age(examined * ((cells["xx"] / cells["n"]).to_numpy() - mean**2)) + _USUAL_FISH * _USUAL_SPREAD**2
    spread = np.sqrt(squares / (by_age(np.maximum(examined - 1, 0)) + _USUAL_FISH))
    is_sampled = by_age(examined) > 0
    pooled = np.exp(by_age(examined * mean)[is_sampled] / by_age(examined)[is_sampled])
    curve = np.log(PchipInterpolator([_BIRTH, *ages[is_sampled]], [0, *pooled])(ages))

    of_cohort, of_age = (index.ravel() for index in np.indices((len(cohorts), len(ages))))
    years, walk = len(cohorts) + len(ages) - 1, waves(len(cohorts), 1)[of_cohort]
    line, older = np.linspace(-1, 1, len(cohorts))[of_cohort, None], np.linspace(-1, 1, len(ages))[of_age, None]
    # An age that was never sampled follows the nearest sampled age.
    nearest = np.array([np.flatnonzero(is_sampled)[abs(ages[is_sampled] - one).argmin()] for one in ages])
    cell = cohort * len(ages) + age
    terms = [
        Term(np.eye(len(ages))[nearest[of_age]], 0.2),
        *(Term(basis, 0.05, is_random=True) for basis in (line, walk, older * line, older * walk)),
        Term(waves(years, 1)[of_cohort + of_age], 0.05, is_random=True),
    ]
    fit, noise, residual = PenalisedFit(curve[of_age], terms), spread[age] ** 2 / examined, 0.03**2
    for _ in range(_ROUNDS):
        weights, target = (np.bincount(cell, one, len(of_age)).astype(float) for one in (1 / (noise + residual), mean))
        fit.improve(partial(_squares, weights, target))
        missed, share = mean - fit.values[cell], residual / (noise + residual)
        residual = float(np.sum((share * missed) ** 2) / np.sum(share)) + 1e-6
    smooth = fit.values
    smooth[cell] += share * missed
    return MeanGrowth(np.exp(smooth).reshape(len(cohorts), len(ages)), spread)


def _squares(weights: Numbers, target: Numbers, values: Numbers) -> tuple[float, Numbers, sparse.sparray]:
    return float(weights @ (values - target) ** 2 / 2), weights * (values - target), sparse.diags_array(weights)

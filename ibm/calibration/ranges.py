"""The values of each key that fit about as well. Their ends lie between the candidates that passed and that failed."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ibm.calibration.observations import Numbers
from ibm.calibration.problem import Problem
from ibm.calibration.search import Record
from ibm.study.keys import field_at, split
from ibm.study.ranges import DIGITS, Axis, Candidate

_FURTHEST = 4  # the depth down to which the sum of squares is taken to be quadratic in the keys


def range_table(problem: Problem, record: Record, best: Candidate) -> pd.DataFrame:
    space, is_grid = problem.space, problem.settings.method == "grid"
    depths = depths_of(record, sum(series.weight * series.values.size for series in problem.targets))
    good = [space.at(point) for point in (record.points[depths <= 1] if is_grid else reach(record.points, depths))]
    tried = [space.at(point) for point in record.points] if is_grid else []
    rows = []
    for key, axis in space.axes.items():
        start, found = space.value_in(problem.study.document, key), [best[key], *(one[key] for one in good)]
        if is_grid and not isinstance(best[key], bool | str):
            found += _between_steps(axis, [one[key] for one in tried], depths)
        start = None if isinstance(start, dict | list) else start
        rows.append((key, axis.unit, start, best[key], min(found), max(found), min(axis.ends), max(axis.ends)))
    return pd.DataFrame(rows, columns=["key", "unit", "start", "best", "low", "high", "from", "to"])


def depths_of(record: Record, values: float) -> Numbers:
    """How far each point's sum of squares lies above the least, where 1 is the tolerance. So many values are fitted."""
    rise = 2 * (record.peak - record.scores.log_likelihood) / values  # in the log of the sum
    allowed = 2 * record.tolerance / values
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(rise - allowed) * np.expm1(-rise) / np.expm1(-allowed))


def reach(points: Numbers, depths: Numbers) -> Numbers:
    """The lowest and the highest corner of the points of a search that are about as good.

    A point that just failed stands for the place, on its line to the best point, where it would just have passed.
    """
    is_near, best = depths <= _FURTHEST, points[depths.argmin()]
    passing = best + (points[is_near] - best) / np.sqrt(np.maximum(depths[is_near], 1))[:, None]
    return np.array([passing.min(axis=0), passing.max(axis=0)])


def _between_steps(axis: Axis, values: list[Any], depths: Numbers) -> list[float]:
    profile = pd.Series(depths).groupby(values).min()
    low, high = profile_ends(profile.index.to_numpy(float), profile.to_numpy())
    if (field := field_at(split(axis.key))) and field.annotation is int:
        return [math.ceil(low), math.floor(high)]
    return [float(f"{end:.{DIGITS}g}") for end in (low, high)]


def profile_ends(steps: Numbers, depths: Numbers) -> tuple[float, float]:
    """Where a parabola through the least depths of a grid's rising steps reaches 1, past the outermost that pass.

    If there is no such parabola, the step that fails is the end.
    """

    def end(inner: int, outer: int) -> float:
        if not 0 <= outer < len(steps):
            return float(steps[inner])
        three = np.clip(inner, 1, len(steps) - 2) + np.arange(-1, 2)
        if len(steps) < len(three) or np.isinf(depths[three]).any():
            return float(steps[outer])
        along = (steps[three] - steps[inner]) / (steps[outer] - steps[inner])
        roots = np.roots(np.polyfit(along, depths[three] - 1, 2)).real
        return float(steps[inner] + (steps[outer] - steps[inner]) * roots[roots <= 1].max(initial=0))

    first, last = np.flatnonzero(depths <= 1)[[0, -1]]
    return end(first, first - 1), end(last, last + 1)

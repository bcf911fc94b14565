"""Builds a calibration's tables: the errors, the observed beside the simulated values, and the keys' ranges.

A hindcast's table of errors has the same rows.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ibm.calibration.calibration_file import CalibrationInputs
from ibm.calibration.likelihood import Numbers, Observed
from ibm.calibration.search import SearchLog
from ibm.study.key_lookup import field_at, split
from ibm.study.varied_key_ranges import DIGITS, Axis, Candidate

BASELINE_YEARS = 5  # the forecast to beat in held-out years is the mean of so many years before them
_FURTHEST = 4  # the depth down to which the sum of squares is taken to be quadratic in the keys


def error_row(labels: dict[str, Any], residuals: NDArray[np.float64], **further: float) -> dict[str, Any]:
    """Returns the labels, the number of values, their RMSE and their bias, and then any further columns."""
    bias = residuals.mean() if np.isfinite(residuals).all() else np.nan
    return labels | {"values": residuals.size, "rmse": root_mean_square(residuals), "bias": bias} | further


def root_mean_square(values: NDArray[np.float64]) -> float:
    """Returns NaN if there are no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else np.nan


def error_table(inputs: CalibrationInputs, start: xr.Dataset, fitted: xr.Dataset) -> pd.DataFrame:
    """Returns the errors of each series on its own scale, beside those of the starting study and of a naive guess.

    The naive guess is the mean of the fitted years, or for held-out years the mean of the last five fitted ones.
    """
    rows = []
    for period, years in inputs.periods.items():
        for whole, known in zip(inputs.observed, inputs.targets, strict=True):
            if (series := whole.during(years)).values.size:
                naive = _level(known, series, None if period == "fitted" else BASELINE_YEARS)
                scale = "log" if series.is_log else series.variable.units
                labels = {"variable": series.variable.name, "period": period, "scale": scale}
                at_start = root_mean_square(series.residuals(start))
                of_naive = root_mean_square(naive - series.scaled(series.values))
                rows.append(error_row(labels, series.residuals(fitted), rmse_start=at_start, rmse_naive=of_naive))
    return pd.DataFrame(rows)


def _level(known: Observed, series: Observed, last: int | None) -> Numbers:
    """Returns, for each value of `series`, the mean on its scale of the last known values at its age."""
    at_age = {age: known.scaled(known.values)[known.ages == age][-last if last else 0 :] for age in set(series.ages)}
    return np.array([at_age[age].mean() if at_age[age].size else np.nan for age in series.ages])


def series_table(inputs: CalibrationInputs, start: xr.Dataset, fitted: xr.Dataset) -> pd.DataFrame:
    """Returns a row for each observed value, in the model's units. `low` and `high` hold the central 90% of runs."""
    frames = []
    for whole in inputs.observed:
        runs = fitted[[whole.variable.name]]
        ends = runs.quantile([0.05, 0.95], "replicate").expand_dims(replicate=1)
        for period, years in inputs.periods.items():
            if (series := whole.during(years)).values.size:
                low, high = series.simulated(ends)
                columns = {
                    "variable": series.variable.name,
                    "unit": series.variable.units,
                    "period": period,
                    "year": series.years,
                    "age": pd.array(series.ages if series.variable.ages else [None] * series.ages.size, "Int64"),
                    "observed": series.values,
                    "simulated": series.simulated(fitted),
                    "low": low,
                    "high": high,
                    "start": series.simulated(start),
                }
                frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def range_table(inputs: CalibrationInputs, record: SearchLog, best: Candidate) -> pd.DataFrame:
    """Returns the values of each key that fit about as well.

    A range ends between the candidates that passed and those that failed, where a quadratic sum of squares would cross
    the tolerance.
    """
    space, is_grid = inputs.space, inputs.settings.method == "grid"
    depths = depths_of(record, sum(series.weight * series.values.size for series in inputs.targets))
    good = [space.at(point) for point in (record.points[depths <= 1] if is_grid else reach(record.points, depths))]
    tried = [space.at(point) for point in record.points] if is_grid else []
    rows = []
    for key, axis in space.axes.items():
        start, found = space.value_in(inputs.study.document, key), [best[key], *(one[key] for one in good)]
        if is_grid and not isinstance(best[key], bool | str):
            found += _between_steps(axis, [one[key] for one in tried], depths)
        start = None if isinstance(start, dict | list) else start
        rows.append((key, axis.unit, start, best[key], min(found), max(found), min(axis.ends), max(axis.ends)))
    return pd.DataFrame(rows, columns=["key", "unit", "start", "best", "low", "high", "from", "to"])


def depths_of(record: SearchLog, values: float) -> Numbers:
    """Returns how far each point's sum of squares lies above the least, where 1 is the tolerance.

    `values` is the number of fitted values.
    """
    rise = 2 * (record.peak - record.scores.log_likelihood) / values  # in the log of the sum
    allowed = 2 * record.tolerance / values
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(rise - allowed) * np.expm1(-rise) / np.expm1(-allowed))


def reach(points: Numbers, depths: Numbers) -> Numbers:
    """Returns the lowest and the highest corner of the points of a search that are about as good.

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
    """Returns the ends of a key's range in a grid, from the least depth at each of its rising steps.

    An end lies past the outermost step that passes, where a parabola through three steps reaches a depth of 1. If there
    is no such parabola, the step that fails is the end.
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

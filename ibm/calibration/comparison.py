"""Observed against simulated, on the fitted years and on the held-out ones."""

import numpy as np
import pandas as pd
import xarray as xr

from ibm.calibration.error_table import BASELINE_YEARS, error_row, root_mean_square
from ibm.calibration.observations import Numbers, Observed
from ibm.calibration.problem import Problem


def error_table(problem: Problem, start: xr.Dataset, fitted: xr.Dataset) -> pd.DataFrame:
    """Returns the errors of each series on its own scale, beside those of the starting study and of a naive guess.

    The naive guess is the mean of the fitted years, or for held-out years the mean of the last five fitted ones.
    """
    rows = []
    for period, years in problem.periods.items():
        for whole, known in zip(problem.observed, problem.targets, strict=True):
            if (series := whole.during(years)).values.size:
                naive = _level(known, series, None if period == "fitted" else BASELINE_YEARS)
                scale = "log" if series.is_log else series.variable.units
                labels = {"variable": series.variable.name, "period": period, "scale": scale}
                at_start = root_mean_square(series.residuals(start))
                of_naive = root_mean_square(naive - series.scaled(series.values))
                rows.append(error_row(labels, series.residuals(fitted), rmse_start=at_start, rmse_naive=of_naive))
    return pd.DataFrame(rows)


def _level(known: Observed, series: Observed, last: int | None) -> Numbers:
    """For each value of `series`: the mean, on its scale, of the last known values at its age."""
    at_age = {age: known.scaled(known.values)[known.ages == age][-last if last else 0 :] for age in set(series.ages)}
    return np.array([at_age[age].mean() if at_age[age].size else np.nan for age in series.ages])


def series_table(problem: Problem, start: xr.Dataset, fitted: xr.Dataset) -> pd.DataFrame:
    """A row for each observed value, in the model's units. `low` and `high` hold the central 90% of replicates."""
    frames = []
    for whole in problem.observed:
        runs = fitted[[whole.variable.name]]
        ends = runs.quantile([0.05, 0.95], "replicate").expand_dims(replicate=1)
        for period, years in problem.periods.items():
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

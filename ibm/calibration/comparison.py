"""Observed against simulated, on the fitted years and on the held-out ones."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ibm.calibration.observations import Numbers, Observed

CARRIED_YEARS = 5


def error_table(
    observed: Sequence[Observed], periods: Mapping[str, range], start: xr.Dataset, fitted: xr.Dataset
) -> pd.DataFrame:
    """Errors on each series' own scale. `naive` is the fitted years' mean, or after them that of their last five."""
    rows = []
    for period, years in periods.items():
        for whole in observed:
            if (series := whole.during(years)).values.size:
                known = whole.during(periods["fitted"])
                naive = _level(known, series, None if period == "fitted" else CARRIED_YEARS)
                residuals = series.residuals(fitted)
                rows.append(
                    {
                        "variable": series.variable.name,
                        "period": period,
                        "scale": "log" if series.is_log else series.variable.units,
                        "values": series.values.size,
                        "rmse": _rmse(residuals),
                        "bias": np.mean(residuals) if np.isfinite(residuals).all() else np.nan,
                        "rmse_start": _rmse(series.residuals(start)),
                        "rmse_naive": _rmse(naive - series.scaled(series.values)),
                    }
                )
    return pd.DataFrame(rows)


def _rmse(residuals: Numbers) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _level(known: Observed, series: Observed, last: int | None) -> Numbers:
    """For each value of `series`: the mean, on its scale, of the last known values at its age."""
    at_age = {age: known.scaled(known.values)[known.ages == age][-last if last else 0 :] for age in set(series.ages)}
    return np.array([at_age[age].mean() if at_age[age].size else np.nan for age in series.ages])


def series_table(
    observed: Sequence[Observed], periods: Mapping[str, range], start: xr.Dataset, fitted: xr.Dataset
) -> pd.DataFrame:
    """A row for each observed value, in the model's units. `low` and `high` hold the central 90% of replicates."""
    frames = []
    for whole in observed:
        runs = fitted[[whole.variable.name]]
        ends = runs.quantile([0.05, 0.95], "replicate").expand_dims(replicate=1)
        for period, years in periods.items():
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

"""Tabulates the records as they are: sample sizes, mean lengths and ogives."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import isotonic_regression

from ibm.analysis.confidence_intervals import Numbers

_CLASSES = 25  # of length, at most, up to the median length


def length_step(fish: pd.DataFrame) -> float:
    """Returns a round width of length class, in cm, that suits the size of these fish."""
    least = float(fish["length"].median()) / _CLASSES
    return min(step for power in range(-3, 3) for digit in (1, 2, 5) if (step := digit * 10.0**power) >= least)


def maturing_by_age(fish: pd.DataFrame) -> xr.DataArray:
    """Returns the share of fish that mature at each age, from the rises of the pooled ogive.

    The youngest age includes the fish that matured earlier.
    """
    caught = fish["count"] * fish["raising"]
    total = caught.groupby(fish["age"]).sum()
    share = (caught * fish["mature"]).groupby(fish["age"]).sum() / total
    rises = np.diff(isotonic_regression(share, weights=total).x, prepend=0)
    return xr.DataArray(rises / rises.sum(), {"age": total.index.to_numpy()})


def observed_and_fitted(fish: pd.DataFrame, fitted: Numbers, step: float) -> xr.Dataset:
    """Returns the observed shares mature beside those that a fit expects of the same fish.

    Means by age and cohort are raised to the catch. Shares at length need no raising.
    """
    fish = fish.assign(cohort=fish["year"] - fish["age"], fitted=fitted, caught=fish["count"] * fish["raising"])
    classes = ((np.floor(fish["length"] / step + 1e-9) + 0.5) * step).round(6)

    def mean(column: str, weight: str, by: pd.Series) -> xr.DataArray:
        weights = fish[weight].where(fish[column].notna(), 0)
        sums = pd.DataFrame({"x": weights * fish[column], "n": weights}).groupby([fish["age"], by]).sum()
        return xr.DataArray.from_series(sums["x"] / sums["n"])

    def number(by: pd.Series) -> xr.DataArray:
        return xr.DataArray.from_series(fish["count"].groupby([fish["age"], by]).sum())

    return xr.Dataset(
        {
            "fish": number(fish["cohort"]),
            "mean_length": mean("length", "caught", fish["cohort"]),
            "observed_ogive": mean("mature", "caught", fish["cohort"]),
            "fitted_ogive": mean("fitted", "caught", fish["cohort"]),
            "fish_at_length": number(classes),
            "observed_at_length": mean("mature", "count", classes),
            "fitted_at_length": mean("fitted", "count", classes),
        }
    )

"""Sums up estimated reaction norms for a reader: the change over all cohorts, early and late cohorts, and failures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS, Numbers
from ibm.pmrn.failures import Failure

_END_SHARE = 0.25  # of the cohorts, which count as early or as late
_FEWEST_FOR_A_MEAN = 10
_FEWEST_FOR_A_BEND = 5  # cohorts
_CLEAR_BEND = 1.75  # times the reach of a cohort's interval, which allows for testing every cohort
_NOTABLE_BEND = 0.03  # of the mean Lp50


@dataclass(frozen=True)
class Change:
    """Holds the straight trend from the first cohort to the last. Each array is an estimate and its interval."""

    first: int
    last: int
    ages: list[int]
    mean: float  # of Lp50, in cm
    trend: Numbers  # in cm a cohort

    @property
    def total(self) -> Numbers:
        return self.trend * (self.last - self.first)

    @property
    def percent(self) -> Numbers:
        """Gives the total in percent of the line's Lp50 in the first cohort, or NaN if that is not positive."""
        start = self.mean - self.total / 2
        return 100 * self.total / np.where(start > 0, start, np.nan)

    @property
    def is_clear(self) -> bool:
        return excludes_zero(self.trend)


def interval_of(norms: xr.Dataset, name: str) -> Numbers:
    return np.array([norms[name + end] for end in ENDS], float)


def excludes_zero(interval: Numbers) -> bool:
    return bool(interval[1] > 0 or interval[2] < 0)


def by_sex(norms: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Yields each sex with its norms. The sex is "" if the records have none."""
    if "sex" in norms.dims:
        yield from ((str(sex), norms.sel(sex=sex)) for sex in norms["sex"].values)
    else:
        yield str(norms["sex"].item()) if "sex" in norms.coords else "", norms


def change_of(norms: xr.Dataset, age: int | None = None) -> Change | None:
    """Gives one sex's trend over all ages, or at one age. Gives None if the records cannot tell it."""
    trend = interval_of(norms, "trend") if age is None else interval_of(norms.sel(age=age), "trend_at_age")
    lp50 = norms["lp50"].sel(age=norms["trend_at_age"].notnull() if age is None else [age]).dropna("age", how="all")
    if np.isnan(trend[0]) or not lp50.size:
        return None
    cohorts, means = lp50.dropna("cohort", how="all")["cohort"].values, lp50.mean("cohort")
    mean = means.weighted(norms["maturing"].fillna(0)).mean() if age is None else means.squeeze()
    return Change(int(cohorts.min()), int(cohorts.max()), lp50["age"].values.tolist(), float(mean), trend)


def bend_of(norms: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset] | None:
    """Gives the lowest and the highest cohort at one sex's usual age of maturation, if Lp50 is clearly not straight."""
    if not (ages := ages_with_lp50(norms)):
        return None
    own = norms.sel(age=norms["maturing"].sel(age=ages).fillna(0).idxmax())
    own = own.sel(cohort=np.isfinite(own["lp50"] + own["lp50_high"]) & (own["lp50_high"] > own["lp50_low"]))
    cohorts, (lp50, low, high) = own["cohort"].values, interval_of(own, "lp50")
    if len(cohorts) < _FEWEST_FOR_A_BEND:
        return None
    gap = np.polynomial.Polynomial.fit(cohorts, lp50, 1, w=1 / (high - low))(cohorts) - lp50
    reach = np.maximum(high - lp50, lp50 - low)
    if not (abs(gap) > np.maximum(_CLEAR_BEND * reach, _NOTABLE_BEND * lp50.mean())).any():
        return None
    return own.isel(cohort=lp50.argmin()), own.isel(cohort=lp50.argmax())


def ages_with_lp50(norms: xr.Dataset) -> list[int]:
    return _labels(norms["lp50"].notnull(), "age")


def ages_of_maturation(norms: xr.Dataset) -> list[int]:
    """Gives the sampled ages that have an Lp50, and their neighbours. With no Lp50, the most sampled ages stand in."""
    if estimated := ages_with_lp50(norms):
        return [age for age in _labels(norms["fish"] > 0, "age") if estimated[0] - 1 <= age <= estimated[-1] + 1]
    fish = norms["fish"].to_series().groupby("age").sum()
    return sorted(fish[fish > 0].nlargest(6).index)


def _labels(is_chosen: xr.DataArray, name: str) -> list[int]:
    return sorted(is_chosen[name].values[is_chosen.any(set(is_chosen.dims) - {name}).values].tolist())


def early_and_late(norms: xr.Dataset) -> dict[range, xr.Dataset]:
    """Averages one sex's norm and growth over the first and the last quarter of the cohorts that have an Lp50."""
    cohorts = _labels(norms["lp50"].notnull(), "cohort")
    size = max(1, round(_END_SHARE * len(cohorts)))
    groups = [range(one[0], one[-1] + 1) for one in (cohorts[:size], cohorts[-size:]) if one]
    return {group: mean_norm(norms.sel(cohort=norms["cohort"].isin(group))) for group in groups}


def mean_norm(norms: xr.Dataset) -> xr.Dataset:
    """Averages over cohorts, and gives `lp50`, `width`, `mean_length` and the total of `fish`, by age."""
    fish, means = norms["fish"].sum("cohort"), norms[["lp50", "width"]].mean("cohort")
    lengths = norms["mean_length"].weighted(norms["fish"].fillna(0)).mean("cohort")
    return means.assign(fish=fish, mean_length=lengths.where(fish >= _FEWEST_FOR_A_MEAN))


def failure_counts(norms: xr.Dataset) -> dict[Failure, int]:
    """Counts the sampled ages of cohorts, by what the demographic method made of them."""
    return {code: int((norms["failure"] == code).sum()) for code in Failure if code != Failure.NOT_SAMPLED}


def missing_widths(norms: xr.Dataset) -> int:
    return int((norms["lp50"].notnull() & norms["width"].isnull()).sum())

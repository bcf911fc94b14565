"""Gathers the advice from a sweep over F: the reference points, and the facts that a reader needs beside them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.f_reference_points import nearest, reference_points
from ibm.analysis.msy_estimate import peak
from ibm.analysis.msy_shift import longest_sweep_of_f, swept_years
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.risk import ROUNDING, chances_below, lowest_ssb
from ibm.cautions.on_results import prepared
from ibm.cautions.too_few_individuals import sampled_risk
from ibm.results.cell_lookup import cells_of, finished, first_place
from ibm.results.read_settings_by_cell import ends_of, key_of, mean_over
from ibm.study import Cell
from ibm.study.schema import Conditions

_BEYOND = 1.05  # times an end of the observed range


class Extrapolation(NamedTuple):
    """Describes a variable whose late mean lies outside the range that was observed in the real stock."""

    name: str
    means: xr.DataArray  # over `evolution`, if that is swept
    passed: dict[str, float]  # the "lowest" or the "highest" value in the data, or both


class EarlierRisk(NamedTuple):
    """Describes the years before the late period in which the risk is above its limit."""

    f: float  # the swept value
    highest: float
    last_year: int


@dataclass(frozen=True)
class Advice:
    results: xr.Dataset
    points: xr.Dataset

    @classmethod
    def of(cls, results: xr.Dataset, **options: Any) -> Self | None:
        """Finds the advice with the options of `reference_points`. There is none without a sweep over F."""
        if (over := longest_sweep_of_f(results)) is None:
            return None
        results = prepared(results, ["catch", "ssb"])
        return cls(results, reference_points(results, over=over, **options))

    @property
    def over(self) -> str:
        return str(self.points.attrs["over"])

    @property
    def has_limit(self) -> bool:
        return "ssb_limit" in self.points.attrs

    @cached_property
    def place(self) -> dict[str, int]:
        """Gives the place along the other swept keys that the advice is about, which is the first that has runs."""
        return first_place(self.points["runs"] > 0)

    @cached_property
    def runs(self) -> xr.Dataset:
        return self.results.isel(self.place)

    @cached_property
    def late(self) -> xr.Dataset:
        return self.points.isel(self.place).sel(period="late")

    @property
    def central(self) -> int | None:
        """Gives the place of the swept F that is nearest to F_MSY without evolution.

        On a flat peak it is nearest to the lower end of the range, and with no peak it has the highest catch.
        """
        usual = self.late.sel(evolution=False) if has_both_variants(self.late) else self.late
        if not (usual["catch"] > 0).any():
            return None
        f = usual["f_msy"].fillna(usual["f_lower"]).fillna(usual["catch"].idxmax())
        return int(np.argmax(nearest(self.results, self.over, f).values))

    @cached_property
    def cell(self) -> Cell:
        """Gives one of the cells that the advice is about."""
        first = dict.fromkeys(self.results["status"].dims, 0)
        [(_, cell)] = cells_of(self.results[["status"]].isel(first | self.place))
        return cell

    @cached_property
    def conditions(self) -> Conditions | None:
        """Gives the conditions of the last phase in which the swept fleet fishes."""
        key, phases = key_of(self.results, self.over), self.cell.phases
        named = [phase for phase in phases if key[:2] == ("phase", phase.name)] or phases
        return next((one.conditions for one in named[::-1] if key[-2] in one.conditions.fleet), None)

    @property
    def is_the_answer(self) -> bool:
        """Tells whether the study was made for advice: it has a limit on SSB, or states F as an assessment does."""
        fleet = key_of(self.results, self.over)[-2]
        return self.has_limit or (self.conditions is not None and self.conditions.fleet[fleet].is_rescaled)

    @property
    def has_higher_plain_count(self) -> bool:
        """Tells whether the plain count of prob3 is above the limit on risk at or below the precautionary F."""
        points = self.points.isel(self.place)
        return bool(((points[self.over] <= points["f_precautionary"]) & self._is_too_risky(points["prob3"])).any())

    def start_below_limit(self) -> tuple[int, float] | None:
        """Gives the first year of the swept F and its mean SSB, if the stock starts below its limit."""
        first = int(ends_of(swept_years(self.runs, self.over, None))[0].min())
        ssb = float(self.runs["ssb"].sel(year=first).mean("replicate").max())
        is_cut = first == self.runs["year"].min() > self.cell.years.start
        return (first, ssb) if ssb < self.points.attrs["ssb_limit"] and not is_cut else None

    def with_other_triggers(self) -> Iterator[tuple[float, xr.Dataset]]:
        """Yields the other swept trigger and its late points. ICES uses a trigger only for the precautionary F."""
        key = (*key_of(self.results, self.over)[:-1], "b_trigger")
        for name, place in self.place.items():
            if key_of(self.results, name) == key and self.points.sizes[name] == 2:
                other = self.points.isel(self.place | {name: 1 - place}).sel(period="late")
                if other["f_precautionary"].notnull().all():
                    yield float(other[name]), other

    def extrapolations(self, place: int) -> Iterator[Extrapolation]:
        """Compares the stock at one swept F with the study's `observed_range`."""
        runs = self.runs.isel({self.over: place})
        for name, (low, high) in self.cell.settings.observed_range.items():
            if name in runs:
                means = mean_over(runs[name], _years_of(runs, self.late)).mean("replicate")
                passed = {"lowest": low} if (means < low / _BEYOND).any() else {}
                if passed := passed | ({"highest": high} if (means > high * _BEYOND).any() else {}):
                    yield Extrapolation(name, means, passed)

    def earlier_risk(self, f: float) -> EarlierRisk | None:
        """Finds the years in which a stock below its limit is still rebuilding, at the swept F nearest to `f`."""
        results, limit = _evolving(self.runs), self.points.attrs["ssb_limit"]
        runs = results.sortby(self.over).sel({self.over: f}, method="nearest")
        earlier = swept_years(results, self.over, None) & (runs["year"] < self.late["first_year"])
        if self._is_too_risky(_evolving(self.late)["prob3"].sel({self.over: runs[self.over].item()})):
            return None  # it never rebuilds at that F
        if not earlier.any() or sampled_risk(runs, limit, earlier).is_artefact:
            return None
        yearly = chances_below(runs, limit, earlier)[0]
        years = yearly["year"].values[self._is_too_risky(yearly).values]
        return EarlierRisk(runs[self.over].item(), float(yearly.max()), int(years[-1])) if years.size else None

    def lowest_ssb_of_replicates(self) -> Numbers | None:
        """Gives each replicate's lowest SSB in the late period, at the swept F nearest to the precautionary F."""
        runs, late = _evolving(self.runs).sortby(self.over), _evolving(self.late)
        if not self.has_limit or not (at_risk := nearest(runs, self.over, late["f_precautionary"])).any():
            return None
        return lowest_ssb(runs, _years_of(runs, late)).where(at_risk & self._is_whole).min(self.over).values

    def f_msy_of_replicates(self) -> Numbers | None:
        """Gives each replicate's own F_MSY. It is infinite if the highest catch lies at an end of the sweep."""
        runs, late = _evolving(self.runs).sortby(self.over), _evolving(self.late)
        if late["f_msy"].isnull() and (has_a_flat_peak(late) or lacks_catches(late)):
            return None
        means = mean_over(runs["catch"], _years_of(runs, late)).where(self._is_whole)
        catch = means.transpose("replicate", self.over).values
        is_known, own = ~np.isnan(catch).any(axis=-1), np.full(len(catch), np.nan)
        found = peak(runs[self.over].values.astype(float), catch[is_known])[:, 1]
        own[is_known] = np.where(np.isnan(found), np.where(catch[is_known].argmax(axis=-1), np.inf, -np.inf), found)
        return own

    @property
    def _is_whole(self) -> xr.DataArray:
        return finished(self.runs).all(set(self.runs["status"].dims) - {"replicate"})

    def _is_too_risky(self, risk: xr.DataArray) -> xr.DataArray:
        return risk > float(self.points.attrs["max_risk"]) + ROUNDING


def has_a_flat_peak(points: xr.Dataset) -> bool:
    return bool(points["f_msy"].isnull() & points["msy"].notnull())


def lacks_catches(points: xr.Dataset) -> bool:
    """Tells whether the catch at some F is left out, because too few spawners were simulated."""
    return bool(points["runs"] and points["catch"].isnull().any())


def _evolving(found: xr.Dataset) -> xr.Dataset:
    return found.sel(evolution=True) if has_both_variants(found) else found


def _years_of(runs: xr.Dataset, points: xr.Dataset) -> xr.DataArray:
    return (runs["year"] >= points["first_year"]) & (runs["year"] <= points["last_year"])

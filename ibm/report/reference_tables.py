"""Reference points and risks as tables, for a terminal and for the report."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.f_reference_points import nearest, reference_points
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.risk import RISKS, ROUNDING
from ibm.analysis.sustainable_yield import longest_sweep_of_f
from ibm.cautions.on_results import prepared
from ibm.report.amounts import scale_for, short, tidy_table
from ibm.report.answers import once
from ibm.report.table import Table
from ibm.report.words import heading, label
from ibm.results.cell_values import key_of
from ibm.results.study_cells import cells_of, first_place
from ibm.study import Cell
from ibm.study.schema import Conditions

MOST_ROWS = 24
_CURVES = ("catch", *RISKS)


@dataclass(frozen=True)
class Advice:
    results: xr.Dataset
    points: xr.Dataset

    @classmethod
    def of(cls, results: xr.Dataset, **options: Any) -> Self | None:
        """None without a sweep over F."""
        if (over := longest_sweep_of_f(results)) is None:
            return None
        results = prepared(results, ["catch", "ssb"])
        return cls(results, once(reference_points, results, over=over, **options))

    @property
    def over(self) -> str:
        return str(self.points.attrs["over"])

    @property
    def has_limit(self) -> bool:
        return "ssb_limit" in self.points.attrs

    @property
    def told(self) -> dict[str, int]:
        """The place, along the other swept keys, of which the sentences and the figure tell: the first with runs."""
        return first_place(self.points["runs"] > 0)

    @property
    def central(self) -> int | None:
        """The place of the swept F that is nearest to F_MSY without evolution.

        On a flat peak it is nearest to the lower end of the range, and with no peak it has the highest catch.
        """
        late = self.points.isel(self.told).sel(period="late")
        usual = late.sel(evolution=False) if has_both_variants(late) else late
        if not (usual["catch"] > 0).any():
            return None
        f = usual["f_msy"].fillna(usual["f_lower"]).fillna(usual["catch"].idxmax())
        return int(np.argmax(nearest(self.results, self.over, f).values))

    @cached_property
    def cell(self) -> Cell:
        """One of the cells that are told of."""
        first = dict.fromkeys(self.results["status"].dims, 0)
        [(_, cell)] = cells_of(self.results[["status"]].isel(first | self.told))
        return cell

    @cached_property
    def conditions(self) -> Conditions | None:
        """Those of the last phase in which the swept fleet fishes."""
        key, phases = key_of(self.results, self.over), self.cell.phases
        named = [phase for phase in phases if key[:2] == ("phase", phase.name)] or phases
        return next((one.conditions for one in named[::-1] if key[-2] in one.conditions.fleet), None)

    @property
    def is_the_answer(self) -> bool:
        """Whether the study was made for advice: it has a limit on SSB, or states F as an assessment does."""
        fleet = key_of(self.results, self.over)[-2]
        return self.has_limit or (self.conditions is not None and self.conditions.fleet[fleet].is_rescaled)

    def csv_table(self) -> Table:
        """Scripts may count on the order of the columns, so later fields come last."""
        points = self.points.drop_vars([*_CURVES, self.over], errors="ignore")
        return tidy_table(points[sorted(points, key=lambda name: name == "msy_median")], ["period"])

    def estimate(self, points: xr.Dataset, name: str) -> str:
        estimate, low, high = (float(points[f"{name}{end}"]) for end in ENDS)
        if np.isnan(estimate):
            if name != "f_msy" or not points["runs"]:
                return "-"
            return (
                "flat peak" if has_a_flat_peak(points) else "left out" if lacks_catches(points) else "outside the sweep"
            )
        if estimate == -np.inf:
            return "none" if self.points[self.over].min() == 0 else f"under {self.rate(self.points[self.over].min())}"
        if name == "f_precautionary":  # rounded up, a highest safe F would be unsafe
            estimate, low = np.floor(np.array([estimate, low]) * 10**self.decimals + ROUNDING) / 10**self.decimals
        if estimate == np.inf:
            interval = f" ({self.rate(low)} to ?)" if np.isfinite(low) else ""
            return f"over {self.rate(self.points[self.over].max())}{interval}"
        return self.rate(estimate) + ("" if np.isnan(low) else f" ({self.rate(low)} to {self.rate(high)})")

    @property
    def decimals(self) -> int:
        """That suit the sweep."""
        return 2 if self.points[self.over].max() > 0.6 else 3

    def rate(self, f: Any) -> str:
        return short(f, decimals=self.decimals)

    def tables(self) -> list[Table | str]:
        dimensions = [str(name) for name in self.points["f_msy"].dims]
        size, title = scale_for("MSY: mean / median", "kg", self.points["msy"])
        rows = []
        for _, index in zip(range(MOST_ROWS), np.ndindex(self.points["f_msy"].shape), strict=False):
            one = self.points.isel(dict(zip(dimensions, index, strict=True)))
            ends = [self.rate(one[name]).replace("-", "?") for name in ("f_lower", "f_upper")]
            rows.append(
                [
                    *(label(one[name], one[name].item()) for name in dimensions[:-1]),
                    f"{one['period'].item()}, {years_of(one)}",
                    self.estimate(one, "f_msy"),
                    " to ".join(ends) if ends != ["?", "?"] else "-",
                    f"{short(one['msy'] / size)} / {short(one['msy_median'] / size)}",
                    *([self.estimate(one, "f_precautionary"), _estimated_risk(one)] if self.has_limit else []),
                ]
            )
        columns = [*map(heading, dimensions[:-1]), "Period", "F_MSY", "Within 5% of MSY", title]
        columns += ["Highest precautionary F", "prob3 at F_MSY"] * self.has_limit
        note = (
            "Each F is applied from the start, so the early period still bears the mark of the stock as it was. "
            "Between swept values each is read off a curve, and ? is an end beyond the sweep or the replicates."
        )
        if len(rows) < (every := self.points["f_msy"].size):
            note += f" Shown: {len(rows)} of {every:,} rows. `ibm hcr --reference-points --csv` has all."
        return [Table(columns, rows, f"Reference points of {heading(self.over)}"), note]


def has_a_flat_peak(points: xr.Dataset) -> bool:
    return bool(points["f_msy"].isnull() & points["msy"].notnull())


def lacks_catches(points: xr.Dataset) -> bool:
    """Whether the catch at some F is left out, for too few simulated spawners."""
    return bool(points["runs"] and points["catch"].isnull().any())


def _estimated_risk(points: xr.Dataset) -> str:
    """It is no count of runs, and so would have more digits than the runs can tell."""
    if np.isnan(percent := 100 * float(points["prob3_at_f_msy"])):
        return "-"
    one_run = 100 / int(points["runs"])
    decimals = int(one_run < 1)
    if percent < one_run:
        return f"under {np.ceil(one_run * 10**decimals) / 10**decimals:g}%"
    return f"{percent:.{decimals}f}%"


def years_of(points: xr.Dataset) -> str:
    return f"{short(points['first_year'], decimals=0)} to {short(points['last_year'], decimals=0)}".replace(",", "")


def share(risk: Any) -> str:
    return "-" if np.isnan(risk) else f"{100 * float(risk):.3g}%"


def risk_table(found: xr.Dataset, advice: Advice | None) -> Table | None:
    """The three risks of each rule in the result of `hcr`, and in each period."""
    if "prob1" not in found or found["prob1"].isnull().all():
        return None
    dimensions = sorted(map(str, found["prob1"].dims), key=lambda name: name != "evolution")
    risks = found[list(RISKS)].transpose(*dimensions)
    since = max(found.attrs.get("risk_from", found.attrs["first_year"]), found.attrs["first_year"])
    spans = {f"{since} to {found.attrs['last_year']}": risks}
    if advice and advice.has_limit:
        for period in ("early", "late"):
            one = advice.points.sel(period=period)
            years = f", {years_of(one)}" if not one["first_year"].dims else ""
            spans[f"{period.capitalize()}{years}"] = one[list(RISKS)]
    rows = []
    for _, index in zip(range(2 * MOST_ROWS), np.ndindex(risks["prob1"].shape), strict=False):
        at = {name: found[name].values[i] for name, i in zip(dimensions, index, strict=True)}
        cells = (" / ".join(share(values) for values in one.sel(at).values()) for one in spans.values())
        rows.append([*(label(found[name], np.asarray(value).item()) for name, value in at.items()), *cells])
    shown = f", for the first {len(rows)} of {risks['prob1'].size:,} cells" * (len(rows) < risks["prob1"].size)
    return Table([*map(heading, dimensions), *spans], rows, f"Risk: prob1 / prob2 / prob3{shown}")

"""Lays out reference points and risks as tables, for the terminal and the report."""

from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice, has_a_flat_peak, lacks_catches
from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.risk import RISKS, ROUNDING
from ibm.report.number_formatting import scale_for, share, short, tidy_table
from ibm.report.sweep_labels import each_cell, heading, labels_of
from ibm.report.table import Table

MOST_ROWS = 24
_CURVES = ("catch", *RISKS)


def advice_csv(advice: Advice) -> Table:
    points = advice.points.drop_vars([*_CURVES, advice.over], errors="ignore")
    return tidy_table(points, ["period"])


def point_in_words(advice: Advice, points: xr.Dataset, name: str) -> str:
    """Writes a reference point with its confidence interval, or says why it has no value."""
    estimate, low, high = (float(points[f"{name}{end}"]) for end in ENDS)
    swept, scale = advice.points[advice.over], 10 ** decimals_of_f(advice)
    if np.isnan(estimate):
        if name != "f_msy" or not points["runs"]:
            return "-"
        return "flat peak" if has_a_flat_peak(points) else "left out" if lacks_catches(points) else "outside the sweep"
    if estimate == -np.inf:
        return "none" if swept.min() == 0 else f"under {f_in_words(advice, swept.min())}"
    if name == "f_precautionary":  # rounded up, a highest safe F would be unsafe
        estimate, low = np.floor(np.array([estimate, low]) * scale + ROUNDING) / scale
    value, lower, upper = (f_in_words(advice, f) for f in (estimate, low, high))
    if estimate == np.inf:
        return f"over {f_in_words(advice, swept.max())}" + (f" ({lower} to ?)" if np.isfinite(low) else "")
    return value if np.isnan(low) else f"{value} ({lower} to {upper})"


def decimals_of_f(advice: Advice) -> int:
    """Gives the number of decimals that suits the sweep."""
    return 2 if advice.points[advice.over].max() > 0.6 else 3


def f_in_words(advice: Advice, f: Any) -> str:
    return short(f, decimals=decimals_of_f(advice))


def advice_tables(advice: Advice) -> list[Table | str]:
    dimensions = [str(name) for name in advice.points["f_msy"].dims]
    size, title = scale_for("MSY: mean / median", "kg", advice.points["msy"])
    rows = []
    for one in each_cell(advice.points, dimensions, MOST_ROWS):
        ends = [f_in_words(advice, one[name]) if np.isfinite(one[name]) else "?" for name in ("f_lower", "f_upper")]
        near_msy = "-" if ends == ["?", "?"] else " to ".join(ends)
        period, f_msy = f"{one['period'].item()}, {years_of(one)}", point_in_words(advice, one, "f_msy")
        msy = f"{short(one['msy'] / size)} / {short(one['msy_median'] / size)}"
        risk = [point_in_words(advice, one, "f_precautionary"), _estimated_risk(one)] if advice.has_limit else []
        rows.append([*labels_of(one, dimensions[:-1]), period, f_msy, near_msy, msy, *risk])
    columns = [*map(heading, dimensions[:-1]), "Period", "F_MSY", "Within 5% of MSY", title]
    columns += ["Highest precautionary F", "prob3 at F_MSY"] * advice.has_limit
    note = (
        "Each F is applied from the start, so the early period still depends on the initial state of the stock. "
        "Points between swept values are interpolated. A ? is a bound that the sweep or the replicates cannot give."
    )
    if len(rows) < (every := advice.points["f_msy"].size):
        note += f" Shown: {len(rows)} of {every:,} rows. `ibm hcr --reference-points --csv` has all."
    return [Table(columns, rows, f"Reference points of {heading(advice.over)}"), note]


def _estimated_risk(points: xr.Dataset) -> str:
    """Writes the estimated risk at F_MSY, with no more precision than the number of replicates allows."""
    if np.isnan(percent := 100 * float(points["prob3_at_f_msy"])):
        return "-"
    one_run = 100 / int(points["runs"])
    decimals = int(one_run < 1)
    if percent < one_run:
        return f"under {np.ceil(one_run * 10**decimals) / 10**decimals:g}%"
    return f"{percent:.{decimals}f}%"


def years_of(points: xr.Dataset) -> str:
    return f"{short(points['first_year'], decimals=0)} to {short(points['last_year'], decimals=0)}".replace(",", "")


def risk_table(found: xr.Dataset, advice: Advice | None) -> Table | None:
    """Lays out the three risks of each rule in the result of `hcr`, for all years and for each period."""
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
    for rule in each_cell(risks, dimensions, 2 * MOST_ROWS):
        at = {name: rule[name].item() for name in dimensions}
        cells = (" / ".join(share(values) for values in one.sel(at).values()) for one in spans.values())
        rows.append([*labels_of(rule, dimensions), *cells])
    shown = f", for the first {len(rows)} of {risks['prob1'].size:,} cells" * (len(rows) < risks["prob1"].size)
    return Table([*map(heading, dimensions), *spans], rows, f"Risk: prob1 / prob2 / prob3{shown}")

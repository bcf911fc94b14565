"""Lays out the tables of `ibm pmrn`: the norms by age, jumps, dropped rows and the demographic method's failures."""

import xarray as xr

from ibm.fish_records.records import FishRecords
from ibm.pmrn.failures import MEANINGS
from ibm.pmrn.jumps import Jump
from ibm.pmrn.summaries import ages_with_lp50, by_sex, change_of, failure_counts, mean_norm
from ibm.report.curve_drawing import capitalised
from ibm.report.number_formatting import short, with_interval
from ibm.report.table import Table
from ibm.support.number_formats import plural_of_sex

_BY_AGE = ["Age", "Fish", "Share maturing", "Mean Lp50 (cm)", "Mean width (cm)", "Trend (cm in ten cohorts)"]


def age_table(norms: xr.Dataset) -> Table | None:
    rows = []
    for sex, own in by_sex(norms):
        means = mean_norm(own)
        for age in ages_with_lp50(own):
            at, change = means.sel(age=age), change_of(own, age)
            trend = with_interval(*10 * change.trend) if change else "-"
            sizes = f"{float(at['fish']):,.0f}", f"{float(own['maturing'].sel(age=age)):.0%}"
            rows.append([*[sex] * bool(sex), str(age), *sizes, short(at["lp50"]), short(at["width"]), trend])
    return Table(["Sex"] * ("sex" in norms.coords) + _BY_AGE, rows, "The norm at each age") if rows else None


def jump_table(jumps: list[Jump]) -> Table | None:
    sexes, rows = sorted({jump.sex or "" for jump in jumps}), []
    for year in sorted({jump.year for jump in jumps}):
        own = [jump for jump in jumps if jump.year == year]
        sizes = {jump.sex or "": with_interval(jump.size, jump.low, jump.high, decimals=1) for jump in own}
        ended = "; ".join(dict.fromkeys(source for jump in own for source in jump.before))
        began = "; ".join(dict.fromkeys(source for jump in own for source in jump.after))
        rows.append([str(year), *(sizes.get(sex, "-") for sex in sexes), ended or "-", began or "-"])
    columns = ["Year", *(f"Jump{f' in {sex}s' * bool(sex)} (cm)" for sex in sexes), "Ended", "Began"]
    return Table(columns, rows, "Jumps at a change of country or maturity scale") if rows else None


def dropped_table(records: FishRecords) -> Table | None:
    rows = [[capitalised(reason), rows] for reason, rows in records.dropped.items() if rows]
    return Table(["Reason", "Rows"], rows, "Rows that were dropped") if rows else None


def failure_table(norms: xr.Dataset) -> Table | None:
    if "failure" not in norms:
        return None
    counts = {capitalised(plural_of_sex(sex)) if sex else "Number": failure_counts(own) for sex, own in by_sex(norms)}
    rows = [[meaning, *(own.get(code, 0) for own in counts.values())] for code, meaning in MEANINGS.items()]
    return Table(["Outcome", *counts], [row for row in rows if any(row[1:])], "Outcomes for each age of each cohort")

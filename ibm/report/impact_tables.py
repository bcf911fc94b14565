"""Lays out the evolutionary impact assessment as tables and notes, for the terminal and the report."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from ibm.analysis.cached_analyses import ImpactAssessment
from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.evolutionary_rates import has_generation_time
from ibm.analysis.impact_assessment import MEANINGS
from ibm.analysis.paired_differences import RELATIVE
from ibm.cautions.on_results import has_no_impact
from ibm.report.curve_drawing import capitalised, handy_unit
from ibm.report.fishing_induced_text import net_table
from ibm.report.number_formatting import has_a_percentage, of_case, scale_for, short, tidy_frame, with_interval
from ibm.report.shown_cases import Case, shown_cases
from ibm.report.sweep_labels import heading, labels_of, span
from ibm.report.table import Table
from ibm.report.uncertainty_text import on_draws
from ibm.results.cell_lookup import as_written
from ibm.support.number_formats import count

_SIDE_BY_SIDE = ("catch", "biomass", "ssb", "length_at_maturation", "npv", "extinct")
_SIDES = ("with_evolution", "without_evolution")


def impact_csv(assessment: ImpactAssessment) -> Table:
    """Makes a table with a row for each cell and measure. The rows of MSY have no value of F."""
    frame = pd.concat([tidy_frame(found) for found in (assessment.differences, assessment.shifts) if found is not None])
    frame = frame[[*(name for name in frame if name not in (*MEANINGS, *RELATIVE, "period")), *MEANINGS]].astype(object)
    for end in ("first_year", "last_year"):
        frame[end] = np.array([None if np.isnan(year) else int(year) for year in frame[end]], object)
    return Table.from_frame(frame)


def difference_tables(assessment: ImpactAssessment) -> list[Table | str]:
    cases, left_out = shown_cases(assessment.results)
    found = assessment.differences
    if len(cases) == 1:
        one = of_case(found, cases[0])
        title = f", at {cases[0].title}" if cases[0].title else ""
        blocks: list[Table | None] = [_in_full(one, f"The impact of evolution{title}"), _rates_in_full(one)]
    else:
        blocks = [
            _in_percent(found, cases),
            net_table(assessment.net, cases) if assessment.net is not None else None,
            _recovery(found, cases),
            _rates(found, cases, "haldanes"),
            _rates(found, cases, "darwins"),
        ]
        left_out = [*left_out, "`ibm impact --where NAME=VALUE` gives one cell in full, and `--csv` gives all."]
    return [*(block for block in blocks if block and block.rows), " ".join([*_notes(assessment), *left_out])]


def msy_cases(assessment: ImpactAssessment) -> list[Case]:
    """Returns the first and the last case to show MSY for. Each holds the whole sweep over F."""
    assert assessment.over is not None
    cases, _ = shown_cases(assessment.results.isel({assessment.over: 0}))
    ends = cases if len(cases) <= 2 else [cases[0], cases[-1]]
    return [Case(case.title, of_case(assessment.results, case, but=assessment.over)) for case in ends]


def msy_tables(assessment: ImpactAssessment) -> list[Table | str]:
    if assessment.shifts is None or not (cases := msy_cases(assessment)):
        return []
    note = (
        "MSY is the peak of mean catch against F in those years. Each F is applied from the start, so early periods "
        "still depend on the initial state of the stock. The peak is interpolated between swept values, and the "
        "intervals include the error of this. A dash means that the peak is flat, has too few simulated spawners, "
        "or lies at an end of the sweep. A ? means that the peak may lie at an end, so widen the sweep."
    )
    if len(cases) < (every := assessment.shifts["difference"].isel(period=0, measure=0).size):
        note += f" Shown: {len(cases)} of {every:,} combinations of the other swept values."
    with_fbar = "fbar_ices" not in assessment.results
    return [*(_msy(of_case(assessment.shifts, case), case.title, with_fbar) for case in cases), note]


def _notes(assessment: ImpactAssessment) -> list[str]:
    pairs = assessment.differences["pairs"]
    notes = ["A difference is with evolution minus without, between paired runs with the same good and bad years."]
    if pairs.max() > 1:
        notes += ["Brackets hold 95% confidence intervals, from the number of replicates under 'Pairs'."]
        notes += on_draws(assessment.results)
    else:
        notes += ["One replicate gives no interval, so a difference may be due to chance."]
    if (pairs < pairs.max()).any():
        notes += [
            "Some measures have fewer pairs, because a value may not exist: an unfished stock lands no fish, an "
            "extinct stock has no sizes or traits, and an unfinished run has no results."
        ]
    if has_no_impact(assessment.results).any():
        notes += ["Effects that would be artefacts are left out. The caution says which setting to change."]
    if not has_generation_time(assessment.results):
        notes += ["There are no haldanes, since these results lack `generation_time`. A new store has it."]
    return notes


def _measures(found: xr.Dataset, *topics: str) -> list[xr.Dataset]:
    """Selects the measures of these topics, except for those that are 0 or missing in every cell."""
    measures = (found.isel(measure=i) for i in np.flatnonzero(found["topic"].isin(topics)))
    fields = (*_SIDES, "difference_low", "difference_high")
    return [one for one in measures if any(one[name].fillna(0).any() for name in fields)]


def _years(one: xr.Dataset) -> str:
    first, last = float(one["first_year"].min()), float(one["last_year"].max())
    if first < one["first_year"].max() or last > one["last_year"].min():
        return "each case's own years"
    return "-" if np.isnan(first) else f"{first:.0f}" if first == last else f"{first:.0f} to {last:.0f}"


def _decimals(one: xr.Dataset) -> int | None:
    return 0 if one["topic"] == "recovery" else None


def _side(one: xr.Dataset, side: str, size: float = 1.0) -> str:
    return "not reached" if np.isinf(one[side]) else short(one[side] / size, decimals=_decimals(one))


def _difference(one: xr.Dataset, size: float = 1.0, suffix: str = "") -> str:
    estimates = [one[f"difference{end}"] for end in ENDS]
    if np.isnan(estimates[0]) and np.isfinite(estimates[1:]).any():  # a delay that has only an interval
        return " to ".join(short(end, "+", decimals=0) for end in estimates[1:])
    return with_interval(*estimates, size=size, suffix=suffix, decimals=_decimals(one))


def _relative(one: xr.Dataset) -> str:
    if has_a_percentage(one):
        return with_interval(*(one[name] for name in RELATIVE), size=0.01, suffix="%")
    size, unit = handy_unit(one["unit"].item(), abs(float(one["difference"])))
    return _difference(one, size, f" {as_written(unit)}")


def _heading(one: xr.Dataset) -> tuple[float, str]:
    return scale_for(one["meaning"].item(), one["unit"].item(), *(one[side] for side in _SIDES))


def _in_full(found: xr.Dataset, caption: str) -> Table:
    rows = []
    for one in _measures(found, "yield", "biomass", "size", "value", "recovery"):
        size, title = _heading(one)
        sides = [_side(one, side, size) for side in _SIDES]
        percent = f"{float(one['difference'] / one['without_evolution']):+.1%}" if has_a_percentage(one) else "-"
        rows.append([title, _years(one), *sides, _difference(one, size), percent, int(one["pairs"])])
    return Table(["Measure", "Years", "With evolution", "Without", "Difference", "In percent", "Pairs"], rows, caption)


def _rates_in_full(found: xr.Dataset) -> Table | None:
    rates, rows = _measures(found, "rate"), []
    for one in rates:
        rows.append([_heading(one)[1], *(_side(one, side) for side in _SIDES), _difference(one), int(one["pairs"])])
    columns = ["Trait", "With evolution", "Without", "Difference", "Pairs"]
    return Table(columns, rows, f"Rates of genetic change, {_years(rates[0])}") if rates else None


def _by_case(cases: list[Case], shown: list[xr.Dataset], entry: Callable[[xr.Dataset], str], caption: str) -> Table:
    """Makes a table with a row for each case and a column for each measure."""
    swept, rows = [str(name) for name in shown[0]["difference"].dims], []
    for case in cases:
        measures = [of_case(one, case) for one in shown]
        pairs = span([int(one["pairs"]) for one in measures if one["measure"] != "extinct"])
        rows.append([*labels_of(case.results, swept), *map(entry, measures), pairs])
    titles = [capitalised(as_written(one["meaning"].item())) for one in shown]
    return Table([*map(heading, swept), *titles, "Pairs"], rows, caption)


def _both_sides(one: xr.Dataset, size: float = 1.0) -> str:
    return " / ".join(_side(one, side, size) for side in _SIDES)


def _in_percent(found: xr.Dataset, cases: list[Case]) -> Table:
    def entry(one: xr.Dataset) -> str:
        if one["measure"] == "extinct":
            shares = ["left out" if np.isnan(one[side]) else f"{float(one[side]):.0%}" for side in _SIDES]
            return f"{shares[0]} with, {shares[1]} without"
        return _relative(one)

    shown = [found.sel(measure=name) for name in _SIDE_BY_SIDE if name in found["measure"]]
    value = f"; NPV over {_years(found.sel(measure='npv'))}" if "npv" in found["measure"] else ""
    return _by_case(cases, shown, entry, f"The impact of evolution: means of {_years(shown[0])}{value}")


def _recovery(found: xr.Dataset, cases: list[Case]) -> Table | None:
    def entry(one: xr.Dataset) -> str:
        ends = [one[f"difference{end}"] for end in ENDS]
        has_delay = np.isfinite(ends[0]) or (np.isnan(ends[0]) and np.isfinite(ends[1:]).any())
        return _both_sides(one) + (f": {_difference(one)}" if has_delay else "")

    shown = _measures(found, "recovery")
    return _by_case(cases, shown, entry, "Years to recover with / without evolution, and the delay") if shown else None


def _rates(found: xr.Dataset, cases: list[Case], unit: str) -> Table | None:
    def entry(one: xr.Dataset) -> str:
        alone = not one["pairs"] and np.isfinite(one["with_evolution"])
        return f"{short(one['with_evolution'], '+')}, unpaired" if alone else _difference(one)

    shown = [one for one in _measures(found, "rate") if one["unit"] == unit]
    return _by_case(cases, shown, entry, f"Rates of genetic change, in {unit}, {_years(shown[0])}") if shown else None


def _msy(found: xr.Dataset, title: str, with_fbar: bool) -> Table:
    """Lays out MSY in each period. `fbar` is optional, because readers could mistake it for `fbar_ices`."""
    highest, rate, realised = (found.sel(measure=name) for name in ("msy", "f_msy", "fbar_msy"))
    size, msy_heading = _heading(highest)
    rows = []
    for period in range(found.sizes["period"]):
        catch, f, fbar = (one.isel(period=period) for one in (highest, rate, realised))
        row = [_years(catch), _both_sides(catch, size), _difference(catch, size), _both_sides(f), _difference(f)]
        rows.append(row + [_both_sides(fbar)] * with_fbar)
    caption = f"MSY with / without evolution, from {count(int(found['pairs'].max()), 'replicate')}"
    columns = ["Years", msy_heading, "Shift", rate["meaning"].item(), "Shift"]
    columns += [realised["meaning"].item()] * with_fbar
    return Table(columns, rows, caption + (f", at {title}" if title else ""))

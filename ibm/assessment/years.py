"""The years of a folder that can be used, and the values that keep the others from it."""

from dataclasses import replace

import numpy as np

from ibm.assessment.ages import Grid
from ibm.assessment.findings import Findings, ages_named, runs, span
from ibm.assessment.kinds import CAUGHT, KINDS, WEIGHTS
from ibm.assessment.sheets import Sheet

Flaws = dict[str, dict[int, str]]  # by key and year, what is wrong with the first such value

_CHANGING = ("stock_numbers", "fishing_mortality", *CAUGHT)


def with_single_rows_repeated(sheets: dict[str, Sheet], findings: Findings) -> dict[str, Sheet]:
    dated = [sheet.years for sheet in sheets.values() if len(sheet.years) > 1]
    if not dated:
        return sheets
    years = range(min(own.start for own in dated), max(own.stop for own in dated))
    single = {key: sheet for key, sheet in sheets.items() if len(sheet.years) == 1 and key not in _CHANGING}
    findings.notes += [f"{sheet.name} has one row, which serves for all years." for sheet in single.values()]
    return sheets | {
        key: replace(sheet, years=years, values=np.tile(sheet.values, (len(years), 1))) for key, sheet in single.items()
    }


def shared_years(sheets: list[Sheet]) -> range:
    return range(max(sheet.years.start for sheet in sheets), min(sheet.years.stop for sheet in sheets))


def impossible_values(sheets: dict[str, Sheet], ages: range) -> Flaws:
    flaws: Flaws = {}
    for key, sheet in sheets.items():
        low, high = KINDS[key].limits
        is_wrong = ((sheet.values < low) | (sheet.values > high)) & np.isin(sheet.ages, ages)
        for row in np.flatnonzero(is_wrong.any(axis=1)):
            column, scale = is_wrong[row].argmax(), sheet.scale
            flaws.setdefault(key, {})[sheet.years[row]] = (
                f"{sheet.name}: age {sheet.ages[column]} of {sheet.years[row]} is "
                f"{sheet.values[row, column] / scale:g}, and must be from {low / scale:g} to {high / scale:g}"
                + (" (check `weight_unit`)" if key in WEIGHTS and sheet.values[row, column] > high else "")
            )
    return flaws


def gaps_in(grid: Grid, names: dict[str, str], years: range, ages: range) -> Flaws:
    return {
        key: {
            year: f"{names[key]}: {year} has no value for {ages_named(np.array(ages)[np.isnan(row)])}"
            for year, row in zip(years, values, strict=True)
            if np.isnan(row).any()
        }
        for key, values in grid.items()
    }


def free_of(flaws: Flaws, years: range) -> list[range]:
    return runs(year for year in years if not any(year in own for own in flaws.values()))


def choose_years(shared: range, gaps: Flaws, stated: list[int] | None, enough: int | None, findings: Findings) -> range:
    """The stated years; else the longest stretch with no gap, or the latest that has `enough` years."""
    if stated:
        if shared[0] <= stated[0] <= stated[1] <= shared[-1]:
            return range(stated[0], stated[1] + 1)
        findings.problem(f"must be a first and a last year in {span(shared)}, not {stated}.", "years")
    if not (stretches := free_of(gaps, shared)):
        return shared  # and its gaps are refused
    best = max(stretches, key=lambda run: (min(len(run), enough or len(run)), run.stop))
    for own in gaps.values():
        if lacking := [year for year in own if year in shared]:
            findings.notes.append(f"{own[lacking[0]]}. Left out for its gaps: {span(lacking)}.")
    if len(stretches) > 1 and (enough is None or len(best) < enough or best != stretches[-1]):
        findings.cautions.append(
            f"Gaps break the tables into {span(year for run in stretches for year in run)}, and only {span(best)} is "
            f"used. Fill the gaps, or choose with {findings.key('years')}."
        )
    return best


def tell_flaws(all_flaws: list[Flaws], years: range, shared: range, fewest: int, findings: Findings) -> None:
    """Other years are advised only if there are enough with nothing wrong."""
    each = [own for flaws in all_flaws for own in flaws.values()]
    best = max(runs(year for year in shared if not any(year in own for own in each)), key=len, default=range(0))
    advice = f", or set {findings.key('years')} to [{best[0]}, {best[-1]}]" if len(best) >= fewest else ""
    for own in each:
        if wrong := [year for year in years if year in own]:
            more = f" (likewise in {span(wrong[1:])})" if wrong[1:] else ""
            findings.problem(f"{own[wrong[0]]}{more}. Mend it{advice}.")


def tell_unshared(sheets: dict[str, Sheet], shared: range, findings: Findings) -> None:
    left_out: dict[str, list[str]] = {}
    for sheet in sheets.values():
        if unused := span(year for year in sheet.years if year not in shared):
            left_out.setdefault(unused, []).append(sheet.name)
    if left_out:
        listed = "; ".join(f"{unused} of {', '.join(names)}" for unused, names in left_out.items())
        findings.notes.append(f"The tables share {span(shared)}. Left out: {listed}.")

"""Chooses the years that all tables can serve, and reports the gaps and impossible values that exclude other years."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.files_section_keys import OLDEST
from ibm.assessment.quantities import CAUGHT, QUANTITIES, WEIGHTS, AgeTables, Grid
from ibm.assessment.reading_log import ReadingLog
from ibm.cautions.on_assessment import years_split_by_gaps
from ibm.readers import AtAge
from ibm.support.number_formats import ages_named, runs, span

Flaws = dict[str, dict[int, str]]  # by key and year, what is wrong with the first such value

_CHANGING = ("stock_numbers", "fishing_mortality", *CAUGHT)
_SHORTEST_FORECAST = 3  # years


def with_single_rows_repeated(at_age: AgeTables, log: ReadingLog) -> AgeTables:
    dated = [table.year_span for table in at_age.values() if len(table.year_span) > 1]
    if not dated:
        return at_age
    years = range(min(own.start for own in dated), max(own.stop for own in dated))
    single = {key: table for key, table in at_age.items() if len(table.year_span) == 1 and key not in _CHANGING}
    log.notes += [f"{table.source} has one row, which serves for all years." for table in single.values()]
    return at_age | {
        key: replace(table, years=np.array(years), values=np.tile(table.values, (len(years), 1)))
        for key, table in single.items()
    }


def without_forecast(at_age: AgeTables, log: ReadingLog) -> AgeTables:
    """Cuts F short where the assessment ends and its forecast starts."""
    f = at_age.get("fishing_mortality")
    if not (f and (found := _past_the_catches(f, at_age) or _repeated_years(f, at_age))):
        return at_age
    first, sign = found
    log.notes.append(
        f"{sign}. So {span(range(first, f.year_span.stop))} are taken as a forecast, and are left out. To keep them, "
        f"state `files.years`."
    )
    is_kept = f.years < first
    return at_age | {"fishing_mortality": replace(f, years=f.years[is_kept], values=f.values[is_kept])}


def _past_the_catches(f: AtAge, at_age: AgeTables) -> tuple[int, str] | None:
    """Finds a forecast by an F that runs two or more years past the catches. Surveys can explain only one year."""
    # In its forecast, FLR fills the landings and the discards with shares.
    caught = next((at_age[key].year_span.stop for key in CAUGHT if key in at_age), None)
    if caught and f.year_span.start < caught < f.year_span.stop - 1:
        return caught, f"{f.source} runs to {f.year_span[-1]}, and the catches end in {caught - 1}"
    return None


def _repeated_years(f: AtAge, at_age: AgeTables) -> tuple[int, str] | None:
    """Finds a forecast by three or more last years in which some values stop varying.

    Two of the weights, the pattern of F and the recruits must stop, since an assessment may hold one constant.
    """
    if not {"stock_weights", "stock_numbers"} <= at_age.keys():
        return None
    weights, numbers, rates = (
        np.nan_to_num(table.on(f.year_span, table.age_span))
        for table in (at_age["stock_weights"], at_age["stock_numbers"], f)
    )
    highest = np.maximum(rates.max(axis=1, keepdims=True), 1e-300)
    rounding = next((10.0**-places for places in (2, 3, 4, 5) if np.allclose(rates, rates.round(places), 0, 1e-9)), 0)
    ends = {
        "weights": _fixed_at_the_end(weights),
        "pattern of F": _fixed_at_the_end(rates / highest, 2 * rounding / np.minimum(highest[1:], highest[:-1])),
        "recruits": _fixed_at_the_end(numbers[:, :1]),
    }
    counts = {name: count for name, count in ends.items() if count >= _SHORTEST_FORECAST}
    if len(counts) < 2:
        return None
    first = f.year_span.stop - sorted(counts.values())[-2]
    return first, f"These stop varying in the last years: the {', the '.join(counts)}"


def _fixed_at_the_end(rows: Values, rounding: Values | float = 0) -> int:
    """Counts the last rows that are all alike, or gives 0 unless most of the rows before them differ."""
    changes = np.asarray(~np.isclose(rows[1:], rows[:-1], rtol=1e-5, atol=rounding).all(axis=1))
    varying = len(np.trim_zeros(changes, "b"))
    return len(rows) - varying if changes.sum() > varying / 2 and rows[-1].any() else 0


def impossible_values(at_age: AgeTables, ages: range) -> Flaws:
    flaws: Flaws = {}
    for key, table in at_age.items():
        low, high = QUANTITIES[key].limits
        is_wrong = ((table.values < low) | (table.values > high)) & np.isin(table.age_span, ages)
        for row in np.flatnonzero(is_wrong.any(axis=1)):
            column, unit = is_wrong[row].argmax(), f" {QUANTITIES[key].unit or ''}".rstrip()
            flaws.setdefault(key, {})[table.year_span[row]] = (
                f"{table.source}: age {table.age_span[column]} of {table.year_span[row]} is "
                f"{table.values[row, column]:g}{unit}, and must be from {low:g} to {high:g}"
                + (" (check `weight_unit`)" if key in WEIGHTS and table.values[row, column] > high else "")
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
    """Returns the unbroken ranges of years in which no table has a flaw."""
    return runs(year for year in years if not any(year in own for own in flaws.values()))


def choose_years(shared: range, gaps: Flaws, stated: list[int] | None, enough: int | None, log: ReadingLog) -> range:
    """Returns the stated years, else the longest period with no gap, or the latest with half of `enough` years."""
    if stated:
        if shared[0] <= stated[0] <= stated[1] <= shared[-1]:
            return range(stated[0], stated[1] + 1)
        log.problem(f"must be a first and a last year in {span(shared)}, not {stated}.", "years")
    if not (stretches := free_of(gaps, shared)):
        return shared  # and its gaps are refused
    best = max(stretches, key=lambda run: (min(len(run), enough // 2 if enough else len(run)), run.stop))
    for own in gaps.values():
        if lacking := [year for year in own if year in shared]:
            log.notes.append(f"{own[lacking[0]]}. Years that are left out because of gaps: {span(lacking)}.")
    if len(stretches) > 1 and (enough is None or len(best) < enough or best != stretches[-1]):
        log.cautions.append(years_split_by_gaps(stretches, best))
    return best


def report_flaws(all_flaws: list[Flaws], years: range, shared: range, fewest: int, log: ReadingLog) -> None:
    """Records a problem for each table with flaws in these years. Suggests other years if enough are free of flaws."""
    each = [own for flaws in all_flaws for own in flaws.values()]
    best = max(runs(year for year in shared if not any(year in own for own in each)), key=len, default=range(0))
    advice = f", or set `files.years` to [{best[0]}, {best[-1]}]" if len(best) >= fewest else ""
    for own in each:
        if wrong := [year for year in years if year in own]:
            more = f" (likewise in {span(wrong[1:])})" if wrong[1:] else ""
            log.problem(f"{own[wrong[0]]}{more}. Correct the table{advice}.")


def shared_years(at_age: AgeTables, keys: list[str], stated: list[int] | None, log: ReadingLog) -> range:
    """Returns the years that the tables of these keys share. Raises all the problems that have been found so far."""
    spans = [at_age[key].year_span for key in keys]
    shared = range(max(own.start for own in spans), min(own.stop for own in spans)) if keys else range(0)
    if keys and not shared:
        listed = "; ".join(f"{at_age[key].source} has {span(at_age[key].year_span)}" for key in keys)
        log.problem(f"the tables must share a year, but {listed}.", "folder")
    if log.problems:
        years = range(stated[0], stated[1] + 1) if stated else shared
        report_flaws([impossible_values(at_age, range(1, OLDEST))], years, range(0), 1, log)
        log.raise_problems()
    unused = {table.source: span(year for year in table.year_span if year not in shared) for table in at_age.values()}
    log.note_left_out(f"The tables share {span(shared)}.", unused)
    return shared

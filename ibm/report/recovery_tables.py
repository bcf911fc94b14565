"""Lays out recovery times as tables and notes, for the terminal and the report."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ibm.analysis.recovery_in_one_cell import BASELINE_YEARS, INTERVAL_ONLY, Outcome
from ibm.analysis.recovery_time import FEWEST_WITH_DEATHS
from ibm.analysis.unanswerable_questions import USE_A_CURVE
from ibm.report.curve_drawing import capitalised
from ibm.report.number_formatting import out_of, scale_for, short
from ibm.report.sweep_labels import heading, joined, label, listed, span
from ibm.report.table import Table
from ibm.results.cell_lookup import as_written
from ibm.results.find_gene_records import DIVERSITY

Fields = dict[str, Any]  # every field, for one variable, cell and percentage
_WHY_NOT = {
    Outcome.NOT_FISHED: "No fleet ever fishes, so there is nothing to recover from.",
    Outcome.NO_MORATORIUM: "No year after fishing is recorded. Add a phase in which no fleet fishes, or name the phase "
    "to recover from: `{option}`.",
    Outcome.NO_BASELINE: "No year just before fishing is recorded. Put a recorded phase without fishing first, or "
    "name a later phase to recover from: `{option}`. A hindcast has no unfished years, but the study that `ibm stock` "
    "writes does have them.",
    Outcome.UNFINISHED: "No run has finished.",
    Outcome.GIVEN_RECRUITS: 'Under `recruitment.law = "observed"` the recruits follow a series, and not the spawners. '
    + USE_A_CURVE,
}
_AT_ONCE = "at once"
# The reasons for leaving a row out of the tables.
_OMITTED = {
    _AT_ONCE: "they are at or above every level from the first year",
    Outcome.NO_GAP: "fishing did not change them significantly",
    Outcome.NOT_EVOLVING: "they cannot evolve",
    Outcome.NO_LEVEL: "they were not above 0 before fishing",
    Outcome.NO_VALUE: "those cells have no such value",
    Outcome.NOT_FISHED: "nothing was fished",
    Outcome.NO_BASELINE: "no year before fishing is recorded",
    Outcome.NO_MORATORIUM: "no year after fishing is recorded",
    Outcome.UNFINISHED: "no run has finished",
    Outcome.FEW_SPAWNERS: "too few spawners were simulated",
    Outcome.GIVEN_RECRUITS: "the recruits follow a given series",
}
_CAPTIONS = {
    "level": "Years to recover a share of the level before fishing",
    "gap": "Years to recover a share of what fishing changed",
}
_MOST_NAMED = 4
_FEWEST_RELIABLE = 8  # replicates: the fewest for which the coverage of the intervals was measured


class _Row(NamedTuple):
    labels: list[str]  # of its cell
    records: list[Fields]  # for each percentage

    @property
    def why_omitted(self) -> str | None:
        if all(is_immediate(record) and not record["relapses"] for record in self.records):
            return _AT_ONCE
        return self.records[0]["outcome"] if self.records[0]["outcome"] in _OMITTED else None


def obstacles(option: str = "ibm recovery --fishing PHASE") -> dict[Outcome, str]:
    """Explains each outcome in which recovery is not defined. `option` is how the user names a phase."""
    return {outcome: why.format(option=option) for outcome, why in _WHY_NOT.items()}


def why_no_recovery(found: xr.Dataset) -> str | None:
    """Explains why recovery is not defined in any cell. Returns None if it is defined in at least one cell."""
    outcomes = [Outcome(outcome) for outcome in np.unique(found["outcome"])]
    outcomes = [outcome for outcome in outcomes if outcome != Outcome.NOT_FISHED] or outcomes  # a sweep may start at 0
    return " ".join(obstacles()[outcome] for outcome in outcomes) if set(outcomes) <= _WHY_NOT.keys() else None


def recovery_tables(found: xr.Dataset) -> list[Table | str]:
    rows = _rows(found, _swept(found))
    tables = [*(_times(found, rows, measure) for measure in _CAPTIONS), _delays(found)]
    return list(filter(None, [*tables, *_on_the_curves(found, rows), _general_notes(found), _left_out(found, rows)]))


def _swept(found: xr.Dataset) -> list[str]:
    return [str(name) for name in found["runs"].dims]


def _rows(found: xr.Dataset, swept: list[str]) -> list[_Row]:
    records = found.to_dataframe(["variable", *swept, "percent"]).reset_index().to_dict("records")
    size = found.sizes["percent"]
    return [
        _Row([label(found[name], records[start][name]) for name in swept], records[start : start + size])
        for start in range(0, len(records), size)
    ]


def _percentages(found: xr.Dataset) -> list[str]:
    return [f"To {percent:g}%" for percent in found["percent"].values]


def _times(found: xr.Dataset, rows: list[_Row], measure: str) -> Table | None:
    counts = {"Died out": "extinct_runs", "Not restarted": "unrestarted_runs"}
    counts = {title: name for title, name in counts.items() if (found[name] > 0).any()}
    if len({row.records[0]["runs"] for row in rows if not row.why_omitted}) > 1:
        counts = {"Runs": "runs"} | counts
    lines = []
    for row in (row for row in rows if row.records[0]["measure"] == measure and not row.why_omitted):
        one = row.records[0]
        size, name = scale_for(one["meaning"], one["unit"], found["before_fishing"].sel(variable=one["variable"]))
        levels = [short(one[f"{when}_fishing"] / size, digits=3 + (measure == "gap")) for when in ("before", "after")]
        tallies = [one[name] if name == "runs" else out_of(one[name], one["runs"]) for name in counts.values()]
        lines.append([name, *row.labels, *map(time_in_words, row.records), *levels, *tallies])
    columns = ["Variable", *map(heading, _swept(found)), *_percentages(found), "Before", "After", *counts]
    return Table(columns, _without_repeats(lines), _CAPTIONS[measure]) if lines else None


def _without_repeats(lines: list[list[Any]]) -> list[list[Any]]:
    """Blanks a variable's name in all its rows but the first."""
    return [["" if i and line[0] == lines[i - 1][0] else line[0], *line[1:]] for i, line in enumerate(lines)]


def is_immediate(record: Fields) -> bool:
    """Tells whether the level is reached in the first year, with a confidence interval of zero width."""
    has_interval = record["recovery_time_low"] < record["recovery_time_high"]
    return bool(record["outcome"] == Outcome.REACHED and record["recovery_time"] == 0 and not has_interval)


def time_in_words(record: Fields, unit: str = "") -> str:
    low, high = record["recovery_time_low"], record["recovery_time_high"]
    last = record["years_followed"] + record["years_unrecorded"] - 1

    def years(time: float) -> str:
        return f"{time:,.0f}" if np.isfinite(time) else f">{last:,}"

    if record["outcome"] in INTERVAL_ONLY:
        return f"{years(low)} to {years(high)}{unit}"
    if record["outcome"] not in (Outcome.REACHED, Outcome.NOT_REACHED):
        return str(record["outcome"])
    time = years(record["recovery_time"]) + unit if record["outcome"] == Outcome.REACHED else record["outcome"]
    return f"{time} ({years(low)} to {years(high)})" if low < high else time


def _delays(found: xr.Dataset) -> Table | None:
    if "delay" not in found:
        return None
    swept = [name for name in _swept(found) if name != "evolution"]
    sides = {side: found["outcome"].sel(evolution=side == "with", drop=True) for side in ("with", "without")}
    lines = []
    for row in _rows(found[["delay", "delay_low", "delay_high"]].assign(sides), swept):
        if set(texts := list(map(_delay, row.records))) - {None, "0"}:
            lines.append([capitalised(as_written(row.records[0]["meaning"])), *row.labels, *texts])
    columns = ["Variable", *map(heading, swept), *_percentages(found)]
    caption = "Years of delay that are due to evolution: with evolution minus without"
    return Table(columns, _without_repeats(lines), caption) if lines else None


def _delay(record: Fields) -> str | None:
    def years(time: float) -> str:
        return "?" if np.isinf(time) else f"{time:+,.0f}" if time else "0"

    low, high = record["delay_low"], record["delay_high"]
    if record["with"] in INTERVAL_ONLY or record["without"] in INTERVAL_ONLY:
        return f"{years(low)} to {years(high)}" if np.isfinite([low, high]).any() else "?"
    if np.isnan(delay := record["delay"]):
        return "neither recovers" if {record["with"], record["without"]} <= {"not reached", "extinct"} else None
    if np.isinf(delay):
        which = "with" if delay > 0 else "without"
        time = f"{record[which]} {which} evolution"
    else:
        time = years(delay)
    says_nothing = np.isinf([delay, low, high]).all()
    return f"{time} ({years(low)} to {years(high)})" if low < high and not says_nothing else time


def _name(found: xr.Dataset, record: Fields) -> str:
    """Names a variable and its cell, as in "biomass with evolution at f = 0.3", for a note."""
    cell = {name: label(found[name], record[name]) for name in _swept(found)}
    side = f" {cell.pop('evolution')} evolution" if "evolution" in cell else ""
    return as_written(record["meaning"]) + side + (f" at {joined(cell)}" if cell else "")


def _list_some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED + 1)
    shown = [*names[:_MOST_NAMED], *more] if more else names
    return "; ".join(shown) if any("," in name for name in shown) else listed(shown)


def _on_the_curves(found: xr.Dataset, rows: list[_Row]) -> Iterator[str]:
    def named(is_wanted: Callable[[Fields], bool], ending: str = "") -> str:
        chosen = [record for row in rows for record in row.records if is_wanted(record)]
        names = [f"{_name(found, one)} to {one['percent']:g}%{ending.format(**one)}" for one in chosen]
        return _list_some(names) if names else ""

    if flat := named(lambda one: one["outcome"] == Outcome.TOO_FLAT, " (about {replicates_needed:,.0f} replicates)"):
        yield (
            "Where a curve is nearly flat compared with its noise, only the interval is given. More replicates would "
            f"give the time to within 25%, if enough years are recorded: {flat}."
        )
    if (found["outcome"] == Outcome.FEW_RUNS).any():
        yield f"Where runs died out, only the interval is given. A time needs {FEWEST_WITH_DEATHS} replicates there."
    if relapsing := named(lambda one: one["relapses"]):
        yield f"These reach a level and later fall below it again: {relapsing}."


def _general_notes(found: xr.Dataset) -> str:
    asked = found["years_followed"].values > 0
    baseline, followed, runs = (
        span(found[name].values[asked]) for name in ("baseline_years", "years_followed", "runs")
    )
    lines = [
        f"Each time is when the expected value reaches the level, within the {followed} recorded years after fishing.",
        f"'Before' is the mean of the last {baseline} years before fishing.",
        "'After' is the first recorded year after fishing.",
    ]
    if found["runs"].max() > 1:
        lines.append(f"Brackets hold 95% confidence intervals, from {runs} replicates.")
    if ((found["runs"] > 1) & (found["runs"] < _FEWEST_RELIABLE)).any():
        lines.append(f"With under {_FEWEST_RELIABLE}, intervals can be too narrow, and a brief recovery can be missed.")
    if found["years_unrecorded"].any():
        lines.append("A time in unrecorded years is given as the next recorded year, so it may be much too long.")
    if (found["runs"] == 1).any():
        lines.append("One replicate gives no interval, and its good and bad years can change a time greatly.")
    if ((found["baseline_years"] > 0) & (found["baseline_years"] < BASELINE_YEARS)).any():
        lines.append(f"Fewer than the usual {BASELINE_YEARS} years are recorded before fishing.")
    if (found["extinct_runs"] > 0).any():
        lines.append("An extinct replicate is included in the mean, and counts as no recovery.")
    if found["unrestarted_runs"].any():
        lines.append("A replicate that never fell to the evolving stock's biomass continues without a restart.")
    if found["kind"].isin(DIVERSITY).any():
        lines.append(
            "Drift reduces diversity with or without fishing, so not all of the change is due to fishing. Only "
            "mutation brings back a lost allele."
        )
    least = (found["after_fishing"] / found["before_fishing"].where(lambda level: level > 0)).fillna(np.inf)
    least = least.min(_swept(found))
    raised = (least > 1) & np.isfinite(least) & (found["measure"] == "level")
    if names := list(map(as_written, found["meaning"].values[raised.values])):
        lines.append(f"For variables that rose during fishing, use `ibm recovery --measure gap`: {_list_some(names)}.")
    return " ".join(lines)


def _left_out(found: xr.Dataset, rows: list[_Row]) -> str:
    sentences = []
    for why, reason in _OMITTED.items():
        records = [row.records[0] for row in rows if row.why_omitted == why]
        if records and why == Outcome.NOT_EVOLVING:
            kind = "means" if all(record["kind"] == "genetic_mean" for record in records) else "statistics"
            sentences.append(f"The genetic {kind} without evolution are left out, since {reason}.")
        elif records:
            sentences.append(f"Left out, since {reason}: {_list_some([_name(found, record) for record in records])}.")
    return " ".join(sentences)

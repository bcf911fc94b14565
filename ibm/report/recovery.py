"""Recovery times as tables and notes, for a terminal and for the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.cells import as_written
from ibm.analysis.passage import BASELINE_YEARS, Outcome
from ibm.report.table import Table

WHY_NOT = {
    Outcome.NOT_FISHED: "No fleet ever fishes, so there is nothing to recover from.",
    Outcome.NO_MORATORIUM: "No year after fishing is recorded. Add a phase in which no fleet fishes, or name the phase "
    "to recover from: `ibm recovery --fishing PHASE`.",
    Outcome.NO_BASELINE: "No year just before fishing is recorded. Put a recorded phase without fishing first, or "
    "name the phase to recover from: `ibm recovery --fishing PHASE`.",
    Outcome.UNFINISHED: "No run has finished.",
}
_MEANINGS = {
    Outcome.EXTINCT: "Every replicate died out.",
    Outcome.NO_GAP: "When fishing stopped, the mean lay within its range before fishing.",
    Outcome.NOT_EVOLVING: "Without evolution a genetic mean moves only by who survives, which leaves no gap to close.",
    Outcome.NO_LEVEL: "There is no value above 0 before fishing to take a percentage of.",
    **WHY_NOT,
}


def why_no_recovery(found: xr.Dataset) -> str | None:
    """None if the question arises in any cell."""
    outcomes = [Outcome(outcome) for outcome in np.unique(found["outcome"])]
    return " ".join(WHY_NOT[outcome] for outcome in outcomes) if set(outcomes) <= WHY_NOT.keys() else None


def _swept(found: xr.Dataset) -> list[str]:
    return [str(name) for name in found["runs"].dims]


def tidy_table(found: xr.Dataset) -> Table:
    """A row for each cell, variable and percentage, and a column for each field."""
    order = [*_swept(found), "variable", "percent"]
    found = found.drop_vars(["replicates_needed", "relapses"])  # scripts may count on the columns
    frame = found.to_dataframe(order).reset_index()
    return Table.from_frame(frame[[*order, "measure", "unit", *found.data_vars]])


def _rows(found: xr.Dataset, swept: list[str]) -> Iterator[tuple[list[str], list[Any]]]:
    """For each variable and cell: its labels, and a record for each percentage."""
    frame = found.to_dataframe(["variable", *swept, "percent"])
    records, size = frame.to_dict("records"), found.sizes["percent"]
    for start in range(0, len(records), size):
        yield [as_written(label) for label in frame.index[start][:-1]], records[start : start + size]


def times_table(found: xr.Dataset) -> Table:
    swept = _swept(found)
    counts = {"extinct": "extinct_runs", "kept as it was": "unrestarted_runs"}
    counts = {title: name for title, name in counts.items() if found[name].any()}
    rows = []
    for labels, records in _rows(found, swept):
        one = records[0]
        unit = "" if one["unit"] in ("", "1") else f" ({as_written(one['unit'])})"
        rows.append(
            [labels[0] + unit, *labels[1:], one["before_fishing"], one["after_fishing"], one["measure"]]
            + [time_in_words(record) for record in records]
            + [f"{one[name]} of {one['runs']}" for name in counts.values()]
        )
    columns = ["variable", *map(as_written, swept), "before", "after", "measure", *_percentages(found), *counts]
    return Table(columns, rows, "Years to recover after fishing stops")


def times_by_variable(found: xr.Dataset) -> Iterator[Table]:
    """`times_table` in parts, which leaves a page room for the labels of a sweep."""
    for i in range(found.sizes["variable"]):
        whole = times_table(found.isel(variable=[i]))
        yield Table(whole.columns[1:], [row[1:] for row in whole.rows], f"Years to recover: {whole.rows[0][0]}")


def _percentages(found: xr.Dataset) -> list[str]:
    return [f"{percent:g}%" for percent in found["percent"].values]


def time_in_words(record: dict[str, Any]) -> str:
    low, high, last = record["recovery_time_low"], record["recovery_time_high"], record["years_followed"] - 1

    def years(time: float) -> str:
        return f"{time:.0f}" if np.isfinite(time) else f">{last}"

    if record["outcome"] not in (Outcome.REACHED, Outcome.NOT_REACHED):
        return str(record["outcome"])
    time = years(record["recovery_time"]) if record["outcome"] == Outcome.REACHED else record["outcome"]
    return f"{time} ({years(low)} to {years(high)})" if np.isfinite(low) else time


def delay_table(found: xr.Dataset) -> Table | None:
    if "delay" not in found:
        return None
    swept = [name for name in _swept(found) if name != "evolution"]
    pairs = found[["delay", "delay_low", "delay_high"]].assign(
        {
            name: found["outcome"].sel(evolution=evolution, drop=True)
            for name, evolution in (("with", True), ("without", False))
        }
    )
    delays = [(labels, list(map(_delay, records))) for labels, records in _rows(pairs, swept)]
    rows = [[*labels, *texts] for labels, texts in delays if any(texts)]
    columns = ["variable", *map(as_written, swept), *_percentages(found)]
    return Table(columns, rows, "Years of delay that are due to evolution: with it, less without it") if rows else None


def _delay(record: dict[str, Any]) -> str | None:
    def years(time: float) -> str:
        return "?" if np.isinf(time) else f"{time:+.0f}" if time else "0"

    if np.isnan(delay := record["delay"]):
        return "neither recovers" if {record["with"], record["without"]} <= {"not reached", "extinct"} else None
    if np.isinf(delay):
        which = "with" if delay > 0 else "without"
        return f"{record[which]} {which} evolution"
    low, high = record["delay_low"], record["delay_high"]
    return years(delay) + ("" if np.isnan(low) else f" ({years(low)} to {years(high)})")


def notes(found: xr.Dataset) -> list[str]:
    """What a reader of the tables must know, and nothing that does not apply to them."""
    asked = found["years_followed"].values > 0
    baseline, followed, runs = (
        _span(found[name].values[asked]) for name in ("baseline_years", "years_followed", "runs")
    )
    lines = [
        f"Times are until the mean over replicates first gets there, within the {followed} years that follow fishing. "
        f"'before' is the mean of the last {baseline} years before fishing, and 'after' is the first year after it. "
        "Measure 'level' is a percentage of 'before'; 'gap' is a percentage of the way back from 'after'."
    ]
    if found["runs"].max() > 1:
        lines.append(f"In brackets: 95% intervals from resampling {runs} replicates.")
    if (found["runs"] == 1).any():
        lines.append("One replicate gives no interval, and a run of good years can make its times too short.")
    if ((found["baseline_years"] > 0) & (found["baseline_years"] < BASELINE_YEARS)).any():
        lines.append(f"Fewer than the usual {BASELINE_YEARS} years are recorded before fishing.")
    if found["extinct_runs"].any():
        lines.append("An extinct replicate stays in the mean, as having recovered nothing.")
    if found["unrestarted_runs"].any():
        lines.append(
            "'kept as it was' counts the replicates that never fell to the evolving stock's biomass, and so do not "
            "start from equal biomass."
        )
    least = (found["after_fishing"] / found["before_fishing"].where(lambda level: level > 0)).fillna(np.inf)
    least = least.min(_swept(found))
    raised = (least > 1) & np.isfinite(least) & (found["measure"] == "level")
    if names := ", ".join(map(as_written, found["variable"].values[raised.values])):
        lines.append(f"Fishing raised {names}, so every level is passed at once. Use `ibm recovery --measure gap`.")
    present = set(np.unique(found["outcome"]))
    return lines + [f"'{outcome}': {meaning}" for outcome, meaning in _MEANINGS.items() if outcome in present]


def _span(numbers: Any) -> str:
    low, high = (numbers.min(), numbers.max()) if numbers.size else (0, 0)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"

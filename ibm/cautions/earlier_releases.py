"""Gives the cautions on results that an earlier release stored, and that a fault of that release may have affected."""

import json
import re
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.fishery.fleets import ByOwnRule
from ibm.results.cell_lookup import describe_cells, died_out, representative_cells, study_of
from ibm.results.declaration_lookup import records_of
from ibm.results.out_of_core import Summary
from ibm.results.provenance import release_in, results_version_in
from ibm.study import Cell
from ibm.study.plan_early_process_calls import before_spawning, for_newborns
from ibm.study.run_checks import mistakes_that_spoil_results
from ibm.study.uncertain_draws import UNCERTAIN, is_a_table

_BEFORE_VERSION_3 = ("results version 1", "results version 2")
_ROUNDING = 0.005  # of a number that is written with three digits


def _fault(condition: str, effect: str) -> Caution:
    """Words the caution on one fault. `condition` is empty if the fault certainly affected the results."""
    start = f"If {condition}, the" if condition else "The"
    return Caution(f"{start} earlier release that made these results {effect}. Run the study into a new store.")


def faults_of_release(results: xr.Dataset, cells: Sequence[Cell]) -> Iterator[Caution]:
    if mistake := next(mistakes_that_spoil_results(study_of(results), cells), None):
        yield Caution(f"This study would be refused now. {mistake}")
    version = results_version_in(results.attrs)
    for cell in cells:
        if version == "results version 1":
            yield from _of_fleets(cell)
        if version in _BEFORE_VERSION_3:
            yield from _of_multipliers(cell)
            yield from _of_functions(cell)
    if release_in(results.attrs) in ("0.1.0", "0.2.0"):
        yield from _of_tables(results)


def _of_tables(results: xr.Dataset) -> Iterator[Caution]:
    """Looks for a row of means, medians or sums in a table of draws, by its values, as labels were not stored."""
    for name, table in (json.loads(results.attrs["study"]).get(UNCERTAIN) or {}).items():
        if not is_a_table(table) or not table.get("file"):
            continue
        rows = np.array([[value for value in row if type(value) in (int, float)] for row in table["rows"]])
        for last in range(max(2, len(rows) - 10), len(rows) if rows.size else 0):
            summaries = (find(rows[:last], axis=0) for find in (np.mean, np.median, np.sum))
            if any(np.allclose(rows[last], one, rtol=_ROUNDING, atol=0) for one in summaries):
                row = f"Row {last + 1} of `uncertain.{name}` equals the mean, median or sum of the rows above it."
                fault = _fault(f"{table['file']} ends with such summaries", "drew them as cases")
                yield Caution(f"{row} {fault}")
                break


def _of_functions(cell: Cell) -> Iterator[Caution]:
    for conditions in (phase.conditions for phase in cell.phases):
        processes = [process.function for process in conditions.process.values()]
        rules = [fleet.function for fleet in conditions.fleet.values() if isinstance(fleet, ByOwnRule)]
        for function in (*processes, *rules):
            yield _fault(
                f"{function.file} changes a variable that outlives its call, uses its own random generator, or reads "
                "a file",
                "let each run depend on other runs, or on when and where it was run",
            )
        used = {name for function in processes for name in re.findall(r"\.\s*(\w+)", function.source)}
        if "fecundity" in used and conditions.recruitment.follows_ssb:
            yield _fault("", "did not let `fecundity` change the number of recruits")
        if "exposure" in used and conditions.economy:
            condition = f'a process sets `exposure["{conditions.economy.fleet}"]`'
            yield _fault(condition, "left that out of the fleet's costs, and so of profit and NPV")


def _of_fleets(cell: Cell) -> Iterator[Caution]:
    for name in cell.fleets:
        fleets = [(phase.conditions.fleet.get(name), phase.years) for phase in cell.phases]
        is_open = np.concatenate([np.broadcast_to(fleet.is_open if fleet else False, years) for fleet, years in fleets])
        capped = [np.full(years, fleet is not None and fleet.max_quota_change is not None) for fleet, years in fleets]
        if (is_open[:-1] & ~is_open[1:] & np.concatenate(capped)[1:]).any():
            yield _fault("", f"let `fleet.{name}.max_quota_change` hold the fishery open where the study closes it")
        arguments = (one for fleet, _ in fleets if isinstance(fleet, ByOwnRule) for one in fleet.arguments.values())
        if any(isinstance(one, list | dict) for one in arguments):
            condition = f"the rule changes a list or a table in `fleet.{name}.arguments`"
            yield _fault(condition, "let that change leak from run to run")


def _of_multipliers(cell: Cell) -> Iterator[Caution]:
    for conditions in (phase.conditions for phase in cell.phases if phase.conditions.process):
        for find, missed in ((before_spawning, "the deaths before spawning"), (for_newborns, "the year's newborns")):
            if rehearsal := find(conditions):
                processes = " or ".join(f"`process.{name}`" for name in rehearsal.processes)
                multipliers = " or ".join(f"`{name}`" for name in rehearsal.multipliers)
                yield _fault(f"{processes} sets {multipliers}", f"did not apply that to {missed}")


def records_of_survivors(results: xr.Dataset) -> Iterator[Caution]:
    """Looks for totals that a user's process recorded, and that an earlier release left empty in extinct runs."""
    if results_version_in(results.attrs) not in _BEFORE_VERSION_3 or not died_out(results).any():
        return
    phases = (phase for cell in representative_cells(results) for phase in cell.phases)
    processes = {name: one for phase in phases for one in phase.conditions.process.values() for name in one.records}
    for name, process in processes.items():
        if name in process.doubtful_records or (process.is_total(name) and name not in process.totals):
            bias = "If that record is a sum over the stock, its means are too high"
            yield _fault("", f"gave the record `{name}` no value once a run had died out. {bias}")


def summarise_revenue(runs: xr.Dataset) -> Summary:
    if "revenue" not in runs or results_version_in(runs.attrs) not in _BEFORE_VERSION_3:
        return {}
    return {"negative price": (runs["revenue"] < 0).any("year")}


def negative_price(results: xr.Dataset, summary: Summary) -> Iterator[Caution]:
    if "negative price" not in summary or not records_of(results, "revenue"):
        return
    if (flags := summary["negative price"].any("replicate")).any():
        where = describe_cells(flags)
        yield _fault("", f"let large landings take the price below 0{where}, so profit and NPV are too low")

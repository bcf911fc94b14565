"""The report's main figures, from results, as matplotlib figures to restyle and save.

Each function takes the Dataset of `ibm.run` or `ibm.open`, whole or narrowed with `.sel`. Where the report would choose
among the cells, these draw them all, or else say how to narrow them.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ibm import analysis
from ibm.analysis.design_checks import require_an_impact
from ibm.analysis.harvest_rules import rule_dimensions
from ibm.analysis.impact_assessment import WINDOW, paired_results
from ibm.analysis.recovery_estimate import Outcome
from ibm.analysis.recovery_time import usual_measure
from ibm.analysis.run_summaries import percent_of_baseline
from ibm.analysis.yearly_series import choose_series, without_labels
from ibm.cautions.on_results import cautions_in, cautions_of, examined, has_no_impact
from ibm.report import style
from ibm.report.panel_grids import grid_figure
from ibm.report.recovery_tables import obstacles
from ibm.report.rule_tables import are_named, other_dimensions
from ibm.report.sections import genes as gene_figures
from ibm.report.sections import harvest_rules, time_series
from ibm.report.sections import impact as impacts
from ibm.report.sections import recovery as recoveries
from ibm.report.sections.time_series import history_figure, usual_variables
from ibm.report.shown_cases import Case, shown_cases, varied
from ibm.results.gene_records import gene_variables
from ibm.results.reserved_names import name_in_results
from ibm.results.study_cells import describe_cells, died_out, extinct_runs, finished
from ibm.results.values_by_cell import checked, fished
from ibm.results.variable_loading import load_variables
from ibm.support.errors import UserError

__all__ = ["genes", "history", "impact", "recovery", "rule_map"]

_MOST_CASES = len(style.COLOURS)
_IN_MEANS = "count as 0 in totals, and have no part in means of fish or rates"


def history(results: xr.Dataset, *, variables: str | Iterable[str] | None = None) -> Figure:
    """Yearly variables through time: means over replicates, in bands that hold 90% of them. Fished years are shaded.

    `variables` are such as "ssb" or "length_at_age[3]"; by default biomass, the catch and the age at maturation. Each
    has a row, and each combination of the swept values other than `evolution` has a column.
    """
    results = _drawable(results)
    results, names = _with_variables(results, variables, usual_variables(results))
    cases = _cases(results)
    figure = history_figure(cases[0], names) if len(cases) == 1 else grid_figure(cases, names, time_series.draw, "Year")
    return _titled(figure, *_lost_runs(results, _IN_MEANS))


def genes(results: xr.Dataset) -> Figure:
    """Heterozygosity beside what drift alone would leave, the loci lost, the major loci and the effective size.

    Lines and bands are as in `history`. The effective size is a harmonic mean over replicates, and is left out in the
    founders' first two generations. There is no panel of loci lost if none is.
    """
    results = _drawable(results)
    results = load_variables(results, gene_variables(results))
    cases = [gene_figures.ready(case) for case in _cases(results)]
    if not (names := gene_figures.drawn(cases)):
        raise UserError(
            "There are no genes to draw. They need living fish, and a `[genome]` or a `[major_locus.NAME]`."
        )
    figure = grid_figure(cases, names, gene_figures.draw, "Year", gene_figures.LINES)
    return _titled(figure, *_lost_runs(results, _IN_MEANS))


def recovery(
    results: xr.Dataset, *, variables: str | Iterable[str] | None = None, fishing: str | None = None
) -> Figure:
    """Means over replicates once fishing stops, in percent of their level before it, on a square-root scale of time.

    `variables` are by default biomass, SSB, recruits and the age at maturation. `fishing` names the phase to recover
    from, as in `ibm.analysis.recovery`. An extinct replicate counts as 0.
    """
    results, names = _with_variables(_drawable(results, "abundance"), variables, recoveries.DRAWN)
    for name in (name for name in names if usual_measure(results[name]) == "gap"):
        raise UserError(
            f"`{name}` recovers by closing a gap, and this figure shows percent of a level. Leave it out of "
            "`variables`, and draw it with `ibm.plot.history`."
        )
    _require_room(results)
    found = analysis.recovery(results, variables=names, fishing=fishing)
    for outcome, why in obstacles('fishing="PHASE"').items():
        if (stuck := (found["outcome"] == outcome).any(["variable", "percent"])).any():
            raise UserError(f"There is no recovery to draw{describe_cells(stuck)}. {why}{_or_narrow(stuck)}")
    if (few := (found["outcome"] == Outcome.FEW_SPAWNERS).any(["variable", "percent"])).any():
        raise UserError(f"Recovery is left out{describe_cells(few)}. {' '.join(cautions_in(found))}{_or_narrow(few)}")
    for name in names:
        if (no_level := ~(found["before_fishing"].sel(variable=name) > 0)).any():
            raise UserError(
                f"`{name}` was not above 0 before fishing{describe_cells(no_level)}, so it cannot be drawn in percent "
                "of that. Leave it out of `variables`, and draw it with `ibm.plot.history`."
            )
    cases = _cases(percent_of_baseline(results, found, names))
    figure = grid_figure(cases, names, partial(recoveries.draw, fishing=fishing), recoveries.ACROSS)
    return _titled(figure, *_lost_runs(results, "count as 0"))


def impact(
    results: xr.Dataset, *, variables: str | Iterable[str] | None = None, smoothing: int | None = None
) -> Figure:
    """With evolution less without, through time, in the 95% interval of the mean over replicates.

    `variables` are by default the catch, biomass, SSB, the length and age at maturation, and any profit. Each has a
    panel, with a line for each combination of the other swept values. Lines are running means of `smoothing` years:
    by default about a fifteenth of all years, and 1 for none.
    """
    results, names = _with_variables(paired_results(_drawable(results), WINDOW), variables, impacts.FOLLOWED)
    require_an_impact(results, fished(results))
    if (biased := has_no_impact(results)).any():
        why = " ".join(cautions_of(results))
        raise UserError(f"The effect of evolution is left out{describe_cells(biased)}. {why}{_or_narrow(biased)}")
    if (unpaired := ~finished(results).all("evolution").any("replicate")).any():
        raise UserError(
            f"No replicate has finished both with and without evolution{describe_cells(unpaired)}. "
            f"`ibm status` tells what is left.{_or_narrow(unpaired)}"
        )
    span, years = impacts.usual_span(results) if smoothing is None else smoothing, results.sizes["year"]
    if not isinstance(span, Integral) or not 1 <= span <= years:
        raise UserError(f"`smoothing` must be a whole number of years from 1 to {years}, not {smoothing!r}.")
    figure = impacts.impact_figure(_cases(results), names, span)
    return _titled(figure, impacts.what_is_drawn(span), *_lost_runs(results, _IN_MEANS))


def rule_map(results: xr.Dataset, **options: Any) -> Figure:
    """The objective, the lowest SSB and the genetic change under each harvest rule, with a star on the best.

    Two swept keys of the rules give maps, and one gives curves or a list. `options` are those of `ibm.analysis.hcr`,
    such as `objective="yield"`; a limit on risk moves the star to the best rule that is allowed.
    """
    found = analysis.hcr(_drawable(results), **options)
    choices, others = rule_dimensions(found), [name for name in other_dimensions(found) if name != "evolution"]
    if spare := [name for name in others if found.sizes[name] > 1] + choices[2:]:
        raise UserError(
            f"A map has room for two keys of the fleets, and `evolution`. "
            f"Select one value of {' and of '.join(spare)}, "
            f"as in `{_selection(found, spare)}`."
        )
    if are_named(found) and found.sizes[choices[0]] > harvest_rules.MOST_LISTED:
        raise UserError(
            f"A list has room for {harvest_rules.MOST_LISTED} rules, and there are {found.sizes[choices[0]]:,}. "
            "Select some, as in "
            f"`results.isel({{{name_in_results(found, choices[0])!r}: slice({harvest_rules.MOST_LISTED})}})`."
        )
    if not found["ranked"].any():
        raise UserError("No rule is ranked, since runs are failed or missing. `ibm status` tells what is left.")
    if not found["best"].any() and found["undecided"].any():
        raise UserError(f"No rule can be named the best. {' '.join(cautions_in(found))}")
    if not found["best"].any():
        raise UserError("No rule is within the limit on risk. Raise `max_risk`, or leave it out to see the rules.")
    figure = harvest_rules.rules_figure(harvest_rules.only_ranked(found.squeeze(others)))
    return figure if found["ranked"].all() else _titled(figure, harvest_rules.UNRANKED)


@style.styled()
def _titled(figure: Figure, *lines: str) -> Figure:
    """With what the report says in a caption, where the figure would mislead without it."""
    if lines:
        figure.suptitle("\n".join(filter(None, [figure.get_suptitle(), *lines])), fontsize="medium")
    return figure


def _lost_runs(results: xr.Dataset, how_they_count: str) -> Iterator[str]:
    runs = results["status"].size
    if unfinished := int((~finished(results)).sum()):
        yield f"Failed or missing runs are left out: {unfinished:,} of {runs:,}"
    if died_out(results).any():
        extinct = float(extinct_runs(examined(results)).sum(skipna=False))
        yield f"Runs that died out{f' ({extinct:,.0f} of {runs:,})' * (extinct > 0)} {how_they_count}"


def _drawable(results: xr.Dataset, *needed: str) -> xr.Dataset:
    results = load_variables(checked(results, *needed), needed)
    if not results["status"].size:
        raise UserError("This selection holds no run. Select values that were swept, and replicates that exist.")
    if (empty := ~finished(results).any("replicate")).any():
        raise UserError(
            f"No run has finished{describe_cells(empty)}. `ibm status` tells what is left.{_or_narrow(empty)}"
        )
    return results if results.indexes["year"].is_monotonic_increasing else results.sortby("year")


def _or_narrow(refused: xr.DataArray) -> str:
    return "" if refused.all() else " Or select the other cells with `.sel`."


def _with_variables(
    results: xr.Dataset, asked: str | Iterable[str] | None, usual: Iterable[str]
) -> tuple[xr.Dataset, list[str]]:
    """The names to draw, and results in which each is a variable. One at age stands for each of its ages."""
    chosen = choose_series(results, [name for name in usual if name in results] if asked is None else asked)
    results = load_variables(results, map(without_labels, chosen))
    chosen = choose_series(results, chosen)
    return results.assign({name: values.variable for name, values in chosen.items()}), list(chosen)


def _require_room(results: xr.Dataset) -> None:
    if (every := math.prod(results.sizes[name] for name in varied(results))) > _MOST_CASES:
        raise UserError(
            f"A figure has room for {_MOST_CASES} combinations of the swept values beside `evolution`, and there are "
            f"{every:,}. Select fewer, as in `{_selection(results, varied(results))}`."
        )


def _cases(results: xr.Dataset) -> list[Case]:
    _require_room(results)
    return shown_cases(results)[0]


def _selection(results: xr.Dataset, dimensions: list[str]) -> str:
    first = {name_in_results(results, name): np.asarray(results[name].values[0]).item() for name in dimensions}
    return f"results.sel({first})"

"""Draws the report's main figures from results, as matplotlib figures that you can restyle and save.

Most functions take the Dataset of `ibm.run` or `ibm.open`, whole or narrowed with `.sel`. The report shows only some
cells of a large sweep. These functions draw all the cells, or else raise an error that says how to select fewer.

`lp50`, `reaction_norms`, `ogives` and `sample_sizes` take the Dataset of `ibm.pmrn.estimate` instead.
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
from ibm.analysis.harvest_rules import rule_dimensions
from ibm.analysis.impact_assessment import WINDOW, paired_results
from ibm.analysis.means_and_bands import percent_of_baseline
from ibm.analysis.recovery_in_one_cell import Outcome
from ibm.analysis.recovery_time import usual_measure
from ibm.analysis.series_selection import choose_series, without_labels
from ibm.analysis.unanswerable_questions import require_an_impact
from ibm.cautions.on_results import cautions_in, cautions_of, examined, has_no_impact
from ibm.pmrn.summaries import ages_with_lp50
from ibm.report import pmrn_figures, style
from ibm.report.panel_grids import grid_figure
from ibm.report.recovery_tables import obstacles
from ibm.report.rule_tables import are_named, other_dimensions
from ibm.report.sections import genes as gene_figures
from ibm.report.sections import harvest_rules, time_series
from ibm.report.sections import impact as impacts
from ibm.report.sections import recovery as recoveries
from ibm.report.sections.time_series import history_figure, usual_variables
from ibm.report.shown_cases import Case, shown_cases, varied
from ibm.results.cell_lookup import describe_cells, died_out, extinct_runs, finished
from ibm.results.find_gene_records import gene_variables
from ibm.results.read_settings_by_cell import checked, fished
from ibm.results.rename_clashing_keys import name_in_results
from ibm.results.variable_loading import load_variables
from ibm.support.errors import UserError, did_you_mean

__all__ = ["genes", "history", "impact", "lp50", "ogives", "reaction_norms", "recovery", "rule_map", "sample_sizes"]

_MOST_CASES = len(style.COLOURS)
_SEE_STATUS = "`ibm status` lists the runs that are left."
_IN_MEANS = "count as 0 in totals, and are left out of rates and means per fish"


def history(results: xr.Dataset, *, variables: str | Iterable[str] | None = None) -> Figure:
    """Draws yearly variables through time, as means over replicates with bands that hold 90% of the replicates.

    Each variable has a row, and each combination of the swept values other than `evolution` has a column. Fished years
    are shaded. The title says how many runs are unfinished or extinct.

    Args:
        results: These are the results of `ibm.run` or `ibm.open`.
        variables: These name the variables to draw, such as "ssb", "length_at_age[3]" or a record of your own process.
            The default is biomass, the catch and the age at maturation.

    Returns:
        A matplotlib figure.

    Example:
        >>> results = ibm.run("zimmermann2015", overrides={"replicates": 2}, workers=1)
        >>> ibm.plot.history(results, variables=["biomass", "ssb"]).savefig("history.png")
    """
    results = _drawable(results)
    results, names = _with_variables(results, variables, usual_variables(results))
    cases = _cases(results)
    figure = history_figure(cases[0], names) if len(cases) == 1 else grid_figure(cases, names, time_series.draw, "Year")
    return _titled(figure, *_lost_runs(results, _IN_MEANS))


def genes(results: xr.Dataset) -> Figure:
    """Draws heterozygosity, the loci that lost an allele, the major loci and the effective size through time.

    Heterozygosity is drawn beside the level that drift alone would give. Lines, bands and the title are as in
    `history`. The effective size is a harmonic mean over replicates, and is left out in the founders' first two
    generations. The panel of lost loci is left out if no locus lost an allele.

    Args:
        results: These are the results of a study that has a `[genome]` or a `[major_locus.NAME]`.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 2, "superindividual": 20, "phase.spinup.years": 20, "phase.moratorium.years": 30}
        >>> results = ibm.run("enberg2009", overrides=keys | {"genome.loci": 10}, workers=1)
        >>> figure = ibm.plot.genes(results)
    """
    results = _drawable(results)
    results = load_variables(results, gene_variables(results))
    cases = [gene_figures.prepare(case) for case in _cases(results)]
    if not (names := gene_figures.drawn(cases)):
        raise UserError("There are no genes to draw. They need living fish, and `[genome]` or `[major_locus.NAME]`.")
    figure = grid_figure(cases, names, gene_figures.draw, "Year", gene_figures.LINES)
    return _titled(figure, *_lost_runs(results, _IN_MEANS))


def recovery(
    results: xr.Dataset, *, variables: str | Iterable[str] | None = None, fishing: str | None = None
) -> Figure:
    """Draws the means over replicates after fishing stops, in percent of their level before fishing.

    Time is on a square-root scale, and dotted lines mark 50, 70 and 90%. An extinct replicate counts as 0. The title
    says how many runs are unfinished or extinct.

    Args:
        results: These are the results of a study that records years before and after fishing.
        variables: These name the variables to draw, and may include records of your own processes. The default is
            biomass, SSB, recruits and the age at maturation. Genetic statistics are refused, because their recovery
            is measured as the closing of a gap.
        fishing: This names the phase to recover from, as in `ibm.analysis.recovery`.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 2, "superindividual": 10, "phase.spinup.years": 20, "phase.moratorium.years": 30}
        >>> results = ibm.run("enberg2009", overrides=keys | {"phase.harvest.years": 10}, workers=1)
        >>> figure = ibm.plot.recovery(results, variables="biomass")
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
        _refuse((found["outcome"] == outcome).any(["variable", "percent"]), "There is no recovery to draw", why)
    few = (found["outcome"] == Outcome.FEW_SPAWNERS).any(["variable", "percent"])
    _refuse(few, "Recovery is left out", " ".join(cautions_in(found)))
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
    """Draws the difference that evolution makes through time: the value with evolution minus the value without.

    Each variable has a panel, with a line for each combination of the other swept values. Bands are 95% confidence
    intervals of the mean over replicates. The title says how many runs are unfinished or extinct.

    Args:
        results: These are the results of a study that sweeps `evolution = [true, false]`.
        variables: These name the variables to draw, and may include records of your own processes. The default is the
            catch, biomass, SSB, the length and age at maturation, and any profit.
        smoothing: This is the number of years in each running mean, and 1 gives no smoothing. The default is about a
            fifteenth of all years.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 2, "superindividual": 10, "phase.spinup.years": 20, "phase.moratorium.years": 30}
        >>> results = ibm.run("enberg2009", overrides=keys | {"phase.harvest.years": 10}, workers=1)
        >>> figure = ibm.plot.impact(results, variables="biomass", smoothing=5)
    """
    results, names = _with_variables(paired_results(_drawable(results), WINDOW), variables, impacts.FOLLOWED)
    require_an_impact(results, fished(results))
    if (biased := has_no_impact(results)).any():
        _refuse(biased, "The effect of evolution is left out", " ".join(cautions_of(results)))
    unpaired = ~finished(results).all("evolution").any("replicate")
    _refuse(unpaired, "No replicate has finished both with and without evolution", _SEE_STATUS)
    span, years = impacts.usual_span(results) if smoothing is None else smoothing, results.sizes["year"]
    if not isinstance(span, Integral) or not 1 <= span <= years:
        raise UserError(f"`smoothing` must be a whole number of years from 1 to {years}, not {smoothing!r}.")
    figure = impacts.impact_figure(_cases(results), names, span)
    return _titled(figure, impacts.what_is_drawn(span), *_lost_runs(results, _IN_MEANS))


def rule_map(results: xr.Dataset, **options: Any) -> Figure:
    """Draws the objective, the lowest SSB and the genetic change under each harvest rule, with a star on the best.

    Two swept keys of the rules give maps, in which a line encloses the rules within 1% of the best. One swept key gives
    curves or a list.

    Args:
        results: These are the results of a study that sweeps one or two keys of the fleets.
        options: These are passed to `ibm.analysis.hcr`, such as `objective="yield"`. A limit on risk moves the star to
            the best rule that is allowed.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 1, "superindividual": 10, "phase.spinup.years": 20, "phase.moratorium.years": 1}
        >>> keys |= {"phase.harvest.years": 20, "sweep": {"phase.harvest.fleet.trawl.f": [0.1, 0.2, 0.3]}}
        >>> figure = ibm.plot.rule_map(ibm.run("enberg2009", overrides=keys, workers=1), objective="yield")
    """
    found = analysis.hcr(_drawable(results), **options)
    choices, others = rule_dimensions(found), [name for name in other_dimensions(found) if name != "evolution"]
    if spare := [name for name in others if found.sizes[name] > 1] + choices[2:]:
        raise UserError(
            f"A map has room for two keys of the fleets, and `evolution`. Select one value of {' and of '.join(spare)},"
            f" as in `{_selection(found, spare)}`."
        )
    if are_named(found) and (rules := found.sizes[choices[0]]) > (most := harvest_rules.MOST_LISTED):
        example = f"results.isel({{{name_in_results(found, choices[0])!r}: slice({most})}})"
        raise UserError(f"A list has room for {most} rules, and there are {rules:,}. Select some, as in `{example}`.")
    if not found["ranked"].any():
        raise UserError(f"No rule is ranked, since runs have failed or are missing. {_SEE_STATUS}")
    if not found["best"].any() and found["undecided"].any():
        raise UserError(f"No rule can be named the best. {' '.join(cautions_in(found))}")
    if not found["best"].any():
        raise UserError("No rule is within the limit on risk. Raise `max_risk`, or leave it out to see the rules.")
    figure = harvest_rules.rules_figure(harvest_rules.only_ranked(found.squeeze(others)))
    return figure if found["ranked"].all() else _titled(figure, harvest_rules.UNRANKED)


def lp50(norms: xr.Dataset) -> Figure:
    """Draws Lp50 over cohorts, with its 95% confidence interval and a panel for each age.

    A dotted line marks a jump that coincides with a change of country or maturity scale.

    Args:
        norms: These are the estimates of `ibm.pmrn.estimate`, whole or narrowed with `.sel`.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 500}
        >>> results = ibm.run("eikeset2013", overrides=keys, workers=1)
        >>> norms = ibm.pmrn.estimate(ibm.samples.survey_records(results.sel(evolution=True)))
        >>> ibm.plot.lp50(norms).savefig("lp50.png")
    """
    return pmrn_figures.lp50_figure(_drawable_norms(norms, needs_lp50=True))


def reaction_norms(norms: xr.Dataset) -> Figure:
    """Draws the reaction norms of early and late cohorts over their growth curves, with a panel for each sex.

    The first and the last quarter of the cohorts are each averaged. A band of the norm's width, from a 25% to a 75%
    chance of maturing, is centred on Lp50.

    Args:
        norms: These are the estimates of `ibm.pmrn.estimate`. Select cohorts with `.sel` to compare other periods.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 500}
        >>> results = ibm.run("eikeset2013", overrides=keys, workers=1)
        >>> norms = ibm.pmrn.estimate(ibm.samples.survey_records(results.sel(evolution=True)))
        >>> figure = ibm.plot.reaction_norms(norms)
    """
    return pmrn_figures.norms_figure(_drawable_norms(norms, needs_lp50=True))


def ogives(norms: xr.Dataset, *, by: str = "length") -> Figure:
    """Draws the observed share of mature fish as dots, and the fitted share as lines, at the ages of maturation.

    Args:
        norms: These are the estimates of `ibm.pmrn.estimate`, whole or narrowed with `.sel`.
        by: This is "length" or "cohort", and chooses the horizontal axis. Shares by length always pool all cohorts.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 500}
        >>> results = ibm.run("eikeset2013", overrides=keys, workers=1)
        >>> norms = ibm.pmrn.estimate(ibm.samples.survey_records(results.sel(evolution=True)))
        >>> figure = ibm.plot.ogives(norms, by="cohort")
    """
    if by not in ("length", "cohort"):
        raise UserError(f"`by` cannot be {by!r}. {did_you_mean(str(by), ['length', 'cohort'])}")
    return pmrn_figures.ogives_figure(_drawable_norms(norms), by)


def sample_sizes(norms: xr.Dataset) -> Figure:
    """Draws the number of sampled fish by age and cohort, with a panel for each sex.

    Args:
        norms: These are the estimates of `ibm.pmrn.estimate`, whole or narrowed with `.sel`.

    Returns:
        A matplotlib figure.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 500}
        >>> results = ibm.run("eikeset2013", overrides=keys, workers=1)
        >>> norms = ibm.pmrn.estimate(ibm.samples.survey_records(results.sel(evolution=True)))
        >>> figure = ibm.plot.sample_sizes(norms)
    """
    return pmrn_figures.samples_figure(_drawable_norms(norms))


def _drawable_norms(norms: xr.Dataset, *, needs_lp50: bool = False) -> xr.Dataset:
    if not isinstance(norms, xr.Dataset) or not {"lp50", "fish", "observed_at_length"} <= set(norms):
        raise UserError("This figure needs the Dataset of `ibm.pmrn.estimate`, with all its variables.")
    axes = ["age", "cohort"]
    norms = norms.expand_dims([name for name in axes if name not in norms.dims]).sortby(axes)
    if needs_lp50 and not ages_with_lp50(norms):
        raise UserError("There is no estimate of Lp50 to draw. `ibm.plot.ogives` shows what the records hold.")
    if not (norms["fish"] > 0).any() and not needs_lp50:
        raise UserError("This selection holds no fish. Select ages and cohorts that were sampled.")
    return norms


@style.styled()
def _titled(figure: Figure, *lines: str) -> Figure:
    """Adds to the title the notes that the report gives in a caption, since the figure would mislead without them."""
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
    _refuse(~finished(results).any("replicate"), "No run has finished", _SEE_STATUS)
    return results if results.indexes["year"].is_monotonic_increasing else results.sortby("year")


def _refuse(cells: xr.DataArray, problem: str, why: str) -> None:
    """Raises an error that names the flagged cells, if there are any."""
    if cells.any():
        narrow = "" if cells.all() else " Or select the other cells with `.sel`."
        raise UserError(f"{problem}{describe_cells(cells)}. {why}{narrow}")


def _with_variables(
    results: xr.Dataset, asked: str | Iterable[str] | None, usual: Iterable[str]
) -> tuple[xr.Dataset, list[str]]:
    """Returns results with a variable for each series to draw, and their names. Each age is its own series."""
    chosen = choose_series(results, [name for name in usual if name in results] if asked is None else asked)
    results = load_variables(results, map(without_labels, chosen))
    chosen = choose_series(results, chosen)
    return results.assign({name: values.variable for name, values in chosen.items()}), list(chosen)


def _require_room(results: xr.Dataset) -> None:
    if (every := math.prod(results.sizes[name] for name in varied(results))) > _MOST_CASES:
        raise UserError(
            f"A figure has room for {_MOST_CASES} combinations of the swept values besides `evolution`, and there are "
            f"{every:,}. Select fewer, as in `{_selection(results, varied(results))}`."
        )


def _cases(results: xr.Dataset) -> list[Case]:
    _require_room(results)
    return shown_cases(results)[0]


def _selection(results: xr.Dataset, dimensions: list[str]) -> str:
    first = {name_in_results(results, name): np.asarray(results[name].values[0]).item() for name in dimensions}
    return f"results.sel({first})"

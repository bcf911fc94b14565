"""Assesses the impact of evolution, by comparing a stock that evolves with the same stock when it does not evolve."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import NamedTuple

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.evolutionary_rates import generation_time, genetic_changes, genetic_variables
from ibm.analysis.net_present_value import has_profit, present_values
from ibm.analysis.paired_differences import DIFFERENCE, RELATIVE, compare, compare_shares, has_both_variants
from ibm.analysis.recovery_in_one_cell import INTERVAL_ONLY, Outcome
from ibm.analysis.recovery_time import recovery
from ibm.analysis.unanswerable_questions import require_an_impact, require_one_stock
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.results.cell_lookup import extinct_runs, finished, representative_cells, swept_dimensions
from ibm.results.declaration_lookup import names_of, records_of
from ibm.results.out_of_core import by_pieces
from ibm.results.read_settings_by_cell import checked, ends_of, fished, in_year, mean_over
from ibm.study.schema import built_in_traits
from ibm.support.errors import UserError

WINDOW = 20  # years
_AT_THE_END = {
    "catch": "yield",
    "biomass": "biomass",
    "ssb": "biomass",
    "recruits": "biomass",
    "age_at_maturation": "size",
    "length_at_maturation": "size",
    "profit": "value",
}
_TOPICS = ("yield", "biomass", "size", "value", "recovery", "rate")
_WITH_AN_ANSWER = (Outcome.REACHED, Outcome.NOT_REACHED, *INTERVAL_ONLY, Outcome.EXTINCT, Outcome.FEW_SPAWNERS)
MEANINGS = {
    "with_evolution": "mean over replicates, with evolution",
    "without_evolution": "mean over replicates, without evolution",
    "difference": "with evolution, less without",
    "difference_low": "lower end of the difference's 95% interval",
    "difference_high": "upper end of the difference's 95% interval",
    "pairs": "replicates that have a value both with and without evolution",
    "first_year": "first year measured",
    "last_year": "last year measured",
}
_RELATIVE = {
    "relative": "the difference, as a share of the mean without evolution",
    "relative_low": "lower end of the share's 95% interval",
    "relative_high": "upper end of the share's 95% interval",
}


class Measure(NamedTuple):
    name: str
    topic: str
    unit: str
    meaning: str
    compared: xr.Dataset
    years: xr.DataArray


def impact(
    results: xr.Dataset, *, window: int = WINDOW, discount: float | None = None, phase: str | None = None
) -> xr.Dataset:
    """Measures the impact of evolution, as paired differences (with evolution minus without) and 95% intervals.

    These measures are means over the last `window` years of fishing: `catch`, `biomass`, `ssb`, `recruits`,
    `age_at_maturation`, `length_at_maturation`, `profit`, and `weight_in_catch`, which needs `record = ["at_age"]`.
    These cover all the years of fishing: `total_catch`, `npv`, `generation_time`, and the rates of change
    `haldanes_TRAIT` and `darwins_TRAIT`. If any run died out, `extinct` is the share of runs that are extinct in the
    last fished year. If a moratorium is recorded, `recovery_50`, `recovery_70` and `recovery_90` are the recovery times
    of biomass.

    A measure that the results cannot give is left out, and a measure that depends on too few simulated spawners is NaN.
    A study without fishing is assessed over all its years.

    Intervals are Student's, for paired replicates. The interval of a relative difference also allows for noise in its
    denominator. The interval of `extinct` is Bonett and Price's for paired proportions.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it. It must sweep `evolution`.
        window: The number of years, at the end of fishing, over which means are taken.
        discount: The discount rate per year. By default, it is the study's rate.
        phase: The name of the phase that counts as the years of fishing. By default, they are all the fished years.

    Returns:
        A Dataset over the other swept dimensions and `measure`. Each measure has a `unit`, a `topic` and a `meaning`.
        The fields are `with_evolution`, `without_evolution`, `difference` and `relative`, which is the difference as a
        share of the mean without evolution. The last two have `_low` and `_high`. `pairs` counts the paired replicates,
        and `first_year` and `last_year` give the measured years. If no pair of runs survived, each stock's mean is
        given alone.

    Example:
        >>> results = ibm.run("zimmermann2015", overrides={"replicates": 2}, workers=1)
        >>> found = ibm.analysis.impact(results).sel(measure="age_at_maturation")
        >>> bool(found["difference"] < 0)
        True
    """
    results = ready_for_impact(results, window)
    years = fished(results, phase)
    require_an_impact(results, years)
    final = years & (years["year"] > ends_of(years)[1] - window)
    measures = [
        *_levels(results, final),
        *_totals(results, years, discount),
        *_recovery(results, years, phase),
        *_rates(results, years),
    ]
    measures.sort(key=lambda measure: _TOPICS.index(measure.topic))
    is_biased = has_few_spawners(results) | has_changing_control(results)
    # A rate of extinction is judged by the runs that died out, and is already left out where it must be.
    sound = [one._replace(compared=masked(one.compared, is_biased & (one.name != "extinct"))) for one in measures]
    return dataset_of_measures(results, sound)


def masked(compared: xr.Dataset, cells: xr.DataArray) -> xr.Dataset:
    """Leaves out the values of the marked cells, which are over `evolution`, and the differences that use them."""
    gone = {name: cells.any("evolution") for name in (*DIFFERENCE, *RELATIVE) if name in compared}
    for side, name in ((True, "with_evolution"), (False, "without_evolution")):
        gone[name] = cells.sel(evolution=side, drop=True)
    return compared.assign({name: compared[name].where(~flags) for name, flags in gone.items()})


def ready_for_impact(results: xr.Dataset, window: int) -> xr.Dataset:
    """Checks and loads all that `impact` and `msy` read."""
    needed = "catch", "biomass", "ssb", "abundance", "age_at_maturation"
    further = [*_AT_THE_END, "fbar", "restarted", "generation_time", *genetic_variables(checked(results))]
    further += names_of(results, "profit")
    return paired_results(results, window, *needed, further=further)


def paired_results(results: xr.Dataset, window: int, *variables: str, further: Iterable[str] = ()) -> xr.Dataset:
    """Checks that evolution is swept. Loads the `variables`, which must exist, and any of the `further` variables."""
    results = checked(results, *variables)
    if not has_both_variants(results):
        raise UserError(
            "These results cannot show what evolution does, since they lack runs with it or runs without it. "
            "Put `evolution = [true, false]` in the study's [sweep]."
        )
    require_one_stock(results)
    check_window(window)
    results = prepared(results, [*variables, *further])
    if not finished(results).all("evolution").any():
        raise UserError("No replicate has finished both with and without evolution. `ibm status` tells what is left.")
    return results


def check_window(window: int) -> None:
    if not isinstance(window, Integral) or window < 1:
        raise UserError(f"The window must be a whole number of years, 1 or more, not {window!r}.")


def dataset_of_measures(results: xr.Dataset, measures: list[Measure]) -> xr.Dataset:
    parts = []
    for measure in measures:
        first, last = ends_of(measure.years)
        parts.append(measure.compared.assign(first_year=first, last_year=last).reset_coords(drop=True))
    found = xr.concat(xr.broadcast(*parts), "measure", data_vars="all", join="exact")
    for name, values in found.items():
        values.variable.attrs = {"long_name": (MEANINGS | _RELATIVE)[str(name)]}
    order = [name for name in swept_dimensions(results) if name in found.dims]
    swept = {name: one.variable for name, one in results.coords.items() if name in order or not one.dims}
    labels = {field: ("measure", [getattr(one, field) for one in measures]) for field in ("topic", "unit", "meaning")}
    found = found.assign_coords({**swept, "measure": [measure.name for measure in measures], **labels})
    found = found.transpose(*order, ..., "measure").drop_attrs(deep=False).assign_attrs(results.attrs)
    return with_cautions(found, results)


def _levels(results: xr.Dataset, final: xr.DataArray) -> Iterator[Measure]:
    for name, topic in _AT_THE_END.items():
        if name in results:
            about, compared = results[name].attrs, compare(mean_over(results[name], final))
            yield Measure(name, topic, about["units"], about["long_name"], compared, final)
    ages = set(range(max(cell.settings.max_age for cell in representative_cells(results)) + 1))
    if any(ages <= set(record.ages or ()) for record in records_of(results, "numbers_landed")):  # not a selection
        at_age = results["catch_at_age"]
        landed = by_pieces(lambda fish, years: mean_over(fish.sum("age", min_count=1), years), at_age, final)
        weight = mean_over(results["catch"], final) / landed.where(landed > 0)
        yield Measure("weight_in_catch", "size", "kg", "mean weight of a landed fish", compare(weight), final)
    last = ends_of(final)[1]
    extinct = (in_year(results["abundance"], last) == 0).where(finished(results))
    if (extinct == 1).any():
        shares = compare_shares(extinct.where(extinct_runs(results, extinct == 1).notnull()))
        yield Measure("extinct", "biomass", "1", "share of runs extinct", shares, final["year"] == last)


def _totals(results: xr.Dataset, years: xr.DataArray, discount: float | None) -> Iterator[Measure]:
    total = by_pieces(lambda catch, counted: catch.where(counted).sum("year", min_count=1), results["catch"], years)
    yield Measure("total_catch", "yield", "kg", "total catch", compare(total), years)
    if "profit" in results or discount is not None:
        value = present_values(results, years, discount)["npv"]
        earning = years & has_profit(results).any("evolution")
        yield Measure("npv", "value", value.attrs["units"], "net present value", compare(value), earning)


def _recovery(results: xr.Dataset, years: xr.DataArray, phase: str | None) -> Iterator[Measure]:
    after = (results["phase"] != "") & (results["year"] > ends_of(years)[1])
    if not after.any():
        return
    found = recovery(results, variables="biomass", fishing=phase).isel(variable=0)
    if not found["outcome"].isin(_WITH_AN_ANSWER).any():
        return
    for percent in found["percent"].values:
        one = found.sel(percent=percent)
        compared = {
            "with_evolution": one["recovery_time"].sel(evolution=True, drop=True),
            "without_evolution": one["recovery_time"].sel(evolution=False, drop=True),
            **{f"difference{end}": one[f"delay{end}"] for end in ENDS},
            "pairs": finished(results).all("evolution").sum("replicate"),
        }
        meaning = f"recovery to {percent}% of biomass"
        yield Measure(f"recovery_{percent}", "recovery", "yr", meaning, xr.Dataset(compared), after)


def _rates(results: xr.Dataset, years: xr.DataArray) -> Iterator[Measure]:
    generation = generation_time(results, years)
    yield Measure("generation_time", "rate", "yr", "generation time", compare(generation), years)
    # With genes, newborns without evolution have no parents. Their means only waver, so their twin's time serves.
    generation = generation.fillna(generation.sel(evolution=True, drop=True))
    traits = {one.name: one for cell in representative_cells(results) for one in cell.phases[0].conditions.traits}
    known = built_in_traits()
    for trait, change in genetic_changes(results, years).items():
        meaning = traits[trait].meaning
        yield Measure(f"haldanes_{trait}", "rate", "haldanes", meaning, compare(change.haldanes(generation)), years)
        if trait in known and known[trait].has_natural_zero and np.isfinite(darwins := change.darwins).any():
            yield Measure(f"darwins_{trait}", "rate", "darwins", meaning, compare(darwins), years)

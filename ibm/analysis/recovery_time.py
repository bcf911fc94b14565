"""How many years a stock needs, once fishing stops, to return to what it was."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS, Numbers, estimate_with_interval
from ibm.analysis.design_checks import has_two_stocks, replays_recruits
from ibm.analysis.recovery_estimate import Outcome, RecoveryEstimate, RecoveryYears, estimate_recovery
from ibm.analysis.replicate_batches import Read, reader
from ibm.analysis.yearly_series import choose_series, without_labels
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.records.record import RecordKind
from ibm.results.declarations import names_of
from ibm.results.gene_records import DIVERSITY, gene_variables
from ibm.results.study_cells import (
    BY_CHANCE,
    Place,
    cells_of,
    died_out,
    extinct_runs,
    finished,
    study_of,
    swept_dimensions,
)
from ibm.results.values_by_cell import checked
from ibm.study import Cell
from ibm.support.errors import UserError, did_you_mean

PERCENTS = (50, 70, 90)
MEASURES = ("level", "gap")
_USUAL: tuple[RecordKind, ...] = (
    *("biomass", "ssb", "recruits", "age_at_maturation", "length_at_maturation"),
    *("genetic_mean", "allele_frequency"),
)
_INHERITED = ("genetic_mean", "allele_frequency", *DIVERSITY)  # kinds that cannot change without evolution
_BY_GAP = (*_INHERITED, "genetic_variance", "heritability", "selection")
_DELAYS = tuple(f"delay{end}" for end in ENDS)
_FLAT_RATIO, _FLAT_YEARS = 2, 50  # by both of which the ends of an interval differ, where the curve is nearly flat
_SETTLED_RATIO = 1.25 / 0.75
FEWEST_WITH_DEATHS = 50  # replicates: with fewer, a time is over 10% early where runs die out


# Name: what it varies over beside the cell, its value where there is none, its unit and its meaning.
_FIELDS: dict[str, tuple[tuple[str, ...], Any, str, str]] = {
    "recovery_time": (("variable", "percent"), np.nan, "yr", "years to recover; infinite if it did not"),
    "recovery_time_low": (("variable", "percent"), np.nan, "yr", "lower end of the 95% interval"),
    "recovery_time_high": (("variable", "percent"), np.nan, "yr", "upper end of the 95% interval"),
    "outcome": (("variable", "percent"), "", "1", ", ".join(Outcome)),
    "before_fishing": (("variable",), np.nan, "that of the variable", "mean before fishing"),
    "after_fishing": (("variable",), np.nan, "that of the variable", "mean in the first year after fishing"),
    "baseline_years": ((), 0, "yr", "years in the mean before fishing"),
    "years_followed": ((), 0, "yr", "recorded years after fishing"),
    "runs": ((), 0, "1", "finished replicates"),
    "extinct_runs": ((), 0, "1", "replicates that were extinct at the end"),
    "unrestarted_runs": ((), 0, "1", "replicates kept as they were: they never fell to the evolving stock's biomass"),
    "delay": (("variable", "percent"), np.nan, "yr", "recovery time with evolution, less that without"),
    "delay_low": (("variable", "percent"), np.nan, "yr", "lower end of the delay's 95% interval"),
    "delay_high": (("variable", "percent"), np.nan, "yr", "upper end of the delay's 95% interval"),
    "replicates_needed": (("variable", "percent"), np.nan, "1", "to settle the time, where only its interval is given"),
    "years_unrecorded": ((), 0, "yr", "years after fishing that are missing among the recorded ones"),
    "relapses": (("variable", "percent"), False, "1", "falls clearly below the level again"),
}


def recovery(
    results: xr.Dataset,
    *,
    variables: str | Iterable[str] | None = None,
    percents: float | Iterable[float] = PERCENTS,
    measure: str | None = None,
    fishing: str | None = None,
) -> xr.Dataset:
    """Years from the end of fishing until the expected value rises to each of `percents`.

    With `measure="level"` that is a percentage of the mean over the last 50 years before fishing; with `"gap"`, of the
    way back to it from the first year after fishing. By default genetic statistics go by the gap, and all else by the
    level. An extinct replicate stays in the mean, as having recovered nothing.

    `variables` are yearly ones, such as "ssb" or "length_at_age[3]"; by default biomass, SSB, recruits, age and length
    at maturation, the genetic means, and the frequencies at major loci. `fishing` names the phase to recover from; by
    default fishing lasts from the first to the last year in which any fleet is open.

    The result is over the swept dimensions, `variable` and `percent`. `recovery_time` is infinite where the percentage
    was not reached, and NaN where the question does not arise; `outcome` says why. Where the curve is too flat beside
    its noise, or some of under 50 runs died out, only the interval is given. Where `evolution` is swept, and is all
    that the stocks differ in, `delay` is the time with it, less that without.
    """
    study_of(results)
    if "year" not in results.dims:
        raise UserError("These results hold a single year. Recovery needs the years before and after fishing.")
    results = checked(results)
    series, shares = (
        choose_series(results, names_of(results, *_USUAL) if variables is None else variables),
        _choose_percents(percents),
    )
    if measure not in (None, *MEASURES):
        raise UserError(f"There is no measure '{measure}'. {did_you_mean(str(measure), MEASURES)}")
    genes = gene_variables(results)
    if "effective_size" in series and "effective_size" in genes:
        raise UserError(
            "`effective_size` holds for a steady stock, and so has no recovery time. `ibm report` draws it, and "
            "`heterozygosity` tells what drift has taken."
        )
    measures = [measure] * len(series) if measure else list(map(usual_measure, series.values()))

    # With `evolution` last, the two cells of a pair come one after the other.
    dimensions = sorted(swept_dimensions(results), key=lambda name: name == "evolution")
    results = prepared(results, [*map(without_labels, series), "restarted"])
    series = choose_series(results, series)
    of_runs = results[[name for name in ("status", "restarted") if name in results]].transpose(*dimensions, ...)
    sizes = {"variable": len(series), "percent": len(shares)}
    shape = [results.sizes[name] for name in dimensions]
    fields = {
        name: np.full([*shape, *(sizes[each] for each in over)], absent, object if absent == "" else type(absent))
        for name, (over, absent, *_) in _FIELDS.items()
    }
    done, status, calendar = finished(of_runs).values, of_runs["status"].values, results["year"].values
    kept = of_runs["restarted"].values == 0 if "restarted" in results else np.zeros(done.shape, bool)
    if "abundance" not in results and died_out(of_runs).any():
        raise UserError("Some runs died out, and `abundance` tells when. Add it to the variables that you open.")
    is_sparse = has_few_spawners(results).transpose(*dimensions).values
    if "restarted" in results:  # such a run recovers from a state that it had before its lean years
        is_sparse = is_sparse & ~((of_runs["restarted"].values == 1) | ~done).all(axis=-1)
    is_changing = has_changing_control(results).transpose(*dimensions).values
    phases: set[str] = set()
    pair: dict[bool, tuple[Any, list[RecoveryEstimate]]] = {}
    for place, cell in cells_of(of_runs):
        at = tuple(place.values())
        runs, timing = done[at], RecoveryYears.of(cell, calendar, fishing)
        phases |= {phase.name for phase in cell.phases}
        obstacle = timing.obstacle or (None if runs.any() else Outcome.UNFINISHED)
        if not obstacle and replays_recruits(cell, range(calendar[timing.after[0]], calendar[timing.after[-1]] + 1)):
            obstacle = Outcome.GIVEN_RECRUITS
        if not obstacle and (is_sparse[at] or (status[at] == BY_CHANCE).any()):
            obstacle = Outcome.FEW_SPAWNERS
        estimates = [RecoveryEstimate.absent(obstacle, len(shares))] * len(series) if obstacle else []
        if not obstacle:
            replicates = np.flatnonzero(runs)
            alive = _alive(results, place, replicates)
            for (name, yearly), how in zip(series.items(), measures, strict=True):
                values = reader(yearly.variable.isel(place), replicates)
                frozen = not cell.settings.evolution and _is_inherited(yearly, cell)
                options = {"frozen": frozen, "optional": name in genes}
                estimates.append(estimate_recovery(values, alive, len(replicates), timing, shares, how, **options))
        found = {
            **_estimates("recovery_time", np.stack([one.times for one in estimates], axis=1)),
            "outcome": [[str(outcome) for outcome in one.outcomes] for one in estimates],
            "before_fishing": [one.before for one in estimates],
            "after_fishing": [one.after for one in estimates],
            "baseline_years": timing.before.size,
            "years_followed": timing.after.size,
            "years_unrecorded": timing.elapsed.max(initial=-1) + 1 - timing.after.size,
            "runs": runs.sum(),
            "unrestarted_runs": kept[at].sum(),
            "relapses": [one.relapses for one in estimates],
        }
        found["recovery_time_low"] = np.maximum(found["recovery_time_low"], 0)
        if not (obstacle or found["years_unrecorded"]):
            found["replicates_needed"] = _replicates_needed(found, runs.sum(), timing.elapsed[-1])
            is_flat = found["replicates_needed"] > 0
            found["recovery_time"] = np.where(is_flat, np.nan, found["recovery_time"])
            found["outcome"] = np.where(is_flat, str(Outcome.TOO_FLAT), found["outcome"])
        if not obstacle and runs.sum() < FEWEST_WITH_DEATHS and (status[at] == "extinct").any():
            found |= _without_lucky_times(found)
        if "evolution" in place:
            pair = (pair if place["evolution"] else {}) | {cell.settings.evolution: (runs, estimates)}
        if len(pair) == 2 and not is_changing[at[:-1]].any():
            found |= _delays(*pair[True], *pair[False])
        for name, value in found.items():
            fields[name][at] = value
    fields["extinct_runs"] = extinct_runs(of_runs).values
    if results.sizes.get("evolution") == 2:
        fields["delay"][..., -1, :, :][(fields["replicates_needed"] > 0).any(axis=-3)] = np.nan
    if fishing is not None and fishing not in phases:
        raise UserError(f"There is no phase '{fishing}' in these results. {did_you_mean(fishing, phases)}")
    return with_cautions(_dataset(results, dimensions, fields, series, shares, measures), results)


def _is_inherited(values: xr.DataArray, cell: Cell) -> bool:
    kind = values.attrs.get("kind")
    return kind in _INHERITED and (kind != "genetic_mean" or values.attrs["subject"] in cell.traits)


def usual_measure(values: xr.DataArray) -> str:
    return "gap" if values.attrs.get("kind") in _BY_GAP else "level"


def _choose_percents(percents: float | Iterable[float]) -> list[float]:
    chosen: list[Any] = list(percents) if isinstance(percents, Iterable) else [percents]
    if not chosen or not all(isinstance(percent, Real) and 1 <= float(percent) <= 100 for percent in chosen):
        raise UserError(f"A percentage must be from 1 to 100, such as 90, not {percents!r}.")
    return sorted({int(percent) if percent == int(percent) else float(percent) for percent in chosen})


def _alive(results: xr.Dataset, place: Place, replicates: Any) -> Read | None:
    if "abundance" not in results:
        return None
    abundance = reader(results.variables["abundance"].isel(place), replicates)
    return lambda among, years: abundance(among, years) != 0


def _replicates_needed(found: dict[str, Any], runs: int, last: int) -> Numbers:
    """Where the interval is wide, about how many would bring it within a quarter of the time either way; else NaN."""
    time, low, high = (np.minimum(found[f"recovery_time{end}"], last) + 1 for end in ENDS)
    # An interval that runs past the last year is taken to reach as far above the time as below it.
    ratio = np.where(high > last, np.maximum(high / low, (time / low) ** 2), high / low)
    is_wide = (ratio > np.where(high > last, _SETTLED_RATIO, _FLAT_RATIO)) & (high - low > _FLAT_YEARS)
    is_wide &= np.not_equal(found["outcome"], Outcome.NO_GAP)
    needed = runs * (np.log(ratio) / np.log(_SETTLED_RATIO)) ** 2
    return np.reshape([float(f"{max(one, 2 * runs):.1g}") for one in np.where(is_wide, needed, np.nan).flat], low.shape)


def _without_lucky_times(found: dict[str, Any]) -> dict[str, Any]:
    """A few replicates settle a time only if few of them happen to die out, and it is then early."""
    is_open = found["recovery_time_low"] < found["recovery_time_high"]
    is_open &= np.isin(found["outcome"], [Outcome.REACHED, Outcome.NOT_REACHED])
    return {
        "recovery_time": np.where(is_open, np.nan, found["recovery_time"]),
        "outcome": np.where(is_open, str(Outcome.FEW_RUNS), found["outcome"]),
        "replicates_needed": np.where(is_open, FEWEST_WITH_DEATHS, found.get("replicates_needed", np.nan)),
    }


def _estimates(name: str, samples: Numbers) -> dict[str, Numbers]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate_with_interval(samples), strict=True))


def _delays(
    runs: Any, evolving: list[RecoveryEstimate], other_runs: Any, frozen: list[RecoveryEstimate]
) -> dict[str, Numbers]:
    """Draws are pairs only if both cells have the same replicates."""
    samples = None if np.array_equal(runs, other_runs) else 1
    slow, fast = (np.stack([one.times[:samples] for one in cell], axis=1) for cell in (evolving, frozen))
    with np.errstate(invalid="ignore"):
        return _estimates("delay", slow - fast)


def _dataset(
    results: xr.Dataset,
    dimensions: list[str],
    fields: dict[str, Any],
    series: dict[str, xr.DataArray],
    percents: list[float],
    measures: list[str],
) -> xr.Dataset:
    swept = {str(name): values.variable for name, values in results.coords.items() if "key" in values.attrs}
    taken = {*_FIELDS, "percent", "measure", "meaning", "kind", "unit"}
    names = {name: values.attrs["key"] if name in taken else name for name, values in swept.items()}
    over_cells = [names[name] for name in dimensions]
    variables = {}
    for name, (over, absent, units, long_name) in _FIELDS.items():
        values = fields[name].astype(str) if absent == "" else fields[name]
        variable = xr.Variable([*over_cells, *over], values, {"units": units, "long_name": long_name})
        if name not in _DELAYS:
            variables[name] = variable
        elif results.sizes.get("evolution") == 2 and not has_two_stocks(results):
            variables[name] = variable.isel(evolution=-1)
    coordinates = {
        **{names[name]: (names[name] if one.dims else (), one.values, one.attrs) for name, one in swept.items()},
        "variable": list(series),
        "percent": percents,
        "measure": ("variable", measures),
        "meaning": ("variable", [one.attrs["long_name"] for one in series.values()]),
        "kind": ("variable", [one.attrs.get("kind", "") for one in series.values()]),
        "unit": ("variable", [one.attrs.get("units", "") for one in series.values()]),
    }
    return xr.Dataset(variables, coordinates, results.attrs)

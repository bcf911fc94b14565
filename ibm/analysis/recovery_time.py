"""Estimates how many years a stock needs, once fishing stops, to return to its earlier state."""

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS, Numbers, estimate_with_interval, named_interval
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.read_replicates_in_batches import Read, reader
from ibm.analysis.recovery_in_one_cell import Outcome, RecoveryEstimate, RecoveryYears, estimate_recovery
from ibm.analysis.series_selection import choose_series, without_labels
from ibm.analysis.unanswerable_questions import has_two_stocks, replays_recruits
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.records.declaration import RecordKind
from ibm.results.cell_lookup import BY_CHANCE, cells_of, died_out, extinct_runs, finished, study_of, swept_dimensions
from ibm.results.declaration_lookup import names_of
from ibm.results.find_gene_records import DIVERSITY, gene_variables
from ibm.results.read_settings_by_cell import checked
from ibm.study import Cell
from ibm.support.errors import UserError, did_you_mean

Series = dict[str, xr.DataArray]  # the yearly values of each variable
Fields = dict[str, Any]  # of one cell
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
    """Estimates the years from the end of fishing until a variable's expected value rises to each of `percents`.

    The time is read from the best rising (isotonic) fit to the mean over replicates. An extinct replicate stays in the
    mean, and counts as having recovered nothing. The fit is repeated for 1,000 mean curves, which are drawn from
    Student's distribution around the observed mean. The time is their median, and the interval holds their central 95%.
    The draws are the same on every call, and are paired for a delay.

    The fit ends once the mean is clearly above the target, and stays above the target for two more years. "Clearly"
    means further than noise takes the mean in 3 years of 1,000.

    Only the interval is given if the curve is too flat compared with its noise, which means that the ends of the
    interval differ twofold and by 50 years. The same holds if there are fewer than 50 runs and some died out. A time
    that falls in unrecorded years is given as the next recorded year, with an open interval.

    Missing and failed runs are left out, with a caution. One replicate gives no interval. If fewer than 50 years before
    fishing are recorded, all of them set the level.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it.
        variables: The yearly variables, such as "ssb", "length_at_age[3]", or "length_at_age" for every age. By
            default, they are biomass, SSB, recruits, age and length at maturation, the genetic means of both sexes
            together, and the frequencies at major loci.
        percents: The targets, as percentages from 1 to 100.
        measure: With "level", a target is a percentage of the mean over the last 50 years before fishing. With "gap",
            it is a percentage of the way back to that mean from the first year after fishing. By default, the genetic
            statistics use the gap, and all other variables use the level. The genetic statistics are `mean_*`,
            `variance_*`, `heritability_*`, `selection_*`, `frequency_*`, `heterozygosity`, `loci_lost` and
            `markers_lost`.
        fishing: The name of the phase to recover from. By default, fishing lasts from the first to the last year in
            which any fleet is open.

    Returns:
        A Dataset over the swept dimensions, `variable` and `percent`. Each variable has the coordinates `measure`,
        `meaning`, `kind` and `unit`. The fields are:

        - `recovery_time`, with `_low` and `_high`, in years. It is infinite if the target was not reached, and NaN if
          no time can be given. `outcome` says why.
        - `delay`, with `_low` and `_high`: the time with evolution minus the time without. It is given if `evolution`
          is swept and the stocks differ in nothing else. It is infinite if only one stock recovers, and NaN if neither
          recovers or a curve is too flat. Its interval needs the same finished replicates in both stocks.
        - `before_fishing` and `after_fishing`: the mean before fishing, and the mean in year 0 of the recovery.
        - `baseline_years`, `years_followed` and `years_unrecorded`: the numbers of years that were used before fishing,
          that were used after fishing, and that are missing after fishing.
        - `runs`, `extinct_runs` and `unrestarted_runs`: counts of replicates. `extinct_runs` is NaN if a run died out
          with too few simulated spawners.
        - `relapses`: whether the curve falls below the target again.
        - `replicates_needed`: the replicates that would narrow a flat curve's interval to ±25%, if four times as many
          replicates halve its width.

    Example:
        >>> study = {"base": "enberg2009", "replicates": 2, "superindividual": 5, "phase.spinup.years": 60}
        >>> study |= {"phase.harvest.years": 20, "phase.moratorium.years": 40}
        >>> found = ibm.analysis.recovery(ibm.run(study, workers=1), variables="biomass", percents=70)
        >>> found["outcome"].item()
        'reached'
    """
    study_of(results)
    if "year" not in results.dims:
        raise UserError("These results hold a single year. Recovery needs the years before and after fishing.")
    results = checked(results)
    series = choose_series(results, names_of(results, *_USUAL) if variables is None else variables)
    shares = _choose_percents(percents)
    if measure not in (None, *MEASURES):
        raise UserError(f"There is no measure '{measure}'. {did_you_mean(str(measure), MEASURES)}")
    if "effective_size" in series and "effective_size" in gene_variables(results):
        raise UserError(
            "`effective_size` is valid only for a steady stock, and so has no recovery time. `ibm report` plots it, "
            "and `heterozygosity` shows how much diversity was lost by drift."
        )
    measures = [measure] * len(series) if measure else list(map(usual_measure, series.values()))
    results = prepared(results, [*map(without_labels, series), "restarted"])
    if "abundance" not in results and died_out(results).any():
        raise UserError("Some runs died out, so this analysis needs `abundance`. Add it to the variables you open.")
    series = choose_series(results, series)
    # With `evolution` last, the two cells of a pair come one after the other.
    dimensions = sorted(swept_dimensions(results), key=lambda name: name == "evolution")
    runs = results[[name for name in ("status", "restarted") if name in results]].transpose(*dimensions, ...)
    cells = list(_recovery_of_cells(results, runs, series, shares, measures, fishing))
    found = _dataset(runs, cells, series, shares, measures)
    return with_cautions(found.assign_attrs(results.attrs), results)


def _recovery_of_cells(
    results: xr.Dataset, runs: xr.Dataset, series: Series, percents: list[float], measures: list[str], phase: str | None
) -> Iterator[Fields]:
    """Yields the fields of each cell, in the order of `runs`. The second cell of each pair also has the delays."""
    dimensions, genes, calendar = swept_dimensions(runs), gene_variables(results), results["year"].values
    done, status = finished(runs).values, runs["status"].values
    kept = runs["restarted"].values == 0 if "restarted" in runs else np.zeros(done.shape, bool)
    is_sparse = has_few_spawners(results).transpose(*dimensions).values
    if "restarted" in runs:  # a restarted run recovers from a state that it had before its lean years
        is_sparse = is_sparse & ~((runs["restarted"].values == 1) | ~done).all(axis=-1)
    is_changing = has_changing_control(results).transpose(*dimensions).values
    phases: set[str] = set()
    pair: dict[bool, tuple[Numbers, Numbers, Fields]] = {}
    for place, cell in cells_of(runs):
        at = tuple(place.values())
        replicates, timing = np.flatnonzero(done[at]), RecoveryYears.of(cell, calendar, phase)
        phases |= {one.name for one in cell.phases}
        obstacle = timing.obstacle or (None if replicates.size else Outcome.UNFINISHED)
        if not obstacle and replays_recruits(cell, range(calendar[timing.after[0]], calendar[timing.after[-1]] + 1)):
            obstacle = Outcome.GIVEN_RECRUITS
        if not obstacle and (is_sparse[at] or (status[at] == BY_CHANCE).any()):
            obstacle = Outcome.FEW_SPAWNERS
        estimates = [RecoveryEstimate.absent(obstacle, len(percents))] * len(series) if obstacle else []
        if not obstacle:
            alive = _alive(results, place, replicates)
            for (name, yearly), how in zip(series.items(), measures, strict=True):
                values = reader(yearly.variable.isel(place), replicates)
                frozen = not cell.settings.evolution and _is_inherited(yearly, cell)
                options = {"frozen": frozen, "optional": name in genes}
                estimates.append(estimate_recovery(values, alive, replicates.size, timing, percents, how, **options))
        times = np.stack([one.times for one in estimates], axis=1)
        found = _fields(estimates, times, timing) | {"runs": replicates.size, "unrestarted_runs": kept[at].sum()}
        if not (obstacle or found["years_unrecorded"]):
            _leave_out_flat_times(found, timing.elapsed[-1])
        if not obstacle and replicates.size < FEWEST_WITH_DEATHS and (status[at] == "extinct").any():
            _leave_out_lucky_times(found)
        if "evolution" in place:
            pair = (pair if place["evolution"] else {}) | {cell.settings.evolution: (done[at], times, found)}
        if len(pair) == 2 and not is_changing[at[:-1]].any():
            found |= _delays(pair[True], pair[False])
        yield found
    if phase is not None and phase not in phases:
        raise UserError(f"There is no phase '{phase}' in these results. {did_you_mean(phase, phases)}")


def _fields(estimates: list[RecoveryEstimate], times: Numbers, timing: RecoveryYears) -> Fields:
    time, low, high = estimate_with_interval(times)
    return {
        **named_interval("recovery_time", (time, np.maximum(low, 0), high)),
        "outcome": [[str(outcome) for outcome in one.outcomes] for one in estimates],
        "before_fishing": [one.before for one in estimates],
        "after_fishing": [one.after for one in estimates],
        "baseline_years": timing.before.size,
        "years_followed": timing.after.size,
        "years_unrecorded": timing.elapsed.max(initial=-1) + 1 - timing.after.size,
        "relapses": [one.relapses for one in estimates],
        "replicates_needed": np.nan,
    }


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


def _alive(results: xr.Dataset, place: dict[str, int], replicates: Any) -> Read | None:
    if "abundance" not in results:
        return None
    abundance = reader(results.variables["abundance"].isel(place), replicates)
    return lambda among, years: abundance(among, years) != 0


def _leave_out_flat_times(found: Fields, last: int) -> None:
    """Leaves out each time whose interval is wide, and estimates the replicates that would narrow it to ±25%."""
    time, low, high = (np.minimum(found[f"recovery_time{end}"], last) + 1 for end in ENDS)
    # An interval that runs past the last year is taken to reach as far above the time as below it.
    ratio = np.where(high > last, np.maximum(high / low, (time / low) ** 2), high / low)
    is_wide = (ratio > np.where(high > last, _SETTLED_RATIO, _FLAT_RATIO)) & (high - low > _FLAT_YEARS)
    is_wide &= np.not_equal(found["outcome"], Outcome.NO_GAP)
    runs = found["runs"]
    needed = np.where(is_wide, runs * (np.log(ratio) / np.log(_SETTLED_RATIO)) ** 2, np.nan)
    rounded = np.reshape([float(f"{max(one, 2 * runs):.1g}") for one in needed.flat], low.shape)
    _leave_out(found, rounded > 0, Outcome.TOO_FLAT, rounded)


def _leave_out_lucky_times(found: Fields) -> None:
    """Leaves out the uncertain times of a few runs of which some died out. A time that seems settled is too early."""
    is_open = found["recovery_time_low"] < found["recovery_time_high"]
    is_open &= np.isin(found["outcome"], [Outcome.REACHED, Outcome.NOT_REACHED])
    _leave_out(found, is_open, Outcome.FEW_RUNS, FEWEST_WITH_DEATHS)


def _leave_out(found: Fields, where: Any, why: Outcome, replicates: Any) -> None:
    for name, value in {"recovery_time": np.nan, "outcome": str(why), "replicates_needed": replicates}.items():
        found[name] = np.where(where, value, found[name])


def _delays(evolving: tuple[Numbers, Numbers, Fields], control: tuple[Numbers, Numbers, Fields]) -> Fields:
    """Subtracts the control's times from the evolving stock's. Each stock has its finished runs, times and fields.

    The draws are paired, and so give an interval, only if both stocks have the same replicates.
    """
    (runs, slow, found), (other_runs, fast, other) = evolving, control
    draws = None if np.array_equal(runs, other_runs) else 1
    with np.errstate(invalid="ignore"):
        delay, low, high = estimate_with_interval(slow[:draws] - fast[:draws])
    is_left_out = (found["replicates_needed"] > 0) | (other["replicates_needed"] > 0)
    return named_interval("delay", (np.where(is_left_out, np.nan, delay), low, high))


def _dataset(
    runs: xr.Dataset, cells: list[Fields], series: Series, percents: list[float], measures: list[str]
) -> xr.Dataset:
    dimensions, variables = swept_dimensions(runs), {}
    sizes = {**runs.sizes, "variable": len(series), "percent": len(percents)}
    for name, (over, absent, units, long_name) in _FIELDS.items():
        rows = [np.broadcast_to(cell.get(name, absent), [sizes[one] for one in over]) for cell in cells]
        values = np.array(rows, type(absent)).reshape([sizes[one] for one in (*dimensions, *over)])
        values = extinct_runs(runs).values if name == "extinct_runs" else values
        variable = xr.Variable([*dimensions, *over], values, {"units": units, "long_name": long_name})
        if name not in _DELAYS:
            variables[name] = variable
        elif has_both_variants(runs) and not has_two_stocks(runs):
            variables[name] = variable.isel(evolution=-1)
    coordinates = {
        **{name: (one.dims, one.values, one.attrs) for name, one in runs.coords.items() if "key" in one.attrs},
        "variable": list(series),
        "percent": percents,
        "measure": ("variable", measures),
        "meaning": ("variable", [one.attrs["long_name"] for one in series.values()]),
        "kind": ("variable", [one.attrs.get("kind", "") for one in series.values()]),
        "unit": ("variable", [one.attrs.get("units", "") for one in series.values()]),
    }
    return xr.Dataset(variables, coordinates)

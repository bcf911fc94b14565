"""How many years a stock needs, once fishing stops, to return to what it was."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ibm.analysis.bootstrap import Numbers, estimate_with_interval, sample_weights
from ibm.analysis.cells import cells_of, finished, study_of, swept_dimensions
from ibm.analysis.periods import fishing_period
from ibm.errors import UserError, did_you_mean
from ibm.study import Cell

PERCENTS = (50, 70, 90)
BASELINE_YEARS = 50
MEASURES = ("level", "gap")
_USUAL = ("biomass", "ssb", "recruits", "age_at_maturation", "length_at_maturation")
_BY_GAP = ("mean_", "variance_", "heritability_", "selection_")
_ROUNDING = 1e-6  # of a 32-bit trait


class Outcome(StrEnum):
    REACHED = "reached"
    NOT_REACHED = "not reached"
    EXTINCT = "extinct"
    NO_GAP = "no gap"
    NOT_EVOLVING = "not evolving"
    NO_LEVEL = "no level"
    NOT_FISHED = "not fished"
    NO_BASELINE = "no baseline"
    NO_MORATORIUM = "no moratorium"
    UNFINISHED = "unfinished"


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
}


def recovery(
    results: xr.Dataset,
    *,
    variables: str | Iterable[str] | None = None,
    percents: float | Iterable[float] = PERCENTS,
    measure: str | None = None,
    fishing: str | None = None,
) -> xr.Dataset:
    """Years from the end of fishing until the mean over replicates first reaches each of `percents`.

    With `measure="level"` that is a percentage of the mean over the last 50 years before fishing; with `"gap"`, of the
    way back to it from the first year after fishing. By default genetic statistics go by the gap, and all else by the
    level. An extinct replicate stays in the mean, as having recovered nothing.

    `variables` are yearly ones, such as "ssb" or "length_at_age[3]"; by default biomass, SSB, recruits, age and length
    at maturation, and the genetic means. `fishing` names the phase to recover from; by default fishing lasts from the
    first to the last year in which any fleet is open.

    The result is over the swept dimensions, `variable` and `percent`. `recovery_time` is infinite where the percentage
    was not reached, and NaN where the question does not arise; `outcome` says why. Intervals come from resampling
    replicates. Where `evolution` is swept, `delay` is the time with it less the time without.
    """
    study_of(results)
    if "year" not in results.dims:
        raise UserError("These results hold a single year. Recovery needs the years before and after fishing.")
    if "replicate" not in results.dims:
        results = results.expand_dims("replicate")
    series, shares = _choose_series(results, variables), _choose_percents(percents)
    if measure not in (None, *MEASURES):
        raise UserError(f"There is no measure '{measure}'. {did_you_mean(str(measure), MEASURES)}")
    measures = [measure or ("gap" if name.startswith(_BY_GAP) else "level") for name in series]

    # With `evolution` last, the two cells of a pair come one after the other.
    dimensions = sorted(swept_dimensions(results), key=lambda name: name == "evolution")
    results = results.transpose(*dimensions, "replicate", "year", ...)
    sizes = {"variable": len(series), "percent": len(shares)}
    shape = [results.sizes[name] for name in dimensions]
    fields = {
        name: np.full([*shape, *(sizes[each] for each in over)], absent, object if absent == "" else type(absent))
        for name, (over, absent, *_) in _FIELDS.items()
    }
    values = [one.transpose(*dimensions, "replicate", "year").values for one in series.values()]
    done, status, calendar = finished(results).values, results["status"].values, results["year"].values
    kept = results["restarted"].values == 0 if "restarted" in results else np.zeros(done.shape, bool)
    alive = _alive(results).transpose(*dimensions, "replicate", "year").values
    phases: set[str] = set()
    pair: dict[bool, tuple[Any, list[_Passage]]] = {}
    for place, cell in cells_of(results):
        at = tuple(place.values())
        runs, timing = done[at], _Timing.of(cell, calendar, fishing)
        phases |= {phase.name for phase in cell.phases}
        obstacle = timing.obstacle or (None if runs.any() else Outcome.UNFINISHED)
        frozen = [] if cell.settings.evolution else [f"mean_{trait}" for trait in cell.traits]
        passages = [
            _Passage.absent(obstacle, len(shares))
            if obstacle
            else _passage(yearly[at][runs], alive[at][runs], timing, shares, how, frozen=name in frozen)
            for name, yearly, how in zip(series, values, measures, strict=True)
        ]
        found = {
            **_estimates("recovery_time", np.stack([one.times for one in passages], axis=1)),
            "outcome": [[str(outcome) for outcome in one.outcomes] for one in passages],
            "before_fishing": [one.before for one in passages],
            "after_fishing": [one.after for one in passages],
            "baseline_years": timing.before.size,
            "years_followed": timing.after.size,
            "runs": runs.sum(),
            "extinct_runs": (status[at] == "extinct").sum(),
            "unrestarted_runs": kept[at].sum(),
        }
        if "evolution" in place:
            pair = (pair if place["evolution"] else {}) | {cell.settings.evolution: (runs, passages)}
        if len(pair) == 2:
            found |= _delays(*pair[True], *pair[False])
        for name, value in found.items():
            fields[name][at] = value
    if fishing is not None and fishing not in phases:
        raise UserError(f"There is no phase '{fishing}' in these results. {did_you_mean(fishing, phases)}")
    return _dataset(results, dimensions, fields, series, shares, measures)


def usual_variables(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in _USUAL or name.startswith("mean_")]


def without_age(name: str) -> str:
    return re.sub(r"\[\d+]$", "", name)


def _choose_series(results: xr.Dataset, variables: str | Iterable[str] | None) -> dict[str, xr.DataArray]:
    yearly = [str(name) for name, values in results.data_vars.items() if {"replicate", "year"} <= set(values.dims)]
    names = usual_variables(yearly) if variables is None else [variables] if isinstance(variables, str) else variables
    series: dict[str, xr.DataArray] = {}
    for name in names:
        if without_age(name) not in yearly:
            raise UserError(f"There is no yearly variable '{name}' in these results. {did_you_mean(name, yearly)}")
        offered = dict(_by_age(results[without_age(name)]))
        if name != without_age(name) and name not in offered:
            raise UserError(f"There is no '{name}' in these results. {did_you_mean(name, offered)}")
        series |= {name: offered[name]} if name in offered else offered
    if not series:
        raise UserError(f"Name at least one variable. {did_you_mean('', yearly)}")
    return series


def _by_age(values: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
    if "age" in values.dims:
        yield from ((f"{values.name}[{age}]", values.sel(age=age)) for age in values["age"].values)
    else:
        yield str(values.name), values


def _choose_percents(percents: float | Iterable[float]) -> list[float]:
    chosen: list[Any] = list(percents) if isinstance(percents, Iterable) else [percents]
    if not chosen or not all(isinstance(percent, Real) and 1 <= float(percent) <= 100 for percent in chosen):
        raise UserError(f"A percentage must be from 1 to 100, such as 90, not {percents!r}.")
    return sorted({int(percent) if percent == int(percent) else float(percent) for percent in chosen})


def _alive(results: xr.Dataset) -> xr.DataArray:
    if "abundance" in results:
        return results["abundance"] != 0
    if (results["status"] == "extinct").any():
        raise UserError("Some runs died out, and `abundance` tells when. Add it to the variables that you open.")
    return xr.ones_like(results["status"], bool).expand_dims(year=results["year"].values)


@dataclass(frozen=True)
class _Timing:
    """`before` and `after` are positions along `year`; `elapsed` is the years since fishing stopped, for `after`."""

    is_fished: bool
    before: Any
    after: Any
    elapsed: Any

    @classmethod
    def of(cls, cell: Cell, calendar: Any, fishing: str | None) -> "_Timing":
        if (period := fishing_period(cell, fishing)) is None:
            return cls(False, *np.zeros((3, 0), int))
        recorded = np.zeros(len(calendar), bool)
        for phase in cell.phases:
            recorded |= phase.recorded & (phase.calendar.start <= calendar) & (calendar < phase.calendar.stop)
        before = np.flatnonzero(recorded & (period.start - BASELINE_YEARS <= calendar) & (calendar < period.start))
        after = np.flatnonzero(recorded & (calendar >= period.stop))
        return cls(True, before, after, calendar[after] - period.stop)

    @property
    def obstacle(self) -> Outcome | None:
        if not self.is_fished:
            return Outcome.NOT_FISHED
        if not self.after.size:
            return Outcome.NO_MORATORIUM
        return None if self.before.size else Outcome.NO_BASELINE


class _Passage(NamedTuple):
    times: Numbers  # [sample, percent]: the replicates as they are, and then each resample
    outcomes: list[Outcome]
    before: float = np.nan
    after: float = np.nan

    @classmethod
    def absent(cls, why: Outcome, percents: int) -> "_Passage":
        return cls(np.full((1, percents), np.nan), [why] * percents)


def _passage(
    values: Numbers, alive: Any, timing: _Timing, percents: list[float], measure: str, *, frozen: bool
) -> _Passage:
    """Of one variable in one cell. `values` and `alive` are [replicate, year]."""
    runs = len(values)
    weights = sample_weights(runs)
    living = alive[:, timing.after]
    with np.errstate(invalid="ignore", divide="ignore"):
        earlier = _mean(weights, values[:, timing.before])
        before = (np.nansum(earlier, axis=1) / np.isfinite(earlier).sum(axis=1))[:, None]
        survivors = _mean(weights, np.where(living, values[:, timing.after], np.nan))
        first = np.take_along_axis(survivors, np.isfinite(survivors).argmax(axis=1)[:, None], axis=1)
        start = first if measure == "gap" else 0
        recovered = (survivors - start) / (before - start)
        if not living.all():
            recovered *= weights @ living / runs
        after = _mean(weights[:1], values[:, timing.after[:1]]).item()
    times = np.empty((len(weights), len(percents)))
    for column, percent in enumerate(percents):
        reached = recovered >= percent / 100
        times[:, column] = np.where(reached.any(axis=1), timing.elapsed[reached.argmax(axis=1)], np.inf)

    failure = Outcome.NOT_REACHED if living[:, -1].any() else Outcome.EXTINCT
    outcomes = [Outcome.REACHED if np.isfinite(time) else failure for time in times[0]]
    level, margin = before[0, 0], _ROUNDING * abs(before[0, 0])
    if living.any() and (np.isnan(level) or (measure == "level" and level <= 0)):
        times[:], outcomes = np.nan, [Outcome.NO_LEVEL] * len(percents)
    elif measure == "gap" and frozen and living[:, -1].any():
        times[:], outcomes = np.nan, [Outcome.NOT_EVOLVING] * len(percents)
    elif (
        measure == "gap" and living.all() and np.nanmin(earlier[0]) - margin <= after <= np.nanmax(earlier[0]) + margin
    ):
        times[:], outcomes = 0, [Outcome.NO_GAP] * len(percents)
    return _Passage(times, outcomes, level, after)


def _mean(weights: Numbers, values: Numbers) -> Numbers:
    """[sample, year], over the replicates that have a value: in some years, say, no fish matures."""
    known = np.isfinite(values)
    return np.asarray(weights @ np.where(known, values, 0) / (len(values) if known.all() else weights @ known))


def _estimates(name: str, samples: Numbers) -> dict[str, Numbers]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate_with_interval(samples), strict=True))


def _delays(runs: Any, evolving: list[_Passage], other_runs: Any, frozen: list[_Passage]) -> dict[str, Numbers]:
    """Resamples are pairs only if both cells have the same replicates."""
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
    taken = {*_FIELDS, "percent", "measure", "unit"}
    names = {name: values.attrs["key"] if name in taken else name for name, values in swept.items()}
    over_cells = [names[name] for name in dimensions]
    variables = {}
    for name, (over, absent, units, long_name) in _FIELDS.items():
        values = fields[name].astype(str) if absent == "" else fields[name]
        variable = xr.Variable([*over_cells, *over], values, {"units": units, "long_name": long_name})
        if not name.startswith("delay"):
            variables[name] = variable
        elif results.sizes.get("evolution") == 2:
            variables[name] = variable.isel(evolution=-1)
    coordinates = {
        **{names[name]: (names[name] if one.dims else (), one.values, one.attrs) for name, one in swept.items()},
        "variable": list(series),
        "percent": percents,
        "measure": ("variable", measures),
        "unit": ("variable", [one.attrs.get("units", "") for one in series.values()]),
    }
    return xr.Dataset(variables, coordinates, results.attrs)

"""From a Lowestoft folder's years to one mean stock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ibm.errors import UserError
from ibm.stock.data import StockData, Values
from ibm.stock.folder import Sheet, read_folder
from ibm.stock.stock_file import FEWEST_AGES, OLDEST, LowestoftFolder
from ibm.stock.tables import Tables
from ibm.stock.vpa import UNSURE_YEARS, Untraceable, virtual_population
from ibm.study.mistakes import Mistake

_USUAL_YEARS = 20
_FEWEST_CATCH_YEARS = 8


def folder_data(given: LowestoftFolder, start: Path, *, needs_catches: bool) -> StockData:
    sheets, unused = read_folder(given, start)
    if not needs_catches:
        unused += [sheets.pop(key).name for key in ("catch_numbers", "catch_weights") if key in sheets]
    elif "catch_numbers" not in sheets and "catch_weights" in sheets:
        unused.append(sheets.pop("catch_weights").name)
    covered, ages = _shared(sheets, "years"), _shared(sheets, "ages")
    notes = [f"Not used: {', '.join(sorted(unused))}."] if unused else []
    if ages.start == 0:
        notes.append("Age 0 is left out: the model counts fish from age 1.")
    ages = range(max(ages.start, 1), ages.stop)
    if len(ages) < FEWEST_AGES or ages[-1] > OLDEST or not covered:
        spans = "; ".join(f"{s.name}: ages {_span(s.file.ages)} of {_span(s.file.years)}" for s in sheets.values())
        raise Mistake(("lowestoft",), f"the files must share a year, and {FEWEST_AGES} to {OLDEST} ages. {spans}.")
    years = _years(given.years, covered, has_catches="catch_numbers" in sheets)
    if "catch_numbers" in sheets:
        return _with_catches(
            sheets, years, range(years.start, covered.stop), ages, given.plus_group is not False, notes
        )
    return _means(sheets, _Pooling(years, ages, np.ones((len(years), 1))), given.plus_group is not False, notes)


def _span(values: range) -> str:
    return f"{values[0]}-{values[-1]}"


def _shared(sheets: dict[str, Sheet], axis: str) -> range:
    spans = [getattr(sheet.file, axis) for sheet in sheets.values()]
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def _years(chosen: list[int] | None, covered: range, *, has_catches: bool) -> range:
    if chosen is None:
        return (covered[:-UNSURE_YEARS] or covered if has_catches else covered)[-_USUAL_YEARS:]
    if not covered[0] <= chosen[0] <= chosen[1] <= covered[-1]:
        raise Mistake(("lowestoft", "years"), f"must be a first and a last year in {_span(covered)}, not {chosen}.")
    return range(chosen[0], chosen[1] + 1)


class _Pooling:
    """Makes the oldest ages one group, weighting each by a column of `shares`."""

    def __init__(self, years: range, ages: range, shares: Values) -> None:
        self.years, self.all_ages, self.shares = years, ages, shares
        self.ages = ages[: len(ages) - shares.shape[1] + 1]

    def of(self, sheet: Sheet, *, skip_zeros: bool = False) -> Values:
        """A weight of 0 marks an age at which no fish was weighed, and comes out as NaN."""
        values, last = sheet.values(self.years, self.all_ages), len(self.ages) - 1
        shares = self.shares * (values[:, last:] > 0 if skip_zeros else 1)
        with np.errstate(invalid="ignore"):
            pooled = np.column_stack([values[:, :last], (values[:, last:] * shares).sum(axis=1) / shares.sum(axis=1)])
        return np.where(pooled > 0, pooled, np.nan) if skip_zeros else pooled


def _means(
    sheets: dict[str, Sheet], pooling: _Pooling, plus_group: bool, notes: list[str], years: int = 0
) -> StockData:
    """Over the first `years` of the pooling, or all."""
    used = pooling.years[: years or None]
    weight = pooling.of(sheets["stock_weights"], skip_zeros=True)[: len(used)]
    for column in np.flatnonzero(np.isnan(weight).all(axis=0)):
        raise UserError(
            f"{sheets['stock_weights'].file.source}: age {pooling.ages[column]} has no weight in {_span(used)}. "
            "Add one, or choose other `lowestoft.years`."
        )
    if gaps := np.isnan(weight).sum():
        notes = [*notes, f"{sheets['stock_weights'].name}: {gaps} weight(s) of 0 are left out, as not sampled."]
    keys = {"weight": "stock_weights", "maturity": "maturity", "natural_mortality": "natural_mortality"}
    return StockData(
        ages=np.array(pooling.ages),
        plus_group=plus_group,
        weight=np.nanmean(weight, axis=0),
        maturity=pooling.of(sheets["maturity"])[: len(used)].mean(axis=0),
        natural_mortality=pooling.of(sheets["natural_mortality"])[: len(used)].mean(axis=0),
        origin={name: f"{sheets[key].name}, {_span(used)}" for name, key in keys.items()},
        notes=tuple(notes),
    )


def _with_catches(
    sheets: dict[str, Sheet], years: range, traced: range, ages: range, plus_group: bool, notes: list[str]
) -> StockData:
    """Cohorts are traced back from the files' last year, even if the means end sooner."""
    file, used = sheets["catch_numbers"], slice(len(years))
    at_all_ages = file.values(traced, ages)
    try:
        last = _oldest_group(at_all_ages, traced, ages)
        pooling = _Pooling(traced, ages, at_all_ages[:, last:])
        catch = np.column_stack([at_all_ages[:, :last], pooling.shares.sum(axis=1)])
        numbers, f = (values[used] for values in virtual_population(catch, pooling.of(sheets["natural_mortality"])))
    except Untraceable as problem:
        raise UserError(
            f"{file.file.source}: {problem}. Choose other `lowestoft.years`, or give `fishery.f`, `fishery.l50` and "
            "`recruitment.recruits` in place of the catches."
        ) from None
    if pooling.ages != ages:
        notes = [*notes, f"Ages {_span(ages[last:])} are pooled, since some years caught none at some of them."]
    if years[-1] > traced[-1] - UNSURE_YEARS:
        notes = [*notes, f"F and recruits in {_span(traced[-UNSURE_YEARS:])} are little more than the VPA's guess."]
    if (fbar := f[:, 1:].mean(axis=1)).max() > 2 * fbar.min():
        unsteady = f"F ranged from {fbar.min():.2f} to {fbar.max():.2f} in {_span(years)}"
        notes = [*notes, f"{unsteady}, so a steady stock at its mean may not have the mean biomass."]
    data = _means(sheets, pooling, plus_group or pooling.ages != ages, notes, len(years))
    weight = pooling.of(sheets["stock_weights"], skip_zeros=True)[used]
    mass = numbers * np.where(np.isnan(weight), data.weight, weight)
    totals = {"biomass": mass, "ssb": mass * pooling.of(sheets["maturity"])[used]}
    if "catch_weights" in sheets:
        totals["catch"] = at_all_ages[used] * sheets["catch_weights"].values(years, ages)
    vpa = f"a VPA of {file.name}, {_span(years)}"
    return replace(
        data,
        f=f.mean(axis=0),
        recruits=float(numbers[:, 0].mean()),
        recruits_sd=float(np.log(numbers[:, 0]).std(ddof=1)) if len(years) >= _FEWEST_CATCH_YEARS else None,
        totals={name: float(values.sum(axis=1).mean()) for name, values in totals.items()},
        origin=data.origin | {"f": vpa, "recruits": vpa},
    )


def _oldest_group(catch: Values, years: range, ages: range) -> int:
    """The column from which ages are pooled, so that every age and the plus group have a catch in every year."""
    if len(years) < _FEWEST_CATCH_YEARS:
        raise Untraceable(f"a VPA needs {_FEWEST_CATCH_YEARS} years of catches, and {_span(years)} are fewer")
    for last in reversed(range(FEWEST_AGES - 1, len(ages))):
        if catch[:, :last].all() and catch[:, last:].any(axis=1).all():
            return last
    column, row = np.argwhere(catch.T == 0)[0]
    raise Untraceable(f"none of age {ages[column]} were caught in {years[row]}, so a VPA cannot trace that cohort")


def _mean(values: Values) -> Values:
    """Over the years that have a value."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def mean_stock(tables: Tables) -> StockData:
    data = StockData(
        ages=np.array(tables.ages),
        plus_group=tables.plus_group,
        weight=_mean(tables.weight),
        maturity=_mean(tables.maturity),
        natural_mortality=_mean(tables.natural_mortality),
        catch_weight=None if tables.catch_weight is None else _mean(tables.catch_weight),
        f_before=_mean(tables.f_before) if "f_before" in tables.origin else None,
        m_before=_mean(tables.m_before) if "m_before" in tables.origin else None,
        origin={name: f"{source}, {_span(tables.years)}" for name, source in tables.origin.items()},
        notes=tables.notes,
    )
    if tables.numbers is None or tables.f is None:
        return data
    numbers, f, m = tables.numbers, tables.f, tables.natural_mortality
    mass = numbers * np.where(np.isnan(tables.weight), data.weight, tables.weight)
    mature = np.where(np.isnan(tables.maturity), data.maturity, tables.maturity)
    totals = {"biomass": mass, "ssb": mass * mature * np.exp(-f * tables.f_before - m * tables.m_before)}
    if tables.catch_weight is not None:
        totals["catch"] = numbers * f / (f + m) * -np.expm1(-f - m) * tables.catch_weight
    return replace(
        data,
        f=_mean(f),
        recruits=float(numbers[:, 0].mean()),
        recruits_sd=float(np.log(numbers[:, 0]).std(ddof=1)) if len(numbers) >= _FEWEST_CATCH_YEARS else None,
        totals={name: float(np.nansum(values, axis=1).mean()) for name, values in totals.items()},
        origin=data.origin | {"recruits": data.origin["numbers"]},
    )

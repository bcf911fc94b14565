"""Compares an assessment's tables with each other and with its own totals, and refuses impossible differences."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share
from ibm.assessment.checked_tables import Tables
from ibm.assessment.quantities import YearlyTotal
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.yearly_totals import summed_ssb, yearly_totals

_UNIT_ERROR = 5  # discards and an SSB of females make two measures differ severalfold; units, a thousandfold
_MOST_CAUGHT = 1.8  # times the catch that the numbers and F give
_CLOSE = 1.25
_SAME = 0.02  # in ln SSB
_WORDS = {"ssb": "SSB", "catch": "catch", "recruits": "recruits", "f": "mean F"}
_UNEVEN = 0.1  # the error in ln SSB of a single year
_UNRELATED = 0.3  # the typical yearly error in ln SSB, once the scales are alike


def typical_ratio(values: Values, others: Values) -> float | None:
    """Returns the median over the years of the ratio of two tables' sums, at the ages that both tables have."""
    both = np.isfinite(values) & np.isfinite(others)
    sums = np.array([np.where(both, table, 0).sum(axis=1) for table in (values, others)])
    sums = sums[:, (sums > 0).all(axis=0)]
    return float(np.median(sums[0] / sums[1])) if sums.size else None


def is_unit_error(ratio: float | None) -> bool:
    return ratio is not None and not 1 / _UNIT_ERROR < ratio < _UNIT_ERROR


def is_close(ratio: float) -> bool:
    return 1 / _CLOSE < ratio < _CLOSE


def check_tables(tables: Tables, catch: Values | None, catch_name: str, log: ReadingLog) -> None:
    origin = tables.origin
    if tables.catch_weight is not None and is_unit_error(ratio := typical_ratio(tables.catch_weight, tables.weight)):
        log.problem(
            f"the weights in {origin['catch_weight']} are {ratio:.3g} times those in {origin['weight']}. "
            "Give both tables in this unit.",
            "weight_unit",
        )
    if catch is None or tables.numbers is None or tables.f is None:
        return
    ratio = typical_ratio(catch, tables.numbers * caught_share(tables.f, tables.natural_mortality))
    message = (
        f"catches in {catch_name} are {ratio or 0:.3g} times those that {origin['numbers']} and {origin['f']} give"
    )
    if ratio is not None and not 1 / _UNIT_ERROR < ratio < _MOST_CAUGHT:
        log.problem(
            f"the {message}. Check that these are the right files. If the catches have another unit, give "
            f"`files.catch_number_unit`.",
            "catch_numbers",
        )
    elif ratio is not None and not is_close(ratio):
        log.notes.append(f"The {message}. The numbers and F are used, and the catches are not.")


def with_own_totals(tables: Tables, totals: list[YearlyTotal], log: ReadingLog) -> Tables:
    """Checks the tables against the assessment's own yearly totals, and adds its SSB.

    A note gives the ratio of the two SSBs if they differ by over 2% in a typical year, or by a further 10% in any year.
    """
    if tables.numbers is None or tables.f is None:
        return tables
    ours = yearly_totals(tables) | {"recruits": tables.numbers[:, 0]}
    if tables.fbar_ages:
        columns = np.minimum(np.arange(tables.fbar_ages[0], tables.fbar_ages[1] + 1), tables.ages[-1])
        ours["f"] = tables.f[:, columns - tables.ages[0]].mean(axis=1)
    is_known = ~np.isnan(tables.maturity).all(axis=1)  # the SSB of a held-out year would give its maturity away
    ratios: dict[str, list[tuple[float, YearlyTotal]]] = {}
    for series in (one._replace(variable="catch") if one.variable == "landings" else one for one in totals):
        if series.variable not in ours:
            continue
        theirs = np.where(is_known | (series.variable != "ssb"), series.on(tables.years), np.nan)
        if (ratio := typical_ratio(ours[series.variable][:, None], theirs[:, None])) is not None:
            ratios.setdefault(series.variable, []).append((ratio, series))
    agreeing: dict[str, list[str]] = {}
    for variable, each in ratios.items():
        ratio, series = min(each, key=lambda one: abs(np.log(one[0])))  # of the catch and the landings, one is enough
        if variable in ("ssb", "catch") and is_unit_error(ratio):
            _refuse_units(ratio, series, log)
        elif variable == "ssb":
            theirs = series.on(tables.years)
            tables = _with_ssb(tables, np.where(is_known & (theirs > 0), theirs, np.nan), ratio, series.source, log)
        elif not is_close(ratio) if variable == "catch" else abs(np.log(ratio)) > _SAME:
            log.notes.append(_difference(ratio, series, tables))
        if variable != "catch" and abs(np.log(ratio)) <= _SAME:
            agreeing.setdefault(series.source, []).append(_WORDS[variable])
    for name, words in agreeing.items():
        log.notes.append(f"Sums of the tables typically match {name} within 2%: {', '.join(words)}.")
    return tables


def _refuse_units(ratio: float, series: YearlyTotal, log: ReadingLog) -> None:
    message = f"the tables give {ratio:.3g} times the {_WORDS[series.variable]} in {series.source}"
    if series.unit:
        message += f", if that is in {series.unit}. If not, write the unit after the header or title, as in SSB (kt)"
    log.problem(f"{message}. Otherwise correct `files.number_unit` or `files.weight_unit`.")


def _with_ssb(tables: Tables, ssb: Values, ratio: float, name: str, log: ReadingLog) -> Tables:
    with np.errstate(divide="ignore"):
        yearly = ssb / summed_ssb(tables)
    if np.nanmedian(scatter := abs(np.log(yearly * ratio))) > _UNRELATED and not tables.from_vpa:
        log.problem(
            f"the SSB in {name} does not rise and fall with that of {tables.origin['numbers']}, "
            f"{tables.origin['weight']} and {tables.origin['maturity']}. Check that all belong to one assessment.",
            "folder",
        )
    if (is_uneven := bool(np.nanmax(scatter) > _UNEVEN)) or abs(np.log(ratio)) > _SAME:
        worst = int(np.nanargmax(scatter))
        log.notes.append(
            f"The SSB in {name} is {1 / ratio:.2f} times numbers times weight times maturity in a typical year"
            + f", and {yearly[worst]:.2f} times in {tables.years[worst]}" * is_uneven
            + ". That file sets the scale of SSB, so give any SSB limit on the same scale."
        )
    return replace(tables, ssb=ssb, origin=tables.origin | {"ssb": name})


def _difference(ratio: float, series: YearlyTotal, tables: Tables) -> str:
    ours = {
        "catch": "The landings that the numbers, F and weights give are",
        "recruits": f"Recruits here are the fish of age {tables.ages[0]} at the start of the year. They are",
        "f": "Mean F here is the plain mean over its ages. It is",
    }
    return f"{ours[series.variable]} {ratio:.2f} times what {series.source} states."

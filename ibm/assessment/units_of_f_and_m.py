"""Decides whether the tables of F and M hold yearly rates, seasonal rates or harvest rates, and makes them yearly."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share
from ibm.assessment.derived_numbers_and_f import f_from_catches
from ibm.assessment.equation_errors import catch_error, cohort_error
from ibm.assessment.quantities import QUANTITIES, RATES, AgeTables
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.sum_landings_and_discards import in_years, with_whole_catch
from ibm.readers import AtAge

_CLOSE = 0.01  # an equation that the assessment itself solved is met to this, after rounding
_F, _M = RATES


def with_yearly_rates(at_age: AgeTables, seasons: dict[str, list[AtAge]], log: ReadingLog) -> AgeTables:
    """Takes the meanings of F and M that fit the cohorts and the catches. `seasons` were added up, by key.

    A harvest rate becomes F = -ln(1 - rate), or the F that catches that share by Baranov's equation, whichever fits
    better. Values by season are refused unless the fit shows whether they are for the season or per year.
    """
    keys = [key for key in RATES if key in at_age]
    choices = list(product(*(_meanings(key, at_age, len(seasons.get(key, ()))) for key in keys)))
    readings = [at_age | {key: table for key, (table, _) in zip(keys, choice, strict=True)} for choice in choices]
    missed = np.array([[cohort_error(one), catch_error(with_whole_catch(one))] for one in readings])
    sums = np.nansum(missed * [2, 1], axis=1)  # a model that takes its catch in one pulse misses the catch equation
    seasonal = [key for key in keys if len(seasons.get(key, ())) > 1]
    best = int(sums.argmin())
    if seasonal and not 2 * sums[best] < np.sort(sums)[1]:
        log.problem(
            f"{at_age[seasonal[0]].source} has {QUANTITIES[seasonal[0]].words} by season. The other tables do not show "
            "whether each value is for its season or a rate per year. Give one value for each year and age.",
            seasonal[0],
        )
    # The cohorts alone could take a steady process error for a harvest rate, unless they fit it exactly.
    is_sure = seasonal or ((np.isfinite(missed[best]).all() or np.fmin(*missed[best]) < _CLOSE) and sums[0] > _CLOSE)
    chosen = best if is_sure and 2 * sums[best] < sums[0] else 0
    if _is_a_rate(at_age.get(_F)) and not chosen:
        chosen = int(sums[:2].argmin())
    log.notes += [message for _, message in choices[chosen] if message]
    if _F in seasonal and _M in at_age:
        log.notes.append("F and M are the yearly rates that give the same survivors and catch as the seasons.")
        return _with_the_same_catch(readings[chosen], seasons)
    return readings[chosen]


def _with_the_same_catch(at_age: AgeTables, seasons: dict[str, list[AtAge]]) -> AgeTables:
    """Adjusts the yearly F and M to give the seasons' catch, since an early fishery catches more at the same F."""
    years, ages, count = at_age[_F].year_span, at_age[_F].age_span, len(seasons[_F])

    def by_season(key: str) -> Values:
        parts = seasons[key] if len(seasons.get(key, ())) == count else [at_age[key]] * count
        stack = np.nan_to_num([in_years(part, years, ages) for part in parts]).clip(0)
        return np.asarray(in_years(at_age[key], years, ages) * stack / np.maximum(stack.sum(axis=0), 1e-300))

    f, m = by_season(_F), by_season(_M)
    z = f + m
    with np.errstate(invalid="ignore", divide="ignore"):
        caught = np.nansum(np.exp(z - z.cumsum(axis=0)) * caught_share(f, m), axis=0)
        more = np.nan_to_num(z.sum(axis=0) * caught / -np.expm1(-z.sum(axis=0)) - f.sum(axis=0))
    change = replace(at_age[_F], values=more)
    less = np.nan_to_num(change.on(at_age[_M].year_span, at_age[_M].age_span))
    return at_age | {
        _F: replace(at_age[_F], values=at_age[_F].values + more),
        _M: replace(at_age[_M], values=at_age[_M].values - less),
    }


def _is_a_rate(table: AtAge | None) -> bool:
    return table is not None and table.unit == "hr"


def _meanings(key: str, at_age: AgeTables, seasons: int) -> Iterator[tuple[AtAge, str]]:
    """Yields the table under each meaning, with the note on it. The first is what its unit says."""
    table = at_age[key]
    if seasons > 1:
        yield table, ""
        message = f"The cohorts show that the seasons of {table.source} hold rates per year, so their mean is taken."
        yield replace(table, values=table.values / seasons), message
        return
    if not _is_a_rate(table):
        yield table, ""
    if key == _F and _M in at_age and (_is_a_rate(table) or not (table.values >= 1).any()):
        rate = np.where(table.values < 1, table.values, np.nan)
        message = f"The values of {table.source} are harvest rates"
        yield replace(table, values=-np.log1p(-rate)), f"{message}, and F is taken as -ln(1 - rate)."
        f = f_from_catches(np.ones_like(rate), rate, in_years(at_age[_M], table.year_span, table.age_span))
        yield replace(table, values=f), f"{message}, and F is derived from them by Baranov's equation."
    if _is_a_rate(table):
        yield table, f"The values of {table.source} are labelled as harvest rates, but fit the other tables as F."

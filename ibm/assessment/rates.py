"""What the tables of F and M mean, where they can be read in several ways."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ibm.assessment.balances import catch_miss, cohort_miss
from ibm.assessment.catches import in_years, with_whole_catch
from ibm.assessment.cohorts import f_from_catches
from ibm.assessment.findings import Findings
from ibm.assessment.kinds import KINDS, RATES, AtAges
from ibm.assessment.values import Values
from ibm.assessment.vpa import caught_share
from ibm.readers import AtAge

_CLOSE = 0.01  # an equation that the assessment itself solved is met to this, after rounding
_F, _M = RATES


def with_yearly_rates(at_age: AtAges, seasons: dict[str, list[AtAge]], findings: Findings) -> AtAges:
    """Takes the meanings of F and M that fit the cohorts and the catches. `seasons` were added up, by key."""
    keys = [key for key in RATES if key in at_age]
    choices = list(product(*(_meanings(key, at_age, len(seasons.get(key, ()))) for key in keys)))
    readings = [at_age | {key: table for key, (table, _) in zip(keys, choice, strict=True)} for choice in choices]
    missed = np.array([[cohort_miss(one), catch_miss(with_whole_catch(one))] for one in readings])
    sums = np.nansum(missed * [2, 1], axis=1)  # a model that takes its catch in one pulse misses the catch equation
    seasonal = [key for key in keys if len(seasons.get(key, ())) > 1]
    best = int(sums.argmin())
    if seasonal and not 2 * sums[best] < np.sort(sums)[1]:
        findings.problem(
            f"{at_age[seasonal[0]].source} has {KINDS[seasonal[0]].words} by season, and the other tables do not show "
            "whether each value is for its season or a rate per year. Give one value for each year and age.",
            seasonal[0],
        )
    # The cohorts alone could take a steady process error for a harvest rate, unless they fit it exactly.
    is_sure = seasonal or ((np.isfinite(missed[best]).all() or np.fmin(*missed[best]) < _CLOSE) and sums[0] > _CLOSE)
    chosen = best if is_sure and 2 * sums[best] < sums[0] else 0
    if _is_a_rate(at_age.get(_F)) and not chosen:
        chosen = int(sums[:2].argmin())
    findings.notes += [told for _, told in choices[chosen] if told]
    if _F in seasonal and _M in at_age:
        findings.notes.append("F and M are the yearly rates that give the same survivors and catch as the seasons.")
        return _with_the_same_catch(readings[chosen], seasons)
    return readings[chosen]


def _with_the_same_catch(at_age: AtAges, seasons: dict[str, list[AtAge]]) -> AtAges:
    """A fishery early in the year catches more than the same F would over the whole year."""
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


def _meanings(key: str, at_age: AtAges, seasons: int) -> Iterator[tuple[AtAge, str]]:
    """Yields the table under each meaning, with the note on it. The first is what its unit says."""
    table = at_age[key]
    if seasons > 1:
        yield table, ""
        told = f"By the cohorts, the seasons of {table.source} hold rates per year, so their mean is taken."
        yield replace(table, values=table.values / seasons), told
        return
    if not _is_a_rate(table):
        yield table, ""
    if key == _F and _M in at_age and (_is_a_rate(table) or not (table.values >= 1).any()):
        rate, told = np.where(table.values < 1, table.values, np.nan), f"The values of {table.source} are harvest rates"
        yield replace(table, values=-np.log1p(-rate)), f"{told}, and F is taken as -ln(1 - rate)."
        f = f_from_catches(np.ones_like(rate), rate, in_years(at_age[_M], table.year_span, table.age_span))
        yield replace(table, values=f), f"{told}, and F is that which catches such a share of the fish."
    if _is_a_rate(table):
        yield table, f"The values of {table.source} are labelled as harvest rates, but fit the other tables as F."

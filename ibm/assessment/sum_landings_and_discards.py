"""Adds up the whole catch at age, where an assessment gives only the landings and the discards."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, mean_over_years, with_gaps_filled
from ibm.assessment.quantities import AgeTables
from ibm.readers import AtAge


def with_whole_catch(tables: AgeTables) -> AgeTables:
    """Fills in a lacking catch as the landings plus any discards, and lacking catch weights as their mean."""
    catch, landings, discards = (tables.get(f"{part}_numbers") for part in ("catch", "landings", "discard"))
    tables = dict(tables)
    if landings and not catch:
        tables["catch_numbers"] = _sum(landings, discards) if discards else landings
    if "catch_weights" not in tables and (landed := tables.get("landings_weights")):
        tables["catch_weights"] = _mean_weight(tables, landed)
    return tables


def in_years(table: AtAge, years: range, ages: range) -> Values:
    """Returns a table's values in these years and ages. A table of one row serves for all years."""
    if len(table.years) > 1:
        return table.on(years, ages)
    return np.tile(table.on(table.year_span, ages), (len(years), 1))


def _sum(landings: AtAge, discards: AtAge) -> AtAge:
    """Adds the discards to the landings. A year with no row of discards has no known catch.

    Discards that are older than the last age of the landings join that age.
    """
    years = landings.year_span
    ages = range(min(landings.age_span.start, discards.age_span.start), landings.age_span.stop)
    landed, discarded = landings.on(years, ages), np.nan_to_num(discards.on(years, ages))
    if landings.plus_group is not False:
        discarded[:, -1] += np.nansum(discards.on(years, range(ages.stop, discards.age_span.stop)), axis=1)
    is_known = np.isfinite(landed) | ((discarded > 0) & np.isfinite(landed).any(axis=1, keepdims=True))
    is_known &= np.isfinite(discards.on(years, discards.age_span)).any(axis=1, keepdims=True)
    values = np.where(is_known, np.nan_to_num(landed) + discarded, np.nan)
    source = f"{landings.source} plus {discards.source}"
    return replace(landings, ages=np.array(ages), values=values, source=source, notes=())


def _mean_weight(tables: AgeTables, landed: AtAge) -> AtAge:
    catch, discarded = tables.get("catch_numbers"), tables.get("discard_weights")
    if not catch or not discarded:
        return landed
    years, ages = catch.year_span, range(catch.age_span.start, landed.age_span.stop)
    with np.errstate(invalid="ignore", divide="ignore"):
        if "landed_share" in tables:
            share = in_years(tables["landed_share"], years, ages)
        elif "discard_numbers" in tables:
            share = 1 - np.nan_to_num(tables["discard_numbers"].on(years, ages)) / catch.on(years, ages)
        elif "landings_numbers" in tables:
            share = tables["landings_numbers"].on(years, ages) / catch.on(years, ages)
        else:
            return landed
    share = np.nan_to_num(with_gaps_filled(share.clip(0, 1), mean_over_years(share)), nan=1)
    one, other = in_years(landed, years, ages), in_years(discarded, years, ages)
    values = np.where(np.isnan(one), other, np.where(np.isnan(other), one, share * one + (1 - share) * other))
    source = f"{landed.source} and {discarded.source}"
    return replace(landed, years=np.array(years), ages=np.array(ages), values=values, source=source, notes=())

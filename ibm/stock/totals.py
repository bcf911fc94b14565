"""Sums over a stock's ages, and how far those of a VPA move with its assumptions."""

from dataclasses import replace

import numpy as np

from ibm.stock.data import Values, mean_over_years, with_gaps_filled
from ibm.stock.tables import Tables
from ibm.stock.vpa import caught_share

_FULLY_FISHED = 0.8  # of the highest mean F at age


def yearly_totals(tables: Tables) -> dict[str, Values]:
    """In kg: biomass at the start of the year, SSB at spawning, and the catch if there are catch weights."""
    numbers, f, m = tables.numbers, tables.f, tables.natural_mortality
    if numbers is None or f is None:
        return {}
    weight = _without_gaps(tables.weight)
    spawning = _without_gaps(tables.maturity) * np.exp(-f * tables.f_before - m * tables.m_before)
    totals = {"biomass": numbers * weight, "ssb": numbers * weight * spawning}
    if tables.catch_weight is not None:
        totals["catch"] = numbers * caught_share(f, m) * _without_gaps(tables.catch_weight)
    return {name: values.sum(axis=1) for name, values in totals.items()}


def _without_gaps(values: Values) -> Values:
    return with_gaps_filled(values, mean_over_years(values), younger=0)


def vpa_ranges(tables: Tables) -> dict[str, tuple[float, float]]:
    """The lowest and highest mean of F at the fully fished ages, recruits, biomass and SSB."""
    if not tables.from_vpa or tables.numbers is None or tables.f is None:
        return {}
    by_age = tables.f.mean(axis=0)
    is_full = by_age >= _FULLY_FISHED * by_age.max()
    means: dict[str, list[float]] = {"f": [], "recruits": [], "biomass": [], "ssb": []}
    for numbers, f in [(tables.numbers, tables.f), *tables.other_vpas]:
        found = yearly_totals(replace(tables, numbers=numbers, f=f)) | {"f": f[:, is_full], "recruits": numbers[:, 0]}
        for name, values in means.items():
            values.append(float(found[name].mean()))
    return {name: (min(values), max(values)) for name, values in means.items()}

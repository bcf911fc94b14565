"""Sums an assessment's tables over the ages, to give biomass, SSB and landings by year."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share, mean_over_years, with_gaps_filled
from ibm.assessment.checked_tables import Tables

_NEAREST_YEARS = 5
_FULLY_FISHED = 0.8  # of the highest mean F at age


def yearly_totals(tables: Tables) -> dict[str, Values]:
    """Returns, in kg, the biomass at the start of the year, the SSB on the assessment's scale, and the landings.

    The landings are left out if there are no catch weights.
    """
    numbers, f, m = tables.numbers, tables.f, tables.natural_mortality
    if numbers is None or f is None:
        return {}
    ssb = summed_ssb(tables) * ssb_scale(tables)
    totals = {
        "biomass": (numbers * _without_gaps(tables.weight)).sum(axis=1),
        "ssb": ssb if tables.ssb is None else np.where(np.isnan(tables.ssb), ssb, tables.ssb),
    }
    if (landed := _landed_mass(tables)) is not None:
        totals["catch"] = (numbers * caught_share(f, m) * landed).sum(axis=1)
    return totals


def _landed_mass(tables: Tables) -> Values | None:
    """Returns, by year and age, the kg that are landed for each fish that is caught."""
    if tables.landed_share is not None and tables.landed_weight is not None:
        return tables.landed_share * _without_gaps(tables.landed_weight)
    return None if tables.catch_weight is None else _without_gaps(tables.catch_weight)


def summed_ssb(tables: Tables) -> Values:
    """Returns each year's sum of numbers times weight times maturity, at the time of spawning."""
    assert tables.numbers is not None and tables.f is not None
    survival = np.exp(-tables.f * tables.f_before - tables.natural_mortality * tables.m_before)
    return np.asarray(
        (tables.numbers * _without_gaps(tables.weight) * _without_gaps(tables.maturity) * survival).sum(1)
    )


def ssb_scale(tables: Tables, years: range | None = None) -> float:
    """Returns the assessment's own SSB over `summed_ssb` in these years, or else in the last five that it states."""
    if tables.ssb is None or not (is_stated := np.isfinite(tables.ssb)).any():
        return 1.0
    chosen = np.flatnonzero(is_stated & np.isin(tables.years, years or tables.years))
    chosen = chosen if chosen.size else np.flatnonzero(is_stated)[-5:]
    return float(tables.ssb[chosen].sum() / summed_ssb(tables)[chosen].sum())


def _without_gaps(values: Values) -> Values:
    """Fills a gap with the mean of its age in the nearest five years, since weights and ogives have trends.

    An age with no values takes those of its neighbours, or 0 if it is younger than all the ages that have values.
    """
    filled = values.copy()
    for year, age in np.argwhere(np.isnan(values) & np.isfinite(values).any(axis=0)):
        known = np.flatnonzero(np.isfinite(values[:, age]))
        filled[year, age] = values[known[np.argsort(abs(known - year), kind="stable")[:_NEAREST_YEARS]], age].mean()
    return with_gaps_filled(filled, mean_over_years(values), younger=0)


def vpa_ranges(tables: Tables) -> dict[str, tuple[float, float]]:
    """Returns the range, over a VPA's assumptions, of the mean recruits, biomass, SSB and F.

    F is that of the fully fished ages, which have 80% of the highest F or more.
    """
    if not tables.from_vpa or tables.numbers is None or tables.f is None:
        return {}
    by_age = tables.f.mean(axis=0)
    is_full = by_age >= _FULLY_FISHED * by_age.max()
    means: dict[str, list[float]] = {"f": [], "recruits": [], "biomass": [], "ssb": []}
    for numbers, f in [(tables.numbers, tables.f), *tables.other_vpas]:
        found = yearly_totals(replace(tables, numbers=numbers, f=f, ssb=None))
        found |= {"f": f[:, is_full], "recruits": numbers[:, 0], "ssb": found["ssb"] * ssb_scale(tables)}
        for name, values in means.items():
            values.append(float(found[name].mean()))
    return {name: (min(values), max(values)) for name, values in means.items()}

"""Sets the simulated history beside the observed one, year by year, and measures the errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.assessment.checked_tables import Tables
from ibm.assessment.yearly_totals import ssb_scale, yearly_totals
from ibm.calibration.result_tables import error_row, root_mean_square
from ibm.cautions.caution import Caution
from ibm.cautions.on_hindcast import poor_fit
from ibm.hindcast.find_usable_ogive_years import half_mature, ogives
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.length_and_condition import at_year_end, condition_of_fit
from ibm.kernels.densities.expected_trajectory import CATCH, LENGTH, MATURE, NUMBERS, SSB, WEIGHT
from ibm.stock.life_history import Life

VARIABLES = {"ssb": "log", "catch": "log", "weight": "log", "a50": "linear"}  # and the scale of their errors


@dataclass(frozen=True)
class YearlySeries:
    """Holds the compared quantities by year, in kg and years. An unknown value is NaN."""

    ssb: Values
    catch: Values
    weight: Values  # by age too
    a50: Values

    def relative_weight(self, observed: "YearlySeries") -> Values:
        """Returns each year's geometric mean, over the weighed ages, of weight at age over its observed mean."""
        logs = np.where(np.isfinite(observed.weight), np.log(self.weight / mean_over_years(observed.weight)), np.nan)
        return np.asarray(np.exp(mean_over_years(logs.T)))


def observed_series(tables: Tables) -> YearlySeries:
    totals, unknown = yearly_totals(tables), np.full(len(tables.years), np.nan)
    ssb = np.where(np.isnan(tables.maturity).all(axis=1), unknown, totals["ssb"])
    return YearlySeries(ssb, totals.get("catch", unknown), tables.weight, half_mature(tables.maturity, tables.ages))


def _series_from_sums(
    case: HindcastInputs, ssb: Values, catch: Values, numbers: Values, weight: Values, mature: Values
) -> YearlySeries:
    """Turns the sums by year and age into means on the assessment's ages."""
    numbers, weight, mature = map(case.history.observed.pooled, (numbers, weight, mature))
    with np.errstate(invalid="ignore"):  # an age that no simulated fish reached
        return YearlySeries(ssb, catch, weight / numbers, half_mature(mature / numbers, case.tables.ages))


def _expected_sums(case: HindcastInputs, life: Life) -> Values:
    """Returns the cohort model's sums, with each year's condition and each age's assessed number, as simulated.

    The fits need no rescaling, since they compare means at age, which it does not change.
    """
    sums, tables = case.history.sums(life), case.seen
    if case.sizes:
        sums, condition = sums.copy(), expected_condition(case, life)
        sums[..., [WEIGHT, SSB]] *= condition[:, None, None]
        sums[..., CATCH] *= at_year_end(condition)[:, None]
    if not case.size.is_counted:
        return sums
    factors, first = np.ones(sums.shape[:2]), tables.ages[0]
    columns = np.minimum(np.arange(first, sums.shape[1]), tables.ages[-1]) - first
    for year, numbers in enumerate(case.given_numbers):
        factors[year, 1:] = factors[year - 1, :-1] if year else 1
        living = tables.pooled(sums[[year], :, NUMBERS] * factors[year])[0]
        factors[year, first:] *= np.divide(numbers, living, out=np.ones_like(living), where=living > 0)[columns]
    return sums * factors[..., None]


def expected_series(case: HindcastInputs, life: Life) -> YearlySeries:
    """Returns what the cohort model expects of this life history, without running the engine."""
    sums = _expected_sums(case, life)
    ssb = sums[..., SSB].sum(axis=1) * spawning_factor(case, life)
    caught = case.history.observed.pooled(sums[..., CATCH])
    if (share := case.seen.landed_share) is not None:
        caught = caught * share
    if case.seen.landed_weight is not None and case.seen.catch_weight is not None:
        caught = caught * np.nan_to_num(case.seen.landed_weight / case.seen.catch_weight, nan=1)
    return _series_from_sums(case, ssb, caught.sum(axis=1), *(sums[..., kind] for kind in (NUMBERS, WEIGHT, MATURE)))


def expected_lengths(case: HindcastInputs, life: Life) -> Values:
    """Returns the cohort model's mean length on 1 January, by year and observed age."""
    return _expected_means(case, life)[..., LENGTH]


def expected_condition(case: HindcastInputs, life: Life) -> Values:
    """Returns the yearly condition with which the cohort model has the assessment's weights."""
    return condition_of_fit(case.seen, _expected_means(case, life)[..., WEIGHT])


def _expected_means(case: HindcastInputs, life: Life) -> Values:
    sums = case.seen.pooled(case.history.sums(life))
    with np.errstate(invalid="ignore"):  # an age that no fish reached
        return np.asarray(sums / sums[..., [NUMBERS]])


def spawning_factor(case: HindcastInputs, life: Life) -> float:
    """Returns the factor that puts a fit's SSB on the assessment's scale, where fish of one age weigh the same."""
    history, sums = case.history, _expected_sums(case, life)
    f, m, f_before, m_before = np.moveaxis(history.rates, -1, 0)
    mean_weight = sums[..., WEIGHT] / np.maximum(sums[..., NUMBERS], 1e-300)
    mature = sums[..., MATURE].copy()
    if case.seen.ages[0] == 0:  # no simulated fish spawns at that age, so the others stand in for those that do
        mature[:, 0] = sums[:, 0, NUMBERS] * np.nan_to_num(case.means.maturity[0])
    as_assessed = (mature * mean_weight * np.exp(-f * f_before - m * m_before))[:, case.seen.ages[0] :]
    return ssb_scale(case.seen) * float(as_assessed.sum() / sums[..., SSB].sum())


def simulated_series(case: HindcastInputs, runs: xr.Dataset) -> YearlySeries:
    """Returns the series of all replicates together."""
    numbers = runs["numbers_at_age"]
    sums = (numbers, numbers * runs["weight_at_age"], numbers * runs["maturity_at_age"])
    ssb, catch = (runs[name].mean("replicate").to_numpy() for name in ("ssb", "catch"))
    return _series_from_sums(
        case, ssb, catch, *(one.sum("replicate").transpose("year", "age").to_numpy() for one in sums)
    )


def residuals(name: str, observed: Values, simulated: Values) -> Values:
    """Returns simulated less observed on the variable's scale, where both are known."""
    with np.errstate(invalid="ignore", divide="ignore"):
        found = np.log(simulated / observed) if VARIABLES[name] == "log" else simulated - observed
    return np.asarray(found[np.isfinite(found)])


def _with_mean_biology(case: HindcastInputs, observed: YearlySeries, years: NDArray[np.bool_]) -> YearlySeries:
    """Returns what the given numbers, F and M yield with the mean weights and ogive of these years, and no model."""
    tables = case.tables
    means: dict[str, Any] = {
        name: np.broadcast_to(mean_over_years(values[years]), values.shape)
        for name in ("weight", "maturity", "catch_weight", "landed_weight")
        if (values := getattr(tables, name)) is not None
    }
    plain = observed_series(replace(tables, ssb=None, **means))
    return replace(plain, ssb=plain.ssb * ssb_scale(case.seen), a50=mean_over_years(observed.a50[years]))


def errors(case: HindcastInputs, observed: YearlySeries, simulated: dict[bool, YearlySeries]) -> pd.DataFrame:
    """Returns the table of errors.csv.

    The baseline has the mean weights and ogive of the fitted years, or for the held-out years those of the five years
    before them. It has the assessment's numbers and F too, so that what is given does not count as the model's success.
    """
    periods = {"fitted": (~case.is_held_out, ~case.is_held_out)}
    if case.held_out:
        periods["held_out"] = case.is_held_out, np.isin(case.tables.years, case.carried)
    rows = []
    for period, (years, baseline_years) in periods.items():
        plain = _with_mean_biology(case, observed, baseline_years)
        for name, scale in VARIABLES.items():
            seen = getattr(observed, name)
            guess = np.broadcast_to(getattr(plain, name), seen.shape)[years]
            for evolution, course in simulated.items():
                ours = getattr(course, name)[years]
                if not (missed := residuals(name, seen[years], ours)).size:
                    continue
                both = np.isfinite(seen[years] + ours)
                baseline = residuals(name, np.where(both, seen[years], np.nan), guess)
                labels = {"variable": name, "period": period, "evolution": evolution, "scale": scale}
                ratio = ours[both].sum() / seen[years][both].sum()
                rows.append(error_row(labels, missed, ratio_of_means=ratio, baseline_rmse=root_mean_square(baseline)))
    return pd.DataFrame(rows)


def fit_cautions(case: HindcastInputs, life: Life) -> Iterator[Caution]:
    """Yields the cautions on one fit of the history. The future rests on neither fit."""
    observed, expected = observed_series(case.seen), expected_series(case, life)
    ssb = root_mean_square(residuals("ssb", observed.ssb, expected.ssb))
    weight = root_mean_square(residuals("weight", observed.weight, expected.weight))
    by_age = mean_over_years(ogives(case.history, life) - case.seen.maturity)
    catch = expected.catch.sum() / total if (total := observed.catch.sum()) > 0 else 1.0
    ogive = root_mean_square(by_age[np.isfinite(by_age)])
    return poor_fit(life.evolves, ssb=ssb, weight=weight, ogive=ogive, catch=catch)

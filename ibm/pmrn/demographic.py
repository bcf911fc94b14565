"""Estimates reaction norms by the demographic method of Barot, Heino, O'Brien and Dieckmann (2004).

The chance of maturing at age a and length L is m = [o(a, L) - o(a - 1, L - dL)] / [1 - o(a - 1, L - dL)], where o is
the cohort's ogive and dL is the rise in its mean length. Each age of each cohort is estimated on its own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from ibm.analysis.confidence_intervals import Numbers, estimate_with_interval, named_interval
from ibm.pmrn.cohort_regression import CohortRegression, Interval
from ibm.pmrn.failures import ATTRIBUTES, FEWEST_FISH, Failure
from ibm.pmrn.ogives import RESAMPLES, Ogives, Sample, fit_ogives, sample_of

_SEED = 2004
_FARTHEST = 0.5  # how far Lp50 may lie outside the sampled lengths, as a share of their range
_LEAST_WITHIN = 0.01  # the share of a covariate's variance within samples, below which it describes whole years

Cell = tuple[int, int]  # an age and a cohort


@dataclass(frozen=True)
class _Norm:
    """Holds one age of one cohort, for each draw. Lp50 is that at the sample's own mean of the covariate."""

    lp50: Numbers
    width: Numbers
    ogives: Ogives
    means: Numbers


def demographic(fish: pd.DataFrame, maturing: xr.DataArray) -> tuple[xr.Dataset, Numbers]:
    """Estimates the norms of one sex, and gives each row's fitted chance of being mature, or NaN without an ogive.

    `fish` is as in `FishRecords`, and `maturing` weights the ages in the trend. The upper end of an interval is
    infinite if the chance of maturing stays too low in more than 2.5% of the bootstrap samples.
    """
    fish = fish.assign(cohort=fish["year"] - fish["age"])
    norms, failures, fitted = _estimate_cells(fish)
    if "covariate" in fish:
        lp50, lines, found = _at_mean_covariate(fish, norms)
        effect = named_interval("covariate_effect", found)
    else:
        lp50 = {cell: norm.lp50 for cell, norm in norms.items()}
        lines, effect = CohortRegression(_table_of(lp50)), {}

    ages, cohorts = (np.arange(fish[name].min(), fish[name].max() + 1) for name in ("age", "cohort"))
    codes = np.full((len(ages), len(cohorts)), Failure.NOT_SAMPLED, np.int8)
    grids = np.full((2, 3, *codes.shape), np.nan)  # Lp50 and the width, each with its interval
    for cell, failure in failures.items():
        row, column = cell[0] - ages[0], cell[1] - cohorts[0]
        codes[row, column] = failure
        if cell in norms:
            grids[0, :, row, column] = estimate_with_interval(lp50[cell])
            if np.isfinite(norms[cell].width[0]):
                grids[1, :, row, column] = estimate_with_interval(norms[cell].width)

    at_age = np.array([lines.trend((lines.ages == age).astype(float)) for age in ages]).T
    variables = {
        **named_interval("lp50", ((("age", "cohort"), grid) for grid in grids[0])),
        **named_interval("width", ((("age", "cohort"), grid) for grid in grids[1])),
        **named_interval("trend", lines.trend(maturing.reindex(age=lines.ages).fillna(0).to_numpy())),
        **named_interval("trend_at_age", (("age", values) for values in at_age)),
        **effect,
        "failure": (("age", "cohort"), codes, ATTRIBUTES),
    }
    return xr.Dataset(variables, {"age": ages, "cohort": cohorts}), fitted


def _estimate_cells(fish: pd.DataFrame) -> tuple[dict[Cell, _Norm], dict[Cell, Failure], Numbers]:
    predictors = [name for name in ("length", "covariate") if name in fish]
    fish = fish[["age", "cohort", "mature", "count", "raising", *predictors]].reset_index(drop=True)
    values, fitted, random = fish[predictors].to_numpy(float), np.full(len(fish), np.nan), np.random.default_rng(_SEED)
    norms, failures = {}, {}
    for cohort, of_cohort in fish[fish["count"] > 0].groupby("cohort"):
        rows = dict(iter(of_cohort.groupby("age")))
        samples = {
            age: sample_of(own, predictors, random)
            for age, own in rows.items()
            if own["count"].sum() >= FEWEST_FISH and own["raising"].any()
        }
        for age in rows:
            failures[age, cohort] = _obstacle(samples.get(age - 1), samples.get(age))
            if failures[age, cohort]:
                continue
            if (ogives := fit_ogives(samples[age - 1], samples[age])) is None:
                failures[age, cohort] = Failure.NO_CONVERGENCE
                continue
            for side, index in enumerate((rows[age - 1].index, rows[age].index)):
                fitted[index] = np.where(np.isnan(fitted[index]), ogives.chance(side, values[index]), fitted[index])
            found = _norm_of(ogives, samples[age - 1], samples[age])
            if isinstance(found, Failure):
                failures[age, cohort] = found
            else:
                norms[age, cohort] = found
    return norms, failures, fitted


def _obstacle(younger: Sample | None, older: Sample | None) -> Failure:
    """Tells why no ogives can be fitted to these two samples, if they cannot."""
    if older is None:
        return Failure.TOO_FEW_FISH
    if not older.mature[0].any():
        return Failure.NONE_MATURE
    if (older.mature[0] == older.fish[0]).all():
        return Failure.ALL_MATURE
    if younger is None:
        return Failure.NO_AGE_BEFORE
    return Failure.NONE if _overlaps(younger) or _overlaps(older) else Failure.NO_OVERLAP


def _overlaps(sample: Sample) -> bool:
    lengths, fish, mature = sample.classes[:, 0], sample.fish[0], sample.mature[0]
    return bool(lengths[mature > 0].min(initial=np.inf) < lengths[mature < fish].max(initial=-np.inf))


def _norm_of(ogives: Ogives, younger: Sample, older: Sample) -> _Norm | Failure:
    """Solves for the lengths at which the chance of maturing is 25, 50 and 75%.

    The two ogives have one slope. So a fish's odds of being mature a year earlier are a fixed share r of its odds now,
    and m = p where the odds now are p / (1 - p - r). With length, m rises from 0 to 1 - r.
    """
    now, slope = ogives.log_odds(1, older.means), ogives.slopes[:, 0]
    with np.errstate(all="ignore"):
        ratio, chances = np.exp(ogives.log_odds(0, younger.means) - now), np.array([[0.25], [0.5], [0.75]])
        log_odds = np.log(chances / np.maximum(1 - chances - ratio, 0))
        lower, lp50, upper = np.where(slope > 0, older.means[:, 0] + (log_odds - now) / slope, np.nan)
        width = np.where(np.isposinf(upper), np.inf, upper - lower)
    shortest, longest = older.classes[:, 0].min(), older.classes[:, 0].max()
    margin = _FARTHEST * (longest - shortest)
    if not slope[0] > 0:
        return Failure.OGIVE_NOT_RISING
    if ratio[0] >= 0.5:
        return Failure.NEGATIVE_CHANCE if ratio[0] > 1 else Failure.NEVER_HALF
    if not max(0, shortest - margin) < lp50[0] < longest + margin:
        return Failure.OUTSIDE_LENGTHS
    return _Norm(lp50, width, ogives, older.means)


def _at_mean_covariate(
    fish: pd.DataFrame, norms: dict[Cell, _Norm]
) -> tuple[dict[Cell, Numbers], CohortRegression, Interval]:
    """Moves each Lp50 to the covariate's mean over all fish, and gives the trends there and the covariate's effect.

    The effect is pooled over the ogives. A covariate of whole years, such as temperature, is the same for all fish of
    an age and cohort, and so cannot enter an ogive. Its effect comes from the regression of Lp50 over cohorts.
    """
    covariate = fish["covariate"]
    mean = np.average(covariate, weights=fish["count"])
    excess = np.array([norm.means[0, 1] - mean for norm in norms.values()])

    def moved(effects: Numbers) -> dict[Cell, Numbers]:
        return {cell: norm.lp50 - effects * (norm.means[:, 1] - mean) for cell, norm in norms.items()}

    within = covariate - covariate.groupby([fish["age"], fish["cohort"]]).transform("mean")
    pooled = np.asarray(sum(norm.ogives.information[1] * norm.ogives.slopes for norm in norms.values()))
    if pooled.any() and within.var() > _LEAST_WITHIN * covariate.var():
        effects = -pooled[:, 1] / pooled[:, 0]
        estimate, low, high = map(float, estimate_with_interval(effects))
        table = _table_of(moved(effects)).assign(shared_error=excess * np.nanstd(effects))
        return moved(effects), CohortRegression(table), (estimate, low, high)
    lines = CohortRegression(_table_of(moved(np.zeros(1))).assign(covariate=excess))
    estimate, low, high = lines.covariate_effect()
    errors = np.r_[0, np.random.default_rng(_SEED).standard_normal(RESAMPLES)] * (high - estimate) / ndtri(0.975)
    return moved(np.nan_to_num(estimate + errors)), lines, (estimate, low, high)


def _table_of(lp50: dict[Cell, Numbers]) -> pd.DataFrame:
    """Lists the estimates. A variance comes from the quartiles of the draws, because some draws have no Lp50."""
    rows = []
    for cell, draws in lp50.items():
        lower, upper = np.quantile(draws[np.isfinite(draws)], [0.25, 0.75])
        rows.append((*cell, draws[0], max((upper - lower) / (2 * ndtri(0.75)), 1e-6) ** 2))
    return pd.DataFrame(np.reshape(rows, (-1, 4)), columns=["age", "cohort", "lp50", "variance"])

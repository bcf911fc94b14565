"""Estimates the reaction norms of one sex by the direct likelihood of the fish's maturity stages."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from ibm.pmrn.direct_likelihood import Likelihood
from ibm.pmrn.direct_priors import unfitted_norms
from ibm.pmrn.grouped_fish import grouped
from ibm.pmrn.jumps import Jump, jumps_in
from ibm.pmrn.mean_growth import mean_growth
from ibm.pmrn.penalised_fit import Array

_MOST_ROUNDS, _SETTLED = 30, 0.1  # standard errors
_SOME_MATURE = 0.05  # the share of fish that must mature at an age, for its Lp50 to be given
_KNOWN = 0.1  # the largest standard error, as a share of the length at maturation, of a cohort that counts as observed
_FEWEST_COHORTS, _FEWEST_YEARS = 4, 4  # for a trend


def direct(records: pd.DataFrame) -> tuple[xr.Dataset, Array, list[Jump]]:
    """Returns the norms, the fitted chance that each row is staged as mature, and the jumps between sources."""
    fish = grouped(records)
    likelihood = Likelihood(fish, mean_growth(records[fish.is_used], fish.cohorts, fish.ages))
    at = likelihood.at
    fit = unfitted_norms(fish, at)
    for rounds in range(_MOST_ROUNDS):
        if fit.improve(likelihood) < _SETTLED:
            break
        likelihood.settle(fit.values)
    values = fit.values
    chance, slopes = likelihood.chances(values)

    by_cohort = likelihood.maturing(values)
    information = fish.examined * slopes[:, at.offset].sum(axis=1) ** 2 / (chance * (1 - chance))
    weights = np.bincount(fish.cohort, information)
    maturing = np.average(by_cohort, axis=0, weights=weights)
    maturing /= maturing.sum()
    has_norm = (maturing >= min(_SOME_MATURE, maturing.max())) & np.isin(np.arange(len(fish.ages)), fish.age)
    known = np.flatnonzero(
        np.bincount(fish.cohort, information * has_norm[fish.age]) > (_KNOWN * fish.typical_length) ** -2
    )
    is_spanned = np.zeros(len(fish.cohorts), dtype=bool)
    if len(known):
        is_spanned[known[0] : known[-1] + 1] = True

    unit = np.eye(at.count)
    found = xr.Dataset(coords={"age": fish.ages, "cohort": fish.cohorts})

    def add(
        name: str, dims: tuple[str, ...], contrasts: Array, is_given: object = True, scale: np.ufunc = np.positive
    ) -> None:
        value, margin = contrasts @ values, 1.96 * fit.errors(contrasts)
        for ending, x in (("", value), ("_low", value - margin), ("_high", value + margin)):
            found[name + ending] = dims, np.where(is_given, scale(x), np.nan)

    is_given = has_norm[:, None] & is_spanned
    add("lp50", ("age", "cohort"), unit[at.midpoint.T], is_given)
    add("width", ("age", "cohort"), unit[at.log_width.T], is_given, np.exp)
    has_trend = len(known) >= _FEWEST_COHORTS and fish.samples["year"].nunique() >= _FEWEST_YEARS
    centred = (
        np.where(is_spanned, fish.cohorts - fish.cohorts[is_spanned].mean(), 0)
        if has_trend
        else np.ones(len(fish.cohorts))
    )
    trends = centred / (centred @ centred) @ unit[at.midpoint.T]
    add("trend", (), np.average(trends, axis=0, weights=maturing * has_norm), has_trend)
    add("trend_at_age", ("age",), trends, has_trend & has_norm)
    if fish.covariate is not None:
        add("covariate_effect", (), unit[at.covariate.item()])
    found["maturing"] = "age", maturing
    found["resting"] = np.average(expit(values[at.resting]), weights=fish.samples["count"])
    found["misstaged"] = expit(values[at.misstaged].item())
    found["growth_cost"] = values[at.cost].item()
    found["rounds"] = rounds
    found["dispersion"] = likelihood.dispersion
    return found, np.where(fish.is_used, chance[fish.group_of_row], np.nan), list(jumps_in(fish, at, fit))

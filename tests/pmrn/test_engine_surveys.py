"""Both methods on surveys of the engine, whose true reaction norms are known. With -s, it prints the manual's table."""

import numpy as np
import pandas as pd
import pytest

import ibm

TARGET = 0.88  # the least coverage of 95% intervals
EIKESET = {"sexes": 1, "phase.projection.years": 30, "phase.projection.survey.sample_size": 1500}
EIKESET |= {"phase.projection.survey.selectivity": {"l50": 50, "steepness": 0.15}}
VARIED = EIKESET | {"trait.pmrn_intercept.cv": 0.1, "trait.pmrn_intercept.heritability": 0.3}
VARIED |= {"phase.projection.fleet.feeding.f": 0.6}
ERRORS = {"survey.ageing_cv": 0.05, "survey.mature_as_immature": 0.05, "survey.immature_as_mature": 0.01}
EARLY = VARIED | {"trait.pmrn_intercept.mean": 42, "trait.pmrn_intercept.cv": 0.06, "phase.burnin.years": 30}
EARLY |= {
    "growth.individual_sd": 0.2,
    "growth.year_sd": 0.1,
    "phase.projection.survey.selectivity": {"l50": 25, "steepness": 0.2},
}
ENBERG = {"phase.harvest.years": 30, "phase.moratorium.years": 0, "phase.harvest.survey.sample_size": 1500}
ENBERG |= {"phase.harvest.survey.selectivity": {"l50": 40, "steepness": 0.15}, "cohort_size": 20_000}
STOCKS = {
    "Eikeset": ("eikeset2013", EIKESET, True),
    "Varied": ("eikeset2013", VARIED, True),
    "Varied, not evolving": ("eikeset2013", VARIED, False),
    "Varied, with errors": ("eikeset2013", VARIED | ERRORS | {"survey.per_length_class": 20}, True),
    "Early": ("eikeset2013", EARLY, True),
    "Enberg": ("enberg2009", ENBERG, True),
}


def errors_of(norms, truth):
    """Compares one survey's estimates with the truth, at the ages at which at least 5% of the fish mature."""
    norms = norms.sel(age=norms.maturing >= 0.05)
    true = truth.lp50.reindex_like(norms.lp50)
    is_known = true.notnull() & norms.lp50.notnull()
    spanned = true.where(norms.lp50.notnull().any("age"))
    spanned = spanned.sel(age=spanned.count("cohort") >= 15)
    slope = spanned.polyfit("cohort", 1).polyfit_coefficients.sel(degree=1).weighted(norms.maturing).mean().item()
    return {
        "true trend": 10 * slope,
        "trend bias": 10 * (norms.trend.item() - slope),
        "trend cover": norms.trend_low.item() <= slope <= norms.trend_high.item() if norms.trend.notnull() else np.nan,
        "Lp50 bias": (norms.lp50 - true).weighted(norms.maturing).mean().item(),
        "Lp50 cover": ((norms.lp50_low <= true) & (true <= norms.lp50_high)).where(is_known).mean().item(),
        "half interval": ((norms.lp50_high - norms.lp50_low) / 2).where(is_known).median().item(),
        "missing": 1 - (is_known.sum() / true.count()).item(),
    }


def surveys_of(stock, replicates, methods):
    base, keys, evolution = STOCKS[stock]
    keys = {"cohort_size": 6000, "replicates": replicates, "seed": 27_003, "sweep": {"evolution": [evolution]}} | keys
    results, rows = ibm.run(base, overrides=keys, workers=1).sel(evolution=evolution), []
    for replicate in range(replicates):
        run = results.sel(replicate=replicate)
        records, truth = ibm.samples.survey_records(run), ibm.samples.true_reaction_norms(run)
        rows += [{"method": one, **errors_of(ibm.pmrn.estimate(records, one), truth)} for one in methods]
    return pd.DataFrame(rows).set_index("method").astype(float)


@pytest.mark.slow
def test_the_intervals_cover_the_engines_reaction_norms():
    found = surveys_of("Early", 5, ["direct"])
    assert found["Lp50 cover"].mean() >= TARGET
    assert found["trend cover"].sum() >= 3  # 95% intervals fail this once in a thousand times


@pytest.mark.slow
@pytest.mark.full_size
@pytest.mark.parametrize("stock", STOCKS)
def test_the_intervals_cover_on_each_stock(stock):
    found = surveys_of(stock, 20, ["direct", "demographic"]).groupby("method").mean()
    print(f"\n{stock}\n{found.round(2).to_string()}")
    assert found.loc["direct", "Lp50 cover"] >= TARGET
    assert found.loc["direct", "trend cover"] >= 15 / 20  # 95% intervals fail this once in three thousand times

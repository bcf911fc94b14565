"""How often the 95% intervals hold the truth. `pytest -s` prints the figures of docs/validation.md.

Each trial is a fresh study. A cover may fall short of its target by three of its standard errors, but never below 88%.
"""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from stocks import simulate

import ibm
from ibm.analysis import hcr, impact, msy, recovery
from ibm.sensitivity.design import design, estimate

pytestmark = pytest.mark.slow
RATE = "phase.harvest.fleet.trawl.f"
TRIALS, LEAST_COVER = 200, 0.88
BEFORE, FISHED, AFTER = 50, 20, 350
YEARS = np.arange(AFTER)
# The expected biomass after fishing, as a share of that before it.
CURVES = {
    "steady rise": 1 - 0.8 * np.exp(-YEARS / 15),
    "nearly flat at 90%": 1 - 0.5 * np.exp(-YEARS / 10) - 0.14 * np.exp(-YEARS / 430),
    "overshoot, settling at 80%": 0.8 - 0.6 * np.exp(-YEARS / 10) + 0.35 * (YEARS / 30 * np.exp(1 - YEARS / 30)) ** 2,
    "dip from 58% to 32%": 1 - 0.42 * np.exp(-YEARS / 40) - 0.35 * YEARS / 10 * np.exp(1 - YEARS / 10),
    "rise, then a late decline": 1 - 0.6 * np.exp(-YEARS / 10) - 0.5 / (1 + np.exp(-(YEARS - 100) / 10)),
    "a third die out": 1.1 - 0.9 * np.exp(-YEARS / 15),
}


@cache
def _skeleton(rates, after):
    years = {"phase.spinup.years": BEFORE, "phase.harvest.years": FISHED, "phase.moratorium.years": after}
    sweep = {RATE: list(rates), "evolution": [True, False]}
    return simulate({"base": "enberg2009", "replicates": 1, "superindividual": 1000, "sweep": sweep}, years)


def made_up(replicates, rates=(0.1,), after=0, **variables):
    """Results with these values, which broadcast against [f, evolution, replicate, year]. All else is 1."""
    real = _skeleton(tuple(rates), after)
    shape = (len(rates), 2, replicates, real.sizes["year"])
    values = dict.fromkeys(("abundance", "biomass", "ssb", "catch", "fbar", "age_at_maturation"), 1.0) | variables
    data = {name: (real[name].dims, np.broadcast_to(one, shape), real[name].attrs) for name, one in values.items()}
    data["status"] = real.status.dims, np.full(shape[:3], "done")
    return xr.Dataset(data, real.drop_vars("replicate").coords, real.attrs).assign_coords(replicate=range(replicates))


def luck(random, *shape, sd=0.15, autocorrelation=0.9):
    """Runs of good and bad years along the last axis, with a mean of 1. The defaults are the Enberg cod's biomass."""
    shocks = random.normal(size=shape)
    shocks[..., 1:] *= (1 - autocorrelation**2) ** 0.5
    return np.exp(sd * lfilter([1], [1, -autocorrelation], shocks) - sd**2 / 2)


def paired_luck(random, rates, replicates, years):
    """Cells share most of it."""
    return luck(random, replicates, years) * luck(random, rates, 2, replicates, years, sd=0.05)


def rise_to(curve, percent):
    below = curve < percent / 100
    risen = ~below & np.maximum.accumulate(below)
    return float(risen.argmax() if risen.any() else np.inf if below.any() else 0)


def ends(found, name):
    return [found[f"{name}{end}"].values for end in ("", "_low", "_high")]


def check_cover(title, trials, truth, target=0.95):
    """`trials` is [trial, (estimate, low, high), ...]. A trial with no estimate claims nothing."""
    estimates, low, high = np.moveaxis(np.array(trials, float), 1, 0)
    cover = ((low <= truth) & (truth <= high)).sum(axis=0) / (~np.isnan(estimates)).sum(axis=0)
    median = np.nanquantile(estimates, 0.5, axis=0, method="lower")
    print(f"\n{title}: cover {cover.round(2)}, median {median.round(3)}, truth {np.round(truth, 3)}", end="")
    assert np.all(cover >= max(LEAST_COVER, target - 3 * (target * (1 - target) / len(trials)) ** 0.5))
    return estimates


def check_median(estimates, truth):
    """It is within 30% unless clearly more than half of the estimates lie beyond that, on one side."""
    for beyond in (estimates < 0.7 * np.asarray(truth), estimates > 1.3 * np.asarray(truth)):
        assert np.all(beyond.mean(axis=0) <= 0.5 + 2 * 0.5 / len(estimates) ** 0.5)


@pytest.mark.parametrize("replicates", [8, 16, 50])
@pytest.mark.parametrize("name", CURVES)
def test_recovery(name, replicates):
    random, curve, dying = np.random.default_rng(replicates), CURVES[name], (name == "a third die out") / 3
    expected = np.r_[np.ones(BEFORE + FISHED), curve]
    trials = []
    for _ in range(TRIALS):
        alive = (random.random((replicates, 1)) >= dying) | (np.arange(expected.size) < BEFORE)
        biomass = expected * luck(random, replicates, expected.size) * alive
        results = made_up(replicates, after=AFTER, biomass=biomass, abundance=alive).isel(f=0, evolution=0)
        trials.append(ends(recovery(results, variables="biomass").squeeze(), "recovery_time"))
    truth = [rise_to(curve * (1 - dying), percent) for percent in (50, 70, 90)]
    estimates = check_cover(f"{name}, {replicates}", trials, truth, LEAST_COVER)
    if replicates >= 16:
        check_median(estimates, truth)


def test_recovery_of_the_enberg_cod():
    """The truth is from all 640 replicates: their mean where it is steep, and a straight line through its flat part."""
    keys = {"replicates": 640, "superindividual": 20, "phase.moratorium.restart": "equal_biomass"}
    results = ibm.run("enberg2009", overrides=keys)[["biomass", "abundance", "status"]]
    mean = results.biomass.mean("replicate")
    curves = (mean / mean.sel(year=slice(100, 149)).mean("year")).sel(year=slice(250, None)).values
    curves[:, 60:] = [np.polyval(np.polyfit(YEARS[60:], curve[60:], 1), YEARS[60:]) for curve in curves]
    truth = np.array([[rise_to(curve, percent) for percent in (50, 70, 90)] for curve in curves])
    random = np.random.default_rng(0)
    for replicates in (8, 16, 50):
        sets = [results.isel(replicate=random.choice(640, replicates)) for _ in range(TRIALS)]
        found = [recovery(one, variables="biomass").squeeze() for one in sets]
        estimates = check_cover(f"cod, {replicates}", [ends(one, "recovery_time") for one in found], truth, LEAST_COVER)
        check_cover("its delay", [ends(one, "delay") for one in found], truth[0] - truth[1], LEAST_COVER)
        first = [recovery(one.isel(evolution=0), variables="biomass", percents=90, first_passage=True) for one in sets]
        time, low, high = np.squeeze([ends(one, "recovery_time") for one in first]).T
        print(f"\nfirst passage: cover {np.mean((low <= truth[0, 2]) & (truth[0, 2] <= high))}, {np.median(time)}")
        assert np.median(time) < 0.7 * truth[0, 2]
        if replicates >= 16:
            check_median(estimates, truth)


def test_the_replicates_that_a_flat_curve_is_said_to_need_about_settle_it():
    random, expected = np.random.default_rng(0), np.r_[np.ones(BEFORE + FISHED), CURVES["nearly flat at 90%"]]

    def trial(replicates):
        results = made_up(replicates, after=AFTER, biomass=expected * luck(random, replicates, expected.size))
        return recovery(results.isel(f=0, evolution=0), variables="biomass", percents=[70, 90]).squeeze()

    steep, flat = np.transpose([trial(16).replicates_needed.values for _ in range(100)])
    assert np.isnan(steep).all() and np.isfinite(flat).mean() > 0.9
    time, low, high = np.transpose(
        [ends(trial(int(np.nanmedian(flat))).sel(percent=90), "recovery_time") for _ in range(50)]
    )
    print(f"\nsaid to need {np.nanmedian(flat)}, which leave +/- {np.median((high - low) / 2 / time):.0%}", end="")
    assert np.median((high - low) / 2 / time) == pytest.approx(0.25, rel=0.5)


@pytest.mark.parametrize("replicates", [4, 8, 16, 50])
def test_impact(replicates):
    """Evolution adds a fifth to the catch, and lowers the chance of dying out from 40% to 5%."""
    random, years = np.random.default_rng(replicates), BEFORE + FISHED
    catch = np.array([1.2, 1])[:, None, None] * paired_luck(random, TRIALS, replicates, years)
    alive = random.random((TRIALS, 2, replicates, 1)) > np.array([0.05, 0.4])[:, None, None]
    rates = np.arange(1, TRIALS + 1) / 2000  # each is a trial
    found = impact(made_up(replicates, rates, catch=catch, abundance=alive)).sel(
        measure=["catch", "total_catch", "extinct"]
    )
    check_cover(f"impact, {replicates}", np.swapaxes(ends(found, "difference"), 0, 1), [0.2, 0.2 * FISHED, -0.35])
    check_cover("in percent", np.swapaxes(ends(found.sel(measure="catch"), "relative"), 0, 1), 0.2)


@pytest.mark.parametrize("replicates", [4, 8, 16, 50])
@pytest.mark.parametrize("step", [0.04, 0.16])
def test_msy(step, replicates):
    """Fox's curves, with their peaks between the swept rates."""
    random, rates = np.random.default_rng(replicates), np.arange(0.08, 0.9, step).round(2)
    tops, heights, f = (
        np.array([0.37, 0.31])[:, None, None],
        np.array([1.1, 1])[:, None, None],
        rates[:, None, None, None],
    )
    trials = []
    for _ in range(TRIALS):
        ssb = heights / tops * np.exp(1 - f / tops) * paired_luck(random, len(rates), replicates, BEFORE + FISHED)
        trials.append(ends(msy(made_up(replicates, rates, catch=f * ssb, fbar=f / 2, ssb=ssb)).squeeze(), "difference"))
    check_cover(f"MSY in steps of {step}, {replicates}", trials, [0.1, 0.06, 0.03, 1.1 / 0.37 - 1 / 0.31])


@pytest.mark.parametrize("replicates", [4, 8, 16, 50])
def test_hcr(replicates):
    """Of 12 rules on a flat optimum, the best is F = 0.4 with evolution and 0.3 without."""
    random, rates = np.random.default_rng(replicates), np.arange(1, 13) / 20
    expected = 1 - (rates[:, None] - [0.4, 0.3]) ** 2
    behind, costs, tied = [], [], []
    for _ in range(TRIALS):
        catch = expected[..., None, None] * paired_luck(random, len(rates), replicates, BEFORE + FISHED)
        found = hcr(made_up(replicates, rates, catch=catch))
        evolving = found.sel(evolution=True)
        lead = expected[evolving.best.values, 0] - expected[:, 0]
        behind.append(np.where(evolving.best, np.nan, ends(evolving, "behind") - lead)[:, 4:11])
        costs.append(ends(found, "cost_of_ignoring_evolution"))
        tied.append([0, 0 if evolving.tied.sel(f=0.4) else 1, 1])
    check_cover(f"behind the best, {replicates}", behind, 0)
    check_cover("cost of ignoring evolution", costs, 0.01)
    check_cover("the true best is among the tied", tied, 0)


@pytest.mark.parametrize("samples", [64, 256])
def test_sobol_indices(samples):
    """Of x + 2 y + 4 (x - 1/2) (z - 1/2), whose variance has the parts 3, 12 and 4."""
    trials = []
    for seed in range(TRIALS // 4):
        x, y, z = np.moveaxis(design(samples, 3, seed), -1, 0)
        trials.append(np.reshape(estimate(x + 2 * y + 4 * (x - 0.5) * (z - 0.5), seed), (2, 3, 3)).swapaxes(0, 1))
    check_cover(f"Sobol, {samples}", trials, np.array([[3, 12, 0], [7, 12, 4]]) / 19)

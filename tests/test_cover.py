"""How often the 95% intervals hold the truth. `pytest -s` prints the figures of docs/validation/engine.md.

Each trial is a fresh study. A cover may fall short of its target by three of its standard errors, but never below 88%.
"""

import json
import warnings
from functools import cache
from itertools import islice

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from stocks import simulate

import ibm
from ibm.analysis import hcr, impact, msy, recovery, reference_points
from ibm.analysis.means_and_bands import middle_replicates
from ibm.analysis.msy_estimate import MsyEstimate
from ibm.analysis.rule_ranking import ranking
from ibm.sensitivity.saltelli_design import design, estimate

pytestmark = pytest.mark.slow
RATE = "phase.harvest.fleet.trawl.f"
TRIALS, LEAST_COVER = 200, 0.88
AT_ONCE = 50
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


def at_full_size(*values):
    return [pytest.param(value, marks=pytest.mark.full_size) for value in values]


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


def each(analysis, trials, **options):
    """The analysis of every trial, along `seed`. Most of a call's time is overhead, so they go in as a sweep."""
    trials, found = iter(trials), []
    while batch := list(islice(trials, AT_ONCE)):
        first, seeds = batch[0], list(range(len(batch)))
        study = json.loads(first.attrs["study"])
        study["sweep"] = {"seed": seeds} | study["sweep"]
        data = {
            name: (("seed", *values.dims), np.stack([one.variables[name].data for one in batch]), values.attrs)
            for name, values in first.data_vars.items()
        }
        swept = xr.Dataset(data, first.coords, first.attrs | {"study": json.dumps(study)})
        found.append(analysis(swept.assign_coords(seed=("seed", seeds, {"key": "seed"})), **options))
    return xr.concat(found, "seed", data_vars="minimal", coords="minimal", compat="override").transpose("seed", ...)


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
    """[trial, (estimate, low, high), ...]"""
    return np.stack([found[f"{name}{end}"].values for end in ("", "_low", "_high")], axis=1)


def check_cover(title, trials, truth, target=0.95):
    """`trials` is [trial, (estimate, low, high), ...]. A trial with no interval claims nothing."""
    estimates, low, high = np.moveaxis(np.array(trials, float), 1, 0)
    cover = ((low <= truth) & (truth <= high)).sum(axis=0) / (~np.isnan(low)).sum(axis=0)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # where no trial has an estimate
        median = np.nanquantile(estimates, 0.5, axis=0, method="lower")
    print(f"\n{title}: cover {cover.round(2)}, median {median.round(3)}, truth {np.round(truth, 3)}", end="")
    print(f", estimated in {np.mean(~np.isnan(estimates), axis=0).round(2)}" * bool(np.isnan(estimates).any()), end="")
    assert np.all(cover >= max(LEAST_COVER, target - 3 * (target * (1 - target) / len(trials)) ** 0.5))
    return estimates


def check_median(estimates, truth, within=0.1, step=1):
    """It is so near, or within a step, unless clearly more than half of the given estimates lie beyond, on one side.

    Too flat a curve now and then seems steep, and gets an estimate that is too early. That may be 1 trial in 20.
    """
    given, margin = (~np.isnan(estimates)).sum(axis=0), np.maximum(within * np.nan_to_num(truth, posinf=0), step)
    for beyond in (estimates < truth - margin, estimates > truth + margin):
        assert np.all((beyond.sum(axis=0) <= given / 2 + given**0.5) | (given <= len(estimates) / 20))


@pytest.mark.parametrize("replicates", [16, *at_full_size(8, 50)])
@pytest.mark.parametrize("name", CURVES)
def test_recovery(name, replicates):
    random, curve, dying = np.random.default_rng(replicates), CURVES[name], (name == "a third die out") / 3
    expected = np.r_[np.ones(BEFORE + FISHED), curve]

    def trial():
        alive = (random.random((replicates, 1)) >= dying) | (np.arange(expected.size) < BEFORE)
        biomass = expected * luck(random, replicates, expected.size) * alive
        results = made_up(replicates, after=AFTER, biomass=biomass, abundance=alive).isel(f=0, evolution=0)
        return results.assign(status=results.status.copy(data=np.where(alive[:, -1], "done", "extinct")))

    trials = ends(each(recovery, (trial() for _ in range(TRIALS)), variables="biomass").squeeze(), "recovery_time")
    truth = [rise_to(curve * (1 - dying), percent) for percent in (50, 70, 90)]
    estimates = check_cover(f"{name}, {replicates}", trials, truth, LEAST_COVER)
    if replicates >= 16:  # of eight runs, none may happen to die out
        check_median(estimates, truth)


def check_delay(title, sets, truth):
    """`truth` is [evolution, percent], and the evolving stock is nearly flat at 90%."""
    found = each(recovery, sets, variables="biomass").squeeze()
    estimates = check_cover(title, ends(found, "recovery_time"), truth, LEAST_COVER)
    delays = check_cover("its delay", ends(found, "delay"), truth[0] - truth[1], LEAST_COVER)
    assert np.isnan(delays[np.isnan(estimates).any(axis=1)]).all()
    return estimates


def test_the_delay_of_a_flat_curve():
    random, curves = np.random.default_rng(16), [CURVES["nearly flat at 90%"], CURVES["steady rise"]]
    expected = np.c_[np.ones((2, BEFORE + FISHED)), curves][:, None]
    biomasses = (expected * paired_luck(random, 1, 16, expected.shape[-1]) for _ in range(TRIALS))
    sets = [made_up(16, after=AFTER, biomass=biomass).isel(f=0) for biomass in biomasses]
    truth = np.array([[rise_to(curve, percent) for percent in (50, 70, 90)] for curve in curves])
    check_median(check_delay("flat and steady, 16", sets, truth), truth)


@pytest.mark.full_size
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
        estimates = check_delay(f"cod, {replicates}", sets, truth)
        if replicates >= 16:
            check_median(estimates, truth)


def test_the_replicates_that_a_flat_curve_is_said_to_need_about_settle_it():
    random, expected = np.random.default_rng(0), np.r_[np.ones(BEFORE + FISHED), CURVES["nearly flat at 90%"]]

    def trials(count, replicates):
        biomasses = (expected * luck(random, replicates, expected.size) for _ in range(count))
        sets = (made_up(replicates, after=AFTER, biomass=biomass).isel(f=0, evolution=0) for biomass in biomasses)
        return each(recovery, sets, variables="biomass", percents=[70, 90]).squeeze()

    steep, flat = trials(100, 16).replicates_needed.values.T
    assert np.isnan(steep).all() and np.isfinite(flat).mean() > 0.9
    _, low, high = ends(trials(50, int(np.nanmedian(flat))).sel(percent=90), "recovery_time").T
    time = rise_to(CURVES["nearly flat at 90%"], 90)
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
    check_cover(f"impact, {replicates}", ends(found, "difference"), [0.2, 0.2 * FISHED, -0.35])
    check_cover("in percent", ends(found.sel(measure="catch"), "relative"), 0.2)


@pytest.mark.parametrize("replicates", [8, *at_full_size(4, 16, 50)])
@pytest.mark.parametrize("step", [0.04, 0.16])
def test_msy(step, replicates):
    """Fox's curves, with their peaks between the swept rates."""
    random, rates = np.random.default_rng(replicates), np.arange(0.08, 0.9, step).round(2)
    tops, heights, f = (
        np.array([0.37, 0.31])[:, None, None],
        np.array([1.1, 1])[:, None, None],
        rates[:, None, None, None],
    )

    def trial():
        ssb = heights / tops * np.exp(1 - f / tops) * paired_luck(random, len(rates), replicates, BEFORE + FISHED)
        return made_up(replicates, rates, catch=f * ssb, fbar=f / 2, ssb=ssb)

    trials = ends(each(msy, (trial() for _ in range(TRIALS))).squeeze(), "difference")
    check_cover(f"MSY in steps of {step}, {replicates}", trials, [0.1, 0.06, 0.03, 1.1 / 0.37 - 1 / 0.31])


@pytest.mark.parametrize("replicates", [8, *at_full_size(4, 16, 50)])
def test_the_shift_of_msy_in_percent(replicates):
    """Fox's curves again. Their height differs between replicates, as it does between recruitment curves."""
    random, rates = np.random.default_rng(replicates), np.arange(0.08, 0.9, 0.08)
    tops, heights = np.array([0.37, 0.31])[:, None, None], np.array([1.1, 1])[:, None, None]

    def trial():
        good_years = paired_luck(random, len(rates), replicates, FISHED).mean(axis=-1).transpose(1, 2, 0)
        catch = heights * rates / tops * np.exp(1 - rates / tops) * random.lognormal(0, 0.3, (replicates, 1))
        return MsyEstimate(rates, catch * good_years).relative_shift()

    check_cover(f"MSY and F_MSY in percent, {replicates}", [trial() for _ in range(TRIALS)], [0.1, 0.37 / 0.31 - 1])


@pytest.mark.parametrize("replicates", [4, 8, 16, 50])
def test_hcr(replicates):
    """Of 12 rules on a flat optimum, the best is F = 0.4 with evolution and 0.3 without."""
    random, rates = np.random.default_rng(replicates), np.arange(1, 13) / 20
    expected = 1 - (rates[:, None] - [0.4, 0.3]) ** 2
    catches = (
        expected[..., None, None] * paired_luck(random, len(rates), replicates, BEFORE + FISHED) for _ in range(TRIALS)
    )
    found = each(hcr, (made_up(replicates, rates, catch=catch) for catch in catches))
    evolving = found.sel(evolution=True)
    best = evolving.best.values[:, None]
    lead = expected[best.argmax(axis=2, keepdims=True), 0] - expected[:, 0]
    behind = np.where(best, np.nan, ends(evolving, "behind") - lead)[..., 4:11]
    costs = ends(found, "cost_of_ignoring_evolution")
    tied = [[0, 0 if is_tied else 1, 1] for is_tied in evolving.tied.sel(f=0.4).values]
    check_cover(f"behind the best, {replicates}", behind, 0)
    check_cover("cost of ignoring evolution", costs, 0.01)
    check_cover("the true best is among the tied", tied, 0)


@pytest.mark.parametrize("replicates", [4, 16, 50])
def test_the_cost_of_ignoring_evolution_has_no_bias(replicates):
    """The same rules. It takes many more trials to see a bias of a tenth, so they are ranked without their years."""
    random, rates, trials = np.random.default_rng(replicates), np.arange(1, 13) / 20, 10 * TRIALS
    expected = 1 - (rates[:, None] - [0.4, 0.3]) ** 2
    scores = [expected[..., None] * paired_luck(random, 12, replicates, FISHED).mean(axis=-1) for _ in range(trials)]
    score = xr.DataArray(scores, {"evolution": [True, False]}, ["trial", "f", "evolution", "replicate"])
    found = ranking(score, score.notnull().all("replicate"), ["f"])
    costs = found["cost_of_ignoring_evolution"].values
    apparent = found["behind"].sel(evolution=True).where(found["best"].sel(evolution=False, drop=True)).sum("f").values
    print(f"\nmean cost, {replicates}: {costs.mean():.4f}, and the gap in the means {apparent.mean():.4f}", end="")
    assert abs(costs.mean() - 0.01) <= 3 * costs.std() / trials**0.5 < apparent.mean() - 0.01


@pytest.mark.parametrize("samples", [64, *at_full_size(256)])
def test_sobol_indices(samples):
    """Of x + 2 y + 4 (x - 1/2) (z - 1/2), whose variance has the parts 3, 12 and 4."""
    trials = []
    for seed in range(TRIALS // 4):
        x, y, z = np.moveaxis(design(samples, 3, seed), -1, 0)
        trials.append(np.reshape(estimate(x + 2 * y + 4 * (x - 0.5) * (z - 0.5), seed), (2, 3, 3)).swapaxes(0, 1))
    check_cover(f"Sobol, {samples}", trials, np.array([[3, 12, 0], [7, 12, 4]]) / 19)


@pytest.mark.parametrize(
    ("replicates", "rise"), [(20, 0), *(pytest.param(120, rise, marks=pytest.mark.full_size) for rise in (0, 0.5))]
)
def test_reference_points(replicates, rise):
    """Fox's curves again. Stocks differ by a lasting factor, as if drawn, and have runs of good and bad years.

    ln SSB may rise through the fished years. The first year of the late period is then the worst.
    """
    random, rates = np.random.default_rng(replicates), np.arange(0.08, 0.9, 0.08).round(2)
    tops, f, limit = np.array([0.37, 0.31]), rates[:, None, None, None], 0.35
    lasting, yearly, own = 0.3, 0.3, 0.03

    def trial():
        shape = replicates, FISHED
        shared = luck(random, replicates, 1, sd=lasting) * luck(random, *shape, sd=yearly, autocorrelation=0.7)
        ssb = np.exp(1 - f / tops[:, None, None]) * shared * luck(random, len(rates), 2, *shape, sd=own)
        ssb = np.pad(ssb * np.exp(rise * (np.arange(FISHED) / FISHED - 0.5)), [(0, 0)] * 3 + [(BEFORE, 0)], mode="edge")
        return made_up(replicates, rates, catch=f * ssb, ssb=ssb)

    found = each(reference_points, (trial() for _ in range(TRIALS)), ssb_limit=limit).sel(period="late")
    variance = lasting**2 + yearly**2 + own**2
    precautionary = tops * (1 - np.log(limit) - variance / 2 + ndtri(0.05) * variance**0.5)
    check_cover(f"F_MSY, {replicates}", ends(found, "f_msy"), tops)
    check_cover("its shift", ends(found, "f_msy_shift"), tops[0] - tops[1])
    estimates = check_cover("precautionary F", ends(found, "f_precautionary"), precautionary)
    check_median(estimates, precautionary, within=0.03, step=0)
    if replicates >= 100:
        check_cover("its shift", ends(found, "f_precautionary_shift"), precautionary[0] - precautionary[1])
    else:
        assert found.f_precautionary_shift_low.isnull().all()


@pytest.mark.parametrize("replicates", [20, 120])
def test_the_band_of_nine_replicates_in_ten(replicates):
    bands = ndtr([middle_replicates(runs) for runs in np.random.default_rng(1).normal(size=(TRIALS, replicates))])
    held = np.diff(bands).ravel()
    print(f"\nthe band of {replicates} replicates holds {held.mean():.2f} of all", end="")
    assert 0.9 - 3 * held.std() / TRIALS**0.5 <= held.mean() <= 0.95

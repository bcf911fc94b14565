"""Curves through made-up pairs, whose law, noise and regimes are known."""

from dataclasses import replace

import numpy as np
import pytest
from histories import red_noise
from scipy.stats import binom

from ibm.hindcast.future_recruitment import recruitment_cautions
from ibm.hindcast.recruitment_curves import LAWS, Pairs, breakpoint_of, fit_curves, since_the_last_rise, with_regimes

CURVES = {
    "beverton_holt": lambda ssb: 8 * ssb / (1 + 2 * ssb),
    "ricker": lambda ssb: 8 * ssb * np.exp(-0.7 * ssb),
    "segmented": lambda ssb: 8 * np.minimum(ssb, 0.5),
}
SD, RHO = 0.5, 0.6


def pairs_of(curve, ssb, seed=1, sd=SD, rho=RHO):
    errors = red_noise(np.random.default_rng(seed), sd, rho, len(ssb))
    return Pairs(np.arange(len(ssb)), ssb, curve(ssb) * np.exp(errors - sd**2 / 2))


def scattered(count, low, high):
    return np.exp(np.random.default_rng(0).uniform(low, high, count))


def wandering(seed, count=45):
    return 0.6 * np.exp(red_noise(np.random.default_rng([seed, 1]), 0.7, 0.85, count))


@pytest.mark.parametrize("law", CURVES)
def test_wide_pairs_give_back_their_law_its_mean_and_its_noise(law):
    """The noise is that of the errors as they fell. Each tolerance is two standard errors of a tenth of the pairs."""
    pairs, ssb = pairs_of(CURVES[law], scattered(400, -3, 1.5)), np.array([0.05, 0.5, 3])
    fit, fell = fit_curves(pairs, list(LAWS)), pairs.recruits / CURVES[law](pairs.ssb)
    assert fit.best.law == law
    np.testing.assert_allclose(fit.mean_at(ssb), CURVES[law](ssb) * fell.mean(), rtol=2 * SD / 40**0.5)
    assert fit.best.year_sd == pytest.approx(np.log(fell).std(), abs=SD / 800**0.5)
    assert fit.best.autocorrelation == pytest.approx(np.corrcoef(np.log([fell[1:], fell[:-1]]))[0, 1], abs=0.04)
    collapsed, steady = fit.best.steady_ssb(np.array([0.05, 0.5]))
    assert collapsed == 0 and 0.5 * fit.best.at(steady) == pytest.approx(steady)


def test_autocorrelation_does_not_absorb_the_effect_of_a_collapse():
    ssb = np.r_[np.full(9, 9.0), 4, 1, np.geomspace(0.1, 1.5, 20)] * scattered(31, -0.1, 0.1)
    pairs = pairs_of(lambda ssb: 4 * ssb / (1 + 0.4 * ssb), ssb, rho=0.8)
    fit = fit_curves(pairs, list(LAWS))
    for chosen in (ssb < 0.5, ssb > 7):
        assert fit.mean_at(ssb[chosen]).mean() == pytest.approx(pairs.recruits[chosen].mean(), rel=0.2)


@pytest.mark.parametrize("curve", [lambda ssb: 5 * ssb, lambda ssb: 5 + 0 * ssb], ids=["rising", "flat"])
def test_every_curve_levels_off_within_the_observed_ssb(curve):
    pairs = pairs_of(curve, wandering(0))
    for drawn in fit_curves(pairs, list(LAWS)).draws:
        assert pairs.ssb.min() * 0.999 <= LAWS[drawn.law].bend / drawn.beta <= pairs.ssb.max() * 1.001
        assert drawn.most_recruits <= 1.251 * drawn.at(pairs.bends).max()


def test_a_given_slope_is_kept():
    fit = fit_curves(pairs_of(CURVES["beverton_holt"], scattered(200, -1, 1), rho=0), ["beverton_holt"], 8.0)
    assert {curve.alpha for curve in fit.draws} == {8} and fit.best.beta == pytest.approx(2, rel=0.15)


def test_the_curves_take_the_level_of_a_recent_regime():
    pairs = pairs_of(CURVES["segmented"], scattered(55, -1.5, 1), sd=0.4, rho=0.2)
    pairs = with_regimes(replace(pairs, recruits=pairs.recruits * np.where(pairs.years < 35, 1, 0.3)))
    assert len(pairs.changes) == 1 and abs(pairs.changes[0] - 35) <= 2
    recent, fit = pairs.recent, fit_curves(pairs, list(LAWS))
    assert fit.mean_at(recent.ssb).mean() == pytest.approx(recent.recruits.mean(), rel=0.1)
    assert fit.best.year_sd < 0.5 and since_the_last_rise(pairs) is pairs


def test_a_rise_is_not_carried_to_an_ssb_at_which_it_was_never_seen():
    """The habitat doubled, and so did the stock. A kg of a small SSB gives 8 recruits, as it always did."""
    habitat = np.where(np.arange(50) < 20, 1, 2.5)
    ssb = habitat * scattered(50, -0.7, 0.5)
    pairs = with_regimes(pairs_of(lambda ssb: habitat * CURVES["segmented"](ssb / habitat), ssb, sd=0.3, rho=0))
    low = np.array([0.4])
    assert fit_curves(pairs, list(LAWS)).mean_at(low) > 2 * 8 * low
    kept = since_the_last_rise(pairs)
    assert kept.years[0] == 20 and kept.changes == ()
    assert fit_curves(kept, list(LAWS)).mean_at(low) < 1.5 * 8 * low


def test_a_fall_after_a_rise_keeps_the_year_classes_between_them():
    pairs = pairs_of(CURVES["segmented"], scattered(60, -1.5, 1), sd=0.2, rho=0)
    pairs = replace(pairs, recruits=pairs.recruits * np.repeat([1, 4, 2], 20), changes=(20, 40))
    kept = since_the_last_rise(pairs)
    assert kept.years.tolist() == list(range(20, 60)) and kept.changes == (40,)


@pytest.mark.parametrize("rho", [0, 0.5])
def test_a_regime_is_seldom_seen_where_there_is_none(rho):
    """With `-s`, this prints the figures of the manual."""
    found = sum(
        bool(with_regimes(pairs_of(CURVES["ricker"], wandering(seed), seed, rho=rho)).changes) for seed in range(200)
    )
    print(f"\n{rho=}: a regime in {found} of 200")
    assert found <= binom.ppf(0.999, 200, 0.05)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_the_interval_of_the_breakpoint_covers_it(rho):
    every = (pairs_of(CURVES["segmented"], wandering(seed), seed, rho=rho) for seed in range(400))
    found = [breakpoint_of(pairs) for pairs in every if pairs.ssb.min() < 0.5 < pairs.ssb.max()]
    covered = sum(one.low <= 0.5 <= one.high for one in found)
    print(f"\n{rho=}: covered in {covered} of {len(found)}")
    assert covered >= binom.ppf(0.001, len(found), 0.95)


def test_an_allee_effect_in_the_pairs_gets_a_caution():
    def cautions(curve):
        return list(
            recruitment_cautions(fit_curves(pairs_of(curve, scattered(200, -3, 1.5), rho=0), list(LAWS)), 1e5, 1.0)
        )

    assert cautions(CURVES["beverton_holt"]) == []
    [caution] = cautions(lambda ssb: CURVES["beverton_holt"](ssb) * ssb / (ssb + 0.3))
    assert "Allee" in caution and "= 5e+03`, in eggs" in caution


def test_a_recent_failure_of_recruitment_lingers_and_gets_a_caution():
    pairs = pairs_of(CURVES["segmented"], wandering(0))
    fit = fit_curves(replace(pairs, recruits=pairs.recruits * np.where(pairs.years < 40, 1, 0.1)), list(LAWS))
    next_year, much_later = fit.predicted(np.array([45, 90]), np.ones(2)) / fit.mean_at(np.ones(2))
    assert next_year < 0.5 and much_later == pytest.approx(1, abs=0.01)
    assert any("year classes of 40-44" in caution for caution in recruitment_cautions(fit, 1, 1.0))
    assert any("cannot replace itself" in caution for caution in recruitment_cautions(fit, 1, 0.01))

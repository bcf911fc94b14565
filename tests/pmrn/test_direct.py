"""The direct method, on records from a separate plain model with a known reaction norm, and on real records."""

import numpy as np
import pandas as pd
import pytest
from known_norms import WIDTH, level, lp50, records
from scipy.stats import binom

import ibm
from ibm.fish_records.reading import read_records
from ibm.pmrn.abrupt_years import abrupt_years
from ibm.pmrn.direct_likelihood import Likelihood
from ibm.pmrn.direct_priors import unfitted_norms
from ibm.pmrn.estimation import estimate_norms
from ibm.pmrn.grouped_fish import grouped
from ibm.pmrn.mean_growth import mean_growth


def falling(cohort):
    return -0.3 * (cohort - 1997)


def dipping(cohort):
    return -6 * np.exp(-(((cohort - 1997) / 5) ** 2))


def holds(norms, name, truth):
    return ((norms[f"{name}_low"] <= truth) & (truth <= norms[f"{name}_high"])).where(norms[name].notnull())


def with_resting(fish, seed, share):
    return fish.assign(mature=fish.mature & (np.random.default_rng(seed).random(len(fish)) > share))


def with_new_country(fish, offset):
    """From 2000 another country samples, and stages each fish as the first would stage one `offset` cm shorter."""
    return pd.concat([fish[fish.year < 2000].assign(country="A"), offset[offset.year >= 2000].assign(country="B")])


CASES = {  # the records of a seed, the true change in Lp50, and the true effect of a covariate
    "A steady fall": (lambda seed: records(seed, falling), falling, 0),
    "Only growth changes": (lambda seed: records(seed, faster=0.008), level, 0),
    "A fall and a recovery": (lambda seed: records(seed, dipping), dipping, 0),
    "Ten fish of each age and cohort": (lambda seed: records(seed, falling, fish=10), falling, 0),
    "No fish under age 4": (lambda seed: records(seed, falling, ages=range(4, 8)), falling, 0),
    "15% of mature fish rest": (lambda seed: with_resting(records(seed, falling), seed, 0.15), falling, 0),
    "Condition moves Lp50": (lambda seed: records(seed, falling, effect=-2.0), falling, -2.0),
}


def errors_of(case, seed, method="direct"):
    make, shift, effect = CASES[case]
    norms = ibm.pmrn.estimate(make(seed), method, "condition" if effect else None)
    truth = lp50(norms.age, norms.cohort, shift)
    cohorts = norms.lp50.dropna("cohort", how="all").cohort.values
    slope = np.polyfit(cohorts, shift(cohorts), 1)[0] if len(cohorts) > 1 else np.nan
    is_split = "covariate_effect_within" in norms
    return {
        "trend bias": 10 * (norms.trend.item() - slope),
        "bias at age 4": (norms.lp50 - truth).sel(age=4).mean().item(),
        "trend": holds(norms, "trend", slope).item(),
        "trend at age": holds(norms, "trend_at_age", slope).mean().item(),
        "Lp50": holds(norms, "lp50", truth).mean().item(),
        "width": holds(norms, "width", WIDTH).mean().item(),
        "covariate": holds(norms, "covariate_effect", effect).item() if effect else np.nan,
        "within": holds(norms, "covariate_effect_within", effect).item() if is_split else np.nan,
    }


def assert_cover(found):
    """Counts each survey as one trial, which is cautious for the means over ages and cohorts."""
    for name in ("trend", "trend at age", "Lp50", "width", "covariate", "within"):
        assert found[name].sum() >= binom.ppf(0.001, found[name].count(), 0.95), name


@pytest.mark.slow
def test_the_intervals_cover():
    assert_cover(pd.DataFrame(errors_of(case, seed) for case in CASES for seed in range(3)))


@pytest.mark.slow
@pytest.mark.full_size
@pytest.mark.parametrize("case", CASES)
def test_the_bias_and_cover_of_each_case(case):
    """With -s, it prints the manual's table."""
    methods = ("direct", "demographic")
    found = {one: pd.DataFrame(errors_of(case, seed, one) for seed in range(500, 530)) for one in methods}
    print(f"\n{case}\n{pd.DataFrame({one: found[one].mean() for one in methods}).T.round(2).to_string()}")
    assert_cover(found["direct"])


def test_a_fall_is_found_and_faster_growth_is_not_taken_for_one():
    norms = ibm.pmrn.estimate(records(1, falling))
    assert norms.trend.item() == pytest.approx(-0.3, rel=0.2)
    assert norms.lp50.dims == ("age", "cohort")
    assert abs(norms.lp50 - lp50(4, norms.cohort, falling)).sel(age=4).mean() < 1.5
    assert norms.lp50.sel(age=[1, 7]).isnull().all()  # hardly any fish mature at these ages
    assert holds(ibm.pmrn.estimate(records(2, faster=0.008)), "trend", 0)


def test_the_norm_may_fall_and_recover():
    at_four = ibm.pmrn.estimate(records(3, dipping)).lp50.sel(age=4)
    assert at_four.sel(cohort=1997) < at_four.sel(cohort=[1986, 2008]).min() - 4


def test_resting_fish_are_measured_and_get_a_caution():
    norms = ibm.pmrn.estimate(with_resting(records(4), 4, 0.2))
    assert norms.resting.item() == pytest.approx(0.2, abs=0.04)
    assert holds(norms, "lp50", lp50(norms.age, norms.cohort)).mean() > 0.9
    assert "of mature fish as wrongly staged immature" in norms.cautions


def test_a_jump_at_a_change_of_country_is_found_and_left_out_of_the_trend():
    found = estimate_norms(read_records(with_new_country(records(5), records(6, lambda cohort: level(cohort) - 6))))
    [jump] = found.jumps
    assert (jump.year, jump.before, jump.after) == (2000, ("A",), ("B",))
    assert jump.low < -6 < jump.high
    assert holds(found.dataset, "trend", 0)


def test_a_change_of_country_with_the_same_staging_is_no_jump():
    assert not estimate_norms(read_records(with_new_country(records(5, falling), records(6, falling)))).jumps


@pytest.mark.slow
def test_the_interval_of_a_jump_covers():
    lower = [records(seed, lambda cohort: level(cohort) - 6, fish=40) for seed in range(50, 62)]
    mixed = (with_new_country(records(seed, fish=40), one) for seed, one in enumerate(lower))
    jumps = [jump for fish in mixed for jump in estimate_norms(read_records(fish)).jumps]
    assert sum(jump.low < -6 < jump.high for jump in jumps) >= binom.ppf(0.001, 12, 0.95)


def test_places_that_disagree_get_a_caution_and_a_wider_interval():
    first, same, other = records(14, fish=50), records(15, fish=50), records(15, lambda c: 2 * falling(c) - 9, fish=50)
    agreeing, differing = (
        ibm.pmrn.estimate(pd.concat([first.assign(country="A"), second.assign(country="B")]))
        for second in (same, other)
    )
    assert not agreeing.cautions
    assert "The Lp50 of fish is" in differing.cautions
    assert "cm a decade higher for A than for B" in differing.cautions
    assert differing.trend_high - differing.trend_low > 2 * (agreeing.trend_high - agreeing.trend_low)


def test_sampling_that_drifts_between_areas_is_not_taken_for_a_trend():
    fish = pd.concat([records(16).assign(area="east"), records(17, lambda c: level(c) - 8).assign(area="west")])
    is_west = np.random.default_rng(0).random(len(fish)) < (fish.year - 1985) / 32
    assert holds(ibm.pmrn.estimate(fish[is_west == (fish.area == "west")]), "trend", 0)


def test_gonads_in_a_falling_condition_are_not_taken_for_a_trend():
    fish, random = records(18), np.random.default_rng(18)
    yearly = random.normal(0, 0.02, 3000)[fish.year] - 0.006 * (fish.year - 2000)
    fish["condition"] = 1 + yearly + 0.1 * fish.mature + random.normal(0, 0.08, len(fish))
    norms = ibm.pmrn.estimate(fish, covariate="condition")
    assert norms.covariate_effect_within_high < 0
    assert holds(norms, "trend", 0)


def test_scatter_among_hauls_does_not_hide_the_effect_of_a_warm_year():
    random = np.random.default_rng(19)
    warmth = random.normal(0, 0.8, 3000) + 0.05 * (np.arange(3000) - 2000)
    fish = records(19, yearly=-3 * warmth)
    fish["warmth"] = warmth[fish.year] + random.normal(0, 1.5, len(fish))
    norms = ibm.pmrn.estimate(fish, covariate="warmth")
    assert holds(norms, "covariate_effect", -3)
    assert norms.covariate_effect_high < 0
    assert holds(norms, "trend", 0)


def test_years_with_many_wrong_stages_get_a_caution_and_a_steep_trend_gets_none():
    fish = records(20)
    spoilt = with_resting(fish, 20, 0.9 * fish.year.between(2001, 2004))
    assert "In 2001, 2005, the odds that fish" in ibm.pmrn.estimate(spoilt).cautions
    assert not any(abrupt_years(read_records(records(seed, lambda c: 3 * falling(c))).fish) for seed in range(3))


def test_the_norm_at_unsampled_ages_cannot_absorb_the_mature_fish():
    """These records also fit a norm by which a third of the fish mature at age 1."""
    norms = ibm.pmrn.estimate(records(21, falling, ages=range(4, 8)))
    assert norms.maturing.sel(age=1) < 0.05


def test_a_later_survey_is_not_taken_for_a_trend():
    fish = records(7)
    month = np.where(fish.year < 2000, 1, 4)
    later = fish.assign(month=month, length=fish.length + 3 * (month == 4))  # they have grown since their decision
    assert holds(ibm.pmrn.estimate(later), "trend", 0)


def test_each_sex_gets_its_own_norm_and_a_sex_without_one_gets_a_note():
    females, males = records(8, fish=30), records(9, lambda cohort: level(cohort) - 8, fish=30)
    norms = ibm.pmrn.estimate(pd.concat([females.assign(sex="F"), males.assign(sex="M")]))
    assert -norms.lp50.sel(age=4).mean("cohort").diff("sex").item() == pytest.approx(8, abs=2)
    norms = ibm.pmrn.estimate(pd.concat([females.assign(sex="F"), males.assign(sex="M", mature=True)]))
    assert norms.sex.values.tolist() == ["female"]
    assert "The males are left out" in norms.notes


def test_three_years_give_a_norm_but_no_trend():
    norms = ibm.pmrn.estimate(records(10).query("1995 <= year <= 1997"))
    assert norms.lp50.sel(age=4, cohort=1992).notnull()
    assert norms.trend.isnull()


@pytest.mark.parametrize("method", ["direct", "demographic"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda fish: fish[fish.age == 4], "of age 4, so their growth is unknown"),
        (lambda fish: fish.assign(mature=False), "0 are mature"),
        (lambda fish: fish.assign(mature=fish.age > 3), "not assigned by age"),
    ],
)
def test_records_that_cannot_show_a_norm_are_refused(spoil, cause, method):
    with pytest.raises(ibm.UserError, match=cause):
        ibm.pmrn.estimate(spoil(records(11, fish=20)), method)


def test_a_stock_whose_fish_became_smaller_and_earlier_is_not_refused():
    """Over all years together, the mature fish of an age are then the shorter ones."""
    fish = records(13, lambda cohort: -1.2 * (cohort - 1997), fish=30, faster=-0.015)
    assert fish[fish.age == 4].groupby("mature").length.mean().is_monotonic_decreasing
    assert ibm.pmrn.estimate(fish).trend_high < 0


def test_the_derivatives_are_those_of_the_chances():
    fish = read_records(records(12, cohorts=range(2000, 2004), fish=30, effect=1.0), "condition").fish
    groups = grouped(fish)
    likelihood = Likelihood(groups, mean_growth(fish[groups.group_of_row >= 0], groups.cohorts, groups.ages))
    values = unfitted_norms(groups, likelihood.at).values
    likelihood.settle(values)
    step = 1e-6 * np.random.default_rng(0).normal(size=len(values))
    difference = (likelihood.chances(values + step)[0] - likelihood.chances(values - step)[0]) / 2
    np.testing.assert_allclose(likelihood.chances(values)[1] @ step, difference, rtol=1e-4, atol=1e-12)

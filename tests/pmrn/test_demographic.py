"""The demographic method, on fish that meet its assumptions: logistic ogives with one slope, and equal growth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_expit
from scipy.stats import binom, norm

from ibm.pmrn.demographic import demographic
from ibm.pmrn.failures import MEANINGS, Failure

SLOPE, MEANS, LP50 = 0.3, {2: 26.0, 3: 34.0, 4: 41.0}, {2: 38.0, 3: 37.0, 4: 39.0}
MATURING = xr.DataArray([0.1, 0.4, 0.5], {"age": [2, 3, 4]})
PERCH = Path(__file__).resolve().parents[3] / "shared" / "surveys" / "perch-females.csv"


def cohort_of(random, cohort, shift=0.0, fish=200, effect=0.0):
    """Each age's ogive is set so that half of the immature fish of length Lp50 mature."""
    rows, odds_before = [], lambda length: 0.0
    for age, mean in MEANS.items():
        lp50 = LP50[age] + shift
        level = np.log(1 + 2 * odds_before(lp50 - mean + MEANS.get(age - 1, 0))) - SLOPE * lp50
        length, covariate = random.normal(mean, 5, fish), random.normal(size=fish)
        mature = random.random(fish) < expit(level + SLOPE * (length - effect * covariate))
        rows.append(pd.DataFrame({"year": cohort + age, "age": age, "length": length, "mature": mature}))
        if effect:
            rows[-1]["covariate"] = covariate + 7

        def odds_before(length, level=level):
            return np.exp(level + SLOPE * length)

    return pd.concat(rows, ignore_index=True).assign(count=1.0, raising=1.0)


def cohorts_of(seed, shifts, **options):
    random = np.random.default_rng(seed)
    return pd.concat([cohort_of(random, 2000 + i, shift, **options) for i, shift in enumerate(shifts)])


def holds(found, name, truth):
    return (found[f"{name}_low"] <= truth) & (truth <= found[f"{name}_high"])


def covers(hits):
    """Tells whether 95% intervals would hold the truth this seldom more than once in a thousand times."""
    return np.sum(hits) >= binom.ppf(0.001, np.size(hits), 0.95)


def test_it_solves_the_equation_of_barot():
    fish = cohorts_of(1, [0], fish=400).query("age > 2")
    found, fitted = demographic(fish, MATURING)

    def log_odds(p, age, length):
        return np.where(age == 3, p[0], p[1]) + p[2] * (length - 38)

    signs = np.where(fish.mature, 1, -1)
    p = minimize(lambda p: -log_expit(signs * log_odds(p, fish.age, fish.length)).sum(), np.zeros(3)).x
    growth = fish.groupby("age").length.mean().diff()[4]

    def length_at(chance):
        def m(length):
            now, before = expit(log_odds(p, 4, length)), expit(log_odds(p, 3, length - growth))
            return (now - before) / (1 - before)

        return brentq(lambda length: m(length) - chance, 10, 80)

    own = found.sel(age=4, cohort=2000)
    assert own.lp50 == pytest.approx(length_at(0.5), abs=0.05)
    assert own.width == pytest.approx(length_at(0.75) - length_at(0.25), rel=0.02)
    assert fitted == pytest.approx(expit(log_odds(p, fish.age, fish.length)), abs=0.01)


def test_a_row_counts_as_its_number_of_fish():
    fish = cohorts_of(2, [0]).round({"length": 0})
    grouped = fish.groupby(["year", "age", "length", "mature", "raising"], as_index=False)["count"].sum()
    single, counted = (demographic(one, MATURING)[0].lp50 for one in (fish, grouped))
    assert single.count() == 2
    xr.testing.assert_allclose(single, counted, atol=0.05)


def test_raising_corrects_the_growth_and_leaves_the_ogives():
    fish = cohorts_of(3, [0], fish=3000)
    raised = fish.assign(raising=np.where(fish.age == 3, norm.pdf(fish.length, 40, 6), 1))  # less growth to age 4
    (plain, fitted), (found, refitted) = demographic(fish, MATURING), demographic(raised, MATURING)
    assert found.lp50.sel(age=4) > plain.lp50.sel(age=4) + 0.3
    np.testing.assert_array_equal(fitted, refitted)


def staged(age, chance, fish=400):
    length = np.linspace(-10, 10, fish)
    mature = ((np.arange(fish) + 0.5) * 0.618) % 1 < chance(length)
    rows = {"year": 2000 + age, "age": age, "length": length + 10 * age, "mature": mature}
    return pd.DataFrame(rows | {"count": 1.0, "raising": 1.0})


def ogive(level, slope=0.3):
    return lambda length: expit(level + slope * length)


@pytest.mark.parametrize(
    ("failure", "younger", "older"),
    [
        (Failure.NONE, staged(3, ogive(-2)), staged(4, ogive(0))),
        (Failure.NONE, staged(3, ogive(-99)), staged(4, ogive(0))),
        (Failure.TOO_FEW_FISH, staged(3, ogive(-2)), staged(4, ogive(0), 9)),
        (Failure.NONE_MATURE, staged(3, ogive(-2)), staged(4, ogive(-99))),
        (Failure.ALL_MATURE, staged(3, ogive(-2)), staged(4, ogive(99))),
        (Failure.NO_AGE_BEFORE, staged(2, ogive(-2)), staged(4, ogive(0))),
        (Failure.NO_OVERLAP, staged(3, ogive(-99)), staged(4, lambda length: length > 0)),
        (Failure.OGIVE_NOT_RISING, staged(3, ogive(-2, -0.3)), staged(4, ogive(0, -0.3))),
        (Failure.NEGATIVE_CHANCE, staged(3, ogive(1)), staged(4, ogive(0))),
        (Failure.NEVER_HALF, staged(3, ogive(-0.3)), staged(4, ogive(0))),
        (Failure.OUTSIDE_LENGTHS, staged(3, ogive(-99)), staged(4, ogive(-2, 0.06))),
    ],
)
def test_each_failure_has_its_code(failure, younger, older):
    found = demographic(pd.concat([younger, older]), MATURING)[0]
    own = found.sel(age=4, cohort=2000)
    assert own.failure == failure
    assert own.lp50.notnull() == own.lp50_low.notnull() == (failure == Failure.NONE)
    assert MEANINGS[failure] in found.failure.attrs["description"]
    assert found.trend.isnull()


@pytest.mark.parametrize("covariate", [{}, {"covariate": 1.0}])
def test_records_with_no_estimate_give_no_trend(covariate):
    found = demographic(staged(4, ogive(0)).assign(**covariate), MATURING)[0]
    assert found.drop_vars("failure").to_dataarray().isnull().all()


def test_a_fit_that_does_not_converge_is_counted(monkeypatch):
    monkeypatch.setattr("ibm.pmrn.ogives._MOST_STEPS", 1)
    found, fitted = demographic(cohorts_of(1, [0]), MATURING)
    assert (found.failure.sel(age=[3, 4]) == Failure.NO_CONVERGENCE).all()
    assert np.isnan(fitted).all()


def test_the_trend_weights_the_ages_by_the_share_that_matures():
    fish = cohorts_of(4, -0.5 * np.arange(6))
    found = demographic(fish, MATURING)[0]
    assert found.trend == pytest.approx(np.average(found.trend_at_age.sel(age=[3, 4]), weights=[0.4, 0.5]))
    xr.testing.assert_identical(found, demographic(fish, MATURING)[0])


def test_an_age_with_only_a_few_neighbouring_cohorts_stays_out_of_the_trend():
    found = demographic(cohorts_of(4, np.zeros(16)).query("age < 4 or year < 2008"), MATURING)[0]
    assert found.lp50.sel(age=4).count() == 4
    assert found.trend_at_age.sel(age=4).isnull()
    assert found.trend == pytest.approx(found.trend_at_age.sel(age=3))


def test_a_covariate_of_single_fish_is_taken_out_of_lp50():
    fish = cohorts_of(5, np.zeros(6), fish=1500, effect=-2.0)
    drift = 0.5 * (fish.year - fish.age - 2002.5)  # later cohorts hold more of the fish with a high covariate
    fish = fish[np.random.default_rng(5).random(len(fish)) < expit(2 * drift * (fish.covariate - 7))]
    found, blind = (demographic(one, MATURING)[0] for one in (fish, fish.drop(columns="covariate")))
    assert blind.trend_high < 0
    assert blind.trend < found.trend_low < 0 < found.trend_high
    assert abs(found.covariate_effect + 2) < found.covariate_effect_high - found.covariate_effect_low < 0.6


def test_a_covariate_that_only_follows_the_cohort_has_no_estimate():
    fish = cohorts_of(6, np.zeros(5))
    found = demographic(fish.assign(covariate=fish.year * 0.1), MATURING)[0]
    assert found.covariate_effect.isnull()
    assert found.trend.isnull()
    assert found.lp50.count() == 10


@pytest.mark.slow
def test_the_intervals_of_lp50_and_the_width_cover():
    found = demographic(cohorts_of(7, np.zeros(200)), MATURING)[0].sel(age=[3, 4])
    assert found.lp50.count() == 400
    for age in (3, 4):
        own = found.sel(age=age)
        assert covers(holds(own, "lp50", LP50[age]))
        assert (own.lp50_high - own.lp50_low).median() == pytest.approx(3.92 * own.lp50.std(), rel=0.25)
    before = np.exp(SLOPE * (LP50[3] - (MEANS[3] - MEANS[2]) - LP50[2]))
    ratio = before / (1 + 2 * before)
    assert covers(holds(found.sel(age=3), "width", np.log(3 * (0.75 - ratio) / (0.25 - ratio)) / SLOPE))


@pytest.mark.slow
def test_the_intervals_of_the_trend_and_of_a_covariate_cover_though_cohorts_scatter():
    hits = []
    for seed in range(40):
        random = np.random.default_rng([8, seed])
        warmth = random.normal(size=8)
        fish = cohorts_of(seed, -0.3 * np.arange(8) + random.normal(0, 1, 8), effect=-1.0)
        found = demographic(fish, MATURING)[0]
        fish = cohorts_of(seed, warmth + random.normal(0, 1, 8))
        yearly = demographic(fish.assign(covariate=warmth[fish.year - fish.age - 2000]), MATURING)[0]
        trends = holds(found, "trend", -0.3), holds(found.sel(age=3), "trend_at_age", -0.3)
        hits.append([*trends, holds(found, "covariate_effect", -1), holds(yearly, "covariate_effect", 1)])
    assert all(map(covers, np.transpose(hits))), np.mean(hits, axis=0)


@pytest.mark.skipif(not PERCH.exists(), reason="the perch records are not in ../shared/surveys")
@pytest.mark.parametrize(("first", "last", "published"), [(1983, 1986, 15.9), (1987, 1991, 17.3), (1993, 1999, 18.5)])
def test_pooled_cohorts_of_perch_give_the_published_lp50(first, last, published):
    """Feiner et al. (2025), read from their figure to about 0.5 cm."""
    perch = pd.read_csv(PERCH).query(f"{first} <= YEAR - AGE <= {last}")
    columns = {"year": first + perch.AGE, "age": perch.AGE, "length": perch.LENGTH / 10, "mature": perch.MAT != "I"}
    found = demographic(pd.DataFrame(columns | {"count": 1.0, "raising": 1.0}), MATURING)[0]
    assert found.lp50.sel(age=3, cohort=first) == pytest.approx(published, abs=0.5)

"""The shift in maturation, its rival causes and crowding, in made-up histories whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from histories import AGE, YEARS, cohort_tables, fish_tables, red_noise, write_stock
from scipy.ndimage import uniform_filter1d
from scipy.stats import binom

from ibm.hindcast.find_usable_ogive_years import has_ogives, ogives
from ibm.hindcast.future_study import growth_years
from ibm.hindcast.history_errors import fit_cautions
from ibm.hindcast.inputs import read_inputs
from ibm.hindcast.life_history_fitting import HistoryFits
from ibm.hindcast.maturation_shift import Cause, standing_out
from ibm.hindcast.maturation_verdict import verdict_of
from ibm.hindcast.trend_regression import Regression

FALLING = np.linspace(4.5, 3.5, 20)


@pytest.fixture
def fits_of(tmp_path):
    return lambda tables, **more: HistoryFits(read_inputs(write_stock(tmp_path, tables, **more), None))


def judged(fits):
    verdict = verdict_of(fits.case, fits.drifting.life)
    text = " ".join(verdict.paragraphs)
    assert "needed" not in text
    return verdict, text


@pytest.mark.parametrize(("lag_one", "window"), [(0, 1), (0.6, 1), (0, 5)])
def test_the_interval_of_a_trend_covers_it_whatever_the_errors(lag_one, window):
    years, random, covered = np.arange(30), np.random.default_rng(0), 0
    for _ in range(150):
        y = 0.02 * years + uniform_filter1d(red_noise(random, 0.2, lag_one, 50), window)[10:40]
        found = Regression(years, y).size(years / 29)
        covered += found.low <= 0.58 <= found.high
    assert covered >= binom.ppf(0.001, 150, 0.95)


CAUSES = {
    "no change": {},
    "faster growth": {"growth": 0.15},
    "slower growth": {"growth": -0.15},
    "thinner fish": {"condition": -0.15},
    "a step in the survey": {"step": 0.8},
    "a plastic fall of 5 cm": {"drift": -5},
    "evolution": {"heritability": 0.25},
    "fast evolution": {"heritability": 0.4, "spread": 0.16},
}


@pytest.mark.parametrize(
    ("cause", "histories"),
    [
        *(pytest.param(cause, 6, marks=pytest.mark.slow) for cause in ("slower growth", "evolution")),
        *(pytest.param(cause, 40, marks=pytest.mark.full_size) for cause in CAUSES),
    ],
)
def test_the_interval_of_the_shift_covers_it(fits_of, cause, histories):
    """With `-s`, this prints the figures of the manual. A step and thinner fish mislead, as the verdict says."""
    found = []
    for seed in range(histories):
        tables, norms = fish_tables(seed, **CAUSES[cause])
        verdict, text = judged(fits_of(tables))
        shift, true = verdict.norm_shift, np.polyfit(YEARS, norms, 1)[0] * (len(YEARS) - 1)
        low, high = verdict.genes.by_fishing
        found.append(
            {"true": true, "shift": shift.value, "covers": shift.low <= true <= shift.high, "clear": shift.is_clear}
            | {"overlaps": shift.low <= high and low <= shift.high, "step": "A step in" in text}
            | {"thinner": "only became thinner" in text}
        )
    counts = pd.DataFrame(found).sum()
    print(f"\n{cause}: {(counts[:2] / histories).round(1).to_dict()} {counts[2:].to_dict()} of {histories}")
    if cause == "a step in the survey":
        assert counts.step >= binom.ppf(0.001, histories, 0.85)
    elif cause == "thinner fish":
        assert counts.thinner >= binom.ppf(0.001, counts.clear, 0.9)
    else:
        assert counts.covers >= binom.ppf(0.001, histories, 0.95)
        assert counts.step <= binom.ppf(0.999, histories, 0.05)
    assert cause != "evolution" or counts.overlaps >= binom.ppf(0.001, histories, 0.95)


def test_a_step_in_the_survey_is_named_with_its_year(fits_of):
    verdict, text = judged(fits_of(cohort_tables(a50=np.where(np.arange(20) < 12, 4.4, 3.8))))
    assert standing_out(verdict.rivals, verdict.delay).year == 1992 and "A step in 1992 fits the ogives better" in text


def test_each_driver_is_a_rival(fits_of, tmp_path):
    warmth, wind = red_noise(np.random.default_rng(3), 1, 0.7, 20), np.random.default_rng(4).normal(size=20)
    pd.DataFrame({"year": YEARS[:20], "warmth": warmth, "wind": wind}).to_csv(tmp_path / "sea.csv", index=False)
    drivers = [{"file": str(tmp_path / "sea.csv"), "column": name, "name": name} for name in ("wind", "warmth")]
    verdict, text = judged(fits_of(cohort_tables(a50=4 - 0.3 * warmth, noise=0.05), driver=drivers))
    assert [rival.name for rival in verdict.rivals if rival.cause == Cause.DRIVER] == ["wind", "warmth"]
    assert "The series of warmth fits the ogives better" in text


def test_the_stock_files_heritabilities_bound_the_fit_and_what_fishing_could_cause(fits_of):
    fits = fits_of(cohort_tables(a50=np.linspace(5, 3, 20)), variation={"heritability": [0.1, 0.25]})
    verdict, text = judged(fits)
    assert fits.evolving.life.heritability == verdict.rival(Cause.FISHING).size == 0.25
    assert verdict.norm_shift.high < verdict.genes.by_fishing[0] < verdict.genes.by_fishing[1] < 0
    assert "shifted to earlier maturation" in text and "The rest has another cause" in text


@pytest.mark.slow
def test_without_fishing_none_of_a_shift_is_put_down_to_it(fits_of):
    verdict, _ = judged(fits_of(cohort_tables(a50=FALLING, f=1e-4)))
    assert verdict.norm_shift.is_clear and verdict.genes.by_fishing == pytest.approx((0, 0), abs=0.01)


def test_noisy_ogives_cannot_tell(fits_of):
    assert "so these data cannot tell them apart" in judged(fits_of(cohort_tables(noise=0.4)))[1]


@pytest.mark.slow
def test_constant_weights_or_a_constant_ogive_cannot_tell(fits_of):
    tables = cohort_tables(a50=FALLING)
    verdict, text = judged(fits_of(tables | {"wstock": np.tile(tables["wstock"][0], (20, 1))}))
    assert np.isnan(verdict.norm_shift.value) and "cannot tell" in text and "Weights that the assessment holds" in text
    fits = fits_of(tables | {"maturity": np.tile(AGE >= 4, (20, 1)).astype(float)})
    assert "An ogive that the assessment holds constant is no evidence" in judged(fits)[1]
    np.testing.assert_allclose(ogives(fits.case.history, fits.drifting.life).mean(axis=0), AGE >= 4, atol=0.1)


def test_a_plus_group_that_moves_does_not_make_an_ogive_measured(fits_of):
    tables = cohort_tables(noise=0)
    tables["maturity"][:, -1] = np.linspace(0.98, 0.99, 20)
    assert not has_ogives(fits_of(tables).case.seen)


def test_an_interpolated_ogive_counts_as_its_two_ends(fits_of):
    verdict, text = judged(fits_of(cohort_tables(a50=np.linspace(4.1, 3.9, 20), noise=0)))
    assert "smoothed or interpolated" in text and not verdict.norm_shift.is_clear


def test_one_wild_year_is_named(fits_of):
    assert "The ogive of 1990 alone" in judged(fits_of(cohort_tables(a50=np.where(np.arange(20) == 10, 7, 4))))[1]


def test_an_ogive_that_the_laws_cannot_follow_is_poor(fits_of):
    tables = cohort_tables(12)
    fits = fits_of(tables | {"maturity": 0.7 * tables["maturity"]})
    assert "the mean ogive" in next(fit_cautions(fits.case, fits.plastic.life))


def test_crowding_comes_from_the_weights_alone_and_the_last_year_is_left_out(fits_of):
    recruits = 1e4 * np.exp(np.linspace(-0.7, 0.7, 20))
    fits = fits_of(cohort_tables(recruits=recruits, a50=np.linspace(3, 5, 20)))
    life = fits.drifting.life
    found = growth_years(fits.case, life)
    assert not found.crowding.is_clear and abs(found.crowding.value) < 0.03
    other = type(life)(**vars(life) | {"good_years": (*life.good_years[:-1], 1.0)})
    assert growth_years(fits.case, other) == found


@pytest.mark.parametrize(
    "histories", [pytest.param(4, marks=pytest.mark.slow), pytest.param(40, marks=pytest.mark.full_size)]
)
def test_the_interval_of_crowding_covers_it(fits_of, histories):
    covered = 0
    for seed in range(histories):
        fits = fits_of(fish_tables(seed, crowding=0.15)[0])
        found = growth_years(fits.case, fits.drifting.life)
        covered += found.crowding.low <= 0.15 * found.mean_biomass / 2e7 <= found.crowding.high
    print(f"\ncovered in {covered} of {histories}")
    assert covered >= binom.ppf(0.001, histories, 0.95)

"""The laws that follow an assessed stock, each against its equation."""

import numpy as np
import pytest
from engine.assessed import ASSESSED, ORDER
from stocks import (
    ALL_RECORDS,
    EACH_AGE,
    LENGTHS,
    TANK,
    WEIGHTS,
    assert_binomial,
    assert_same_bits,
    assert_within_error,
    cell_of,
    live,
    tank,
)

from ibm.engine.run import Run

AGES = np.arange(1, 6)
AT_AGE = {"record": ["at_age", "spawning", "balance"]}
EVERY_FISH = {"shape": "knife_edge", "min_length": 0}
TRAWL = {"l50": 60, "steepness": 0.1}
FOUNDERS = {
    "source": "at_age",
    "age": 1,
    "numbers": [EACH_AGE] * 5,
    "lengths": LENGTHS.tolist(),
    "mature": [0, 0, 0, 1, 1],
}
VARIED = {"founders": FOUNDERS, "trait.growth.expression_sd": 1.5}


def by_age(*values, from_age=1, **more):
    return {"from_age": from_age, "values": list(values), **more}


def fish_of(run, *names):
    return [run.population.living(name).astype(float) for name in names]


def founded(overrides):
    cell = cell_of(TANK, overrides)
    run = Run.found(cell, 0)
    return cell, run, run.population.living("expressed")[:, cell.traits.index("growth")].astype(float)


def test_m_follows_its_table_by_age_and_year():
    rates = {"from_age": 2, "younger": 0, "values": {"0": [0.5, 0.1, 0.3], "1": [0.2, 0.9, 0.0], "2": [0, 0, 0]}}
    numbers = tank(AT_AGE | {"mortality": {"law": "at_age", "rates": rates}}, years=3).numbers_at_age.values
    for year, expected in enumerate(([0, 0.5, 0.1, 0.3, 0.3], [0.2, 0.9, 0, 0, 0])):
        for age, m in enumerate(expected, 1 + year):
            assert_binomial(numbers[year + 1, age + 1], np.exp(-m), trials=numbers[year, age])


def test_m_rises_with_growth_and_is_0_without_it():
    mortality = {"law": "at_age", "rates": 0.4, "growth_cost": 0.1, "reference_growth": 2}
    cell, run, growth = founded({"mortality": mortality, "trait.growth.expression_sd": 10})
    after = live(cell, run=run).population.living("expressed")[:, 0]
    assert (after <= 0).sum() == (growth <= 0).sum() > 0
    assert_binomial(len(after), np.exp(-0.4 * (np.maximum(growth, 0) / 2) ** 0.1), trials=1)


def test_each_age_meets_its_f_and_the_gear_selects_within_it():
    rates = np.array([0.05, 0.3, 0.6, 0.6, 0.6])
    fleet = {"f": 2, "f_at_age": by_age(0.025, 0.15, 0.3), "selectivity": TRAWL}
    cell, run, _ = founded(VARIED | AT_AGE | {"fleet.trawl": fleet})
    age, length, weight = fish_of(run, "age", "length", "weight")
    results = live(cell, run=run).results(cell)
    assert results["fbar"][0] == pytest.approx(0.6, rel=1e-5)
    selected = 1 / (1 + np.exp(-0.1 * (length - 60)))
    means = np.array([selected[age == one].mean() for one in AGES])
    caught = 1 - np.exp(-(rates / means)[age.astype(int) - 1] * selected)
    for one in AGES:
        assert_binomial(results["catch_at_age"][0, one], caught[age == one], trials=1)
    assert_binomial(results["catch"][0], caught, weights=weight, trials=1)
    older, left = fish_of(run, "age", "length")
    assert_binomial(left[older == 4].sum(), 1 - caught[age == 3], weights=length[age == 3], trials=1)


@pytest.mark.parametrize("gear", [{"l50": 500, "steepness": 10}, {"shape": "dome", "peak_length": 900, "spread": 1}])
def test_an_age_that_the_gear_misses_meets_its_f_all_the_same(gear):
    fleets = {name: {"f": 1, "f_at_age": 0.2, "selectivity": one} for name, one in (("a", TRAWL), ("b", gear))}
    results = tank(VARIED | {"fleet": fleets})
    assert results.fbar.item() == pytest.approx(0.4, rel=1e-5)


def test_availability_multiplies_selectivity():
    fleet = {"f": 0.5, "availability": by_age(2, 0.5, from_age=3, younger=0), "selectivity": TRAWL}
    caught = tank(AT_AGE | {"fleet.trawl": fleet}).catch_at_age.values[0]
    for age, f in enumerate(0.5 * np.array([0, 0, 2, 0.5, 0.5]) / (1 + np.exp(-0.1 * (LENGTHS - 60))), 1):
        assert_binomial(caught[age], 1 - np.exp(-f))


def test_condition_weighs_the_catch_the_discards_and_the_quota():
    def fished(condition, **rule):
        fleet = {"selectivity": EVERY_FISH, "landing_length": 50, "catch_condition": condition, **rule}
        return tank({"fleet.trawl": fleet})

    plain, fat = fished(1, f=0.3), fished(1.25, f=0.3)
    assert (fat.catch / plain.catch).item() == (fat.discards_trawl / plain.discards_trawl).item() == pytest.approx(1.25)
    f = fished(1.25, rule="quota", quota=2e5).f_trawl.item()
    assert 1.25 * EACH_AGE * WEIGHTS[2:].sum() * (1 - np.exp(-f)) == pytest.approx(2e5, rel=1e-4)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_fish_die_after_a_share_of_their_growth(share):
    fleet = {"rule": "fraction", "fraction": 1, "selectivity": EVERY_FISH}
    results = tank({"size_at_death": share, "growth.environment": 1, "fleet.trawl": fleet})
    assert results.catch.item() == pytest.approx(EACH_AGE * 1e-5 * ((LENGTHS + 10 * share) ** 3).sum(), rel=1e-5)


@pytest.mark.parametrize("slowing", [-0.05, 0.2])
def test_growth_slows_in_the_fish_that_grow(slowing):
    growth = {"environment": 1, "slowing": slowing, "gonad_cost": 1.5, "from_age": 2}
    expected = np.where(AGES < 2, LENGTHS, (LENGTHS + 10) / (1 + slowing + 1.5 / 3 * 0.2 * (AGES >= 4)))
    np.testing.assert_allclose(tank(AT_AGE | {"growth": growth}).length_at_age[0, 1:6], expected, rtol=1e-6)


def test_newborns_of_age_0_live_through_their_year_of_birth():
    study = {"order": ORDER, "newborn": {"age": 0, "length": 4}, "recruitment.recruits": EACH_AGE}
    study |= {"growth.environment": 1, "mortality.background": 0.2, "fleet.a": {"f": 0.3, "selectivity": EVERY_FISH}}
    results = tank(AT_AGE | study, years=2)
    assert results.eggs[0] == pytest.approx(1000 * 0.2 * EACH_AGE * WEIGHTS[3:].sum(), rel=1e-5)
    assert results.numbers_at_age[0, 0] == EACH_AGE
    assert (results.length_at_age[0, 0], results.length_at_age[1, 1]) == (4, 14)
    assert_binomial(results.catch_at_age[0, 0], 0.6 * (1 - np.exp(-0.5)))
    assert_binomial(results.numbers_at_age[1, 1], np.exp(-0.5))


def test_spawners_count_by_their_chance_of_living_until_they_spawn():
    fleet = {"f": 1, "f_at_age": by_age(0.4, 0.8, from_age=4, younger=0), "selectivity": TRAWL}
    spawning = {"f_before": 0.5, "m_before": by_age(0.25, 1, from_age=4, younger=0)}
    results = tank(AT_AGE | {"fleet.a": fleet, "spawning": spawning, "mortality.background": 0.2})
    spawners = EACH_AGE * np.exp(-np.array([0.5 * 0.4 + 0.25 * 0.2, 0.5 * 0.8 + 0.2]))
    expected = spawners.sum(), spawners @ WEIGHTS[3:], 200 * spawners @ WEIGHTS[3:]
    np.testing.assert_allclose([results[name].item() for name in ("spawners", "ssb", "eggs")], expected, rtol=1e-5)


def test_a_fish_that_is_likely_to_die_first_is_seldom_a_parent():
    mortality = {"law": "at_age", "rates": 1, "growth_cost": 2, "reference_growth": 10}
    study = {"order": ORDER, "mortality": mortality, "spawning.m_before": 1, "record": ["selection"]}
    cell, run, growth = founded(study | {"trait.growth.expression_sd": 2})
    age, weight = fish_of(run, "age", "weight")
    shares = (age >= 4) * weight * np.exp(-((growth / 10) ** 2))
    expected = np.average(growth, weights=shares) - growth.mean()
    assert live(cell, run=run).results(cell)["selection_growth"][0] == pytest.approx(expected, rel=1e-3)


def test_a_mature_fish_pays_for_its_gonads_in_risk():
    mortality = {"law": "at_age", "rates": 1, "gsi_cost": 2, "reference_gsi": 0.5}
    cell, run, _ = founded({"order": ORDER, "mortality": mortality, "spawning.m_before": 1, "record": ["spawning"]})
    gsi, mature = cell.phases[0].conditions.trait["gsi"].mean, (fish_of(run, "age")[0] >= 4).sum()
    expected = mature * cell.settings.superindividual * np.exp(-((gsi / 0.5) ** 2))
    assert live(cell, run=run).results(cell)["spawners"][0] == pytest.approx(expected, rel=1e-4)


def test_the_forecast_looks_ahead_of_growth():
    study = {"order": ORDER, "size_at_death": 0.3, "growth.environment": 1, "spawning.m_before": 1}
    results = tank(AT_AGE | study | {"mortality.predation": 10}, years=2)
    spawners = results.numbers_at_age.values[1, 4:7] @ np.exp(-10 / (LENGTHS[2:] + 10 + 0.3 * 10))
    assert results.spawners[1] == pytest.approx(spawners, rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "lag"),
    [
        ({"f": {"0": 0.1, "3": 0.7}}, 0),
        ({"rule": "fraction", "fraction": {"0": 0.1, "3": 0.7}}, 0),
        ({"f": 0.3, "max_quota_change": 0.1}, 1),
        ({"rule": "quota", "quota": 1e5}, 1),
    ],
)
def test_an_f_that_is_not_yet_known_is_that_of_the_year_before(rule, lag):
    closed = {"years": 1, "fleet": {"a": False}}
    study = {"schedule": ["only", "closed", "only"], "phase.closed": closed, "spawning.f_before": 0.5}
    results = tank(AT_AGE | study | {"fleet.a": {"selectivity": EVERY_FISH, **rule}}, years=2)
    mature = (results.numbers_at_age * results.maturity_at_age).sum("age")
    expected = results.f_a.shift(year=lag, fill_value=0) * (results.f_a > 0)
    np.testing.assert_allclose(-2 * np.log(results.spawners / mature), expected, atol=1e-5)


@pytest.mark.parametrize("error", [{}, {"implementation_sd": 0.3}])
def test_an_f_with_a_trigger_is_foreseen_from_the_last_ssb(error):
    fleet = {"selectivity": EVERY_FISH, "f": {"0": 0.1, "3": 1}, "b_trigger": 2e7, **error}
    results = tank(AT_AGE | {"spawning.f_before": 0.5, "fleet.a": fleet}, years=4)
    mature = (results.numbers_at_age * results.maturity_at_age).sum("age")
    share = results.ssb.shift(year=1, fill_value=2e7) / 2e7
    assert share[1:].max() < 1
    np.testing.assert_allclose(-2 * np.log(results.spawners / mature), np.linspace(0.1, 1, 4) * share, atol=1e-5)


@pytest.mark.parametrize(("law", "exponent"), [({}, 1), ({"law": "allometric", "exponent": 0.25}, 4 / 3)])
def test_founders_at_age(law, exponent):
    founders = FOUNDERS | {"numbers": [0, 3000, 0, 5000, 10], "mature": [1, 0, 1, 0.3, 1]}
    _, run, growth = founded({"founders": founders, "max_age": 5, "trait.growth.expression_sd": 5, "growth": law})
    age, mature, length, previous, weight = fish_of(run, "age", "mature", "length", "previous_length", "weight")
    assert np.bincount(age.astype(int)).tolist() == [0, *founders["numbers"]]
    np.testing.assert_allclose(length, 20 * age * np.maximum(growth / 10, 0.01) ** exponent, rtol=1e-5)
    np.testing.assert_allclose(weight, 1e-5 * length**3, rtol=1e-5)
    assert (previous == length).all() and not mature[age == 2].any() and mature[age == 5].all()
    assert_binomial(mature[age == 4].sum(), 0.3, trials=5000)
    assert_within_error(np.corrcoef(mature[age == 4], growth[age == 4])[0, 1], 0, 5000**-0.5)


def test_temperature_drives_growth_and_m():
    warm = {"temperature": {"0": 2, "1": -1}, "temperature_effect": 0.2}
    results = tank({"growth": {"environment": 1, **warm}, "mortality": {"background": 0.3, **warm}}, years=2)
    for year, factor in enumerate(np.exp([0.4, -0.2])):
        assert results.increment[year] == pytest.approx(10 * factor, rel=1e-5)
        assert_binomial(results.natural_deaths[year], 1 - np.exp(-0.3 * factor), trials=float(results.abundance[year]))


def test_temperature_moves_the_reaction_norm():
    fixed = {"inheritance_sd": 0, "expression_sd": 0}
    traits = {"maturation_age": False, "pmrn_intercept": {"mean": 50, **fixed}, "pmrn_slope": {"mean": 0, **fixed}}
    maturation = {"law": "reaction_norm", "width": 30, "temperature": 2, "temperature_effect": 6}
    mature = tank(AT_AGE | {"trait": traits, "maturation": maturation}).maturity_at_age.values[0]
    for age, length in zip(AGES, LENGTHS, strict=True):
        assert_binomial(EACH_AGE * mature[age], 1 / (1 + 9 ** (-(length - 62) / 30)))


def test_a_run_with_every_law_resumes_with_the_same_bits(tmp_path, monkeypatch):
    cell = cell_of(ASSESSED, {"record": ALL_RECORDS})
    unbroken = live(cell).results(cell)
    assert np.all(unbroken["catch_nets"] > 0) and np.all(unbroken["ssb"] > 0)
    monkeypatch.setattr("ibm.engine.run._YEARS_AT_A_TIME", 4)
    run = live(cell, phases=1)
    next(run.live(cell))
    run.save(tmp_path / "run.h5")
    assert_same_bits(live(cell, run=Run.load(tmp_path / "run.h5")).results(cell), unbroken)
    plain = cell_of(ASSESSED)
    assert_same_bits(unbroken, live(plain).results(plain))

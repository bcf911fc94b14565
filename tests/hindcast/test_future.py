"""The future of made-up assessments, against a plain model of the same tables."""

import tomllib
from functools import cache

import numpy as np
import pytest
from histories import AGE, AGES, YEARS, M, cohort_tables, per_recruit, write_stock

import ibm
from ibm.analysis.cached_analyses import Answers
from ibm.cautions.on_study import cautions_of_study
from ibm.hindcast.future_recruitment import pairs_of, recruitment_of
from ibm.hindcast.future_study import GrowthYears, future_cautions, future_study
from ibm.hindcast.inputs import read_inputs
from ibm.hindcast.recent_stock import recent_stock
from ibm.hindcast.trend_regression import Estimate
from ibm.report.sections import findings
from ibm.study import load_study
from ibm.support.errors import UserError

F, GEAR = "phase.future.fleet.fishery.f", "phase.future.fleet.fishery.selectivity"
LANDED = np.array([0.05, 0.3, 0.7, 0.9, 1, 1, 1, 1, 1])
CROWDED = GrowthYears(0.0, Estimate(0.3, 0.2, 0.4), 3e7)
# At the recent F, and far from it: the gear takes the longer fish of an age, so weights depend a little on F.
CLOSE, ROUGHLY = 0.06, 0.2
ONE_YEAR = {"phase.future.years": 1, "cohort_size": 20_000}  # which gives a share mature to 0.004


def discarding_stock():
    """Its fish have come to mature two years earlier, and its own SSB is half of what its tables add up to."""
    tables = cohort_tables(a50=np.linspace(5.5, 3.5, 20), f=0.4)
    catch = tables["natage"] * tables["fatage"] / (z := tables["fatage"] + M) * (1 - np.exp(-z))
    ssb = 0.5 * (tables["natage"] * tables["wstock"] * tables["maturity"]).sum(axis=1)
    return tables | {"catage": catch, "latage": catch * LANDED, "wcatch": tables["wstock"] * 1.2, "SSB": ssb}


@pytest.fixture(scope="module")
def future_of(tmp_path_factory):
    def study(tables, held_out=None, advice=(), **more):
        stock = write_stock(
            tmp_path_factory.mktemp("stock"), tables, advice={"fbar_ages": [4, 7], **dict(advice)}, **more
        )
        case = read_inputs(stock, held_out)
        recent = recent_stock(case)
        recruitment = recruitment_of(case, recent.unfished_ssb)
        draft = future_study(case, recent, recruitment, CROWDED, recent.life)
        return tomllib.loads(draft.text("Future.", [], list(future_cautions(case, recent, recruitment))))

    return study


@pytest.fixture(scope="module")
def future(future_of):
    return future_of(discarding_stock())


def quiet(study, f, **changes):
    """With steady recruits and no errors."""
    keys = {"replicates": 1, "sweep": {}, "evolution": False, "uncertain": False, F: f}
    keys |= {"recruitment": {"law": "observed", "recruits": 1e7}, "record": ["at_age", "fbar_ices"]}
    keys |= {"fleet.fishery": {"assessment_sd": 0, "assessment_autocorrelation": 0}, "phase.future.years": 40}
    return ibm.run(study, overrides=keys | changes, workers=1).isel(replicate=0).drop_vars("status")


@pytest.fixture(scope="module")
def settled(future):
    return cache(lambda f: quiet(future, f).isel(year=slice(-15, None)).mean("year"))


def pooled(runs, name):
    sums = (runs.numbers_at_age * runs[f"{name}_at_age"]).fillna(0), runs.numbers_at_age
    values, numbers = (np.r_[one[AGES[0] : AGES[-1]], one[AGES[-1] :].sum()] for one in sums)
    return values / numbers


def recent(name):
    return discarding_stock()[name][-5:].mean(axis=0)


def test_it_keeps_the_weights_and_the_ogive_of_the_last_five_years(settled):
    runs = settled(0.37)
    np.testing.assert_allclose(pooled(runs, "weight"), recent("wstock"), rtol=CLOSE / 2)
    np.testing.assert_allclose(pooled(runs, "maturity"), recent("maturity"), atol=0.02)
    np.testing.assert_allclose(runs.weight_at_age[AGES[-1] : 14], recent("wstock")[-1], rtol=2 * CLOSE)


@pytest.mark.parametrize(("f", "within"), [(0.37, CLOSE), (0.15, ROUGHLY), (0, ROUGHLY)])
def test_ssb_is_on_the_assessments_own_scale_and_yield_is_landings(settled, f, within):
    runs, tables = settled(f), discarding_stock()
    (ssb, landings), (_, discards) = per_recruit(tables, f, LANDED), per_recruit(tables, f, 1 - LANDED)
    assert runs.ssb / runs.recruits == pytest.approx(0.5 * ssb, rel=within)
    assert runs.catch / runs.recruits == pytest.approx(landings, rel=within)
    assert runs.discards_fishery / runs.recruits == pytest.approx(discards, rel=2 * within)
    assert runs.fbar_ices == pytest.approx(f)


@pytest.mark.parametrize("heritability", [0.02, 0.9])
def test_it_starts_from_the_last_years_survivors_whatever_a_replicate_draws(future, heritability):
    drawn = {"heritability": heritability, "cv": 0.05 * (heritability / 0.2) ** 0.5}
    changes = {"evolution": True, "trait.pmrn_intercept": drawn, "trait.growth": drawn} | ONE_YEAR
    first, tables = quiet(future, 0.37, **changes).isel(year=0), discarding_stock()
    left = 1e3 * tables["natage"][-1] * np.exp(-tables["fatage"][-1] - M)
    assert first.year == YEARS.start + 20
    np.testing.assert_allclose(first.numbers_at_age[3:11], np.r_[left[:-2], left[-2:].sum()], atol=150)
    np.testing.assert_allclose(pooled(first, "weight"), recent("wstock"), rtol=CLOSE)
    np.testing.assert_allclose(pooled(first, "maturity"), recent("maturity"), atol=0.02)


def test_evolution_still_moves_the_weights_and_the_ogive(future):
    quick = {"heritability": 0.6, "cv": 0.087}
    changes = {"trait.pmrn_intercept": quick, "trait.growth": quick}
    evolving, fixed = (
        quiet(future, 0.9, evolution=side, **changes).isel(year=slice(-10, None)).mean("year") for side in (True, False)
    )
    assert evolving.maturity_at_age[3] > fixed.maturity_at_age[3] + 0.05
    assert abs(np.log(evolving.weight_at_age[2] / fixed.weight_at_age[2])) > 0.02  # ten times its sampling error


def test_the_landed_share_falls_as_fish_become_smaller(future, settled):
    smaller = quiet(future, 0.37, **{"trait.growth.mean": 0.85 * future["trait"]["growth"]["mean"]})
    smaller, usual = smaller.isel(year=slice(-15, None)).mean("year"), settled(0.37)
    assert smaller.catch / smaller.discards_fishery < 0.8 * usual.catch / usual.discards_fishery


def test_a_new_gear_replaces_the_fitted_one_whole_and_moves_the_weights_and_the_ogive(future, settled):
    every_fish = quiet(future, 0.37, **{GEAR: {"shape": "knife_edge", "min_length": 0}, "phase.future.years": 1})
    np.testing.assert_allclose(every_fish.fbar_ices, 0.37)
    caught = (every_fish.catch_at_age / every_fish.numbers_at_age).isel(year=0)[6:9]
    np.testing.assert_allclose(caught, 0.37 / (0.37 + M) * (1 - np.exp(-0.37 - M)), rtol=0.1)

    small = quiet(future, 0.37, **{GEAR: {"shape": "slot", "min_length": 0, "max_length": 45}})
    small, usual = small.isel(year=slice(-15, None)).mean("year"), settled(0.37)
    assert small.weight_at_age[5] > 1.1 * usual.weight_at_age[5]
    assert small.maturity_at_age[4] > usual.maturity_at_age[4] + 0.02


def test_a_new_gear_gets_a_caution_where_length_does_not_explain_the_pattern_of_f(future, future_of):
    def cautions(study, gear):
        return " ".join(cautions_of_study(load_study(study, {GEAR: gear})))

    tables = cohort_tables()
    domed = future_of(tables | {"fatage": tables["fatage"] * np.minimum(1, np.exp((5 - AGE) / 3))})
    fitted = domed["fleet"]["fishery"]["selectivity"]["l50"]
    assert "A new gear has replaced" in cautions(domed, {"l50": fitted + 3})
    assert "A new gear" not in cautions(domed, {}) + cautions(future, {"l50": 50})
    swept = load_study(domed, {"sweep": {f"{GEAR}.l50": [fitted - 3, fitted, fitted + 3]}})
    assert not any(swept.cell(i).phases[0].conditions.fleet["fishery"].selectivity.correction for i in range(3))


def test_the_first_years_landings_are_those_of_the_tables_even_if_fish_grow_little(future_of):
    tables = cohort_tables() | {"wstock": np.tile(1e-5 * (30 - 8 * np.exp(-0.3 * AGE)) ** 3, (20, 1))}
    first = quiet(future_of(tables | {"wcatch": tables["wstock"]}), 0.55, **ONE_YEAR).isel(year=0)
    f = 0.55 * tables["fatage"][-1] / tables["fatage"][-1, 2:6].mean()
    landings = first.numbers_at_age[2:11].values * f / (f + M) * (1 - np.exp(-f - M)) @ tables["wstock"][-1]
    assert first.catch == pytest.approx(landings, rel=CLOSE)


@pytest.mark.slow
def test_a_limit_of_few_fish_has_enough_simulated_spawners_for_a_risk(future_of):
    tables = cohort_tables(a50=np.full(20, 7.5), f=0.6)
    limit = 150 * float((tables["natage"] * tables["wstock"] * tables["maturity"]).sum(axis=1).min())  # 15%, in kg
    study = future_of(tables, advice={"ssb_limit": limit})
    keys = {"replicates": 2, "sweep": {F: [0.6, 3.0]}, "phase.future.years": 15}
    assert ibm.analysis.hcr(ibm.run(study, overrides=keys, workers=1)).risk.sel(f=3.0) == 1


def test_a_trigger_in_tonnes_is_refused_in_the_study_too(future):
    with pytest.raises(UserError, match=r"fishery\.b_trigger: is 29 t"):
        load_study(future, {"phase.future.fleet.fishery.b_trigger": 29_000})


def test_a_fixed_quota_can_take_the_place_of_f_and_its_error(future):
    cell = load_study(future, {"sweep": {}, "phase.future.fleet.fishery": {"rule": "quota", "quota": 1e6}}).cell(0)
    assert cell.phases[0].conditions.fleet["fishery"].assessment_sd == 0


def test_changes_can_be_written_into_its_phase(future):
    own = future["phase"]["future"] | {"recruitment": {"environment": 0.5}}
    own["fleet"] = {"fishery": own["fleet"]["fishery"] | {"b_trigger": 1e7, "selectivity": {"l50": 50}}}
    fleet = load_study(future | {"phase": {"future": own}}).cell(0).phases[0].conditions.fleet["fishery"]
    assert (fleet.b_trigger, fleet.selectivity.l50, fleet.selectivity.correction) == (1e7, 50, None)


def test_it_has_the_usual_advice_error_and_draws_that_keep_the_spread(future):
    study = load_study(future)
    drawn = [study.as_drawn(study.cell(0), replicate).phases[0].conditions for replicate in range(30)]
    fleet, traits = drawn[0].fleet["fishery"], [one.trait["pmrn_intercept"] for one in drawn]
    assert fleet.sd_of_f * (1 - fleet.assessment_autocorrelation**2) ** 0.5 == pytest.approx(0.212, abs=1e-3)
    assert 0.1 <= min(one.heritability for one in traits) < 0.13 < 0.3 < max(one.heritability for one in traits) <= 0.4
    np.testing.assert_allclose([one.cv / one.heritability**0.5 for one in traits], 0.05 / 0.2**0.5, rtol=1e-3)


def test_crowding_is_used_only_on_request_and_then_starts_from_todays_growth(future, future_of):
    assert (future["crowding"]["rate"], future["growth"]["environment"]) == (0, 1)
    crowded = future_of(discarding_stock(), advice={"crowding": True})
    runs = quiet(crowded, 0, record=["growth"], **{"phase.future.years": 15})
    assert (runs.crowding * runs.environment)[0] == pytest.approx(1, abs=0.01)
    assert (runs.crowding * runs.environment)[-1] < 0.9


def test_the_stock_file_chooses_the_years_the_laws_the_trigger_and_the_heritabilities(future_of):
    advice = {"biology_years": [1980, 1984], "recruitment_years": [1985, 1994], "recruitment_laws": ["ricker"]}
    advice |= {"b_trigger": 2e7, "ssb_limit": 1e7}
    study = future_of(tables := discarding_stock(), advice=advice, variation={"heritability": [0.05, 0.2]})
    runs = quiet(study, 0.37, **{"phase.future.years": 15}).isel(year=-1)
    np.testing.assert_allclose(pooled(runs, "maturity"), tables["maturity"][:5].mean(axis=0), atol=0.03)
    assert {row[0] for row in study["uncertain"]["curves"]["rows"]} == {"ricker"}
    assert "10 year classes of 1985-1994" in study["notes"]["recruitment"] and study["ssb_limit"] == 1e7
    assert study["sweep"]["phase.future.fleet.fishery.b_trigger"] == [0, 2e7]
    assert study["uncertain"]["trait.gsi.heritability"] == {"from": 0.05, "to": 0.2, "scale": "log"}
    assert "cautions" not in study


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"advice": {"biology_years": [1970, 1984]}}, "biology_years: must be a first and a last year in 1980-1999"),
        ({"advice": {"recruitment_years": [1996, 1999]}}, "recruitment_years: must hold 5 or more"),
        ({"advice": {"recruitment_laws": ["shepherd"]}}, "recruitment_laws: .*is unknown"),
        ({"advice": {"recruitment_laws": ["ricker"]}, "recruitment": {"steepness": 0.7}}, "cannot go with"),
        ({"advice": {"ssb_limit": 2e4}}, "ssb_limit: is 20 t, and the observed SSB ranges .* Give it in kg"),
        ({"advice": {"b_trigger": 3e4}}, "b_trigger: is 30 t"),
        ({"advice": {"fbar_ages": [5, 40]}}, "fbar_ages: must be a first and a last age"),
    ],
)
def test_mistaken_advice_is_refused(future_of, more, message):
    with pytest.raises(UserError, match=message):
        future_of(cohort_tables(), **more)


def hockey_stick(ssb, year):
    return min(ssb, 1e4) * np.random.default_rng(year).lognormal(0, 0.15)


def test_the_limit_is_a_breakpoint_only_where_the_data_pin_it_down(future, future_of):
    assert "ssb_limit" not in future and "do not show at what SSB" in future["notes"]["no_ssb_limit"]
    collapsing = cohort_tables(40, f=np.r_[np.full(12, 0.2), np.full(16, 1.3), np.full(12, 0.2)], recruits=hockey_stick)
    assert future_of(collapsing)["ssb_limit"] == pytest.approx(1e7, rel=0.15)


def test_autumn_spawners_are_paired_with_the_ssb_of_the_year_before(future_of, tmp_path):
    tables = cohort_tables(recruits=1e4 + 100 * np.arange(20))
    usual, later = (
        pairs_of(read_inputs(write_stock(tmp_path, tables, recruitment={"extra_year": extra}), None))
        for extra in (False, True)
    )
    np.testing.assert_allclose([usual.recruits[0], later.recruits[0]], [1.02e7, 1.03e7])
    np.testing.assert_array_equal(later.ssb, usual.ssb[:-1])
    study = future_of(tables, recruitment={"extra_year": True})
    yearly = {"law": "observed", "recruits": {"2000": 3e7, "2001": 1e7}}
    runs = quiet(study, 0.55, recruitment=yearly, **{"phase.future.years": 30})
    assert runs.numbers_at_age.sel(age=0, year=2001) == pytest.approx(3e7, rel=1e-3)
    assert (runs.ssb / runs.recruits)[-5:].mean() == pytest.approx(per_recruit(tables, 0.55)[0], rel=CLOSE)


@pytest.mark.parametrize(
    "ogive", [AGE >= 4, np.minimum(AGE / 8, 0.9), [0.3, 0.7, 1, 0.9, 1, 0.95, 1, 1, 1]], ids=["edge", "low", "uneven"]
)
def test_an_ogive_that_no_reaction_norm_gives_still_has_its_ssb(future_of, ogive):
    tables = cohort_tables() | {"maturity": np.tile(ogive, (20, 1)).astype(float)}
    runs = quiet(future_of(tables), 0.55).isel(year=slice(-15, None)).mean("year")
    assert runs.ssb / runs.recruits == pytest.approx(per_recruit(tables, 0.55)[0], rel=CLOSE)


def test_old_founders_do_not_all_mature_in_the_first_year(future_of):
    study = future_of(cohort_tables() | {"maturity": np.tile(AGE >= 4, (20, 1)).astype(float)})
    ages = quiet(study, 0.55, **{"phase.future.years": 8}).age_at_maturation.values
    assert ages[0] == pytest.approx(ages[-1], abs=0.05) and min(study["founders"]["mature"][4:]) > 0.9


def test_findings_follow_the_ogive_since_year_classes_sway_one_years_maturing_fish(future):
    keys = {"replicates": 1, "sweep": {}, "phase.future.years": 3}
    section = findings.section(Answers(ibm.run(future, overrides=keys)))
    assert "and the age at which half are mature" in section.blocks[0]


def test_a_survival_of_discards_that_would_change_nothing_is_refused(future):
    released = {"fleet.fishery.discard_mortality": 0.5}
    with pytest.raises(UserError, match="discard_mortality: is of the fish under `landing_length`"):
        load_study(future, released)
    load_study(future, released | {"fleet.fishery.landing_length": 30})


def test_after_a_rise_in_recruitment_the_note_tells_of_the_recent_year_classes_alone(future_of):
    tables = cohort_tables(36, recruits=lambda ssb, year: hockey_stick(1e4, year) * (1 if year < 16 else 3))
    notes, rise = future_of(tables, advice={"ssb_limit": 3e6})["notes"], YEARS.start + 16
    note = notes["recruitment"]
    assert f"18 year classes of {rise}-" in note and "earlier year classes are left out" in note
    assert f" t in {rise}-" in note and f"below any SSB of {rise}-" in notes["ssb_limit"]


def test_a_held_out_ogive_is_replaced_by_the_last_that_are_seen(future_of):
    study = future_of(tables := discarding_stock(), held_out=6)
    first = quiet(study, 0.37, **ONE_YEAR).isel(year=0)
    np.testing.assert_allclose(pooled(first, "maturity"), tables["maturity"][9:14].mean(axis=0), atol=0.02)


def from_catches():
    tables = cohort_tables(f=np.r_[np.full(12, 0.9), np.linspace(0.9, 0.3, 8)])
    numbers, f = tables.pop("natage"), tables.pop("fatage")
    return tables | {"catage": numbers * f / (f + M) * (1 - np.exp(-f - M))}


@pytest.mark.parametrize(
    ("tables", "caution"),
    [
        (cohort_tables(f=np.r_[np.full(14, 0.6), np.zeros(6)]), "F is 0 in 1995-1999"),
        (cohort_tables(recruits=np.where(np.arange(20) % 7 == 3, 1e6, 2e3)), "Recruitment is spasmodic"),
        (cohort_tables() | {"natmort": np.outer(np.linspace(0.5, 0.25, 20), np.ones(9))}, "keeps the M of 1995-1999"),
        (
            cohort_tables() | {"maturity": np.tile(AGE >= 4, (20, 1)) * 1.0},
            "has no age from 1 up that is partly mature",
        ),
        (from_catches(), "last years of a VPA"),
    ],
)
def test_a_doubtful_start_gets_a_caution(future, future_of, tables, caution):
    assert len(future["cautions"]) == 1 and "assumed heritability" in future["cautions"][0]
    assert any(caution in one for one in future_of(tables)["cautions"])

"""Harvest rules in a tank of 720 t, of which 604.8 t are mature, against cases worked by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq
from stocks import TANK, WEIGHTS, assert_binomial, assert_within_error, tank

import ibm
from ibm.engine import pack_and_run_steps
from ibm.engine.run import Run
from ibm.study import load_study

BIOMASS, SSB = 720_000, 604_800
ALL_SIZES = {"shape": "knife_edge", "min_length": 0}
LARGE = {"shape": "knife_edge", "min_length": 80}


def managed(overrides=None, *, years=1, **rule):
    return tank({"fleet.net": {"selectivity": ALL_SIZES} | rule} | (overrides or {}), years=years)


@pytest.mark.parametrize(("trigger", "f"), [(0, 0.4), (SSB / 2, 0.4), (2 * SSB, 0.2), (8 * SSB, 0.05)])
def test_a_hockey_stick_lowers_f_below_its_trigger(trigger, f):
    results = managed(f=0.4, b_trigger=trigger)
    assert results.f_net[0] == pytest.approx(f, rel=1e-5)
    assert_binomial(results.catch[0], 1 - np.exp(-f), weights=WEIGHTS)


def test_a_fishery_before_the_spawning_sees_last_years_ssb():
    order = [*TANK["order"][:4], TANK["order"][5], "spawning", *TANK["order"][6:]]
    results = managed({"order": order}, years=5, f=0.4, b_trigger=2 * SSB)
    np.testing.assert_allclose(results.f_net, 0.4 * np.r_[0, results.ssb[:-1]] / (2 * SSB))


@pytest.mark.parametrize("superindividual", [1, 8])
@pytest.mark.parametrize("natural", [0, 0.3])
def test_a_quota_without_error_is_caught(natural, superindividual):
    results = managed(
        {"mortality.background": natural, "superindividual": superindividual}, rule="quota", quota=180_000
    )
    f = brentq(lambda f: f / (f + natural) * (1 - np.exp(-f - natural)) - 1 / 4, 0.01, 5)
    assert results.f_net[0] == pytest.approx(f, rel=1e-4)
    assert_binomial(results.catch[0], 1 / 4, weights=WEIGHTS * superindividual, trials=40_000 / superindividual)
    assert (results.quota_net[0], results.shortfall_net[0]) == (180_000, 0)


def test_discards_do_not_count_against_a_quota():
    results = managed(rule="quota", quota=SSB / 2, landing_length=80)
    assert results.f_net[0] == pytest.approx(np.log(2), rel=1e-4)


def test_a_quota_beyond_the_stock_takes_what_can_be_taken():
    results = managed(rule="quota", quota=1e6, selectivity=LARGE, years=2)
    np.testing.assert_allclose(results.catch, [SSB, 0], rtol=1e-5)
    np.testing.assert_allclose(results.shortfall_net, [1e6 - SSB, 1e6], rtol=1e-5)


def test_max_f_limits_what_is_spent_on_a_quota():
    results = managed(rule="quota", quota=BIOMASS / 2, max_f=0.1).sel(year=0)
    assert results.f_net == 0.1
    assert results.catch + results.shortfall_net == pytest.approx(BIOMASS / 2)


def test_two_quotas_and_an_f_are_all_met_at_once():
    fleets = {name: {"rule": "quota", "quota": kg, "selectivity": ALL_SIZES} for name, kg in (("a", 2e5), ("b", 3e5))}
    results = tank({"fleet": fleets | {"c": {"f": 0.3, "selectivity": ALL_SIZES}}}).sel(year=0)
    total = results.f_a + results.f_b + 0.3
    for f, quota in ((results.f_a, 2e5), (results.f_b, 3e5)):
        assert BIOMASS * f / total * (1 - np.exp(-total)) == pytest.approx(quota, rel=1e-4)


def test_an_escapement_is_left():
    results = managed(rule="escapement", escapement=SSB / 4, selectivity=LARGE, years=2)
    assert results.quota_net[0] == pytest.approx(0.75 * SSB, rel=1e-5)
    assert_binomial(results.biomass[1] - (BIOMASS - SSB), 1 / 4, weights=WEIGHTS[3:])


def test_a_stock_below_its_escapement_is_not_fished():
    results = managed(rule="escapement", escapement=2 * BIOMASS).sel(year=0)
    assert (results.quota_net, results.catch, results.f_net) == (0, 0, 0)


def test_a_lagged_rule_sees_an_old_assessment():
    results = managed({"mortality.background": 0.05}, years=20, f=0.05, assessment_lag=2)
    seen = results.biomass.values[np.maximum(np.arange(20) - 2, 0)]
    np.testing.assert_allclose(results.quota_net, seen * (1 - np.exp(-0.1)) / 2, rtol=1e-5)


@pytest.mark.parametrize("error", ["assessment_sd", "implementation_sd"])
def test_an_error_is_lognormal_with_mean_one_and_its_stated_size(error):
    results = managed({"superindividual": 400, "replicates": 20}, years=100, f=1e-3, **{error: 0.3})
    intended, attempted = (results.biomass * -np.expm1(-f) for f in (1e-3, results.f_net))
    exact, erring = results.quota_net / attempted, results.quota_net / intended
    if error == "implementation_sd":
        exact, erring = erring, 1 / exact
    np.testing.assert_allclose(exact, 1, rtol=1e-4)
    logs = np.log(erring.values)
    assert_within_error(logs.mean(), -(0.3**2) / 2, 0.3 / np.sqrt(logs.size))
    assert_within_error(logs.std(), 0.3, 0.3 / np.sqrt(2 * logs.size))


def test_a_cap_limits_the_yearly_change_in_quota_both_ways():
    results = managed(rule="quota", quota={0: 1000, 1: 2000, 2: 2000, 3: 100}, max_quota_change=0.1, years=5)
    np.testing.assert_allclose(results.quota_net, [1000, 1100, 1210, 1089, 980.1])


def test_a_cap_lets_a_closed_fishery_open():
    results = managed(rule="quota", quota={0: 0, 1: 2000}, max_quota_change=0.1, years=2)
    assert results.quota_net.values.tolist() == [0, 2000]


@pytest.mark.parametrize(("rule", "amount"), [("f", 0.1), ("fraction", 0.1), ("quota", 5e4)])
def test_a_stated_zero_closes_a_capped_fishery_in_a_series_or_a_phase(rule, amount):
    closed = {"schedule": ["only", "closed"], "phase.closed": {"years": 2, f"fleet.net.{rule}": 0}}
    stated = {rule: {0: amount, 1: 0, 2: amount}}
    results = managed(closed, years=3, rule=rule, max_quota_change=0.1, assessment_lag=int(rule == "f"), **stated)
    assert (results.catch > 0).values.tolist() == (results.quota_net > 0).values.tolist() == [1, 0, 1, 0, 0]


def test_a_cap_still_holds_a_zero_that_a_rule_works_out():
    results = managed(rule="escapement", escapement={0: BIOMASS - 1e4, 1: BIOMASS}, max_quota_change=0.1, years=2)
    np.testing.assert_allclose(results.quota_net, [1e4, 9e3], rtol=1e-2)


@pytest.mark.parametrize("min_spawners", [0, 1])
def test_an_extinct_stock_falls_short_by_the_whole_quota(min_spawners):
    keys = {"superindividual": 100, "spawning.min_spawners": min_spawners}
    results = managed(keys, rule="quota", quota={0: 1e6, 3: 4e6}, years=4)
    assert results.status == "extinct"
    np.testing.assert_allclose(results.catch + results.shortfall_net, [1e6, 2e6, 3e6, 4e6])
    assert managed(keys, rule="escapement", escapement=0, years=4).shortfall_net[2:].isnull().all()


@pytest.mark.parametrize("error", ["assessment_sd", "implementation_sd"])
def test_a_fleets_errors_are_its_own_whatever_other_fleets_there_are(error):
    def f_beside(**fleets):
        gear = {"selectivity": ALL_SIZES, error: 0.3}
        keys = {f"fleet.{name}": gear | {"f": f} for name, f in fleets.items()} | {"superindividual": 100}
        results = managed(keys, years=20, f=1e-4, **{error: 0.3})
        return [results[f"f_{name}"] for name in ("net", *fleets)]

    [alone], (beside_idle, *_), (beside_busy, other) = f_beside(), f_beside(a=0, z=0), f_beside(a=1e-4)
    assert (alone == beside_idle).all() and np.log(alone).std() > 0.1
    np.testing.assert_allclose(beside_busy, alone, rtol=1e-2)
    assert abs(np.corrcoef(alone, other)[0, 1]) < 4 / 20**0.5


def test_a_fleet_remembers_its_quota_in_a_saved_population_whatever_fleets_are_added(tmp_path):
    capped = {"selectivity": ALL_SIZES, "rule": "quota", "quota": 1000, "max_quota_change": 0.1}
    small = {"superindividual": 100, "fleet.net": capped}
    ibm.run(TANK, tmp_path / "kept", overrides=small | {"keep_population": True}, workers=1)
    saved = {"source": "saved", "file": f"{tmp_path}/kept/populations/cell0-replicate0.h5"}
    later = {"founders": saved, "fleet.net": capped | {"quota": 5000}, "fleet.a": {"f": 0, "selectivity": LARGE}}
    assert tank(small | later).quota_net[0] == pytest.approx(1100)


def test_a_cap_starts_from_the_catch_of_the_rule_before():
    capped = {"years": 1, "fleet.net": {"rule": "quota", "quota": 1, "max_quota_change": 0.2}}
    results = managed({"schedule": ["only", "capped"], "phase.capped": capped}, f=0.1)
    assert results.quota_net[1] == pytest.approx(0.8 * results.catch[0])
    assert np.isnan(results.quota_net[0])


@pytest.fixture
def own_rule(tmp_path):
    def write(body, sets="quota", **keys):
        (tmp_path / "rule.py").write_text(f"def rule(stock, share=1):\n    return {body}\n")
        return {"rule": "python", "function": f"{tmp_path}/rule.py:rule", "sets": sets} | keys

    return write


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        ("stock.year", lambda results: results.year),
        ("stock.ssb", lambda results: results.ssb),
        ("stock.biomass", lambda results: results.biomass),
        ("stock.exploitable_biomass", lambda results: results.biomass - (BIOMASS - SSB)),
        ("stock.last_catch + 1e5", lambda results: results.catch.shift(year=1, fill_value=0) + 1e5),
    ],
)
def test_an_own_rule_sees_the_stock_and_its_arguments(own_rule, seen, expected):
    rule = own_rule(f"share * ({seen})", arguments={"share": 0.25}, selectivity=LARGE)
    results = managed({"first_year": 1990, "superindividual": 4}, years=3, **rule)
    np.testing.assert_allclose(results.quota_net, 0.25 * expected(results), rtol=1e-5)


@pytest.mark.parametrize("body", ["np.where(stock.ssb > 1, 0.25, 0)", "np.float32(0.25)", "np.array([0.25])"])
def test_an_own_rule_may_answer_with_numpy(own_rule, body):
    assert managed(**own_rule(body.replace("np.", "__import__('numpy')."), sets="f")).f_net[0] == 0.25


def test_an_own_rule_gets_its_arguments_afresh_at_each_call(own_rule):
    rule = own_rule("share['past'].append(1) or 0.1 * len(share['past'])", "f", arguments={"share": {"past": []}})
    assert (managed({"replicates": 2, "superindividual": 100}, years=3, **rule).f_net == 0.1).all()


def test_a_slow_rule_does_not_keep_a_run_from_pausing(own_rule, monkeypatch):
    rule = own_rule("0.1", sets="f", selectivity=LARGE)
    cell = load_study(TANK, {"phase.only.years": 5, "superindividual": 100, "fleet.net": rule}).cell(0)
    monkeypatch.setattr(pack_and_run_steps, "SECONDS_AT_A_TIME", -1)
    assert len(list(Run.found(cell, 0).live(cell))) == 4


def test_an_own_rule_can_be_a_hockey_stick(own_rule):
    own = managed(years=4, **own_rule("0.4 * stock.ssb / 1e6", sets="f"))
    np.testing.assert_allclose(own.catch, managed(years=4, f=0.4, b_trigger=1e6).catch, rtol=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [("-1", "returned -1 in 0"), ("None", "returned None"), ("5e4", "If that is a quota"), ("1 / 0", "ZeroDivision")],
)
def test_a_faulty_own_rule_fails_its_run_and_says_why(own_rule, body, message):
    with pytest.warns(RuntimeWarning, match=message):
        results = ibm.run(TANK, overrides={"fleet.net": own_rule(body, "f", selectivity=LARGE)}, workers=1)
    assert results.status == "failed"


@pytest.mark.parametrize(
    ("body", "keys", "message"),
    [("1", {"arguments": {"shear": 1}}, "unexpected keyword argument 'shear'"), ("(", {}, "SyntaxError")],
)
def test_an_own_rule_that_cannot_be_called_is_refused_before_the_run(own_rule, body, keys, message):
    with pytest.raises(ibm.UserError, match=message):
        managed(**own_rule(body, **keys))

"""Errors that last, a cap that lifts, F as ICES averages it, and what a Python rule observes and remembers."""

import textwrap

import numpy as np
import pytest
from stocks import (
    LENGTHS,
    SMALL_COD,
    TANK,
    assert_autoregressive,
    assert_same_bits,
    assert_within_error,
    simulate,
    tank,
)

import ibm

SSB = 604_800
ALL_SIZES = {"shape": "knife_edge", "min_length": 0}
BY_LENGTH = {"shape": "table", "lengths": [0, 100], "values": [0, 1]}  # 0.6, 0.8 and 1 at the reported ages
UNEVEN = {
    "founders": {"source": "at_age", "age": 1, "lengths": LENGTHS.tolist(), "mature": [0, 0, 0, 1, 1]}
    | {"numbers": [1000, 1000, 7000, 2000, 1000]},
    "record": ["fbar_ices"],
}


def managed(overrides=None, *, years=1, **rule):
    return tank({"fleet.net": {"selectivity": ALL_SIZES} | rule} | (overrides or {}), years=years)


@pytest.mark.parametrize("autocorrelation", [-0.3, 0.7])
def test_the_assessment_error_has_its_stated_mean_sd_and_autocorrelation(autocorrelation):
    error = {"assessment_sd": 0.3, "assessment_autocorrelation": autocorrelation}
    results = managed({"superindividual": 400, "replicates": 40}, years=100, f=1e-3, **error)
    assert_autoregressive((results.quota_net / (results.biomass * -np.expm1(-1e-3))).values, 0.3, autocorrelation)


def test_the_survey_index_has_its_stated_error_and_no_autocorrelation():
    keys = {"superindividual": 400, "replicates": 40, "survey.index_sd": 0.25, "record": ["observations"]}
    results = managed(keys, years=100, f=1e-3, assessment_sd=0.3)
    errors = (results.survey_index / results.biomass).values
    assert_autoregressive(errors, 0.25, 0)
    assessment = np.log(results.quota_net / results.biomass).values
    assert_within_error(np.corrcoef(np.log(errors).ravel(), assessment.ravel())[0, 1], 0, errors.size**-0.5)


@pytest.mark.parametrize(
    ("lifted", "trigger", "is_capped"), [(False, 2 * SSB, True), (True, 2 * SSB, False), (True, SSB / 2, True)]
)
def test_a_cap_is_lifted_only_if_asked_and_only_below_the_trigger(lifted, trigger, is_capped):
    rule = {"f": {0: 0.02, 1: 0.002}, "b_trigger": trigger, "years": 2}
    quota = managed(max_quota_change=0.1, lift_cap_below_trigger=lifted, **rule).quota_net.values
    free = managed(max_quota_change=1e6, **rule).quota_net.values
    assert quota[1] == pytest.approx(0.9 * quota[0] if is_capped else free[1])
    assert free[1] < 0.2 * quota[0]


def test_ices_gives_each_age_the_same_weight_and_fbar_each_fish():
    other = {"fleet.other": {"f": 0.1, "selectivity": ALL_SIZES}}
    results = managed(UNEVEN | other, f=0.5, selectivity=BY_LENGTH).sel(year=0)
    assert results.fbar_ices == pytest.approx(0.5 * 0.8 + 0.1, rel=1e-5)
    assert results.fbar == pytest.approx(0.5 * (0.7 * 0.6 + 0.2 * 0.8 + 0.1) + 0.1, rel=1e-5)


def test_an_age_without_fish_is_left_out_of_the_mean():
    results = managed(UNEVEN | {"survey.fbar_to_age": 9}, f=0.5, selectivity=BY_LENGTH)
    assert results.fbar_ices[0] == pytest.approx(0.4, rel=1e-5)


@pytest.mark.parametrize("keys", [{}, {"b_trigger": 1e6}, {"assessment_lag": 1}, {"f_at_age": [0, 1, 1, 2, 3, 3]}])
def test_a_rule_in_the_ices_mean_is_the_same_rule_at_the_f_that_gives_that_mean(keys):
    keys = keys | {"selectivity": BY_LENGTH}
    if "f_at_age" in keys:
        keys["f_at_age"] = {"from_age": 0, "values": keys["f_at_age"]}
    plain = managed(UNEVEN, f=0.15, **keys).sel(year=0)
    stated = managed(UNEVEN, f=0.15 * (8 / 3 if "f_at_age" in keys else 0.8), f_measure="fbar_ices", **keys).sel(year=0)
    assert stated.fbar_ices == pytest.approx(float(plain.fbar_ices), rel=1e-4)
    assert stated.f_net == stated.fbar_ices
    assert stated.catch == pytest.approx(float(plain.catch), rel=1e-3)
    assert stated.f_net.long_name == "F of net as a mean over ages"


def test_the_ices_mean_is_what_the_numbers_at_age_lose_while_the_fish_grow_into_the_gear():
    keys = {"record": ["at_age"], "growth.environment": 1, "founders.number": 1e6}
    numbers = managed(keys, years=3, f=0.3, f_measure="fbar_ices", selectivity=BY_LENGTH).numbers_at_age.values
    for year in (0, 1):
        before, after = numbers[year, 3:6], numbers[year + 1, 4:7]
        assert_within_error(np.log(before / after).mean(), 0.3, np.sqrt((1 / after - 1 / before).sum()) / 3)


def test_recording_the_ices_mean_and_the_observations_changes_nothing_else():
    plain = simulate(SMALL_COD)
    assert_same_bits(simulate(SMALL_COD, {"record": ["fbar_ices", "observations"], "survey.index_sd": 0.3}), plain)


def test_an_escapement_cannot_be_weighted_by_a_mean_over_ages():
    with pytest.raises(ibm.UserError, match="f_measure"):
        managed(rule="escapement", escapement=1, f_measure="fbar_ices")


@pytest.fixture
def own_rule(tmp_path):
    def write(body, sets="quota"):
        text = f"import numpy as np\n\ndef rule(stock):\n{textwrap.indent(textwrap.dedent(body), '    ')}\n"
        (tmp_path / "rule.py").write_text(text)
        return {"rule": "python", "function": f"{tmp_path}/rule.py:rule", "sets": sets}

    return write


def test_the_mean_length_is_that_of_the_landed_fish():
    results = managed({"record": ["observations"]}, rule="fraction", fraction=1, landing_length=60, years=2)
    assert results.landed_length_net[0] == pytest.approx(80)
    assert np.isnan(results.landed_length_net[1])


@pytest.mark.parametrize(
    ("series", "variable"), [("index", "survey_index"), ("catch", "catch"), ("mean_length", "landed_length_net")]
)
def test_a_rule_looks_back_on_what_is_recorded_even_in_unrecorded_phases(own_rule, series, variable):
    keys = {"superindividual": 20, "survey.index_sd": 0.2, "record": ["observations"], "first_year": 2000}
    keys |= {"schedule": ["only", "ruled"], "phase.ruled.years": 3}
    keys |= {"phase.ruled.fleet.net": own_rule(f"return 1e4 + stock.past.{series}[[-1, -3]].sum() / 100")}
    results = managed(keys, years=3, f=0.05)
    seen = results[variable].shift(year=1) + results[variable].shift(year=3)
    np.testing.assert_allclose(results.quota_net[3:], 1e4 + seen[3:] / 100, rtol=1e-12)
    unrecorded = managed(keys | {"phase.only.recorded": False, "record": []}, years=3, f=0.05)
    np.testing.assert_array_equal(unrecorded.quota_net, results.quota_net[3:])


def test_a_rule_sees_at_most_a_hundred_years_and_never_this_one(own_rule):
    body = """
        assert len({len(one) for one in vars(stock.past).values()}) == 1
        assert stock.past.years.tolist() == list(range(max(0, stock.year - 100), stock.year))
        stock.past.index[:] = -1
        return len(stock.past.years) * 1e-5
    """
    results = managed({"superindividual": 2000}, years=150, **own_rule(body, "f"))
    np.testing.assert_allclose(results.f_net, np.minimum(np.arange(150), 100) * 1e-5)


def test_sharing_a_beginning_with_another_rule_hides_no_observation(own_rule):
    rules = [{"f": 0.1}, own_rule("return stock.past.index[0] / 100")]
    keys = {"superindividual": 100, "schedule": ["only", "ruled"], "phase.ruled.years": 1}
    results = managed(keys | {"sweep": {"phase.ruled.fleet.net": rules}}, years=2, f=0.1)
    assert results.quota_net[1, 2] == pytest.approx(7200)


def test_each_run_and_each_fleet_has_a_memory_of_its_own(own_rule):
    rule = own_rule("stock.memory['calls'] = stock.memory.get('calls', 0) + 1\nreturn stock.memory['calls'] / 100", "f")
    keys = {"replicates": 2, "superindividual": 100, "fleet.other": rule | {"selectivity": ALL_SIZES}}
    results = managed(keys | {"schedule": ["only", "on"], "sweep": {"phase.on.years": [1, 2]}}, years=2, **rule)
    for name in ("f_net", "f_other"):
        np.testing.assert_allclose(results[name].sel(years=2), [[0.01, 0.02, 0.03, 0.04]] * 2)
    assert "memory" not in results.cautions


def test_a_memory_gives_back_what_was_put_in(own_rule):
    body = """
        kept = {1990: (0.1, None), "a": [True, float("inf"), {"dict": "x"}], (1, 2): 2**70}
        if stock.year == 0:
            stock.memory.update(kept, array=np.eye(2, dtype="f4") / 3, number=np.float32(0.1))
        else:
            array = stock.memory.pop("array")
            assert array.dtype == "f4" and (array == np.eye(2, dtype="f4") / 3).all()
            assert stock.memory == kept | {"number": float(np.float32(0.1))}
        return 0.1
    """
    assert (managed({"superindividual": 100}, years=2, **own_rule(body, "f")).f_net == 0.1).all()


@pytest.mark.parametrize(
    ("value", "words"), [("range(1)", "a range"), ("len", "a builtin"), ("stock.memory", "holds itself")]
)
def test_a_memory_that_could_not_be_resumed_fails_the_run_at_once(own_rule, value, words):
    rule = own_rule(f"stock.memory['x'] = {value}\nreturn 0") | {"selectivity": ALL_SIZES}
    with pytest.warns(RuntimeWarning, match=words):
        assert ibm.run(TANK, overrides={"fleet.net": rule}, workers=1).status == "failed"


def test_saved_founders_bring_the_observations_and_the_memory(own_rule, tmp_path):
    body = "stock.memory['n'] = stock.memory.get('n', 0) + 1\nreturn 100 * stock.memory['n'] + stock.past.catch.sum()"
    keys = {"superindividual": 20, "fleet.net": own_rule(body) | {"selectivity": ALL_SIZES}}
    ibm.run(TANK, tmp_path / "kept", overrides=keys | {"keep_population": True, "phase.only.years": 3}, workers=1)
    saved = {"source": "saved", "file": f"{tmp_path}/kept/populations/cell0-replicate0.h5"}
    later = tank(keys | {"founders": saved, "fleet.a": {"f": 0, "selectivity": ALL_SIZES}}, years=2)
    np.testing.assert_array_equal(later.quota_net, tank(keys, years=5).quota_net[3:])

"""Whole studies on which an earlier release gave a confident wrong answer."""

import pytest
from stocks import SMALL_COD, assert_same_bits, simulate

import ibm
from ibm.analysis import hcr, impact, recovery

TRAWL = "phase.harvest.fleet.trawl"
RULES = """
import math

def tapered(stock, f):
    return f * min(1, math.sqrt(stock.ssb / 12_000 - 1) * 10)

def on_average(stock, past):
    past.append(stock.ssb)
    return 0.3 * min(1, sum(past[-3:]) / len(past[-3:]) / 60_000)
"""


@pytest.fixture
def rule(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    return lambda name: {TRAWL: {"rule": "python", "function": f"{tmp_path}/rules.py:{name}", "sets": "f"}}


def test_a_cap_on_the_fleet_does_not_delay_recovery():
    scenarios = [{f"{table}.max_quota_change": 0.1} for table in (TRAWL, "fleet.trawl")]
    results = simulate(SMALL_COD | {"sweep": {"scenario": scenarios}}, {"phase.moratorium.years": 40})
    assert_same_bits(*(results[["biomass", "catch"]].sel(scenario=number) for number in (0, 1)))


def test_an_idle_fleet_changes_nothing():
    idle = {"f": 0, "selectivity": {"l50": 50, "steepness": 0.2}}
    scenarios = [{}, {"fleet.gillnet": idle}, {"fleet.weir": idle}]
    f = simulate(SMALL_COD | {"sweep": {"scenario": scenarios}}, {f"{TRAWL}.assessment_sd": 0.3}).f_trawl
    assert (f == f.isel(scenario=0)).all() and f.sel(year=slice(30, 39)).std() > 0.03


def test_a_list_among_the_arguments_gives_the_same_bits_on_one_worker_and_two(rule):
    keys = rule("on_average") | {f"{TRAWL}.arguments": {"past": []}, "replicates": 4}
    one, two = (ibm.run(SMALL_COD, overrides=keys, workers=workers) for workers in (1, 2))
    assert_same_bits(one, two)


def test_a_rule_that_fails_in_bad_years_is_not_the_best(rule):
    keys = {"replicates": 12, "phase.spinup.years": 60, "phase.harvest.years": 20}
    sweep = {"sweep": {f"{TRAWL}.arguments": [{"f": f} for f in (0.1, 0.2, 0.4)]}}
    with pytest.warns(RuntimeWarning, match="math domain error|expected a nonnegative"):
        results = ibm.run(SMALL_COD, overrides=rule("tapered") | keys | sweep, workers=1)
    found = hcr(results, ssb_limit=12_000, max_risk=0.1)
    assert found.catch.argmax("arguments") == 2 and found.best.values.tolist() == [False, True, False]
    assert found.runs.values.tolist() == [12, 12, 1] and "11 failed" in found.cautions


@pytest.mark.slow
def test_against_fish_that_vary_the_effect_of_evolution_keeps_its_sign():
    sweep = {"phase.projection.fleet.feeding.selectivity.min_length": [41, 45, 47, 49], "evolution": [True, False]}
    sweep |= {"without_evolution.inheritance": ["identical", "founders"]}
    results = ibm.run("eikeset2013", overrides={"replicates": 4, "phase.projection.years": 100, "sweep": sweep})
    identical, varied = (impact(results.sel(inheritance=name)).sel(measure="biomass") for name in results.inheritance)
    assert (
        identical.relative_high.min() < 0 < identical.relative_low.max() and "without_evolution" in identical.cautions
    )
    assert (varied.relative_high > 0).all() and abs(varied.relative).max() < 0.03 and not varied.cautions


@pytest.mark.full_size
def test_recovery_from_equal_biomass_is_slower_after_evolution_and_may_take_ten_times_longer():
    """Enberg et al.'s claim, within a factor of 1.5. The evolved stock's curve is flat, so its interval is judged."""
    study = {
        "base": "enberg2009",
        "replicates": 64,
        "superindividual": 4,  # as in the reproduction; at 10 too few spawn for a recovery time
        "schedule": ["settling", "spinup", "harvest", "moratorium"],
        "phase.settling": {"years": 2000, "recorded": False, "fleet.trawl.f": 0},
        "phase.spinup.years": 50,
        f"{TRAWL}.f": 0.7,
        "phase.moratorium": {"years": 600, "restart": "equal_biomass"},
        "sweep.evolution": [True, False],
    }
    found = recovery(ibm.run(study), variables="biomass", percents=90).squeeze()
    evolving, frozen = found.sel(evolution=True), found.sel(evolution=False)
    least, most = (evolving[f"recovery_time_{end}"] / frozen.recovery_time for end in ("low", "high"))
    assert evolving.recovery_time_low > frozen.recovery_time_high and least <= 10 * 1.5 and most >= 10 / 1.5

"""A multiplier reaches the newborns and the deaths before spawning, wherever in the year its process stands."""

import numpy as np
import pytest
from own_processes.busy import process
from stocks import SMALL_ARCTIC_COD, assert_same_bits, assert_within_error, cell_of, live, simulate

import ibm
from ibm.cautions.on_results import cautions_of

DEATHS = ["natural_death", "feeding_fishery", "spawning_fishery"]
RECRUITS = 50_000
SPAWNING_FIRST = {
    "sexes": 2,
    "max_age": 12,
    "schedule": ["only"],
    "phase.only.years": 3,
    "record": ["at_age"],
    "order": ["census", "maturation", "spawning", "birth", "survey", "growth", DEATHS, "old_age", "ageing"],
    "size_at_death": 0,
    "without_evolution.inheritance": "founders",
    "weight": {"coefficient": 1e-5, "exponent": 3},
    "newborn": {"age": 0, "length": 16},
    "crowding": {"law": "exponential", "rate": 0},
    "growth": {"law": "linear", "gonad_cost": 0},
    "maturation": {"law": "age", "youngest": 3, "oldest": 3},
    "mortality": {"law": "at_age", "rates": 0.25},
    "spawning": {"eggs_per_kg": 1000, "f_before": 0.5, "m_before": 0.4},
    "recruitment": {"law": "observed", "recruits": RECRUITS},
    "survey": {"fbar_from_age": 1, "fbar_to_age": 4},
    "trait": {
        name: {"mean": mean, "inheritance_sd": 0, "expression_sd": 0}
        for name, mean in {"growth": 10, "gsi": 0.1, "maturation_age": 3}.items()
    },
    "fleet.net": {"f": 0.5, "selectivity": {"shape": "knife_edge", "min_length": 15}},
    "founders": {
        "source": "at_age",
        "age": 1,
        "numbers": [1e5] * 4,
        "lengths": [20, 30, 40, 50],
        "mature": [0, 0, 1, 1],
    },
}
SMALL = SPAWNING_FIRST | {"superindividual": 100}
PLACES = ["census", "maturation", "spawning", "birth", "survey"]


def test_half_the_exposure_after_birth_spares_spawners_as_worked_by_hand():
    shelter = process('fish.exposure["net"][:] = 0.5', after="birth")
    ssb = simulate(SMALL, shelter | {"spawning.m_before": 0}).ssb.sel(year=0).item()
    assert ssb == pytest.approx(1e5 * 1e-5 * (40**3 + 50**3) * np.exp(-0.5 * 0.5 * 0.5), rel=1e-6)  # 166,792 kg


@pytest.mark.parametrize("after", PLACES)
def test_multipliers_act_as_their_parameters_do_wherever_they_are_set(after):
    scaling = process('fish.exposure["net"] *= 0.5\nfish.natural_risk *= 2\nfish.intake *= 0.5', after=after)
    same = {"fleet.net.f": 0.25, "mortality.rates": 0.5, "growth.environment": 0.5}
    assert_same_bits(simulate(SMALL, scaling), simulate(SMALL, same).drop_vars(["status", "f_net"]))


def test_natural_risk_reaches_the_newborns_of_a_bundled_study():
    early, late = (process("fish.natural_risk *= 2", after=after) for after in ("census", "birth"))
    assert_same_bits(simulate(SMALL_ARCTIC_COD, early), simulate(SMALL_ARCTIC_COD, late).drop_vars("status"))


@pytest.mark.parametrize("after", PLACES)
def test_a_further_call_sees_the_states_of_earlier_processes_and_leaves_none_changed(after):
    counting = process(
        "fish.turns += 1\nreturn {'most': fish.turns.max()}",
        name="a",
        after=after,
        states={"turns": 0},
        records={"most": "1"},
    )
    using = process("fish.natural_risk *= 1 + (fish.turns > 0)", name="b", after=after)
    results = simulate(SMALL, counting | using)
    assert results.most.values.ravel().tolist() == [1, 2, 3]
    assert_same_bits(results, simulate(SMALL, {"mortality.rates": 0.5}).drop_vars("status"))


@pytest.mark.parametrize("draw", ["fish.uniform()", "np.random.rand(len(fish))"])
def test_a_newborn_does_not_get_the_draw_that_killed_the_fish_in_its_slot(draw):
    order = ["census", "maturation", "spawning", "feeding_fishery", "birth", "survey", "growth", "natural_death"]
    study = SPAWNING_FIRST | {"order": [*order, "spawning_fishery", "old_age", "ageing"], "superindividual": 10}
    fate = process(f'fish.exposure["net"][:] = fish.natural_risk[:] = 1000 * ({draw} < 0.5)')
    survivors = simulate(study, fate).numbers_at_age.sel(year=1, age=1).item() / 10
    born = RECRUITS / 10
    assert_within_error(survivors / born, 0.25, np.sqrt(0.25 * 0.75 / born))  # of natural death, and then of the net


@pytest.mark.parametrize("after", ["census", "birth"])
def test_before_the_first_spawning_the_ssb_is_that_of_the_mature_founders(after):
    closure = process('fish.exposure["net"][:] = min(1, stock.ssb / 350_000)', after=after)
    ssb = simulate(SMALL, closure | {"spawning.m_before": 0}).ssb.sel(year=0).item()
    mature = 1e5 * 1e-5 * (40**3 + 50**3)
    assert ssb == pytest.approx(mature * np.exp(-0.5 * 0.5 * mature / 350_000), rel=1e-5)


def test_newborns_keep_the_state_that_gave_them_their_multiplier():
    body = """
    fish.inside[fish.age == 0] = fish.uniform()[fish.age == 0] < 0.5
    fish.exposure["net"][:] = 1000 * (1 - fish.inside)
    return {"inside": fish.inside.sum()}
    """
    results = simulate(SMALL, process(body, states={"inside": 0}, records={"inside": "1"}) | {"spawning.f_before": 0})
    survivors = results.numbers_at_age.sel(year=1, age=1).item() / 100
    assert results.inside.sel(year=1).item() == survivors > 100


@pytest.mark.parametrize("after", ["census", "spawning", "birth"])
def test_a_driver_in_a_global_moves_once_a_year_and_is_the_same_in_further_calls(after):
    body = """
    global x
    x = 0.5 * globals().get("x", 1) + np.random.rand()
    fish.natural_risk *= x
    return {"x": x}
    """
    results = simulate(SMALL, process(body, after=after, records={"x": "1"}))
    x = results.x.values.ravel().tolist()
    stated = process("fish.natural_risk *= x[stock.year]", after=after, arguments={"x": x})
    assert_same_bits(results, simulate(SMALL, stated).drop_vars("status"))
    draws = simulate(SMALL, process("return {'x': np.random.rand()}", records={"x": "1"})).x.values.ravel()
    assert np.allclose(x, 0.5 * np.array([1, *x[:-1]]) + draws)


@pytest.mark.parametrize(("body", "share"), [("0.25", 0.25), ("fish.length > 45", 50**3 / (40**3 + 50**3))])
def test_fecundity_scales_the_ssb_that_a_curve_takes(body, share):
    curve = {"recruitment": {"law": "beverton_holt", "spawn": "ssb", "alpha": 2, "beta": 1e-5}, "sexes": 1}
    first = simulate(SMALL | curve, process(f"fish.fecundity[:] = {body}")).sel(year=0)
    ssb = 1e5 * 1e-5 * (40**3 + 50**3) * np.exp(-0.5 * 0.5 - 0.4 * 0.25)
    assert first.ssb.item() == pytest.approx(ssb, rel=1e-5)
    assert first.recruits.item() == pytest.approx(2 * share * ssb / (1 + 1e-5 * share * ssb), abs=100)  # one individual


def test_a_reserve_costs_the_effort_that_it_forces():
    prices = {"fleet": "net", "currency": "EUR", "pricing": "constant_price", "constant_price": 1}
    costs = {"catchability": 1e-3, "stock_elasticity": 0.6, "effort_elasticity": 1, "effort": 1, "fixed_cost": 1}
    study = SMALL | {"economy": prices | costs | {"variable_cost": 1}}
    free = simulate(study)
    halved = simulate(study, process('fish.exposure["net"][:] = 0.5') | {"fleet.net.f": 1})
    assert np.array_equal(halved.catch, free.catch) and np.allclose(halved.vessels, 2 * free.vessels)
    assert np.allclose(free.profit - halved.profit, 2 * free.vessels)
    # The gear takes no newborns here, so sheltering them costs nothing.
    study |= {"fleet.net": {"f": 0.5, "selectivity": {"shape": "knife_edge", "min_length": 19}}}
    assert_same_bits(
        simulate(study, process('fish.exposure["net"][:] = fish.age > 0')), simulate(study).drop_vars("status")
    )


def test_a_process_that_needs_the_newborns_may_record_them_but_not_set_a_multiplier_by_them():
    body = "longest = fish.length[fish.age == 0].max()\n{}\nreturn {{'longest': longest}}"
    keys = {"after": "birth", "records": {"longest": "cm"}}
    assert (simulate(SMALL, process(body.format(""), **keys)).longest == 16).all()
    with pytest.raises(ibm.UserError, match=r"called for the deaths before spawning, at mine\.py, line 3"):
        live(cell_of(SMALL, process(body.format("fish.natural_risk *= 2"), **keys)))


def test_a_multiplier_that_is_wrong_for_the_newborns_is_refused():
    with pytest.raises(ibm.UserError, match=r"called for the newborns, at act in mine\.py.*negative for 500 fish"):
        live(cell_of(SMALL, process("fish.natural_risk[:] = fish.age - 1")))


@pytest.mark.parametrize("after", ["census", "birth"])
def test_a_process_prints_once_a_year(after, capsys):
    live(cell_of(SMALL, process("print(stock.year)\nfish.natural_risk *= 2", after=after)))
    assert capsys.readouterr().out.split() == ["0", "1", "2"]


@pytest.mark.parametrize(("after", "missed"), [("census", "newborns"), ("birth", "deaths before spawning")])
def test_only_a_store_of_an_earlier_release_has_a_caution(after, missed):
    results = simulate(SMALL, process("fish.natural_risk *= 2", after=after))
    assert missed not in results.cautions
    assert missed in "".join(cautions_of(results.assign_attrs(code_fingerprint="results version 2")))

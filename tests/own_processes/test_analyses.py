"""A record's name changes no answer, and a total counts the runs that died out."""

import numpy as np
import pytest
from own_processes.busy import process, traits
from stocks import SMALL_COD, TANK, cell_of, live, simulate, tank

import ibm
from ibm.cautions.on_results import cautions_of


def recording(names, value="fish.length.mean()", unit="cm", **keys):
    return process(f"return dict.fromkeys({names}, {value})", records=dict.fromkeys(names, unit), **keys)


def dying_out(value, unit, **keys):
    return tank({"max_age": 6} | recording(["mine"], value, unit, **keys), years=8)


def test_a_total_is_zero_once_the_stock_has_died_out_and_a_number_of_fish_is_one():
    mass, number = dying_out("stock.biomass", "kg", totals=["mine"]), dying_out("len(fish)", "fish")
    assert mass.total_biomass[-1] == 0
    np.testing.assert_allclose(mass.mine, mass.total_biomass, rtol=1e-6)
    np.testing.assert_array_equal(number.mine, number.abundance)


@pytest.mark.parametrize(
    ("unit", "keys"), [("cm", {}), ("kg", {"averages": ["mine"]}), ("fish", {"averages": ["mine"]})]
)
def test_an_average_has_no_value_once_the_stock_has_died_out(unit, keys):
    results = dying_out("1", unit, **keys)
    np.testing.assert_array_equal(results.mine, np.where(results.abundance > 0, 1, np.nan))
    assert "`mine`" not in results.cautions


def test_a_mass_must_be_a_total_or_an_average_only_if_the_stock_dies_out():
    assert (tank(recording(["mine"], "1", "t"), years=2).mine == 1).all()
    with pytest.raises(ibm.UserError, match=r"records\.mine: the stock died out.*`totals`.*`averages`"):
        live(cell_of(TANK, {"max_age": 6, "phase.only.years": 8} | recording(["mine"], "1", "t")))


def test_a_store_of_an_earlier_release_says_that_a_total_was_of_the_survivors():
    results = dying_out("len(fish)", "fish")
    assert "`mine`" not in results.cautions
    assert "the record `mine`" in "".join(cautions_of(results.assign_attrs(code_fingerprint="results version 2")))


def test_recovery_takes_no_record_for_a_genetic_mean():
    results = simulate(SMALL_COD, recording(["mean_size", "size"]) | {"replicates": 2})
    assert "mean_size" not in ibm.analysis.recovery(results)["variable"]
    times = ibm.analysis.recovery(results, variables=["mean_size", "size"])["recovery_time"]
    np.testing.assert_array_equal(*times.transpose("variable", ...).values)


def test_a_trait_is_not_drawn_in_percent_of_its_level():
    results = simulate(SMALL_COD, process("pass", traits=["bold"]) | traits(["bold"]))
    with pytest.raises(ibm.UserError, match="closing a gap"):
        ibm.plot.recovery(results, variables="mean_bold")


def test_records_may_look_like_a_fleet_or_a_field_of_an_analysis():
    names = recording(["runs", "best", "npv", "f_in", "catch_in"], "1e-9")
    results = simulate(SMALL_COD | names, {"sweep": {"phase.harvest.fleet.trawl.f": [0.1, 0.3]}})
    found = ibm.analysis.hcr(results)
    assert found["best"].sum() == 1 and "fleet" not in found.cautions

"""The equal-biomass restart."""

import numpy as np
import pytest
from stocks import SMALL_COD, assert_same_bits, assert_within_error, cell_of, live, simulate

from ibm.engine.equal_biomass_restart import draw_to_weight, weight_of
from ibm.runner.plan import Plan

F = "phase.harvest.fleet.trawl.f"
FISHED = SMALL_COD | {"sweep": {"evolution": [True, False]}, "phase": {"spinup": {"years": 60}}}
RESTART = {"phase.moratorium.restart": "equal_biomass"}
STOP = 160
HEAVIEST_FISH = 50  # kg


def on_and_off(overrides):
    results = simulate(FISHED, {"phase.moratorium.years": 10} | overrides).squeeze("replicate", drop=True)
    return results.sel(evolution=True), results.sel(evolution=False)


@pytest.mark.parametrize(("f", "dies_out"), [(0.4, False), (1.0, True)])
def test_the_stock_restarts_from_the_year_it_first_fell_to_the_evolving_biomass(f, dies_out):
    (on, off), (plain_on, plain_off) = on_and_off({F: f} | RESTART), on_and_off({F: f})
    target = float(on.biomass.sel(year=STOP))
    assert 0 <= off.biomass.sel(year=STOP) - target * (1 - 1e-6) < HEAVIEST_FISH * 20
    assert (off.restarted, off.status) == (1, "done")
    assert off.restart_after == np.argmax(plain_off.biomass.sel(year=slice(60, None)).values < target)
    assert (plain_off.biomass.sel(year=STOP) == 0) == dies_out
    assert_same_bits(on, plain_on)
    assert_same_bits(off.sel(year=slice(STOP - 1)), plain_off.drop_vars("status").sel(year=slice(STOP - 1)))
    assert off.mean_pmrn_intercept[-1] > 105 > on.mean_pmrn_intercept[-1]


@pytest.fixture
def one_sided(monkeypatch):
    """Allows a mean that only the evolving stock obeys, which is the surest way to set the two stocks apart."""
    monkeypatch.setattr(Plan, "check", lambda plan: None)


def test_a_stock_that_never_fell_so_low_is_kept_as_it_is(one_sided):
    """Here nothing is fished, and the young of the evolving stock are stunted."""
    stunted = {F: 0, "phase.harvest.inheritance": "founders", "phase.harvest.trait.growth.mean": 1.5}
    (on, off), (_, plain_off) = on_and_off(stunted | RESTART), on_and_off(stunted)
    assert 0 < on.biomass.sel(year=STOP) < off.biomass.sel(year=slice(60, STOP)).min()
    assert off.restarted == 0 and np.isnan(off.restart_after)
    assert_same_bits(off, plain_off)


def test_if_the_evolving_stock_died_out_both_are_extinct(one_sided):
    """Here its young never mature."""
    doomed = {F: 0, "phase.harvest.inheritance": "founders", "phase.harvest.trait.pmrn_intercept.mean": 1e4}
    assert [results.status for results in on_and_off(doomed)] == ["extinct", "done"]
    for results in on_and_off(doomed | RESTART):
        assert results.status == "extinct"
        assert (results.abundance.sel(year=slice(STOP, None)) == 0).all()


def test_a_stock_can_restart_without_its_evolving_cell_in_the_study():
    _, off = on_and_off({F: 0.4} | RESTART)
    alone = simulate(FISHED, {F: 0.4, "phase.moratorium.years": 10, "sweep": {}, "evolution": False} | RESTART)
    assert_same_bits(alone.squeeze("replicate"), off)


def test_a_rule_after_the_restart_sees_the_restarted_stock():
    """Not the SSB of the ordinary run, which here has died out."""
    _, off = on_and_off({F: 1.0, "phase.moratorium.fleet.trawl": {"f": 0.1, "b_trigger": 1e6}} | RESTART)
    year = 60 + int(off.restart_after)
    assert off.ssb.sel(year=year - 1) <= off.f_trawl.sel(year=STOP) * 1e7 <= off.ssb.sel(year=year - 2)


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_whole_fish_are_drawn_from_the_two_years_by_nearness_in_weight(share):
    cell = cell_of(SMALL_COD, {"superindividual": 5, F: 1.0})
    heavier, lighter = (live(cell, phases=phases).population for phases in (1, 2))
    target = share * weight_of(heavier) + (1 - share) * weight_of(lighter)
    drawn = draw_to_weight(heavier, lighter, target)

    def rows(column):
        return [row.tobytes() for row in np.column_stack([column(name) for name in cell.columns.kept])]

    first, second, chosen = set(rows(heavier.living)), set(rows(lighter.living)), rows(drawn.get)
    assert set(chosen) <= first | second
    assert_within_error(np.mean([row in first for row in chosen]), share, np.sqrt(share * (1 - share) / len(chosen)))
    assert drawn["weight"][:-1].sum(dtype=float) < target <= drawn["weight"].sum(dtype=float)

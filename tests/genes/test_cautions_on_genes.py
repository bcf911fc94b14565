"""The cautions on genes and sexes are given where they are due, and not on the sound study beside it."""

import re

import pytest
from stocks import SMALL_COD, simulate

import ibm
from ibm.cautions.spawner_numbers import simulated_spawners

COD = SMALL_COD | {"replicates": 8, "phase": {"spinup": {"years": 200}, "harvest": {"years": 60}}}
COD["schedule"] = ["spinup", "harvest"]
MARKERS = {"genome": {"loci": 0, "neutral": 300, "frequencies": 0.5}}
DRIFT, LOST = "Drift follows", "An allele is lost"


def on_drift(results):
    found = ibm.analysis.recovery(results, variables="biomass").cautions.splitlines()
    return " ".join(line for line in found if line.startswith((DRIFT, LOST)))


def heterozygosity_lost(results):
    return 1 - results["heterozygosity"].isel(year=-1).mean().item() / 0.5


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.slow
def test_drift_gets_a_caution_where_it_shows_and_a_finer_stock_mends_it(recorded):
    results = simulate(COD | MARKERS, {"phase.spinup.recorded": recorded, "sweep.superindividual": [15, 100]})
    fine, coarse = (results.sel(superindividual=size) for size in (15, 100))
    assert heterozygosity_lost(fine) < 0.05 and not on_drift(fine)
    stated = float(re.search(r"takes ([\d.]+)% of their heterozygosity", on_drift(coarse))[1]) / 100
    # Unrecorded years are taken to drift as the first recorded ones, which are fished here.
    assert stated == pytest.approx(heterozygosity_lost(coarse), rel=0.2 if recorded else 0.8)
    assert "(at superindividual = 100)" in on_drift(results) and "`superindividual`" in results.cautions


@pytest.mark.parametrize(("size", "is_due"), [(1, False), (0.1, True)])
def test_the_drift_of_a_small_stock_is_real_unless_its_fish_are_split(size, is_due):
    small = {"founders.number": 1e3, "recruitment.beta": 2.346e-9, "crowding.reference_biomass": 1.75e3}
    results = simulate(COD | MARKERS, small | {"superindividual": size})
    assert (heterozygosity_lost(results) < 0.05) == is_due == on_drift(results).startswith(DRIFT)


@pytest.mark.parametrize(
    "keys",
    [{}, {"major_locus.a.frequency": 1}, MARKERS | {"evolution": False, "without_evolution.from_phase": "spinup"}],
)
def test_there_is_no_drift_without_alleles_that_are_inherited(keys):
    assert not on_drift(simulate(COD, keys | {"superindividual": 100, "replicates": 1}))


def test_an_allele_that_only_a_coarse_stock_loses():
    rare = {"major_locus.late": {"frequency": 0.03, "effect": {"pmrn_intercept": [0, 15, 30]}}}
    results = simulate(COD, rare | {"phase.spinup.years": 30, "sweep.superindividual": [2, 30]})
    fine, coarse = (results.sel(superindividual=size) for size in (2, 30))
    assert (fine["frequency_late"] > 0).all() and not on_drift(fine)
    share = (coarse["frequency_late"].isel(year=-1) == 0).mean().item()
    assert on_drift(coarse).startswith(f"{LOST} at `major_locus.late` in {share:.0%} of the runs")


@pytest.mark.parametrize(
    ("size", "effect", "is_due"), [(40, [0, 0, 0], True), (5, [0, 0, 0], False), (20, [60, 0, 60], False)]
)
@pytest.mark.slow
def test_a_major_allele_wanders_in_a_coarse_stock_unless_selection_holds_it(size, effect, is_due):
    locus = {"major_locus.a": {"frequency": 0.5, "effect": {"pmrn_intercept": effect}}, "phase.spinup.years": 400}
    results = simulate(COD | {"phase": {}, "schedule": ["spinup"]}, locus | {"superindividual": size})
    assert (results["frequency_a"].isel(year=-1).std() > 0.05) == is_due == bool(on_drift(results))
    assert ("moves the frequency at `major_locus.a`" in on_drift(results)) == is_due


def test_quantitative_loci_that_lose_an_allele():
    keys = {"genome": {"loci": 200, "frequencies": 0.01}, "phase.spinup.years": 30, "replicates": 2}
    results = simulate(COD, keys | {"sweep.superindividual": [2, 20]})
    assert "of the loci, by `loci_lost` (at superindividual = 20)" in on_drift(results)


@pytest.mark.parametrize(
    ("delay", "inheritance", "is_due"), [(50, "founders", True), (50, "frozen", False), (0, "founders", False)]
)
def test_a_control_that_puts_a_major_allele_back(delay, inheritance, is_due):
    """An allele that delays maturation so much is lost even from an unfished stock."""
    keys = {
        "superindividual": 4,
        "evolution": False,
        "without_evolution": {"inheritance": inheritance},
        "trait.pmrn_intercept": {"mean": 110, "inheritance_sd": 0},
        "major_locus.late": {"frequency": 0.5, "effect": {"pmrn_intercept": [0, delay, 2 * delay]}},
        "phase": {"spinup": {"years": 100}, "harvest": {"years": 50}, "moratorium": {"years": 30}},
    }
    cautions = simulate(SMALL_COD, keys).cautions
    assert ("`major_locus.late.frequency`" in cautions) == is_due


def test_a_small_polygenic_variance_is_not_the_yardstick_of_a_trait_with_a_major_locus():
    keys = {
        "superindividual": 4,
        "evolution": False,
        "without_evolution.inheritance": "founders",
        "trait.pmrn_intercept": {"mean": 97, "inheritance_sd": 0.01},
        "major_locus.late": {"frequency": 0.5, "effect": {"pmrn_intercept": [0, 20, 40]}},
    }
    assert not simulate(SMALL_COD, keys).cautions


def test_spawners_are_estimated_alike_from_the_ssb_of_females():
    results = simulate(
        SMALL_COD,
        {"sexes": 2, "spawning.eggs_per_kg": 2.5e6, "superindividual": 5, "sweep.spawning.ssb_of": ["all", "females"]},
    )
    spawners = simulated_spawners(results).mean(["year", "replicate"])
    assert spawners.sel(ssb_of="females") / spawners.sel(ssb_of="all") == pytest.approx(1, rel=0.1)

"""Analyses of a study whose replicates draw their own values."""

import numpy as np
import pytest
from stocks import SMALL_ARCTIC_COD, SMALL_COD, simulate

import ibm
from ibm.analysis import hcr, impact, npv
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.most_influential_key import dominant_key
from ibm.analysis.rule_shortlist import leading_rules, shortlist_study
from ibm.report.sections import findings
from ibm.study import load_study

M, INERT = "mortality.background", "survey.index_sd"
RATE = "phase.harvest.fleet.trawl.f"
UNSURE = SMALL_COD | {
    "replicates": 24,
    "superindividual": 10,
    "record": ["observations"],
    "uncertain": {INERT: {"from": 0, "to": 1}, M: {"from": 0.04, "to": 0.16}},
    "sweep": {RATE: [0.1, 0.3, 0.6], "evolution": [True, False]},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("draws") / "unsure.zarr"
    ibm.run(UNSURE, path, workers=1, threads=1)
    return path


@pytest.mark.slow
def test_the_intervals_include_the_draws(store):
    def width(results):
        found = hcr(results).sel(evolution=True, f=0.1)
        return float(found.behind_high - found.behind_low)

    assert width(ibm.open(store)) > 2 * width(simulate(UNSURE, {"uncertain": False, M: 0.1}))


@pytest.mark.slow
def test_a_report_says_which_kind_of_interval_it_shows_and_what_it_depends_on(store):
    def words(results):
        return " ".join(block for block in findings.section(Answers(results)).blocks if isinstance(block, str))

    told = words(ibm.open(store).sel(evolution=False, f=0.3))
    assert "the 2 uncertain keys that each replicate draws" in told and f"the catch depends most on `{M}`" in told
    assert "It takes 10 replicates" in words(ibm.open(store).isel(replicate=slice(4)))
    assert "cover only random variation" in words(
        simulate(SMALL_COD, {"replicates": 2, "sweep.evolution": [True, False]})
    )


@pytest.mark.parametrize("name", ["hcr", "impact", "recovery"])
def test_each_command_says_so_too(command, store, name):
    status, out, _ = command(name, store)
    assert status == 0 and "uncertain keys that each replicate draws" in " ".join(out.split())


def test_the_leaning_finds_a_hump_and_seldom_finds_what_is_not_there(store):
    results, random = ibm.open(store, variables=[]), np.random.default_rng(1)
    found = dominant_key(results, -abs(results.index_sd.values - 0.5) + random.normal(0, 0.02, 24))
    assert (found.key, found.is_clear) == (INERT, True) and found.share > 0.6
    false_alarms = np.mean([dominant_key(results, random.normal(size=24)).is_clear for _ in range(1000)])
    assert false_alarms <= 0.05 + 4 * np.sqrt(0.05 * 0.95 / 1000)


@pytest.mark.slow
def test_value_and_rates_use_each_replicates_own_draws():
    uncertain = {"economy.discount": {"from": 0, "to": 0.1}, "trait.gsi.heritability": {"from": 0.05, "to": 0.9}}
    keys = {"replicates": 3, "superindividual": 5e5, "sweep": {"evolution": [True, False]}}
    results = simulate(SMALL_ARCTIC_COD, keys | {"uncertain": uncertain})
    values, haldanes = npv(results).npv, []
    for replicate in range(3):
        own = results.isel(replicate=[replicate])
        stated = {own[name].long_name: own[name].item() for name in ("discount", "heritability")}
        same = simulate(SMALL_ARCTIC_COD, keys | stated).isel(replicate=[replicate])
        np.testing.assert_allclose(values.isel(replicate=[replicate]), npv(same).npv)
        haldanes.append(impact(same).difference.sel(measure="haldanes_gsi"))
    assert impact(results).difference.sel(measure="haldanes_gsi") == pytest.approx(np.mean(haldanes))


def test_a_shortlist_keeps_the_draws(store, tmp_path):
    results = ibm.open(store)
    (tmp_path / "short.toml").write_text(shortlist_study(results, leading_rules(hcr(results))))
    assert load_study(tmp_path / "short.toml").document["uncertain"] == UNSURE["uncertain"]

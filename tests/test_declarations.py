"""Analyses and reports ask a variable what it is, and never read that from its name or its label."""

import ast
from pathlib import Path

import pytest
import xarray as xr
from stocks import SMALL_COD, simulate, tank

from ibm.analysis import hcr, impact, recovery
from ibm.results.declaration_lookup import genetic_means, names_of, records_by_sex, records_of

SOURCE = Path(__file__).parents[1] / "ibm"
SWEEP = {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.2, 0.4]}


@pytest.fixture(scope="module")
def results():
    keys = {
        "replicates": 2,
        "superindividual": 10,
        "sexes": 2,
        "spawning.eggs_per_kg": 5e6,
        "record": ["at_age", "by_sex"],
    }
    return simulate(SMALL_COD | {"sweep": SWEEP}, keys)


def test_a_record_declares_its_kind_subject_sex_and_axes(results):
    declared = {one.name: one for one in records_of(results, sex=None)}
    assert declared.keys() == set(results) - {"status"}
    catch, males, mean = (declared[name] for name in ("catch_trawl", "numbers_at_age_male", "mean_gsi"))
    assert (catch.kind, catch.subject, catch.units, catch.scales_with_fish) == ("catch", "trawl", "kg", True)
    assert (males.kind, males.sex, list(males.axes)) == ("abundance", "male", ["age"])
    assert (mean.kind, mean.subject, mean.scales_with_fish) == ("genetic_mean", "gsi", False)
    assert records_by_sex(results)["numbers_at_age"] == ["numbers_at_age_female", "numbers_at_age_male"]


def test_what_scales_with_the_number_of_fish_doubles_when_each_individual_stands_for_twice_as_many():
    # The tank has no density dependence, so its simulated individuals live the same lives at any scale.
    groups = ["at_age", "by_sex", "spawning", "growth", "balance", "maturity_ogive", "observations", "selection"]
    keys = {"sexes": 2, "record": groups, "fleet.net": {"f": 0.5, "selectivity": {"l50": 20, "steepness": 1}}}
    scaled = ({"superindividual": n, "recruitment.recruits": 2000 * n, "founders.number": 5000 * n} for n in (1, 2))
    one, two = (tank(keys | each, years=3) for each in scaled)
    for record in records_of(one, sex=None):
        xr.testing.assert_allclose(two[record.name], one[record.name] * (1 + record.scales_with_fish), rtol=1e-6)


@pytest.mark.parametrize("analyse", [hcr, impact, recovery])
def test_no_analysis_reads_a_label(results, analyse):
    relabelled = results.copy()
    for name in names_of(results):
        relabelled[name] = results[name].assign_attrs(long_name="genetic mean of nothing, of males")
    xr.testing.assert_equal(*(analyse(one).drop_vars("meaning", errors="ignore") for one in (results, relabelled)))


def test_a_variable_that_a_user_derives_is_not_taken_for_its_source(results):
    derived = results.assign(mean_twice=2 * results.mean_gsi, ssb=results.biomass / 2)
    assert genetic_means(derived) == genetic_means(results)
    assert (names_of(derived, "ssb"), names_of(derived, "biomass")) == (["ssb"], ["biomass"])


def test_an_export_of_an_earlier_release_is_analysed_like_new_results(results):
    old = results.copy()
    for name in set(results) - {"status"}:
        old[name] = (
            results[name]
            .drop_attrs(deep=False)
            .assign_attrs(units=results[name].units, long_name=results[name].long_name)
        )
    xr.testing.assert_identical(recovery(old), recovery(results))


def names_used(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    return {node.id for node in nodes if isinstance(node, ast.Name)} | {
        node.attr for node in nodes if isinstance(node, ast.Attribute)
    }


@pytest.mark.parametrize(
    ("rooms", "names"),
    [
        (["analysis", "cautions", "records", "report"], {"startswith", "endswith", "encoding"}),
        (["report"], {"by_pieces", "summarised", "mean_of", "mean_over", "sampled_risk", "chances_below"}),
    ],
    ids=["no prefix or hidden cache carries meaning", "the report computes no answer from the runs"],
)
def test_a_room_keeps_to_its_job(rooms, names):
    files = [path for room in rooms for path in (SOURCE / room).rglob("*.py")]
    assert len(files) > 10 and [path.name for path in files if names_used(path) & names] == []


@pytest.mark.parametrize(("ages", "is_given"), [(slice(None), True), (5, False), ([5], False), (slice(3, 9), False)])
def test_the_mean_weight_of_the_catch_needs_every_age(results, ages, is_given):
    assert ("weight_in_catch" in impact(results.sel(age=ages)).measure) == is_given

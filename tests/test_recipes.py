"""Runs each recipe once, by the commands of its `console` block, and checks the table there and the recipe's point."""

import re
import runpy
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import norm
from stocks import assert_within_error, simulate

import ibm
from ibm.fishery.own_harvest_rule_inputs import Assessment, Past

ROOT = Path(__file__).parents[1]
RESERVE = ROOT / "examples" / "reserve" / "reserve.toml"
MEAN_LENGTH = ROOT / "examples" / "mean_length" / "mean_length.toml"
LOCI = ROOT / "examples" / "loci" / "loci.toml"
SALMON = ROOT / "examples" / "salmon" / "salmon.toml"
EFFECTS = SALMON.with_name("effects.py")
pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture
def follow(command, capsys, monkeypatch, tmp_path):
    """Runs a recipe's two commands in this process, which spares each its imports, and returns the results."""

    def run(recipe, *, smaller=(), cautions=0):
        """The table and the cautions are checked too, unless the settings `smaller` change them."""
        page = (ROOT / "docs/validation/recipes.md").read_text("utf-8")
        block = rf"^\$ ibm (run examples/{recipe}/.*)\n\$ python (.*)\n([^`]*)```"
        [(arguments, script, table)] = re.findall(block, page, re.MULTILINE)
        (tmp_path / "examples").symlink_to(ROOT / "examples")
        status, _, errors = command(*" --set ".join([arguments, *smaller]).split())
        assert not status, errors
        monkeypatch.syspath_prepend((ROOT / script).parent)  # as `python` does
        runpy.run_path(script, run_name="__main__")
        plt.close("all")
        printed = capsys.readouterr()
        if not smaller:
            assert (errors + printed.err).count("Caution:") == cautions, errors + printed.err
            assert printed.out == table
        assert (tmp_path / f"{recipe}.png").exists()
        results = ibm.open(tmp_path / f"{recipe}.zarr")
        assert (results.status == "done").all()
        return results

    return run


def standard_error(values):
    return (values.std("replicate", ddof=1) / np.sqrt(values.sizes["replicate"])).values


def assert_mean(values, expected):
    assert_within_error(values.mean("replicate"), expected, standard_error(values))


def assert_positive(values):
    assert np.all(values.mean("replicate").values > 4 * standard_error(values))


SMALLER_RESERVE = ["replicates=12", "sweep.process.reserve.arguments.share=[0,0.4]"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "smaller", [SMALLER_RESERVE, pytest.param([], marks=pytest.mark.full_size)], ids=["smaller", "whole"]
)
def test_at_equal_catch_a_reserve_slows_evolution_only_if_fish_stay_in_it(follow, smaller):
    results = follow("reserve", smaller=smaller)
    assert (results.shortfall_trawl == 0).all()
    assert_mean(results.catch.mean("year"), 5000)
    for share in results.share.values:
        inside = results.share_inside.sel(share=share)
        assert_mean(inside.isel(year=0), share)
        assert_mean(inside.sel(mobility=1).mean("year"), share)

    midpoint = (results.mean_pmrn_intercept + 9 * results.mean_pmrn_slope).isel(year=-1)
    spared = midpoint - midpoint.sel(share=0)
    assert_positive(spared.sel(share=0.4, mobility=0.02))
    assert_mean(spared.sel(mobility=1), 0)


@pytest.mark.slow
def test_a_larger_reserve_leaves_the_quota_out_of_reach():
    arguments = {"share": 0.6, "mobility": 0.02}
    results = simulate(RESERVE, {"sweep": {}, "replicates": 4, "process.reserve.arguments": arguments})
    assert results.shortfall_trawl.max() > 0


def test_the_reserve_is_in_force_without_its_sweep():
    results = simulate(RESERVE, {"sweep": {}, "replicates": 1, "phase.spinup.years": 30, "phase.harvest.years": 1})
    fish = results.abundance.item() / 4
    assert_within_error(results.share_inside.item(), 0.3, np.sqrt(0.3 * 0.7 / fish))


def test_the_reserve_counts_its_fish_with_counted_individuals():
    """Only the recruits are inside. They are a third of the fish, but one year class among many individuals."""
    keys = {"cohort_size": 64, "sweep": {}, "replicates": 1, "phase.spinup.years": 30, "phase.harvest.years": 1}
    keys |= {"schedule": ["spinup", "harvest"], "process.reserve.arguments": {"share": 1, "mobility": 0}}
    results = simulate(RESERVE, keys)
    assert results.share_inside.item() > 0.25


@pytest.mark.slow
def test_a_passive_gear_makes_the_stock_shyer_than_a_blind_one_does(follow):
    boldness = follow("boldness").mean_boldness.isel(year=-1)
    assert_positive(boldness.sel(scenario="blind gear") - boldness.sel(scenario="passive gear"))
    assert_positive(boldness.sel(scenario="unfished") - boldness.sel(scenario="blind gear"))


@pytest.mark.slow
def test_silversides_respond_as_the_infinitesimal_model_says(follow):
    results = follow("silverside").sel(equal_parents=True)
    assert (results.abundance == 1000).all()
    assert_mean(results.length.sel(year=0), 6.05)
    assert_mean(results.length_sd.sel(year=0), 0.815)

    # The breeder's equation, with Bulmer's loss of genetic variance, and that from having 100 parents.
    cut = norm.ppf(0.9)
    intensity = norm.pdf(cut) / 0.1
    genetic, response = 0.2 * 0.815**2, 0
    for year in range(1, 6):
        phenotypic = genetic + 0.8 * 0.815**2
        response += intensity * genetic / np.sqrt(phenotypic)
        among_parents = genetic * (1 - intensity * (intensity - cut) * genetic / phenotypic) * (1 - 1 / 100)
        genetic = (among_parents + 0.2 * 0.815**2) / 2
        for take, sign in (("largest", -1), ("random", 0), ("smallest", 1)):
            assert_mean(results.length.sel(take=take, year=year), 6.05 + sign * response)


@pytest.mark.slow
def test_evolution_shortens_the_catch_at_any_f_and_the_rfb_rule_cuts_f_for_it(follow):
    results = follow("mean_length")
    assert (results.biomass.sel(year=0, evolution=True) == results.biomass.sel(year=0, evolution=False)).all()
    late = results[["landed_length_trawl", "f_trawl"]].isel(year=slice(-20, None)).mean("year")
    control, evolving = late.sel(evolution=False), late.sel(evolution=True)
    assert_positive(control.landed_length_trawl - evolving.landed_length_trawl)
    assert_positive(control.landed_length_trawl.sel(scenario="F = 0.1") - 95.5 / 0.95)
    assert_positive(95.5 / 0.95 - evolving.landed_length_trawl.sel(scenario="F = 0.02"))
    assert_positive(np.log(control.f_trawl / evolving.f_trawl).sel(scenario="rfb"))


def test_the_rfb_rule_has_the_asymptotic_length_of_the_unfished_stock():
    study = {"base": "enberg2009", "replicates": 4, "superindividual": 4, "schedule": ["spinup"], "record": ["at_age"]}
    lengths = simulate(study).length_at_age.isel(year=slice(-50, None), age=slice(1, None)).mean("year")

    def curve(age, linf, k, start):
        return linf * -np.expm1(-k * (age - start))

    linf, k, _ = np.transpose([curve_fit(curve, one.age.values, one.values, [120, 0.1, 0])[0] for one in lengths])
    assert_within_error(linf.mean(), 127, linf.std(ddof=1) / np.sqrt(len(linf)))
    assert k.max() < 0.2


@pytest.mark.parametrize(
    ("recent_index", "length", "change"),
    [
        ([100, 120], 90, 1.1 * 0.9 * 0.95),
        ([100, 120], np.nan, 1.1 * 0.95),
        ([200, 200], 100, 1.2),
        ([60, 80], 90, 0.7),
        ([65, 35], 90, 0.5 * 0.9 * 0.5 * 0.95),  # half the trigger, so the cap is lifted
    ],
)
def test_the_rfb_rule_gives_the_advice_worked_out_by_hand(recent_index, length, change):
    rfb = runpy.run_path(str(MEAN_LENGTH.with_suffix(".py")))["rfb"]
    index = np.array([50, 100, 100, 100, 100, 100, *recent_index, 1.0])  # the last year's data come too late
    lengths = np.array([100, 100, 100, 100, 100, 100, 100, length, 1.0])
    catch = np.array([1, 1, 1, 900, 1000, 1100, 1, 1, 1.0])
    memory, advice = {}, []
    for year in (7, 8, 9):
        past = Past(np.arange(year), index[:year], catch[:year], lengths[:year])
        advice.append(rfb(Assessment(year, 0, 0, 0, 0, past, memory), lc=80, linf=160, multiplier=0.95))
    assert advice == pytest.approx([950, 950, 950 * change])


def fall_and_return(results):
    midpoint = results.mean_pmrn_intercept + 9 * results.mean_pmrn_slope
    before, after = (midpoint.sel(year=results.phase == phase).isel(year=0) for phase in ("harvest", "moratorium"))
    return before - after, midpoint.isel(year=slice(-100, None)).mean("year") - after


def assert_that_only_few_loci_slow_the_traits(results):
    for change in fall_and_return(results):
        assert_mean(change.sel(loci=1000) - change.sel(loci=0), 0)
        assert_positive(change.sel(loci=0) - change.sel(loci=10))
    variance = results.variance_pmrn_intercept.sel(year=results.phase == "moratorium").isel(year=0)
    assert_positive(variance.sel(loci=100) - variance.sel(loci=10))


@pytest.mark.slow
def test_few_loci_slow_the_fall_and_the_return_of_maturation(follow):
    smaller = ["replicates=20", "superindividual=8", "phase.spinup.years=100", "phase.moratorium.years=200"]
    assert_that_only_few_loci_slow_the_traits(follow("loci", smaller=smaller))


@pytest.mark.full_size
def test_biomass_recovers_with_any_number_of_loci_and_with_every_fish_simulated(follow):
    results = follow("loci", cautions=1)
    assert_that_only_few_loci_slow_the_traits(results)
    biomass = results.biomass.isel(year=slice(-100, None)).mean("year")
    assert_mean(biomass.sel(loci=[10, 100, 1000]) - biomass.sel(loci=0), 0)
    every_fish = simulate(LOCI, {"superindividual": 1, "sweep": {"genome.loci": [10]}})
    for fine, coarse in zip(fall_and_return(every_fish), fall_and_return(results), strict=True):
        assert_mean((fine - coarse).sel(loci=10), 0)


def expected_late_allele(caught, m=0.5):
    """Follows the late allele in an infinite stock, with numbers by sex, copies of the allele, and age from 1 to 8."""
    sea_age = np.arange(1, 9) - 4
    lengths = 222.4 - (222.4 - 41) / 1.125 ** np.maximum(sea_age, 0)
    means = runpy.run_path(str(EFFECTS))["means"](0.92, m).round(2).reshape(2, 3, 1)
    maturing = 1 - norm.sf(sea_age + 0.5, means, 0.92) / np.where(sea_age > 1, norm.sf(sea_age - 0.5, means, 0.92), 1)
    maturing[..., sea_age < 1], maturing[..., -1] = 0, 1
    success = lengths ** (3 * np.array([1, 1.3])[:, None, None])
    escaping = (1 - caught) ** (1 / (1 + np.exp(-0.3 * (lengths - 70))))
    late = np.array([0, 0.5, 1])

    def genotypes(egg, sperm):
        return np.convolve([1 - egg, egg], [1 - sperm, sperm])

    numbers, frequencies = np.tile(genotypes(0.54, 0.54)[:, None] * (sea_age <= 1), (2, 1, 1)), []
    for year in range(110):
        frequencies.append(numbers.sum((0, 2)) @ late / numbers.sum())
        parents = (numbers * maturing * success * (escaping if year >= 10 else 1)).sum(2)
        numbers = np.roll(numbers * (1 - maturing) * np.exp(-m * (sea_age >= 0)), 1, axis=2)
        numbers[..., 0] = genotypes(*(parents @ late / parents.sum(1)))
    return np.array(frequencies[10:])


@pytest.mark.slow
def test_salmon_spawn_at_the_observed_ages_and_their_late_allele_moves_as_selection_says(follow):
    results = follow("salmon")
    observed = runpy.run_path(str(EFFECTS))
    unfished = results.sel(fraction=0).isel(year=slice(20)).mean(["replicate", "year"])
    ours = [unfished[f"sea_age_{sex}_{copies}"].item() for sex in ("female", "male") for copies in range(3)]
    assert np.all(np.abs(ours - observed["SEA_AGE"]) < 0.68 / np.sqrt(observed["NUMBER"]))  # one standard error

    years = [0, 24, 49, 99]
    for caught in results.fraction.values:
        assert_mean(results.frequency_vgll3.sel(fraction=caught).isel(year=years), expected_late_allele(caught)[years])


@pytest.mark.parametrize(("m", "unfished", "fished"), [(0.3, 0.99, 0.88), (0.9, 0.25, 0.11)])
def test_the_late_allele_has_the_stated_fate_at_other_mortalities(m, unfished, fished):
    assert [expected_late_allele(caught, m)[-10:].mean().round(2) for caught in (0, 0.5)] == [unfished, fished]


def test_the_salmon_has_the_effects_that_its_script_calibrates(capsys):
    script = runpy.run_path(str(EFFECTS), run_name="__main__")
    study = tomllib.loads(SALMON.read_text("utf-8"))
    stated = study["trait"]["maturation_age"] | study["major_locus"]["vgll3"]
    del stated["inheritance_sd"], stated["frequency"]
    assert tomllib.loads(capsys.readouterr().out) == stated
    assert study["mortality"]["rates"]["values"] == [script["M"]]


SMALLER_SURVEY = ["replicates=2", "sweep.phase.projection.survey.sample_size=[1000]"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "smaller", [SMALLER_SURVEY, pytest.param([], marks=pytest.mark.full_size)], ids=["smaller", "whole"]
)
def test_a_large_and_long_survey_detects_evolution(follow, smaller):
    results = follow("survey", smaller=smaller).sel(sample_size=1000, replicate=0)
    assert (results.sample_shortfall == 0).all()
    midpoint = ibm.samples.true_reaction_norms(results).genetic_midpoint.sel(age=8)
    evolving, control = (midpoint.sel(cohort=1960) - midpoint.sel(cohort=1930)).values
    assert evolving < -5 and abs(control) < 1
    assert ibm.pmrn.estimate(ibm.samples.survey_records(results.sel(evolution=True))).trend_high < 0

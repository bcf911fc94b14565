"""Recovery, impact, calibration, sensitivity and the report, on stocks with genes and with sexes that differ."""

from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from stocks import SMALL_COD, assert_within_error, cell_of, live, simulate

import ibm
from ibm.analysis import hcr, impact, recovery
from ibm.analysis.cached_analyses import Answers
from ibm.report.html_page import Picture
from ibm.report.number_formatting import short
from ibm.report.recovery_tables import recovery_tables
from ibm.report.sections import at_age, by_sex, findings, genes, sweep, time_series
from ibm.results.declaration_lookup import genetic_means
from ibm.results.find_gene_records import settled_size, start_of_parenthood
from ibm.results.xarray_dataset import open_store
from ibm.study import load_study
from ibm.study.founder_mean_and_variance import founding_moments
from ibm.support.errors import UserError

BOTH = {"evolution": [True, False]}
YEARS = {"spinup": {"years": 40}, "harvest": {"years": 40}, "moratorium": {"years": 20}}
COD = SMALL_COD | {"replicates": 4, "phase": YEARS}
FIXED = {"inheritance_sd": 0, "expression_sd": 0}
LATE = {"frequency": 0.4, "effect": {"pmrn_intercept": [0, 5, 30]}, "male_effect": {"pmrn_intercept": [0, 20, 20]}}
SEXED = COD | {
    "superindividual": 5,
    "sexes": 2,
    "spawning.eggs_per_kg": 2.5e6,
    "record": ["by_sex", "at_age"],
    "recruitment": {"alpha": 3.75e-6, "beta": 4.7e-11},
    "trait": {"pmrn_intercept": FIXED | {"mean": 100, "male_mean": 80.3}, "gsi": FIXED | {"male_mean": 0.17}},
    "major_locus": {"late": LATE},
}


@pytest.fixture(scope="module")
def sexed():
    return simulate(SEXED, {"sweep": BOTH})


@pytest.fixture(scope="module")
def by_loci():
    return simulate(COD, {"superindividual": 50, "sweep": BOTH | {"genome.loci": [0, 8, 400]}})


def words(section):
    return " ".join(block for block in section.blocks if isinstance(block, str))


def panels(section):
    figures = (block.figure for block in section.blocks if isinstance(block, Picture))
    return {" ".join(axes.get_ylabel().split()): axes for figure in figures for axes in figure.axes}


def test_a_mean_of_one_sex_is_no_trait_and_is_frozen_in_a_control(sexed):
    assert sorted(genetic_means(sexed)) == ["growth", "gsi", "pmrn_intercept", "pmrn_slope"]
    assert not [name for name in recovery(sexed)["variable"].values if name.endswith("male")]
    found = recovery(sexed, variables=["mean_pmrn_intercept_male", "frequency_late"], percents=90).squeeze()
    assert found["outcome"].values.tolist() == [["not reached"] * 2, ["not evolving"] * 2]
    assert "frequency_late" in recovery(sexed)["variable"]


def test_a_major_locus_makes_a_trait_evolve_and_a_difference_of_the_sexes_does_not(sexed):
    found = impact(sexed)
    assert found["difference_high"].sel(measure="haldanes_pmrn_intercept") < 0
    assert "haldanes_gsi" not in found["measure"]


def test_rounding_is_no_genetic_change_in_the_one_cell_that_cannot_evolve():
    rules = {"phase.harvest.fleet.trawl.f": [0.2, 0.3], "major_locus.late.frequency": [0.4, 1]}
    keys = {"replicates": 1, "trait.growth": FIXED, "trait.pmrn_slope": FIXED, "sweep": rules}
    change = hcr(simulate(SEXED, keys))["genetic_change"]
    assert (change.sel(frequency=1) == 0).all() and (abs(change.sel(frequency=0.4)) > 0.1).all()


def test_the_founders_have_the_moments_that_the_cautions_take_them_to_have(sexed):
    cell = load_study(SEXED).cell(0)
    moments = founding_moments(cell, cell.phases[0].conditions, "pmrn_intercept")
    first = sexed.sel(evolution=True, year=0).mean("replicate")
    for sex, (mean, variance) in zip(("female", "male"), moments, strict=True):
        assert_within_error(first[f"mean_pmrn_intercept_{sex}"].item(), mean, np.sqrt(variance / 40_000))
    assert first["variance_pmrn_intercept"] == pytest.approx(np.mean([variance for _, variance in moments]), rel=0.02)


def test_lost_diversity_does_not_recover_and_a_cell_without_loci_has_none(by_loci):
    results = by_loci.drop_vars("length_at_maturation")  # without which the few spawners are not counted
    found = recovery(results, variables=["heterozygosity", "loci_lost", "generation_time"], percents=90).squeeze()
    assert (found["outcome"].sel(loci=0, variable=["heterozygosity", "loci_lost"]) == "no value").all()
    assert found["outcome"].sel(loci=400).values.tolist() == [
        ["not reached", "not reached", "reached"],
        ["not evolving", "not evolving", "no value"],
    ]
    assert "with or without fishing" in " ".join(
        one for one in recovery_tables(found.expand_dims("percent")) if isinstance(one, str)
    )
    with pytest.raises(UserError, match="steady stock"):
        recovery(by_loci, variables="effective_size")


def test_the_report_tells_of_the_cases_that_have_genes(by_loci):
    section = genes.section(Answers(by_loci))
    last = by_loci["heterozygosity"].sel(evolution=True, loci=8, year=99).mean().item()
    assert f"{last:.3f} in the year 99" in words(section) and "50 times as slowly" in words(section)
    assert {row[1] for row in section.blocks[-1].rows} == {"loci = 8", "loci = 400"}
    assert (
        genes.section(Answers(by_loci.sel(loci=0))) is by_sex.section(by_loci) is time_series.further(by_loci) is None
    )
    ticks = panels(sweep.section(by_loci))["Expected heterozygosity"].get_xticks()
    assert ticks.tolist() == [0, 1, 2]


def test_the_report_tells_of_a_fished_case_and_sets_the_unfished_one_beside_it():
    results = simulate(SEXED, {"replicates": 2, "sweep": {"phase.harvest.fleet.trawl.f": [0, 0.3]}})
    unfished, fished = results["frequency_late"].sel(year=79).mean("replicate").values
    opening, section = words(findings.section(Answers(results))), genes.section(Answers(results))
    assert f"{short(fished)} at the end of fishing" in opening and f"{short(unfished)} in the year 79" in opening
    assert "This summary is for f = 0.3." in words(section)
    assert short(unfished) in section.blocks[-1].rows[0]


def test_users_meet_no_effective_size_in_the_founders_first_two_generations(command, tmp_path):
    store = tmp_path / "genes.zarr"
    ran = ibm.run(SMALL_COD | {"genome": {"loci": 30}}, store, workers=1)
    stored = open_store(store)
    is_early = stored.year < 2 * stored.generation_time
    assert (stored.effective_size.notnull() & is_early).any() and not is_early.all()
    assert command("export", store, "genes.nc", "--variable", "effective_size")[0] == 0
    exported = xr.load_dataset(tmp_path / "genes.nc", engine="h5netcdf")
    alone = ibm.open(store, variables=["effective_size"])
    for results in (ran, ibm.open(store), ibm.open(store, chunks={}), alone, exported):
        np.testing.assert_array_equal(results.effective_size, stored.effective_size.where(~is_early))
    assert "generation_time" not in alone


def test_saved_fish_that_had_no_young_have_no_settled_effective_size(tmp_path):
    keys = {"genome.loci": 20, "phase.spinup.inheritance": "founders"}
    live(cell_of(COD, keys), phases=1).save(tmp_path / "fish.h5")
    results = simulate(COD, {"genome.loci": 20, "founders": {"source": "saved", "file": str(tmp_path / "fish.h5")}})
    size = settled_size(results, start_of_parenthood(results))
    assert size.sel(year=slice(10)).isnull().all() and size.sel(year=39).notnull().all()


def test_the_dotted_line_follows_neutral_heterozygosity():
    results = simulate(COD, {"superindividual": 100, "replicates": 16, "genome": {"loci": 0, "neutral": 500}})
    figure = ibm.plot.genes(results)
    observed, expected = (line.get_ydata() for line in figure.axes[0].lines)
    first = np.flatnonzero(np.isfinite(expected))[0]
    assert 20 < first < 35
    assert expected[first] - expected[-1] == pytest.approx(observed[first] - observed[-1], rel=0.15)
    assert figure.axes[-2].lines[0].get_ydata()[-1] == pytest.approx(
        1 / (1 / results["effective_size"][..., -1]).mean()
    )


def test_the_figure_of_genes_needs_some(by_loci):
    assert len(ibm.plot.genes(by_loci.isel(replicate=0)).axes) == 12
    with pytest.raises(UserError, match="no genes"):
        ibm.plot.genes(by_loci.sel(loci=0))


def test_females_and_males_share_a_panel_and_are_nowhere_else(sexed):
    drawn = panels(by_sex.section(sexed))
    lines = {line.get_label(): line.get_ydata() for line in drawn["Age at maturation (yr)"].lines}
    for sex in ("female", "male"):
        means = sexed[f"age_at_maturation_{sex}"].sel(evolution=False).mean("replicate")
        np.testing.assert_allclose(lines[f"{sex}s without evolution"], means, rtol=1e-6)
    assert [label for label in drawn if "intercept" in label] and not [label for label in drawn if "slope" in label]
    for build in (time_series.stock, time_series.traits, at_age.section):
        assert not [label for label in panels(build(sexed)) if "males" in label]
    assert time_series.further(sexed) is None


def test_the_report_says_when_the_ssb_is_of_females(sexed):
    results = simulate(SEXED, {"replicates": 1, "spawning.ssb_of": "females"})
    assert "females alone" in words(time_series.stock(results)) and not words(time_series.stock(sexed))


@pytest.mark.slow
def test_a_calibration_finds_the_founders_frequency(sexed, tmp_path):
    series = sexed["frequency_late"].sel(evolution=True).mean("replicate").to_series()
    series.rename("p").to_csv(tmp_path / "p.csv")
    settings = {
        "base": "enberg2009",
        "method": "grid",
        "fitted": {"from": 0, "to": 79},
        "set": {key: value for key, value in SEXED.items() if key != "base"} | {"replicates": 1},
        "vary": {"major_locus.late.frequency": [0.2, 0.4, 0.6]},
        "observed": {"frequency_late": {"file": str(tmp_path / "p.csv")}},
    }
    assert ibm.calibration.calibrate(settings, workers=1).values == {"major_locus.late.frequency": 0.4}


@pytest.mark.parametrize(
    ("size", "first", "refusal"), [(1, 35, None), (5, 35, "`superindividual` to 1"), (1, 10, "first two generations")]
)
def test_a_fit_to_an_effective_size_needs_real_fish_and_settled_years(tmp_path, size, first, refusal):
    (tmp_path / "ne.csv").write_text("year,ne\n" + "".join(f"{year},7000\n" for year in range(40)))
    keys = {"replicates": 1, "superindividual": size, "schedule": ["spinup"], "phase.spinup.years": 40}
    settings = {
        "base": "enberg2009",
        "method": "grid",
        "fitted": {"from": first, "to": 39},
        "set": keys | {"major_locus.a.frequency": 0.5, "founders.number": 1e4, "recruitment.beta": 1e-9},
        "vary": {"mortality.background": [0.1, 0.12]},
        "observed": {"effective_size": {"file": str(tmp_path / "ne.csv")}},
    }
    with pytest.raises(ibm.UserError, match=refusal) if refusal else nullcontext():
        ibm.calibration.calibrate(settings, workers=1)


def test_a_sensitivity_analysis_leaves_out_the_founders_effective_size():
    settings = {
        "base": "enberg2009",
        "samples": 16,
        "set": {
            "replicates": 1,
            "superindividual": 40,
            "schedule": ["spinup"],
            "phase.spinup.years": 40,
            "genome.loci": 4,
        },
        "vary": {"mortality.background": {"from": 0.1, "to": 0.11}},
        "result": {"least": {"variable": "effective_size", "statistic": "min"}},
    }
    # The first few precocious parents would give under 20.
    assert ibm.sensitivity.sobol_indices(settings, workers=1).candidates["least"].min() > 50

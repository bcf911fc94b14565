"""Every fish keeps its own genome, through births, moves, freezing, restarts and files; and the records are theirs."""

import numpy as np
import pytest
from stocks import GENES, SMALL_ARCTIC_COD, SMALL_COD, assert_same_bits, cell_of, live, simulate

import ibm
from ibm import UserError
from ibm.engine import page_allocation
from ibm.engine.run import Run
from ibm.study import load_study

RESTART = {"evolution": False, "phase.moratorium.restart": "equal_biomass"}
RESTART["phase.harvest"] = {"years": 40, "fleet.trawl.f": 0.7}
BOLD = {  # a fifth trait, and so two rows for each parent
    "process.bold": {"function": {"file": "a.py", "name": "f", "source": "def f(fish, stock): pass"}},
    "process.bold.after": "census",
    "process.bold.traits": ["boldness"],
    "trait.boldness": {"mean": 0, "inheritance_sd": 1, "expression_sd": 1},
}
LIVES = {
    "parents": (SMALL_COD, {"correlation": {"growth": {"gsi": -0.6, "pmrn_slope": 0.3}}}),
    "frozen": (SMALL_COD, {"evolution": False}),
    "restarted": (SMALL_COD, RESTART),
    "thawed": (SMALL_COD, {"phase.harvest.inheritance": "frozen"}),
    "two sexes": (SMALL_ARCTIC_COD, {"spawning.paternal_exponent": 1}),
    "five traits": (SMALL_COD, BOLD),
    "five frozen traits": (SMALL_COD, BOLD | {"evolution": False}),
    "many loci": (SMALL_COD, {"genome.loci": 1100}),
}


def alleles_of(run):
    return run.population.alleles(np.arange(len(run.population)))


def haplotypes_of(run):
    alleles = alleles_of(run)
    return {one.tobytes() for one in np.packbits(alleles, axis=1).swapaxes(1, 2).reshape(2 * len(alleles), -1)}


@pytest.mark.parametrize("name", LIVES)
def test_a_fishs_genetic_values_are_those_of_its_alleles(name):
    study, keys = LIVES[name]
    run = live(cell := cell_of(study | GENES, keys))
    loci, copies = run.population.genes.loci, alleles_of(run).sum(axis=2)
    expected = (copies - 2 * loci.frequency) @ loci.effects_on_traits() + loci.plan["means"]
    own = copies[:, loci.names.index("inversion")]
    expected[:, cell.traits.index("growth")] += np.array([0, 0.1, 0.5])[own]
    assert len(copies) > 100 and (run.outcomes.get("restarted") == 1) == (name == "restarted")
    np.testing.assert_allclose(run.population.genetic_values(), expected, rtol=2e-6, atol=2e-6)
    np.testing.assert_array_equal(run.population.living("inversion"), own)


@pytest.mark.parametrize("loci", [4, 64, 65, 512, 1100])
def test_the_records_are_those_of_the_alleles_at_the_census(loci):
    keys = {"genome": {"loci": loci, "neutral": 30, "chromosomes": 3, "frequencies": 0.001}}
    cell = cell_of(SMALL_COD, GENES | keys | {"superindividual": 15, "phase.spinup.years": 25})
    run = live(cell, phases=1)
    p, kinds = alleles_of(run).mean(axis=(0, 2)), np.array(run.population.genes.loci.kinds)
    assert len(run.population) > 2 * 2048
    recorded = {name: values[25] for name, values in live(cell, run=run, phases=2).results(cell).items()}
    assert recorded["heterozygosity"] == pytest.approx(np.mean(2 * p * (1 - p), where=kinds == "neutral"), rel=1e-12)
    assert recorded["loci_lost"] == np.mean(p[kinds == "quantitative"] == 0)
    assert 0 < recorded["markers_lost"] == np.mean(p[kinds == "neutral"] == 0) < 1
    assert recorded["frequency_inversion"] == pytest.approx(p[kinds == "major"].item(), rel=1e-12)


@pytest.mark.parametrize("study", [SMALL_COD, SMALL_ARCTIC_COD], ids=["dead parents", "living parents"])
def test_without_crossovers_a_growing_stock_has_only_its_founders_haplotypes(study):
    """It outgrows its memory several times, each between a spawning and its births."""
    each = study["superindividual"] / 10
    few = {"superindividual": each, "founders": {"number": 60 * each, "lengths": [100]}, "spawning.min_spawners": 0}
    first = "phase.spinup" if study is SMALL_COD else "phase.burnin"
    keys = {"genome": {"loci": 200, "chromosomes": 1, "chromosome_length": 0}, f"{first}.inheritance": "parents"}
    cell = cell_of(study, keys | few | {f"{first}.years": 50})
    founders, run = haplotypes_of(Run.found(cell, 0)), live(cell, phases=1)
    assert len(run.population) > 8192 and haplotypes_of(run) <= founders and len(haplotypes_of(run)) > 10


def test_frozen_newborns_copy_whole_genomes_and_need_no_new_rows():
    cell = cell_of(SMALL_COD, GENES | {"evolution": False})
    before, after = live(cell, phases=1), live(cell)
    assert {one.tobytes() for one in alleles_of(after)} <= {one.tobytes() for one in alleles_of(before)}
    assert len(after.population.genes.rows) == len(before.population.genes.rows)


def test_the_rows_of_the_dead_are_used_again():
    cell = cell_of(SMALL_COD, GENES | {"phase.spinup.years": 100})
    run = live(cell)
    assert len(run.population.genes.rows) < 1.1 * run.results(cell)["abundance"].max() / 20


@pytest.mark.parametrize("control", ["identical", "not_inherited"])
def test_loci_have_no_effect_where_genotypes_do_not_vary(control):
    keys = {"evolution": False, "without_evolution.inheritance": control, "sweep": {}}
    with_loci = simulate(SMALL_ARCTIC_COD, keys | {"genome.loci": 100})
    assert_same_bits(with_loci, simulate(SMALL_ARCTIC_COD, keys).drop_vars("generation_time"))
    assert with_loci.heterozygosity.min() > 0.3 and with_loci.effective_size.isnull().all()


@pytest.mark.parametrize("keys", [{"genome": {"loci": 0, "neutral": 70}}, {"major_locus.idle.frequency": 0.5}])
def test_genes_without_effects_change_no_other_result(keys):
    assert_same_bits(simulate(SMALL_COD, keys), simulate(SMALL_COD))


@pytest.mark.parametrize("name", ["enberg2009", "eikeset2013", "zimmermann2015"])
def test_a_genome_is_all_that_a_bundled_study_needs(name):
    study = load_study(name, {"genome": {"loci": 1000, "neutral": 200, "chromosomes": 23}})
    assert "heterozygosity" in [variable.name for variable in study.variables]


@pytest.mark.parametrize("name", ["parents", "frozen", "restarted", "thawed", "two sexes"])
@pytest.mark.slow
def test_a_run_that_is_saved_at_every_pause_ends_with_the_same_bits(name, tmp_path, monkeypatch):
    study, keys = LIVES[name]
    cell = cell_of(study | GENES, keys)
    expected, run = live(cell), Run.found(cell, 0)
    monkeypatch.setattr("ibm.engine.run._YEARS_AT_A_TIME", 4)
    monkeypatch.setattr("ibm.study.population_file._PIECE", 5000)
    while run.phases_done < len(cell.phases):
        paused = run.live(cell, earlier=lambda other, done: live(other, phases=done))
        for _ in paused:
            if run.population.stock["year"]:  # and not within a restart
                break
        run.copy().save(tmp_path / "run.h5")
        run = Run.load(tmp_path / "run.h5")
    assert_same_bits(run.results(cell), expected.results(cell))
    np.testing.assert_array_equal(alleles_of(run), alleles_of(expected))


def test_saved_fish_found_a_study_with_their_own_loci(tmp_path):
    (run := live(cell_of(SMALL_COD, GENES), replicate=3, phases=1)).save(tmp_path / "fish.h5")
    saved = {"founders": {"source": "saved", "file": str(tmp_path / "fish.h5")}, "seed": 7}
    later = Run.found(cell_of(SMALL_COD | GENES, saved | {"genome.mutation": 0}), 0)
    np.testing.assert_array_equal(alleles_of(later), alleles_of(run))
    np.testing.assert_array_equal(later.population.genes.loci.effect, run.population.genes.loci.effect)
    for keys, problem in [
        ({"genome": False, "major_locus": False}, "was saved with genes, and this study has none"),
        ({"genome.loci": 91}, "genome.loci = 90, and this study has 91"),
        ({"trait.gsi.mean": 0.3}, "scaled to other trait means"),
        ({"major_locus.inversion.frequency": 0.4}, "was saved with major_locus"),
        ({"major_locus.inversion.effect.gsi": [0, 0, 1]}, "inversion.effect.gsi = none, and this study has"),
    ]:
        with pytest.raises(UserError, match=problem):
            cell_of(SMALL_COD | GENES, keys | saved)


def test_saved_fish_go_on_with_their_own_draws_and_their_own_difference_between_the_sexes(tmp_path):
    drawn = {"trait.growth.cv": {"from": 0.02, "to": 0.06}, "trait.gsi.male_mean": {"from": 0.1, "to": 0.2}}
    study = SMALL_ARCTIC_COD | {"replicates": 2, "genome": {"loci": 20}, "uncertain": drawn}
    ibm.run(study, tmp_path / "first.zarr", overrides={"keep_population": True}, workers=1)
    saved = {
        "founders": {"source": "saved", "file": f"{tmp_path}/first.zarr/populations/cell0-replicate{{replicate}}.h5"}
    }
    assert (simulate(study, saved).status == "done").all()
    with pytest.raises(UserError, match=r"replicate0\.h5 has loci that were scaled to other"):
        load_study(study, saved | {"seed": 5})
    live(cell_of(SMALL_ARCTIC_COD, {"trait.gsi.male_mean": 0.1}), phases=1).save(tmp_path / "fish.h5")
    saved = {"founders": {"source": "saved", "file": str(tmp_path / "fish.h5")}, "trait.gsi.male_mean": 0.1}
    with pytest.raises(UserError, match=r"trait\.gsi\.mean = 0\.15, and this study has 0\.2"):
        load_study(SMALL_ARCTIC_COD, saved | {"trait.gsi.mean": 0.2})


def test_each_replicate_draws_its_loci_and_markers_change_none_of_the_others():
    def effects(replicate, **keys):
        loci = Run.found(cell_of(SMALL_COD, {"genome": {"loci": 40, **keys}}), replicate).population.genes.loci
        return loci.effect[np.array(loci.kinds) == "quantitative"].tolist()

    assert effects(0) == effects(0, neutral=25) != effects(1)


def test_moving_keeps_every_value_and_gives_the_pages_back(monkeypatch):
    monkeypatch.setattr(page_allocation, "_WORTH_KEEPING", 2**16)
    source, target = page_allocation.reserve(50_000, np.uint32), np.zeros(60_000, np.uint32)
    source[:] = np.arange(1, 50_001)
    page_allocation.move(source.reshape(-1, 4).reshape(-1)[:40_000], target)
    assert target.tolist() == [*range(1, 40_001), *[0] * 20_000]
    assert not source[: 2**15].any()

"""Which fish are exported, and what is refused."""

import errno

import numpy as np
import pytest
from samples.genes import ONE_RUN, PLAIN, Exported, numbers_of, population_in

import ibm
from ibm.samples import export as exporting
from ibm.samples.random_sample import _shuffled


@pytest.fixture
def exported(command, tmp_path):
    def run(store, *options):
        status, _, said = command("export", store, "fish.vcf", "--force", *options)
        assert status == 0, said
        return Exported(tmp_path / "fish.vcf")

    return run


@pytest.fixture
def refusal(command, tmp_path):
    def run(*words):
        before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
        status, _, said = command("export", *words)
        assert status == 2, said
        assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before
        return said

    return run


def assert_holds_all_of(exported, population):
    np.testing.assert_array_equal(exported.alleles, population.alleles(np.arange(len(population))))


@pytest.mark.parametrize(
    ("options", "file"),
    [
        ("--where f=0.1 --where evolution=false --replicate 0", "cell1-replicate0"),
        ("--where evolution=true --where f=0.40 --replicate 1 --phase harvest", "cell2-replicate1"),
        ("--where evolution=true --where f=0.4 --replicate 1 --phase spinup", "cell2-replicate1-phase1"),
    ],
)
def test_the_options_choose_the_population_and_without_a_size_all_its_fish(store, exported, options, file):
    assert_holds_all_of(exported(store, *options.split()), population_in(store, file))


def test_a_larger_sample_holds_the_smaller(store, exported):
    few, more = (set(exported(store, *ONE_RUN, "--sample", size).names) for size in (20, 60))
    assert (len(few), len(more)) == (20, 60) and few < more


def test_the_draw_is_even_and_stays_the_same_from_release_to_release(store):
    population = population_in(store)
    population.stock["key"], population.stock["clock"] = (1, 0, 0, 0), 0
    assert _shuffled(population, 8).tolist() == [2, 5, 1, 6, 7, 3, 4, 0]
    times_drawn = np.zeros(10)
    for population.stock["clock"] in range(2000):
        times_drawn[_shuffled(population, 10)[:3]] += 1
    assert abs(times_drawn - 600).max() < 4 * np.sqrt(2000 * 0.3 * 0.7)


def test_too_large_a_sample_is_told_how_many_live(store, refusal, exported):
    alive = len(population_in(store))
    assert f"only {alive:,} simulated" in refusal(store, "fish.vcf", *ONE_RUN, "--sample", alive + 1)
    assert numbers_of(exported(store, *ONE_RUN, "--sample", alive).names).tolist() == list(range(alive))


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("fish.vcf --replicate 0 --where f=0.1", "Add `--where evolution=VALUE`, with one of: true, false"),
        ("fish.vcf --where f=0.2", "f is never '0.2'"),
        ("fish.vcf --where f=0.1 --where evolution=true", "Add `--replicate R`, from 0 to 1"),
        ("fish.vcf --where f=0.1 --where evolution=true --replicate 2", "from 0 to 1"),
        ("fish.vcf --where f=0.1 --where evolution=true --replicate -1", "from 0 to 1"),
        ("fish.vcf --where f=0.1 --where evolution=true --replicate 0 --phase harvst", "Did you mean 'harvest'"),
        ("fish.vcf --sample 0", "--sample"),
        ("fish.vcf --variable ssb", "--variable chooses among results"),
        ("fish.bcf", ".nc, .vcf, .vcf.gz"),
        ("fish.csv.gz", ".nc, .vcf, .vcf.gz"),
        ("out.csv --replicate 0", "--replicate chooses fish"),
        ("out.csv --where f=0.1", "--where chooses fish"),
        ("out.nc --phase harvest", "--phase chooses fish"),
        ("out.h5 --sample 3", "--sample chooses fish"),
    ],
)
def test_a_choice_that_is_open_wrong_or_out_of_place_is_refused(store, refusal, words, told):
    assert told in refusal(store, *words.split())


@pytest.mark.parametrize(("genes", "kept"), [(False, False), (False, True), (True, False)])
def test_a_store_is_told_every_key_that_it_lacks(refusal, tmp_path, genes, kept):
    study = {key: value for key, value in PLAIN.items() if genes or key != "genome"}
    ibm.run(study | {"keep_population": kept}, tmp_path / "out.zarr", workers=1)
    said = refusal("out.zarr", "fish.vcf")
    assert ("`genome.loci`" not in said, "`keep_population = true`" not in said) == (genes, kept)


def test_an_earlier_phase_needs_every_phase_unless_no_year_follows_it(refusal, exported, tmp_path):
    ibm.run(PLAIN | {"sweep": {"phase.harvest.years": [0, 3]}}, tmp_path / "out.zarr", workers=1)
    said = refusal("out.zarr", "fish.vcf", "--phase", "spinup", "--where", "years=3")
    assert 'keep_population = "every_phase"' in said
    found = exported("out.zarr", "--phase", "spinup", "--where", "years=0")
    assert_holds_all_of(found, population_in(tmp_path / "out.zarr", "cell0-replicate0"))


def test_a_phase_that_is_scheduled_twice_needs_its_turn(refusal, exported, tmp_path):
    keys = {"schedule": ["spinup", "harvest", "spinup", "harvest"], "keep_population": "every_phase"}
    ibm.run(PLAIN | keys | {"sweep": {"seed": [3]}}, tmp_path / "out.zarr", workers=1)
    assert "from spinup:1 to spinup:2" in refusal("out.zarr", "fish.vcf", "--phase", "spinup")
    found = exported("out.zarr", "--phase", "spinup:2")
    assert_holds_all_of(found, population_in(tmp_path / "out.zarr", "cell0-replicate0-phase3"))


def test_a_run_without_fish_or_loci_is_refused(refusal, tmp_path):
    scenarios = [{}, {"phase.harvest.mortality.background": 9}, {"genome": {"loci": 0, "neutral": 0}}]
    names = ["missing", "dead", "plain"]
    sweep = {"scenario": [{"name": name} | one for name, one in zip(names, scenarios, strict=True)]}
    ibm.run(PLAIN | {"sweep": sweep}, tmp_path / "out.zarr", workers=1)
    (tmp_path / "out.zarr/data/c.0.0.0.0").unlink()
    for name, told in zip(names, ["status is 'missing'", "No fish is alive", "have no loci"], strict=True):
        assert told in refusal("out.zarr", "fish.vcf", "--where", f"scenario={name}")


@pytest.mark.parametrize("existing", ["fish.vcf", "fish.samples.csv"])
def test_either_file_is_replaced_only_by_force(store, refusal, exported, tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    assert f"{existing} exists" in refusal(store, "fish.vcf", *ONE_RUN)
    assert len(exported(store, *ONE_RUN, "--sample", 2).table) == 2


def test_a_full_disk_leaves_both_old_files(store, refusal, exported, monkeypatch):
    def cut_short(*_):
        yield b"##fileformat"
        raise OSError(errno.ENOSPC, "No space left on device")

    exported(store, *ONE_RUN, "--sample", 2)
    monkeypatch.setattr(exporting, "vcf_of", cut_short)
    assert "fish.vcf cannot be written: No space" in refusal(store, "fish.vcf", *ONE_RUN, "--sample", 3, "--force")

"""What the VCF file and its table hold."""

import gzip
import tracemalloc

import numpy as np
import pytest
from samples.genes import ONE_RUN, PLAIN, Exported, numbers_of, population_in

import ibm
from ibm.samples import vcf
from ibm.samples.chosen_population import choose_population
from ibm.samples.export import export_sample
from ibm.samples.random_sample import take_sample

TRAITS = ["growth", "pmrn_intercept", "pmrn_slope", "gsi"]


@pytest.fixture
def export(command, tmp_path):
    def run(store, *options, name="fish.vcf"):
        status, _, said = command("export", store, name, *options)
        assert status == 0, said
        return tmp_path / name

    return run


@pytest.mark.parametrize("name", ["fish.vcf", "fish.vcf.gz"])
def test_bcftools_counts_the_alleles_of_the_exported_fish(store, export, bcftools, name):
    file, population = export(store, *ONE_RUN, "--sample", 150, name=name), population_in(store)
    fish = numbers_of(bcftools("query", "--list-samples", file).split())
    assert len(set(fish)) == 150
    # The file's own counts are removed first, so that bcftools must go by the genotypes.
    bcftools("annotate", "--remove", "INFO/AC,INFO/AN", "-Ob", "-o", "bare.bcf", file)
    bcftools("+fill-tags", "bare.bcf", "-o", "counted.vcf", "--", "--tags", "AC,AN")
    expected = [f"{copies} 300" for copies in population.alleles(fish).sum(axis=(0, 2))]
    assert len(expected) == 60 + 21 + 2 and "0 300" in expected
    for counted in ("counted.vcf", file):
        assert bcftools("query", "--format", r"%AC %AN\n", counted).splitlines() == expected


def test_bcftools_indexes_and_merges_samples_from_before_and_after_fishing(store, export, bcftools):
    files = [export(store, *ONE_RUN, "--phase", phase, name=f"{phase}.vcf.gz") for phase in ("spinup", "harvest")]
    assert len(gzip.decompress(files[0].read_bytes())) > 2**16, "it must take more than one block"
    for file in files:
        bcftools("index", "--tbi", file)
    bcftools("merge", "--regions", "2", "-o", "both.vcf", *files)
    before, after = population_in(store, "cell2-replicate1-phase1"), population_in(store)
    assert len(bcftools("query", "--list-samples", "both.vcf").split()) == len(before) + len(after)
    loci = after.genes.loci
    assert bcftools("query", "--format", r"%ID\n", "both.vcf").split() == [*np.array(loci.names)[loci.chromosome == 2]]


@pytest.mark.parametrize("name", ["fish.vcf", "fish.vcf.gz"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_scikit_allel_reads_the_haplotypes_and_the_loci(store, export, allel, name):
    read = allel.read_vcf(str(export(store, *ONE_RUN, "--sample", 50, name=name)), fields="*", alt_number=1)
    population = population_in(store)
    alleles, loci = population.alleles(numbers_of(read["samples"])), population.genes.loci
    genotypes = allel.GenotypeArray(read["calldata/GT"])
    np.testing.assert_array_equal(genotypes.values, alleles.swapaxes(0, 1))
    np.testing.assert_allclose(genotypes.count_alleles().to_frequencies()[:, 1], alleles.mean(axis=(0, 2)))
    assert (read["variants/KIND"].tolist(), read["variants/ID"].tolist()) == (loci.kinds, loci.names)
    np.testing.assert_allclose(read["variants/FOUNDER_AF"], loci.frequency, rtol=1e-6)
    np.testing.assert_allclose(read["variants/CM"], 100 * loci.position, rtol=1e-6)
    assert (np.diff(read["variants/CHROM"].astype(int) * 10**9 + read["variants/POS"]) > 0).all()


@pytest.fixture(scope="module", params=[23, 60])
def many_chromosomes(request, tmp_path_factory):
    """Its unlinked major locus has the chromosome after them."""
    path = tmp_path_factory.mktemp("chromosomes") / "genes.zarr"
    keys = {"genome.chromosomes": request.param, "major_locus.late.frequency": 0.4}
    ibm.run(PLAIN, path, overrides=keys, workers=1)
    return path


def test_plink_takes_every_locus_for_autosomal(many_chromosomes, export, plink, tmp_path):
    plink("--vcf", export(many_chromosomes), "--freq", "--out", "counted")
    population = population_in(many_chromosomes, "cell0-replicate0")
    frequencies = population.alleles(np.arange(len(population))).mean(axis=(0, 2))
    [file] = tmp_path.glob("counted.*fr*q")
    rows = {row[1]: row for row in map(str.split, file.read_text().splitlines()[1:])}
    found = np.array([rows[name][4:6] for name in population.genes.loci.names], float)
    assert "late" in rows and (found[:, 1] == 2 * len(population)).all()
    np.testing.assert_allclose(abs(found[:, 0] - 0.5), abs(frequencies - 0.5), atol=1e-4)  # plink 1 counts the rarer
    assert {row[0] for row in rows.values()} == set(map(str, range(23)))


def test_chromosomes_that_share_a_contig_are_told_apart_and_indexed(many_chromosomes, export, bcftools):
    bcftools("index", "--tbi", file := export(many_chromosomes, "--sample", 5, name="fish.vcf.gz"))
    listed = bcftools("query", "--regions", "0", "--format", r"%CHROMOSOME %POS\n", file)
    chromosomes, positions = np.array(listed.split(), int).reshape(-1, 2).T
    loci = population_in(many_chromosomes, "cell0-replicate0").genes.loci
    np.testing.assert_array_equal(chromosomes, loci.chromosome[loci.chromosome > 22])
    assert (np.diff(positions) > 0).all()


def test_genetic_values_follow_from_the_genotypes_and_effects(store, export):
    exported = Exported(export(store, *ONE_RUN, "--sample", 200))
    assert set(exported.table.sex) == {"female", "male"}
    for trait in TRAITS:
        values = exported.column(f"genetic_{trait}")
        np.testing.assert_allclose(exported.worked_out(trait), values, atol=1e-3 * values.std(), rtol=0)


def test_the_table_holds_each_fish_as_the_population_does(store, export):
    exported, population = Exported(export(store, *ONE_RUN, "--sample", 200)), population_in(store)
    table, fish = exported.table, numbers_of(exported.names)
    assert table["sample"].tolist() == exported.names
    assert list(table)[:7] == [
        "sample",
        "age (yr)",
        "length (cm)",
        "weight (kg)",
        "sex",
        "mature",
        "genetic_growth (g^0.25/yr)",
    ]
    found = {name: exported.column(name) for name in ("age", "length", "weight")}
    found |= {"male": table.sex == "male", "mature": table.mature}
    found["expressed"] = np.transpose([exported.column(f"expressed_{trait}") for trait in TRAITS])
    for name, values in found.items():
        np.testing.assert_array_equal(np.array(values, np.float32), population.living(name)[fish], name)


def test_the_file_does_not_depend_on_how_much_is_written_at_once(store, export, monkeypatch):
    whole = export(store, *ONE_RUN, "--sample", 30).read_bytes()
    monkeypatch.setattr(vcf, "_GENOTYPES_AT_ONCE", 80)
    assert export(store, *ONE_RUN, "--sample", 30, "--force").read_bytes() == whole


@pytest.mark.parametrize("inheritance", ["identical", "not_inherited"])
def test_no_effect_is_claimed_under_a_control_that_has_none(export, tmp_path, inheritance):
    control = {"evolution": False, "without_evolution": {"inheritance": inheritance, "from_phase": False}}
    ibm.run(PLAIN | control, tmp_path / "control.zarr", workers=1)
    text = export("control.zarr", "--sample", 5).read_text()
    assert "KIND=quantitative" in text
    assert "EFFECT" not in text and "Baseline" not in text


def test_no_effect_is_claimed_where_such_a_control_began_within_a_lifetime(export, tmp_path):
    control = {"evolution": False, "without_evolution": {"inheritance": "identical", "from_phase": "harvest"}}
    ibm.run(PLAIN | control | {"phase.harvest.years": 2}, tmp_path / "control.zarr", workers=1)
    exported = Exported(export("control.zarr"))
    assert 1 < np.unique(exported.column("genetic_growth"), return_counts=True)[1].max() < len(exported.table)
    assert "EFFECT" not in exported.header and "Baseline" not in exported.header


def test_fish_that_are_at_the_means_by_their_own_alleles_keep_their_effects(export, tmp_path):
    genome = {"loci": 4, "frequencies": 0.5, "effects": "equal"}
    ibm.run(PLAIN | {"genome": genome}, tmp_path / "few.zarr", workers=1)
    population = population_in(tmp_path / "few.zarr", "cell0-replicate0")
    assert (population.living("genetic") == np.float32(population.genes.loci.plan["means"])).all(axis=1).any()
    exported = Exported(export("few.zarr"))
    assert "EFFECT_growth" in exported.header
    assert set(exported.table.sex) == {"hermaphrodite"}


def test_a_major_locus_alone_makes_a_file(export, bcftools, tmp_path):
    major = {"big": {"frequency": 0.5, "effect": {"growth": [0, 1, 2.5]}}}
    study = {key: value for key, value in PLAIN.items() if key != "genome"}
    ibm.run(study | {"major_locus": major}, tmp_path / "major.zarr", workers=1)
    file = export("major.zarr", "--sample", 1)
    assert bcftools("query", "--format", r"%ID %KIND %MAJOR_growth\n", file) == "big major 0,1,2.5\n"
    assert "Baseline" not in file.read_text()


@pytest.mark.slow
def test_a_thousand_fish_with_a_hundred_thousand_loci_need_little_memory_beside_their_population(tmp_path):
    keys = {"genome": {"loci": 100_000}, "superindividual": 15, "phase.spinup.years": 1, "phase.harvest.years": 1}
    ibm.run(PLAIN | keys, tmp_path / "large.zarr", workers=1)
    sample, file = take_sample(choose_population(tmp_path / "large.zarr", [], None, None), 1000), tmp_path / "fish.vcf"
    tracemalloc.start()
    try:
        export_sample(sample, file)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    written = file.stat().st_size
    file.unlink()
    assert written > 400e6 and peak < 100e6

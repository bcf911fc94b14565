"""One model with selection, drift and linkage, here and in SLiM. Run with `-s`, it prints both sides."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from genes.breeding import alleles_of, differ, gametes_in, with_error
from stocks import cell_of, live

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "examples" / "slim" / "hitchhiking"


@cache
def slim_statistics(replicates):
    """Each statistic, by replicate."""
    if not shutil.which("slim"):
        if os.environ.get("IBM_REQUIRE_SLIM") == "1":
            pytest.fail("IBM_REQUIRE_SLIM is set, but slim is not installed")
        pytest.skip("slim is not installed")
    command = ["slim", "-l", "0", "-s", "1", "-d", f"REPLICATES={replicates}", EXAMPLE.with_suffix(".slim")]
    header, *lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == replicates
    return dict(zip(header.split(","), np.loadtxt(lines, delimiter=",").T, strict=True))


def statistics(cell, replicate):
    """Records where there are any. The last year is only counted, so its fish are taken from before it."""
    run = live(cell, replicate, phases=1)
    loci, gametes = run.population.genes.loci, gametes_in(alleles_of(run))
    records = live(cell, run=run).results(cell)
    kinds, p = np.array(loci.kinds), gametes.mean(axis=0)
    near = (kinds == "neutral") & (np.abs(np.arange(len(p)) - loci.names.index("fecund")) <= 3)
    unlinked = (kinds == "neutral") & (loci.chromosome > 1)
    return {
        "frequency_at_10": records["frequency_fecund"][10],
        "variance_at_10": records["variance_gsi"][10],
        "mean_gsi": records["mean_gsi"][30],
        "quantitative": p[kinds == "quantitative"].mean(),
        "heterozygosity": records["heterozygosity"][30],
        "near": np.mean(2 * p * (1 - p), where=near),
        "unlinked": np.mean(2 * p * (1 - p), where=unlinked),
        "disequilibrium": np.mean(np.diag(np.cov(gametes[:, unlinked].T, bias=True), 1) ** 2),
    }


def disagreements(overrides, replicates=400):
    slim = slim_statistics(replicates)
    phases = {"schedule": ["sweep", "last"], "phase.sweep.years": 30, "phase.last.years": 1}
    cell = cell_of(EXAMPLE.with_suffix(".toml"), phases | overrides)
    ours = [statistics(cell, replicate) for replicate in range(replicates)]
    assert list(ours[0]) == list(slim)
    ours = np.array([list(one.values()) for one in ours])
    print(f"\nHere, with {overrides or 'no change'}, and in SLiM:")
    for name, values in zip(slim, ours.T, strict=True):
        print(f"{name:16} {with_error(values, 6)}   {with_error(slim[name], 6)}")
    return {name for name, differs in zip(slim, differ(ours, np.transpose([*slim.values()])), strict=True) if differs}


@pytest.mark.parametrize("replicates", [400, pytest.param(6000, marks=pytest.mark.full_size)])
def test_the_two_agree_within_sampling_error(replicates):
    assert not disagreements({}, replicates)


@pytest.mark.parametrize(
    ("overrides", "telling"),
    [
        ({"genome.chromosome_length": 100}, {"near", "disequilibrium"}),
        ({"genome.chromosome_length": 0.6}, {"disequilibrium"}),
        ({"major_locus.fecund.effect.gsi": [0, 0, 0]}, {"frequency_at_10", "near"}),
        ({"trait.gsi.cv": 1e-4}, {"quantitative"}),
    ],
    ids=["no linkage", "twice the crossovers", "no selection on the major locus", "none on the quantitative loci"],
)
def test_the_comparison_tells_another_model_apart(overrides, telling):
    assert telling <= disagreements(overrides)

"""Results do not depend on the number of threads, or on the processor's vector width."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
DIGEST = """
import hashlib, os, sys
import numpy as np
from counted.dense_studies import DENSE, EVERY_RECORD, dense_study
from engine.assessed import ASSESSED
from own_processes.busy import BUSY
from stocks import ALL_RECORDS, GENES, SMALL_ARCTIC_COD, SMALL_COD, UNLIKE_SEXES, cell_of, live

restart = {"evolution": False, "phase.moratorium.restart": "equal_biomass", "phase.harvest.fleet.trawl.f": 1}
studies = [
    (SMALL_COD, {"superindividual": 1} | restart),
    (SMALL_COD, {"cohort_size": 12_001} | restart),  # enough blocks for three threads
    (SMALL_ARCTIC_COD, {"superindividual": 4e4}),
    ({"base": "zimmermann2015"}, {"superindividual": 2e-3, "phase.pristine.years": 15, "phase.harvest.years": 5}),
    ({"base": "study/format1/study.toml"}, {"superindividual": 1, "phase.fishing.fleet.trawl.f": 0.2}),
    (SMALL_COD, {"superindividual": 1} | BUSY | restart),
    (ASSESSED, {}),
    (SMALL_ARCTIC_COD, {"cohort_size": 3001, "survey.sample_size": 500, "survey.ageing_cv": 0.1}),
    (SMALL_COD | GENES, {"superindividual": 2, "genome.loci": 1100, "correlation.growth.gsi": 0.3} | restart),
    (SMALL_ARCTIC_COD | GENES, {"superindividual": 1e5, "record": [*ALL_RECORDS, "by_sex"]} | UNLIKE_SEXES),
    *((dense_study(name), {"cohort_size": 7001, "record": EVERY_RECORD}) for name in list(DENSE)[:4]),
]
for threads in map(int, sys.argv[1:]):
    digest = hashlib.sha256()
    for study, overrides in studies[: int(os.environ.get("STUDIES", len(studies)))]:
        cell = cell_of(study, {"record": ALL_RECORDS} | overrides)
        run = live(cell, threads=threads)
        genomes = [run.population.genes.rows] if run.population.genes else []
        for values in (*run.results(cell).values(), run.population.living("expressed"), *genomes):
            digest.update(np.nan_to_num(values, nan=-1).tobytes())
    print(digest.hexdigest())
"""


def digests(*threads, **environment):
    command = [sys.executable, "-c", DIGEST, *map(str, threads)]
    done = subprocess.run(command, cwd=TESTS, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_one_two_and_three_threads_give_the_same_bits():
    one, two, three = digests(1, 2, 3, NUMBA_NUM_THREADS="3")
    assert one == two == three


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is an x86 instruction set")
@pytest.mark.parametrize("only", [{"STUDIES": "2"}, pytest.param({}, marks=pytest.mark.full_size)], ids=["cod", "all"])
def test_avx2_gives_the_same_bits_as_this_processor(only):
    """Most of the time goes into compiling each study's kernels again."""
    from numpy._core._multiarray_umath import __cpu_dispatch__

    wide = " ".join(name for name in __cpu_dispatch__ if "512" in name or name == "X86_V4")
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2", "NPY_DISABLE_CPU_FEATURES": wide}
    assert digests(1, **avx2, **only) == digests(1, **only)

"""Small studies, and ways to run them, for the tests of the runner and of clusters."""

import functools
import os
import subprocess
import sys
import time
from pathlib import Path

import xarray as xr

import ibm

IBM = [sys.executable, "-m", "ibm"]

# Twelve runs with a shared spin-up, a restart that ties the evolving and frozen cells together, and extinctions.
SMALL = """
base = "enberg2009"
replicates = 3
superindividual = 200
phase.spinup.years = 20
phase.harvest.years = 40
phase.moratorium = { years = 10, restart = "equal_biomass" }

[sweep]
"phase.harvest.fleet.trawl.f" = [0.3, 6.0]
evolution = [true, false]
"""

WITH_GENES = """
base = "small.toml"
genome = { loci = 100, neutral = 30, mutation = 1e-4 }
major_locus.late = { frequency = 0.3, effect.pmrn_intercept = [0, 5, 20] }
"""

COUNTED = """
base = "small.toml"
cohort_size = 64
"""

# A user's rule, through which a test watches the years go by, slows them down, or makes one go wrong.
RULE = """
import os, signal, time

def rule(stock, f):
    if diary := os.environ.get("DIARY"):
        with open(diary, "a") as file:
            print(os.getpid(), stock.year, f, file=file)
    time.sleep(float(os.environ.get("SECONDS_PER_YEAR", 0)))
    if os.environ.get("FAIL_AT") == str(f):
        raise ArithmeticError("no advice")
    if os.environ.get("SPARE_CHILDREN_OF") not in (None, str(os.getppid())):
        os.kill(os.getpid(), signal.SIGKILL)
    return f if stock.ssb > 1000 else f / 2
"""
RULED = """
base = "enberg2009"
replicates = 2
superindividual = 200
schedule = ["spinup", "harvest"]
phase.spinup.years = 10
phase.spinup.fleet.trawl = { rule = "python", function = "my_rules.py:rule", sets = "f", arguments = { f = 0.05 } }
phase.harvest.years = 20
phase.harvest.fleet.trawl = { rule = "python", function = "my_rules.py:rule", sets = "f", arguments = { f = 0.1 } }

[sweep]
"phase.harvest.fleet.trawl.arguments" = [{ f = 0.1 }, { f = 0.2 }, { f = 0.3 }]
"""
LONG_YEARS = 3000
LONG = f"""
base = "enberg2009"
replicates = 1
superindividual = 200
schedule = ["harvest"]
phase.harvest.years = {LONG_YEARS}
phase.harvest.fleet.trawl = {{ rule = "python", function = "my_rules.py:rule", sets = "f", arguments = {{ f = 0.1 }} }}
"""


def write_studies(folder):
    studies = {"small.toml": SMALL, "genes.toml": WITH_GENES, "ruled.toml": RULED, "long.toml": LONG}
    for name, text in (studies | {"counted.toml": COUNTED, "my_rules.py": RULE}).items():
        (folder / name).write_text(text)


def start(*words, launcher=(), env=None, **options):
    environment = {**os.environ, **(env or {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*launcher, *IBM, *words], env=environment, **pipes, **options)


def finish(process, status=0):
    """What it printed."""
    try:
        said = "".join(process.communicate(timeout=240))
    finally:
        process.kill()
    assert process.returncode == status, said
    return said


def command(*words, status=0, **options):
    return finish(start(*words, **options), status)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def diary():
    """(process, year, f) for each call of the rule."""
    lines = Path("diary").read_text().splitlines() if Path("diary").exists() else []
    return [tuple(line.split()) for line in lines]


def assert_same_bits(results, expected):
    xr.testing.assert_equal(results, expected)
    for name in expected.data_vars:
        assert results[name].values.tobytes() == expected[name].values.tobytes(), name


@functools.cache
def undisturbed(study):
    return ibm.run(study, workers=1)


def assert_undisturbed(store, study):
    assert_same_bits(ibm.open(store), undisturbed(study))

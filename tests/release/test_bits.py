"""The bits of a few studies, which hold the results version to its word.

If one changes, a store could mix old and new runs. Add a version to ibm/engine/results_version.py that covers every
study that the change touches, and only then write down the new digest beside it.
"""

import hashlib
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from stocks import ALL_RECORDS, GENES, SMALL_ARCTIC_COD, SMALL_COD, UNLIKE_SEXES

import ibm
from ibm.results.provenance import results_version_in
from ibm.results.xarray_dataset import open_store

FORMAT_1 = {"base": str(Path(__file__).parents[1] / "study/format1/study.toml")}
CONTROLS = {
    "evolution": [True, False],
    "without_evolution.inheritance": ["founders", "frozen", "identical", "not_inherited"],
}
GEARS = [
    {"shape": "dome", "peak_length": 70, "spread": 10},
    {"shape": "slot", "min_length": 50, "max_length": 90},
    {"shape": "table", "lengths": [30, 90], "values": [0, 1]},
]
SAME_CURVE = {"recruitment.alpha": 2.127399, "recruitment.beta": 2.326710e-8}  # stated again, for the SSB of females
STUDIES = {
    "enberg": (SMALL_COD, {"phase.moratorium.restart": "equal_biomass", "phase.harvest.fleet.trawl.f": 1}),
    "eikeset": (SMALL_ARCTIC_COD, {"phase.projection.fleet.feeding.b_trigger": 9e8, "correlation.growth.gsi": 0.3}),
    "zimmermann": ({"base": "zimmermann2015"}, {"replicates": 2, "phase.pristine.years": 15, "phase.harvest.years": 5}),
    "gears": (SMALL_COD, {"fleet.trawl.landing_length": 60, "sweep": {"fleet.trawl.selectivity": GEARS}}),
    "extinction": (
        SMALL_ARCTIC_COD,
        {"fleet.feeding.selectivity.min_length": 0, "phase.projection.fleet.feeding.f": 5},
    ),
    "ricker": (SMALL_COD, {"recruitment": {"law": "ricker", "spawn": "ssb", "alpha": 1.2, "beta": 1e-5}}),
    "quotas": (SMALL_COD, {"phase.harvest.fleet.trawl": {"assessment_lag": 1, "max_quota_change": 0.1}}),
    "errors": (SMALL_COD, {"fleet.trawl": {"assessment_sd": 0.2, "implementation_sd": 0.1, "max_quota_change": 0.2}}),
    "every key": (FORMAT_1, {}),
    "loci": (SMALL_COD, {"genome": GENES["genome"], "correlation.growth.gsi": 0.3}),
    "sexes": (
        SMALL_ARCTIC_COD | GENES,
        UNLIKE_SEXES | SAME_CURVE | {"record": [*ALL_RECORDS, "by_sex"], "sweep": {"evolution": [True, False]}},
    ),
    "counted": (SMALL_COD, {"cohort_size": 64, "phase.moratorium.restart": "equal_biomass"}),
    "counted sexes": (SMALL_ARCTIC_COD, {"cohort_size": 300, "correlation.growth.gsi": 0.3}),
}
# Those of version 1 are what ecogen-ibm 0.1.0 gave, if it could run them.
DIGESTS = {
    "enberg": (1, "074f4e511d22af03"),
    "eikeset": (3, "c8e7d38486a8674e"),
    "zimmermann": (1, "15add66e4c911b99"),
    "gears": (1, "4f8b7946ec236e20"),
    "extinction": (3, "647049634a0d5d29"),
    "ricker": (1, "4e943a39c4a18a39"),
    "quotas": (2, "bdafa930bae7f9e3"),
    "errors": (2, "b5d92901e37a2c9c"),
    "every key": (3, "b686c878926c2ff2"),
    "loci": (1, "d8ede41a0f3b7cbc"),
    "sexes": (3, "c458cdf515cf74a0"),
    "counted": (1, "d48f7ad135b354b6"),
    "counted sexes": (3, "26ebb783ec1dc7a7"),
}


def bits_of(name):
    study, overrides = STUDIES[name]
    with TemporaryDirectory() as folder:  # a store has the values of `effective_size` that users do not get
        keys = {"record": ALL_RECORDS, "sweep": CONTROLS} | overrides
        ibm.run(study, f"{folder}/bits.zarr", overrides=keys, workers=1, threads=1)
        results = open_store(f"{folder}/bits.zarr")
    digest = hashlib.sha256()
    added_later = [] if "effective_size" in results else ["generation_time"]
    for variable, values in results.drop_vars(["status", *added_later]).items():
        digest.update(variable.encode() + np.nan_to_num(values, nan=-1).tobytes())
    return results, digest.hexdigest()[:16]


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_keeps_its_bits_or_gets_a_new_version(name):
    results, digest = bits_of(name)
    version, expected = DIGESTS[name]
    assert (results_version_in(results.attrs), digest) == (f"results version {version}", expected)

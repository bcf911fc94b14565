"""A study with genes, and a plain reading of the files that are exported from it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ibm.engine.run import Run

PLAIN = {
    "base": "enberg2009",
    "replicates": 1,
    "superindividual": 50,
    "sweep": {},
    "schedule": ["spinup", "harvest"],
    "phase.spinup.years": 12,
    "phase.harvest.years": 8,
    "keep_population": True,
    "genome": {"loci": 60, "neutral": 21, "chromosomes": 5},
}
STUDY = PLAIN | {
    "replicates": 2,
    "keep_population": "every_phase",
    "sexes": 2,
    "spawning.eggs_per_kg": 2.5e6,
    "trait.pmrn_intercept.male_mean": 80,
    "correlation.growth.gsi": -0.4,
    "major_locus": {
        "early": {
            "frequency": 0.4,
            "chromosome": 2,
            "effect": {"pmrn_intercept": [0, -2, -9], "growth": [0, 0.1, 0.3]},
            "male_effect": {"pmrn_intercept": [0, -8, -9], "gsi": [0, 0.01, 0.02]},
        },
        "absent": {"frequency": 0},
    },
    "sweep": {"phase.harvest.fleet.trawl.f": [0.1, 0.4], "evolution": [True, False]},
}
ONE_RUN = ["--where", "f=0.4", "--where", "evolution=true", "--replicate", "1"]


def population_in(store, name="cell2-replicate1"):
    return Run.load(Path(store, "populations", f"{name}.h5")).population


def numbers_of(names):
    """Among the living."""
    return np.array([int(name.rpartition("f")[2]) for name in names])


class Exported:
    def __init__(self, path):
        lines = path.read_text().splitlines()
        self.header = "\n".join(line for line in lines if line.startswith("##"))
        columns, *records = (line.split("\t") for line in lines if not line.startswith("##"))
        self.names = columns[9:]
        self.info = [dict(pair.split("=") for pair in record[7].split(";")) for record in records]
        self.alleles = np.array([[call.split("|") for call in record[9:]] for record in records], int).swapaxes(0, 1)
        self.table = pd.read_csv(path.with_suffix(".samples.csv"))

    def column(self, name):
        return self.table.filter(regex=rf"^{name} \(").squeeze(axis=1).to_numpy()

    def worked_out(self, trait):
        """Its genetic values, as the manual says."""
        facts = dict(re.findall(r"(\w+)=([^,>]+)", re.search(rf"##trait=<ID={trait},.*", self.header)[0]))
        male = (self.table.sex == "male").to_numpy()
        values = float(facts["Baseline"]) + male * float(facts.get("MaleDifference", 0))
        for info, copies in zip(self.info, self.alleles.sum(axis=2).T, strict=True):
            usual = info.get(f"MAJOR_{trait}", "0,0,0")
            by_sex = np.array([usual.split(","), info.get(f"MALE_MAJOR_{trait}", usual).split(",")], float)
            values = values + copies * float(info.get(f"EFFECT_{trait}", 0)) + by_sex[male.astype(int), copies]
        return values

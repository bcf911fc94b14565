"""Compares the time that `ibm check` estimates with the processor time of the runs: `python estimates.py [CASE...]`."""

import math
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import ibm
from ibm.runner.plan import make_plan
from ibm.runner.time_estimates import slowness

EXAMPLES = Path(__file__).parents[1] / "examples"
TURNS, SECONDS = 5, 0.3  # for each case, and of each turn
CASES: dict[str, tuple[str | Path, dict[str, Any]]] = {
    **{
        f"{study}{name}": (study, overrides)
        for study, fleet in (("enberg2009", "trawl"), ("eikeset2013", "feeding"))
        for name, overrides in {
            "": {},
            ", no evolution": {"evolution": False},
            ", quota": {f"fleet.{fleet}.assessment_sd": 0.2},
            ", at_age": {"record": ["at_age"]},
            ", quota and at_age": {f"fleet.{fleet}.assessment_sd": 0.2, "record": ["at_age"]},
            ", maturity_ogive": {"record": ["maturity_ogive"]},
            ", fbar_ices": {"record": ["fbar_ices"]},
            ", a table by age": {f"fleet.{fleet}.availability": {"from_age": 0, "values": [0.5, 1]}},
        }.items()
    },
    "enberg2009, 1,000 fish": ("enberg2009", {"superindividual": 100}),
    "reserve": (EXAMPLES / "reserve" / "reserve.toml", {}),
    "boldness": (EXAMPLES / "boldness" / "boldness.toml", {}),
}


def _ratio(study: str | Path, overrides: dict[str, Any]) -> float:
    slowness.cache_clear()  # a shared host's speed changes from second to second
    estimate, start = make_plan(study, overrides).seconds, time.process_time()
    ibm.run(study, overrides=overrides, workers=1, threads=1)
    return (time.process_time() - start) / estimate


def main() -> None:
    for name in sys.argv[1:] or CASES:
        study, changes = CASES[name]
        one = {"sweep": {}, "replicates": 1, **changes}
        ibm.run(study, overrides=one, workers=1, threads=1)  # which compiles or loads its kernels
        several = one | {"replicates": math.ceil(SECONDS / make_plan(study, one).seconds)}
        ratio = statistics.median(_ratio(study, several) for _ in range(TURNS))
        print(f"{name:<32} takes {ratio:.2f} times the estimate", flush=True)


if __name__ == "__main__":
    main()

"""Seconds that the models of densities take: `python benchmarks/theory.py`."""

import json
import subprocess
import sys
import tempfile
import timeit
from functools import partial

from ibm.theory import heino1998, zimmermann2015

PAPERS = ("zimmermann2015", "heino1998", "bunwong2017")


def _redraw(paper: str) -> None:
    """The whole command, with its start and the writing of its page."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "ibm", "reproduce", paper], cwd=folder, check=True, capture_output=True)


def measure() -> dict[str, float]:
    projection = partial(zimmermann2015.project, f=0.4, l50=60, years=100)
    projection()  # compiling is not timed
    heino1998.evolve()
    return {
        "projection_100_years_seconds": min(timeit.repeat(projection, number=20, repeat=5)) / 20,
        **{f"redraw_{paper}_seconds": timeit.timeit(partial(_redraw, paper), number=1) for paper in PAPERS},
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))

"""Runs the benchmarks, and writes their figures as JSON and as a picture.

    python benchmarks/suite.py [PART]... [--against COMMIT] [-o out/benchmarks.json] [--docs | --trial]

All parts take about 25 minutes, on two idle cores. They need g++, and `grid` needs MPI. SLiM is timed if `slim` is on
the PATH. The parts `speed`, `check`, `report` and `grid` also time an earlier commit with the same Python and
libraries, to show whether a change slows them. The manual gets only the figures of this checkout.
"""

import argparse
import json
import os
import platform
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import efficiency
import engine
import page
import picture
import ranks
import speed
import theory
import waiting
from commands import Bench, check_out

LAST_RELEASE = "e5d8427"
DOCS = Path(__file__).parents[1] / "docs"
# Each part yields figures as it measures them. A later figure replaces an earlier one of the same name.
PARTS = {
    "speed": speed.against_earlier,
    "check": waiting.check,
    "report": waiting.report,
    "grid": waiting.grid,
    "baselines": speed.against_others,
    "efficiency": efficiency.measure,
    "processes": engine.processes,
    "sizes": engine.sizes,
    "threads": engine.threads,
    "memory": engine.memory,
    "start": engine.start,
    "theory": lambda _: [theory.measure()],
}


def machine() -> dict[str, object]:
    from llvmlite import binding

    return {
        "processor": f"{ranks.processor()} ({binding.get_host_cpu_name()})",
        "cores": os.cpu_count(),
        "avx512": bool(binding.get_host_cpu_features().get("avx512bw")),
        "python": platform.python_version(),
        **{package: version(package) for package in ("ecogen-ibm", "numba", "numpy")},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--against", default=LAST_RELEASE, metavar="COMMIT", help="the last release by default")
    parser.add_argument("--stocks", type=Path, default=Bench._field_defaults["stocks"], help="holds cod-north_sea")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/benchmarks.json"))
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument("--docs", action="store_true", help="replace the figures in the manual; needs all parts")
    purpose.add_argument("--trial", action="store_true", help="small and once, only to see that the parts work")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part '{unknown.pop()}'. Choose from {', '.join(PARTS)}.")
    if options.docs and options.parts:
        parser.error("--docs needs all parts.")

    results = {"format": 2, "machine": machine(), "against": options.against, "figures": {}}
    options.output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(check_out(options.against, Path(folder)), options.trial, options.stocks)
        start = time.monotonic()
        for part in options.parts or PARTS:
            print(f"{part}, from minute {(time.monotonic() - start) / 60:.1f}", flush=True)
            for figures in PARTS[part](bench):
                print(*(f"  {name:<48}{value:>11.4g}\n" for name, value in figures.items()), sep="", flush=True)
                results["figures"] |= figures
                options.output.write_text(json.dumps(results, indent=1) + "\n")
    picture.draw(results["figures"], options.output.with_suffix(".png"))
    if options.docs:
        page.write(DOCS / "validation/performance.md", results)
        picture.draw(results["figures"], DOCS / "figures/performance.png")


if __name__ == "__main__":
    main()

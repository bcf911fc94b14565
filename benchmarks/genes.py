"""Times `enberg2009` with 1,000 loci in turns with SLiM, at the same number of fish, and measures its memory.

    python benchmarks/genes.py [--recruits 5000] [--rounds 5] [--docs]

It takes about five minutes on an idle core, and needs `slim` on the PATH. SLiM needs 1.1 GB for each 1,000 recruits.
SLiM's loci have equal effects and lie on 20 chromosomes. Ours have normal effects, lie on 23, and are counted yearly.
"""

import argparse
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import page
from commands import HERE, NOW, Bench, Figures, medians, run_one_cell
from speed import Case, Timer
from suite import DOCS, machine

MARK = "<!-- benchmarks/genes.py -->"
LOCI = (0, 10, 100, 1000)
MILLION = 1_000_000


def _genome(loci: int) -> str:
    return f"genome.loci={loci}"


def _slim(recruits: int) -> tuple[float, float]:
    """Runs SLiM, and returns its ns per individual-year and its mean number of fish."""
    command = ["slim", "-d", f"RECRUITS={recruits}", "-d", f"LOCI={LOCI[-1]}", str(HERE / "cod_loci.slim")]
    words = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()[-1].split()
    return float(words[0]), float(words[4])


def _mean_fish(superindividual: float) -> float:
    run = run_one_cell("enberg2009", "replicates=1", _genome(LOCI[-1]), f"superindividual={superindividual}")
    return run.individual_years / 600  # its years


def speed(recruits: int, rounds: int) -> Figures:
    """Times our runs between two of SLiM's, with a `superindividual` that gives the same mean number of fish."""
    before, fish = _slim(recruits)
    superindividual = 10 * _mean_fish(10) / fish
    size, bench = f"superindividual={superindividual}", Bench(NOW, trial=False)
    tiny = tuple(f"phase.{phase}.years=1" for phase in ("spinup", "harvest", "moratorium"))
    timers = {loci: Timer(Case("enberg2009", 4, tiny, (size, _genome(loci))), NOW, bench) for loci in LOCI}
    samples = defaultdict(list)
    for _ in range(rounds):
        ours = {loci: timer.nanoseconds() for loci, timer in timers.items()}
        after = _slim(recruits)[0]
        figures = {f"loci.{loci}.ns": ns for loci, ns in ours.items()}
        figures |= {"slim.ns": after, "loci.times_slim": (before + after) / 2 / ours[LOCI[-1]]}
        print({name: round(value, 1) for name, value in figures.items()}, flush=True)
        for name, value in figures.items():
            samples[name].append(value)
        before = after
    return medians(samples) | {"slim.fish": fish, "fish": _mean_fish(superindividual)}


def memory() -> Figures:
    """Measures the peak memory of `ibm run` while a million fish and their control are fished and saved."""
    phases = ("phase.spinup.years=60", "phase.harvest.years=10", "phase.moratorium.years=1")
    settings = ("replicates=1", "keep_population=true", _genome(LOCI[-1]), *phases)
    both = "{evolution=[true, false]}"
    superindividual = run_one_cell("enberg2009", *settings, sweep=both).peak_individuals / MILLION  # and compiles
    run = run_one_cell("enberg2009", *settings, f"superindividual={superindividual}", sweep=both)
    tiny = run_one_cell("enberg2009", *settings, "superindividual=1000", sweep=both).cost.peak_bytes
    return {"peak.fish": run.peak_individuals, "peak.bytes": run.cost.peak_bytes / run.peak_individuals, "tiny": tiny}


def describe(m: Figures) -> str:
    about = machine()
    ratio = f"**{m['loci.times_slim']:.0f}** ({m['loci.times_slim.min']:.0f} to {m['loci.times_slim.max']:.0f})"
    lines = [f"Measured on {about['processor']}, {'with' if about['avx512'] else 'without'} AVX-512."]
    lines += page.table(
        ["One core", "Mean fish", "ns per individual-year", "Speed relative to SLiM (range over rounds)"],
        [f"SLiM, {LOCI[-1]:,} loci", f"{m['slim.fish']:,.0f}", f"{m['slim.ns']:,.0f}", "1"],
        [f"`enberg2009`, {LOCI[-1]:,} loci", f"{m['fish']:,.0f}", f"{m[f'loci.{LOCI[-1]}.ns']:.0f}", ratio],
        *([f"`enberg2009`, {loci or 'no'} loci", "", f"{m[f'loci.{loci}.ns']:.0f}", ""] for loci in LOCI[-2::-1]),
    )
    study, peak = f"{m['peak.fish']:,.0f} fish with {LOCI[-1]:,} loci", f"**{m['peak.bytes']:.0f} bytes**"
    fixed = f"That includes the {m['tiny'] / 1e6:.0f} MB that even a tiny study needs."
    return "\n".join([*lines, "", f"A study of {study} peaks at {peak} per fish. {fixed}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--recruits", type=int, default=5000, help="SLiM's, each year")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--docs", action="store_true", help="replace the figures in the manual")
    options = parser.parse_args()
    if not shutil.which("slim"):
        parser.error("there is no `slim` on the PATH. conda-forge has it.")
    text = describe(speed(options.recruits, options.rounds) | memory())
    print(text)
    if options.docs:
        page.replace(Path(DOCS, "validation/performance.md"), MARK, text)


if __name__ == "__main__":
    main()

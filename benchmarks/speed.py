"""Measures the processor time per individual-year, beside that of an earlier commit, C++, NumPy and SLiM.

No loop dominates that time. Most loops keep the vector units busy, or wait on a chain of operations such as an exp.

- Random numbers are the largest single cost. Each newborn needs eight normal draws on top of the random bits.
- Births wait on the second-level cache. Each birth needs four look-ups in tables that fit in no nearer cache, and the
  newborns' traits are spread over the slots of the dead.
- `eikeset2013` has three separate chances of death a year, all after its births. Its loops therefore cover 1.3 slots
  for each counted fish. Its runs are so short that Python and the store take about a tenth of their time.
- Deaths need an exp for each fish, except in two shortcuts that give the same bits. One is for the `growth_trade_off`
  law acting alone. The other is for a fleet that fishes alone with a knife edge or a slot, at `size_at_death =
  "current"`, with no landing length or table by age. Neither shortcut applies beside a user's process.
- Sums by age are scalar code, in which each fish waits for the previous fish of its age. Tables by age are read from
  registers, up to age 31.
- Large populations stream from memory in four or five passes a year. Their tables of parents outgrow the cache, and
  drawing parents is then the largest cost.
- AVX2 has half the lanes and registers, no rotate for the generator, and no instruction that spreads newborns over
  slots. Tiles of 16 fish would fit its registers, but are no faster.
- Threads wait while one thread builds the table of parents and closes the gaps in the population.
- With loci, births spend their time on meiosis and on summing effects. A frozen control is faster, because its newborns
  share genomes, and a control that is drawn like the founders is slower.
"""

import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from commands import HERE, NOW, TINY, Bench, Environment, Figures, in_turns, medians, probe, run_one_cell

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


class Case(NamedTuple):
    study: str
    replicates: int  # that take about three seconds
    tiny: tuple[str, ...]  # the settings that leave only its start
    settings: tuple[str, ...] = ()


MODELS = {
    "enberg2009": Case("enberg2009", 6, TINY["enberg2009"]),
    "eikeset2013": Case("eikeset2013", 50, TINY["eikeset2013"]),
}
ASSESSED = Case("eikeset2013", 30, TINY["eikeset2013"], ("fleet.feeding.assessment_sd=0.2", 'record=["at_age"]'))
RESERVE = Case(str(HERE.parent / "examples/reserve/reserve.toml"), 8, ("phase.spinup.years=1", "phase.harvest.years=1"))


class Timer:
    """Times one case in one environment."""

    def __init__(self, case: Case, environment: Environment, bench: Bench) -> None:
        self.case, self.environment, self.replicates = case, environment, 2 if bench.trial else case.replicates
        self.unrecorded = probe("unrecorded_individual_years", case.study, case.settings)
        self._start_up()  # compiles

    def _start_up(self) -> float:
        settings = ("replicates=1", *self.case.settings, *self.case.tiny)
        return run_one_cell(self.case.study, *settings, environment=self.environment).cost.cpu_seconds

    def nanoseconds(self) -> float:
        """Returns the ns per individual-year of a whole `ibm run`, less the time of a tiny run."""
        start_up, settings = self._start_up(), (f"replicates={self.replicates}", *self.case.settings)
        whole = run_one_cell(self.case.study, *settings, environment=self.environment)
        return 1e9 * (whole.cost.cpu_seconds - start_up) / (whole.individual_years + self.replicates * self.unrecorded)


def _nanoseconds_of(*command: str | Path) -> float:
    """Runs a baseline, which times itself and starts its last line with the ns per individual-year."""
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return float(output.splitlines()[-1].split()[0])


class Samples(defaultdict[str, list[float]]):
    def __init__(self, yardstick: Path) -> None:
        super().__init__(list)
        self._yardstick = yardstick
        self._time_cpp()

    def _time_cpp(self) -> None:
        self["cpp.ns"].append(_nanoseconds_of(self._yardstick, "20"))

    def add(self, name: str, nanoseconds: float) -> Figures:
        """Records a time and its ratio to the C++ runs before and after it, and returns both figures."""
        self._time_cpp()
        return self.note({f"{name}.ns": nanoseconds, f"{name}.times_cpp": mean(self["cpp.ns"][-2:]) / nanoseconds})

    def note(self, figures: Figures) -> Figures:
        for name, figure in figures.items():
            self[name].append(figure)
        return figures


@contextmanager
def _beside_cpp() -> Iterator[Samples]:
    if not shutil.which("g++"):
        raise SystemExit("The C++ baseline needs g++.")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "yardstick")
        subprocess.run(["g++", "-std=c++17", "-O3", "-march=native", HERE / "yardstick.cpp", "-o", program], check=True)
        yield Samples(program)


def against_earlier(bench: Bench) -> Iterator[Figures]:
    cases = MODELS | {"assessed": ASSESSED}
    timers = {
        (name, when): Timer(case, environment, bench)
        for name, case in cases.items()
        for when, environment in in_turns(bench, 0)
    }
    with _beside_cpp() as samples:
        for turn in bench.rounds(5):
            for name in cases:
                ns = {when: timers[name, when].nanoseconds() for when, _ in in_turns(bench, turn)}
                gain = {f"{name}.before.ns": ns["before"], f"{name}.times_before": ns["before"] / ns["now"]}
                yield samples.add(name, ns["now"]) | samples.note(gain)
    yield medians(samples)


def against_others(bench: Bench) -> Iterator[Figures]:
    timers = {f"{name}.avx2": Timer(case, NOW | AVX2, bench) for name, case in MODELS.items()}
    timers["reserve"] = Timer(RESERVE, NOW, bench)
    baselines: dict[str, list[str | Path]] = {"numpy": [sys.executable, HERE / "numpy_baseline.py"]}
    if shutil.which("slim"):
        baselines["slim"] = ["slim", HERE / "cod.slim"]
    else:
        print("SLiM is left out, since there is no `slim` on the PATH.", flush=True)
    with _beside_cpp() as samples:
        for _ in bench.rounds(3):
            for name, command in baselines.items():
                yield samples.add(name, _nanoseconds_of(*command))
            for name, timer in timers.items():
                yield samples.add(name, timer.nanoseconds())
    del samples["cpp.ns"]  # `against_earlier` has more of them
    yield medians(samples)

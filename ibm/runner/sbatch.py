"""Writes the SLURM array script that `ibm slurm` prints."""

import math
import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources, util
from pathlib import Path

from ibm.results.store_creation import check_destination
from ibm.runner.plan import make_plan
from ibm.runner.scheduler import origin
from ibm.study import Study, parse_overrides
from ibm.support.control_characters import CONTROLS
from ibm.support.errors import UserError
from ibm.support.number_formats import count, duration

USUAL_ARRAY_LIMIT = 1001
TIME_MARGIN, MEMORY_MARGIN = 3.0, 2.0  # for slower cores, and for stocks that outgrow their founders
SPARE_MINUTES, MOST_MINUTES = 10, 12 * 60
WARNING_SECONDS = 120
STRAGGLER_SECONDS = 15  # that srun lets ranks outlive the first to leave


@dataclass(frozen=True)
class Needs:
    """Holds what a job has to do, and the estimates from which its script asks for time and memory."""

    tasks: int  # that the elements and their ranks share
    noun: str  # for one task
    seconds: float  # for each element
    worker_bytes: float


@dataclass(frozen=True)
class ArrayJob:
    command: str  # of `ibm`
    files: list[str]
    output: Path
    settings: list[str]
    elements: int
    ranks: int
    partition: str | None
    account: str | None
    throttle: int | None
    plugin: str | None

    def __post_init__(self) -> None:
        self._check_options()

    def needs_of_study(self, on_accepting: Callable[[Study], None]) -> Needs:
        """Checks the job's study and store, so that a mistake is not left to be found in the queue."""
        [study] = self.files
        plan = make_plan(study, parse_overrides(self.settings))
        plan.check()
        check_destination(self.output, origin(plan))
        on_accepting(plan.study)
        return Needs(plan.layout.runs, "run", plan.wall_seconds(self.ranks * self.elements), plan.worker_bytes)

    def script(self, needs: Needs, note: Callable[[str], None]) -> str:
        tasks = count(needs.tasks, needs.noun)
        if self.elements * self.ranks > needs.tasks:
            note(f"The job has {tasks}, so any further elements or ranks will have no work.")
        if self.elements > USUAL_ARRAY_LIMIT:
            note(f"Most clusters refuse arrays of over {USUAL_ARRAY_LIMIT} elements. Use --ranks for more cores.")
        lines = [
            "#!/bin/bash",
            *(f"#SBATCH --{option}" for option in self._directives(needs)),
            f"# {tasks}; about {duration(needs.seconds)} for each element.",
            "",
            f"cd {shlex.quote(str(Path.cwd()))} || exit",
            f"{shlex.join(self._command())} &",
            "",
            resources.files("ibm.runner").joinpath("requeue.sh").read_text(),
        ]
        return "\n".join(lines)

    def _check_options(self) -> None:
        for option, name in {"partition": self.partition, "account": self.account, "mpi": self.plugin}.items():
            if name is not None and not re.fullmatch(r"[\w.,:@/+-]+", name):
                raise UserError(f"--{option} {name!r}: a name may hold only letters, digits and _ . , : @ / + -")
        if self.plugin and self.ranks == 1:
            raise UserError("--mpi chooses how an element's ranks are joined. Add --ranks N, or leave it out.")
        if self.ranks > 1 and util.find_spec("mpi4py") is None:
            raise UserError("--ranks needs mpi4py. Load your site's MPI module and run `pip install mpi4py`.")
        # sbatch takes a line of a quoted word for a line of the script, and refuses carriage returns.
        for word in (str(Path.cwd()), *self._command()):
            if "\n" in word or CONTROLS.search(word):
                raise UserError(f"{word!r} holds a line break or a control character, which a job script cannot.")

    def _directives(self, needs: Needs) -> list[str]:
        name = re.sub(r"[^A-Za-z0-9_.]+", "-", self.output.stem).strip("-.")[:60] or "ibm"
        hours, minutes = divmod(min(MOST_MINUTES, SPARE_MINUTES + math.ceil(TIME_MARGIN * needs.seconds / 60)), 60)
        return [
            f"job-name={name}",
            f"array=0-{self.elements - 1}" + (f"%{self.throttle}" if self.throttle else ""),
            *([f"partition={self.partition}"] if self.partition else []),
            *([f"account={self.account}"] if self.account else []),
            f"ntasks={self.ranks}",
            "cpus-per-task=1",
            f"mem-per-cpu={math.ceil(MEMORY_MARGIN * needs.worker_bytes / 2**20)}M",
            f"time={hours}:{minutes:02}:00",
            f"signal=B:USR1@{WARNING_SECONDS}",
            "requeue",
            f"output={name}-%A_%a.out",
            "open-mode=append",
        ]

    def _command(self) -> list[str]:
        launcher = ["srun", f"--wait={STRAGGLER_SECONDS}", *([f"--mpi={self.plugin}"] if self.plugin else [])]
        options = [f"--output={self.output}", *(f"--set={setting}" for setting in self.settings)]
        ibm = [sys.executable, "-P", "-m", "ibm", self.command, *options, "--", *self.files]
        return launcher + ibm if self.ranks > 1 else ibm

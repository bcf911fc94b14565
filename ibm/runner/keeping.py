"""Keeps a run's populations in its store.

The end of an earlier phase is saved once, among the checkpoints, by whoever simulates it. Each run that passed through
it then gives that file a name of its own, by a hard link. A run's results are written after that, so a finished run
has all its files.
"""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path

from ibm.engine.run import Run
from ibm.files import persistently, replacing
from ibm.results.chunk_files import WORK_FOLDER
from ibm.results.populations import population_path
from ibm.runner.checkpoint_names import kept_name
from ibm.runner.checkpoints import save_run
from ibm.study import Cell

Reach = Callable[[Cell, int, int], Run]  # a replicate of a cell, after so many phases


@dataclass(frozen=True)
class Keeper:
    store: Path
    every_phase: bool

    def note_end_of_phase(self, run: Run, cell: Cell, replicate: int) -> None:
        if self.every_phase and run.phases_done < len(cell.phases):
            path = self._shared_path(cell, replicate, run.phases_done)
            if not path.exists():
                save_run(run, path)

    def keep(self, run: Run, index: int, cell: Cell, replicate: int, reach: Reach) -> None:
        """Of a run that has ended."""
        save_run(run, last := population_path(self.store, index, replicate))
        if not self.every_phase:
            return
        # A phase of no years ends where the one before it did.
        for place, phases in enumerate(accumulate(min(1, one.years) for one in cell.scheduled[:-1]), 1):
            source = last if phases == len(cell.phases) else self._shared_path(cell, replicate, phases)
            target = population_path(self.store, index, replicate, place)
            persistently(partial(_link, source, target, partial(reach, cell, replicate, phases)))

    def _shared_path(self, cell: Cell, replicate: int, phases: int) -> Path:
        """Founders take their traits from the first phase, so they go by its name."""
        return self.store / WORK_FOLDER / kept_name(replicate, cell.beginning(max(1, phases)), phases)


def _link(source: Path, target: Path, reach: Callable[[], Run]) -> None:
    if not source.exists():  # it holds founders, or another cell's last fish, or another job has tidied it away
        save_run(reach(), source)
    with replacing(target) as temporary:
        try:
            os.link(source, temporary)
        except OSError:  # some file systems have no hard links, and all limit their number
            shutil.copyfile(source, temporary)

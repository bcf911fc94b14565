"""Keeps a run's populations in its store.

The end of an earlier phase is saved once, among the checkpoints, by whoever simulates it. Each run that passed through
it then gives that file a name of its own, by a hard link. A run's results are written after that, so a finished run
has all its files.
"""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

from ibm.engine.run import Run
from ibm.results.chunk_files import WORK_FOLDER
from ibm.results.kept_population_files import KeptPopulations, population_path
from ibm.runner.checkpoints import checkpoint_name, save_run
from ibm.study import Cell
from ibm.study.study_of_saved_population import origin_text
from ibm.study.uncertain_draws import UNCERTAIN
from ibm.support.safe_writing import persistently, replacing, writing

Reach = Callable[[Cell, int, int], Run]  # a replicate of a cell, after so many phases


@dataclass(frozen=True)
class PopulationKeeper:
    kept: KeptPopulations

    def note_end_of_phase(self, run: Run, cell: Cell, replicate: int) -> None:
        if self.kept.study.keeps_every_phase and run.phases_done < len(cell.phases):
            path = self._shared_path(cell, replicate, run.phases_done)
            if not path.exists():
                self._save(run, cell, path)

    def keep(self, run: Run, index: int, cell: Cell, replicate: int, reach: Reach) -> None:
        """Saves the populations of a run that has ended."""
        with writing(last := population_path(self.kept.store, index, replicate)):
            last.parent.mkdir(exist_ok=True)  # the user may have deleted the whole folder
        self._save(run, cell, last)
        if not self.kept.study.keeps_every_phase:
            return
        # A phase of no years ends where the one before it did.
        for place, phases in enumerate(accumulate(min(1, one.years) for one in cell.scheduled[:-1]), 1):
            source = last if phases == len(cell.phases) else self._shared_path(cell, replicate, phases)
            target = population_path(self.kept.store, index, replicate, place)
            persistently(partial(self._link, source, target, cell, partial(reach, cell, replicate, phases)))

    def _save(self, run: Run, cell: Cell, path: Path) -> None:
        beginning = cell.planned.beginning(max(1, run.phases_done))
        save_run(replace(run, origin=origin_text(beginning, self.kept.study.document.get(UNCERTAIN))), path)

    def _shared_path(self, cell: Cell, replicate: int, phases: int) -> Path:
        """Returns the shared file of a phase's end. Unlike a checkpoint, it never holds an unfinished phase."""
        beginning = cell.beginning(max(1, phases))  # founders get their traits from the first phase
        return self.kept.store / WORK_FOLDER / checkpoint_name(replicate, beginning, f"-after{phases}")

    def _link(self, source: Path, target: Path, cell: Cell, reach: Callable[[], Run]) -> None:
        # The source is lacking if it holds founders or another cell's last fish, or if another job has tidied it away.
        if not self.kept.is_whole(source):
            self._save(reach(), cell, source)
        with replacing(target) as temporary:
            try:
                os.link(source, temporary)
            except OSError:  # some file systems have no hard links, and all limit their number
                shutil.copyfile(source, temporary)

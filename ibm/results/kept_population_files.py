"""Names the files in which a store keeps the populations of its runs, and finds those that are lost or damaged."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ibm.results.array_layout import Codes, Status, finished
from ibm.results.chunk_files import POPULATIONS
from ibm.study import Study
from ibm.study.population_file import reading
from ibm.study.study_of_saved_population import is_of_run
from ibm.support.errors import UserError


def population_path(store: Path, cell: int, replicate: int, place: int | None = None) -> Path:
    """Names the file of a run's last population, or of that after an earlier `place` in its schedule, from 1."""
    phase = "" if place is None else f"-phase{place}"
    return store / POPULATIONS / f"cell{cell}-replicate{replicate}{phase}.h5"


@dataclass(frozen=True)
class KeptPopulations:
    store: Path
    study: Study
    _verified: set[tuple[int, ...]] = field(default_factory=set)  # so that a file with many names is read once

    def mark_lost(self, runs: range, codes: Codes) -> list[Path]:
        """Marks each finished run as missing if it has a lost or damaged population file, and lists those files.

        The run's results can still be read, until `ibm run` simulates the run again.
        """
        lost = []
        for row in np.flatnonzero(finished(codes)).tolist() if self.study.keep_population else ():
            replicate, cell = divmod(runs[row], self.study.cell_count)
            if paths := self._lost(cell, replicate):
                codes[row] = Status.MISSING
                lost += paths
        return lost

    def _lost(self, cell: int, replicate: int) -> list[Path]:
        own = self.study.cell(cell)
        earlier = range(1, len(own.scheduled)) if self.study.keeps_every_phase else ()
        paths = (population_path(self.store, cell, replicate, place) for place in (*earlier, None))
        return [path for path in paths if not (self.is_whole(path) and is_of_run(path, own.settings.seed, replicate))]

    def is_whole(self, path: Path) -> bool:
        try:
            status = path.stat()
            if (identity := (status.st_ino, status.st_size, status.st_mtime_ns)) not in self._verified:
                with reading(path):
                    self._verified.add(identity)
        except (OSError, UserError):
            return False
        return True

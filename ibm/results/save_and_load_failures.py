"""Saves and loads the errors of failed runs. They lie in a store's work folder until every run has finished."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from ibm.results.array_layout import Codes, Failure, Status
from ibm.support.safe_writing import persistently, replacing

FAILURE_FILES = "failures-*.json"


def save_failures(folder: Path, failures: list[Failure]) -> None:
    def save() -> None:
        with replacing(folder / f"failures-cell{failures[0].cell}-replicate{failures[0].replicate}.json") as temporary:
            temporary.write_text(json.dumps([failure._asdict() for failure in failures], indent=1))

    if failures:
        persistently(save)


def load_failures(folder: Path, codes: Codes) -> list[Failure]:
    """Loads the latest error of each run that `codes` marks as failed."""
    dated = []
    for path in folder.glob(FAILURE_FILES):
        with suppress(OSError, ValueError):
            dated += [(path.stat().st_mtime_ns, Failure(**one)) for one in json.loads(path.read_bytes())]
    known = {(failure.cell, failure.replicate): failure for _, failure in sorted(dated)}
    failed = [(int(cell), int(replicate)) for cell, replicate in np.argwhere(codes == Status.FAILED)]
    return [known.get(run) or Failure(*run, "the record of its error is lost", "") for run in failed]

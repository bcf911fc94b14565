"""Simulates batches of candidates, each batch as one ordinary study, and keeps them in a folder to resume from.

Under MPI every rank does the same sums on the same results, so all ask for the same next batch. Only the leader writes.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ibm import mpi
from ibm.mpi.launcher_environment import Share
from ibm.results.export import spreadsheet_safe
from ibm.results.provenance import differences, provenance, release_in, version_conflict, with_unused_control_of
from ibm.runner.launch import execute, raise_if_stopped
from ibm.runner.plan import make_plan
from ibm.runner.progress import Progress, for_python
from ibm.study import Study
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document
from ibm.study.limits import MAX_RUNS
from ibm.study.run_checks import first_refusal
from ibm.study.varied_key_ranges import Candidate
from ibm.support.errors import UserError, refuse_newer_format
from ibm.support.folder_claim import ClaimedFolder
from ibm.support.safe_writing import expand_home, writing
from ibm.support.version import __version__
from ibm.trials.varied_keys import VariedKeys

INPUTS, RUNS, FITTED_STUDY = "inputs.json", "runs", "fitted.toml"
FOLDER_FORMAT = 1
MAX_CANDIDATES = 1_000_000
BATCH_BYTES, BATCH_CANDIDATES = 256 * 2**20, 4096  # every rank holds a whole batch of results
Folder = str | os.PathLike[str]


class RunsFailedError(RuntimeError):
    """Some runs of a batch did not finish."""


class OtherResultsVersionError(UserError):
    """A run is missing from a folder that an earlier release simulated with other results, so it cannot be added."""


def check_effort(key: str, candidates: int, runs_each: int) -> None:
    """Refuses, in the name of this key, more candidates or runs than the limits allow."""
    for amount, limit, noun in ((candidates, MAX_CANDIDATES, "candidates"), (candidates * runs_each, MAX_RUNS, "runs")):
        if amount > limit:
            raise Mistake((key,), f"makes {amount:,} {noun}, and the limit is {limit:,}.")


class BatchRunner:
    """Runs the batches of one calibration or sensitivity analysis, and writes to its folder."""

    def __init__(
        self, folder: Folder | None, workers: int | None, progress: Callable[[], Progress] = for_python
    ) -> None:
        self.folder = None if folder is None else ClaimedFolder(expand_home(folder), ".written.json", [FITTED_STUDY])
        self.workers, self.pool = workers, mpi.join()
        self._progress = progress if self.pool.leads else Progress
        self._said: set[str] = set()
        self.begun_by = __version__  # the release that began the folder
        self._conflict: str | None = None  # why no run may be added to it
        self._begun_with: Document | None = None  # the study that the folder was begun with

    def close(self) -> None:
        """Frees the folder for another command."""
        if self.folder:
            self.folder.close()

    def note(self, text: str) -> None:
        self._progress().note(text)

    def claim(self, purpose: str, space: VariedKeys, inputs: Document, sweep: Document | None = None) -> None:
        """Takes the folder, unless it holds anything but earlier work on these very inputs."""
        folder, study = self.folder, space.study
        plan = make_plan(space.study_of([{}, *space.extremes], sweep))
        wanted = provenance(study.name, {"replicates": 1} | study.document | inputs, study.seed, plan.results_version)
        wanted |= {"format": f"ecogen-ibm {purpose}", "format_version": FOLDER_FORMAT}
        is_new = folder is None or not os.path.lexists(folder.path / INPUTS)
        if is_new and (mistake := first_refusal(plan.study, spans_ranges=True)):
            raise UserError(f"{study.name}: {mistake}")
        if folder:
            stored = self.pool.lead(lambda: _take(folder, purpose, wanted))
            self.begun_by, self._begun_with = release_in(stored), json.loads(stored["study"])
            self._conflict = (reason := version_conflict(stored, wanted)) and f"{folder.path} {reason}"

    def write(self, tables: Mapping[str, pd.DataFrame], texts: Mapping[str, str] | None = None) -> None:
        """Writes the texts, and then the tables as CSV, if there is a folder."""

        def write_all(folder: ClaimedFolder) -> None:
            for name, text in {**(texts or {}), **{f"{one}.csv": _as_csv(tables[one]) for one in tables}}.items():
                folder.write(name, text)

        if folder := self.folder:
            self.pool.lead(lambda: write_all(folder))

    def simulate(
        self, space: VariedKeys, candidates: Sequence[Candidate], sweep: Document | None = None
    ) -> Iterator[xr.Dataset]:
        """Yields the runs of the candidates, in batches that fit in memory."""
        candidates = self.pool.lead(lambda: candidates)  # in case another processor rounded them otherwise
        size = max(
            1, min(BATCH_CANDIDATES, BATCH_BYTES // make_plan(space.study_of(candidates[:1], sweep)).result_bytes)
        )
        for start in range(0, len(candidates), size):
            batch = candidates[start : start + size]
            if len(candidates) > size:
                self.note(f"Candidates {start + 1:,} to {start + len(batch):,} of {len(candidates):,}")
            yield self.run(space.study_of(batch, sweep))

    def run(self, study: Study) -> xr.Dataset:
        """Runs a study into a store that is named by its content, so that a later call finds the same runs."""
        document = with_unused_control_of(self._begun_with or study.document, study.document)
        name = hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]
        store = self.folder.path / RUNS / f"{name}.zarr" if self.folder else None
        if self._conflict and store and not store.exists():
            raise OtherResultsVersionError(f"{self._conflict} To simulate more, choose another folder.")
        progress = _WithoutRepeats(self._progress(), self._said)
        summary = execute(
            Study(document, study.name, is_trial=True),
            store,
            overrides=None,
            workers=self.workers,
            threads=None,
            progress=progress,
            share=Share(),
            read_back=True,
        )
        raise_if_stopped(summary)
        if summary.problems:
            raise RunsFailedError("\n".join([f"Some runs of {store or study.name} did not finish:", *summary.problems]))
        assert summary.results is not None
        return summary.results


class _WithoutRepeats(Progress):
    """Shows progress, but leaves out any note that an earlier batch has given."""

    def __init__(self, shown: Progress, said: set[str]) -> None:
        self.shown, self.said = shown, said

    def note(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            self.shown.note(text)

    def start(self, done: int, total: int) -> None:
        self.shown.start(done, total)

    def advance(self, runs: int) -> None:
        self.shown.advance(runs)

    def close(self) -> None:
        self.shown.close()


def _as_csv(table: pd.DataFrame) -> str:
    texts = {name: table[name].map(spreadsheet_safe) for name in table.select_dtypes(exclude=["number", "bool"])}
    return str(table.assign(**texts).to_csv(index=False, lineterminator="\n"))


def _take(folder: ClaimedFolder, purpose: str, wanted: dict[str, Any]) -> dict[str, Any]:
    """Takes the folder, and returns the inputs that it was begun with."""
    if stored := folder.take(lambda: _stored_inputs(folder.path, purpose, wanted)):
        return stored
    folder.write(INPUTS, json.dumps(wanted))
    return wanted


def _stored_inputs(folder: Path, purpose: str, wanted: dict[str, Any]) -> dict[str, Any] | None:
    """Returns the inputs that the folder was begun with, or None if it is empty. Refuses a folder of other work."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if all(path.name.startswith(".") or (path.is_dir() and not any(path.iterdir())) for path in folder.iterdir()):
            return None
    try:
        stored = json.loads((folder / INPUTS).read_text("utf-8"))
        version = stored["format_version"] if stored["format"] == wanted["format"] else None
        lines = differences(stored, wanted) if version == FOLDER_FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        version = lines = None
    refuse_newer_format(folder, version, FOLDER_FORMAT)
    if lines is None:
        raise UserError(f"{folder} holds something other than a {purpose}, so it is left alone. Choose another folder.")
    if lines:
        shown = "\n  ".join(lines[:12])
        raise UserError(f"{folder} holds another {purpose}:\n  {shown}\nChoose another folder, or undo the change.")
    return dict(stored)

"""The whole path: from a stock file, through the fits, to the studies and a run of the history."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ibm.api import run
from ibm.cautions.caution import Caution
from ibm.cautions.on_results import cautions_in
from ibm.hindcast.case import Case, read_case
from ibm.hindcast.comparison import Course, errors, fit_cautions, observed_course, simulated_course
from ibm.hindcast.crowding import growth_years
from ibm.hindcast.fits import Fits
from ibm.hindcast.folder import ERRORS, FUTURE, HISTORY, STORE, begin_or_resume, hindcast_folder
from ibm.hindcast.future import future_cautions, future_study
from ibm.hindcast.present import present_of
from ibm.hindcast.recruitment import Recruitment, recruitment_of
from ibm.hindcast.studies import history_study
from ibm.hindcast.verdict import Verdict, verdict_of, what_is_given
from ibm.runner.progress import for_python
from ibm.study.error_messages import blaming
from ibm.support.folder_claim import ClaimedFolder


@dataclass(frozen=True, eq=False)
class Hindcast:
    history: str  # the two study files
    future: str
    errors: pd.DataFrame  # as in errors.csv
    # The change in the reaction norm's midpoint over the history, in cm, with its 95% interval. NaN without evidence.
    norm_shift: float
    norm_shift_low: float
    norm_shift_high: float
    fishing_shift_low: float  # the genetic change in it that the assessed fishing gives at plausible heritabilities
    fishing_shift_high: float
    verdict: list[str]
    cautions: list[Caution]
    notes: list[str]  # how the tables were reconciled
    results: xr.Dataset  # of the history


@dataclass(frozen=True, eq=False)
class Workings:
    """What the report draws."""

    case: Case
    fits: Fits
    verdict: Verdict
    observed: Course
    simulated: dict[bool, Course]  # by `evolution`
    recruitment: Recruitment
    basis: list[str]  # what the future rests on
    cautions_on_fits: list[Caution]
    cautions_on_future: list[Caution]


def hindcast(
    stock: str | Path | Mapping[str, Any],
    folder: str | Path | None = None,
    *,
    held_out: int | str | None = None,
    workers: int | None = None,
    force: bool = False,
) -> Hindcast:
    """Fits and simulates a stock's history, measures the shift in its maturation, and writes a study of its future.

    `held_out` is a number of last years, or a span such as "2008-2017", whose maturity is not seen. With a `folder`,
    the studies, the errors and the runs are kept there, and the same call resumes. `force` replaces what it holds.
    """
    with hindcast_folder(folder) as claimed:
        return run_hindcast(read_case(stock, held_out), claimed, workers, force, for_python().note)[0]


def run_hindcast(
    case: Case, folder: ClaimedFolder | None, workers: int | None, force: bool, say: Callable[[str], None]
) -> tuple[Hindcast, Workings]:
    with blaming(case.origin):
        present = present_of(case)
        recruitment = recruitment_of(case, present.unfished_ssb)
    if folder:
        begin_or_resume(folder, case.fingerprint, force=force)
    fits = Fits(case, folder, say)
    verdict, growth = verdict_of(case, fits.drifting.life), growth_years(case, fits.drifting.life)
    paragraphs, ahead = verdict.paragraphs, future_study(case, present, recruitment, growth, fits.plastic.life)
    draft, on_future = history_study(fits), list(future_cautions(case, present, recruitment))
    on_fits = [*fit_cautions(case, fits.evolving.life), *fit_cautions(case, fits.plastic.life)]
    heading = "A stock's history under two fits, written by `ibm hindcast`."
    history = draft.text(
        heading, [what_is_given(case), *paragraphs, *case.notes], [*map(Caution, case.seen.cautions), *on_fits]
    )
    heading = "A stock's future, which goes on from its assessment, written by `ibm hindcast`."
    future = ahead.text(heading, case.notes, on_future)
    if folder:
        folder.write(HISTORY, history)
        folder.write(FUTURE, future)

    say("Simulating the history under both fits.")
    results = run(tomllib.loads(history), folder.path / STORE if folder else None, workers=workers)
    observed = observed_course(case.tables)
    simulated = {evolution: simulated_course(case, results.sel(evolution=evolution)) for evolution in (False, True)}
    table = errors(case, observed, simulated)
    if folder:
        folder.write(ERRORS, table.to_csv(index=False, lineterminator="\n"))
    shift = verdict.norm_shift
    shifts = shift.value, shift.low, shift.high, *verdict.genes.by_fishing
    found = Hindcast(
        history, future, table, *shifts, paragraphs, [*map(Caution, cautions_in(results))], case.notes, results
    )
    basis = list(ahead.document["notes"].values())
    return found, Workings(case, fits, verdict, observed, simulated, recruitment, basis, on_fits, on_future)

"""Runs a hindcast: fits the history, writes the two studies, and simulates the history."""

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
from ibm.hindcast.future_recruitment import FutureRecruitment, recruitment_of
from ibm.hindcast.future_study import future_cautions, future_study, growth_years
from ibm.hindcast.history_errors import YearlySeries, errors, fit_cautions, observed_series, simulated_series
from ibm.hindcast.history_study import history_study
from ibm.hindcast.inputs import HindcastInputs, read_inputs
from ibm.hindcast.life_history_fitting import HistoryFits
from ibm.hindcast.maturation_verdict import MaturationVerdict, verdict_of, what_is_given
from ibm.hindcast.open_or_resume_folder import (
    ERRORS,
    FUTURE,
    HISTORY,
    REPLACED,
    STORE,
    begin_or_resume,
    hindcast_folder,
)
from ibm.hindcast.recent_stock import recent_stock
from ibm.runner.progress import for_python
from ibm.study.error_messages import blaming
from ibm.support.folder_claim import ClaimedFolder
from ibm.support.input_guard import refuse_replacing


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Holds what a hindcast found, and the two studies that it wrote.

    Attributes:
        history: The study of the history under two fits, with and without evolution, as text.
        future: The study of the future over ten values of F, as text.
        errors: The table of errors.csv, by `variable`, `period` and `evolution`. It has the `scale`, the number of
            `values`, `rmse`, `bias`, `ratio_of_means` and `baseline_rmse`. The baseline applies mean weights and a mean
            ogive to the assessment's numbers and F.
        norm_shift: The change in the midpoint of the reaction norm over the history, in cm. With [fish], it is
            the change over the cohorts of the records. It is NaN if the data give no evidence.
        norm_shift_low: The lower end of the shift's 95% interval, in cm.
        norm_shift_high: The upper end of that interval, in cm.
        fishing_shift_low: The lowest shift that the assessed fishing gives at plausible heritabilities, in cm, over
            the same years or cohorts.
        fishing_shift_high: The highest such shift, in cm.
        verdict: Paragraphs on the shift in maturation and its possible causes.
        cautions: The cautions on the runs of the history. Those on the future are in its study.
        notes: Paragraphs that say how the tables and the records were read.
        results: The runs of the history, four under each fit, from which the errors come.
    """

    history: str
    future: str
    errors: pd.DataFrame
    norm_shift: float
    norm_shift_low: float
    norm_shift_high: float
    fishing_shift_low: float
    fishing_shift_high: float
    verdict: list[str]
    cautions: list[Caution]
    notes: list[str]
    results: xr.Dataset


@dataclass(frozen=True, eq=False)
class Details:
    """Holds what the report shows beside the fields of `Hindcast`."""

    case: HindcastInputs
    fits: HistoryFits
    verdict: MaturationVerdict
    observed: YearlySeries
    simulated: dict[bool, YearlySeries]  # by `evolution`
    recruitment: FutureRecruitment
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
    r"""Fits and simulates a stock's history, measures the shift in its maturation, and writes a study of its future.

    The shift is the trend in maturation that growth does not explain. This function does what `ibm hindcast` does, but
    writes no report.

    Args:
        stock: The path of a stock file with [files] and perhaps [fish], or its content as a mapping.
        folder: The folder that keeps the studies, the errors and the runs, so that the same call resumes. Without
            it, nothing is written.
        held_out: The years whose maturity is hidden from the fits: a number of last years, or a span such as
            "2008-2017".
        workers: The number of processes, by default one for each allotted core. It never changes the result.
        force: Whether to replace another hindcast, or an edited study, in the folder.

    Returns:
        The shift with its interval, the verdict, the errors, the two studies and the runs of the history.

    Example:
        >>> from pathlib import Path
        >>> rows = {
        ...     "natage": "1000,600,330,160,70",
        ...     "fatage": "0.1,0.2,0.3,0.4,0.4",
        ...     "wstock": "0.1,0.4,0.9,1.5,2.1",
        ...     "maturity": "0,0.2,0.6,0.9,1",
        ... }
        >>> for name, row in rows.items():  # made-up tables, the same in each of ten years
        ...     lines = ["year,1,2,3,4,5", *(f"{year},{row}" for year in range(2001, 2011))]
        ...     _ = Path(f"{name}.csv").write_text("\n".join(lines))
        >>> stock = {
        ...     "name": "A made-up stock",
        ...     "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        ...     "files": {"folder": ".", "natural_mortality": 0.4, "weight_unit": "kg", "number_unit": "thousands"},
        ... }
        >>> found = ibm.hindcast.hindcast(stock, workers=1)
        >>> found.norm_shift  # a constant ogive is no evidence of a shift
        nan
        >>> round(found.fishing_shift_low, 1), round(found.fishing_shift_high, 1)
        (-0.2, -0.1)
    """
    with hindcast_folder(folder) as claimed:
        return run_hindcast(read_inputs(stock, held_out), claimed, workers, force, for_python().note)[0]


def run_hindcast(
    case: HindcastInputs, folder: ClaimedFolder | None, workers: int | None, force: bool, say: Callable[[str], None]
) -> tuple[Hindcast, Details]:
    with blaming(case.origin):
        recent = recent_stock(case)
        recruitment = recruitment_of(case, recent.unfished_ssb)
        on_records = case.norms.cautions if case.norms else []  # a refusal must come before the folder is replaced
    if folder:
        refuse_replacing(case.files, (folder.path / name for name in REPLACED), "-o")
        begin_or_resume(folder, case.fingerprint, force=force)
    fits = HistoryFits(case, folder, say)
    verdict, growth = verdict_of(case, fits.drifting.life), growth_years(case, fits.drifting.life)
    paragraphs, ahead = verdict.paragraphs, future_study(case, recent, recruitment, growth, fits.plastic.life)
    draft, on_future = history_study(fits), list(future_cautions(case, recent, recruitment))
    on_fits = [*fit_cautions(case, fits.evolving.life), *fit_cautions(case, fits.plastic.life)]
    cautions = [*case.seen.cautions, *on_records, *on_fits]
    heading = "A stock's history under two fits, written by `ibm hindcast`."
    history = draft.text(heading, [what_is_given(case), *paragraphs, *case.notes], cautions)
    heading = "A stock's future, which goes on from its assessment, written by `ibm hindcast`."
    future = ahead.text(heading, [*case.notes, *ahead.notes], on_future)
    if folder:
        folder.write(HISTORY, history)
        folder.write(FUTURE, future)

    say("Simulating the history under both fits.")
    results = run(tomllib.loads(history), folder.path / STORE if folder else None, workers=workers)
    observed = observed_series(case.tables)
    simulated = {evolution: simulated_series(case, results.sel(evolution=evolution)) for evolution in (False, True)}
    table = errors(case, observed, simulated)
    if folder:
        folder.write(ERRORS, table.to_csv(index=False, lineterminator="\n"))
    shift = verdict.norm_shift
    shifts = shift.value, shift.low, shift.high, *verdict.genes_of_shift.by_fishing
    found = Hindcast(history, future, table, *shifts, paragraphs, cautions_in(results), case.notes, results)
    basis = [*ahead.document["notes"].values(), *ahead.notes]
    return found, Details(case, fits, verdict, observed, simulated, recruitment, basis, on_fits, on_future)

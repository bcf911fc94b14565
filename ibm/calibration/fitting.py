"""From a calibration file to a fitted study, and an honest measure of how well it fits."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ibm.calibration.comparison import error_table, series_table
from ibm.calibration.likelihood import Scores, score
from ibm.calibration.observations import Numbers
from ibm.calibration.problem import Problem
from ibm.calibration.ranges import range_table
from ibm.calibration.search import LUCK, Record, evolve, finalists, widen
from ibm.calibration.timing import caution_on_timing
from ibm.cautions.on_results import cautions_of
from ibm.results.gene_records import gene_variables, settled_size, start_of_parenthood
from ibm.study import Study
from ibm.study.ranges import Candidate
from ibm.study.writing import study_text, toml_value
from ibm.support.errors import UserError
from ibm.trials.batches import BatchRunner, Folder
from ibm.trials.settings import Source

FRESH_SETS = 8  # of as many replicates as each candidate had
FRESH_SEED, FINAL_SEED = 1, 2  # added to the study's
FITTED_STUDY = "fitted.toml"
NEAR_AN_END = 0.02  # of a range
IGNORED_WEIGHTS = "0.1.0"  # the release whose tolerance did; a folder that it began is searched as it was then
_TOO_NARROW = (
    f"ecogen-ibm {IGNORED_WEIGHTS} began this folder, and searched for the ranges as if a `weight` above 1 added data. "
    "They may be too narrow: calibrate into a new folder."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """`log_likelihood`, `errors` and `series` come from fresh replicates, which the search never saw."""

    values: Candidate  # the best, by key
    study: Study  # with those values: give it to `ibm.run`
    log_likelihood: float
    tolerance: float  # a candidate within this of the best candidate's log-likelihood fits about as well
    noise: float  # SD of a log-likelihood, near the best, from one seed to another
    ranges: pd.DataFrame  # a row for each key
    errors: pd.DataFrame  # for each series and period
    series: pd.DataFrame  # for each observed value
    candidates: pd.DataFrame  # for each that was tried
    cautions: list[str]


def calibrate(
    settings: Source,
    folder: Folder | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Fit:
    """Fits keys of a study to observed series.

    `settings` is a calibration file, or its content as a mapping; `overrides` changes the study, like `--set`. With a
    `folder`, the fitted study and the tables are written there, and the runs are kept, so that the same call resumes.
    `workers` never changes the result. Under MPI every rank must make the same call, and every rank gets the result.
    """
    with closing(BatchRunner(folder, workers)) as runner:
        return fit_on(runner, Problem(settings, overrides))


def fit_on(runner: BatchRunner, problem: Problem) -> Fit:
    runner.claim("calibration", problem.space, problem.inputs)
    _check_effective_size(runner, problem)
    space, record = problem.space, _explore(runner, problem)
    point = _winner(runner, problem, record) if problem.settings.method == "search" else record.points[record.best]
    searched_too_narrowly = problem.settings.method == "search" and record.weight < problem.highest_weight
    record.weight = problem.highest_weight
    values, study = _at(runner, problem, point)
    runner.note("Running the start and the best values on fresh replicates")
    start, fitted = _afresh(runner, problem.study), _afresh(runner, study)
    candidates = pd.DataFrame([space.at(point) for point in record.points]).assign(
        log_likelihood=record.scores.log_likelihood,
        about_as_good=record.about_as_good,
        **{f"rmse_{one.variable.name}": record.scores.rmse[:, i] for i, one in enumerate(problem.targets)},
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # years in which no replicate has a value
        series = series_table(problem.observed, problem.periods, start, fitted)
    fit = Fit(
        values=values,
        study=study,
        log_likelihood=float(score(problem.targets, fitted).log_likelihood[0]),
        tolerance=record.tolerance,
        noise=record.noise,
        ranges=range_table(problem, record, values),
        errors=error_table(problem.observed, problem.periods, start, fitted),
        series=series,
        candidates=candidates,
        cautions=[
            *_cautions(problem, record, point, fitted),
            *cautions_of(fitted),
            *[_TOO_NARROW] * searched_too_narrowly,
        ],
    )
    tables = {name: getattr(fit, name) for name in ("ranges", "errors", "series", "candidates")}
    runner.write(tables, {FITTED_STUDY: fitted_text(problem, fit)})
    return fit


def _explore(runner: BatchRunner, problem: Problem) -> Record:
    space, settings = problem.space, problem.settings

    def judge(points: Numbers) -> Scores:
        batches = runner.simulate(space, [space.at(point) for point in points])
        parts = [score(problem.targets, results) for results in batches]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def telling(stage: str, generations: int) -> Callable[[int], None]:
        return lambda done: runner.note(f"{stage} {done} of {generations}: best log-likelihood {record.peak:.1f}")

    record = Record(judge, 1.0 if runner.begun_by == IGNORED_WEIGHTS else problem.highest_weight)
    options: dict[str, Any] = {"population": problem.population, "seed": problem.study.seed}
    if settings.method == "grid":
        record.try_out(np.array(space.grid()))
    else:
        most = settings.generations
        evolve(record, len(space.free), generations=most, after_each=telling("Generation", most), **options)
    if np.isinf(record.peak):
        worst = max(zip(np.isinf(record.scores.rmse).sum(axis=0), settings.observed, strict=True))[1]
        raise UserError(
            f"{problem.name}: observed.{worst}: no candidate has a value for every fitted year and age: the stock dies "
            "out, or has too few fish to measure. Change the ranges in [vary], or lower `superindividual`."
        )
    repeats = _repeats(problem, _afresh(runner, _at(runner, problem, record.points[record.best])[1]))
    if (finite := repeats[np.isfinite(repeats)]).size > 1:
        record.noise = float(np.std(finite, ddof=1))
    if settings.method == "search":
        most = settings.range_generations
        widen(record, generations=most, after_each=telling("Range generation", most), **options)
    return record


def _winner(runner: BatchRunner, problem: Problem, record: Record) -> Numbers:
    """Of a few finalists, judged on many more replicates than the search could afford, with a seed of their own."""
    runner.note("Choosing among the finalists")
    points = finalists(record)
    studies = [_at(runner, problem, point)[1] for point in points]
    heights = [score(problem.targets, _afresh(runner, study, FINAL_SEED)).log_likelihood[0] for study in studies]
    return np.asarray(points[np.argmax(heights)])


def _at(runner: BatchRunner, problem: Problem, point: Numbers) -> tuple[Candidate, Study]:
    values = runner.by_leader(lambda: problem.space.at(point))
    return values, problem.space.changed(problem.space.overrides(values))


def _afresh(runner: BatchRunner, study: Study, offset: int = FRESH_SEED) -> xr.Dataset:
    fresh = {"seed": (study.seed + offset) % 2**63, "replicates": FRESH_SETS * study.replicates}
    return runner.run(Study(study.document | fresh, study.name))


def _repeats(problem: Problem, fresh: xr.Dataset) -> Numbers:
    """The log-likelihoods that one candidate would have had with other random numbers."""
    sets = np.split(np.arange(fresh.sizes["replicate"]), FRESH_SETS)
    return np.concatenate([score(problem.targets, fresh.isel(replicate=runs)).log_likelihood for runs in sets])


def _cautions(problem: Problem, record: Record, point: Numbers, fresh: xr.Dataset) -> Iterator[str]:
    space, good = problem.space, record.points[record.about_as_good]
    loose, pressed = [], []
    for key, shares, best in zip(space.free, good.T, point, strict=True):
        steps = space.axes[key].steps
        margin = 1 / len(steps) if steps else NEAR_AN_END
        if shares.min() < margin and shares.max() > 1 - margin:
            loose.append(key)
        elif not margin < best < 1 - margin and not (steps and isinstance(steps[0], bool | str)):
            pressed.append(key)
    if pressed:
        yield f"The best value is at an end of its range, and a better one may lie beyond: {', '.join(pressed)}."
    if loose:
        is_noisy = bool(LUCK * record.noise > record.tolerance / 2)
        yield (
            f"The data do not settle these keys, since both ends of the range fit about as well: {', '.join(loose)}."
            + " Most of the tolerance allows for the simulation's noise, so more `replicates` may help." * is_noisy
        )
    for series, written in zip(problem.targets, problem.settings.observed.values(), strict=True):
        if caution := caution_on_timing(series, written.shift, fresh):
            yield caution
    mend = "Raise `replicates`, or lower `superindividual`."
    for series in problem.observed:
        runs = series.runs(fresh)
        # A run that lacks a value now and then, as when no fish matures, does no harm.
        enough = fresh.sizes["replicate"] / (1 if (fresh["status"] == "extinct").any() else 2)
        if (partial := runs[(runs > 0) & (runs < enough)]).size:
            yield (
                f"The simulated `{series.variable.name}` rests on as few as {partial.min()} of the "
                f"{fresh.sizes['replicate']} replicates, since the others died out or had no such fish. "
                "Lower `superindividual`, or fit other years or ages."
            )
    if np.isinf(_repeats(problem, fresh)).any():
        yield f"With other seeds, the best values leave some fitted years without a value. {mend}"


def _check_effective_size(runner: BatchRunner, problem: Problem) -> None:
    """Only a run tells how long a generation is."""
    for series in (one for one in problem.targets if one.variable.name == "effective_size"):
        if "effective_size" not in gene_variables(runs := _afresh(runner, problem.study)):
            return
        settled = runs.assign(effective_size=settled_size(runs, start_of_parenthood(runs)))
        if (early := series.years[(series.runs(settled) == 0) & (series.runs(runs) > 0)]).size:
            raise UserError(
                f"{problem.name}: observed.effective_size: it means nothing in the founders' first two generations, "
                f"which last to {early.max()}. Add `years` before those fitted, and calibrate into a new folder."
            )


def fitted_text(problem: Problem, fit: Fit) -> str:
    """The whole study, with the source of each value."""
    years = problem.settings.fitted
    notes: dict[str, list[str]] = {}
    for row in fit.ranges.itertuples():
        place = ".".join(problem.space.axes[row.key].place)
        part = row.key.removeprefix(place).lstrip(".")
        notes.setdefault(place, []).append(f"{part} {toml_value(row.low)} to {toml_value(row.high)}".strip())
    sources = {place: f"calibrated; about as good: {', '.join(parts)}" for place, parts in notes.items()}
    heading = (
        f"Fitted by {Path(problem.name).name} to {', '.join(problem.settings.observed)} from {years.first} to "
        f"{years.last}. Each key has its [unit], its meaning and (its source). A series holds a copy of its "
        "file's data under `values`."
    )
    return study_text(fit.study.document, sources=problem.sources | sources, heading=heading)

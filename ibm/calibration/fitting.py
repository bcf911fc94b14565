"""From a calibration file to a fitted study, and an honest measure of how well it fits."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ibm.calibration.comparison import error_table, series_table
from ibm.calibration.likelihood import Scores, score
from ibm.calibration.observations import Numbers
from ibm.calibration.problem import Problem
from ibm.calibration.ranges import range_table
from ibm.calibration.search import LUCK, Record, evolve, finalists, widen
from ibm.cautions import on_calibration
from ibm.cautions.caution import Caution
from ibm.cautions.on_results import cautions_of
from ibm.results.gene_records import gene_variables, settled_size, start_of_parenthood
from ibm.study import Study, load_study
from ibm.study.keys import split
from ibm.study.ranges import Candidate
from ibm.study.writing import study_text, toml_value
from ibm.support.errors import UserError
from ibm.trials.batches import FITTED_STUDY, BatchRunner, Folder, OtherResultsVersionError
from ibm.trials.settings import Source

FRESH_SETS = 8  # of as many replicates as each candidate had
FRESH_SEED, FINAL_SEED = 1, 2  # added to the study's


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
    cautions: list[Caution]


class _Search(NamedTuple):
    """Holds what a search or a grid found. The fields are those of `Fit`."""

    values: Candidate
    tolerance: float
    noise: float
    ranges: pd.DataFrame
    candidates: pd.DataFrame
    cautions: list[Caution]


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
    """Finds the best values, tests them on fresh replicates, and writes the fitted study and the tables."""
    runner.claim("calibration", problem.space, problem.inputs)
    _check_effective_size(runner, problem)
    try:
        found = _search(runner, problem)
    except OtherResultsVersionError:
        if not (runner.folder and all(map(runner.folder.read, (FITTED_STUDY, "ranges.csv", "candidates.csv")))):
            raise
        found = _saved_search(runner, problem, runner.folder.path)
    study = problem.space.study_at(found.values)
    runner.note("Running the start and the best values on fresh replicates")
    start, fitted = _afresh(runner, problem.study), _afresh(runner, study)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # years in which no replicate has a value
        series = series_table(problem, start, fitted)
    found.cautions.extend([*_cautions_on_series(problem, fitted), *map(Caution, cautions_of(fitted))])
    log_likelihood, errors = (
        float(score(problem.targets, fitted).log_likelihood[0]),
        error_table(problem, start, fitted),
    )
    fit = Fit(study=study, log_likelihood=log_likelihood, errors=errors, series=series, **found._asdict())
    tables = {name: getattr(fit, name) for name in ("ranges", "errors", "series", "candidates")}
    runner.write(tables, {FITTED_STUDY: fitted_text(problem, fit)})
    return fit


def _search(runner: BatchRunner, problem: Problem) -> _Search:
    space, record = problem.space, _explore(runner, problem)
    point = _winner(runner, problem, record) if problem.settings.method == "search" else record.points[record.best]
    values = runner.pool.lead(lambda: space.at(point))
    candidates = pd.DataFrame([space.at(point) for point in record.points]).assign(
        log_likelihood=record.scores.log_likelihood,
        about_as_good=record.about_as_good,
        **{f"rmse_{one.variable.name}": record.scores.rmse[:, i] for i, one in enumerate(problem.targets)},
    )
    steps, is_noisy = {key: space.axes[key].steps for key in space.free}, LUCK * record.noise > record.tolerance / 2
    cautions = on_calibration.unsettled_keys(steps, record.points[record.about_as_good], point, is_noisy=is_noisy)
    return _Search(
        values, record.tolerance, record.noise, range_table(problem, record, values), candidates, [*cautions]
    )


def _saved_search(runner: BatchRunner, problem: Problem, folder: Path) -> _Search:
    """Reads the finished search of an earlier release, which this release can neither repeat nor extend.

    The tolerance was not saved, so it is taken from the worst candidate that was about as good.
    """
    ranges, candidates = (
        pd.read_csv(folder / name, float_precision="round_trip") for name in ("ranges.csv", "candidates.csv")
    )
    document = load_study(folder / FITTED_STUDY).document
    values = {key: problem.space.value_in(document, key) for key in problem.space.axes}
    tolerance = float(np.ptp(candidates["log_likelihood"][candidates["about_as_good"]]))
    caution = on_calibration.saved_search(runner.begun_by, problem.highest_weight)
    return _Search(
        values, tolerance, _noise(runner, problem, problem.space.study_at(values)), ranges, candidates, [caution]
    )


def _explore(runner: BatchRunner, problem: Problem) -> Record:
    space, settings = problem.space, problem.settings

    def judge(points: Numbers) -> Scores:
        batches = runner.simulate(space, [space.at(point) for point in points])
        parts = [score(problem.targets, results) for results in batches]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def telling(stage: str, generations: int) -> Callable[[int], None]:
        return lambda done: runner.note(f"{stage} {done} of {generations}: best log-likelihood {record.peak:.1f}")

    record = Record(judge, problem.highest_weight)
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
    record.noise = _noise(runner, problem, _study_at(runner, problem, record.points[record.best]))
    if settings.method == "search":
        most = settings.range_generations
        widen(record, generations=most, after_each=telling("Range generation", most), **options)
    return record


def _winner(runner: BatchRunner, problem: Problem, record: Record) -> Numbers:
    """Of a few finalists, judged on many more replicates than the search could afford, with a seed of their own."""
    runner.note("Choosing among the finalists")
    points = finalists(record)
    studies = [_study_at(runner, problem, point) for point in points]
    heights = [score(problem.targets, _afresh(runner, study, FINAL_SEED)).log_likelihood[0] for study in studies]
    return np.asarray(points[np.argmax(heights)])


def _study_at(runner: BatchRunner, problem: Problem, point: Numbers) -> Study:
    """Returns the study at a point of the unit cube. The leader rounds its values, so that all MPI ranks agree."""
    return problem.space.study_at(runner.pool.lead(lambda: problem.space.at(point)))


def _afresh(runner: BatchRunner, study: Study, offset: int = FRESH_SEED) -> xr.Dataset:
    fresh = {"seed": (study.seed + offset) % 2**63, "replicates": FRESH_SETS * study.replicates}
    return runner.run(Study(study.document | fresh, study.name))


def _repeats(problem: Problem, fresh: xr.Dataset) -> Numbers:
    """The log-likelihoods that one candidate would have had with other random numbers."""
    sets = np.split(np.arange(fresh.sizes["replicate"]), FRESH_SETS)
    return np.concatenate([score(problem.targets, fresh.isel(replicate=runs)).log_likelihood for runs in sets])


def _noise(runner: BatchRunner, problem: Problem, study: Study) -> float:
    """Returns the SD of the study's log-likelihood from one seed to another."""
    repeats = _repeats(problem, _afresh(runner, study))
    return float(np.std(finite, ddof=1)) if (finite := repeats[np.isfinite(repeats)]).size > 1 else 0.0


def _cautions_on_series(problem: Problem, fresh: xr.Dataset) -> Iterator[Caution]:
    for series, (name, written) in zip(problem.targets, problem.settings.observed.items(), strict=True):
        residuals = {step: replace(series, years=series.years + step).residuals(fresh) for step in range(-2, 3)}
        yield from on_calibration.wrong_year(name, written.shift, series.years, series.ages, residuals)
    replicates, any_extinct = fresh.sizes["replicate"], bool((fresh["status"] == "extinct").any())
    for one in problem.observed:
        yield from on_calibration.few_replicates(
            one.variable.name, one.runs(fresh), replicates, any_extinct=any_extinct
        )
    yield from on_calibration.fails_with_other_seeds(_repeats(problem, fresh))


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
        words = problem.space.axes[row.key].place
        place, part = ".".join(words), ".".join(split(row.key)[len(words) :])
        notes.setdefault(place, []).append(f"{part} {toml_value(row.low)} to {toml_value(row.high)}".strip())
    sources = {place: f"calibrated; about as good: {', '.join(parts)}" for place, parts in notes.items()}
    heading = (
        f"Fitted by {Path(problem.name).name} to {', '.join(problem.settings.observed)} from {years.first} to "
        f"{years.last}. Each key has its [unit], its meaning and (its source). A series holds a copy of its "
        "file's data under `values`."
    )
    return study_text(fit.study.document, sources=problem.sources | sources, heading=heading)

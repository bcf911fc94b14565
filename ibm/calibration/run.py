"""Runs a calibration: searches for the best values, tests them on fresh replicates, and writes the fitted study."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ibm.calibration.calibration_file import CalibrationInputs
from ibm.calibration.likelihood import Numbers, Scores, score
from ibm.calibration.result_tables import error_table, range_table, series_table
from ibm.calibration.search import NOISE_SDS, SearchLog, evolve, finalists, widen
from ibm.cautions.caution import Caution
from ibm.cautions.on_calibration import fails_with_other_seeds, few_replicates, saved_search, unsettled_keys, wrong_year
from ibm.cautions.on_results import cautions_of
from ibm.results.cell_lookup import study_of
from ibm.results.find_gene_records import gene_variables, settled_size, start_of_parenthood
from ibm.study import Study
from ibm.study.equal_or_counted import for_more_individuals
from ibm.study.key_lookup import split
from ibm.study.toml_writing import study_text, toml_value
from ibm.study.varied_key_ranges import Candidate
from ibm.support.errors import UserError
from ibm.trials.batches import FITTED_STUDY, BatchRunner, Folder, OtherResultsVersionError
from ibm.trials.settings_file import Source

FRESH_SETS = 8  # of as many replicates as each candidate had
FRESH_SEED, FINAL_SEED = 1, 2  # added to the study's


@dataclass(frozen=True, eq=False)
class Fit:
    """Holds the best values of a calibration, their ranges, and how well they fit.

    `log_likelihood`, `errors` and `series` come from 8 times `replicates` fresh runs, which the search never saw.

    Attributes:
        values: The best value of each key.
        study: The study with those values, for `ibm.run`.
        log_likelihood: The log-likelihood of that study in the fitted years.
        tolerance: A candidate fits about as well as the best if its log-likelihood is within this, 1.92 c w + 2 s.
            1.92 bounds a 95% interval for independent errors, and c is the number of values over their effective
            number. w is the highest weight, because a weight adds no data. s is `noise`, because the best of many
            candidates is lucky by about 2 s.
        noise: The SD of a log-likelihood near the best, from one seed to another.
        ranges: For each key, its `start`, its `best`, and the `low` and `high` that fit about as well.
        errors: For each series and period, the `rmse` and `bias`, beside the RMSE of the starting study and that of
            a naive guess.
        series: Each observed value beside its simulated mean, and the central 90% of the replicates.
        candidates: The values and the log-likelihood of each candidate that was tried.
        cautions: The cautions on the fit and on its runs.
    """

    values: Candidate
    study: Study
    log_likelihood: float
    tolerance: float
    noise: float
    ranges: pd.DataFrame
    errors: pd.DataFrame
    series: pd.DataFrame
    candidates: pd.DataFrame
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
    """Fits keys of a study to observed series, by maximum likelihood.

    Each series has normal errors with its own unknown SD, so logL = -sum of weight * (N / 2) * ln(RSS / N) over the
    series, for N values with the residual sum of squares RSS. Under MPI, every rank must make the same call, and every
    rank gets the result.

    Args:
        settings: The path of a calibration file, or its content as a mapping.
        folder: The folder that keeps the fitted study, the tables and the runs, so that the same call resumes.
            Without it, nothing is written.
        overrides: Keys of the study to change first, like `--set`.
        workers: The number of processes, by default one for each allotted core. It never changes the result.

    Returns:
        The best values, the study that has them, their ranges and the errors.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("f.csv").write_text("year,f\\n1933,0.21\\n1934,0.19\\n1935,0.2\\n")
        >>> settings = {
        ...     "base": "eikeset2013",
        ...     "method": "grid",
        ...     "fitted": {"from": 1933, "to": 1935},
        ...     "set": {"superindividual": 4e6, "phase.burnin.years": 5, "phase.projection.years": 4},
        ...     "vary": {"phase.projection.fleet.feeding.f": [0.2, 0.8]},
        ...     "observed": {"fbar": {"file": "f.csv"}},
        ... }
        >>> ibm.calibration.calibrate(settings, overrides={"replicates": 1}, workers=1).values
        {'phase.projection.fleet.feeding.f': 0.2}
    """
    with closing(BatchRunner(folder, workers)) as runner:
        return run_calibration(runner, CalibrationInputs(settings, overrides))


def run_calibration(runner: BatchRunner, inputs: CalibrationInputs) -> Fit:
    """Finds the best values, tests them on fresh replicates, and writes the fitted study and the tables."""
    runner.claim("calibration", inputs.space, inputs.identity)
    _check_effective_size(runner, inputs)
    try:
        found = _search(runner, inputs)
    except OtherResultsVersionError:
        if not (runner.folder and all(map(runner.folder.read, ("ranges.csv", "candidates.csv")))):
            raise
        found = _saved_search(runner, inputs, runner.folder.path)
    study = inputs.space.study_at(found.values)
    runner.note("Running the starting study and the fitted study on fresh replicates")
    start, fitted = _fresh_runs(runner, inputs.study), _fresh_runs(runner, study)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # years in which no replicate has a value
        series = series_table(inputs, start, fitted)
    found.cautions.extend([*_cautions_on_series(inputs, fitted), *cautions_of(fitted)])
    log_likelihood = float(score(inputs.targets, fitted).log_likelihood[0])
    errors = error_table(inputs, start, fitted)
    fit = Fit(study=study, log_likelihood=log_likelihood, errors=errors, series=series, **found._asdict())
    tables = {name: getattr(fit, name) for name in ("ranges", "errors", "series", "candidates")}
    runner.write(tables, {FITTED_STUDY: fitted_text(inputs, fit)})
    return fit


def _search(runner: BatchRunner, inputs: CalibrationInputs) -> _Search:
    space, record = inputs.space, _explore(runner, inputs)
    point = _best_finalist(runner, inputs, record) if inputs.settings.method == "search" else record.points[record.best]
    values = runner.pool.lead(lambda: space.at(point))
    candidates = pd.DataFrame([space.at(point) for point in record.points]).assign(
        log_likelihood=record.scores.log_likelihood,
        about_as_good=record.about_as_good,
        **{f"rmse_{one.variable.name}": record.scores.rmse[:, i] for i, one in enumerate(inputs.targets)},
    )
    cautions = _cautions_on_keys(inputs, record.points[record.about_as_good], point, record.tolerance, record.noise)
    return _Search(values, record.tolerance, record.noise, range_table(inputs, record, values), candidates, cautions)


def _cautions_on_keys(
    inputs: CalibrationInputs, good: Numbers, best: Numbers, tolerance: float, noise: float
) -> list[Caution]:
    steps = {key: inputs.space.axes[key].steps for key in inputs.space.free}
    return list(unsettled_keys(steps, good, best, is_noisy=NOISE_SDS * noise > tolerance / 2))


def _saved_search(runner: BatchRunner, inputs: CalibrationInputs, folder: Path) -> _Search:
    """Reads the finished search of an earlier release, which this release can neither repeat nor extend.

    The tolerance was not saved, so it is taken from the worst candidate that was about as good.
    """
    ranges, candidates = (pd.read_csv(folder / name) for name in ("ranges.csv", "candidates.csv"))
    space, best = inputs.space, pd.read_csv(folder / "ranges.csv", dtype=str, na_filter=False, index_col="key")["best"]
    good = pd.read_csv(folder / "candidates.csv", dtype=str, na_filter=False)[candidates["about_as_good"]]
    point = np.array([space.axes[key].share_of(best[key]) for key in space.free])
    points = np.transpose([good[key].map(space.axes[key].share_of) for key in space.free])
    values = space.at(point)
    tolerance = float(np.ptp(candidates["log_likelihood"][candidates["about_as_good"]]))
    noise = _noise(runner, inputs, space.study_at(values))
    cautions = _cautions_on_keys(inputs, points, point, tolerance, noise)
    saved = saved_search(runner.begun_by, inputs.highest_weight)
    return _Search(values, tolerance, noise, ranges, candidates, [saved, *cautions])


def _explore(runner: BatchRunner, inputs: CalibrationInputs) -> SearchLog:
    """Tries the grid, or searches for the best point and then widens the ranges. Returns all that was tried."""
    space, settings = inputs.space, inputs.settings

    def judge(points: Numbers) -> Scores:
        batches = runner.simulate(space, [space.at(point) for point in points])
        parts = [score(inputs.targets, results) for results in batches]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def reporting(stage: str, generations: int) -> Callable[[int], None]:
        return lambda done: runner.note(f"{stage} {done} of {generations}: best log-likelihood {record.peak:.1f}")

    record = SearchLog(judge, inputs.highest_weight)
    options: dict[str, Any] = {"population": inputs.population, "seed": inputs.study.seed}
    if settings.method == "grid":
        record.try_out(np.array(space.grid()))
    else:
        most = settings.generations
        evolve(record, len(space.free), generations=most, after_each=reporting("Generation", most), **options)
    if np.isinf(record.peak):
        worst = max(zip(np.isinf(record.scores.rmse).sum(axis=0), settings.observed, strict=True))[1]
        raise UserError(
            f"{inputs.name}: observed.{worst}: no candidate has a value for every fitted year and age: the stock dies "
            "out, or has too few fish to measure. Change the ranges in [vary], or "
            f"{for_more_individuals(inputs.study.cell(0).settings)}."
        )
    record.noise = _noise(runner, inputs, _study_at(runner, inputs, record.points[record.best]))
    if settings.method == "search":
        most = settings.range_generations
        widen(record, generations=most, after_each=reporting("Range generation", most), **options)
    return record


def _best_finalist(runner: BatchRunner, inputs: CalibrationInputs, record: SearchLog) -> Numbers:
    """Returns the best of a few finalists, each judged on 8 times `replicates` runs with a new seed.

    The errors that are reported come from as many further runs, with another seed.
    """
    runner.note("Choosing among the finalists")
    points = finalists(record)
    studies = [_study_at(runner, inputs, point) for point in points]
    heights = [score(inputs.targets, _fresh_runs(runner, study, FINAL_SEED)).log_likelihood[0] for study in studies]
    return np.asarray(points[np.argmax(heights)])


def _study_at(runner: BatchRunner, inputs: CalibrationInputs, point: Numbers) -> Study:
    """Returns the study at a point of the unit cube. The leader rounds its values, so that all MPI ranks agree."""
    return inputs.space.study_at(runner.pool.lead(lambda: inputs.space.at(point)))


def _fresh_runs(runner: BatchRunner, study: Study, offset: int = FRESH_SEED) -> xr.Dataset:
    """Runs 8 times the study's replicates, with a seed that the search has not used."""
    fresh = {"seed": (study.seed + offset) % 2**63, "replicates": FRESH_SETS * study.replicates}
    return runner.run(Study(study.document | fresh, study.name))


def _repeats(inputs: CalibrationInputs, fresh: xr.Dataset) -> Numbers:
    """Returns the log-likelihoods that one candidate would have had with other random numbers."""
    sets = np.split(np.arange(fresh.sizes["replicate"]), FRESH_SETS)
    return np.concatenate([score(inputs.targets, fresh.isel(replicate=runs)).log_likelihood for runs in sets])


def _noise(runner: BatchRunner, inputs: CalibrationInputs, study: Study) -> float:
    """Returns the SD of the study's log-likelihood from one seed to another."""
    repeats = _repeats(inputs, _fresh_runs(runner, study))
    return float(np.std(finite, ddof=1)) if (finite := repeats[np.isfinite(repeats)]).size > 1 else 0.0


def _cautions_on_series(inputs: CalibrationInputs, fresh: xr.Dataset) -> Iterator[Caution]:
    for series, (name, written) in zip(inputs.targets, inputs.settings.observed.items(), strict=True):
        residuals = {step: replace(series, years=series.years + step).residuals(fresh) for step in range(-2, 3)}
        yield from wrong_year(name, written.shift, series.years, series.ages, residuals)
    replicates, any_extinct = fresh.sizes["replicate"], bool((fresh["status"] == "extinct").any())
    settings = study_of(fresh).cell(0).settings
    for one in inputs.observed:
        yield from few_replicates(one.variable.name, one.runs(fresh), replicates, settings, any_extinct=any_extinct)
    yield from fails_with_other_seeds(_repeats(inputs, fresh), settings)


def _check_effective_size(runner: BatchRunner, inputs: CalibrationInputs) -> None:
    """Refuses to fit the effective size in the founders' first two generations, whose length only a run tells."""
    for series in (one for one in inputs.targets if one.variable.name == "effective_size"):
        if "effective_size" not in gene_variables(runs := _fresh_runs(runner, inputs.study)):
            return
        settled = runs.assign(effective_size=settled_size(runs, start_of_parenthood(runs)))
        if (early := series.years[(series.runs(settled) == 0) & (series.runs(runs) > 0)]).size:
            raise UserError(
                f"{inputs.name}: observed.effective_size: it is undefined in the founders' first two generations, "
                f"which last to {early.max()}. Add `years` before those fitted, and calibrate into a new folder."
            )


def fitted_text(inputs: CalibrationInputs, fit: Fit) -> str:
    """Returns the whole fitted study as a file, with the source of each value."""
    years = inputs.settings.fitted
    notes: dict[str, list[str]] = {}
    for row in fit.ranges.itertuples():
        words = inputs.space.axes[row.key].place
        place, part = ".".join(words), ".".join(split(row.key)[len(words) :])
        notes.setdefault(place, []).append(f"{part} {toml_value(row.low)} to {toml_value(row.high)}".strip())
    sources = {place: f"calibrated; about as good: {', '.join(parts)}" for place, parts in notes.items()}
    heading = (
        f"Fitted by {Path(inputs.name).name} to {', '.join(inputs.settings.observed)} from {years.first} to "
        f"{years.last}. Each key has its [unit], its meaning and (its source). A series holds a copy of its "
        "file's data under `values`."
    )
    return study_text(fit.study.document, sources=inputs.sources | sources, heading=heading)

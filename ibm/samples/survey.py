"""Takes the survey's records of single fish from results, and the true reaction norms by age and cohort."""

import numpy as np
import pandas as pd
import xarray as xr

from ibm.records.declaration import SEXES, RecordKind
from ibm.results.cell_lookup import study_of
from ibm.results.declaration_lookup import records_of
from ibm.support.errors import UserError

_TRUTH: dict[RecordKind, str] = {
    "true_lp50": "lp50",
    "true_maturing": "maturing",
    "genetic_midpoint": "genetic_midpoint",
}
_DECIMALS = {"length": 2, "weight": 8, "raising": 6}
_NO_SURVEY = (
    "These results hold no {}. Run the study into a new store, with `survey.sample_size` in a recorded phase, and open "
    "all its variables."
)


def survey_records(results: xr.Dataset) -> pd.DataFrame:
    """Gives the fish that the survey sampled in one run, as a table that `ibm.pmrn.estimate` takes.

    Args:
        results: The results of a study with `survey.sample_size`, narrowed with `.sel` to one cell and one replicate.
            Narrow `year` too, for a shorter survey.

    Returns:
        A row for each fish, with `year`, `age` as it was read, `length` in cm, `mature` (0 or 1) as it was staged, and
        `weight` in kg. There is a column `sex` if the stock has sexes. With `survey.per_length_class`, the column
        `raising` gives the number of caught fish that each row stands for.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 200}
        >>> results = ibm.run("eikeset2013", overrides=keys, workers=1)
        >>> records = ibm.samples.survey_records(results.sel(evolution=True))
        >>> len(records), list(records)
        (2000, ['year', 'age', 'length', 'mature', 'sex', 'weight'])
    """
    names = sampled_variables(results)
    run = _one_run(results[[*names.values(), "status"]])
    years, places = np.nonzero(run[names["age"]].notnull().transpose("year", "fish").values)
    if not len(years):
        raise UserError(
            "The survey sampled no fish in these years of this run. Choose a cell and years with `survey.sample_size`, "
            "in which the stock is alive and has fish that `survey.selectivity` catches."
        )
    measured = {subject: run[name].transpose("year", "fish").values[years, places] for subject, name in names.items()}
    fish = pd.DataFrame({"year": run["year"].values[years], **measured}).dropna(axis="columns", how="all")
    if "male" in fish:
        fish["male"] = np.array(SEXES)[fish["male"].astype(int)]
        fish = fish.rename(columns={"male": "sex"})
    return fish.fillna({"raising": 1.0}).astype({"age": int, "mature": int}).round(_DECIMALS)


def sampled_variables(results: xr.Dataset) -> dict[str, str]:
    """Names the variable of each measurement of the sampled fish, and refuses results that have no survey."""
    study_of(results)
    names = {record.subject: record.name for record in records_of(results, "sampled_fish")}
    if not {"age", "length", "mature"} <= names.keys():
        raise UserError(_NO_SURVEY.format("sampled fish"))
    return names


def true_reaction_norms(results: xr.Dataset) -> xr.Dataset:
    """Gives the reaction norms that a survey of all fish, without errors, would reveal.

    Lp50 is the length at which the immature fish of an age had, on average, an even chance of maturing. It comes from
    a logistic regression of each individual's own probability on its length. It is NaN where fewer than 20 individuals
    were immature, where their chance does not clearly rise with length, or where their differences leave a standard
    error above 5% of their mean length.

    Args:
        results: The results of a study with `survey.sample_size`, whole or narrowed with `.sel`.

    Returns:
        A Dataset by the runs' dimensions, `age` and `cohort`, and by `sex` if the stock has sexes. `lp50` is in cm.
        `maturing` is the share of the cohort's living fish that matured at that age. `genetic_midpoint` is their mean
        genetic value of pmrn_intercept + pmrn_slope * age, in cm.

    Example:
        >>> keys = {"replicates": 1, "phase.projection.years": 10, "survey.sample_size": 200}
        >>> truth = ibm.samples.true_reaction_norms(ibm.run("eikeset2013", overrides=keys, workers=1))
        >>> truth["lp50"].dims
        ('sex', 'evolution', 'replicate', 'age', 'cohort')
    """
    study_of(results)
    records = records_of(results, *_TRUTH, sex=None)
    by_sex = {
        sex: xr.Dataset({_TRUTH[one.kind]: _by_year_and_age(results[one.name]) for one in records if one.sex == sex})
        for sex in dict.fromkeys(one.sex for one in records)
    }
    by_sex = {sex: truth for sex, truth in by_sex.items() if any(one.notnull().any() for one in truth.values())}
    if not by_sex:
        raise UserError(_NO_SURVEY.format("true reaction norms"))
    if "" in by_sex and len(by_sex) > 1:
        raise UserError("These results mix stocks with and without sexes. Select one value of `sexes`.")
    truth = by_sex[""] if "" in by_sex else xr.concat(by_sex.values(), pd.Index(list(by_sex), name="sex"))
    truth = truth.dropna("year", how="all")
    cohorts = np.unique(np.subtract.outer(truth["year"].values, truth["age"].values))
    year = xr.DataArray(cohorts, {"cohort": cohorts}) + truth["age"]
    truth = truth.reindex(year=np.unique(year)).sel(year=year, age=truth["age"]).drop_vars("year")
    return truth.dropna("cohort", how="all").dropna("age", how="all").transpose(..., "age", "cohort")


def _by_year_and_age(values: xr.DataArray) -> xr.DataArray:
    """Keeps a year or an age that `.sel` has fixed as a dimension, and drops what is said of the stored variable."""
    values = values.expand_dims([name for name in ("year", "age") if name not in values.dims]).compute()
    return values.drop_vars("phase", errors="ignore").drop_attrs(deep=False).assign_attrs(units=values.attrs["units"])


def _one_run(results: xr.Dataset) -> xr.Dataset:
    for name, size in results["status"].sizes.items():
        if size > 1:
            example = f"`results.sel({{{name!r}: {results[name].values[0].item()!r}}})`"
            raise UserError(f"Records come from one run, and these results have {size} of `{name}`. Pass {example}.")
    run = results.squeeze(list(results["status"].dims)).compute()
    if (status := run["status"].item()) not in ("done", "extinct"):
        raise UserError(f"This run has no records, because its status is '{status}'. Run the same study again.")
    return run if "year" in run.dims else run.expand_dims("year")

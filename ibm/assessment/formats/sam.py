"""Reads a fit of the state-space assessment model SAM, from the R package `stockassessment`."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean
from ibm.assessment.formats.assessment_from_arrays import FITTED_CATCH, SavedAssessment, assemble
from ibm.assessment.formats.pooling_sexes_and_areas import catch_tables, dying_per_rate
from ibm.assessment.formats.r_value_class import Malformed, RValue
from ibm.support.errors import UserError

_TOTALS = {"ssb": "logssb", "recruits": "logR", "f": "logfbar", "catch": "logCatch", "landings": "logLand"}
# A table of the data -> the setting by which SAM estimates that table instead, the estimate, and its name in a note
_ESTIMATED = {
    "stockMeanWeight": ("stockWeightModel", "logSW", "stock weights"),
    "catchMeanWeight": ("catchWeightModel", "logCW", "catch weights"),
    "propMat": ("matureModel", "logitMO", "maturity"),
    "natMor": ("mortalityModel", "logNM", "M"),
}
_CATCH_FLEETS = (0, 1)


def is_fit(value: RValue) -> bool:
    return value.has("data", "conf", "pl") and value["conf"].has("keyLogFsta")


def is_named_in(content: bytes) -> bool:
    """Says whether an unpacked R file that could not be parsed has the parts of a fit with its compiled functions."""
    return all(name in content for name in (b"keyLogFsta", b"logN", b"sdrep", b"retape"))


def refusal(path: Path, is_workspace: bool) -> UserError:
    whole, tables = (json.dumps(name, ensure_ascii=False) for name in (str(path.resolve()), f"{path.stem}-tables.rds"))
    loaded = f"mget(load({whole}))" if is_workspace else f"readRDS({whole})"
    return UserError(
        f"{path}: a whole SAM fit holds compiled R code, which cannot be read. Run this line in R, which needs no "
        f"package, and name the file that it writes in R's working folder, {tables}:\n"
        'keep <- function(x) if ("sam" %in% class(x)) c(x[c("data", "conf", "pl")], x$sdrep["value"]) '
        f"else if (is.list(x) && !isS4(x)) lapply(x, keep); saveRDS(keep({loaded}), {tables})"
    )


def read(fit: RValue, source: str) -> SavedAssessment:
    data, conf = fit["data"], fit["conf"]
    log_n, log_f, keys = fit["pl"]["logN"].array(), fit["pl"]["logF"].array(), conf["keyLogFsta"].array()
    n_ages, n_years = conf.number("maxAge") - conf.number("minAge") + 1, data["years"].numbers.size
    if log_n.shape != (n_ages, n_years) or log_f.shape[1:] != (n_years,) or not log_n.size:
        raise Malformed("its 'logN' or 'logF' does not fit its years and ages")
    if keys.shape != (data["fleetTypes"].numbers.size, n_ages) or not (keys < len(log_f)).all():
        raise Malformed("its 'keyLogFsta' does not fit its fleets, ages and 'logF'")
    years, ages = data["years"].numbers.astype(int), int(conf.number("minAge")) + np.arange(len(log_n))
    keys = keys[np.isin(data["fleetTypes"].numbers, _CATCH_FLEETS)].astype(int)
    if not len(keys):
        raise UserError(f"{source}: the SAM fit has no fleet with catches.")
    f_by_fleet = np.where(keys[:, None, :] >= 0, np.exp(log_f)[np.maximum(keys, 0)].transpose(0, 2, 1), 0)

    def table(name: str, layers: int = 1) -> Values:
        return _table(fit, name, layers, years, ages)

    numbers, f, m = np.exp(log_n.T), f_by_fleet.sum(axis=0), table("natMor")[0]
    arrays = {
        "stock_numbers": numbers,
        "fishing_mortality": f,
        "natural_mortality": m,
        "stock_weights": table("stockMeanWeight")[0],
        "maturity": table("propMat")[0],
        "f_before_spawning": mean(table("propF", len(keys)), f_by_fleet, (0,)),
        "m_before_spawning": table("propM")[0],
    }
    weights, landed_share = table("catchMeanWeight", len(keys)), table("landFrac", len(keys))
    # The last year often has a survey but no catches yet.
    has_catch = (landed_share >= 0).any(axis=(0, 2), keepdims=True)
    caught = np.where(has_catch, f_by_fleet * numbers * dying_per_rate(f + m), np.nan)
    if (landed_share < 1).any():
        landed = caught * np.nan_to_num(landed_share, nan=1)
        arrays |= catch_tables(
            landed, table("landMeanWeight", len(keys)), caught - landed, table("disMeanWeight", len(keys))
        )
    arrays |= catch_tables(caught, weights, np.zeros(1), weights)

    reported = fit.get("value") if fit.has("value") else fit.get("sdrep").get("value")
    if len(reported.names) != reported.numbers.size:
        raise Malformed("its reported values do not each have a name")
    names = np.array(reported.names, dtype=object)
    series = {key: np.exp(reported.numbers[names == name]) for key, name in _TOTALS.items()}
    notes = [FITTED_CATCH]
    if len(keys) > 1:
        notes.append(f"The F and the catches of the {len(keys)} fleets are added up.")
    if estimated := [words for setting, _, words in _ESTIMATED.values() if _is_on(conf, setting)]:
        notes.append(
            f"SAM smoothed these tables, and its estimates are used in place of the data: {', '.join(estimated)}."
        )
    plus_group = bool(conf.number("maxAgePlusGroup")) if conf.has("maxAgePlusGroup") else None
    causes = dict.fromkeys(("ssb", "recruits", "f"), "this version of SAM defines it in another way")
    return assemble(arrays, series, years, ages, plus_group, conf.get("fbarRange").numbers.tolist(), notes, causes)


def _is_on(conf: RValue, setting: str) -> bool:
    return bool((conf.get(setting).numbers > 0).any())


def _table(fit: RValue, name: str, layers: int, years: NDArray[np.int64], ages: NDArray[np.int64]) -> Values:
    """Gives a table of the data, or SAM's estimate of it, by fleet, year and age. What it lacks is NaN."""
    given = fit["data"][name]
    values = given.array()
    if name in _ESTIMATED and _is_on(fit["conf"], _ESTIMATED[name][0]):
        values = np.exp(fit["pl"][_ESTIMATED[name][1]].array())
        values = values / (1 + values) if name == "propMat" else values
    if values.ndim not in (2, 3) or np.atleast_3d(values).shape[2] not in (1, layers):
        raise Malformed(f"its '{name}' is not a table by year, age and fleet")
    values = np.atleast_3d(values).transpose(2, 0, 1)
    # SAM itself goes by position: the first row is the first year, and the first column is the first age.
    values = values[:, : len(years), : len(ages)]
    table = np.full((layers, len(years), len(ages)), np.nan)
    table[:, : values.shape[1], : values.shape[2]] = values
    return table

"""Estimates the reaction norms of each sex by the chosen method, and gathers them in one Dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.fish_records.reading import read_records
from ibm.fish_records.records import FishRecords
from ibm.pmrn.demographic import demographic
from ibm.pmrn.direct import direct
from ibm.pmrn.jumps import Jump
from ibm.pmrn.observed import length_step, maturing_by_age, observed_and_fitted
from ibm.pmrn.penalised_fit import Array
from ibm.support.errors import UserError, did_you_mean


@dataclass(frozen=True, eq=False)
class ReactionNorms:
    """Holds the estimates, with the records that gave them and what a reader must know about them."""

    dataset: xr.Dataset
    records: FishRecords
    jumps: list[Jump]
    cautions: list[Caution]


def estimate(
    records: str | Path | pd.DataFrame | Mapping[str, Any], method: str = "direct", covariate: str | None = None
) -> xr.Dataset:
    """Estimates the maturation reaction norm of each age, cohort and sex, and its trend over the cohorts."""
    require_method(method)
    return estimate_norms(read_records(records, covariate), method).dataset


def _demographic(fish: pd.DataFrame) -> tuple[xr.Dataset, Array, list[Jump]]:
    """Runs the demographic method. Only the direct method can measure jumps, so it runs too if sources differ."""
    maturing, has_sources = maturing_by_age(fish), (fish.filter(["country", "scale"]).nunique() > 1).any()
    found, fitted = demographic(fish, maturing)
    return found.assign(maturing=maturing), fitted, direct(fish)[2] if has_sources else []


_METHODS = {"direct": direct, "demographic": _demographic}


def require_method(method: str) -> None:
    if method not in _METHODS:
        raise UserError(f"There is no method {method!r}. {did_you_mean(str(method), _METHODS)}")


def estimate_norms(records: FishRecords, method: str = "direct") -> ReactionNorms:
    fish, step = records.fish, length_step(records.fish)
    by_sex = dict(list(fish.groupby("sex", observed=True))) if "sex" in fish else {None: fish}
    parts, jumps = [], []
    for sex, own in by_sex.items():
        found, fitted, own_jumps = _METHODS[method](own)
        if own_jumps:
            found["jump"] = xr.DataArray([one.size for one in own_jumps], {"year": [one.year for one in own_jumps]})
        parts.append(xr.merge([found, observed_and_fitted(own, fitted, step)], join="outer"))
        jumps += [replace(jump, sex=sex) for jump in own_jumps]
    dataset = (
        xr.concat(parts, pd.Index(list(by_sex), name="sex", dtype=object), join="outer") if "sex" in fish else parts[0]
    )
    for name in ("fish", "fish_at_length", "maturing"):
        dataset[name] = dataset[name].fillna(0)
    dataset.attrs |= {"method": method, "name": records.name, "covariate": records.covariate or ""}
    return ReactionNorms(dataset, records, jumps, [])

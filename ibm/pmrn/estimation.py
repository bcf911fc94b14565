"""Estimates the reaction norms of each sex by the chosen method, and gathers them in one Dataset."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS
from ibm.cautions.caution import Caution
from ibm.cautions.on_reaction_norms import abrupt_change, doubtful_fit, places_disagree, stratified_and_not_raised
from ibm.fish_records.reading import read_records
from ibm.fish_records.records import FishRecords
from ibm.pmrn.abrupt_years import abrupt_years
from ibm.pmrn.demographic import demographic
from ibm.pmrn.direct import direct
from ibm.pmrn.jumps import Jump
from ibm.pmrn.method_result import MethodResult
from ibm.pmrn.observed import length_step, maturing_by_age, observed_and_fitted
from ibm.pmrn.unusable_records import why_unusable
from ibm.support.errors import UserError, did_you_mean
from ibm.support.number_formats import plural_of_sex

_UNITS = {"lp50": "cm", "width": "cm", "trend": "cm/cohort", "trend_at_age": "cm/cohort"}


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
    """Estimates the maturation reaction norm of each age, cohort and sex, and its trend over the cohorts.

    Args:
        records: A data file, a DataFrame, or a records file (TOML) or a mapping of its keys. A plain table needs the
            columns `year`, `age`, `length` (cm) and `mature` (0 or 1).
        method: "direct", or "demographic" for comparison with published work.
        covariate: A column that may shift the norm, or "condition". Lp50 is then given at its mean.

    Returns:
        A Dataset, with a dimension `sex` if the records have sexes. `lp50` and `width` are by `age` and `cohort`, in
        cm. `trend` and `trend_at_age` are in cm for each cohort. Each has its 95% interval in `_low` and `_high`, and
        is NaN where the records cannot tell it. The attributes `cautions`, `notes` and `dropped` hold a line each for
        the cautions, the notes on how the records were read, and the reasons for dropping rows.

    Example:
        >>> import numpy as np, pandas as pd
        >>> random = np.random.default_rng(1)
        >>> year, age = random.integers(2000, 2020, 10_000), random.integers(1, 7, 10_000)
        >>> length = 10 * age * random.lognormal(0, 0.1, 10_000)
        >>> mature = length + random.logistic(0, 2, 10_000) > 38 - 0.3 * (year - age - 2005)
        >>> norms = ibm.pmrn.estimate(pd.DataFrame({"year": year, "age": age, "length": length, "mature": mature}))
        >>> norms["lp50"].dims, round(float(norms["trend"]), 1)
        (('age', 'cohort'), -0.3)
    """
    require_method(method)
    return estimate_norms(read_records(records, covariate), method).dataset


def _demographic(fish: pd.DataFrame) -> MethodResult:
    """Runs the demographic method. Only the direct method can compare sources, so it runs too if there are several."""
    maturing = maturing_by_age(fish)
    norms, fitted = demographic(fish, maturing)
    norms = norms.assign(maturing=maturing)
    if (fish.filter(["country", "area", "scale"]).nunique() > 1).any():
        return replace(direct(fish), norms=norms, fitted=fitted)
    return MethodResult(norms, fitted)


_METHODS = {"direct": direct, "demographic": _demographic}


def require_method(method: str) -> None:
    if method not in _METHODS:
        raise UserError(f"There is no method {method!r}. {did_you_mean(str(method), _METHODS)}")


def estimate_norms(records: FishRecords, method: str = "direct") -> ReactionNorms:
    by_sex, records = _usable_sexes(records)
    step, parts, jumps = length_step(records.fish), [], []
    cautions = [stratified_and_not_raised()] if records.is_stratified else []
    for sex, fish in by_sex.items():
        found = _METHODS[method](fish)
        norms = xr.merge([found.norms, observed_and_fitted(fish, found.fitted, step)], join="outer")
        if found.jumps:
            norms["jump"] = xr.DataArray([one.size for one in found.jumps], {"year": [one.year for one in found.jumps]})
        parts.append(norms)
        jumps += [replace(jump, sex=sex) for jump in found.jumps]
        cautions += [places_disagree(plural_of_sex(sex), **asdict(one)) for one in found.differences]
        cautions += [*abrupt_change(plural_of_sex(sex), abrupt_years(fish)), *_cautions_on(norms, sex)]
    sexes = pd.Index(list(by_sex), name="sex", dtype=object)
    dataset = xr.concat(parts, sexes, join="outer") if "sex" in records.fish else parts[0]
    dataset = dataset.assign({name: dataset[name].fillna(0) for name in ("fish", "fish_at_length", "maturing")})
    for name, unit in _UNITS.items():
        for end in ENDS:
            dataset[name + end].attrs["units"] = unit
    dropped = [f"{reason}: {rows}" for reason, rows in records.dropped.items()]
    texts: dict[str, Sequence[str]] = {"cautions": cautions, "notes": records.notes, "dropped": dropped}
    dataset.attrs = {"method": method, "name": records.name, "covariate": records.covariate or ""}
    dataset.attrs |= {name: "\n".join(lines) for name, lines in texts.items()}
    return ReactionNorms(dataset, records, jumps, cautions)


def _usable_sexes(records: FishRecords) -> tuple[dict[str | None, pd.DataFrame], FishRecords]:
    """Gives the fish of each sex that can show a norm, and the records with a note on any other sex."""
    fish = records.fish
    by_sex = dict(list(fish.groupby("sex", observed=True))) if "sex" in fish else {None: fish}
    reasons = {sex: why for sex, own in by_sex.items() if (why := why_unusable(own, plural_of_sex(sex)))}
    if len(reasons) == len(by_sex):
        raise UserError(f"No reaction norm can be estimated from {records.name}. {' '.join(reasons.values())}")
    notes = [f"The {plural_of_sex(sex)} are left out. {why}" for sex, why in reasons.items()]
    usable = {sex: own for sex, own in by_sex.items() if sex not in reasons}
    return usable, replace(records, notes=[*records.notes, *notes])


def _cautions_on(norms: xr.Dataset, sex: str | None) -> Iterator[Caution]:
    if "resting" in norms:
        is_unsampled = np.cumsum(norms["fish"].sum("cohort").to_numpy()) == 0
        earlier, resting, misstaged = norms["maturing"][is_unsampled].sum(), norms["resting"], norms["misstaged"]
        yield from doubtful_fit(
            plural_of_sex(sex), resting=float(resting), misstaged=float(misstaged), matured_earlier=float(earlier)
        )

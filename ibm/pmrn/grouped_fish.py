"""Groups the fish that the direct method treats alike, so that its work does not grow with the number of records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.observed import maturing_by_age

Index = NDArray[np.int64]
_CLASSES = 40  # of length, up to the length at maturation
_COVARIATE_CLASSES = 1.5  # to an SD
_HARDLY_ANY, _NEARLY_ALL = 0.01, 0.97  # shares mature
_MORE_AGES = 2  # beyond those shares. They show how many fish are wrongly staged


@dataclass(frozen=True, eq=False)
class GroupedFish:
    """Holds groups of fish of one sample, age and class of length, in order of age.

    A sample is one year's fish from one source, and a source is a country with a maturity scale.
    """

    cohorts: Index
    ages: Index  # from the first at which a fish could mature
    samples: pd.DataFrame  # the year, the index of the source, the number of fish and the mean time of year
    sources: list[str]
    typical_length: float  # cm, at maturation
    typical_age: float
    group_of_row: Index  # -1 for fish that are too young or too old to tell anything
    cohort: Index  # these three are indices, by group
    age: Index
    sample: Index
    length: Numbers
    examined: Numbers
    mature: Numbers
    covariate: Numbers | None  # less its mean, by [group, age]


def grouped(fish: pd.DataFrame) -> GroupedFish:
    maturing = maturing_by_age(fish).to_series()
    first, last = (int(maturing.cumsum().ge(share).idxmax()) for share in (_HARDLY_ANY, _NEARLY_ALL))
    # If fish are mature at the youngest sampled age, then they may have matured long before.
    youngest = max(min(first, 1), first - _MORE_AGES if first > maturing.index[0] else first // 3)
    oldest = min(last + _MORE_AGES, int(maturing.index[-1]))
    is_used = fish["age"].between(youngest, oldest).to_numpy()
    fish = fish[is_used]
    at_age = (fish["length"] * fish["count"]).groupby(fish["age"]).sum() / fish["count"].groupby(fish["age"]).sum()
    weights = maturing[at_age.index]
    typical_length, typical_age = (float(np.average(one, weights=weights)) for one in (at_age, at_age.index))

    described = [column for column in ("country", "scale") if column in fish]
    source = fish.groupby(described, observed=True).ngroup() if described else pd.Series(0, fish.index)
    first_rows = fish[described].groupby(source).first()
    sources = [", ".join(filter(None, map(str, row))) for row in first_rows.to_numpy()] or [""]
    by_sample = fish["count"].groupby([fish["year"], source.rename("source")])
    keys = [fish["age"], by_sample.ngroup().rename("sample"), fish["length"] // (typical_length / _CLASSES)]
    sums = fish[["length", "mature", "year"]].astype(float)
    if "covariate" in fish:
        yearly = (fish["covariate"] * fish["count"]).groupby(fish["year"]).sum() / fish.groupby("year")["count"].sum()
        sums["own"] = fish["covariate"] - fish["year"].map(yearly)
        keys.append((sums["own"] * _COVARIATE_CLASSES / fish["covariate"].std()).round())
    by_group = sums.mul(fish["count"], axis=0).assign(count=fish["count"]).groupby(keys)
    totals = by_group.sum()
    means = totals.div(totals["count"], axis=0)
    age = totals.index.get_level_values("age").to_numpy()
    cohort = means["year"].round().to_numpy(dtype=np.int64) - age
    ages, covariate = np.arange(youngest, oldest + 1), None
    if "covariate" in fish:
        # At an earlier age a fish had that year's mean, plus its own difference from the mean of its present year.
        usual = np.average(fish["covariate"], weights=fish["count"])
        covariate = np.interp(cohort[:, None] + ages, yearly.index, yearly - usual) + means[["own"]].to_numpy()
    samples = by_sample.sum().reset_index()
    season = fish.get("time_of_year", 0) * fish["count"]
    samples["time_of_year"] = season.groupby(by_sample.ngroup()).sum() / samples["count"]
    group_of_row = np.full(len(is_used), -1)
    group_of_row[is_used] = by_group.ngroup()
    return GroupedFish(
        np.arange(cohort.min(), cohort.max() + 1),
        ages,
        samples,
        sources,
        typical_length,
        typical_age,
        group_of_row,
        cohort - cohort.min(),
        age - youngest,
        totals.index.get_level_values("sample").to_numpy(),
        means["length"].to_numpy(),
        totals["count"].to_numpy(),
        totals["mature"].to_numpy(),
        covariate,
    )

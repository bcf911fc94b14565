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
class Covariate:
    """Splits a covariate into the mean of each year, and each fish's own difference from that mean.

    The two parts may have different effects: gonads add to a fish's condition, and a haul's temperature is not the
    temperature in which its fish lived.
    """

    yearly: Numbers  # less the mean of all years, by [group, age]
    own: Numbers  # by [group, 1]. It is taken to last for life
    sd: float


@dataclass(frozen=True, eq=False)
class GroupedFish:
    """Holds groups of fish of one sample, age and class of length, in order of age.

    A sample is the fish of one year and quarter from one source. A source is a place with a maturity scale, and a
    place is a country or an area.
    """

    cohorts: Index
    ages: Index  # from the first at which a fish could mature
    samples: pd.DataFrame  # `year`, `source` (an index), `place`, `count` and the mean `time_of_year`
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
    covariate: Covariate | None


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

    source, sources = _named_groups(fish, ["country", "area", "scale"])
    place, places = _named_groups(fish, ["country", "area"])
    season = pd.Series(fish.get("time_of_year", 0.0), fish.index)
    by_sample = fish["count"].groupby([fish["year"], source.rename("source"), (season // 0.25).rename("quarter")])
    sample = by_sample.ngroup().rename("sample")
    samples = by_sample.sum().reset_index()
    samples["time_of_year"] = (season * fish["count"]).groupby(sample).sum() / samples["count"]
    samples["place"] = np.array(places)[place.groupby(sample).first()]

    keys = [fish["age"], sample, fish["length"] // (typical_length / _CLASSES)]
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
        usual = np.average(fish["covariate"], weights=fish["count"])
        of_years = np.interp(cohort[:, None] + ages, yearly.index, yearly - usual)
        covariate = Covariate(of_years, means[["own"]].to_numpy(), float(fish["covariate"].std()))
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


def _named_groups(fish: pd.DataFrame, columns: list[str]) -> tuple[pd.Series, list[str]]:
    """Numbers each fish by its values in those columns that the records have, and names each number."""
    if not (present := [column for column in columns if column in fish]):
        return pd.Series(0, fish.index), [""]
    group = fish.groupby(present, observed=True).ngroup()
    return group, [", ".join(filter(None, map(str, row))) for row in fish[present].groupby(group).first().to_numpy()]

"""Raises samples that were stratified by length to the catch."""

import numpy as np
import pandas as pd

from ibm.fish_records.sample import Sample
from ibm.support.number_formats import span

_LEAST_SHARE = 0.05  # of a year's rows, for their length classes to set the width of the strata
_NARROWEST = 0.5  # cm. Fish may be measured to the mm, but no survey takes its samples by the mm


def raise_to_catch(sample: Sample, catch: pd.DataFrame) -> set[int]:
    """Sets `raising` to the fish caught over the fish examined, by year and length class. Returns the raised years.

    The hauls of a year are pooled, so a fish that matches no haul is raised too. The sexes are pooled, as they are
    when the samples are taken.
    """
    fish = sample.fish
    raising = pd.Series(1.0, index=fish.index)
    raised = set()
    for year, caught in catch.groupby("year") if len(catch) else ():
        examined = fish.loc[fish["year"] == year, ["length", "class_width", "count"]]
        if examined.empty:
            continue
        width = max(
            _NARROWEST, *(rows["class_width"].quantile(1 - _LEAST_SHARE, "higher") for rows in (examined, caught))
        )
        strata = examined["length"] // width
        in_sample = examined["count"].groupby(strata).sum()
        in_catch = _by_stratum(caught, width).reindex(in_sample.index, fill_value=0)
        raising[examined.index] = strata.map(np.maximum(in_catch / in_sample, 1))  # an examined fish was caught
        raised.add(int(year))
    fish["raising"] = raising
    return raised


def _by_stratum(caught: pd.DataFrame, width: float) -> pd.Series:
    """Sums the catch. A length class that is wider than the strata is shared evenly among them."""
    parts = np.maximum(np.round(caught["class_width"].to_numpy() / width), 1).astype(int)
    rows = caught[["length", "count"]].assign(parts=parts).iloc[np.repeat(np.arange(len(parts)), parts)]
    length = rows["length"] + width * (rows.groupby(level=0).cumcount() - (rows["parts"] - 1) / 2)
    return (rows["count"] / rows["parts"]).groupby(length.to_numpy() // width).sum()


def note_on_raising(years: set[int], raised: set[int]) -> str:
    done = (
        f"The samples of {span(sorted(years & raised))} were raised to the catch of the valid hauls, by length class."
    )
    undone = (
        f"The samples of {span(sorted(years - raised))} were not raised to the catch, since the file has no hauls (HH) "
        "and lengths (HL) for them."
    )
    return " ".join([done] * bool(years & raised) + [undone] * bool(years - raised))


def relative_raising(fish: pd.DataFrame) -> pd.Series:
    """Scales the factors so that their mean over each year's fish is 1."""
    caught, examined = (
        x.groupby(fish["year"]).transform("sum") for x in (fish["count"] * fish["raising"], fish["count"])
    )
    return fish["raising"] * examined / caught

"""Drops the years in which one maturity stage is all but absent, although other years show that it should be common."""

import numpy as np
import pandas as pd

from ibm.fish_records.maturity import staged_fish
from ibm.fish_records.sample import Sample
from ibm.support.number_formats import span

_ABSENT = 0.02  # of the expected number
_FEWEST_EXPECTED = 20
_CLASS_WIDTH = 0.05  # in the log of length, so that the classes suit fish of any size
_NEAREST_YEARS = 4
_STAGES = ["immature", "mature"]
_SOURCE, _CELL = ["country", "year"], ["age", "length"]


def drop_broken_years(sample: Sample) -> None:
    """Judges each country's year on its own, since each country stages its own fish. Needs the column `meaning`."""
    fish = sample.fish
    rows = staged_fish(fish)[_SOURCE].assign(age=fish["age"], length=np.log(fish["length"]) // _CLASS_WIDTH)
    counts = {meaning: fish["count"] * (fish["meaning"] == meaning) for meaning in (*_STAGES, "dropped")}
    broken = _broken_years(rows.assign(**counts).groupby([*_SOURCE, *_CELL], observed=True).sum().reset_index())
    found = []
    for (stage, country), years in broken.groupby(["stage", "country"], observed=True)["year"]:
        is_broken = (rows["country"] == country) & rows["year"].isin(years) & (fish["meaning"] != "dropped")
        sample.drop(is_broken[sample.fish.index], f"almost no fish of that year is staged as {stage}")
        whose = f" of {country}" * bool(country)
        found.append(f"Almost no fish{whose} is staged as {stage} in {span(sorted(map(int, years)))}.")
    if found:
        sample.notes.append(
            f"{' '.join(found)} In other years, many fish of the same ages and lengths are. So these fish are dropped, "
            "since a fault in their stages would look like a trend. Check their maturity codes and any empty cells."
        )


def _broken_years(table: pd.DataFrame) -> pd.DataFrame:
    """Lists the `country`, the `year` and the absent `stage`, from the numbers of fish by source and cell."""
    every, own = (table.groupby([*_CELL, *more])[_STAGES].transform("sum") for more in ([], ["year"]))
    suspects = _absent_stages(table, every - own)
    sound = table[~pd.MultiIndex.from_frame(table[_SOURCE]).isin(pd.MultiIndex.from_frame(suspects[_SOURCE]))]
    # A strong true trend also empties a stage in the first or the last years, but by degrees.
    nearby = pd.DataFrame(0.0, table.index, _STAGES)
    years = pd.Series(sound["year"][sound[_STAGES].any(axis=1)].unique())
    for year in suspects["year"].unique():
        nearest = years[(years[years != year] - year).abs().nsmallest(_NEAREST_YEARS).index]
        numbers = sound[sound["year"].isin(nearest)].groupby(_CELL)[_STAGES].sum()
        cells = table.loc[table["year"] == year, _CELL]
        nearby.loc[cells.index] = cells.join(numbers, on=_CELL)[_STAGES]
    return suspects.merge(_absent_stages(table, nearby))


def _absent_stages(table: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """`others` holds the numbers of each stage, in other years, at the age and length of each row."""
    shares, sources = others.div(others.sum(axis=1), axis=0), [table[word] for word in _SOURCE]
    staged = table[_STAGES].sum(axis=1)
    seen, of_staged, of_all = (
        numbers.groupby(sources, observed=True).sum()
        for numbers in (table[_STAGES], shares.mul(staged, axis=0), shares.mul(staged + table["dropped"], axis=0))
    )
    # If most fish of the other stage are there, the fish without a stage are not a random part, and count too.
    due = of_all.where((seen > of_all / 2)[_STAGES[::-1]].to_numpy(), of_staged)
    is_absent = ((due >= _FEWEST_EXPECTED) & (seen < _ABSENT * due)).rename_axis(columns="stage").stack()
    return is_absent[is_absent].index.to_frame(index=False)

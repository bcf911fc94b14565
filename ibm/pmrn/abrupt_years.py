"""Finds the years in which maturity at a given age and length changed faster than a stock can, without any model."""

import numpy as np
import pandas as pd

_CLASS_WIDTH = 0.05  # in ln length
_ODDS_RATIO, _MARGIN = 6, 5  # the margin is in fish, and keeps small samples from passing by chance


def abrupt_years(fish: pd.DataFrame) -> list[int]:
    """Compares each country's year with its previous sampled year, by the Mantel-Haenszel odds ratio."""
    stages = pd.DataFrame({"mature": fish["count"] * fish["mature"], "immature": fish["count"] * ~fish["mature"]})
    country = pd.Series(fish.get("country", ""), fish.index, name="country")
    cells = stages.groupby([country, fish["year"], fish["age"], np.log(fish["length"]) // _CLASS_WIDTH]).sum()
    found = set()
    for _, own in cells.groupby("country"):
        years = own.droplevel("country").unstack("year", fill_value=0)
        mature, immature = years["mature"].to_numpy(), years["immature"].to_numpy()
        both = np.maximum((mature + immature)[:, 1:] + (mature + immature)[:, :-1], 1)
        rise, fall = (
            (one[:, 1:] * other[:, :-1] / both).sum(axis=0) for one, other in [(mature, immature), (immature, mature)]
        )
        is_abrupt = np.maximum(rise, fall) >= _ODDS_RATIO * np.minimum(rise, fall) + _MARGIN
        found |= set(years["mature"].columns[1:][is_abrupt].tolist())
    return sorted(found)

"""Tells why the fish of one sex cannot show a reaction norm, before any method is tried."""

import numpy as np
import pandas as pd

from ibm.pmrn.observed import maturing_by_age

_FEWEST_OF_A_STAGE = 10
_CLEAR = 2  # standard errors
_MOST = 0.7  # of the fish that mature


def why_unusable(fish: pd.DataFrame, plural: str) -> str | None:
    """Returns a sentence with the cause, or None if the fish can be used. `plural` names them, as in "females"."""
    mature, immature = (fish["count"][stage].sum() for stage in (fish["mature"], ~fish["mature"]))
    if min(mature, immature) < _FEWEST_OF_A_STAGE:
        return (
            f"Of the {plural}, {mature:,.0f} are mature and {immature:,.0f} are immature, and at least "
            f"{_FEWEST_OF_A_STAGE} of each are needed."
        )
    if fish["age"].nunique() == 1:
        return f"All the {plural} are of age {fish['age'].iloc[0]}, so their growth is unknown. Two ages are needed."
    if "covariate" in fish and fish["covariate"].nunique() == 1:
        return f"The covariate has the same value for all the {plural}."
    if not _mature_are_longer(fish):
        return (
            f"Among {plural} of the same year and age, the mature are not clearly longer than the immature. There may "
            "be too few fish at the ages of maturation. Otherwise check the maturity codes, and that the stages were "
            "observed and not assigned by age."
        )
    return None


def _mature_are_longer(fish: pd.DataFrame) -> bool:
    """Tests the correlation of maturity and length within each year and age, up to the age when most are mature.

    Older fish are left out, since maturation slows growth.
    """
    fish = fish[fish["age"] <= maturing_by_age(fish).to_series().cumsum().ge(_MOST).idxmax()]
    values, count = fish[["length", "mature"]].astype(float), fish["count"]
    samples = [fish["year"], fish["age"]]
    sums = values.mul(count, axis=0).groupby(samples).transform("sum")
    within = values - sums.div(count.groupby(samples).transform("sum"), axis=0)
    products = (within.T @ within.mul(count, axis=0)).to_numpy()
    return bool(products[0, 1] * np.sqrt(count.sum()) > _CLEAR * np.sqrt(products[0, 0] * products[1, 1]))

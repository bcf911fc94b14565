"""A plain model of SSB and landings for each recruit, from an FLStock's slots. It shares no code with the package."""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS = 5


def per_recruit(folder: Path, first_age: int, last_age: int, f: float) -> tuple[float, float]:
    """In kg, at this mean F over those ages, with the means of the last years and a plus group."""

    def slot(name: str) -> pd.DataFrame:
        table = pd.read_csv(folder / f"{name}.csv", index_col=0).tail(YEARS)
        return table.rename(columns=lambda age: int(age.rstrip("+")))

    harvest = slot("harvest")
    rate = f * harvest.div(harvest.loc[:, first_age:last_age].mean(axis=1), axis=0).mean()
    landed = ((slot("landings.n") / slot("catch.n")).fillna(1) * slot("landings.wt").fillna(slot("catch.wt"))).mean()
    m, mature, weight, f_before, m_before = (
        slot(name).fillna(0).mean() for name in ("m", "mat", "stock.wt", "harvest.spwn", "m.spwn")
    )
    z = rate + m
    alive = np.exp(z - z.cumsum())
    alive.iloc[-1] /= 1 - np.exp(-z.iloc[-1])
    ssb = alive * mature * weight * np.exp(-rate * f_before - m * m_before)
    return ssb.sum(), (alive * rate / z * (1 - np.exp(-z)) * landed).sum()

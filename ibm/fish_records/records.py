"""Defines the records of single fish, as the estimators of reaction norms take them."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, eq=False)
class FishRecords:
    """Holds the usable fish, and says what became of the other rows.

    `fish` always has these columns, with no missing values:

    - `year` and `age` are whole numbers, and the cohort is their difference.
    - `length` is in cm. It is the middle of the length class, if the file has classes.
    - `mature` is true or false.
    - `count` is the number of examined fish that the row holds. It may be a fraction, where fish are shared between
      the sexes.
    - `raising` is the relative number of caught fish that each examined fish stands for. Its mean over a year's fish
      is 1, and it is 1 throughout in a year that was not raised.

    It has these columns only if the records give them:

    - `sex` is "female" or "male".
    - `country` and `scale` are text, and tell who staged the fish and on which maturity scale.
    - `area` is text. It is given only for a plain table with few areas.
    - `time_of_year` is the share of the year that had passed, from the month or the quarter.
    - `weight` is in kg, and may be missing.
    - `covariate` is the value of the covariate that the user chose.
    """

    fish: pd.DataFrame
    name: str = "the records"
    covariate: str | None = None  # its name
    dropped: dict[str, int] = field(default_factory=dict)  # rows of the file, by the reason
    notes: list[str] = field(default_factory=list)  # paragraphs on how the file was read
    is_stratified: bool = False  # sampled by length class, and not raised to the catch
    path: Path | None = None  # of the data file, if there is one

"""Compares the cohort model with the records' maturity at length, which no gear and no sampling by length can bias."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from ibm.assessment.arrays_with_gaps import Values
from ibm.fish_records.records import FishRecords
from ibm.hindcast.shared_records import on_the_grid
from ibm.kernels.densities.expected_trajectory import LENGTH, MATURE, NUMBERS, SSB, WEIGHT
from ibm.stock.cohort_model import CohortModel, HistoryModel
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import MATURITY_ERROR
from ibm.stock.mean_data import length_of

_CLASS = 0.03  # the width of a length class, in ln length
_GROUPS = 3  # the short, the middling and the long fish of a year and age
_NEARLY = 1e-6  # from a share of 0 or 1
_LEAST_WITHIN = 0.1  # of the variance in length


@dataclass(frozen=True, eq=False)
class MaturityAtLength:
    """Holds the records by year, age and length class. Each class belongs to a group, whose share mature is fitted."""

    model: HistoryModel  # in which no fish dies before spawning, so that its SSB is the weight of the mature fish
    row: NDArray[np.int64]
    column: NDArray[np.int64]
    length: Values
    count: Values
    mature: Values  # the number of fish
    group: NDArray[np.int64]

    @classmethod
    def of(cls, records: FishRecords, history: HistoryModel) -> "MaturityAtLength":
        fish = on_the_grid(records.fish, history.observed, history.weight)
        count, cell = fish["count"], ["row", "column"]
        sums = pd.DataFrame({"count": count, "mature": count * fish["mature"], "cm": count * fish["january_length"]})
        classes = sums.groupby([fish["row"], fish["column"], np.log(fish["january_length"]) // _CLASS]).sum()
        classes = classes[classes["count"] > 0]
        count = classes["count"]
        rank = (count.groupby(cell).cumsum() - count / 2) / count.groupby(cell).transform("sum")
        group = classes.groupby([*cell, (rank * _GROUPS).astype(int)]).ngroup()
        return cls(
            replace(history, rates=history.rates * [1, 1, 0, 0]),
            classes.index.get_level_values("row").to_numpy(),
            classes.index.get_level_values("column").to_numpy(),
            *(one.to_numpy() for one in (classes["cm"] / count, count, classes["mature"], group)),
        )

    def expected(self, life: Life) -> Values:
        """Returns the model's share mature in each class.

        Its mature and its immature fish of an age have nearly normal lengths of one variance. The log odds of being
        mature then rise with length at the rate (difference of their means) / variance.
        """
        relation, power = self.model.weight, self.model.weight.exponent
        sums = self.model.observed.pooled(self.model.follow(life)[0])
        with np.errstate(invalid="ignore", divide="ignore"):  # where all fish are mature, or none
            means = sums / sums[..., [NUMBERS]]
            length, weight, share = means[..., LENGTH], means[..., WEIGHT], means[..., MATURE]
            # mean weight / weight at the mean length = 1 + power (power - 1) CV^2 / 2
            variance = length**2 * 2 * (weight / (relation.coefficient * length**power) - 1) / (power * (power - 1))
            of_mature, of_immature = means[..., SSB] / share, (weight - means[..., SSB]) / (1 - share)
            gap = length_of(of_mature, relation) - length_of(of_immature, relation)
            within = np.maximum(variance - share * (1 - share) * gap**2, _LEAST_WITHIN * variance)
            is_mixed = (share > _NEARLY) & (share < 1 - _NEARLY) & np.isfinite(gap / within)
            slope, middle = np.where(is_mixed, gap / within, 0), length + np.where(is_mixed, (0.5 - share) * gap, 0)
        cell = self.row, self.column
        return np.asarray(
            expit(logit(share.clip(_NEARLY, 1 - _NEARLY))[cell] + slope[cell] * (self.length - middle[cell]))
        )

    @property
    def halves(self) -> tuple[range, range]:
        """Returns the rows of the earlier and of the later half of the records' years."""
        rows = np.unique(self.row).tolist()
        middle = len(rows) // 2
        return range(rows[0], rows[middle - 1] + 1), range(rows[middle], rows[-1] + 1)

    def by_length(self, life: Life, rows: range) -> pd.DataFrame:
        """Returns the `fish`, their mean `length`, and the `observed` and `expected` shares mature, by length class.

        It pools all ages in these rows of the tables.
        """
        sums = {
            "length": self.count * self.length,
            "observed": self.mature,
            "expected": self.count * self.expected(life),
        }
        table = pd.DataFrame(sums | {"fish": self.count})[np.isin(self.row, rows)]
        table = table.groupby(np.log(table["length"] / table["fish"]) // (2 * _CLASS)).sum()
        return table[list(sums)].div(table["fish"], axis=0).assign(fish=table["fish"])

    def residuals(self, model: CohortModel, life: Life, sums: Values) -> Iterator[Values]:
        """Yields the errors in each group's share mature. A group of many fish counts as a value of an ogive does."""
        fish, mature = (np.bincount(self.group, one) for one in (self.count, self.mature))
        share = (mature + 1) / (fish + 2)
        missed = (np.bincount(self.group, self.count * self.expected(life)) - mature) / fish
        yield missed / np.sqrt(MATURITY_ERROR**2 + share * (1 - share) / fish)

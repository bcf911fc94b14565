"""Describes the stock as the assessment leaves it: its recent biology, and the fish that survive its last year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, a_year_older, mean_over_years
from ibm.assessment.files_section_keys import OLDEST
from ibm.hindcast.inputs import RECENT_YEARS, HindcastInputs
from ibm.kernels.densities import expected_trajectory
from ibm.kernels.densities.expected_trajectory import GONADS, LENGTH, MATURE, NUMBERS, SSB, WEIGHT
from ibm.stock.cohort_model import SteadyModel
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import check_data, fit_steady
from ibm.stock.match_study_to_age_data import NEAR, matched
from ibm.stock.mean_data import StockData, mean_stock
from ibm.stock.stock_file import KnownFishery
from ibm.stock.study_draft import EGGS_PER_KG
from ibm.support.number_formats import span

_FISH = 128  # that stand for a cohort while it is matched
_LEFT_OUT = 0.005  # the share of an unfished plus group that would live past `max_age`


@dataclass(frozen=True, eq=False)
class RecentStock:
    """Holds a steady stock with the biology of the recent years.

    It rests on the tables, and on no fit of the history.
    """

    data: StockData
    steady: SteadyModel
    life: Life

    @cached_property
    def sums(self) -> Values:
        """Returns the sums by age, for each newborn, at the recent F."""
        return np.asarray(self.steady.sums(self.life)[0])

    @property
    def eggs_per_kg(self) -> float:
        """Returns the eggs that a kg of SSB lays."""
        return EGGS_PER_KG * float(self.sums[:, GONADS].sum() / self.sums[:, SSB].sum())

    @property
    def unfished_ssb(self) -> float:
        """Returns the kg of SSB that a recruit gives without fishing."""
        return float(self.steady.unfished(self.life)[0][:, SSB].sum())

    def founders(self) -> tuple[Values, Values, Values]:
        """Returns, by age, the lengths, their spreads and the shares mature that give the first year this biology."""
        steady, means = self.steady, self.sums / self.sums[:, [NUMBERS]]
        power, lengths = steady.weight.exponent, means[:, LENGTH]
        # mean weight / weight at the mean length = 1 + power (power - 1) CV^2 / 2
        excess = means[:, WEIGHT] / np.maximum(steady.weight.coefficient * lengths**power, 1e-300) - 1
        spreads = np.sqrt(2 * excess.clip(0) / power / (power - 1)) / steady.variation.expressed_cv
        immature, one = np.column_stack([np.ones_like(lengths), lengths, 0 * lengths, spreads]), np.ones(1)
        first = expected_trajectory.follow_stock(steady.laws(self.life), immature, one, steady.rates, one, 0 * one)[0][
            0
        ]
        maturing = first[:, MATURE] / first[:, NUMBERS]
        # Where nearly all would mature at once, any share gives the ogive, and that of the age before is the true one.
        ends = (means[:, MATURE] + [[-NEAR], [NEAR]] - maturing) / np.maximum(1 - maturing, 1e-9)
        return lengths, spreads, np.clip(np.r_[0, means[:-1, MATURE]], *ends).clip(0, 1)


def recent_stock(case: HindcastInputs) -> RecentStock:
    stock, data = case.stock, _recent_data(case)
    check_data(data, case.recent_relation)
    steady = SteadyModel.of(data, KnownFishery(), case.recent_relation, stock.variation, _max_age(case, data))
    assert data.f is not None
    # The most fished age is fully selected. Else the gear would go on thinning out the longer fish of every age.
    life = fit_steady(steady, stock.fishery.model_copy(update={"f": float(data.f.max())})).life
    steady = replace(steady, fish=_FISH)
    return RecentStock(data, steady, matched(steady, life, data.ssb_scale))


def _recent_data(case: HindcastInputs) -> StockData:
    """Returns the means of the recent years.

    A held-out ogive comes from the last years that are seen, and anything else that is missing comes from all years. So
    does the pattern of F, if the recent years had no fishing.
    """
    seen, whole = case.ahead, case.means
    data = mean_stock(seen, case.biology_years)
    if np.isnan(data.maturity).all():
        rows = np.flatnonzero(~np.isnan(seen.maturity).all(axis=1))[-RECENT_YEARS:]
        origin = data.origin | {"maturity": f"{seen.origin['maturity']}, {span(np.array(seen.years)[rows])}"}
        data = replace(data, maturity=mean_over_years(seen.maturity[rows]), origin=origin)
    if data.f is None or not data.f.any():
        data = replace(data, f=whole.f, origin=data.origin | {"f": whole.origin["f"]})
    sampled = {name: getattr(data, name) for name in ("weight", "maturity")}
    return replace(data, **{name: np.where(np.isnan(one), getattr(whole, name), one) for name, one in sampled.items()})


def _max_age(case: HindcastInputs, data: StockData) -> int:
    """Returns the last assessed age, or with a plus group an age that only 0.5% of its unfished fish would pass."""
    oldest = int(data.ages[-1])
    if not data.plus_group:
        return oldest
    return case.stock.max_age or oldest + min(OLDEST, int(np.ceil(-np.log(_LEFT_OUT) / data.natural_mortality[-1])))


def survivors(case: HindcastInputs) -> Values:
    """Returns the numbers that the last assessed year leaves for the next, from the second assessed age up."""
    seen = case.ahead
    assert seen.numbers is not None and seen.f is not None
    return a_year_older(seen.numbers[-1] * np.exp(-seen.f[-1] - seen.natural_mortality[-1]), seen.plus_group)

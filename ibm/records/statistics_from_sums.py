"""Turns the kernels' sums over simulated individuals into statistics of the real stock.

Only operations that round alike on every processor are used, which rules out NumPy's sum, exp and power.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm.biology.genome_settings import Genome
from ibm.biology.recruitment import Spawning
from ibm.fishery.economy import Economy
from ibm.fishery.fleets import ByQuota, Fleet
from ibm.kernels.constants import LENGTH_CLASS_CM
from ibm.kernels.gene_layout import NEUTRAL

Years = NDArray[np.float64]  # a row for each year
_ROUNDING = 1e-5  # of a block's float32 sums, at most


def _ratio(above: Years, below: Years) -> Years:
    return np.asarray(above / np.where(below > 0, below, np.nan))


class RecordedStock(NamedTuple):
    """Holds what the formulas need to know of the study, in one phase of one cell."""

    superindividual: float
    sexes: int
    fleets: Mapping[str, Fleet | None]  # in the order of the sums' columns; None if the phase lacks the fleet
    economy: Economy | None
    spawning: Spawning
    genome: Genome
    trait_means: Sequence[float]  # the sums hold deviations from these
    has_effects: Sequence[bool]  # for each trait, whether sex or a major locus adds to it
    differs_by_sex: bool  # whether any trait does


class Sums:
    """Holds the totals of some years of one phase. `years` counts from the start of the phase.

    `own` holds the records that Python made: those of the user's processes, and those of the survey's sample.
    """

    def __init__(self, totals: NDArray[Any], own: Mapping[str, Years], years: slice, stock: RecordedStock) -> None:
        self.totals, self.own_records, self.years, self.stock = totals, own, years, stock

    def __getitem__(self, name: str) -> Years:
        return self.totals[name]

    def real(self, name: str) -> Years:
        return self[name] * self.stock.superindividual

    def mean(self, name: str, among: str) -> Years:
        return _ratio(self[name], self[among])

    def if_alive(self, values: Years) -> Years:
        return np.where(self["abundance"] > 0, values, np.nan)

    def over_fleets(self, values: Years) -> Years:
        return reduce(np.add, values.T[: len(self.stock.fleets)], np.zeros(len(values)))

    @cached_property
    def landings(self) -> Years:
        return self.over_fleets(self.real("catch"))

    @property
    def fbar(self) -> Years:
        """Gives the mean fishing mortality of the fish of the stated ages, weighted by numbers."""
        rates = np.where(self["f"] > 0, self["f"] * self.mean("exposure", "exposed"), 0.0)
        return self.if_alive(self.over_fleets(rates))

    @property
    def fbar_ices(self) -> Years:
        """Gives the unweighted mean of F at age, over those of the stated ages that have fish."""
        return self.if_alive(self.over_fleets(self["f"] * self["exposure_over_ages"]))

    @cached_property
    def landed_length(self) -> Years:
        return self.mean("landed_length", "landed")

    def shortfall(self, fleet: int) -> Years:
        """Gives the quota that was not caught. An extinct stock misses all of a fixed quota, and has no other quota."""
        quota, rule = self["quota"][:, fleet], list(self.stock.fleets.values())[fleet]
        uncaught = np.where(self["out_of_reach"][:, fleet] > 0, np.maximum(quota - self.real("catch")[:, fleet], 0), 0)
        if not isinstance(rule, ByQuota):
            return self.if_alive(uncaught)
        return np.where(quota > 0, uncaught, rule.quota if isinstance(rule.quota, float) else rule.quota[self.years])

    @cached_property
    def accounts(self) -> dict[str, Years]:
        economy = self.stock.economy
        assert economy is not None
        catch = self.real("catch")[:, list(self.stock.fleets).index(economy.fleet)]
        exposure = np.where(self["exposed_mass"] > 0, self.mean("exposed_mass", "catchable_mass"), 1.0)
        biomass, graded = self.real("biomass"), self.real("catch_by_weight")
        return economy.accounts(self.years, catch, self.landings, biomass, graded, exposure)

    def _per_fish(self, name: str) -> Years:
        return _ratio(self[name][:, : len(self.stock.trait_means)], self["abundance"][:, None])

    def of_sex(self, sex: str, name: str) -> Years:
        male = self["males" if name == "abundance" else f"male_{name}"]
        return male if sex == "male" else self[name] - male

    def mean_of_sex(self, sex: str, name: str, among: str) -> Years:
        return _ratio(self.of_sex(sex, name), self.of_sex(sex, among))

    def _per_fish_of(self, sex: str, name: str) -> Years:
        return _ratio(self.of_sex(sex, name)[:, : len(self.stock.trait_means)], self.of_sex(sex, "abundance")[:, None])

    def _sex_difference(self, name: str) -> tuple[Years, Years]:
        """Gives the share of males, and their mean minus the females' mean: 0 if the sexes are alike or one is gone."""
        if not self.stock.differs_by_sex:
            return np.zeros(()), np.zeros(())
        difference = self._per_fish_of("male", name) - self._per_fish_of("female", name)
        return self.mean("males", "abundance")[:, None], np.nan_to_num(difference)

    def _mean(self, name: str) -> Years:
        """Gives the average of the two sexes' means, so that a change in the sex ratio does not look like evolution."""
        males, difference = self._sex_difference(name)
        return self._per_fish(name) + (0.5 - males) * difference

    def _variance(self, name: str) -> Years:
        """Gives the variance within the sexes."""
        mean, squares = self._per_fish(name), self._per_fish(f"{name}_squares")
        males, difference = self._sex_difference(name)
        variance = np.maximum(squares - mean * mean - males * (1 - males) * difference * difference, 0)
        # An effect that all fish of a sex share would leave the rounding of its square.
        return np.where(np.array(self.stock.has_effects, bool) & (variance < _ROUNDING * squares), 0.0, variance)

    @cached_property
    def genetic_mean(self) -> Years:
        return self._mean("genetic") + np.array(self.stock.trait_means, np.float32)

    def genetic_mean_of(self, sex: str) -> Years:
        return self._per_fish_of(sex, "genetic") + np.array(self.stock.trait_means, np.float32)

    @cached_property
    def genetic_variance(self) -> Years:
        return self._variance("genetic")

    @cached_property
    def heritability(self) -> Years:
        return _ratio(self.genetic_variance, self._variance("expressed"))

    @cached_property
    def selection(self) -> Years:
        """Gives the parents' expressed mean, weighted by their expected offspring, minus the mean at the census."""
        spawning = self.stock.spawning
        shares = self["parents_share" if spawning.favours_size else "parents_gonad"]
        parents = _ratio(self["parents_expressed"][..., : len(self.stock.trait_means)], shares[:, :, None])
        return (parents[:, 0] + parents[:, spawning.roles(self.stock.sexes) - 1]) / 2 - self._mean("expressed")

    def per_locus(self, name: str, kind: int) -> Years:
        genome = self.stock.genome
        return self.if_alive(self[name][:, kind] / (genome.neutral if kind == NEUTRAL else genome.loci))

    @property
    def generation_time(self) -> Years:
        """Gives the parents' mean age. It is NaN without newborns, and with genes if they are not from parents."""
        return np.where(self["parents_years"] > 0, self["parents_years"] / 2, np.nan)

    @property
    def effective_size(self) -> Years:
        """Gives Hill's 4 N T / (V + 2), for N newborns a year whose lifetime offspring k have the variance V.

        In a steady stock, N (V + 2) is the sum of k (k - 1) over a cohort, and also the yearly rise in that sum.
        `sibling_pairs` is that rise divided by N squared.
        """
        return _ratio(4 * self.generation_time, self["sibling_pairs"])

    @property
    def effective_spawners(self) -> Years:
        """Gives Kish's (sum of m)^2 / (sum of m^2), for the masses m of the individuals in the SSB, or else 0."""
        return self.if_alive(np.nan_to_num(self["spawning_mass"] * self.mean("spawning_mass", "spawning_squares")))

    @property
    def gonad_mass(self) -> Years:
        return _ratio(self["parents_gonad"][:, 0] + self["parents_gonad"][:, 1], self["spawners"])

    def half_mature(self, by: str) -> Years:
        """Gives the age or length at which half are first mature, interpolated from the previous class with fish."""
        numbers, mature = self[f"numbers_at_{by}"], self[f"mature_at_{by}"]
        used = slice(np.flatnonzero(numbers.any(axis=0)).max(initial=0) + 1)  # most classes never hold a fish
        numbers, mature = numbers[:, used], mature[:, used]
        share = _ratio(mature, numbers)
        years, classes = np.arange(len(share)), np.arange(share.shape[1])
        is_half = share >= 0.5
        if by == "length":
            # Mature fish grow slowly, so a few can have a short class to themselves. Start where fewest are misplaced.
            surplus = np.cumsum(numbers / 2 - mature, axis=1)
            is_half &= classes >= np.argmax(surplus, axis=1)[:, None]
        upper = np.argmax(is_half, axis=1)
        lower = np.where((share < 0.5) & (classes < upper[:, None]), classes, -1).max(axis=1)
        below, above = share[years, lower], share[years, upper]
        crossing = np.where(lower < 0, upper, lower + (upper - lower) * _ratio(0.5 - below, above - below))
        crossing = np.where(is_half.any(axis=1), crossing, np.nan)
        return crossing if by == "age" else (crossing + 0.5) * LENGTH_CLASS_CM

"""Gives the likelihood of the observed maturity stages, for a reaction norm at each age and cohort."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import sparse
from scipy.special import expit, xlogy

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.chance_of_maturity import LN_9, log_odds_of_maturity, lost_growth
from ibm.pmrn.grouped_fish import GroupedFish, Index
from ibm.pmrn.mean_growth import MeanGrowth


class Quantities:
    """Gives the place of each of the likelihood's quantities in one vector."""

    def __init__(self, fish: GroupedFish) -> None:
        grid, samples = (len(fish.cohorts), len(fish.ages)), len(fish.samples)
        self.count = 0
        self.midpoint = self._next(grid)  # cm
        self.log_width = self._next(grid)
        self.offset = self._next((samples,))  # cm, which a sample's staging adds to the midpoint
        self.resting = self._next((samples,))  # logit of the share of mature fish that are staged as immature
        self.misstaged = self._next((1,))  # logit of the share of immature fish that are staged as mature
        self.mortality = self._next((sum(grid) - 1,))  # 1/yr, of mature fish above that of immature fish, by year
        self.cost = self._next((1,))  # the share of its length that a mature fish loses each year
        self.yearly_effect = self._next((1,))  # cm of midpoint for each unit of the covariate's yearly mean
        self.own_effect = self._next((1,))  # the same, for a fish's difference from that mean

    def _next(self, shape: tuple[int, ...]) -> Index:
        first, self.count = self.count, self.count + int(np.prod(shape))
        return np.arange(first, self.count).reshape(shape)


class Likelihood:
    """Computes the binomial likelihood of the groups. `settle` renews what it holds fixed during a search."""

    def __init__(self, fish: GroupedFish, growth: MeanGrowth) -> None:
        self.fish, self.growth, self.at = fish, growth, Quantities(fish)
        self._lost = lost_growth(growth.length)
        self._mean_lost = np.zeros_like(growth.length)
        self.dispersion = 1.0

    def chances(self, values: Numbers) -> tuple[Numbers, sparse.csr_array]:
        """Returns each group's chance of being staged as mature, and its derivatives by the quantities."""
        fish, at = self.fish, self.at
        chances, blocks = [], []
        for age in np.unique(fish.age):
            rows, so_far = fish.age == age, slice(age + 1)
            cohort, sample = fish.cohort[rows], fish.sample[rows, None]
            midpoints, widths = at.midpoint[cohort, so_far], at.log_width[cohort, so_far]
            years = at.mortality[cohort[:, None] + np.arange(age + 1)]
            yearly, own = (fish.covariate.yearly[rows, so_far], fish.covariate.own[rows]) if fish.covariate else (0, 0)
            shift = values[at.offset[sample]] + values[at.yearly_effect] * yearly + values[at.own_effect] * own
            log_odds, slopes = log_odds_of_maturity(
                fish.length[rows],
                self.growth.length[cohort, so_far],
                self.growth.spread[age],
                self._lost[cohort, age, so_far],
                self._mean_lost[cohort, so_far],
                values[midpoints] + shift,
                np.exp(values[widths]),
                values[years],
                values[at.cost].item(),
            )
            mature, immature = expit(log_odds)[:, None], expit(-log_odds)[:, None]
            resting, misstaged = expit(values[at.resting[sample]]), expit(values[at.misstaged])
            chances.append((mature * (1 - resting) + immature * misstaged).ravel())
            by_log_odds = mature * immature * (1 - resting - misstaged)
            by_shift = by_log_odds * slopes.by_midpoint.sum(axis=1, keepdims=True)
            parts = [
                (midpoints, by_log_odds * slopes.by_midpoint),
                (widths, by_log_odds * slopes.by_log_width),
                (at.offset[sample], by_shift),
                (at.resting[sample], -mature * resting * (1 - resting)),
                (at.misstaged, immature * misstaged * (1 - misstaged)),
                (years, by_log_odds * slopes.by_mortality),
                (at.cost, by_log_odds * slopes.by_cost[:, None]),
                (at.yearly_effect, by_log_odds * (slopes.by_midpoint * yearly).sum(axis=1, keepdims=True)),
                (at.own_effect, by_shift * own),
            ]
            places = np.hstack([np.broadcast_to(place, slope.shape) for place, slope in parts])
            starts = np.arange(len(places) + 1) * places.shape[1]
            entries = np.hstack([slope for _, slope in parts]).ravel(), places.ravel(), starts
            blocks.append(sparse.csr_array(entries, shape=(len(places), at.count)))
        return np.clip(np.concatenate(chances), 1e-12, 1 - 1e-12), sparse.vstack(blocks, format="csr")

    def __call__(self, values: Numbers) -> tuple[float, Numbers, sparse.sparray]:
        """Returns minus the log-likelihood, its gradient and the Fisher information, each over the dispersion."""
        chance, slopes = self.chances(values)
        examined, mature = self.fish.examined / self.dispersion, self.fish.mature / self.dispersion
        variance = chance * (1 - chance)
        cost = -np.sum(xlogy(mature, chance) + xlogy(examined - mature, 1 - chance))
        information = slopes.T @ (slopes * (examined / variance)[:, None])
        return float(cost), (examined * chance - mature) / variance @ slopes, information

    def maturing(self, values: Numbers) -> Numbers:
        """Returns the share of each cohort that matures at each age, if no fish died."""
        deviations, weights = hermegauss(15)
        potential = self.growth.length * np.exp(values[self.at.cost] * self._mean_lost)
        length = potential * np.exp(deviations[:, None, None] * self.growth.spread)
        chance = expit((length - values[self.at.midpoint]) * LN_9 / np.exp(values[self.at.log_width]))
        mature = 1 - np.average(np.cumprod(1 - chance, axis=2), axis=0, weights=weights)
        return np.asarray(np.diff(mature, axis=1, prepend=0))

    def settle(self, values: Numbers) -> None:
        """Renews each cohort's mean loss of growth, and the dispersion.

        Fish of one haul or one reader are alike. The dispersion is the factor by which the numbers of mature fish in
        a sample and age vary more than binomial numbers.
        """
        self._mean_lost = np.einsum("cak,ck->ca", self._lost, self.maturing(values))
        fish, chance = self.fish, self.chances(values)[0]
        cell = fish.sample * len(fish.ages) + fish.age
        missed = np.bincount(cell, fish.mature - fish.examined * chance)
        variance = np.bincount(cell, fish.examined * chance * (1 - chance))
        is_normal = variance > 1
        self.dispersion = max(float(np.sum(missed[is_normal] ** 2 / variance[is_normal]) / max(is_normal.sum(), 1)), 1)

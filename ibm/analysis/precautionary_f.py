"""Finds the highest F at which, in every year, the chance of SSB below a limit is no more than the allowed risk."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from ibm.analysis.confidence_intervals import CONFIDENCE, Numbers, groups, resampling_weights
from ibm.analysis.risk import ROUNDING

_POINTS = 400  # about so many values of F are tried
_SPLITS = 10  # of the replicates into halves
_TAIL = 2.5  # times the limit on risk: the mean of so many of the lowest runs is near that quantile, and steadier
_COLLAPSED = 0.01  # of the limit: a lower SSB counts as this, so that it has a log


class RiskByF:
    """Estimates the risk at any F, by interpolating each run's ln SSB in each year between the swept rates.

    That is sound because the cells of a replicate have the same good and bad years. `ssb` is [replicate, rate, year].
    An F is inf if even the highest rate is safe enough, and -inf if no rate is.
    """

    def __init__(self, rates: Numbers, ssb: Numbers, limit: float, max_risk: float) -> None:
        steps = max(4, _POINTS // (len(rates) - 1))
        places = np.arange(steps * (len(rates) - 1) + 1) / steps
        self.lower = np.minimum(places.astype(int), len(rates) - 2)
        self.logs, self.along = np.log(np.maximum(ssb / limit, _COLLAPSED)), places - self.lower
        self.rates, self.max_risk = np.interp(places, np.arange(len(rates)), rates), max_risk
        self.replicates, _, self.years = ssb.shape
        self.groups = groups(self.replicates, len(places))
        below = [sum(self._is_below(among, year).sum(axis=0) for among in self.groups) for year in range(self.years)]
        self.prob3 = np.max(below, axis=0) / self.replicates
        self.held_out = self._held_out_risk()

    def _held_out_risk(self) -> Numbers:
        """Estimates prob3 at each F: half the replicates choose the worst year, and the others count runs in it.+"""
        bits, below = np.random.PCG64(self.replicates), np.zeros(len(self.rates))
        by_rate = self.logs.swapaxes(0, 1)
        for _ in range(_SPLITS):
            halves = np.array_split(np.argsort(bits.random_raw(self.replicates)), 2)
            for choosing, counting in (halves, halves[::-1]):
                lowest = max(1, math.ceil(_TAIL * self.max_risk * len(choosing)))
                tails = np.array([np.sort(logs[choosing], axis=0)[:lowest].mean(axis=0) for logs in by_rate])
                worst = (tails[self.lower].T * (1 - self.along) + tails[self.lower + 1].T * self.along).argmin(axis=0)
                for among in groups(len(counting), len(self.rates)):
                    left, right = (self.logs[counting[among, None], self.lower + side, worst] for side in (0, 1))
                    below += (left * (1 - self.along) + right * self.along < 0).sum(axis=0)
        return np.asarray(below / (_SPLITS * self.replicates))

    def _is_below(self, among: slice, year: int) -> NDArray[np.bool_]:
        """Tells whether SSB is below the limit in this year, as [replicate, interpolated rate]."""
        logs = self.logs[among, :, year]
        return np.asarray(logs[:, self.lower] * (1 - self.along) + logs[:, self.lower + 1] * self.along < 0)

    def at(self, f: float) -> float:
        return float(np.interp(f, self.rates, self.held_out))

    def step_at(self, f: float) -> float:
        """Gives the spacing of the interpolated rates at this F."""
        return float(np.diff(self.rates)[np.searchsorted(self.rates, f)])

    def highest_f(self) -> Numbers:
        """Gives the precautionary F and the ends of its interval, which holds however the years are correlated.+"""
        replicates, years = self.replicates, self.years
        tail, at_most = (1 - CONFIDENCE) / 2, bdtr(np.arange(replicates + 1), replicates, self.max_risk)
        counts = np.array([np.sum(at_most <= tail) - 1, np.sum(at_most < 1 - tail / years)])
        low, high = self._highest(self.prob3 <= counts[:, None] / replicates + ROUNDING)
        return np.array([np.clip(self._estimate(), low, high), low, high])

    def _estimate(self) -> float:
        """Finds the F at which the k-th run falls below the limit, for Hyndman and Fan's median-unbiased k (type 8)."""
        if np.isinf(beyond := self._highest(self.held_out <= self.max_risk + ROUNDING)):
            return float(beyond)
        k = self.max_risk * (self.replicates + 1 / 3) + 1 / 3
        whole = np.floor(k) + np.arange(2)
        falls = self._highest(self.held_out * self.replicates < whole[:, None] - 0.5)
        return float(np.interp(k, whole, falls.clip(self.rates[0], self.rates[-1])))

    def resampled_f(self) -> Numbers:
        """Gives the precautionary F for each row of `resampling_weights`, so that two stocks stay paired."""
        is_open, highest = (self.prob3 > 0) & (self.prob3 < 1), np.zeros((1, 1))
        for year in range(self.years):
            shares = (
                resampling_weights(self.replicates, one) @ self._is_below(one, year)[:, is_open] for one in self.groups
            )
            highest = np.maximum(highest, sum(shares))
        prob3 = np.tile(self.prob3, (len(highest), 1))
        prob3[:, is_open] = highest
        return self._highest(prob3 <= self.max_risk + ROUNDING)

    def _highest(self, passes: NDArray[np.bool_]) -> Numbers:
        highest = np.where(passes, self.rates, -np.inf).max(axis=-1)
        return np.where(passes[..., -1], np.inf, highest)

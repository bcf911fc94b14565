"""Fits curves to a stock's pairs of SSB and recruits, and finds lasting changes in level that SSB does not explain.

A curve is the mean of recruitment, so it is fitted by the gamma deviance, which makes the mean of observed over
expected exactly 1. Autocorrelation is measured around the fitted curve, so it cannot take the place of an SSB effect.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtri

from ibm.assessment.arrays_with_gaps import Values
from ibm.hindcast.trend_regression import Estimate

DRAWS = 200
_BENDS = 120  # tried for each law
_MOST_AUTOCORRELATION, _MOST_SD = 0.9, 3.0
_SHORTEST = 10  # year classes
_AUTOCORRELATIONS = np.linspace(0, 0.9, 10)
# Twice the log of the likelihood ratio. Trying every year inflates it, so the bar is far above one test's 3.84.
_CLEAR = 12.0


class CurveFamily(NamedTuple):
    name: str
    per_spawner: Callable[[Values], Values]  # R / (alpha S), as a function of beta S
    bend: float  # beta S at the SSB where recruitment levels off, which must lie within the observed range
    most: float  # the most recruits, as a multiple of alpha / beta
    steady: Callable[[Values], Values]  # beta S at equilibrium, as a function of alpha times the SSB per recruit


LAWS = {
    "beverton_holt": CurveFamily("Beverton-Holt", lambda x: 1 / (1 + x), 4.0, 1.0, lambda surplus: surplus - 1),
    "ricker": CurveFamily("Ricker", lambda x: np.exp(-x), 1.0, float(np.exp(-1)), np.log),
    "segmented": CurveFamily(
        "segmented", lambda x: 1 / np.maximum(x, 1), 1.0, 1.0, lambda surplus: surplus * (surplus > 1)
    ),
}


@dataclass(frozen=True)
class Pairs:
    """Holds the SSB of each year, and the recruits that were spawned in that year."""

    years: NDArray[np.int64]  # of spawning
    ssb: Values  # kg
    recruits: Values
    changes: tuple[int, ...] = ()  # the first years of new regimes, each of which has its own level of recruitment

    def within(self, years: range) -> Self:
        chosen = np.isin(self.years, years)
        return type(self)(self.years[chosen], self.ssb[chosen], self.recruits[chosen])

    def since(self, first: int) -> Self:
        later = tuple(year for year in self.changes if year > first)
        return replace(self.within(range(first, self.years[-1] + 1)), changes=later)

    @property
    def regimes(self) -> list[NDArray[np.bool_]]:
        """Tells, for each regime in turn, which pairs belong to it."""
        number = np.searchsorted(self.changes, self.years, side="right")
        return [number == regime for regime in range(len(self.changes) + 1)]

    @property
    def recent(self) -> Self:
        """Returns the pairs of the last regime."""
        return self.since(max(self.changes, default=self.years[0]))

    def residuals(self, shapes: Values) -> Values:
        """Returns the log of the recruits over these shapes, less its mean in each regime.

        Pairs lie on the last axis.
        """
        residuals = np.log(self.recruits / shapes)
        for regime in self.regimes:
            residuals[..., regime] -= residuals[..., regime].mean(axis=-1, keepdims=True)
        return np.asarray(residuals)

    @property
    def bends(self) -> Values:
        """Returns the values of SSB at which a curve may level off.

        That is the breakpoint of a segmented curve, the peak of a Ricker, and for Beverton-Holt 80% of its ceiling.
        """
        return np.geomspace(self.ssb.min(), self.ssb.max(), _BENDS)

    def shapes(self, law: str, betas: Values | None = None) -> tuple[Values, Values]:
        """Returns the values of beta, and for each of them the recruits over alpha at every pair's SSB."""
        betas = LAWS[law].bend / self.bends if betas is None else betas
        return betas, np.maximum(self.ssb * LAWS[law].per_spawner(betas[:, None] * self.ssb), 1e-100)


@dataclass(frozen=True)
class FittedCurve:
    law: str
    alpha: float  # recruits per kg
    beta: float  # per kg
    year_sd: float
    autocorrelation: float

    def at(self, ssb: Values) -> Values:
        return np.asarray(self.alpha * ssb * LAWS[self.law].per_spawner(self.beta * ssb))

    @property
    def most_recruits(self) -> float:
        return self.alpha / self.beta * LAWS[self.law].most

    def steady_ssb(self, ssb_per_recruit: Values) -> Values:
        """Returns the SSB at which the curve meets the replacement line."""
        return np.asarray(LAWS[self.law].steady(np.maximum(self.alpha * ssb_per_recruit, 1)) / self.beta)


@dataclass(frozen=True)
class StockRecruit:
    pairs: Pairs
    curves: dict[str, FittedCurve]  # the best of each law
    draws: list[FittedCurve]  # the best of all laws, for each bootstrap sample of the pairs

    @property
    def weights(self) -> dict[str, float]:
        """Returns the share of the bootstrap samples that each law fits best."""
        return {law: sum(curve.law == law for curve in self.draws) / len(self.draws) for law in self.curves}

    @property
    def best(self) -> FittedCurve:
        return self.curves[max(self.weights, key=self.weights.__getitem__)]

    def mean_at(self, ssb: Values) -> Values:
        return np.asarray(np.mean([curve.at(ssb) for curve in self.draws], axis=0))

    def predicted(self, years: NDArray[np.int64], ssb: Values) -> Values:
        """Returns the mean recruits of these later year classes, which keep some of the last observed deviation."""
        best, lasting = self.best, self.best.autocorrelation ** (years - self.pairs.years[-1])
        deviation = self.pairs.residuals(best.at(self.pairs.ssb))[-1]
        return np.asarray(self.mean_at(ssb) * np.exp(lasting * deviation - (lasting * best.year_sd) ** 2 / 2))


def fit_curves(pairs: Pairs, laws: Sequence[str], alpha: float | None = None) -> StockRecruit:
    """Fits each law to the pairs and to bootstrap samples of them.

    All the pairs give the curves their shape, and those of the last regime give them their level. A given `alpha` fixes
    the slope at the origin, and the curve may then level off at any SSB.
    """
    random, counts = np.random.default_rng(0), np.ones((1 + DRAWS, len(pairs.years)))
    for regime in pairs.regimes:
        counts[1:, regime] = random.multinomial(size := regime.sum(), np.full(size, 1 / size), DRAWS)
    fitted, deviances = {}, []
    for law in laws:
        betas, shapes = pairs.shapes(law, np.geomspace(1e-3, 1e4, 2000) / pairs.ssb.mean() if alpha else None)
        deviance = counts @ np.log(shapes).T  # [sample, beta]
        for regime in pairs.regimes:
            ratios = (counts * regime) @ (pairs.recruits / shapes).T / regime.sum()
            alphas = np.full_like(ratios, alpha) if alpha and regime[-1] else ratios
            deviance += regime.sum() * (ratios / alphas + np.log(alphas))
        best = deviance.argmin(axis=1)
        fitted[law] = np.take_along_axis(alphas, best[:, None], axis=1)[:, 0], betas[best], shapes[best]
        deviances.append(deviance.min(axis=1))

    def curve(law: str, sample: int) -> FittedCurve:
        alpha, beta, shape = (values[sample] for values in fitted[law])
        residuals = pairs.residuals(shape)
        sd = float(np.cov(residuals, fweights=counts[sample].astype(int), ddof=len(pairs.regimes))) ** 0.5
        return FittedCurve(law, float(alpha), float(beta), min(sd, _MOST_SD), round(lag_one(residuals), 2) + 0.0)

    draws = [curve(laws[winner], sample) for sample, winner in enumerate(np.argmin(deviances, axis=0))][1:]
    return StockRecruit(pairs, {law: curve(law, 0) for law in laws}, sorted(draws, key=lambda one: (one.law, one.beta)))


def lag_one(series: Values) -> float:
    """Returns the autocorrelation from one year to the next."""
    centred = series - series.mean()
    found = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-12)
    return float(np.clip(found, -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION))


def _independent_pairs(residuals: Values) -> float:
    lasting = max(lag_one(residuals), 0.0)
    return len(residuals) * (1 - lasting) / (1 + lasting)


def breakpoint_of(pairs: Pairs) -> Estimate:
    """Estimates the breakpoint of a segmented regression of ln recruits, in kg, with its profile interval.

    The interval counts n pairs with an autocorrelation r as n (1 - r) / (1 + r) independent pairs. Where the pairs do
    not bound it, its end is the lowest or the highest observed SSB.
    """
    residuals = pairs.residuals(pairs.shapes("segmented")[1])
    squares = residuals.var(axis=1)
    freedom = max(_independent_pairs(residuals[best := squares.argmin()]) - 2, 1.0)
    plausible = pairs.bends[squares <= squares[best] * (1 + fdtri(1, freedom, 0.95) / freedom)]
    return Estimate(float(pairs.bends[best]), float(plausible[0]), float(plausible[-1]))


def odds_of_depensation(pairs: Pairs, laws: Sequence[str]) -> float:
    """Returns the likelihood ratio for an Allee effect that halves recruitment at the lowest SSB."""
    shapes = np.vstack([pairs.shapes(law)[1] for law in laws])
    residuals = pairs.residuals(shapes)
    usual, with_effect = residuals.var(axis=1), pairs.residuals(shapes / (1 + pairs.ssb.min() / pairs.ssb)).var(axis=1)
    gain = np.log((usual.min() + 1e-12) / (with_effect.min() + 1e-12))
    return float(np.exp(min(_independent_pairs(residuals[usual.argmin()]) / 2 * gain, 700)))


def with_regimes(pairs: Pairs) -> Pairs:
    """Marks the clearest change in the level of recruitment, and then looks for another among the later years."""
    while (first := _first_of_a_new_regime(pairs.recent)) is not None:
        pairs = replace(pairs, changes=(*pairs.changes, first))
    return pairs


def steps_of(pairs: Pairs) -> Values:
    """Returns, for each change, the recruits since then over those that the same SSB gave in the regime before."""
    ratios = pairs.recruits / fit_curves(pairs, list(LAWS)).best.at(pairs.ssb)
    levels = np.array([ratios[regime].mean() for regime in pairs.regimes])
    return np.asarray(levels[1:] / levels[:-1])


def since_the_last_rise(pairs: Pairs) -> Pairs:
    """Drops the pairs before the last rise.

    A poorer past cannot show that a better regime would keep its recruits at a low SSB.
    """
    if not pairs.changes:
        return pairs
    rises = [year for year, step in zip(pairs.changes, steps_of(pairs), strict=True) if step > 1]
    return pairs.since(rises[-1]) if rises else pairs


def _first_of_a_new_regime(pairs: Pairs) -> int | None:
    """Returns the year of a clear step in recruitment, if there is one.

    It compares the best curve, with AR(1) errors in ln recruits, with and without a step in its level. A step needs ten
    year classes on each side, and is clear if twice the log of the likelihood ratio exceeds 12.
    """
    size = len(pairs.years)
    if not (starts := np.arange(_SHORTEST, size - _SHORTEST + 1)).size:
        return None
    residuals = np.vstack([np.log(pairs.recruits / pairs.shapes(law)[1]) for law in LAWS])
    without, with_step = [], []
    for rho in _AUTOCORRELATIONS:
        whitening = np.eye(size) - rho * np.eye(size, k=1)
        whitening[0, 0] = np.sqrt(1 - rho**2)
        level = whitening.sum(axis=0)
        centring = whitening @ (np.eye(size) - np.outer(level, level) / (level @ level))
        left, steps = residuals @ centring, (np.arange(size) >= starts[:, None]) @ centring
        squares = (left**2).sum(axis=1)
        explained = (left @ steps.T) ** 2 / (steps**2).sum(axis=1)
        without.append(size * np.log(squares.min() + 1e-9) - np.log(1 - rho**2))
        with_step.append(size * np.log((squares[:, None] - explained).min(axis=0) + 1e-9) - np.log(1 - rho**2))
    gains = min(without) - np.min(with_step, axis=0)
    return int(pairs.years[starts[gains.argmax()]]) if gains.max() > _CLEAR else None

"""A Beverton-Holt curve through a history's recruits and the eggs that they came from."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ibm.stock.data import Values
from ibm.stock.study_file import USUAL_STEEPNESS


@dataclass(frozen=True)
class Curve:
    alpha: float
    beta: float
    steepness: float
    misses: Values  # ln of the observed over the median, by year


def fit_curve(eggs: Values, recruits: Values, unfished: float, steepness: float | None) -> Curve:
    """`unfished` is eggs per recruit. The curve is the mean, and leans towards the usual steepness if none is given."""

    def log_alpha(steepness: float) -> float:
        return float(np.log(4 * steepness / (1 - steepness) / unfished))

    def curve(place: Values) -> tuple[float, float]:
        alpha = np.exp(log_alpha(steepness or USUAL_STEEPNESS) + (0 if steepness else place[0]))
        return float(alpha), float(alpha / (recruits.mean() * np.exp(place[1])))

    def misses(place: Values) -> Values:
        alpha, beta = curve(place)
        return np.asarray(np.log(recruits * (1 + beta * eggs) / (alpha * eggs)))

    spread = max(float(np.log(recruits).std()), 0.1)

    def cost(place: Values) -> Values:
        missed = misses(place)
        return np.concatenate([(missed + missed.var() / 2) / spread, place / [1, 2]])

    best = least_squares(cost, np.zeros(2)).x
    alpha, beta = curve(best)
    missed = misses(best)
    return Curve(alpha, beta, alpha * unfished / (4 + alpha * unfished), missed + missed.var() / 2)

"""The rival causes of a change in maturation, each fitted to the same yearly series."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy.special import logsumexp

from ibm.assessment.values import Values
from ibm.hindcast.reaction_norm_shift import GeneticCourse, Lateness

_USUAL_CHANGE = 1.0  # years of age at maturation: the SD of the whole change that a cause makes, beforehand
_SHORTEST_SIDE = 3  # years on each side of a step
_BETTER = 0.8  # of a sum of squares


class Cause(StrEnum):
    NONE = "none"
    FISHING = "fishing"
    CONDITION = "condition"
    DRIFT = "drift"
    STEP = "step"
    DRIVER = "driver"


@dataclass(frozen=True, eq=False)
class Rival:
    """`size` is a heritability for fishing, years of age for a step, and else cm; for a driver, for each of its SDs."""

    cause: Cause
    size: float
    fitted: Values  # the lateness that it gives, by year of evidence
    miss: float  # root mean square, in years
    log_evidence: float  # for its course, at any size; for a step, in any year
    year: int | None = None  # the first after a step
    name: str | None = None  # of a driver


def rivals_of(lateness: Lateness, genes: GeneticCourse) -> list[Rival]:
    y, drift, drivers = lateness.values, lateness.per_cm_of_drift, lateness.case.drivers

    def rival(cause: Cause, x: Values, bounds: tuple[float, float] | None = None) -> Rival:
        centred = x - x.mean()
        size = float(centred @ y / max(centred @ centred, 1e-300))
        size = min(max(size, min(bounds)), max(bounds)) if bounds else size
        fitted = y.mean() + size * centred
        return Rival(cause, size, fitted, float(np.std(y - fitted)), lateness.regression.log_evidence(x, _USUAL_CHANGE))

    per_heritability = lateness.response(genes.fished[-1]) / genes.heritabilities[-1]
    steps = [
        replace(rival(Cause.STEP, (lateness.years >= year) * 1.0), year=int(year))
        for year in lateness.years[_SHORTEST_SIDE : 1 - _SHORTEST_SIDE]
    ]
    of_any_step = float(logsumexp([step.log_evidence for step in steps], b=1 / len(steps)))
    return [
        rival(Cause.NONE, 0 * y),
        rival(Cause.FISHING, per_heritability, genes.heritabilities),
        rival(Cause.CONDITION, drift, (0, lateness.change_in_length)),
        rival(Cause.DRIFT, drift),
        replace(min(steps, key=lambda step: step.miss), log_evidence=of_any_step),
        *(replace(rival(Cause.DRIVER, lateness.response(values)), name=name) for name, values in drivers),
    ]


def standing_out(rivals: list[Rival], lateness: Lateness) -> Rival | None:
    """The step or driver that is likelier than no change, and whose squared miss is a fifth below a gradual cause's.

    A smoothed ogive cannot show a step, though its slow waves may fit one.
    """
    by_cause = {rival.cause: rival for rival in rivals}
    gradual = min(by_cause[cause].miss for cause in (Cause.DRIFT, Cause.FISHING))
    unchanged = by_cause[Cause.NONE].log_evidence
    named = [rival for rival in rivals if rival.cause in (Cause.DRIVER, *[Cause.STEP] * (not lateness.is_smoothed))]
    likely = [rival for rival in named if rival.log_evidence > unchanged]
    better = [rival for rival in likely if rival.miss**2 < _BETTER * gradual**2]
    return max(better, key=lambda rival: rival.log_evidence, default=None)

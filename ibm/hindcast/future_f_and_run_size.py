"""Chooses the future's values of F, its years and its individuals, from a per-recruit equilibrium."""

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.hindcast.recent_stock import RecentStock
from ibm.hindcast.recruitment_curves import FittedCurve
from ibm.kernels.densities.expected_trajectory import MATURE, NUMBERS, WEIGHT
from ibm.stock.counted_or_equal import StockSize, put_individuals
from ibm.stock.study_draft import FLEET, Draft

FUTURE_PHASE = "phase.future"
_RATES = np.geomspace(0.01, 2, 120)  # that are tried
_STEPS, _STEPS_TO_F_MSY = 7, 4.5  # the even steps of the sweep; two longer ones may follow
_ROUND_STEPS = np.array([0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.15, 0.2])
_NEARLY_MSY = 0.99  # the lowest F that gives this share holds still where the top of the curve is flat
_AT_RISK = 0.25  # the share of the curves whose equilibrium lies below the limit, at the highest F
_USUAL_YEARS, _LATE_YEARS, _GENERATIONS = 50, 20, 3


def put_design(
    draft: Draft, recent: RecentStock, pattern: Values, curves: list[FittedCurve], trigger: float | None
) -> None:
    """Writes the years, the individuals and the sweep of F.

    `pattern` is the F of each assessed age at a mean F of 1. Without a limit on SSB, half the SSB at F_MSY stands in.
    """
    data, means = recent.data, recent.sums / recent.sums[:, [NUMBERS]]
    ages, limit = np.arange(len(means)), draft.document.get("ssb_limit")
    landed = np.ones_like(pattern) if data.landed_share is None else data.landed_share
    f = _RATES[:, None] * np.interp(ages, data.ages, pattern, left=0)
    z = f + recent.steady.rates[0, :, 1] + 1e-9
    alive = np.exp(z - np.cumsum(z, axis=1))
    f_before, m_before = recent.steady.rates[0, :, 2:].T
    spawning = alive * means[:, MATURE] * np.exp(-f * f_before - (z - f) * m_before)
    per_recruit = data.ssb_scale * spawning @ means[:, WEIGHT] + 1e-300
    ssb = np.array([curve.steady_ssb(per_recruit) for curve in curves])
    recruits = ssb.mean(axis=0) / per_recruit
    yields = recruits * ((alive * f / z * -np.expm1(-z)) @ (means[:, WEIGHT] * np.interp(ages, data.ages, landed)))

    best = int(np.argmax(yields >= _NEARLY_MSY * yields.max()))
    low = limit or ssb[:, best].mean() / 2
    risky = _RATES[np.argmax(np.r_[(ssb < low).mean(axis=0)[:-1] >= _AT_RISK, True])]
    risky = min(risky * max(1, (trigger or 0) / max(low, 1e-300)), _RATES[-1])  # a trigger cuts F at the limit
    generation = np.average(ages, weights=spawning[best] * means[:, WEIGHT])
    years = max(_USUAL_YEARS, 25 * round((_LATE_YEARS + _GENERATIONS * generation) / 25))
    # A stock that cannot replace itself is sized by the recruits that it has had.
    fish = max(recruits[best], data.recruits or 0) * alive[best].sum()
    spawners = low * spawning[best].sum() / per_recruit[best]

    draft.assume(f"{FUTURE_PHASE}.years", years, "so that the stock has settled before the last 20")
    put_individuals(draft, StockSize(spawners, fish))
    sweep: dict[str, object] = {f"{FUTURE_PHASE}.{FLEET}.f": _sweep(_RATES[best], risky)}
    if trigger is not None:  # ICES finds F_MSY without it, and judges risk with it
        sweep[f"{FUTURE_PHASE}.{FLEET}.b_trigger"] = [0, trigger]
    draft.put("sweep", sweep | {"evolution": [True, False]})


def _sweep(f_msy: float, risky: float) -> list[float]:
    """Returns ten values of F: even steps from 0 to beyond F_MSY, and then two that reach the risky F."""
    step = float(_ROUND_STEPS[np.argmin(abs(np.log(_STEPS_TO_F_MSY * _ROUND_STEPS / f_msy)))])
    further = max(1, round((risky / step - _STEPS) / 3))
    return [round(step * steps, 3) for steps in (*range(_STEPS + 1), _STEPS + further, _STEPS + 3 * further)]

"""Writes a study from a stock's mean data, in which the stock is unfished, fished as observed, and left to recover."""

import math

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.kernels.densities.expected_trajectory import CATCH, GONADS, LENGTH, MATURE, NUMBERS, SELECTED, SSB, WEIGHT
from ibm.stock.cohort_model import SteadyModel
from ibm.stock.counted_or_equal import StockSize, put_individuals
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import check_data, fit_steady
from ibm.stock.match_study_to_age_data import (
    on_the_scale_of_ssb,
    put_gear_correction,
    put_sorting,
    put_ssb_scale,
    with_weight_of_plus_group,
)
from ibm.stock.mean_data import StockData
from ibm.stock.stock_file import StockFile
from ibm.stock.study_draft import (
    EGGS_PER_KG,
    FLEET,
    Draft,
    fitted_stock,
    longest_life,
    mark_bounds,
    mean_rates,
    report_f_over,
    rounded,
)
from ibm.study.error_messages import Mistake
from ibm.support.number_formats import span

HARVEST_F = f"phase.harvest.{FLEET}.f"
USUAL_STEEPNESS = 0.8
_LEAST_SURPLUS = 4  # alpha * eggs per recruit, under the observed F: recruitment is then 3/4 of its ceiling


def draft_study(stock: StockFile, data: StockData) -> Draft:
    check_data(data, stock.length_weight.in_kg)
    stock.advice.check_ages(data.ages[0], data.ages[-1])
    if stock.recruitment.recruits is None and data.recruits is None:
        raise Mistake(("recruitment", "recruits"), f"is missing (Mean yearly number of fish of age {data.ages[0]}).")
    steady = SteadyModel.of(data, stock.fishery, stock.length_weight.in_kg, stock.variation, longest_life(stock, data))
    fit = fit_steady(steady, stock.fishery)
    life = on_the_scale_of_ssb(steady, with_weight_of_plus_group(steady, fit.life), data.ssb_scale)
    fished, unfished = steady.sums(life)[0], steady.unfished(life)[0]

    draft = fitted_stock(stock, data, life)
    put_ssb_scale(draft, data, life)
    draft.assume("crowding.rate", 0, "none, so the unfished stock is probably too large")
    mean_rates(draft, data)
    _phases(draft)
    _fishery(draft, stock, data, steady, life)
    newborns = _recruitment(draft, stock, data, fished, unfished)
    _founders(draft, newborns[0] * fished, newborns[1] * unfished)
    mark_bounds(draft, fit)
    if stock.files and not data.plus_group:
        _older_fish(draft, fished[data.ages[0] :], data)
    return draft


def _older_fish(draft: Draft, sums: Values, data: StockData) -> None:
    """Notes the fish that live beyond the last age of an assessment with no plus group.

    `sums` start at its first age.
    """
    columns = {"biomass": WEIGHT, "ssb": SSB, "catch": CATCH}
    with np.errstate(invalid="ignore"):  # an unfished stock has no catch
        shares = np.nan_to_num(sums[: len(data.ages)].sum(axis=0) / sums.sum(axis=0), nan=1)
    draft.assessed_shares = {name: float(shares[column]) for name, column in columns.items()}
    draft.notes.append(
        f"The totals are of ages {span(data.ages)}, as in the data. In the study, older fish live on, and add "
        f"{1 / shares[SSB] - 1:.0%} to SSB at this F. If there are none, set `max_age` there to {data.ages[-1]}."
    )


def _phases(draft: Draft) -> None:
    draft.put("replicates", 8)
    draft.put("record", ["at_age"])
    draft.put("schedule", ["spinup", "harvest", "moratorium"])
    draft.assume("without_evolution.inheritance", "founders", 'make it "frozen" if you let the spin-up evolve')
    draft.assume("without_evolution.from_phase", "harvest")
    century = max(100, 3 * draft.document["max_age"])
    for phase, years in {"spinup": century, "harvest": century, "moratorium": 2 * century}.items():
        draft.assume(f"phase.{phase}.years", years)
        draft.assume(f"phase.{phase}.{FLEET}.f", 0)
    draft.assume("phase.spinup.inheritance", "founders", "traits stay as observed until fishing starts")
    draft.put("sweep.evolution", [True, False])


def _fishery(draft: Draft, stock: StockFile, data: StockData, steady: SteadyModel, life: Life) -> None:
    """Writes F and the gear. A correction by age makes up the rest of the pattern of F, unless F or l50 is given."""
    for word, key, guess in (
        ("f", HARVEST_F, "equal to M"),
        ("l50", f"{FLEET}.selectivity.l50", "the length at which half are mature"),
        ("steepness", f"{FLEET}.selectivity.steepness", "selection rises from 25% to 75% over a fifth of l50"),
    ):
        if (given := getattr(stock.fishery, word)) == 0:
            draft.assume(key, float(data.natural_mortality[-1]), f"{guess}, since the stock was observed unfished")
        elif given is not None:
            draft.give(key, given)
        elif data.f is not None:
            draft.estimate(key, getattr(life, word), data.origin["f"])
        else:
            draft.assume(key, getattr(life, word), guess)
            draft.notes.append(f"`fishery.{word}` is not given, and is assumed to be {guess}.")
    sums = steady.observed.pooled(steady.sums(life))[0]
    selected = sums[:, SELECTED] / sums[:, NUMBERS]
    report_f_over(draft, stock, data, selected)
    if data.f is not None and steady.follows_f_at_age:
        put_gear_correction(draft, data, data.f / life.f, sums)
    if data.landed_share is not None:
        put_sorting(draft, data, steady, life)


def _recruitment(draft: Draft, stock: StockFile, data: StockData, *sums: Values) -> tuple[float, float]:
    """Writes the Beverton-Holt curve through the observed recruits at the observed F.

    The assumed steepness is 0.8, or higher if that is needed to keep recruitment under the observed F at three quarters
    of its ceiling. Returns the yearly newborns with and without fishing.
    """
    given, survival = stock.recruitment, min(1.0, float(sums[0][data.ages[0], NUMBERS]))
    fished, unfished = (float(each[:, GONADS].sum()) * EGGS_PER_KG / survival for each in sums)
    if survival < 1e-6 or fished < 1e-6 * unfished:
        raise Mistake(("fishery",), "under this F and M, hardly a fish lives to be counted or to spawn. Check both.")
    spared = fished / unfished

    # alpha * unfished eggs per recruit = 4 h / (1 - h), for a steepness h.
    steepness = given.steepness or max(USUAL_STEEPNESS, _LEAST_SURPLUS / (_LEAST_SURPLUS + 4 * spared))
    alpha = 4 * steepness / (1 - steepness) / unfished
    leaves = f"fishing leaves {100 * spared:.2g}% of a recruit's eggs"
    if alpha * fished <= 1:
        least = math.ceil(1e4 / (1 + 4 * spared)) / 1e4
        raise Mistake(("recruitment", "steepness"), f"{leaves}, so the stock would die out. It must be above {least}.")
    if given.steepness is None and steepness > USUAL_STEEPNESS:
        draft.notes.append(f"Steepness is raised from {USUAL_STEEPNESS} to {steepness:.3g}, because {leaves}.")
    recruits = given.recruits or data.recruits
    assert recruits is not None
    beta = (alpha * fished - 1) / (recruits * fished)

    origin = "recruitment.recruits" if given.recruits else data.origin["recruits"]
    draft.estimate("newborn.survival_to_recruitment", survival, f"F below age {data.ages[0]}; M starts at that age")
    draft.assume("recruitment.law", "beverton_holt")
    draft.assume("recruitment.spawn", "eggs")
    if given.steepness:
        draft.estimate("recruitment.alpha", alpha, f"the given steepness, {steepness:g}")
    else:
        draft.assume("recruitment.alpha", alpha, f"a steepness of {steepness:.3g}")
    draft.estimate("recruitment.beta", beta, f"{origin}: {recruits:.3g} recruits a year, given alpha")
    draft.assume("recruitment.year_sd", 0.5)
    if data.recruits_sd is not None:
        draft.estimate("recruitment.year_sd", min(data.recruits_sd, 3), data.origin["recruits"])
    draft.give("recruitment.year_sd", given.year_sd)
    return recruits / survival, (alpha * unfished - 1) / (beta * unfished) / survival


def _founders(draft: Draft, fished: Values, unfished: Values) -> None:
    put_individuals(draft, StockSize(spawners=fished[:, MATURE].sum(), fish=unfished[:, NUMBERS].sum()))
    means, forgotten = unfished / unfished[:, [NUMBERS]], "the unfished stock; forgotten in the spin-up"
    draft.assume("founders.age", 1, forgotten)
    draft.assume("founders.numbers", rounded(unfished[1:, NUMBERS], 2), forgotten)
    draft.assume("founders.lengths", rounded(np.minimum(means[1:, LENGTH], 1e3), 3), forgotten)
    draft.assume("founders.mature", means[:-1, MATURE].round(2), forgotten)

"""Judges the claims of Zimmermann and Jørgensen (2015)."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ibm.papers.zimmermann2015.runs import EVOLVING, FLEETS, L50, L50S, LONG_RUN_RATES, RATES, STARTS, Projections
from ibm.report.judge_published_claims import Claim
from ibm.theory import zimmermann2015 as theory
from ibm.theory.zimmermann2015 import Bias

NEGLIGIBLE_BIAS = 0.01
HIGH_F = 1.0


def judge(runs: Projections) -> list[Claim]:
    return [*_on_the_optimum(runs), *_on_discounting(runs), *_on_heavy_fishing(runs), *_on_maturation(runs)]


def _percentages(biases: Iterable[Bias]) -> str:
    return ", ".join(f"{each.bias:.1%}" for each in biases)


def _best_rates(bias: Bias) -> str:
    return f"{bias.without_evolution.f:.3f} / {bias.with_evolution.f:.3f}"


def _on_the_optimum(runs: Projections) -> Iterator[Claim]:
    for start in STARTS:
        best = runs.at_fixed_gear["cumulative_yield", start, L50]
        yield Claim.near(
            f"With evolution, the F that maximises yield is about a third lower ({start} stock)",
            1 - best.with_evolution.f / best.without_evolution.f,
            1 / 3,
            shown="{:.0%}",
        )
    of_yield, of_npv = (runs.at_fixed_gear[objective, "pristine", L50] for objective in ("cumulative_yield", "npv"))
    yield Claim(
        "Ignoring evolution overstates the maximum yield, and by more than the maximum NPV",
        f"bias of yield {of_yield.bias:.1%}, of NPV {of_npv.bias:.1%}",
        of_yield.bias > of_npv.bias > 0,
    )
    pristine, overfished = ([runs.at_fixed_gear["npv", start, l50] for l50 in L50S] for start in STARTS)
    yield Claim(
        "The bias of NPV grows with L50",
        f"{_percentages(pristine)} at 40, 60 and 80 cm",
        all(low.bias < high.bias for low, high in pairwise(pristine)),
    )
    yield Claim(
        "The bias of NPV is smaller for an overfished stock",
        f"{_percentages(overfished)} at 40, 60 and 80 cm",
        all(abs(worn.bias) < abs(fresh.bias) for fresh, worn in zip(pristine, overfished, strict=True)),
    )
    free = runs.by_discount["pristine"][0.01]
    fixed, evolving = free.without_evolution, free.with_evolution
    yield Claim(
        "Ignoring evolution overstates the best F and the best L50",
        f"F {_best_rates(free)}, L50 {fixed.l50:.1f} / {evolving.l50:.1f} cm",
        fixed.f > evolving.f and fixed.l50 > evolving.l50,
    )
    by_age = runs.by_starting_genotype["npv"]
    early, late = by_age[min(by_age)], by_age[11]
    yield Claim(
        "The bias of NPV changes sign for a stock that starts with very early maturation",
        f"{_percentages([late, early])} from the mean genotypes 11 and {min(by_age)}",
        early.bias < 0 < late.bias,
    )
    variants = [theory.bias(l50=L50, model=theory.Model(costs=costs)) for costs in FLEETS.values()]
    yield Claim(
        "Empirical cost functions change little: NPV and the best F are still overstated",
        f"bias {_percentages(variants)}; F {' and '.join(map(_best_rates, variants))} (trawlers, coastal vessels)",
        all(each.bias > 0 and each.without_evolution.f > each.with_evolution.f for each in variants),
    )


def _on_discounting(runs: Projections) -> Iterator[Claim]:
    by_rate = runs.by_discount["pristine"]
    yield Claim(
        "The bias of NPV shrinks as the discount rate rises",
        f"{_percentages(by_rate[rate] for rate in (0.01, 0.05, 0.1))} at 0.01, 0.05 and 0.1, with the best L50",
        all(low.bias > high.bias for low, high in pairwise(by_rate.values())),
    )
    yield Claim.between(
        "The bias of NPV is negligible at discount rates of 0.05 and above",
        max(abs(each.bias) for rate, each in by_rate.items() if rate >= 0.05),
        0,
        NEGLIGIBLE_BIAS,
        shown="{:.1%}",
    )
    impatient = by_rate[0.1]
    yield Claim(
        "At high discount rates, the best F is lower without evolution",
        f"{_best_rates(impatient)} at a rate of 0.1",
        impatient.without_evolution.f < impatient.with_evolution.f,
    )


def _on_heavy_fishing(runs: Projections) -> Iterator[Claim]:
    def highest_survived(evolution: bool) -> float:
        persists = np.isfinite(runs.endpoints[L50S[0], evolution]["catch"])
        return float(np.max(LONG_RUN_RATES, where=persists, initial=0))

    limits = [highest_survived(evolution) for evolution in EVOLVING]
    yield Claim(
        "Evolution makes the stock more resilient to overfishing",
        f"at L50 = 40 cm it lasts 5000 years up to F = {limits[0]:g} / {limits[1]:g}",
        limits[1] > limits[0],
    )
    fixed, evolving = (runs.by_rate["pristine", evolution].cumulative_yield for evolution in EVOLVING)
    gain = (evolving / np.where(fixed > 0, fixed, np.nan) - 1)[np.array(RATES) >= HIGH_F].max(axis=0)
    yield Claim(
        "At high F evolution raises the cumulative yield, and most at a high L50",
        f"at best {', '.join(f'{each:+.0%}' for each in gain)} at 40, 60 and 80 cm, for F from 1 to {RATES[-1]:g}",
        gain[-1] > max(0, *gain[:-1]),
    )


def _on_maturation(runs: Projections) -> Iterator[Claim]:
    ages = runs.endpoints[L50, True]["mean_maturation_age"]
    yield Claim.near("An unfished stock, left to evolve, matures at about 11 years", ages[0], 11)
    shown = ", ".join(f"{ages[LONG_RUN_RATES.index(f)]:.2f}" for f in (0.15, 0.4, 1.0))
    yield Claim(
        "Harder fishing leads to earlier maturation",
        f"{shown} years in the long run, at F = 0.15, 0.4 and 1",
        bool(np.all(np.diff(ages[np.isfinite(ages)]) < 0)),
    )
    for f, words in ((0.0, "With no fishing"), (0.15, "At a low F (0.15)")):
        course = theory.project(f=f, l50=L50, years=101, start="overfished").mean_maturation_age
        yield Claim(
            f"{words}, the overfished stock evolves later maturation again",
            f"from {course[0]:.2f} to {course[-1]:.2f} years in a century",
            course[-1] > course[0],
        )

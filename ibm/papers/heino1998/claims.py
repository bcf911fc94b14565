"""Judges the claims of Heino (1998). A dagger marks the claims for which the stand-in growth curve was chosen."""

from collections.abc import Iterator

import numpy as np

from ibm.papers.heino1998.runs import FISHERIES, MT, ORIGINAL_AGE, RESPONSIVE, Simulations, harvesting, level_of
from ibm.report.judge_published_claims import Claim
from ibm.theory import heino1998 as theory
from ibm.theory.heino1998.stock_and_harvest_inputs import Noise

SAME_YIELD = 0.02  # relative
MUCH_MORE = 0.2
EXCESSIVE_QUOTA = 0.7 * MT


def judge(runs: Simulations) -> list[Claim]:
    return [*_on_feeders(runs), *_on_spawners(runs), *_on_strategies(runs), *_on_noise(runs), *_on_coevolution(runs)]


def _listed(ages: tuple[int, ...]) -> str:
    return " and ".join(map(str, ages))


def _on_feeders(runs: Simulations) -> Iterator[Claim]:
    unfished = theory.ess()
    yield Claim("The original maturation age is 6 †", f"the unfished ESS is {unfished}", unfished == ORIGINAL_AGE)
    before, after = runs.msy["feeder", "rate", "none"], theory.esohs(fishery="feeder")
    yield Claim.near("The feeder fishery has its MSY at F = 0.25 †", level_of(before), 0.25)
    selected = theory.ess(f_feeder=level_of(before))
    yield Claim("The feeder fishery selects for maturation at 4 †", f"the ESS at that F is {selected}", selected == 4)
    loss = 1 - after.mean_yield / before.mean_yield
    yield Claim.near("Evolution lowers the feeder MSY by about 15% †", loss, 0.15, shown="{:.1%}")
    yield Claim.near("Evolution leaves the best feeder F as it was †", level_of(after), level_of(before))


def _on_spawners(runs: Simulations) -> Iterator[Claim]:
    before, after = runs.msy["spawner", "rate", "none"], theory.esohs(fishery="spawner")
    advantage = before.mean_yield / runs.msy["feeder", "rate", "none"].mean_yield - 1
    yield Claim(
        "The spawner MSY is much higher than the feeder MSY †",
        f"{advantage:.0%} higher, {before.mean_yield / MT:.3f} Mt (accepted: above {MUCH_MORE:.0%})",
        advantage > MUCH_MORE,
    )
    rates = np.arange(1, 61) / 20
    nine = rates[[theory.ess(f_spawner=f) == 9 for f in rates]]
    yield Claim(
        "A spawner F of 0.5 or more selects for maturation at 9 †",
        f"for F from {nine.min(initial=np.inf):g} to {nine.max(initial=0):g} only, among rates up to {rates[-1]:g}",
        bool(np.isin(rates[rates >= 0.5], nine).all()),
    )
    gain = after.mean_yield / before.mean_yield - 1
    yield Claim(
        "Evolution raises the spawner MSY by over 20% †",
        f"by {gain:.1%}, to {after.mean_yield / MT:.3f} Mt at F = {level_of(after):.2f}",
        gain > 0.2,
    )


def _on_strategies(runs: Simulations) -> Iterator[Claim]:
    for fishery in FISHERIES:
        yields = [runs.msy[fishery, strategy, "survival"].mean_yield / MT for strategy in (*RESPONSIVE, "quota")]
        yield Claim(
            f"Constant rate and escapement give the same {fishery} MSY, and a fixed quota less",
            f"{yields[0]:.3f}, {yields[1]:.3f} and {yields[2]:.3f} Mt (the same: within {SAME_YIELD:.0%})",
            abs(yields[1] / yields[0] - 1) < SAME_YIELD and yields[2] < (1 - SAME_YIELD) * min(yields[:2]),
        )
    feeder, spawner = (
        theory.simulate(maturation_age=ORIGINAL_AGE, noise="survival", **harvesting(fishery, "quota", EXCESSIVE_QUOTA))
        for fishery in ("feeder", "spawner")
    )
    yield Claim(
        "Too high a quota wipes out the stock in the feeder fishery, but only lowers the yield in the spawner fishery",
        f"a quota of 0.7 Mt yields {feeder.mean_yield / MT:.3g} and {spawner.mean_yield / MT:.3g} Mt",
        feeder.extinct and 0 < spawner.mean_yield < runs.msy["spawner", "quota", "survival"].mean_yield / 2,
    )
    unavailable = "they rest on a table of weights that is not available"
    yield Claim("The yields and fish weights on the figures' axes", unavailable, None)


def _on_noise(runs: Simulations) -> Iterator[Claim]:
    settings: dict[Noise, str] = {"survival": "noisy survival", "both": "noisy survival and estimates"}
    for noise, words in settings.items():
        for fishery in FISHERIES:
            rate, escapement = (runs.msy[fishery, each, noise] for each in RESPONSIVE)
            yield Claim.near(
                f"Escapement doubles the CV of the {fishery} catch at MSY, against a constant rate ({words})",
                escapement.yield_cv / rate.yield_cv,
                2,
                shown="{:.2f}",
            )
    misjudged = runs.sweeps["spawner", "rate", "both", False]
    extinctions = sum(run.extinct for run in misjudged)
    yield Claim(
        "With inaccurate estimates, a constant rate in the spawner fishery can wipe out the stock",
        f"extinct at {extinctions} of {len(misjudged)} rates up to F = {level_of(misjudged[-1]):g}",
        extinctions > 0,
    )
    adapted = runs.sweeps["spawner", "rate", "survival", True]
    mixed = [level_of(run) for run in adapted if run.maturation_ages == (9, 10)]
    yield Claim(
        "With noise, types that mature at 9 and 10 coexist in the spawner fishery",
        f"at the tried rates from F = {min(mixed):g} to {max(mixed):g}" if mixed else "at no rate",
        bool(mixed),
    )


def _on_coevolution(runs: Simulations) -> Iterator[Claim]:
    for (fishery, strategy), steps in runs.coevolution.items():
        end, best = steps[-1], theory.esohs(fishery=fishery, strategy=strategy, noise="survival")
        published = (9, 10) if fishery == "spawner" else (4,)
        yield Claim(
            f"Coevolution ends at the ESOHS, with maturation at {_listed(published)} ({fishery}, {strategy})",
            f"at {_listed(end.maturation_ages)}, with {end.mean_yield / best.mean_yield:.1%} of the ESOHS's yield",
            end.maturation_ages == published and abs(end.mean_yield / best.mean_yield - 1) < SAME_YIELD,
        )

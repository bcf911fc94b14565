"""Judges the claims of Enberg et al. (2009). A dagger marks the claims on which two assumed parameters were chosen."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ibm.biology.growth import LinearCrowding
from ibm.biology.mortality import SizeDependentMortality
from ibm.biology.recruitment import BevertonHolt
from ibm.papers.enberg2009.runs import (
    FISHING_YEARS,
    SETTLING_YEARS,
    TRAITS,
    RecoveryExperiments,
    after_fishing,
    before_fishing,
)
from ibm.papers.enberg2009.track_unfished_individuals import Century
from ibm.report.judge_published_claims import Claim
from ibm.report.recovery_tables import time_in_words
from ibm.study.schema import Conditions

STABLE = 0.05  # relative: half a genetic SD
LITTLE = 0.1  # of the biomass before fishing
ROUGHLY = 1.5  # a factor, either way
COMPARED_RATES = [0.3, 0.7]
LENGTH_AT_AGE_0 = 12.5  # cm; assumed: Zimmermann & Jørgensen (2015) credit it to this model


def judge(runs: RecoveryExperiments, century: Century) -> list[Claim]:
    return [
        *_on_the_unfished_stock(runs.survival.isel(f=0, evolution=0), century.conditions),
        Claim.near("Age at maturation has a heritability of about 0.2", century.heritability_of_maturation_age(), 0.2),
        *_on_evolution(runs.equal_start(evolution=True)),
        *_on_survival(runs.survival),
        *_on_maturation(runs),
        *_on_the_stock(runs),
        _on_traits(runs),
    ]


def _by_rate(words: Iterable[str], rates: Iterable[float]) -> str:
    return "; ".join(f"{word} at f = {rate:g}" for word, rate in zip(words, rates, strict=True))


def _on_the_unfished_stock(results: xr.Dataset, conditions: Conditions) -> Iterator[Claim]:
    crowding, recruitment, mortality = conditions.crowding, conditions.recruitment, conditions.mortality
    assert isinstance(crowding, LinearCrowding) and isinstance(recruitment, BevertonHolt)
    assert isinstance(mortality, SizeDependentMortality)
    mean = {name: float(before_fishing(values)) for name, values in results.items() if "year" in values.dims}
    biomass, reference = mean["biomass"] / 1e3, crowding.reference_biomass / 1e3
    yield Claim.near(
        "Unfished biomass is near the reference of 175 t †", biomass, reference, within=0.1, shown="{:.0f} t"
    )
    half = float(recruitment.alpha) / recruitment.beta / 2
    yield Claim.near("Recruits are near half their ceiling of 80,000 †", mean["recruits"], half, shown="{:,.0f}")

    def natural_mortality(length: float) -> float:
        predation = mortality.predation * length**-mortality.predation_exponent
        foraging = mortality.foraging * mean["mean_growth"] ** mortality.foraging_exponent * predation
        return float(mortality.background + predation + foraging)

    natural = natural_mortality(mean["length_at_maturation"])
    yield Claim.near("Natural mortality is about 0.25 a year at maturation †", natural, 0.25)
    moved = {trait: mean[f"mean_{trait}"] / conditions.trait[trait].mean - 1 for trait in TRAITS}
    yield Claim(
        "The trait means are evolutionarily stable †",
        f"in {SETTLING_YEARS:,} unfished years: {_changes(moved)} (accepted: within {STABLE:.0%})",
        all(abs(change) < STABLE for change in moved.values()),
    )
    survival = np.exp(-natural_mortality((LENGTH_AT_AGE_0 + conditions.newborn.length) / 2))
    from_age_1 = Claim.near("The stock has about 220,000 fish", mean["abundance"], 220_000, shown="{:,.0f}")
    from_age_0 = mean["abundance"] + mean["recruits"] / survival
    yield replace(from_age_1, found=f"{from_age_1.found}; {from_age_0:,.0f} if the paper counts fish of age 0")


def _changes(relative: dict[str, float]) -> str:
    return ", ".join(f"{TRAITS[trait]} {change:+.1%}" for trait, change in relative.items())


def _late_in_fishing(values: xr.DataArray) -> xr.DataArray:
    return values.sel(year=slice(FISHING_YEARS - 10, FISHING_YEARS - 1)).mean(["replicate", "year"])


def _on_evolution(evolving: xr.Dataset) -> Iterator[Claim]:
    age = evolving["age_at_maturation"]
    fall = before_fishing(age) - _late_in_fishing(age)
    for rate, years in ((0.3, 3), (0.7, 5)):
        published = f"Age at maturation falls {years} years at f = {rate}"
        yield Claim.between(published, float(fall.sel(f=rate)), years - 0.7, years + 0.7, shown="{:.1f}")
    means = {trait: evolving[f"mean_{trait}"].sel(f=0.5) for trait in TRAITS}
    moved = {trait: float(_late_in_fishing(mean) / before_fishing(mean)) - 1 for trait, mean in means.items()}
    yield Claim(
        "The intercept and growth fall, the slope steepens, and the GSI rises",
        f"at f = 0.5: {_changes(moved)}",
        moved["pmrn_intercept"] < 0 < moved["pmrn_slope"] and moved["growth"] < 0 < moved["gsi"],
    )


def _on_survival(results: xr.Dataset) -> Iterator[Claim]:
    extinct, replicates = (results["status"] == "extinct").sum("replicate"), results.sizes["replicate"]
    frozen, evolving = extinct.sel(evolution=False), extinct.sel(evolution=True)
    left = results["abundance"].sel(evolution=False).isel(year=-1).mean("replicate")
    fates = (f"{int(n)} ({fish:,.0f} fish left)" for n, fish in zip(frozen.values, left.values, strict=True))
    yield Claim(
        "Without evolution the stock dies out above f = 0.5",
        f"extinct within {FISHING_YEARS} years, of {replicates}: {_by_rate(fates, results['f'].values)} "
        "(accepted: most runs at each higher rate, and not at 0.5)",
        bool(((frozen > replicates / 2) == (results["f"] > 0.5)).all()),
    )
    lost = int(evolving.sel(f=0.9))
    yield Claim("With evolution it withstands f = 0.9", f"{lost} of {replicates} extinct", lost == 0)


def _times(runs: RecoveryExperiments, variable: str, percent: int, *, evolution: bool = True) -> xr.Dataset:
    return runs.times[evolution].sel(variable=variable, percent=percent)


def _words(times: xr.Dataset) -> list[str]:
    return [time_in_words(record) for record in times.to_dataframe().to_dict("records")]


def _outlasts(times: xr.Dataset, years: int) -> bool | None:
    """Tells whether every recovery takes longer than `years`. Extinction or too short a moratorium decides nothing."""
    earliest, latest = _span(times)
    if (latest <= years).any():
        return False
    is_slow = (earliest > years) & (times["years_followed"] > years) & (times["outcome"] != "extinct")
    return True if is_slow.all() else None


def _span(times: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Gives the earliest and latest recovery time. They differ only where the curve is too flat to give one time."""
    time = times["recovery_time"]
    return time.fillna(times["recovery_time_low"]), time.fillna(times["recovery_time_high"])


def _decided(holds: xr.DataArray | bool, fails: xr.DataArray | bool) -> bool | None:
    """Returns True if the claim holds everywhere, False if it fails anywhere, and None otherwise."""
    return True if np.all(holds) else False if np.any(fails) else None


def _on_maturation(runs: RecoveryExperiments) -> Iterator[Claim]:
    for published, percent, rates, years in (
        ("Above f = 0.5, age at maturation needs over 300 years to reach 70%", 70, slice(0.55, None), 300),
        ("It can need over 1,000 years to reach 90%", 90, [0.9], 1000),
    ):
        times = _times(runs, "age_at_maturation", percent).sel(f=rates)
        yield Claim(published, _by_rate(_words(times), times["f"].values), _outlasts(times, years))
    age = runs.equal_start(evolution=False)["age_at_maturation"]
    lowest = float((after_fishing(age) / before_fishing(age)).min())
    slowest = float(_span(_times(runs, "age_at_maturation", 90, evolution=False))[1].max())
    yield Claim(
        "Without evolution it stays above 80%, and is at 90% within 40 years",
        f"from equal biomass, over all rates: at least {lowest:.2%}, and at 90% within {slowest:.0f} years",
        lowest > 0.8 and slowest < 40,
    )


def _on_the_stock(runs: RecoveryExperiments) -> Iterator[Claim]:
    def paired(variable: str, rates: list[float]) -> tuple[xr.DataArray, xr.DataArray, str]:
        """Gives the least and the greatest ratio of the time with evolution to the time without, and both in words."""
        evolving, frozen = (_times(runs, variable, 90, evolution=each).sel(f=rates) for each in (True, False))
        words = (f"{one} against {other}" for one, other in zip(_words(evolving), _words(frozen), strict=True))
        (earliest, latest), (shortest, longest) = _span(evolving), _span(frozen)
        return earliest / longest, latest / shortest, _by_rate(words, rates)

    least, most, words = paired("biomass", [0.7])
    ratio = " to ".join(dict.fromkeys(f"{one.item():.1f}" for one in (least, most)))
    yield Claim(
        "From equal biomass, 90% of biomass takes roughly ten times longer after evolution",
        f"{ratio} times: {words} (accepted: {10 / ROUGHLY:.1f} to {10 * ROUGHLY:g})",
        _decided((least >= 10 / ROUGHLY) & (most <= 10 * ROUGHLY), (most < 10 / ROUGHLY) | (least > 10 * ROUGHLY)),
    )
    biomass, ssb = (
        after_fishing(runs.restart[name]) / before_fishing(runs.restart[name]) for name in ("biomass", "ssb")
    )
    apart = abs(biomass.diff("evolution")).sel(year=slice(0, 14)).max(["year", "evolution"])
    yield Claim(
        "Evolution has little effect on biomass in the first 15 years",
        f"widest gap, of the biomass before fishing: {_shares(apart)} (accepted: below {LITTLE:.0%})",
        bool((apart < LITTLE).all()),
    )
    for variable, published in (("recruits", "Recruits recover"), ("ssb", "SSB recovers")):
        least, most, words = paired(variable, COMPARED_RATES)
        yield Claim(f"{published} faster after evolution", f"years to 90%: {words}", _decided(most < 1, least >= 1))
    later = ssb.sel(evolution=True, year=slice(50, 149)).mean("year")
    yield Claim(
        "After evolution, SSB overshoots its level before fishing",
        f"mean of years 50 to 149: {_shares(later)}",
        bool((later > 1).all()),
    )


def _shares(values: xr.DataArray) -> str:
    return _by_rate((f"{share:.0%}" for share in values.values), values["f"].values)


def _on_traits(runs: RecoveryExperiments) -> Claim:
    times = runs.times[True].sel(variable=[f"mean_{trait}" for trait in TRAITS], percent=90, f=0.5)
    least, most = (end.sel(variable="mean_pmrn_intercept") / FISHING_YEARS for end in _span(times))
    words = ", ".join(f"{name} {time}" for name, time in zip(TRAITS.values(), _words(times), strict=True))
    return Claim(
        "A trait may need 20 to 30 times the fishing period to return",
        f"years to close 90% of the gap at f = 0.5: {words} "
        "(accepted: 2,000 to 3,000 for the intercept, which moves most)",
        _decided((least >= 20) & (most <= 30), (most < 20) | (least > 30)),
    )

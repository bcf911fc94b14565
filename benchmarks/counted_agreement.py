"""Compares counted individuals with very many equal ones: the tables in docs/validation/counted-individuals.md.

Both kinds meet the same good and bad years in a replicate, so each difference is paired by replicate.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

import ibm
from ibm.results.declaration_lookup import records_of
from ibm.study.equal_or_counted import COHORT_SIZE

FISHED_YEARS, LATE_YEARS, YEARS_AT_RISK, RISK = 100, 20, 50, 0.05


class Case(NamedTuple):
    study: dict[str, Any]
    superindividual: float
    replicates: int


class Difference(NamedTuple):
    """Holds a mean with each kind of individual, and the standard error of their difference, which is in `unit`."""

    what: str
    equal: float
    counted: float
    difference: float
    error: float
    unit: str


def enberg(f: float, scale: float = 1, years: int = FISHED_YEARS, spinup: int = 150) -> dict[str, Any]:
    study = {"base": "enberg2009", "schedule": ["spinup", "harvest"], "founders.number": 1e5 * scale}
    study |= {"recruitment.beta": 2.346e-11 / scale, "crowding.reference_biomass": 1.75e5 * scale}
    return study | {"phase.spinup": {"years": spinup, "recorded": False}} | _harvest(f, years)


def eikeset(f: float, scale: float = 1, years: int = FISHED_YEARS, burnin: int = 60) -> dict[str, Any]:
    study = {"base": "eikeset2013", "founders.number": 4e9 * scale, "spawning.min_spawners": 0}
    study |= {"recruitment.beta": 2.326710e-8 / scale, "crowding.rate": 0.9e-10 / scale}
    return study | {"phase.burnin.years": burnin, "phase.projection": {"years": years, "fleet.feeding.f": f}}


def zimmermann(f: float, scale: float, years: int = FISHED_YEARS, pristine: int = 100) -> dict[str, Any]:
    """Returns the stock with about 100 * scale recruits a year."""
    study = {"base": "zimmermann2015", "founders.number": 100 * scale, "recruitment.beta": 0.1 / scale}
    return study | {"superindividual": 1, "phase.pristine.years": pristine} | _harvest(f, years)


def _harvest(f: float, years: int) -> dict[str, Any]:
    return {"phase.harvest": {"years": years, "fleet.trawl.f": f}}


def both_kinds(case: Case) -> tuple[xr.Dataset, xr.Dataset]:
    """Returns the results with equal individuals, and with counted ones."""
    equal, counted = (
        ibm.run(case.study, overrides=kind | {"replicates": case.replicates}, workers=1, threads=1)
        for kind in ({"superindividual": case.superindividual}, {"cohort_size": COHORT_SIZE})
    )
    return equal, counted


def _paired(what: str, equal: xr.DataArray, counted: xr.DataArray, unit: str, size: float) -> Difference:
    differences = (counted - equal).values / size
    return Difference(
        what, float(equal.mean()), float(counted.mean()), differences.mean(), stats.sem(differences), unit
    )


def means(equal: xr.Dataset, counted: xr.Dataset) -> Iterator[Difference]:
    """Yields means over all years and over the late ones, and each trait that varies in the last year."""
    for years in (equal.sizes["year"], LATE_YEARS):
        for name in ("biomass", "ssb", "catch", "age_at_maturation"):
            pair = [one[name].tail(year=years).mean("year") for one in (equal, counted)]
            yield _paired(f"`{name}`, last {years} years", *pair, "%", float(pair[0].mean()) / 100)
    for mean, variance in zip(records_of(equal, "genetic_mean"), records_of(equal, "genetic_variance"), strict=True):
        if (sd := np.sqrt(float(equal[variance.name].head(year=1).mean()))) > 1e-4:
            pair = [one[mean.name].isel(year=-1) for one in (equal, counted)]
            yield _paired(f"`{mean.name}`, last year", *pair, "genetic SD", sd)


def risk(equal: xr.Dataset, counted: xr.Dataset) -> Iterator[Difference]:
    """Yields the share of late years with an SSB below the limit that gives equal individuals a risk of 5%."""
    ssb = [one.ssb.tail(year=YEARS_AT_RISK) for one in (equal, counted)]
    pair = [100 * (one < float(ssb[0].quantile(RISK))).mean("year") for one in ssb]
    yield _paired("risk (%)", *pair, "points", 1)


def dying_out(equal: xr.Dataset, counted: xr.Dataset) -> Iterator[Difference]:
    yield _paired("died out (%)", *(100 * (one.status == "extinct") for one in (equal, counted)), "points", 1)
    yield _paired("years with fish", *((one.abundance > 0).sum("year") for one in (equal, counted)), "years", 1)


NOISY = {"recruitment.year_sd": 0.4}
MODELS = {
    "`eikeset2013`, F = 0.6": (Case(eikeset(0.6), 5e3, 24), [means]),
    "`eikeset2013`, F = 0.6, `year_sd = 0.4`": (Case(eikeset(0.6) | NOISY, 1e4, 60), [risk]),
    "`enberg2009`, F = 0.3": (Case(enberg(0.3), 1, 100), [means, risk]),
    "`zimmermann2015` x 1e6, F = 0.4": (Case(zimmermann(0.4, 1e6), 1000, 24), [means]),
}

L50 = "fleet.trawl.selectivity.l50"
# Each is run with one individual for each fish, and for as long as leaves both fates common.
COLLAPSES = {
    "Enberg, 70,000 fish fished down in 20 years": Case(enberg(1, 1, 20, 15) | {L50: 50}, 1, 2000),
    "Enberg, always about 10 spawners": Case(enberg(0.3, 0.002, 100, 30), 1, 6000),
    "Enberg, from 300 recruits to 50": Case(enberg(1.2, 0.015, 60, 30), 1, 6000),
    "Eikeset, two sexes, from 2,000 spawners to none": Case(eikeset(1.6, 1e-5, 29, 10), 1, 4000),
    "Zimmermann, 400 recruits from a few spawners": Case(zimmermann(1.5, 4, 30, 20), 1, 6000),
    "Zimmermann, 1,000 recruits from a few spawners": Case(zimmermann(1.5, 10, 30, 20) | {L50: 45}, 1, 6000),
}
# These stocks live on through the 0.2% of fish that mature at age 1, which 256 individuals a year often lack.
RESCUES = {
    "Zimmermann, 10,000 recruits, rescued by rare fish": Case(zimmermann(1.7, 100, 30, 20) | {L50: 30}, 1, 3000),
    "Zimmermann, 100,000 recruits, rescued by rare fish": Case(zimmermann(3, 1000, 30, 20) | {L50: 30}, 1, 600),
}


def main() -> None:
    cases = MODELS | {name: (case, [dying_out]) for name, case in (COLLAPSES | RESCUES).items()}
    print("| Stock | Replicates | Mean | Equal | Counted | Difference ± standard error |\n|---|---|---|---|---|---|")
    for name, (case, measures) in cases.items():
        results = both_kinds(case)
        for one in (one for measure in measures for one in measure(*results)):
            figures = f"{one.equal:.4g} | {one.counted:.4g} | {one.difference:+.3f} ± {one.error:.3f} {one.unit}"
            print(f"| {name} | {case.replicates} | {one.what} | {figures} |", flush=True)
    print(f"\nThis took {time.process_time():.0f} s of processor time.")


if __name__ == "__main__":
    main()

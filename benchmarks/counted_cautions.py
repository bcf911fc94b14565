"""Measures what a small `cohort_size` gets wrong: the figures on counted individuals in docs/validation/cautions.md."""

import numpy as np
import xarray as xr
from cautions import EIKESET, ENBERG, FEEDING, error_in_percent

import ibm
from ibm.cautions.spawner_numbers import fish_per_effective_spawner, lean_spawners, summarise_spawners

TRAWL = "phase.harvest.fleet.trawl.f"
ZIMMERMANN = {"base": "zimmermann2015", "founders.number": 1e8, "recruitment.beta": 1e-7}  # a million times as large
SIZES = [1024, 256, 64, 32, 16, 8, 2]  # the first is the reference
MEANS = {
    "enberg2009, f = 0.3": ENBERG,
    "eikeset2013, f = 0.8": EIKESET | {FEEDING: 0.8},
    "eikeset2013, f = 1.3, no threshold": EIKESET | {FEEDING: 1.3, "spawning.min_spawners": 0},
    "zimmermann2015, f = 0.4": ZIMMERMANN,
    "zimmermann2015, f = 0.4, not evolving": ZIMMERMANN | {"evolution": False},
}
COLLAPSES = {
    "enberg2009, f = 0.7, not evolving": ENBERG | {TRAWL: 0.7, "evolution": False},
    "eikeset2013, f = 1": EIKESET | {FEEDING: 1},
}
NOISY = EIKESET | {"phase.projection.years": 60, "recruitment.year_sd": 0.3}
RISKS = {
    "eikeset2013, recruitment.year_sd = 0.3": NOISY,
    "the same, f = 0.8": NOISY | {FEEDING: 0.8},
    "enberg2009, f = 0.3": ENBERG | {"phase.spinup.recorded": False},
}
STEADY = {"growth.year_sd": 0, "recruitment.year_sd": 0}
TWENTIETH = {"founders.number": 5000, "recruitment.beta": 20 * 2.346e-11, "crowding.reference_biomass": 1.75e5 / 20}
SMALL = {
    "enberg2009, a twentieth": ENBERG | TWENTIETH,
    "zimmermann2015, 20 times": {"base": "zimmermann2015", "founders.number": 2000, "recruitment.beta": 0.005},
}


def run(study: dict[str, object], sizes: list[int], replicates: int) -> xr.Dataset:
    return ibm.run(study | {"replicates": replicates, "record": ["spawning"], "sweep": {"cohort_size": sizes}})


def show(name: str, table: dict[str, xr.DataArray]) -> None:
    print(name, xr.Dataset(table).to_dataframe().round(3).to_string(), "", sep="\n", flush=True)


def in_lean_years(results: xr.Dataset) -> xr.DataArray:
    """Gives the median run's effective spawners, as the cautions count them. It is NaN if their chance is real."""
    lean = lean_spawners(results, summarise_spawners(results)).median("replicate")
    return lean.where(lean < 1e6)


def main() -> None:
    for name, study in MEANS.items():
        results = run(study, SIZES, 64)
        last = results[["biomass", "age_at_maturation"]].isel(year=slice(-20, None)).mean("year")
        errors = {f"{one}, %": error_in_percent(last[one], "cohort_size") for one in last}
        show(name, {"effective": in_lean_years(results), **errors})

    for name, study in COLLAPSES.items():
        results = run(study, SIZES[1:], 400)
        show(name, {"effective": in_lean_years(results), "extinct": (results.status == "extinct").mean("replicate")})

    for name, study in RISKS.items():
        results = run(study, [512, 256, 128, 64, 32, 16], 400)
        lowest = results.ssb.min("year")
        limit = lowest.isel(cohort_size=0).quantile(0.05).item()
        effective = results.effective_spawners.where(results.ssb < 2 * limit).mean(["year", "replicate"])
        show(name, {"effective near the limit": effective, "risk": (lowest < limit).mean("replicate")})

    for name in ("enberg2009, f = 0.3", "eikeset2013, f = 0.8", "zimmermann2015, f = 0.4"):
        late = run(MEANS[name] | STEADY, [256, 64, 16], 16).isel(year=slice(-50, None))
        variance = np.log(late.ssb).diff("year").var("replicate", ddof=1) * late.effective_spawners.mean("replicate")
        show(name, {"SD of steps of ln SSB, times the root of the effective spawners": variance.mean("year") ** 0.5})

    for name, study in SMALL.items():
        late = run(study, [100_000], 8).isel(year=slice(30, None))
        ratios = {"recorded": late, "estimated": late.drop_vars("spawners")}
        table = {one: fish_per_effective_spawner(runs).quantile([0.1, 0.5, 0.9]) for one, runs in ratios.items()}
        show(f"{name}: spawners for each effective one, with one individual for each fish", table)


if __name__ == "__main__":
    main()

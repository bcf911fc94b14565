"""Measures what a coarse stock gets wrong: the figures behind the thresholds in docs/validation/cautions.md."""

import xarray as xr

import ibm
from ibm.cautions.spawner_numbers import in_lean_years, simulated_spawners

ENBERG = {"base": "enberg2009", "schedule": ["spinup", "harvest"], "phase.spinup.years": 60}
EIKESET = {"base": "eikeset2013", "phase.projection.years": 100, "without_evolution.inheritance": "not_inherited"}
FEEDING = "phase.projection.fleet.feeding.f"
# Each study, and its values of `superindividual`. The first is the reference.
STOCKS = {
    "enberg2009, f = 0.3": (ENBERG, [2, 10, 20, 50, 200]),
    "eikeset2013, f = 0.8": (EIKESET | {FEEDING: 0.8}, [1e5, 2e5, 5e5, 1e6, 2e6]),
    "zimmermann2015, f = 0.4": ({"base": "zimmermann2015"}, [0.002, 0.01, 0.02, 0.05, 0.2]),
}
NOISY = {
    "eikeset2013, recruitment.year_sd = 0.3": (
        EIKESET | {"phase.projection.years": 60, "recruitment.year_sd": 0.3},
        [5e4, 1e5, 2e5, 5e5, 2e6],
    ),
    "enberg2009, f = 0.3": (ENBERG | {"phase.spinup.recorded": False}, [2, 5, 10, 20, 50]),
}


def run(study: dict[str, object], sizes: list[float], replicates: int, evolution: list[bool]) -> xr.Dataset:
    sweep = {"evolution": evolution, "superindividual": sizes}
    return ibm.run(study | {"replicates": replicates, "record": ["spawning"], "sweep": sweep})


def error_in_percent(values: xr.DataArray, size: str = "superindividual") -> xr.DataArray:
    """Against the finest stock, with its standard error."""
    errors = 100 * (values - values.isel({size: 0})) / values.isel({size: 0}).mean("replicate")
    mean, spread = errors.mean("replicate"), errors.std("replicate") / errors.count("replicate") ** 0.5
    return xr.apply_ufunc("{:+.1f} ± {:.1f}".format, mean, spread, vectorize=True)


def main() -> None:
    for name, (study, sizes) in STOCKS.items():
        results = run(study, sizes, 128, [True, False])
        spawners = in_lean_years(simulated_spawners(results)).median("replicate")
        estimate = in_lean_years(simulated_spawners(results.drop_vars("spawners"))).median("replicate")
        last = results[["biomass", "age_at_maturation"]].isel(year=slice(-20, None)).mean("year")
        table = {
            "spawners": spawners,
            "estimated": estimate,
            "biomass, %": error_in_percent(last.biomass),
            "age at maturation, %": error_in_percent(last.age_at_maturation),
            "extinct": (results.status == "extinct").mean("replicate"),
        }
        print(name, xr.Dataset(table).to_dataframe().round(2).to_string(), "", sep="\n")

    for name, (study, sizes) in NOISY.items():
        results = run(study, sizes, 400, [True]).squeeze("evolution")
        lowest, spawners = results.ssb.min("year"), simulated_spawners(results)
        limit = lowest.isel(superindividual=0).quantile(0.05).item()
        table = {
            "spawners at the limit": limit * (spawners / results.ssb).mean(["year", "replicate"]),
            "risk": (lowest < limit).mean("replicate"),
        }
        print(f"{name}, limit {limit:.3g} kg", xr.Dataset(table).to_dataframe().round(3).to_string(), "", sep="\n")


if __name__ == "__main__":
    main()

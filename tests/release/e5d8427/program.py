"""Written against the release, with its documented names and flags. It must run unchanged on every later one."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import xarray as xr

import ibm
from ibm.calibration import Fit, calibrate
from ibm.readers import AtAge, check_unit, read_at_age, read_series, read_unit
from ibm.sensitivity import Sensitivity, sobol_indices
from ibm.stock import StartingStock, starting_stock
from ibm.theory import bunwong2017, heino1998, zimmermann2015

results = ibm.run("cod.toml", store="cod.zarr", overrides={"replicates": 2}, workers=1, threads=1)
assert results.equals(ibm.open(store="cod.zarr")) and "ssb" not in ibm.open("cod.zarr", variables=["catch"])
assert {"study", "title", "seed", "versions", "code_fingerprint", "format", "format_version"} <= results.attrs.keys()
assert ibm.run(json.loads(results.attrs["study"]) | {"keep_population": False}, workers=1).ssb.equals(results.ssb)
assert xr.open_zarr("cod.zarr")["data"].to_dataset("variable")["ssb"].dims == ("cell", "replicate", "year")
results.to_netcdf("saved.nc", engine="scipy")

times = ibm.analysis.recovery(results, variables=["ssb"], percents=[70], measure="level", fishing="harvest")
assert times[["recovery_time", "recovery_time_low", "outcome", "delay", "delay_high", "runs", "years_followed"]]
assert ibm.analysis.impact(results, window=5, discount=None, phase="harvest")[["difference_low", "pairs", "topic"]]
assert ibm.analysis.msy(results, over="f", window=5, phase="harvest").sel(measure="f_msy")
rules = ibm.analysis.hcr(results, objective="yield", discount=None, ssb_limit=1e3, max_risk=0.5, risk_from=22)
assert rules[["catch", "risk", "allowed", "best", "tied", "behind_low", "cost_of_ignoring_evolution_high"]]
assert ibm.analysis.npv(ibm.open("ignored.zarr"), discount=[0, 0.02], phase="projection").npv.notnull().all()

fit = calibrate("fit.toml", folder="fit", overrides=None, workers=1)
assert isinstance(fit, Fit) and isinstance(fit.cautions, list) and fit.tolerance > fit.noise > 0
assert fit.log_likelihood and all(
    len(table) for table in (fit.values, fit.ranges, fit.errors, fit.series, fit.candidates)
)
assert ibm.run(fit.study, overrides={"replicates": 2}, workers=1).sizes["replicate"] == 2
ranked = sobol_indices("rank.toml", folder="rank", results={"low": lambda runs: runs.ssb.min("year")}, workers=1)
assert isinstance(ranked, Sensitivity) and isinstance(ranked.cautions, list) and len(ranked.indices) == 4
perch = starting_stock("perch-stock.toml", workers=1)
assert isinstance(perch, StartingStock) and perch.text and perch.verdict and isinstance(perch.notes, list)
assert all(len(table) for table in (perch.at_age, perch.totals, perch.traits))

Path("weights.csv").write_text("year,1,2\n2000,0.1,0.2\n2001,0.1,0.3\n")
assert isinstance(read_at_age("weights.csv"), AtAge) and read_unit("survey.csv", "biomass") is None
assert read_series("survey.csv", "biomass", sheet=None, year_column="year")[1932] == 2900
check_unit("survey.csv", "biomass", "kt")
assert all(model.__all__ for model in (bunwong2017, heino1998, zimmermann2015))
assert issubclass(ibm.UserError, ValueError) and ibm.__version__

for line in """
    --version
    init enberg2009
    check perch.toml --set replicates=2
    run cod.toml --output cod.zarr --set replicates=2 --workers 1 --threads 1
    status cod.zarr --verbose
    export cod.zarr saved.nc --variable ssb --force
    recovery cod.zarr --variable ssb --percent 25 --measure gap --fishing harvest --csv
    impact ignored.zarr --window 5 --discount 0.04 --phase projection
    impact cod.zarr --where f=0.3 --csv
    hcr cod.zarr --objective yield --ssb-limit 1e3 --max-risk 0.5 --risk-from 22 --from 21 --to 29 --shortlist s.toml
    report ignored.zarr -o page.html --figures figures --format svg
    slurm cod.toml -o cod.zarr --tasks 2 --throttle 1 --partition p --account a --ranks 1
    calibrate fit.toml -o fit --workers 1 --figures figures --format pdf
    sensitivity rank.toml -o rank --workers 1
    stock perch-stock.toml -o perch.toml --force --workers 1
    reproduce bunwong2017 -o paper.html
""".strip().splitlines():
    subprocess.run([sys.executable, "-m", "ibm", *shlex.split(line)], check=True)

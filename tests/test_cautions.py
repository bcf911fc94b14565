"""Each caution is given where it is due, and not on the sound study beside it."""

import json

import pytest
import xarray as xr
from own_processes.busy import process
from stocks import SMALL_COD, simulate

import ibm
from ibm.analysis import hcr, impact, npv, recovery
from ibm.cautions.on_study import cautions_of_study
from ibm.study import load_study
from ibm.study.toml_writing import toml_value

FEEDING = "phase.projection.fleet.feeding"
BOTH = {"evolution": [True, False]}
COD = SMALL_COD | {"superindividual": 4, "sweep": BOTH}
ARCTIC_COD = {
    "base": "eikeset2013",
    "replicates": 2,
    "superindividual": 2e5,
    "phase": {"burnin": {"years": 40}, "projection": {"years": 30}},
    "sweep": BOTH,
}
COLLAPSING = {"fleet.feeding.selectivity.min_length": 25, f"{FEEDING}.f": 0.6, "phase.projection.years": 100}


def named(cautions, *words):
    """Whether there is one caution for each of the words, and no other."""
    lines = cautions.splitlines() if isinstance(cautions, str) else cautions
    return len(lines) == len(words) and all(word in line for word, line in zip(words, lines, strict=True))


@pytest.mark.parametrize(
    ("study", "overrides", "words"),
    [
        (COD, {}, []),
        (ARCTIC_COD, {}, []),
        ({"base": "zimmermann2015", "sweep": BOTH}, {"replicates": 2}, []),
        (COD, {"superindividual": 200}, ["genetic drift"]),
        (COD, {"superindividual": 200, "record": ["spawning"]}, ["genetic drift"]),
        (COD, {"superindividual": 1, "founders.number": 1e3, "recruitment.beta": 1e-8}, []),  # the real stock is small
        (ARCTIC_COD, COLLAPSING | {"superindividual": 2e6}, ["died out after years"]),
        (ARCTIC_COD, COLLAPSING | {"superindividual": 1e5}, []),
        (ARCTIC_COD, COLLAPSING | {"superindividual": 1e5, "spawning.min_spawners": 2e7}, []),  # at any size
        (ARCTIC_COD, {"without_evolution.inheritance": "identical"}, ["`without_evolution.inheritance`"]),
        (ARCTIC_COD, {"without_evolution.inheritance": "identical", "sweep": {}}, []),
        (ARCTIC_COD, {"without_evolution.inheritance": "identical", "sweep": {}, "evolution": False}, []),
        (ARCTIC_COD, {f"{FEEDING}.f": 1.2, "phase.projection.years": 2}, []),  # which gluts the market
        (COD, {"fleet.trawl.landing_length": 400}, []),  # all is discarded
    ],
)
def test_results_carry_their_cautions(study, overrides, words):
    cautions = simulate(study, overrides).attrs["cautions"]
    assert named(cautions, *words), cautions


@pytest.mark.parametrize(
    ("study", "overrides", "words"),
    [
        (ARCTIC_COD, {"without_evolution.inheritance": "identical"}, ["are identical"]),
        (COD, {"cautions": ["M is\na guess."]}, ["M is a guess."]),
    ],
)
def test_a_study_gets_them_before_it_runs(study, overrides, words):
    cautions = cautions_of_study(load_study(study, overrides))
    assert named(cautions, *words), cautions


def test_a_control_that_forgets_what_an_unfished_stock_had_evolved():
    founders = {"without_evolution.inheritance": "founders", "superindividual": 2}
    assert named(simulate(COD, founders).cautions)
    far_from_its_optimum = {"trait.growth.mean": 2.2, "phase.spinup.years": 200}
    results = simulate(COD, founders | far_from_its_optimum)
    assert named(results.cautions, "newborns are drawn around")
    found = impact(results).sel(measure="biomass")
    assert found.with_evolution.notnull() and found.without_evolution.isnull() and found.difference.isnull()
    assert recovery(results).delay.isnull().all()


def test_a_store_in_which_an_earlier_release_let_the_price_fall_below_0():
    results = simulate(ARCTIC_COD, {"phase.projection.years": 2, f"sweep.{FEEDING}.f": [0.2, 1.2]})
    earlier = results.assign_attrs(code_fingerprint="results version 2")
    assert named(npv(earlier).cautions)
    earlier["revenue"] = earlier.revenue.where(earlier.revenue > 0, -1)
    assert named(npv(earlier).cautions, "price below 0 (at f = 1.2)")


@pytest.mark.slow
def test_a_risk_that_is_only_sampling():
    sweep = {"superindividual": [2e6, 1e5], "recruitment.year_sd": [0, 0.5], f"{FEEDING}.f": [0.3, 0.45]}
    results = simulate(ARCTIC_COD, {"replicates": 6, "sweep": sweep, "phase.projection.years": 60})

    def on_risk(**cell):
        return hcr(results.sel(cell), ssb_limit=3e8).cautions.removeprefix(hcr(results.sel(cell)).cautions).strip()

    assert named(on_risk(superindividual=2e6, year_sd=0), "`recruitment.year_sd`", "`superindividual`")
    assert named(on_risk(superindividual=1e5, year_sd=0), "`recruitment.year_sd`")
    assert named(on_risk(superindividual=2e6, year_sd=0.5), "`superindividual`")
    assert named(hcr(results.sel(superindividual=1e5, year_sd=0.5), ssb_limit=3e8).cautions)


@pytest.mark.parametrize(("phase", "is_steady"), [("harvest", False), ("moratorium", True)])
def test_noise_counts_in_the_years_of_the_risk(phase, is_steady):
    keys = {"growth.year_sd": 0, "recruitment.year_sd": 0, f"phase.{phase}.recruitment.year_sd": 0.5}
    results = simulate(SMALL_COD, keys | {"sweep.phase.harvest.fleet.trawl.f": [0.1, 0.2]})
    assert ("no good and bad years" in hcr(results, ssb_limit=1).cautions) == is_steady


@pytest.mark.parametrize(
    ("keys", "is_steady"),
    [
        ({"survey.index_sd": 0.3, "record": ["observations"]}, True),  # which no rule reads
        ({"fleet.idle": {"f": 0, "implementation_sd": 0.3, "selectivity": {"l50": 50, "steepness": 0.2}}}, True),
        (process("pass"), True),
        (process("fish.natural_risk *= np.random.choice([0, 2])"), False),
    ],
)
def test_noise_counts_only_if_it_reaches_the_stock(keys, is_steady):
    steady = {"growth.year_sd": 0, "recruitment.year_sd": 0, "superindividual": 2, "replicates": 3}
    results = simulate(SMALL_COD, steady | keys | {"sweep.phase.harvest.fleet.trawl.f": [0.1, 0.2]})
    assert ("no good and bad years" in hcr(results, ssb_limit=1).cautions) == is_steady


@pytest.mark.slow
def test_an_analysis_has_the_cautions_of_the_cells_that_it_is_given():
    results = simulate(ARCTIC_COD, {"sweep.without_evolution.inheritance": ["identical", "founders"]})
    for analysis in (impact, npv, recovery):
        assert named(analysis(results).cautions, "identical")
        assert named(analysis(results.sel(inheritance="founders")).cautions)


def test_a_stock_that_dies_out_in_some_replicates_is_no_fit_to_be_silent_about(tmp_path):
    (tmp_path / "age.csv").write_text("year,age\n" + "".join(f"{year},8\n" for year in range(1932, 1992)))
    settings = {
        "base": "eikeset2013",
        "method": "grid",
        "fitted": {"from": 1932, "to": 1991},
        "set": {"replicates": 4, "superindividual": 2e6, f"{FEEDING}.f": 0.8, "phase.projection.years": 60},
        "vary": {"economy.fixed_cost": [1, 2]},
        "observed": {"age_at_maturation": {"file": str(tmp_path / "age.csv")}},
    }
    cautions = "\n".join(ibm.calibration.calibrate(settings, workers=1).cautions)
    assert "`age_at_maturation` rests on as few as" in cautions and "simulated spawners" in cautions


@pytest.mark.usefixtures("undrawn")
@pytest.mark.slow
def test_every_command_prints_each_caution_once_and_succeeds(command, tmp_path):
    keys = COD | {"cautions": ["M is a guess."], "sweep": BOTH | {"phase.harvest.fleet.trawl.f": [0.1, 0.2]}}
    (tmp_path / "cod.toml").write_text("\n".join(f"{key} = {toml_value(value)}" for key, value in keys.items()))
    on_the_study = ["check cod.toml", "run cod.toml --workers 1", "run cod.toml", "slurm cod.toml --tasks 1"]
    on_the_store = ["status", "recovery", "impact --csv", "hcr", "report"]
    for line in [*on_the_study, *(f"{name} cod.zarr" for name in on_the_store), "export cod.zarr cod.nc"]:
        status, output, errors = command(*line.split())
        assert (status, "Caution" in output, errors.splitlines().count("Caution: M is a guess.")) == (0, False, 1), line
    assert "M is a guess." in (tmp_path / "cod.html").read_text().split("<img")[0]
    assert xr.open_dataset(tmp_path / "cod.nc", engine="h5netcdf").cautions == "M is a guess."
    assert json.loads(ibm.open(tmp_path / "cod.zarr").attrs["study"])["cautions"] == ["M is a guess."]

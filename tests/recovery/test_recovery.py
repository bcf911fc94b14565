import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ibm
from ibm.analysis import recovery
from ibm.analysis.confidence_intervals import DRAWS, estimate_with_interval, student_weights
from ibm.report.recovery_tables import recovery_tables, why_no_recovery

START, STOP = 60, 80
RATE = "phase.harvest.fleet.trawl.f"


def ramp(results, name, *, before=100.0, low=20.5, slope=2.0):
    """Replaces a variable by a known curve. `slope` may vary over replicates or cells."""
    year = results["year"]
    curve = xr.where(year < START, before, low + slope * np.maximum(year - STOP, 0))
    results[name] = results[name].copy(
        data=curve.broadcast_like(results[name]).transpose(*results[name].dims).values.copy()
    )


def kill(results, replicates, year=STOP - 5):
    dead = results["replicate"].isin(replicates)
    results["status"] = results["status"].where(~dead, "extinct")
    for name in ("abundance", "biomass"):
        results[name] = results[name].where(~dead | (results["year"] < year), 0)
    results["mean_gsi"] = results["mean_gsi"].where(results["abundance"] > 0)


def times(results, name, **options):
    return recovery(results, variables=name, **options).sel(variable=name, evolution=True)


def test_a_level_is_a_share_of_the_last_fifty_years_before_fishing(results):
    ramp(results, "biomass")
    results["biomass"].loc[{"year": slice(0, 9)}] = 1e6
    found = times(results, "biomass", percents=[10, 50, 70, 90, 100])
    assert found["recovery_time"].values.tolist() == [0, 15, 25, 35, np.inf]
    assert found["outcome"].values.tolist() == [*["reached"] * 4, "not reached"]
    assert (found["before_fishing"], found["after_fishing"], found["years_followed"]) == (100, 20.5, 40)


@pytest.mark.parametrize(("before", "low", "slope"), [(100, 95, 0.16), (1, 6, -0.16), (-1, -6, 0.16)])
def test_a_trait_goes_by_the_gap_closed_whichever_way_it_moved(results, before, low, slope):
    ramp(results, "mean_gsi", before=before, low=low, slope=slope)
    assert times(results, "mean_gsi")["recovery_time"].values.tolist() == [16, 22, 29]


def test_the_measure_can_be_chosen(results):
    ramp(results, "biomass")
    assert times(results, "biomass", measure="gap")["recovery_time"].values.tolist() == [20, 28, 36]


def test_the_mean_curve_decides_and_not_the_mean_of_passages(results):
    ramp(results, "biomass", slope=xr.DataArray([0, 0, 0, 8], dims="replicate"))
    assert times(results, "biomass", percents=50)["recovery_time"] == 15


@pytest.mark.parametrize("name", ["biomass", "mean_gsi"])
def test_an_extinct_replicate_stays_in_the_mean(results, name):
    ramp(results, name, low=0, slope=2.6)
    kill(results, [3])
    found = times(results.isel(replicate=[0, 1, 2, 3] * 13).assign_coords(replicate=range(52)), name)
    assert (found["extinct_runs"], found["runs"]) == (13, 52)
    assert found["recovery_time"].values.tolist() == [26, 36, np.inf]
    few = recovery(results, variables=name, percents=50)
    one = few.sel(evolution=True).squeeze()
    assert one["outcome"] == "too few runs" and one["recovery_time"].isnull() and few["delay"].isnull().all()
    assert one["recovery_time_low"] < 26 < one["recovery_time_high"] and "A time needs 50" in repr(recovery_tables(few))
    kill(results, range(4))
    assert set(times(results, name)["outcome"].values) == {"extinct"}


def test_an_unfinished_replicate_is_left_out_and_counted(results):
    ramp(results, "biomass")
    results["status"].loc[{"replicate": 0}] = results["status"].loc[{"evolution": False}] = "missing"
    results["biomass"] = results["biomass"].where(results["status"] == "done")
    found = recovery(results, variables="biomass", percents=50).squeeze()
    assert found["runs"].values.tolist() == [3, 0]
    assert found["outcome"].values.tolist() == ["reached", "unfinished"]
    assert found["recovery_time"][0] == 15 and np.isnan(found["delay"])


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_the_delay_is_drawn_in_pairs(results, order):
    ramp(results, "biomass", slope=xr.DataArray([3, 3.5, 4, 5], dims="replicate"))
    later = results["biomass"].sel(evolution=False).shift(year=7).values
    results["biomass"].values[0, :, STOP:] = later[:, STOP:]
    found = recovery(results.isel(evolution=order), variables="biomass").squeeze()
    assert (found["recovery_time_high"] > found["recovery_time_low"]).all()
    assert all((found[name] == 7).all() for name in ("delay", "delay_low", "delay_high"))


def test_questions_that_do_not_arise_are_named(results):
    ramp(results, "mean_gsi", low=100, slope=0)
    found = recovery(results, variables=["catch", "mean_gsi"], percents=50).squeeze()
    assert found["outcome"].values.tolist() == [["no level", "no gap"], ["no level", "not evolving"]]


def test_each_cell_has_its_own_fishing_period(simulate):
    sweep = {"phase.harvest.years": [5, 30], RATE: [0, 0.4], "phase.spinup.years": [0, 20]}
    results = simulate(sweep=sweep, replicates=1, superindividual=4)
    found = recovery(results, variables="ssb", percents=70).squeeze()
    assert set(found["outcome"].sel(f=0).values.ravel()) == {"not fished"}
    assert set(found["outcome"].sel({"f": 0.4, "phase.spinup.years": 0}).values) == {"no baseline"}
    assert "No fleet ever fishes" in why_no_recovery(found.sel(f=0))
    assert why_no_recovery(found.sel({"phase.spinup.years": 0})).startswith("No year just before fishing")
    assert "No fleet ever fishes" not in why_no_recovery(found.sel({"phase.spinup.years": 0}))
    for years in (5, 30):
        place = {"f": 0.4, "phase.spinup.years": 20, "phase.harvest.years": years}
        ssb, one = results["ssb"].sel(place).values[0], found.sel(place)
        assert one["after_fishing"] == ssb[20 + years] and one["before_fishing"] == pytest.approx(ssb[:20].mean())
        assert one["years_followed"] == 40 and np.isnan(one["recovery_time_low"])
        xr.testing.assert_equal(recovery(results.sel(place), variables="ssb", percents=70).squeeze(), one)


def test_fishing_may_stop_within_a_phase_or_only_be_cut(simulate):
    stopped = recovery(simulate(replicates=1, phase__harvest__fleet__trawl__f={"69": 0.5, "70": 0}))
    assert stopped["years_followed"] == 50
    cut = simulate(replicates=1, phase__moratorium__fleet__trawl__f=0.01)
    assert set(recovery(cut)["outcome"].values.ravel()) == {"no moratorium"}
    assert recovery(cut, fishing="harvest")["years_followed"] == 40


def test_variables_at_age(simulate):
    results = simulate(replicates=1, record=["at_age"])
    found = recovery(results, variables="length_at_age")
    assert found.sizes["variable"] == 26
    assert found["after_fishing"].sel(variable="length_at_age[3]") == results["length_at_age"].sel(age=3, year=STOP)
    with pytest.raises(ibm.UserError, match=r"no 'length_at_age\[99]'"):
        recovery(results, variables="length_at_age[99]")


@pytest.mark.parametrize("replicates", [2, 3, 8, 40])
def test_drawn_means_give_students_interval(replicates):
    values = np.random.default_rng(1).normal(size=replicates)
    mean, low, high = estimate_with_interval(student_weights(replicates) @ values)
    below, above = stats.t.cdf([low, high], replicates - 1, values.mean(), stats.sem(values))
    assert mean == pytest.approx(values.mean())
    assert above - below == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / (DRAWS / 2)) ** 0.5)


def through(results, name, points):
    """Replaces a variable by straight lines through points of years since fishing, from a level of 100."""
    after = np.interp(results["year"] - STOP, list(points), list(points.values()))
    results[name].values[:] = np.where(results["year"] < START, 100, after)


@pytest.mark.parametrize("replicates", [slice(None), 0])
@pytest.mark.parametrize(
    ("points", "time", "relapses"),
    [
        ({0: 40, 6: 100, 12: 60}, 5, True),  # an overshoot that settles below the level
        ({0: 85, 5: 40, 30: 100}, 26, False),  # a dip
        ({0: 95, 5: 40, 30: 100}, 26, False),  # a dip from above the level
        ({0: 95, 5: 130, 15: 70, 30: 100}, 0, True),  # a rise, and only then a fall
        ({0: 95, 39: 40}, np.inf, False),  # a decline
        ({0: 130, 20: 95}, 0, False),
        ({0: 100, 28: 100, 30: 40}, 0, True),  # a decline long after fishing
    ],
)
def test_the_time_is_when_the_curve_rises_to_the_level(results, replicates, points, time, relapses):
    through(results, "biomass", points)
    found = times(results.isel(replicate=replicates), "biomass", percents=90)
    assert (found["recovery_time"], found["relapses"]) == (time, relapses)


def test_one_good_year_is_no_recovery(results):
    through(results, "biomass", {0: 60, 39: 99})
    results["biomass"].loc[{"replicate": 0, "year": STOP + 10}] = 200
    assert times(results, "biomass", percents=90)["recovery_time"] == 30


def test_one_year_above_the_level_is_no_overshoot(results):
    through(results, "biomass", {9: 80, 10: 95, 11: 80})
    assert times(results, "biomass", percents=90)["outcome"] == "not reached"


def test_a_nearly_flat_curve_gets_only_an_interval(simulate):
    results = simulate(phase__moratorium__years=200)
    for points, is_flat in (({0: 50, 20: 110}, False), ({0: 50, 20: 88, 199: 92}, True)):
        through(results, "biomass", points)
        results["biomass"] += (results["year"] >= STOP) * xr.DataArray([-1, 1, -1, 1], dims="replicate")
        found = recovery(results, variables="biomass")
        last = found.sel(percent=90).squeeze()
        assert last["recovery_time"].isnull() == (last["outcome"] == "too flat") == is_flat
        assert last["recovery_time_low"] < 100 and found["recovery_time"].sel(percent=70).notnull().all()
        assert bool(re.fullmatch(r"\d+ to >?\d+", recovery_tables(found)[0].rows[0][3])) == is_flat
        notes = " ".join(block for block in recovery_tables(found) if type(block) is str)
        assert bool(re.search(r"nearly flat.*biomass to 90% \(about \d+ replicates\)", notes)) == is_flat


def test_a_gap_that_noise_hides_is_no_sure_zero(results):
    found = times(results.assign(flat=results["biomass"] * 0 + 1), "flat", measure="gap", percents=90).squeeze()
    assert (found["outcome"], found["recovery_time_low"], found["recovery_time_high"]) == ("no gap", 0, np.inf)


def test_a_time_that_falls_in_unrecorded_years_is_no_sure_one(results):
    ramp(results, "biomass")
    found = recovery(results.drop_sel(year=range(STOP, STOP + 20)), variables="biomass", percents=[50, 70])
    evolving = found.sel(evolution=True).squeeze()
    assert evolving["recovery_time"].values.tolist() == [20, 25] and evolving["recovery_time_low"].values.tolist() == [
        0,
        25,
    ]
    assert np.isinf(found["delay_high"].sel(percent=50)) and "unrecorded years" in recovery_tables(found)[-1]


def test_results_need_no_phases(results):
    xr.testing.assert_equal(recovery(results.drop_vars("phase")), recovery(results))


def test_a_year_in_which_a_replicate_has_no_value_does_not_move_the_mean(results):
    ramp(results, "age_at_maturation")
    results["age_at_maturation"].loc[{"replicate": 1, "year": slice(50, 110)}] = np.nan
    results["age_at_maturation"].loc[{"year": STOP + 15}] = np.nan
    assert times(results, "age_at_maturation")["recovery_time"].values.tolist() == [16, 25, 35]


def test_the_function_is_not_hidden_by_its_module():
    code = "import ibm.analysis.recovery_time, ibm; assert callable(ibm.analysis.recovery)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_command_prints_what_the_function_gives(command, store, results):
    status, table, _ = command("recovery", store)
    assert status == 0 and "90%" in table and "due to evolution" in table
    frame = pd.read_csv(io.StringIO(command("recovery", store, "--csv")[1]))
    printed, found = frame.set_index(["evolution", "variable", "percent"]).to_xarray(), recovery(results)
    assert np.isinf(found["recovery_time"]).any()
    np.testing.assert_array_equal(printed["recovery_time"].reindex_like(found), found["recovery_time"])


def test_the_table_says_when_a_stock_was_kept_as_it_was(command, simulate, tmp_path):
    # Brief fishing leaves both stocks alike, so either may end up the lighter.
    sweep, restart = {"evolution": [True, False]}, {"phase__moratorium__restart": "equal_biomass"}
    results = simulate(tmp_path / "kept.zarr", sweep, replicates=12, phase__harvest__years=3, **restart)
    kept = int((results["restarted"] == 0).sum())
    table = command("recovery", "kept.zarr")[1]
    assert kept and "Not restarted" in table and f"{kept} of 12" in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--variable", "biomas"], "Did you mean 'biomass'"),
        (["--variable", "status"], "no yearly variable"),
        (["--variable", "ssb[3]"], "no 'ssb[3]'"),
        (["--percent", "0.9"], "from 1 to 100"),
        (["--percent", "nan"], "from 1 to 100"),
        (["--measure", "gaps"], "Did you mean 'gap'"),
        (["--fishing", "harvst"], "Did you mean 'harvest'"),
        (["--fishing", "moratorium"], "No year after fishing"),
        (["--fishing", "spinup"], "No year just before fishing"),
    ],
)
def test_a_mistake_gets_one_message(command, store, arguments, message):
    status, table, error = command("recovery", store, *arguments)
    assert (status, table) == (2, "") and message in error

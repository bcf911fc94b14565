"""Keys that each replicate draws."""

import tomllib
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from stocks import SMALL_COD, TANK, assert_same_bits, simulate, tank

import ibm
from ibm.engine.run import Run
from ibm.study import load_study
from ibm.study.run_checks import first_refusal
from ibm.study.toml_writing import study_text

M = "mortality.background"
RANGE = {M: {"from": 0.05, "to": 0.15}}
UNSURE = SMALL_COD | {"replicates": 3, "uncertain": RANGE}
CURVES = {
    "keys": ["recruitment.law", "recruitment.alpha", "recruitment.beta"],
    "rows": [["ricker", 2e-6, 1e-11], ["segmented", 1e-6, 2e-11], ["beverton_holt", 3e-6, 3e-11]],
}


def draws(uncertain, replicates=2000, **keys):
    drawing = load_study(SMALL_COD | {"uncertain": uncertain} | keys).uncertain
    return pd.DataFrame(map(drawing.draw, range(replicates)))


@pytest.mark.slow
def test_each_replicate_is_the_run_of_a_study_that_states_its_draws():
    uncertain = RANGE | {"curves": CURVES, "phase.harvest.fleet.trawl.selectivity.l50": [50, 60, 70]}
    keys = {"sweep": {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.2, 1.0]}, "replicates": 4}
    keys |= {"phase.moratorium.restart": "equal_biomass"}
    results = simulate(UNSURE, keys | {"uncertain": uncertain})
    assert results.background.dims == ("replicate",) and results.background.long_name == M
    assert len(set(results.law.values)) > 1
    curve = load_study(SMALL_COD).document["recruitment"]
    for replicate in range(4):
        one = results.isel(replicate=replicate)
        stated = {one[name].long_name: one[name].item() for name in ("background", "l50")}
        stated["recruitment"] = curve | {name: one[name].item() for name in ("law", "alpha", "beta")}
        assert_same_bits(one, simulate(SMALL_COD, keys | stated).isel(replicate=replicate))


def test_draws_are_even_on_their_scale_and_independent():
    drawn = draws(RANGE | {"growth.year_sd": {"from": 0.01, "to": 1, "scale": "log"}, "curves": CURVES})
    shares = [(drawn[M] - 0.05) / 0.1, np.log(drawn["growth.year_sd"] / 0.01) / np.log(100)]
    for share in shares:
        assert stats.kstest(share, "uniform").pvalue > 1e-4
        assert stats.pearsonr(share[1:], share[:-1]).pvalue > 1e-4
    assert stats.pearsonr(*shares).pvalue > 1e-4
    rows = drawn[CURVES["keys"]].value_counts()
    assert sorted(map(list, rows.index)) == sorted(CURVES["rows"])
    assert stats.chisquare(rows).pvalue > 1e-4


def test_a_draw_depends_on_the_seed_and_on_no_other_key():
    alone = draws(RANGE, 3)[M].tolist()
    assert alone == [0.124693, 0.144622, 0.102136]  # stores do not hold their draws, so these may never change
    assert draws({"curves": CURVES} | RANGE, 3)[M].tolist() == alone
    assert not set(draws(RANGE, 3, seed=7)[M]) & set(alone)


def test_a_key_that_goes_with_another_takes_the_same_share_of_its_range():
    drawn = draws(RANGE | {"growth.year_sd": {"from": 0.1, "to": 0.3, "with": M}}, 20)
    np.testing.assert_allclose(drawn["growth.year_sd"], 2 * drawn[M], rtol=1e-5)


def test_a_point_of_a_series_can_be_drawn():
    keys = {"growth.environment": {"0": 1, "1": 1}, "uncertain": {"growth.environment.1": [2, 3]}, "replicates": 4}
    results = tank(keys | {"superindividual": 1000}, years=2)
    np.testing.assert_array_equal(results.environment, np.c_[np.ones(4), results["1"]])


def test_more_replicates_and_workers_keep_the_earlier_draws_and_runs(tmp_path):
    study = UNSURE | {"sweep": {"evolution": [True, False]}}
    first = ibm.run(study, tmp_path / "out.zarr", overrides={"replicates": 2}, workers=1)
    more = ibm.run(study, tmp_path / "out.zarr", overrides={"replicates": 5}, workers=2)
    assert_same_bits(more.isel(replicate=slice(2)), first, [*first, "background"])
    assert_same_bits(ibm.open(tmp_path / "out.zarr"), simulate(study, {"replicates": 5}), [*first, "background"])
    with pytest.raises(ibm.UserError, match=r"uncertain\.mortality\.background\.to: 0\.15 before, 0\.2 now"):
        ibm.run(study, tmp_path / "out.zarr", overrides={"uncertain": {M: {"from": 0.05, "to": 0.2}}})


def test_cells_still_share_their_spin_up(monkeypatch):
    founded, found = [], Run.found.__func__
    monkeypatch.setattr(Run, "found", classmethod(lambda *given: founded.append(given[2]) or found(*given)))
    simulate(UNSURE, {"sweep": {"phase.harvest.fleet.trawl.f": [0.1, 0.2, 0.3]}})
    assert sorted(founded) == [0, 1, 2]


def test_cells_that_are_alike_only_at_the_middle_share_nothing():
    scenarios = [{"name": "drawn"}, {"name": "fixed", f"phase.spinup.{M}": 0.1}]
    results = simulate(UNSURE, {"sweep": {"scenario": scenarios}})
    assert_same_bits(results.sel(scenario="drawn"), simulate(UNSURE))
    assert_same_bits(results.sel(scenario="fixed"), simulate(UNSURE, {f"phase.spinup.{M}": 0.1}))


def test_a_coordinate_takes_the_whole_key_where_its_last_word_is_taken():
    uncertain = {f"trait.{name}.expression_sd": {"from": 0, "to": 0.01} for name in ("growth", "gsi")}
    uncertain |= {"phase.moratorium.fleet.trawl.f": {"from": 0, "to": 0.1}}
    results = simulate(SMALL_COD, {"uncertain": uncertain, "sweep": {"phase.harvest.fleet.trawl.f": [0.2]}})
    assert {*uncertain, "f"} <= set(results.coords)


def test_exports_hold_the_draws(command, tmp_path):
    results = ibm.run(UNSURE, tmp_path / "out.zarr", overrides={"uncertain.curves": CURVES}, workers=1)
    assert command("export", "out.zarr", "out.csv")[0] == command("export", "out.zarr", "out.nc")[0] == 0
    table = pd.read_csv(tmp_path / "out.csv").groupby("replicate").first()
    with xr.open_dataset(tmp_path / "out.nc", engine="h5netcdf") as file:
        for name in ("background", "law"):
            assert table[name].tolist() == file.coords[name].values.tolist() == results[name].values.tolist()


def test_a_base_hands_its_draws_on_until_they_are_stopped(tmp_path):
    study = load_study(UNSURE, {"uncertain.curves": CURVES})
    text = study_text(study.document, sources={}, heading="Unsure")
    assert tomllib.loads(text)["uncertain"] == study.document["uncertain"]
    (base := tmp_path / "base.toml").write_text(text)

    def drawn(overrides=None, **keys):
        return list(load_study({"base": base} | keys, overrides).uncertain.axes)

    assert drawn() == [M, *CURVES["keys"]]
    assert drawn(uncertain=False) == drawn({"uncertain": False}) == drawn({"uncertain": {}}) == []
    assert drawn(uncertain={"curves": False}) == [M]
    assert drawn({f"uncertain.{M}": False, M: 0.2}) == CURVES["keys"]
    assert drawn(uncertain={"recruitment.law": False}) == [M, *CURVES["keys"][1:]]
    with pytest.raises(ibm.UserError, match="would never be used, because each replicate draws it"):
        drawn(mortality={"background": 0.2})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({M: 0.2}, f"--set: {M}: would never be used"),
        ({"sweep": {M: [0.1, 0.2]}}, "cannot vary from cell to cell"),
        ({"sweep": {"scenario": [{}, {M: 0.2}]}}, "cannot vary from cell to cell"),
        ({"sweep": {"uncertain": [{}]}}, "is the same for all cells"),
        ({"uncertain": {"mortality.backgrund": [0, 1]}}, "uncertain: mortality.backgrund: unknown key. Did you mean"),
        ({"uncertain": {M: 0.1}}, "A fixed value belongs outside"),
        ({"uncertain": {M: {"from": 0.2, "to": 0.1}}}, "must be above `from`"),
        ({"uncertain": {M: {"from": -1e-9, "to": 0.1}}}, "must be from 0 to 1000"),
        ({"uncertain": {"max_age": {"from": 20, "to": 30}}}, "whole numbers"),
        ({"uncertain": {"max_age": [20, 30]}, "record": ["at_age"]}, "max_age: changes the years, ages or variables"),
        ({"uncertain": {"phase.harvest.years": [5, 6]}}, "years: changes the years"),
        ({"uncertain": {"fleet.trawl.assessment_sd": [0, 0.1]}}, "changes the years, ages or variables"),
        ({"uncertain": {"seed": [1, 2]}}, "says how the model is run"),
        ({"uncertain": {"evolution": [True, False]}}, "cannot be drawn"),
        ({"uncertain": {"mortality": [1, 2]}}, "cannot be drawn"),
        ({"uncertain": {"phase.never.growth.year_sd": [0, 1]}}, "would never be used"),
        ({"uncertain": {"phase.harvest.trait.growth.mean": [9, 10]}}, "inherit their genes ignore this change"),
        ({"uncertain.growth.year_sd": False}, "is not drawn"),
        ({"uncertain.curves": CURVES | {"rows": [["ricker", 1]]}}, "row 1 has 2 values for 3 keys"),
        ({"uncertain.twice": {"keys": [M], "rows": [[0.1]]}}, "is given twice"),
        ({"uncertain.rows": {"keys": ["growth.year_sd"], "rows": [[0.1], ["x"]]}}, "must be all numbers"),
        ({"phase.harvest.uncertain": RANGE}, "holds for the whole run"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(overrides, message):
    with pytest.raises(ibm.UserError, match=message):
        load_study(UNSURE, overrides)


def test_draws_that_cannot_hold_together_are_refused_and_named():
    slot = {"fleet.net": {"f": 0.1, "selectivity": {"shape": "slot"}}, "replicates": 200}
    ends = {"min_length": {"from": 10, "to": 60}, "max_length": {"from": 40, "to": 90}}
    with pytest.raises(ibm.UserError, match=r"m.._length"):
        load_study(TANK, slot | {"uncertain": {"fleet.net.selectivity": ends}})


@pytest.fixture
def rows_of(tmp_path):
    def read(text, **keys):
        (tmp_path / "rows.csv").write_text(text)
        study = load_study(SMALL_COD | {"uncertain": {"fits": {"file": f"{tmp_path}/rows.csv"} | keys}})
        return study.document["uncertain"]["fits"]["rows"]

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{M},max_age\n0.1,20\n0.125,25\n",
        f'"","{M}","max_age"\r\n"1",0.1,20\r\n"2",0.125,25\r\n',
        f"sep=;\n# from a survey\n{M};max_age\n0,1;20\n\n0,125;25,0\n",
        f"{M}\tmax_age\tlog_likelihood\tabout_as_good\trmse_ssb\n0.1\t20\t-1\tTrue\t\n9\t9\t-inf\tFalse\t\n0.125\t25\t0\tTrue\t1",
        f"Mortality\nFits; all, 2021\nseed,42\n\n{M},max_age\n1/yr,years\n0.1,20\n0.125,25\nSource: me, 2021\n",
        f"{M.upper()} (1/yr);Max_Age\n-;(yr)\n0,1;20\n0,125;25\nTwo fits in all;\n",
        f"# {M} max_age\n0.1 20\n0.125 25\n",
        f"{M}|max_age\n0.1|20\n{M}|max_age\n0.125|25\n",
        f'"","{M}","max_age"\n"1",0.1,20\n"2",0.125,25\n"Mean",0.1125,22.5\n"SD",0.018,3.5\n',
        f",{M},max_age\nMean of all,0.11,22\nfit1,0.1,20\nfit2,0.125,25\nStd. error,0.01,2\n97.5%,0.12,25\nn,2,2\n",
        f",{M},max_age\nNorth Sea,0.1,20\nBaltic,0.125,25\nAVERAGE,0.11,22\n1st Qu.,0.1,21\n",
        f",{M},max_age\nmax likelihood,0.1,20\nBayes,0.125,25\n",
        f",{M},max_age\nSource 1,0.1,20\nSource 2,0.125,25\n",
        f"{M},max_age\n0.1,20\n0.125,25\nMean,22.5\n",
    ],
)
def test_a_file_gives_its_rows_or_those_that_a_calibration_accepted(rows_of, text):
    assert rows_of(text) == [[0.1, 20], [0.125, 25]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{M},weight_of_row\n0.1,2\n", "the column 'weight_of_row' is not a key"),
        (f"{M}\n", "at least one row"),
        (f"{M},max_age\n0.1,\n", "line 2: 'max_age' has no value"),
        (f"{M},max_age\n0.1\n", "line 2: its 1 cells"),
        (f"{M}\n0,1\n", "line 2: its 2 cells"),
        (f"{M}\n0.1\nabout 1\n", "line 3: 'about 1' is not a number"),
        (f"{M},{M}\n0.1,0.2\n", "two columns"),
        (f"{M},about_as_good\n0.1,False\n", "no row that is 'about_as_good'"),
        (f"{M},max_age\n%,yr\n10,20\n", "line 2: .* from '%' to 'proportion'"),
        (f"{M},max_age (months)\n0.1,240\n", "line 1: .* from 'months' to 'years'"),
        (f"{M}\n0.l\n0.2\n", "line 2: '0.l' is not a number"),
        (f"{M}\nNA\n0.2\n", "line 2: .* has no value"),
        (f"{M}\n0.1\n#DIV/0!\n", "line 3: '#DIV/0!' is not a number"),
        (f",{M}\nlow,0.1\nmedian,0.2\nhigh,0.3\n", "line 3: the row 'median' may sum up"),
        (f",{M}\nmean,0.1\nsd,0.02\n", "line 2: the row 'mean' may sum up"),
        (f",{M}\n1,0.1\n2,0.2\nSpread,0.07\n", "line 4: the row 'Spread' may sum up"),
        (f",{M}\n1,0.1\n2,0.2\n,0.15\n", "line 4: the row '' may sum up"),
    ],
)
def test_a_faulty_file_is_refused(rows_of, text, message):
    with pytest.raises(ibm.UserError, match=message):
        rows_of(text)


def test_keys_choose_among_the_columns(rows_of):
    assert rows_of(f"note,{M}\n,0.1\n", keys=[M]) == [[0.1]]
    assert rows_of(f"AIC;{M.title()};model\n7;0,1;a\n9;0,3;b\n8;0,2;Mean\n", keys=[M]) == [[0.1], [0.3]]


def test_a_workbook_gives_its_rows(tmp_path):
    rows = [["Fits", None], [None, None], [None, "PHASE.HARVEST.FLEET.TRAWL.F"], [1, 0.1], [2, 0.3], ["Mean", 0.2]]
    pd.DataFrame(rows).to_excel(tmp_path / "fits.xlsx", header=False, index=False)
    study = load_study(SMALL_COD | {"uncertain": {"fits": {"file": f"{tmp_path}/fits.xlsx"}}})
    table = study.document["uncertain"]["fits"]
    assert (table["keys"], table["rows"]) == (["phase.harvest.fleet.trawl.f"], [[0.1], [0.3]])


@pytest.mark.parametrize(("worst", "is_loose"), [(-12, False), (-90, True)])
def test_accepted_candidates_that_fit_far_worse_than_the_best_are_refused(tmp_path, worst, is_loose):
    (tmp_path / "fits.csv").write_text(
        f"{M},log_likelihood,about_as_good\n0.1,-9,True\n0.11,{worst},True\n1,-900,False"
    )
    study = SMALL_COD | {"uncertain": {"fits": {"file": f"{tmp_path}/fits.csv"}}}
    assert ("differ by 81 in log-likelihood" in str(first_refusal(load_study(study)))) == is_loose
    with pytest.raises(ibm.UserError, match="log-likelihood") if is_loose else nullcontext():
        simulate(study)

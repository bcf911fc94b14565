"""From a folder of files to a mean stock."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.vpa import assumption_sets, virtual_populations
from ibm.stock.mean_data import folder_data
from ibm.support.errors import UserError


def data_of(folder, *, needs_catches=True, **keys):
    keys = {"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"} | keys
    return folder_data(FilesFolder(**keys), Path(), needs_catches=needs_catches)


def test_the_vpa_recovers_numbers_and_a_changing_f(project, truth):
    """F is level over the last years and the oldest ages, as the VPA assumes, so only its stopping rule errs."""
    f = np.outer(np.interp(range(30), [0, 24], [0.5, 1.6]), truth["f"])
    numbers, catch = project(truth["numbers"][:, 0], f)
    usual = [closure for closure in assumption_sets(plus_group=True)[0] if closure.years == 3]
    for found_numbers, found_f in virtual_populations(catch, np.full_like(f, 0.3), usual):
        np.testing.assert_allclose(found_f, f, rtol=0.01)
        np.testing.assert_allclose(found_numbers, numbers, rtol=0.01)


def test_a_folder_gives_the_stock_that_made_it(folder, truth):
    data, numbers = data_of(folder), truth["numbers"][7:27]
    assert data.origin["f"] == "a VPA of cn.dat, 1998-2017"
    assert data.notes[-1].startswith("The data are the means of 1998-2017.")
    np.testing.assert_allclose(data.f, truth["f"], rtol=0.01)
    assert data.recruits == pytest.approx(numbers[:, 0].mean(), rel=0.01)
    assert data.recruits_sd == pytest.approx(np.log(numbers[:, 0]).std(ddof=1), rel=0.01)
    mass = numbers.mean(axis=0) * truth["weight"]
    catch = truth["catch"][7:27].mean(axis=0) @ truth["weight"]
    assert data.totals == pytest.approx({"biomass": mass.sum(), "ssb": mass @ truth["maturity"], "catch": catch}, 0.01)


def test_old_ages_with_no_catch_are_pooled_and_unweighed_fish_left_out(folder, truth, lowestoft):
    catch, weight = truth["catch"].copy(), np.tile(truth["weight"], (30, 1))
    catch[20, -1] = weight[20, -1] = weight[12, 1] = 0
    (folder / "cn.dat").write_text(lowestoft(2, catch / 1e3))
    (folder / "sw.dat").write_text(lowestoft(4, weight))
    data = data_of(folder, plus_group=False)
    assert (data.ages[-1], data.plus_group) == (7, True)
    np.testing.assert_allclose(data.weight[:-1], truth["weight"][:-2])
    pooled = catch[7:27, -2:] @ truth["weight"][-2:] / catch[7:27, -2:].sum(axis=1)
    assert data.weight[-1] == pytest.approx(pooled.mean())
    assert "sw.dat: 2 missing value(s) are left out, as not sampled (ages 2, 8; 2003, 2011)." in data.notes
    assert "Ages 7-8 are pooled" in data.notes[1]


def test_files_are_known_by_their_codes_and_the_rest_are_named(folder, truth, lowestoft):
    (folder / "cn.dat").rename(folder / "landings.txt")
    (folder / "whole catch").write_text(lowestoft(25, truth["catch"] / 500), "utf-16")
    (folder / "plot.png").write_bytes(b"\x89PNG\x00\x00\x01")
    (folder / "pf.dat").write_text(lowestoft(7, [[0, 0]]))
    with pytest.raises(UserError, match=r"pf\.dat, line 6.* give false"):
        data_of(folder)
    data = data_of(folder, f_before_spawning=False)
    assert data.notes[0] == "Not used: pf.dat, plot.png."
    np.testing.assert_allclose(data.landed_share, 0.5)
    (folder / "pf.dat").unlink()
    assert data.recruits == pytest.approx(2 * data_of(folder, catch_numbers="landings.txt").recruits)


def test_without_catches_the_latest_years_are_averaged(folder, lowestoft):
    (folder / "nm.dat").write_text(lowestoft(5, np.linspace([0.2] * 9, [0.49] * 9, 30), ages=(0, 8)))
    data = data_of(folder, needs_catches=False)
    assert (data.f, data.recruits) == (None, None)
    np.testing.assert_allclose(data.catch_weight, data.weight)
    np.testing.assert_allclose(data.natural_mortality, np.full(8, 0.395))


@pytest.mark.parametrize(
    ("name", "content", "keys", "message"),
    [
        (
            "mo.dat",
            (6, [0, 10, 50, 90, 100, 100, 100, 100]),
            {},
            "mo.dat is labelled as maturity, but its values run from 0 to 100, and must be from 0 to 1",
        ),
        ("nm.dat", (5, -0.2), {}, "nm.dat .* run from -0.2"),
        ("nm.dat", (5, -9), {}, "nm.dat holds no values"),
        ("sw.dat", (4, [1, 0, 0, 0, 0, 0, 7, 8]), {}, "sw.dat has values for 3 of the ages 1-8"),
        ("sw.dat", (4, [[1, 2]]), {}, "sw.dat, line 6"),
        ("cn.dat", (2, [9, 0, 1, 0, 1, 0, 1, 1]), {}, "cn.dat: .* too few ages were caught.*natage.csv"),
        ("cn.dat", (2, 2.0 ** np.arange(8)), {"plus_group": False}, "cn.dat: .* does not settle.*`fishery.f`"),
        ("mo.dat", None, {}, "files.maturity: is missing, and no file"),
        ("pf.dat", (7, 0), {"years": [1980, 2000]}, "files.years: .* in 1991-2020"),
        ("pf.dat", (7, 0), {"years": [2016, 2020]}, "needs 8 years"),
        ("pf.dat", (7, 0), {"number_unit": None}, "files.number_unit: is missing"),
        ("pf.dat", (7, 0), {"maturity": "none.dat"}, "none.dat: no such file"),
        ("pf.dat", (7, 0), {"folder": "no such folder"}, "files.folder: cannot list"),
    ],
)
def test_faulty_folders_are_refused(folder, lowestoft, name, content, keys, message):
    (folder / name).unlink(missing_ok=True)
    if content:
        (folder / name).write_text(lowestoft(*content))
    with pytest.raises(UserError, match=message):
        data_of(keys.get("folder", folder), **{key: value for key, value in keys.items() if key != "folder"})


def test_a_unit_that_the_title_contradicts_is_refused(folder, lowestoft):
    (folder / "sw.dat").write_text(lowestoft(4, np.arange(100, 900, 100), title="Stock weights (g)"))
    with pytest.raises(UserError, match=r"sw\.dat says .* in 'g', not 'kg'"):
        data_of(folder)


def test_the_vpa_of_real_cod_is_near_the_working_groups_assessment(real_data):
    """That assessment is a state-space model tuned to surveys, and its own 95% interval for F is about 20% wide."""
    data = data_of(real_data / "samples" / "lowestoft-nea-cod", years=[1970, 2005])
    assessed = pd.read_csv(real_data / "cod" / "nea_cod_f_at_age_afwg2018.csv", index_col=0).loc[1970:2005]
    assert data.f[2:8].mean() == pytest.approx(assessed.to_numpy()[:, 2:8].mean(), rel=0.2)

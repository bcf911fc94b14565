"""Other people's folders, as they came."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.read_tables import read_tables
from ibm.stock.mean_data import folder_data


def given(folder):
    if not folder.is_dir():
        pytest.skip(f"{folder.name} is not among the real assessment files")
    return FilesFolder(folder=str(folder), weight_unit="kg", number_unit="thousands")


@pytest.mark.parametrize(
    ("name", "years", "ages", "plus_group"),
    [
        ("cod-faroe_plateau", (1959, 2018), (1, 10), True),
        ("cod-georges_bank", (1978, 2011), (1, 10), True),
        ("cod-iceland", (1955, 2017), (3, 14), False),
        ("cod-nafo_2j3kl", (1983, 2015), (2, 14), False),
        ("cod-ne_arctic", (1946, 2017), (3, 15), True),
        ("cod-north_sea", (1963, 2017), (1, 6), True),
        ("herring-ireland", (1957, 2011), (1, 7), True),
    ],
)
def test_whole_assessments(real_data, name, years, ages, plus_group):
    folder = real_data.parent / "stocks" / name
    tables = read_tables(given(folder), Path())
    assert (tables.years[0], tables.years[-1], tables.ages[0], tables.ages[-1]) == (*years, *ages)
    assert (tables.plus_group, tables.from_vpa, tables.cautions) == (plus_group, False, ())
    assert np.isfinite([tables.numbers, tables.f, tables.natural_mortality]).all()
    ssb = np.nansum(tables.numbers * tables.weight * tables.maturity, axis=1) / 1e3
    if name == "cod-north_sea":  # its weights run on past the plus group, so the working group's own sum is the check
        published = pd.read_csv(folder / "SSB.csv", index_col=0).SSB.loc[tables.years]
        assert np.median(ssb / published) == pytest.approx(1, abs=0.02)
    elif name.startswith("cod"):
        n, w, p = (pd.read_csv(folder / f"{file}.csv", index_col=0) for file in ("natage", "wstock", "maturity"))
        np.testing.assert_allclose(ssb, (n * w * p).sum(axis=1).loc[tables.years])


@pytest.mark.parametrize("name", ["mackerel", "nea-cod", "north-sea-cod", "north-sea-herring", "plaice"])
def test_folders_of_catches(real_data, name):
    files = given(real_data / "samples" / f"lowestoft-{name}")
    data = folder_data(files, Path(), needs_catches=True)
    assert data.from_vpa
    assert np.isfinite(read_tables(files, Path()).numbers).all()


@pytest.mark.parametrize("name", ["faroe_plateau", "georges_bank", "iceland", "ne_arctic", "north_sea"])
def test_the_vpa_is_near_the_assessment_of_a_well_fished_cod(real_data, tmp_path, name):
    folder = real_data.parent / "stocks" / f"cod-{name}"
    given(folder)
    for file in ("catage", "wstock", "maturity", "natmort"):
        (tmp_path / f"{file}.csv").write_bytes((folder / f"{file}.csv").read_bytes())
    vpa = folder_data(given(tmp_path), Path(), needs_catches=True)
    years = [int(year) for year in vpa.origin["f"][-9:].split("-")]
    assessed = folder_data(given(folder).model_copy(update={"years": years}), Path(), needs_catches=True)
    assert vpa.totals["ssb"] == pytest.approx(assessed.totals["ssb"], rel=0.25)  # beyond which a total is called poor


@pytest.mark.slow
def test_every_vpa_gets_a_caution_since_some_are_far_off_with_a_narrow_range(real_data):
    stocks = real_data.parent / "stocks" / "ices"
    given(stocks)
    ratios = {}
    for folder in filter(Path.is_dir, stocks.iterdir()):
        inputs = given(folder).model_copy(update={"stock_numbers": False, "fishing_mortality": False})
        vpa = folder_data(inputs, Path(), needs_catches=True)
        assert any("tuned to no survey" in caution for caution in vpa.cautions), folder.name
        years = [int(year) for year in vpa.origin["f"][-9:].split("-")]
        assessed = folder_data(given(folder).model_copy(update={"years": years}), Path(), needs_catches=True)
        ratios[folder.name] = vpa.totals["ssb"] / assessed.totals["ssb"]
    assert (len(ratios), sum(abs(ratio - 1) <= 0.25 for ratio in ratios.values())) == (20, 16)
    assert (ratios["ple.27.420"], max(ratios.values())) == pytest.approx((0.44, 2.1), rel=0.02)

"""An analysis in tiny pieces gives the answer of one in memory."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import ibm
from ibm.analysis import hcr, impact, recovery, reference_points
from ibm.analysis.confidence_intervals import resampling_weights, student_weights
from ibm.analysis.means_and_bands import BAND
from ibm.analysis.paired_differences import _smoothed
from ibm.cautions.on_results import cautions_of
from ibm.report.curve_drawing import draw_band
from ibm.results import out_of_core, variable_loading
from ibm.results.lazy_store import open_lazily
from ibm.results.store_reader import Store


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found.attrs["cautions"] == expected.attrs["cautions"]
    assert not found.encoding and not found.chunks


def shrink(monkeypatch, piece_bytes):
    monkeypatch.setattr(out_of_core, "PIECE_BYTES", piece_bytes)
    monkeypatch.setattr(variable_loading, "MOST_IN_MEMORY", 0)


@pytest.mark.parametrize("analyse", [hcr, reference_points])
def test_a_grid_is_read_once(grid_store, grid, monkeypatch, analyse):
    expected = analyse(grid.isel(b_trigger=1), ssb_limit=8e8, max_risk=0.5)
    shrink(monkeypatch, 3000)
    chunks, read = [], Store.read
    monkeypatch.setattr(Store, "read", lambda self, chunk: chunks.append(chunk) or read(self, chunk))
    found = analyse(open_lazily(grid_store).isel(b_trigger=1), ssb_limit=8e8, max_risk=0.5)
    assert len(chunks) == len(set(chunks)) > 1
    assert_same(found, expected)


def test_the_cautions_of_a_lazy_store_come_with_its_analysis(grid_store, grid):
    some = {"b_trigger": 0, "replicate": [0, 1]}
    assert_same(hcr(ibm.open(grid_store, chunks={}).isel(some)), hcr(grid.isel(some)))


@pytest.mark.parametrize("analyse", [impact, recovery])
@pytest.mark.slow
def test_extinct_and_missing_runs_in_dask_arrays(moratorium, monkeypatch, analyse):
    results = moratorium.isel(f=[1])
    for name in (name for name in results if name != "status"):
        results[name][{"evolution": 0, "replicate": 0}] = np.nan
        results[name][{"evolution": 1, "replicate": 1, "year": slice(50, None)}] = 0 if name == "abundance" else np.nan
    results["status"] = results["status"].astype("U7")
    results["status"][{"evolution": 0, "replicate": 0}] = "missing"
    results["status"][{"evolution": 1, "replicate": 1}] = "extinct"
    expected = analyse(results)
    shrink(monkeypatch, 1500)
    assert_same(analyse(results.chunk(replicate=2)), expected)


@pytest.mark.parametrize("weigh", [student_weights, resampling_weights])
def test_the_weights_of_a_group_are_those_of_the_whole(weigh):
    parts = [weigh(11, among) for among in out_of_core.slices(11, 4)]
    np.testing.assert_array_equal(np.hstack(parts), weigh(11))


@pytest.fixture
def gappy():
    values = np.random.default_rng(0).normal(size=(7, 20))
    values[values > 1], values[:, 4] = np.nan, np.nan
    return xr.DataArray(values, {"replicate": range(7), "year": range(20)})


def test_a_band_in_pieces_holds_the_quantiles(gappy, monkeypatch):
    shrink(monkeypatch, 1)
    axes, bands = Figure().add_subplot(), []
    monkeypatch.setattr(axes, "fill_between", lambda _, *ends, **look: bands.append(ends))
    draw_band(axes, gappy, 2.0, color="black")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), gappy.mean("replicate") / 2)
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        np.testing.assert_allclose(bands[0], np.nanquantile(gappy / 2, BAND, axis=0))


@pytest.mark.parametrize("span", [1, 4, 5])
def test_running_means_are_xarrays(gappy, span):
    expected = gappy.rolling(year=span, center=True, min_periods=1).mean().where(gappy.notnull())
    xr.testing.assert_allclose(_smoothed(gappy, span), expected)


def test_a_figure_of_dask_arrays(moratorium):
    results = moratorium.isel(f=1)
    drawn = [ibm.plot.recovery(one, variables="length_at_age[3]") for one in (results, results.chunk(replicate=2))]
    np.testing.assert_allclose(*([line.get_ydata() for line in one.axes[0].lines[-2:]] for one in drawn))


@pytest.mark.slow
def test_a_swept_duration_in_pieces(monkeypatch):
    brief = {"superindividual": 20, "replicates": 2, "phase.spinup.years": 25, "phase.moratorium.years": 30}
    sweep = {"phase.harvest.years": [20, 25], "evolution": [True, False]}
    results = ibm.run("enberg2009", overrides=brief | {"sweep": sweep}, workers=1)
    expected = impact(results), recovery(results)
    shrink(monkeypatch, 1500)
    assert cautions_of(results) == results.attrs["cautions"].splitlines()
    assert_same(impact(results), expected[0])
    assert_same(recovery(results), expected[1])

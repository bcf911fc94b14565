import shutil
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import ibm
import ibm.results.export
from ibm.cli import build_app


def export(store, name, *options):
    file = store.with_name(name)
    result = CliRunner().invoke(build_app(), ["export", str(store), str(file), *options], catch_exceptions=False)
    assert "1 missing" in result.stderr
    return file


def test_csv_has_a_row_for_each_run_and_year_with_every_digit(store):
    table = pd.read_csv(export(store, "out.csv"), dtype={"biomass": str})
    header = "label evolution replicate year status phase biomass numbers_1 numbers_2 value"
    assert list(table) == header.split()
    assert len(table) == 3 * (4 + 4 + 3 + 3)
    [row] = table.query("label == 'plain' and evolution and replicate == 1 and year == 2002").itertuples()
    assert (float(row.biomass), row.value, row.phase, row.status) == (212 / 3, 2, "late", "done")
    assert row.numbers_2 == pytest.approx(-212 / 3)
    assert table.query("status == 'missing'").biomass.isna().sum() == 3


def test_text_in_csv_is_not_a_formula(store):
    table = pd.read_csv(export(store, "out.csv"))
    assert set(table.label) == {'\'=cmd|"x", é', "plain"}
    assert set(table.phase) == {"'-early", "late"}


@pytest.mark.parametrize("name", ["out.nc", "out.h5"])
def test_hdf5_reads_back_as_netcdf(store, name):
    xr.testing.assert_identical(xr.load_dataset(export(store, name), engine="h5netcdf"), ibm.open(store))


def test_r_reads_both_formats(store):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(ncdf4)"]).returncode:
        pytest.skip("R with the package ncdf4 is not installed")
    export(store, "out.csv"), export(store, "out.nc")
    program = """
        table <- read.csv("out.csv")
        row <- subset(table, label == "plain" & evolution & replicate == 1 & year == 2002)
        stopifnot(is.numeric(table$biomass), all.equal(row$biomass, 212 / 3))
        file <- ncdf4::nc_open("out.nc")
        stopifnot(ncdf4::ncvar_get(file, "biomass")[3, 2, 1, 2] == 212 / 3, file$var$biomass$units == "kg")
        stopifnot(file$dim$label$vals[2] == "plain", ncdf4::ncvar_get(file, "status")[3, 2, 2] == "missing")
    """
    result = subprocess.run(["Rscript", "-e", program], cwd=store.parent, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_the_netcdf_file(store):
    text = subprocess.run(["ncdump", export(store, "out.nc")], capture_output=True, text=True, check=True).stdout
    assert "double numbers(label, evolution, replicate, year, age)" in text and 'biomass:units = "kg"' in text


def test_a_carriage_return_in_a_label_starts_no_row(store):
    results, file = ibm.open(store).assign_coords(label=["a\r=1+1", "b"]), store.with_name("out.csv")
    ibm.results.export.export(results, file)
    assert len(pd.read_csv(file)) == 3 * (4 + 4 + 3 + 3)


@pytest.mark.slow
def test_a_full_disk_is_told(store):
    program = "import resource, ibm.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); ibm.cli.main()"
    words = [sys.executable, "-c", program, "export", store, store.with_name("out.nc")]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 2 and "Free some space" in done.stderr and "Traceback" not in done.stderr
    assert list(store.parent.iterdir()) == [store]


def test_a_file_is_replaced_only_by_force(store):
    file = export(store, "out.csv")
    with pytest.raises(ibm.UserError, match="--force"):
        export(store, "out.csv", "--variable", "value")
    assert "biomass" in pd.read_csv(file)
    assert "biomass" not in pd.read_csv(export(store, "out.csv", "--variable", "value", "--force"))


def test_an_unknown_ending_is_refused(store):
    with pytest.raises(ibm.UserError, match=r"\.csv, \.h5, \.nc"):
        export(store, "out.xlsx")

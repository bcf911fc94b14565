"""Study files as they are printed, saved and kept."""

import tomllib
from pathlib import Path

import pytest
from stocks import assert_same_bits, simulate
from typer.testing import CliRunner

from ibm.cli import build_app
from ibm.study import load_study
from ibm.study.layer_reading import BUNDLED
from ibm.study.toml_writing import toml_value

FORMAT_1 = Path(__file__).parent / "format1"


@pytest.mark.parametrize("name", BUNDLED)
def test_init_prints_a_study_that_gives_the_same_results(name, tmp_path):
    printed = CliRunner().invoke(build_app(), ["init", name])
    (tmp_path / "mine.toml").write_bytes(printed.stdout_bytes)
    assert "base" not in tomllib.loads(printed.stdout)
    mine, bundled = load_study({"base": tmp_path / "mine.toml"}), load_study({"base": name})
    small = {"replicates": 1, "sweep.evolution": [True, False]}
    if "cohort_size" not in bundled.document:
        small["superindividual"] = 50 * bundled.document.get("superindividual", 1)
    assert_same_bits(simulate(mine, small), simulate(bundled, small))
    assert tomllib.loads(printed.stdout)["sweep"] == tomllib.loads(BUNDLED[name].read_text("utf-8"))["sweep"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/common.toml").write_text('base = "enberg2009"\nseed = 5\n')
    text = "base = 'data\\common.toml'\r\ntitle = \"Skrei på Røst\"\r\n\r\n[phase.harvest]\r\nyears = 7\r\n"
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    study = load_study(tmp_path / "mine.toml")
    assert (study.title, study.seed, len(study.years)) == ("Skrei på Røst", 5, 507)


def test_a_written_value_reads_back_the_same():
    value = {"a.b": [1, 1e-5, 1e22, True, {"": "".join(map(chr, range(300)))}], "1990": {}}
    assert tomllib.loads(f"value = {toml_value(value)}") == {"value": value}


def test_a_study_of_format_1_still_runs():
    """Never edit the fixture: users' files are not edited either."""
    results = simulate(FORMAT_1 / "study.toml")
    assert dict(results.biomass.sizes) == {"evolution": 2, "scenario": 2, "f": 2, "replicate": 2, "year": 12}
    assert (results.status == "done").all()
    last = results.sel(year=2011, replicate=0, evolution=True, scenario="warm", f=0.2)
    assert (last.phase, last.quota_net, last.quota_line) == ("managed", 100, 50)
    assert (results.f_seine.sel(year=2001) == 0.02).all()

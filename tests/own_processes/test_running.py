"""A process gives the same bits however its study is run."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from cluster.conftest import mpiexec  # noqa: F401
from own_processes.busy import BUSY, process
from runner.studies import assert_same_bits, command, diary, finish, start, wait_for
from stocks import SMALL_COD, simulate

import ibm

STUDY = SMALL_COD | BUSY | {"replicates": 2, "superindividual": 100, "phase.harvest.fleet.trawl.f": 1.5}
SWEEP = {
    "phase.harvest.process.busy.arguments.share": [0.1, 0.5],
    "without_evolution.inheritance": ["founders", "frozen", "identical", "not_inherited"],
    "evolution": [True, False],
}


@pytest.fixture(scope="module")
def expected():
    return simulate(STUDY, {"sweep": SWEEP, "phase.moratorium.restart": "equal_biomass"})


@pytest.fixture(autouse=True)
def study_files(tmp_path, monkeypatch):
    """The study, as a user has it: in a folder, beside its function."""
    monkeypatch.chdir(tmp_path)
    study = json.loads(json.dumps(STUDY)) | {"sweep": SWEEP, "phase.moratorium.restart": "equal_biomass"}
    Path("study").mkdir()
    Path("study/busy.py").write_text(study["process.busy"]["function"]["source"])
    study["process.busy"]["function"] = "busy.py:act"
    Path("study/busy.toml").write_text(tomli_w.dumps(study))


def test_a_cell_of_a_sweep_has_the_bits_that_it_has_alone(expected):
    assert expected.restarted.sel(evolution=False).any()
    for inheritance in SWEEP["without_evolution.inheritance"]:
        alone = dict(zip(SWEEP, (0.5, inheritance, False), strict=True)) | {"phase.moratorium.restart": "equal_biomass"}
        assert_same_bits(
            simulate(STUDY, alone), expected.sel(share=0.5, inheritance=inheritance, evolution=False, drop=True)
        )


@pytest.mark.slow
def test_workers_give_the_same_bits_and_the_store_keeps_the_source(expected):
    assert_same_bits(ibm.run("study/busy.toml", "busy.zarr", workers=2), expected)
    Path("study/busy.py").write_text(Path("study/busy.py").read_text().replace("0.2", "0.25"))
    with pytest.raises(ibm.UserError, match=r"process\.busy\.function"):
        ibm.run("study/busy.toml", "busy.zarr", workers=1)
    Path("study/busy.py").unlink()
    assert_same_bits(simulate(json.loads(ibm.open("busy.zarr").attrs["study"])), expected)


@pytest.mark.slow
def test_ranks_give_the_same_bits(expected, mpiexec):  # noqa: F811
    command("run", "study/busy.toml", launcher=mpiexec(2), env={"DIARY": "diary"})
    assert len({entry[0] for entry in diary()}) == 2
    assert_same_bits(ibm.open("busy.zarr"), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 75), (signal.SIGKILL, -9)])
def test_a_stopped_run_resumes_within_a_phase_with_the_same_bits(stop, status):
    settings = {"sweep": {}, "replicates": 1, "evolution": False, "phase.moratorium.years": 600}
    words = ["run", "study/busy.toml", *(f"--set={key}={json.dumps(value)}" for key, value in settings.items())]
    job = start(*words, env={"DIARY": "diary", "SECONDS_PER_YEAR": "0.01", "IBM_SAVE_SECONDS": "0"})
    wait_for(lambda: any(len(entry) > 1 and int(entry[1]) > 150 for entry in diary()))
    job.send_signal(stop)
    finish(job, status)
    Path("diary").unlink()
    command(*words, env={"DIARY": "diary"})
    assert 40 < int(diary()[0][1]) < 640
    assert_same_bits(ibm.open("busy.zarr"), simulate("study/busy.toml", settings))


def from_saved(store):
    return {
        "founders": {"source": "saved", "file": f"{store}/populations/cell0-replicate{{replicate}}.h5"},
        "schedule": ["harvest", "moratorium"],
        "first_year": 30,
    }


def spin_up(study):
    ibm.run({"base": "enberg2009", "phase.spinup.years": 30} | study, "spun.zarr", workers=1,
            overrides={"schedule": ["spinup"], "keep_population": True})  # fmt: skip


@pytest.mark.parametrize("evolution", [True, False])
def test_a_saved_population_goes_on_as_if_it_had_never_stopped(evolution):
    plain = {"base": "enberg2009", "replicates": 2, "superindividual": 100} | BUSY
    later = {"evolution": evolution, "phase.harvest.years": 10, "phase.moratorium.years": 5}
    spin_up(plain)
    whole = simulate(plain, later | {"phase.spinup.years": 30})
    assert_same_bits(simulate(plain, later | from_saved("spun.zarr")), whole.sel(year=slice(30, None)))


def test_saved_fish_gain_a_new_state_lose_an_old_one_only_if_asked_and_need_the_same_traits():
    plain = {"base": "enberg2009", "replicates": 1, "superindividual": 100}
    spin_up(plain | process("fish.old += 1", states={"old": 0}))
    later = from_saved("spun.zarr") | {"phase.harvest.years": 2, "phase.moratorium.years": 0}
    renamed = later | process("return {'r': fish.new.min()}", states={"new": 7}, records={"r": "1"})
    for dropped, words in (([], "have the state 'old'"), (["odl"], "Did you mean 'old'")):
        with pytest.raises(ibm.UserError, match=words):
            ibm.run(plain, overrides=renamed | {"founders.drop_states": dropped}, workers=1)
    assert np.all(simulate(plain, renamed | {"founders.drop_states": ["old"]}).r == 7)
    with pytest.raises(ibm.UserError, match="was saved with traits"):
        simulate(plain, later | BUSY)

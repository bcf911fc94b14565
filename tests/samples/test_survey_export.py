"""`ibm export --survey` writes the records of one run, and the truth beside them."""

import pandas as pd
import pytest
import tomli_w
from cluster.conftest import mpiexec  # noqa: F401
from runner import studies
from stocks import SMALL_ARCTIC_COD

import ibm

KEYS = {"replicates": 2, "survey.sample_size": 150, "survey.per_length_class": 3}
STUDY = SMALL_ARCTIC_COD | {"sweep": {"evolution": [True, False]}}
ONE_RUN = ["--survey", "--where", "evolution=false", "--replicate", "1"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    ibm.run(STUDY, path := tmp_path_factory.mktemp("survey") / "cod.zarr", overrides=KEYS, workers=1)
    return path


def test_the_files_hold_what_python_gives(store, command, tmp_path):
    status, _, errors = command("export", store, "fish.csv", *ONE_RUN)
    assert not status and "fish.truth.csv" in errors and "(evolution = false), replicate 1" in errors
    run = ibm.open(store).sel(evolution=False, replicate=1)
    records, truth = pd.read_csv(tmp_path / "fish.csv"), pd.read_csv(tmp_path / "fish.truth.csv")
    assert list(records) == ["year", "age", "length", "mature", "sex", "weight", "raising"]
    pd.testing.assert_frame_equal(records, ibm.samples.survey_records(run), check_dtype=False)
    assert list(truth) == ["sex", "age", "cohort", "lp50", "maturing", "genetic_midpoint"]
    lp50 = truth.set_index(["sex", "age", "cohort"]).lp50["male", 7, 1930]
    assert lp50 == run.true_lp50_male.sel(age=7, year=1937)


def test_no_file_is_replaced_unasked(store, command, tmp_path):
    (tmp_path / "fish.truth.csv").write_text("mine")
    status, _, errors = command("export", store, "fish.csv", *ONE_RUN)
    assert status == 2 and "--force" in errors
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fish.truth.csv", "mine")]
    assert not command("export", store, "fish.csv", *ONE_RUN, "--force")[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fish.csv", "--survey"], "--where evolution=VALUE"),
        (["fish.csv", *ONE_RUN[:3]], "--replicate R"),
        (["fish.nc", *ONE_RUN], "must end in .csv"),
        (["fish.csv", *ONE_RUN, "--sample", "5"], "--sample cannot go with --survey"),
        (["fish.csv", *ONE_RUN[1:]], "or add --survey"),
    ],
)
def test_a_mistake_is_explained(store, command, tmp_path, arguments, message):
    status, _, errors = command("export", store, *arguments)
    assert status == 2 and message in errors and not list(tmp_path.iterdir())


def test_a_store_without_a_survey_says_which_key_is_needed(command, tmp_path):
    ibm.run(STUDY, tmp_path / "plain.zarr", workers=1)
    status, _, errors = command("export", "plain.zarr", "fish.csv", "--survey")
    assert status == 2 and "`survey.sample_size`" in errors


def test_a_table_of_all_results_leaves_the_single_fish_out(store, command, tmp_path):
    assert not command("export", store, "all.csv")[0]
    columns = pd.read_csv(tmp_path / "all.csv").columns
    assert "true_lp50_male_7" in columns and not columns.str.startswith("sampled").any()


@pytest.mark.slow
def test_two_ranks_sample_the_same_fish_as_one_worker(store, mpiexec, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cod.toml").write_text(tomli_w.dumps(STUDY))
    studies.command("run", "cod.toml", *(f"--set={key}={value}" for key, value in KEYS.items()), launcher=mpiexec(2))
    assert ibm.open("cod.zarr").equals(ibm.open(store))


def test_results_that_dask_holds_give_the_same_records_and_truth(store):
    pytest.importorskip("dask")
    lazy, read = (ibm.open(store, chunks=chunks).sel(evolution=True, replicate=0) for chunks in ({}, None))
    for take in (ibm.samples.survey_records, ibm.samples.true_reaction_norms):
        assert take(lazy).equals(take(read))

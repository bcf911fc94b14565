"""Checkpoints, and populations that start another study."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from stocks import ALL_RECORDS, SMALL_ARCTIC_COD, SMALL_COD, assert_same_bits, cell_of, live, simulate

import ibm
from ibm.engine.run import Run
from ibm.study import load_study

FORMAT_1 = Path(__file__).parent / "population-format1.h5"
EVERY_KIND = {"base": Path(__file__).parents[1] / "study/format1/study.toml"}
DOOMED = {"phase.harvest.fleet.trawl": {"f": 50, "selectivity.l50": 0}}
LASTING_ERRORS = {
    "recruitment.autocorrelation": 0.8,
    "fleet.trawl": {"assessment_sd": 0.2, "assessment_autocorrelation": 0.6, "f_measure": "fbar_ices"},
    "survey.index_sd": 0.3,
    "record": ["observations", "fbar_ices"],
    "phase.spinup.years": 12,
}
REMEMBERING = {
    "phase.harvest.fleet.trawl": {"rule": "python", "function": f"{Path(__file__).parent}/remembering.py:rule"},
    "phase.harvest.fleet.trawl.sets": "f",
}
COUNTED = {"cohort_size": 301}
LATER = {"schedule": ["harvest", "moratorium"], "first_year": 30}


def saved_as(path):
    return {"founders": {"source": "saved", "file": str(path)}}


@pytest.mark.parametrize(
    ("study", "overrides"),
    [
        (SMALL_COD, {"evolution": False, "phase.spinup.years": 15}),
        (SMALL_COD, DOOMED | {"phase.spinup.years": 3}),
        (SMALL_ARCTIC_COD, {"phase.burnin.years": 3, "phase.projection.fleet.feeding.b_trigger": 5e9}),
        (EVERY_KIND, {"evolution": False, "record": [], "phase.warmup.years": 3}),
        (SMALL_COD, LASTING_ERRORS),
        (SMALL_COD, LASTING_ERRORS | REMEMBERING),
        (SMALL_COD, COUNTED | {"evolution": False, "phase.spinup.years": 15}),
    ],
    ids=["frozen", "extinct", "hockey stick", "every kind", "lasting errors", "a rule that remembers", "counted"],
)
def test_a_run_saved_and_loaded_at_every_pause_ends_on_the_same_bits(study, overrides, tmp_path, monkeypatch):
    cell = cell_of(study, overrides)
    expected = live(cell)
    monkeypatch.setattr("ibm.engine.run._YEARS_AT_A_TIME", 1)
    run, loads = Run.found(cell, 0), 0
    while run.phases_done < len(cell.phases):
        start = run.phases_done, int(run.population.stock["year"])
        for _ in run.live(cell, earlier=lambda other, done: live(other, phases=done)):
            if (run.phases_done, run.population.stock["year"]) != start:  # the replay of a restart is never saved
                break
        run.save(tmp_path / "run.h5")
        run, loads = Run.load(tmp_path / "run.h5"), loads + 1
    assert loads == sum(phase.years for phase in cell.phases)
    assert_same_bits(run.results(cell), expected.results(cell))
    assert (run.extinct, run.individual_years) == (expected.extinct, expected.individual_years)


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    store = tmp_path_factory.mktemp("kept") / "spinup.zarr"
    ibm.run(SMALL_COD, store, overrides={"schedule": ["spinup"], "replicates": 2, "keep_population": True}, workers=1)
    return str(store / "populations/cell0-replicate{replicate}.h5")


def test_a_study_from_saved_populations_goes_on_as_if_it_had_never_stopped(kept):
    both = {"replicates": 2, "sweep.evolution": [True, False], "record": ALL_RECORDS}
    whole, later = simulate(SMALL_COD, both), simulate(SMALL_COD, both | LATER | saved_as(kept))
    assert_same_bits(later, whole.sel(year=slice(30, None)))


def test_saved_counted_individuals_go_on_as_if_they_had_never_stopped(tmp_path):
    ibm.run(SMALL_COD, tmp_path / "a", overrides=COUNTED | {"schedule": ["spinup"], "keep_population": True}, workers=1)
    both, saved = COUNTED | {"sweep.evolution": [True, False]}, saved_as(tmp_path / "a/populations/cell0-replicate0.h5")
    assert_same_bits(simulate(SMALL_COD, both | LATER | saved), simulate(SMALL_COD, both).sel(year=slice(30, None)))


def test_replicates_from_one_file_start_alike_and_then_differ(kept):
    results = simulate(SMALL_COD, LATER | {"replicates": 3} | saved_as(kept.format(replicate=1)))
    assert [len(np.unique(results.biomass.sel(year=year))) for year in (30, 31)] == [1, 3]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"superindividual": 10}, "saved with superindividual = 20"),
        ({"sexes": 2}, "saved with sexes = 1"),
        ({"replicates": 3}, "replicate2.h5: no such file"),
    ],
)
def test_saved_founders_that_do_not_fit_are_refused(kept, overrides, message):
    with pytest.raises(ibm.UserError, match=message):
        load_study(SMALL_COD, saved_as(kept) | overrides)


def test_every_replicates_file_is_checked_before_anything_runs(kept, tmp_path):
    whole = Path(kept.format(replicate=0)).read_bytes()
    (tmp_path / "0.h5").write_bytes(whole)
    overrides = saved_as(tmp_path / "{replicate}.h5") | {"replicates": 2}
    (tmp_path / "1.h5").write_bytes(whole[:-100])
    with pytest.raises(ibm.UserError, match=r"1\.h5: not a saved population, or a damaged one"):
        load_study(SMALL_COD, overrides)
    live(cell_of(SMALL_COD, {"superindividual": 100})).save(tmp_path / "1.h5")
    with pytest.raises(ibm.UserError, match=r"1\.h5 differs from .* in `superindividual`"):
        load_study(SMALL_COD, overrides)


SPINUP = {"schedule": ["spinup"], "replicates": 2, "keep_population": "every_phase", "phase.spinup.years": 3}
DRAWN = {"uncertain": {"mortality.background": {"from": 0.05, "to": 0.15}}}


def spun_up(store, changes):
    ibm.run(SMALL_COD, store, overrides=SPINUP | changes, workers=1)
    return str(store / "populations/cell0-replicate{replicate}.h5")


def as_before_0_3(path):
    with h5py.File(path, "r+") as file:
        del file.attrs["origin"]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {"mortality.background": 0.11}),
        (DRAWN, {"uncertain": {"mortality.background": {"from": 0.05, "to": 0.2}}}),
    ],
)
def test_a_later_replicates_file_from_another_study_is_refused(tmp_path, ours, theirs):
    ours, theirs = spun_up(tmp_path / "ours", ours), spun_up(tmp_path / "theirs", theirs)
    load_study(SMALL_COD, saved_as(ours) | {"replicates": 2})
    Path(theirs.format(replicate=1)).replace(ours.format(replicate=1))
    with pytest.raises(ibm.UserError, match=r"replicate1\.h5 comes from another study"):
        load_study(SMALL_COD, saved_as(ours) | {"replicates": 2})


def test_a_copy_of_another_replicates_file_is_refused(kept, tmp_path):
    for replicate in (0, 1):
        (tmp_path / f"{replicate}.h5").write_bytes(Path(kept.format(replicate=0)).read_bytes())
    with pytest.raises(ibm.UserError, match="fish of replicate 0, and not of replicate 1"):
        load_study(SMALL_COD, saved_as(tmp_path / "{replicate}.h5") | {"replicates": 2})


def test_the_files_of_an_earlier_release_join_later_ones_of_the_same_seed(tmp_path):
    ours, theirs = spun_up(tmp_path / "ours", {}), spun_up(tmp_path / "theirs", {"seed": 1})
    as_before_0_3(ours.format(replicate=0))
    spun_up(tmp_path / "ours", {"replicates": 3})
    load_study(SMALL_COD, saved_as(ours) | {"replicates": 3})
    as_before_0_3(Path(theirs.format(replicate=1)).replace(ours.format(replicate=1)))
    with pytest.raises(ibm.UserError, match="another study"):
        load_study(SMALL_COD, saved_as(ours) | {"replicates": 3})


def test_a_change_to_any_array_of_a_file_is_noticed(tmp_path):
    whole, names = FORMAT_1.read_bytes(), []
    with h5py.File(FORMAT_1) as file:
        file.visit(names.append)
        starts = [file[name].id.get_offset() for name in names if isinstance(file[name], h5py.Dataset)]
    assert len(starts) > 10
    for start in starts:
        (tmp_path / "damaged.h5").write_bytes(whole[:start] + bytes([whole[start] ^ 1]) + whole[start + 1 :])
        with pytest.raises(ibm.UserError, match="damaged"):
            Run.load(tmp_path / "damaged.h5")


@pytest.mark.parametrize("content", [b"", b"year,F\n", 3000])
def test_what_is_not_a_whole_population_is_refused(content, tmp_path):
    (tmp_path / "x.h5").write_bytes(FORMAT_1.read_bytes()[:content] if isinstance(content, int) else content)
    with pytest.raises(ibm.UserError, match="not a saved population"):
        load_study(SMALL_COD, saved_as(tmp_path / "x.h5"))


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "x.h5").write_bytes(FORMAT_1.read_bytes())
    with h5py.File(tmp_path / "x.h5", "r+") as file:
        file.attrs["ecogen_ibm_population_format"] = 2
    with pytest.raises(ibm.UserError, match="newer"):
        Run.load(tmp_path / "x.h5")


def test_a_population_of_format_1_still_starts_a_study():
    """Never replace the fixture. It holds a cod stock after 32 years, the last 2 fished with frozen genotypes."""
    results = simulate(SMALL_COD, LATER | {"superindividual": 200, "evolution": False} | saved_as(FORMAT_1))
    first = results.sel(replicate=0, year=30)
    assert results.status == "done"
    assert [first.abundance, first.biomass, first.mean_gsi] == pytest.approx([81000, 120380.3, 0.2682683], rel=1e-5)

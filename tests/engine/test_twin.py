"""The bundled studies, run by the kernels, against the plain twin."""

import numpy as np
import pytest
from engine.draws import SameLuck, SameYears
from engine.twin import Eikeset, Enberg, Fish
from scipy import stats
from stocks import cell_of, live

RULE = {"f": 0.6, "b_trigger": 1.5e9}
SPAWNERS_CAUGHT, TEMPERATURE = 0.25, 4.03
ARCTIC = {"base": "eikeset2013", "phase.projection.fleet": {"feeding": RULE, "spawning.fraction": SPAWNERS_CAUGHT}}
ARCTIC_YEAR = {
    "f": RULE["f"],
    "b_max": RULE["b_trigger"],
    "spawners_caught": SPAWNERS_CAUGHT,
    "temperature": TEMPERATURE,
}


def fish_of(run):
    fish = run.population.living
    floats = {name: fish(name).astype(float) for name in ("length", "genetic", "expressed")}
    flags = {name: fish(name) != 0 for name in ("mature", "male")}
    return Fish(slot=np.arange(len(run.population)), age=fish("age").astype(int), **floats, **flags)


def by_identity(fish):
    """Sorted by what a fish keeps for life."""
    return fish[np.lexsort(fish.expressed.T)]


@pytest.mark.parametrize(
    ("study", "twin", "conditions"),
    [
        (
            {"base": "enberg2009", "schedule": ["spinup", *["harvest"] * 5]}
            | {"phase.spinup.years": 40, "phase.harvest.years": 1},
            Enberg(1),
            {"f": 0.3},
        ),
        (
            ARCTIC | {"schedule": ["burnin", *["projection"] * 5], "phase.projection.years": 1},
            Eikeset(100_000),
            ARCTIC_YEAR,
        ),
    ],
    ids=["enberg", "eikeset"],
)
def test_given_the_same_luck_every_fish_meets_the_same_fate(study, twin, conditions):
    """float32 moves a threshold by about 1e-7, so one fate in some millions may differ. None does with these seeds."""
    cell = cell_of(study)
    run = live(cell, phases=1)
    for done in range(2, 7):
        run.population.restock(
            {name: run.population.living(name) for name in run.population.columns.kept}
        )  # slots 0, 1, 2, ...
        draws = SameLuck(cell.settings.seed, 0, int(run.population.stock["clock"]))
        expected, records = twin.year(fish_of(run), draws, **conditions)
        fish = fish_of(live(cell, run=run, phases=done))

        youngest = cell.phases[0].conditions.newborn.age
        ours, theirs = by_identity(fish[fish.age > youngest]), by_identity(expected[expected.slot >= 0])
        assert len(ours) > 10_000
        for name in ("age", "mature", "male", "genetic", "expressed"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), err_msg=name)
        np.testing.assert_allclose(ours.length, theirs.length, rtol=2e-6)
        for name, value in records.items():
            one_individual = cell.settings.superindividual * (name == "recruits")
            assert run.records[-1][name][-1] == pytest.approx(value, rel=1e-5, abs=one_individual), name


def enberg_pair(replicate, superindividual, years):
    phases = {"phase.spinup.years": years, "phase.harvest": {"years": years, "fleet.trawl.f": 0.5}}
    cell = cell_of("enberg2009", phases | {"schedule": ["spinup", "harvest"], "superindividual": superindividual})
    twin, history = Enberg(superindividual), []
    fish = twin.founders(SameYears(0, replicate, 0))
    for year in range(2 * years):
        fish, records = twin.year(fish, SameYears(cell.settings.seed, replicate, year), f=0.5 * (year >= years))
        history.append(records)
    return live(cell, replicate).results(cell), history


def eikeset_pair(replicate, superindividual, years):
    """From the engine's burn-in."""
    steady = {"recruitment.temperature": TEMPERATURE, "phase.projection.years": 2 * years}
    cell = cell_of(ARCTIC, steady | {"superindividual": 1e5 * superindividual})
    run = live(cell, replicate, phases=1)
    twin, fish, history = Eikeset(1e5 * superindividual), fish_of(run), []
    for year in range(2 * years):
        fish, records = twin.year(fish, SameYears(cell.settings.seed, replicate, year), **ARCTIC_YEAR)
        history.append(records)
    return live(cell, run=run).results(cell), history


@pytest.mark.parametrize("pair", [enberg_pair, eikeset_pair])
@pytest.mark.parametrize(
    ("replicates", "coarseness", "years"),
    [(8, 10, 25), pytest.param(24, 3, 60, marks=pytest.mark.full_size)],
)
def test_over_many_years_they_differ_only_by_chance(pair, replicates, coarseness, years):
    """In each record's mean over the second half. With `-s`, it prints the figures in docs/validation/engine.md."""
    pairs = [pair(replicate, coarseness, years) for replicate in range(replicates)]
    for name in pairs[0][1][0]:
        ours = np.array([results[name][years:].mean() for results, _ in pairs])
        theirs = np.array([np.mean([records[name] for records in history[years:]]) for _, history in pairs])
        errors = (ours - theirs) / abs(theirs.mean())
        print(f"{pair.__name__} {name:24} {errors.mean():+.3%} +- {stats.sem(errors):.3%}")
        assert stats.ttest_1samp(errors, 0).pvalue > 1e-4, name

"""What is recorded is right, and never changes what happens."""

from pathlib import Path

import numpy as np
import pytest
from stocks import (
    ALL_RECORDS,
    EACH_AGE,
    LENGTHS,
    SMALL_ARCTIC_COD,
    SMALL_COD,
    WEIGHTS,
    assert_same_bits,
    cell_of,
    live,
    simulate,
    tank,
)

EVERY_KIND = {"base": Path(__file__).parents[1] / "study/format1/study.toml"}
STUDIES = {"enberg": SMALL_COD, "eikeset": SMALL_ARCTIC_COD, "every kind": EVERY_KIND}
STUDIES["counted"] = {key: value for key, value in SMALL_COD.items() if key != "superindividual"} | {"cohort_size": 99}


def fish_of(run):
    return {name: run.population.living(name) for name in run.population.columns.kept}


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_recording_never_changes_what_happens(study):
    cell = cell_of(study, {"record": []})
    plain = live(cell)
    unrecorded = {f"phase.{phase.name}.recorded": False for phase in cell.phases[:-1]}
    unrecorded |= {"first_year": cell.phases[-1].first_year}
    for overrides in [*({"record": [group]} for group in ALL_RECORDS), {"record": ALL_RECORDS}, unrecorded]:
        other_cell = cell_of(study, overrides)
        other = live(other_cell)
        assert_same_bits(fish_of(other), fish_of(plain))
        years = len(other_cell.years)
        assert_same_bits(other.results(other_cell), {name: row[-years:] for name, row in plain.results(cell).items()})


def test_an_unrecorded_phase_between_others_is_a_gap():
    whole, broken = simulate(SMALL_COD), simulate(SMALL_COD, {"phase.harvest.recorded": False})
    assert_same_bits(broken, {"biomass": whole.biomass.where(whole.phase != "harvest")})


def test_every_variable_has_a_unit_and_a_name():
    for study in STUDIES.values():
        results = simulate(study, {"record": ALL_RECORDS})
        assert all(values.units and values.long_name for values in results.drop_vars("status").values())


@pytest.mark.parametrize("superindividual", [0.5, 1, 40])
def test_each_record_of_a_known_stock(superindividual):
    """Each fish grows 10 cm * exp(-0.72) * 2, and the two oldest ages spawn a fifth of their weight."""
    known = {"crowding.rate": 1e-6, "growth.environment": 2, "survey.biomass_from_age": 2, "recruitment.recruits": 4000}
    known |= {"newborn.survival_to_recruitment": 0.5, "record": ALL_RECORDS, "superindividual": superindividual}
    year = tank(known).sel(year=0, age=slice(1, 5))
    increment = 20 * np.exp(-0.72)
    weights = 1e-5 * (LENGTHS + increment) ** 3
    expected = {
        "abundance": 5 * EACH_AGE,
        "total_biomass": EACH_AGE * WEIGHTS.sum(),
        "biomass": EACH_AGE * weights[1:].sum(),
        "ssb": EACH_AGE * weights[3:].sum(),
        "recruits": 4000,
        "births": 8000,
        "age_at_maturation": 4.5,
        "length_at_maturation": 90,
        "mean_growth": 10,
        "mean_maturation_age": 4,
        "mean_gsi": 0.2,
        "variance_gsi": 0,
        "selection_growth": 0,
        "spawners": 2 * EACH_AGE,
        "eggs": 1000 * 0.2 * EACH_AGE * weights[3:].sum(),
        "gonad_mass": 0.2 * weights[3:].mean(),
        "crowding": np.exp(-0.72),
        "environment": 2,
        "increment": increment,
        "numbers_at_age": EACH_AGE,
        "length_at_age": LENGTHS + increment,
        "weight_at_age": weights,
        "maturity_at_age": [0, 0, 0, 1, 1],
        "increment_at_age": increment,
        "a50": 3.5,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(year[name], value, rtol=1e-5, err_msg=name)
    assert year.l50 == pytest.approx(70 + increment, abs=1)  # lengths are classed by 2 cm


def test_with_two_sexes_only_mothers_have_eggs():
    year = tank({"sexes": 2, "record": ["spawning"]}).sel(year=0)
    assert year.ssb == pytest.approx(604_800, rel=1e-5)
    assert year.eggs == pytest.approx(1000 * 0.2 * 604_800 / 2, rel=4 * 1.05 / np.sqrt(2 * EACH_AGE))


def test_the_genetic_records_are_those_of_the_living_fish():
    cell = cell_of(SMALL_COD, {"record": ["heritability"]})
    fish = live(cell, phases=2).population.living
    genetic, expressed = fish("genetic").astype(float), fish("expressed").astype(float)
    results = live(cell).results(cell)
    for column, trait in enumerate(["growth", "pmrn_intercept", "pmrn_slope", "gsi"]):
        recorded = [results[f"{what}_{trait}"][40] for what in ("mean", "variance", "heritability")]
        mean, variance = genetic[:, column].mean(), genetic[:, column].var()
        assert recorded == pytest.approx([mean, variance, variance / expressed[:, column].var()], rel=1e-5)


@pytest.mark.parametrize(
    ("law", "recruits"),
    [
        ({"law": "beverton_holt", "spawn": "ssb", "alpha": 0.1, "beta": 1 / 604_800}, 30_240),
        ({"law": "beverton_holt", "spawn": "eggs", "alpha": 1e-4, "beta": 0}, 12_096),
        ({"law": "ricker", "spawn": "ssb", "alpha": 0.1, "beta": 1 / 604_800}, 60_480 / np.e),
        (
            {"law": "ricker", "spawn": "ssb", "alpha": 0.01, "beta": 0, "temperature": 4, "temperature_effect": 0.25},
            6048 * np.e,
        ),
    ],
)
def test_each_recruitment_law(law, recruits):
    assert tank({"recruitment": law, "superindividual": 2}).recruits[0] == pytest.approx(recruits, abs=2.1)


def test_a_few_stunted_spawners_do_not_set_l50():
    """Founders of 20, 40, 60, 80 and 10 cm: the oldest are mature, the shortest, and the fewest."""
    year = tank({"founders.lengths": [20, 40, 60, 80, 10], "founders.survival": 0.5, "record": ["maturity_ogive"]})
    assert year.l50.item() == pytest.approx(70, abs=1)


@pytest.mark.parametrize(("sexes", "paternal_exponent"), [(1, 0), (2, 0), (1, 2)])
def test_the_generation_time_is_the_age_of_the_parents_by_their_shares(sexes, paternal_exponent):
    """Fish of ages 4 and 5 spawn. They were of age 1 after the birthday that followed their own spawning."""
    weights = WEIGHTS[3:]
    mothers, fathers = (np.average([4, 5], weights=weights ** (1 + more)) for more in (0, paternal_exponent))
    year = tank({"sexes": sexes, "spawning.paternal_exponent": paternal_exponent, "recruitment.recruits": 10}).sel(
        year=0
    )
    assert year.generation_time == pytest.approx((mothers + fathers) / 2, rel=1e-5 if sexes == 1 else 1e-3)

"""What a user's process sees of counted individuals."""

import numpy as np
import pytest
from counted.tank import lived
from own_processes.busy import process, traits
from own_processes.test_effects import BY_AGE, EVERYTHING
from stocks import (
    EACH_AGE,
    SMALL_ARCTIC_COD,
    SMALL_COD,
    TANK,
    WEIGHTS,
    assert_binomial,
    assert_same_bits,
    cell_of,
    live,
    simulate,
)

from ibm import UserError
from ibm.study.schema import PROCESSES

KINDS = pytest.mark.parametrize("kind", [{"cohort_size": 100}, {"superindividual": 400}], ids=["counted", "equal"])
SUMS = """
return {
    "seen": fish.count.sum(), "largest": fish.count.max(), "weighed": fish.count @ fish.weight,
    "whole": stock.biomass, "spawning": stock.ssb,
}
"""


def results_of(overrides):
    cell = cell_of(TANK, overrides)
    return live(cell).results(cell)


@KINDS
@pytest.mark.parametrize("after", ["maturation", "spawning"])
def test_a_process_sees_real_fish(kind, after):
    records = dict.fromkeys(["seen", "largest", "weighed", "whole", "spawning"], "1")
    results = results_of(kind | process(SUMS, after=after, counts=True, records=records))
    biomass = EACH_AGE * WEIGHTS
    expected = [5 * EACH_AGE, 400, biomass.sum(), biomass.sum(), biomass[3:].sum()]
    assert [results[name][0] for name in records] == pytest.approx(expected, rel=1e-6)


def test_counts_line_up_with_the_other_columns_after_deaths_and_births():
    body = 'return {"aged": fish.count @ fish.age, "whole": stock.biomass}'
    seen = process(body, after="survey", counts=True, records={"aged": "1", "whole": "kg"})
    changing = {"mortality.background": 1.5, "recruitment.recruits": 1e5, "record": ["at_age"], "cohort_size": 700}
    results, _ = lived(seen | changing, years=8)
    np.testing.assert_array_equal(results["aged"], results["numbers_at_age"] @ np.arange(201))
    np.testing.assert_allclose(results["whole"], results["biomass"], rtol=1e-6)


@KINDS
@pytest.mark.parametrize("body", ["fish.count[:] = 1", "fish.count *= 2", "fish.count = 1"])
def test_a_process_cannot_write_the_counts(kind, body):
    with pytest.raises(UserError, match=r"read-only|count"):
        results_of(kind | process(body, counts=True))


def test_counted_individuals_have_no_superindividual():
    with pytest.raises(UserError, match=r"Weight by `fish\.count`"):
        lived(process("stock.superindividual", counts=True))


def test_multipliers_act_on_every_fish_of_an_individual():
    body = 'fish.natural_risk[:] = fish.age\nfish.exposure["sea"][:] = fish.age < 3\nfish.fecundity[:] = fish.age == 5'
    fleet = {"f": 0.5, "selectivity": {"shape": "knife_edge", "min_length": 0}}
    study = {"fleet.sea": fleet, "mortality.background": 0.1, "record": ["balance", "spawning"]}
    results, _ = lived(study | process(body, counts=True))
    m, f = 0.1 * np.arange(1, 6), 0.5 * (np.arange(1, 6) < 3)
    assert_binomial(results["catch"][0], 1 - np.exp(-m - f), weights=WEIGHTS * f / (m + f))
    assert_binomial(results["natural_deaths"][0], 1 - np.exp(-m - f), weights=m / (m + f))
    assert results["eggs"][0] == pytest.approx(1000 * 0.2 * EACH_AGE * WEIGHTS[4], rel=1e-6)


def test_effective_spawners_are_those_of_kishs_formula():
    results, _ = lived({"founders.survival": 0.5, "founders.number": 31 * 256_000})
    masses = np.repeat([2 * WEIGHTS[3], WEIGHTS[4]], 256)
    assert results["effective_spawners"][0] == pytest.approx(masses.sum() ** 2 / (masses**2).sum(), rel=1e-5)


EXTRA = [f"extra{number}" for number in range(6)]
IDLE = {key: keys for after in PROCESSES for key, keys in process("pass", after=after, name=after, counts=True).items()}
CARRIED = process("fish.mark += fish.normal() * fish.extra3", counts=True, states={"mark": 1}, traits=EXTRA)
CARRIED |= traits(EXTRA) | {"correlation.growth.extra2": 0.5}


@pytest.mark.parametrize("study", [SMALL_COD, SMALL_ARCTIC_COD, BY_AGE], ids=["enberg", "eikeset", "zimmermann"])
@pytest.mark.parametrize("addition", [IDLE, CARRIED], ids=["idle processes", "further traits and states"])
def test_what_has_no_effect_changes_no_bit(study, addition):
    counted = EVERYTHING | {"cohort_size": 45}
    assert_same_bits(simulate(study, counted | addition), simulate(study, counted).drop_vars("status"))

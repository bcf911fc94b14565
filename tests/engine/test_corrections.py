"""The corrections by age, the sorting of the catch and the error in F, each against its equation."""

import numpy as np
import pytest
from stocks import (
    EACH_AGE,
    LENGTHS,
    TANK,
    WEIGHTS,
    assert_autoregressive,
    assert_binomial,
    cell_of,
    tank,
)

from ibm import UserError

AGES = np.arange(1, 6)
EVERY_FISH = {"shape": "knife_edge", "min_length": 0}
FACTORS = np.array([0.5, 1.2, 0.9, 1.5, 0.7])


def by_age(values):
    return {"from_age": 1, "values": np.asarray(values, float).tolist()}


def at_age(results, name):
    return results[f"{name}_at_age"].isel(year=0).sel(age=AGES).values


def test_growth_is_corrected_by_age_and_stops_at_the_final_age():
    growth = {"environment": 1, "slowing": 0.1, "correction": by_age(FACTORS), "final_age": 4}
    results = tank({"growth": growth, "record": ["at_age"]})
    lengths = np.where(AGES < 4, FACTORS * (LENGTHS + 10) / 1.1, LENGTHS)
    np.testing.assert_allclose(at_age(results, "length"), lengths, rtol=1e-5)
    np.testing.assert_allclose(at_age(results, "weight"), 1e-5 * lengths**3, rtol=1e-4)


def test_the_midpoint_is_corrected_by_age():
    fixed, shifts = {"inheritance_sd": 0, "expression_sd": 0}, np.array([-35, -5, 0, 25, 30])
    traits = {"maturation_age": False, "pmrn_intercept": {"mean": 60, **fixed}, "pmrn_slope": {"mean": 0, **fixed}}
    norm = {"law": "reaction_norm", "width": 20, "correction": by_age(shifts)}
    mature = at_age(tank({"trait": traits, "maturation": norm, "record": ["at_age"]}), "maturity")
    for share, distance in zip(mature, LENGTHS - 60 - shifts, strict=True):
        assert_binomial(share * EACH_AGE, 1 / (1 + 9 ** (-distance / 20)))


def test_spawners_count_by_their_correction():
    results = tank({"spawning.correction": by_age(FACTORS), "record": ["spawning"]})
    ssb = EACH_AGE * (WEIGHTS * FACTORS)[3:].sum()
    np.testing.assert_allclose([results.ssb[0], results.eggs[0]], [ssb, 200 * ssb], rtol=1e-4)


SORTING = {"landed_share": by_age([0, 0.2, 0.5, 0.9, 1]), "at_length": by_age(LENGTHS + 5), "steepness": 0.1}
SORTING |= {"landed_condition": by_age(FACTORS), "discard_condition": 0.8}
ODDS = np.array([0, 0.25, 1, 9, 1e30]) * np.exp(-0.5)
LANDED = ODDS / (1 + ODDS)


@pytest.mark.parametrize("landing_length", [0, 50])
def test_the_catch_is_sorted_into_landings_and_discards(landing_length):
    fleet = {"rule": "fraction", "fraction": 1, "selectivity": EVERY_FISH, "sorting": SORTING, "catch_condition": 1.1}
    changes = {"fleet.trawl": fleet | {"landing_length": landing_length}, "record": ["at_age", "observations"]}
    results, landed = tank(changes), LANDED * (landing_length <= LENGTHS)
    np.testing.assert_allclose(at_age(results, "catch"), EACH_AGE * landed, rtol=1e-4)
    np.testing.assert_allclose(results.catch, 1.1 * EACH_AGE * (landed * FACTORS) @ WEIGHTS, rtol=1e-4)
    np.testing.assert_allclose(results.discards_trawl, 1.1 * 0.8 * EACH_AGE * (1 - landed) @ WEIGHTS, rtol=1e-4)
    np.testing.assert_allclose(results.landed_length_trawl, np.average(LENGTHS, weights=landed), rtol=1e-4)


def test_a_quota_is_of_the_sorted_landings():
    fleet = {"rule": "quota", "quota": 1e5, "selectivity": EVERY_FISH, "sorting": SORTING}
    taken = 1e5 / (EACH_AGE * (LANDED * FACTORS) @ WEIGHTS)
    assert tank({"fleet.trawl": fleet}).f_trawl[0] == pytest.approx(-np.log1p(-taken), rel=1e-3)


def test_sorted_landings_are_priced_by_their_landed_weight():
    economy = cell_of("eikeset2013").document["economy"] | {"fleet": "trawl", "pricing": "weight_classes"}
    economy["weight_classes"] = {"from_weight": [0, 7.5], "price": [1, 3]}
    results = tank(
        {
            "fleet.trawl": {"rule": "fraction", "fraction": 1, "selectivity": EVERY_FISH, "sorting": SORTING},
            "economy": economy,
        }
    )
    prices = np.where(FACTORS * WEIGHTS >= 7.5, 3, 1)
    assert prices.tolist() == [1, 1, 1, 3, 1]
    np.testing.assert_allclose(results.revenue, EACH_AGE * (LANDED * FACTORS * prices) @ WEIGHTS, rtol=1e-4)


FITTED = {"fleet.trawl": {"f": 0.5, "selectivity": {"l50": 60, "steepness": 0.1, "correction": by_age(FACTORS)}}}


def test_a_gear_is_corrected_by_age():
    caught = at_age(tank(FITTED | {"record": ["at_age"]}), "catch")
    for number, f in zip(caught, 0.5 * FACTORS / (1 + np.exp(0.1 * (60 - LENGTHS))), strict=True):
        assert_binomial(number, -np.expm1(-f))


@pytest.mark.parametrize("at", ["", "phase.only."])
@pytest.mark.parametrize("gear", [{"l50": 70}, {"shape": "logistic", "l50": 70, "steepness": 0.2}, EVERY_FISH])
def test_a_new_gear_drops_the_correction_of_the_old_one(at, gear):
    def fleet(changes):
        return cell_of(TANK | FITTED, changes).phases[0].conditions.fleet["trawl"]

    assert fleet({f"{at}fleet.trawl.selectivity": gear}).selectivity.correction is None
    assert fleet({f"{at}fleet.trawl.landing_length": 30}).selectivity.correction is not None


def test_a_correction_must_cover_the_youngest_fish():
    with pytest.raises(UserError, match=r"growth\.correction: starts at age 2"):
        cell_of(TANK, {"growth.correction": {"from_age": 2, "values": [1]}})


def test_an_error_in_f_has_a_median_of_1_and_is_met_before_spawning():
    error = {"assessment_sd": 0.3, "assessment_autocorrelation": 0.4, "assessment_error_in": "f"}
    changes = {"fleet.trawl": {"f": 1e-3, "selectivity": EVERY_FISH, **error}, "spawning.f_before": 0.5}
    results = tank(changes | {"replicates": 40, "superindividual": 1000}, years=100)
    assert "quota_trawl" not in results
    assert_autoregressive(results.f_trawl.values / 1e-3 * np.exp(-(0.3**2) / 2), 0.3, 0.4)
    first = results.isel(year=0)
    np.testing.assert_allclose(first.ssb, EACH_AGE * WEIGHTS[3:].sum() * np.exp(-0.5 * first.f_trawl), rtol=1e-5)


def test_the_only_phase_of_a_file_may_change_its_other_keys():
    study = TANK | {"phase": {"only": {"years": 1, "mortality": {"background": 0.1}}}}
    assert cell_of(study).phases[0].conditions.mortality.background == 0.1


def test_condition_multiplies_each_years_weights_and_catch_and_no_length():
    def run(weight):
        gear = {"trawl": {"f": 0.2, "selectivity": EVERY_FISH}}
        keys = {"growth": {"environment": 1}, "fleet": gear, "record": ["at_age"], "first_year": 2000}
        return tank(keys | {"weight": weight}, years=3)

    plain, thin = run({}), run({"condition": {"2000": 0.9, "2001": 0.5, "2002": 0.7}})
    np.testing.assert_array_equal(thin.length_at_age, plain.length_at_age)
    for name in ("catch", "weight_at_age"):
        ratio = (thin[name] / plain[name]).mean([dim for dim in thin[name].dims if dim != "year"])
        np.testing.assert_allclose(ratio, [0.9, 0.5, 0.7], rtol=1e-5)

"""Given recruits bar an answer unless they only set its start."""

from functools import partial

import pytest
from stocks import SMALL_COD, simulate

import ibm
from ibm.analysis import hcr, impact, msy, reference_points
from ibm.analysis.cached_analyses import ImpactAssessment

GIVEN = {"law": "observed", "recruits": {"0": 4e4, "20": 5e4}}


def fished(on_given, on_a_curve):
    phases = {"harvest": {"years": on_given, "recruitment": GIVEN}, "curve": {"years": on_a_curve}}
    sweep = {"evolution": [True, False], "fleet.trawl.f": [0.05, 0.1, 0.15]}
    return simulate(SMALL_COD, {"phase": phases, "schedule": list(phases), "sweep": sweep})


def test_a_short_last_phase_on_a_curve_does_not_make_up_for_given_recruits():
    results = fished(28, 2)
    for analysis in (hcr, impact, partial(hcr, first_year=28)):
        with pytest.raises(ibm.UserError, match="observed"):
            analysis(results)


def test_given_recruits_may_start_a_projection():
    results = fished(2, 28)
    assert hcr(results).best.any() and impact(results).difference.notnull().any()


def test_each_period_of_a_sustainable_yield_is_judged_by_itself():
    results = fished(4, 26)
    assert hcr(results).best.any()
    with pytest.raises(ibm.UserError, match="observed"):
        msy(results, window=10)
    found = ImpactAssessment.of(results, window=10)
    assert found.shifts is None and found.differences.difference.notnull().any()


def test_a_few_given_recruits_in_the_middle_bar_a_best_rule_and_the_reference_points():
    phases = {"harvest": {"years": 15}, "given": {"years": 2, "recruitment": GIVEN}}
    keys = {"phase": phases, "schedule": ["harvest", "given", "harvest"], "sweep": {"fleet.trawl.f": [0.05, 0.1, 0.15]}}
    results = simulate(SMALL_COD, keys)
    for analysis in (hcr, partial(reference_points, window=10)):
        with pytest.raises(ibm.UserError, match="observed"):
            analysis(results)

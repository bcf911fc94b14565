"""At the default size, the bundled models give the means, risks and extinctions of very many equal individuals.

The cases and their measures are those of benchmarks/counted_agreement.py.
"""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy import stats

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/counted_agreement.py")))
LIMITS = {"%": 2, "genetic SD": 0.1, "points": 2}
FALSE_ALARM = 1e-4  # of each comparison


def differences(case, measures):
    results = bench.both_kinds(case)
    return [one for measure in measures for one in measure(*results)]


def chance_error(one, case):
    return stats.t.isf(FALSE_ALARM / 2, case.replicates - 1) * one.error


@pytest.mark.full_size
@pytest.mark.parametrize("model", bench.MODELS)
def test_means_and_risks_are_within_their_limits_with_errors_under_half_of_those(model):
    for one in differences(*bench.MODELS[model]):
        assert abs(one.difference) < LIMITS[one.unit] and one.error < LIMITS[one.unit] / 2, one


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "measure"),
    [
        (bench.Case(bench.eikeset(0.6, burnin=20), 5e4, 12), bench.means),
        (bench.Case(bench.enberg(0.3, spinup=20), 2, 12), bench.means),
        (bench.Case(bench.zimmermann(0.4, 1e6, pristine=40), 1e4, 12), bench.means),
        (bench.Case(bench.eikeset(0.6, burnin=20) | bench.NOISY, 5e4, 12), bench.risk),
    ],
    ids=["eikeset", "enberg", "zimmermann", "risk"],
)
def test_a_few_replicates_are_within_the_limits_but_for_their_sampling_error(case, measure):
    for one in differences(case, [measure]):
        assert abs(one.difference) < LIMITS[one.unit] + chance_error(one, case), one
        assert one.error < LIMITS[one.unit], one


@pytest.mark.slow
@pytest.mark.parametrize(
    ("collapse", "share"),
    [
        *((collapse, 0.05) for collapse in list(bench.COLLAPSES)[::2]),
        *(pytest.param(collapse, 1, marks=pytest.mark.full_size) for collapse in bench.COLLAPSES),
    ],
)
def test_a_collapsing_stock_dies_out_as_often_and_as_soon_as_with_one_individual_for_each_fish(collapse, share):
    case = bench.COLLAPSES[collapse]
    case = case._replace(replicates=round(share * case.replicates))
    died_out, years = differences(case, [bench.dying_out])
    assert 5 < died_out.equal < 95
    assert abs(died_out.difference) < chance_error(died_out, case)
    assert abs(years.difference) < chance_error(years, case)

"""A store of an earlier release says so if that release may have mishandled its Python or its table of draws."""

import json

import numpy as np
import pytest
from own_processes.busy import process
from stocks import SMALL_ARCTIC_COD, SMALL_COD, simulate

import ibm
from ibm.cautions.on_results import cautions_of

TINY = SMALL_COD | {"superindividual": 200}


def as_of_old(results, **attrs):
    return results.assign_attrs(code_fingerprint="results version 2", versions='{"ecogen-ibm": "0.2.0"}', **attrs)


def test_only_an_old_store_with_python_says_that_its_results_may_not_repeat():
    results, plain = simulate(TINY, process("global n\nn = 1")), simulate(TINY)
    words = "changes a variable that outlives its call"
    assert words in str(list(cautions_of(as_of_old(results))))
    assert words not in results.cautions + str(list(cautions_of(as_of_old(plain))))


@pytest.mark.parametrize(
    ("study", "body", "words"),
    [
        (SMALL_ARCTIC_COD, "fish.fecundity *= 0.9", "`fecundity` change the number of recruits"),
        (SMALL_ARCTIC_COD, "fish.exposure['feeding'] *= 0.9", "out of the fleet's costs"),
    ],
)
def test_only_an_old_store_with_such_a_function_has_the_caution(study, body, words):
    results, harmless = simulate(study, process(body)), simulate(study, process("pass"))
    assert words in "".join(cautions_of(as_of_old(results)))
    assert words not in results.cautions + "".join(cautions_of(as_of_old(harmless)))


@pytest.mark.parametrize(("last", "is_found"), [([[0.1967], [0.0404]], True), ([[0.19]], True), ([[0.3]], False)])
def test_an_old_store_says_if_a_drawn_row_sums_up_those_above_it(last, is_found):
    table = {"file": "fits.csv", "keys": ["mortality.background"], "rows": [[0.16], [0.19], [0.24], *last]}
    results = simulate(TINY, {"uncertain": {"fits": table}})
    assert ("Row 4 of `uncertain.fits`" in "".join(cautions_of(as_of_old(results)))) == is_found
    assert "Row 4" not in results.cautions


def test_an_old_record_named_generation_time_gives_no_haldanes():
    own = process("return {'mine': 1}", records={"mine": "yr"})
    results = simulate(TINY, own | {"replicates": 2, "superindividual": 1, "sweep": {"evolution": [True, False]}})
    study = json.loads(results.attrs["study"])
    study["process"]["mine"]["records"] = {"generation_time": "yr"}
    old = as_of_old(results.drop_vars("generation_time").rename(mine="generation_time"), study=json.dumps(study))

    def has_haldanes(results):
        found = ibm.analysis.impact(results)
        names = [name for name in found.measure.values if name.startswith("haldanes")]
        return np.isfinite(found.difference.sel(measure=names)).any()

    assert has_haldanes(results) and not has_haldanes(old)

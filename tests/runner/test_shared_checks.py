import dataclasses
import pickle
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import pytest

from ibm import UserError
from ibm.runner import shared_checks
from ibm.runner.plan import make_plan

F = "phase.harvest.fleet.trawl.f"


def backwards(work, tasks, collect, workers):
    for task in reversed(tasks):
        collect(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(work)).perform(task, bool))))


def outcome(overrides, *visit):
    try:
        plan = make_plan("enberg2009", overrides, *visit)
    except UserError as mistake:
        return str(mistake)
    return dataclasses.replace(plan, study=None), str(plan.mistake)


@pytest.mark.parametrize(
    ("sweep", "others", "told"),
    [
        (
            {"superindividual": [20, 10], "phase.harvest.years": [5, 9], F: [0.1, 0.2], "evolution": [True, False]},
            {},
            "",
        ),
        ({"fleet.trawl.assessment_sd": [0, 0.1], "record": [[], ["at_age"]], F: [0.1, 0.2, 0.3]}, {}, ""),
        ({"scenario": [{}, {"phase.harvest.trait.gsi.mean": 0.3}], F: [0.1, 0.2, 0.3]}, {}, ""),
        ({"schedule": [["spinup"], ["harvest"]], "seed": [1, 2, 3]}, {F: 0.3}, ""),
        ({"schedule": [["spinup"], ["moratorium"]], "seed": [1, 2, 3]}, {F: 0.3}, "would never be used"),
        ({F: [0.1, 0.2, 0.3, 0.4, -1, 0.5, -2]}, {}, "not -1"),
    ],
)
def test_checks_in_any_order_give_the_plan_or_the_mistake_of_one_process(monkeypatch, sweep, others, told):
    monkeypatch.setattr(shared_checks, "CELLS_IN_A_TASK", 3)
    together = partial(shared_checks.visit_together, SimpleNamespace(size=2, distribute=backwards))
    alone = outcome(others | {"sweep": sweep})
    assert told in alone if told else not isinstance(alone, str)
    assert outcome(others | {"sweep": sweep}, together) == alone


def test_checking_a_study_imports_no_heavy_library():
    code = """
import sys
from ibm.cli.commands import check
check.command("enberg2009")
sys.exit(" ".join({"numba", "pandas", "xarray", "zarr", "scipy", "matplotlib"} & set(sys.modules)) or None)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

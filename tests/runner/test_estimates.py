import dataclasses
import itertools

import pytest

from ibm.runner import time_estimates
from ibm.runner.plan import make_plan


@pytest.fixture
def rounds_take(monkeypatch):
    def pretend(*seconds):
        monkeypatch.setattr(time_estimates, "_round", itertools.cycle(seconds).__next__)
        time_estimates.slowness.cache_clear()

    yield pretend
    time_estimates.slowness.cache_clear()


def test_a_slower_processor_changes_the_estimates_and_nothing_else(rounds_take):
    rounds_take(1e-3)
    fast = make_plan("enberg2009")
    rounds_take(8e-3, 8e-3, 1.0)  # and now and then another process has its turn
    slow = make_plan("enberg2009")
    times = {name: getattr(fast, name) for name in ("seconds", "longest_run_seconds")}
    assert {name: getattr(slow, name) / 8 for name in times} == pytest.approx(times)
    assert dataclasses.replace(slow, study=fast.study, **times) == fast


@pytest.mark.parametrize(
    "dearer",
    [
        {"record": ["at_age"]},
        {"fleet.trawl.assessment_sd": 0.2},
        {"fleet.trawl.availability": {"from_age": 0, "values": [0.5, 1]}},
    ],
)
def test_the_estimate_counts_what_a_study_uses(dearer):
    assert make_plan("enberg2009", dearer).seconds > make_plan("enberg2009").seconds

import re

import numpy as np
import pytest

from ibm.papers import enberg2009
from ibm.papers.enberg2009 import runs, track_unfished_individuals
from ibm.papers.running_papers import Options, page_of
from ibm.report.judge_published_claims import Verdict
from ibm.study import load_study


def test_the_full_size_is_the_papers():
    studies = {name: load_study(study) for name, study in runs.studies(full=True).items()}
    assert {(study.replicates, study.cell(0).settings.superindividual) for study in studies.values()} == {(50, 1)}
    assert studies["long"].dimensions["f"] == [rate / 10 for rate in range(1, 10)]


@pytest.mark.slow
def test_single_fish_are_followed_for_life(monkeypatch):
    monkeypatch.setattr(runs, "SETTLING_YEARS", 50)
    three = track_unfished_individuals.Century.simulate().three_lives()
    for life in three:
        assert life["age"].tolist() == list(range(1, 22))
        assert np.diff(life["length"]).min() > -1e-3 and np.diff(life["mature"]).min() == 0
    assert three[0]["mature"].sum() > three[1]["mature"].sum() > three[2]["mature"].sum() > 0


def test_heritability_is_the_additive_share_of_the_variance():
    random, count = np.random.default_rng(1), 40_000
    genetic = random.normal(size=(count, 4))
    age = 10 + genetic @ [0.3, 0.4, 0, 0] + random.normal(scale=0.75**0.5, size=count)
    fish = {"name": np.arange(count), "genetic": genetic, "age": age, "mature": np.ones(count, bool)}
    century = track_unfished_individuals.Century(
        None, {}, [fish | {"mature": ~fish["mature"]}, fish, fish | {"age": 0 * age}]
    )
    standard_error = 2 * 0.5 * 0.75 / count**0.5
    assert century.heritability_of_maturation_age() == pytest.approx(0.25, abs=4 * standard_error)


@pytest.mark.slow
def test_the_paper_is_redrawn_and_its_verdicts_follow_the_runs(monkeypatch, tmp_path):
    monkeypatch.setattr(runs, "SETTLING_YEARS", 100)
    monkeypatch.setattr(runs, "LONG_MORATORIUM", 100)
    monkeypatch.setattr(
        runs, "sizes", lambda full: dict.fromkeys(runs.RecoveryExperiments.__annotations__, runs.Size(2, 20))
    )
    redrawn = enberg2009.reproduce(Options(workers=1, stores=tmp_path))
    verdicts = {claim.published: claim.verdict for claim in redrawn.claims}
    assert verdicts["Recruits are near half their ceiling of 80,000 †"] is Verdict.HOLDS
    assert verdicts["The stock has about 220,000 fish"] is Verdict.DIFFERS
    [number] = (claim.found for claim in redrawn.claims if "220,000" in claim.published)
    assert float(re.search(r"([\d,]+) if", number)[1].replace(",", "")) == pytest.approx(220_000, rel=0.2)
    assert verdicts["It can need over 1,000 years to reach 90%"] is Verdict.UNCHECKED
    assert page_of({"paper": redrawn}).html().count("<img") == 5 and len(list(tmp_path.iterdir())) == 4

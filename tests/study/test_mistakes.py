"""A mistake is told in one message that names the place, the key and the fix."""

import re

import pytest

from ibm import UserError
from ibm.study import load_study, parse_overrides

TRAWL = "phase.harvest.fleet.trawl"
MISTAKES = {
    "replicate=3": "replicate: unknown key. Did you mean 'replicates'?",
    f"{TRAWL}.F=0.3": "trawl.F: unknown key. Did you mean 'f'?",
    "phase.harvest.year=5": "Did you mean 'years'?",
    "phase.harvst.years=5": "Did you mean 'harvest'?",
    'schedule=["harvst"]': "there is no [phase.harvst]. Did you mean 'harvest'?",
    "fleet.trwl.selectivity.l50=50": "did you mean 'trawl' for 'trwl'?",
    f"{TRAWL[:-2]}l.f=0.2": "did you mean 'trawl' for 'tral'?",
    "trait.growht.mean=3": "did you mean 'growth' for 'growht'?",
    "fleet.trwl=false": "there is none to remove. Did you mean 'trawl'?",
    f"{TRAWL}.rule=qouta": "Did you mean 'quota'?",
    'record=["at_ages"]': "Did you mean 'at_age'?",
    f"{TRAWL}.ground=feding": "'feding' is unknown. Did you mean 'feeding'? Valid: feeding, spawning.",
    "record=at_age": 'record: must be a list, as in ["at_age"]',
    f"{TRAWL}.rule=quota": f"{TRAWL}.quota: is missing",
    f"{TRAWL}.quota=5": 'belongs to rule = "quota", and this is "f"',
    "fleet.trawl.selectivity.shape=dome": "fleet.trawl.selectivity.peak_length: is missing",
    "fleet.trawl.selectivity=60": "must be a table, not 60",
    "phase.harvest.fleet.net={f=1,selectivity={l50=3,steepness=1}}": "a phase cannot add a fleet",
    "phase.harvest.seed=3": "a phase cannot change it",
    "phase.spinup.restart=equal_biomass": "needs a phase of fishing before it",
    "replicates=1.5": "must be a whole number, not 1.5",
    "replicates=true": "must be a whole number, not true",
    "superindividual=nan": "must be a finite number",
    "weight.exponent=inf": "must be a finite number",
    f"{TRAWL}.f=-1": "must be from 0 to 1000, not -1",
    "weight=false": "weight: is missing",
    "newborn.age=25": "must be at most 24, as `max_age` is 25",
    "correlation.growth.growth=0.1": ": correlation.growth.growth: give each pair",
    "correlation={growth={gsi=0.9,pmrn_slope=0.9},gsi={pmrn_slope=-0.9}}": "cannot all hold at once",
    'order=["census"]': "must name 'survey' once",
    "recruitment.temperature=3": "temperature_effect: is missing",
    "format=2": "newer than this ecogen-ibm reads",
    # Limits
    "phase.harvest.years=10000001": "years: must be at most 10,000,000",
    "replicates=100000000": "replicates: makes 200,000,000 runs",
    "superindividual=1e-5": "superindividual: makes 10,000,000,000 individuals",
    "superindividual=1e9": "superindividual: makes 0 individuals",
    "max_age=251": "max_age: must be at most 250",
    "sweep.seed={from=0,to=1000000,step=1}": "the limit is 1,000,000 cells",
    "fleet={" + ",".join(f"n{i}={{f=0,selectivity={{l50=1,steepness=1}}}}" for i in range(8)) + "}": "the limit is 8",
}


@pytest.mark.parametrize(("assignment", "message"), MISTAKES.items())
def test_a_mistake_on_the_command_line(assignment, message):
    with pytest.raises(UserError, match=f"^--set.*{re.escape(message)}"):
        load_study("enberg2009", parse_overrides([assignment]))


@pytest.mark.parametrize("assignment", [text for text in MISTAKES if re.search(r'=[-\d{["]|=(true|false|nan)', text)])
def test_a_mistake_in_a_file_names_that_file(assignment, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(f'base = "enberg2009"\nsweep.evolution = [true, false]\n{assignment}\n')
    with pytest.raises(UserError, match=f"^{re.escape(str(path))}.*{re.escape(MISTAKES[assignment])}"):
        load_study(path)


def test_a_mistake_in_a_base_names_the_base(tmp_path):
    (tmp_path / "common.toml").write_text('base = "enberg2009"\nseed = -1\n')
    (tmp_path / "mine.toml").write_text('base = "common.toml"\n')
    with pytest.raises(UserError, match=r"common\.toml: seed"):
        load_study(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("superindividual = 2,5", "line 2.*decimals with a point"),
        ("evolution = False", "line 2.*lower case"),
        ("title = \u201ccod\u201d", "line 2.*straight quotes"),
        (r'founders.file = "C:\Users\cod.h5"', "line 2.*Write paths with /"),
        ("[fleet.trawl.selectivity]\nreplicates = 3", "move it above the first"),
        ("first_year = 1990-01-01", "first_year: must be a number"),
        ("title = " + "[" * 30 + "]" * 30, "nested more than 20 deep"),
    ],
)
def test_a_slip_in_the_toml_is_explained(line, message, tmp_path):
    (tmp_path / "mine.toml").write_text(f'base = "enberg2009"\n{line}\n', encoding="utf-8")
    with pytest.raises(UserError, match=message):
        load_study(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("study", "overrides", "message"),
    [
        ("enberg2090", {}, "Did you mean 'enberg2009'"),
        ({"seed": 3}, {}, "schedule: is missing.*name another study as the base"),
        ("enberg2009", {"base": "eikeset2013"}, "only a study file has a base"),
        ("enberg2009", {"phase.harvest.years": 10**7}, "schedule: its phases last 10,000,500 years"),
        ("enberg2009", {"schedule": ["spinup"]}, "`evolution = false` would do nothing"),
        ("eikeset2013", {"phase.projection.recorded": False}, "no year is recorded"),
        ("eikeset2013", {"sweep.economy.currency": ["NOK", "EUR"]}, "economy.currency: is both EUR and NOK"),
        ("eikeset2013", {"sweep": {"seed": range(1001), "first_year": range(1000)}}, "has 1,001,000 cells"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(study, overrides, message):
    with pytest.raises(UserError, match=message):
        load_study(study, overrides)

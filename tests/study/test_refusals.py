"""A study whose answer would be an artefact is refused before it runs, and the sound study beside it is not."""

import re
from pathlib import Path

import pytest
from stocks import SMALL_ARCTIC_COD, SMALL_COD, assert_same_bits, simulate

import ibm
from ibm.biology.growth import AllometricGrowth, Crowding, Growth, LinearCrowding
from ibm.biology.maturation import Maturation, ReactionNorm
from ibm.cautions.on_study import cautions_of_study
from ibm.runner.plan import make_plan
from ibm.study import load_study
from ibm.study.layer_reading import BUNDLED
from ibm.study.run_checks import first_refusal
from ibm.study.toml_writing import bundled_text, study_text, toml_value

ROOT = Path(__file__).parents[2]
BOTH = {"sweep": {"evolution": [True, False]}}
COD, ARCTIC = SMALL_COD | BOTH, SMALL_ARCTIC_COD | BOTH
FEEDING = "phase.projection.fleet.feeding"
GEAR = "fleet.trawl.selectivity"
DRAWN = {"uncertain": {"mortality.background": {"from": 0.05, "to": 0.15}}}
FEMALES = {"spawning.ssb_of": "females"}
ERROR_IN_F = {"fleet.trawl": {"assessment_sd": 0.2, "assessment_error_in": "f"}}
TWO_SEXES = {"sexes": 2, "spawning.eggs_per_kg": 5e6}
RULE = {"rule": "python", "function": {"file": "rule.py", "name": "f", "source": "def f(stock):\n    return 0.1"}}
CURVE = {"recruitment.alpha": 4.25, "recruitment.beta": 4.65e-8}


def refusal(study, overrides=None):
    return str(first_refusal(load_study(study, overrides)) or "")


def write(path, keys):
    path.write_text("\n".join(f"{toml_value(key)} = {toml_value(value)}" for key, value in keys.items()))
    return str(path)


@pytest.mark.parametrize(
    ("study", "overrides", "words"),
    [
        (ARCTIC, {"economy.discount": 2}, "economy.discount: is 2, which means 200%. For 2%, write 0.02."),
        (ARCTIC, {"sweep.economy.discount": [0, 0.1, 4, 0.2]}, "economy.discount: is 4"),
        (ARCTIC, {"uncertain.economy.discount": {"from": 0, "to": 1.5}}, "economy.discount: is 1.5"),
        (ARCTIC, {f"{FEEDING}.max_quota_change": 10}, f"{FEEDING}.max_quota_change: is 10"),
        (ARCTIC, {f"{FEEDING}.f": {"1932": 0.2, "1940": 40}}, f"{FEEDING}.f: is 40"),
        (COD, {GEAR: {"shape": "table", "lengths": [0, 90], "values": [0, 100]}}, f"{GEAR}.values: is 100"),
        (COD, {"mortality.background": 20}, "mortality.background: is 20"),
        (COD, {"growth.environment": 110}, "growth.environment: is 110"),
        (COD, {"recruitment.depensation": 2e4}, "recruitment.depensation: is 20000 eggs"),
        (COD, {"sweep.recruitment.depensation": [0, 1e4, 2e4]}, "recruitment.depensation: is 20000 eggs"),
        (ARCTIC, {"trait.pmrn_slope.mean": 0}, "trait.pmrn_slope.cv: is a share of a mean of 0"),
        (COD, {f"{GEAR}.l50": 850}, f"{GEAR}: catches no fish"),
        (COD, {f"{GEAR}.l50": 850, "fleet.trawl.f_measure": "fbar_ices"}, f"{GEAR}: catches no fish"),
        (COD, {f"sweep.{GEAR}.l50": [45, 450]}, f"{GEAR}: catches no fish"),
        (COD, {GEAR: {"shape": "slot", "min_length": 0.4, "max_length": 0.8}}, f"{GEAR}: catches no fish"),
        (COD, {GEAR: {"shape": "dome", "peak_length": 700, "spread": 50}}, f"{GEAR}: catches no fish"),
        (COD, {"phase.harvest.fleet.trawl": {"rule": "quota", "quota": 1e3}, f"{GEAR}.l50": 850}, "catches no fish"),
        (ARCTIC, {"fleet.feeding.selectivity.min_length": 450}, "fleet.feeding.selectivity: catches no fish"),
        (COD, {"phase.harvest.trait.gsi.inheritance_sd": 0.1}, "phase.harvest.trait.gsi: the inheritance SD changes"),
        (COD, {"phase.harvest.correlation.growth.gsi": 0.5}, "phase.harvest.correlation: the correlation changes"),
        (ARCTIC, {"phase.projection.trait.gsi.cv": 0.2, "without_evolution.inheritance": "identical"}, "ignore that"),
        (COD, {"without_evolution": {"inheritance": "founders", "from_phase": "moratorium"}}, "turn the stock back"),
        (ARCTIC, {"recruitment.autocorrelation": 0.5}, "autocorrelation: has no effect without `recruitment.year_sd`"),
        (COD, {"recruitment": {"autocorrelation": 0.5, "year_sd": 0}}, "recruitment.autocorrelation: has no effect"),
        (ARCTIC, {"sweep.recruitment.autocorrelation": [0, 0.5]}, "recruitment.autocorrelation: has no effect"),
        (ARCTIC, {"uncertain.recruitment.autocorrelation": [0.2, 0.5]}, "recruitment.autocorrelation: has no effect"),
        (COD, {"fleet.trawl.assessment_autocorrelation": 0.5}, "no effect without `fleet.trawl.assessment_sd`"),
        (ARCTIC, {"fleet.feeding.assessment_autocorrelation": 0.5, "fleet.spawning.assessment_sd": 0.2}, "no effect"),
        (COD, {"phase.harvest.fleet.trawl.assessment_error_in": "f"}, "assessment_error_in: has no effect"),
        (COD, {"fleet.trawl": {"lift_cap_below_trigger": True, "b_trigger": 1e4}}, "trawl.max_quota_change`"),
        (COD, {"fleet.trawl": {"lift_cap_below_trigger": True, "max_quota_change": 0.1}}, "trawl.b_trigger`"),
        (COD, {"survey.index_sd": 0.2}, "survey.index_sd: has no effect without a Python rule"),
        (COD, {"fleet.trawl.discard_mortality": 0.5}, "no effect without `fleet.trawl.landing_length`"),
        (COD, {"fleet.trawl.max_f": 0.2}, "fleet.trawl.max_f: has no effect without a quota"),
        (
            COD,
            {"fleet.trawl": {"max_f": 0.2, "assessment_sd": 0.2, "assessment_error_in": "f"}},
            "max_f: has no effect",
        ),
        (COD, {"phase.harvest.fleet.trawl": RULE | {"sets": "f", "max_f": 0.2}}, "max_f: has no effect"),
        (ARCTIC, {"fleet.feeding.selectivity": {"shape": "slot", "min_length": 0.45, "max_length": 0.9}}, "no fish"),
        (COD, {"sexes": 2}, "sexes: is 2, so only half of the fish lay eggs"),
        (COD, {"sexes": 2, "sweep.recruitment.alpha": [1e-6, 1e-5]}, "sexes: is 2"),
        (COD, {"sexes": 2, "phase.harvest.spawning.eggs_per_kg": 5e6}, "double `spawning.eggs_per_kg`"),
        (COD, {"sweep.sexes": [1, 2]}, "double `spawning.eggs_per_kg`"),
        (COD | TWO_SEXES, {"sexes": 1}, "halve `spawning.eggs_per_kg`"),
        (COD, {"mortality": {"predation": 0, "foraging": 0.01}}, "mortality.foraging: has no effect"),
        (COD, {"phase.harvest.growth.temperature_effect": 0.1}, "no effect without `growth.temperature`"),
        *(
            (COD, {f"{table}.temperature_effect": 0.1}, f"{table}.temperature_effect: has no effect")
            for table in ("growth", "maturation", "mortality", "recruitment")
        ),
        (ARCTIC, FEMALES, "`recruitment.alpha` (doubled), `recruitment.beta` (doubled)."),
        (ARCTIC | {f"{FEEDING}.b_trigger": 4e8}, FEMALES | CURVE, f"that is: `{FEEDING}.b_trigger` (halved)."),
        (ARCTIC | {"ssb_limit": 4e8}, FEMALES | CURVE, "that is: `ssb_limit` (halved)."),
        (ARCTIC | FEMALES | CURVE, {"spawning.ssb_of": "all"}, "`recruitment.alpha` (halved)"),
        (ARCTIC, {"sweep.spawning.ssb_of": ["all", "females"]}, "`recruitment.alpha` (doubled)"),
        (COD | DRAWN, {"sweep.seed": [1, 2]}, "seed: cannot be swept in a study with [uncertain] keys"),
        (COD | DRAWN, {"sweep.scenario": [{}, {"seed": 2}]}, "seed: cannot be swept"),
    ],
)
def test_a_mistake_is_refused_by_its_key(study, overrides, words):
    assert words in refusal(study, overrides)


@pytest.mark.parametrize(
    ("study", "overrides"),
    [
        (ARCTIC, {f"{FEEDING}.max_quota_change": 1, f"{FEEDING}.f": 3, "economy.discount": 0.3}),
        (ARCTIC, {f"sweep.{FEEDING}.max_quota_change": [0.1, 1e6]}),
        (COD, {"recruitment.depensation": 4e9}),
        (COD, {"recruitment.depensation": 4e9, "recruitment.beta": 1e-20}),
        (COD, {"uncertain.recruitment.depensation": {"from": 1, "to": 1e10, "scale": "log"}}),
        (ARCTIC, {"sweep.trait.pmrn_slope.mean": [0, 0.15]}),
        (COD, {f"{GEAR}.l50": 150}),
        (COD, {GEAR: {"shape": "slot", "min_length": 70.01, "max_length": 70.02}}),
        (COD, {f"phase.moratorium.{GEAR}.l50": 850}),  # where it does not fish
        (COD, {"fleet.trawl.landing_length": 400}),  # all is discarded
        (COD, {"phase.harvest.trait.gsi.expression_sd": 0.1}),
        (COD, {"phase.harvest.trait.gsi.inheritance_sd": 0.1, "without_evolution.inheritance": "founders"}),
        (SMALL_COD, {"phase.harvest.trait.gsi.inheritance_sd": 0.1}),  # which runs no control
        (ARCTIC, {"phase.projection.trait.gsi.cv": 0.2}),
        (COD, {"without_evolution.from_phase": "moratorium"}),
        (COD, {"recruitment.autocorrelation": 0.5}),
        (COD, {"fleet.trawl.assessment_autocorrelation": 0.5, "sweep.fleet.trawl.assessment_sd": [0, 0.2]}),
        (COD, {"fleet.trawl.assessment_autocorrelation": 0.5, "phase.harvest.fleet.trawl.assessment_sd": 0.2}),
        (COD, {"fleet.trawl.assessment_autocorrelation": 0.5, "uncertain.fleet.trawl.assessment_sd": [0.1, 0.2]}),
        (COD, {"fleet.trawl": {"lift_cap_below_trigger": True, "max_quota_change": 0, "b_trigger": 1e4}}),
        (COD, {"survey.index_sd": 0.2, "record": ["observations"]}),
        (COD, {"fleet.trawl": {"max_f": 2, "assessment_lag": 1}}),
        (COD, {"growth": {"temperature_effect": 0.1, "temperature": {"0": 0, "30": 2}}}),
        (COD | {"growth.temperature_effect": 0.1}, {"sweep.growth.temperature": {"from": 0, "to": 2, "step": 1}}),
        # A later layer may switch off what an inherited option acts through.
        (ARCTIC, {"recruitment.temperature": 0}),
        (COD, {"mortality.predation": 0}),
        (COD | {"recruitment.autocorrelation": 0.5}, {"recruitment.year_sd": 0}),
        (COD | {"survey.index_sd": 0.2, "record": ["observations"]}, {"record": []}),
        (ARCTIC | {"recruitment.autocorrelation": 0.5, "sweep": {"recruitment.year_sd": [0, 0.3]}}, {"sweep": {}}),
        (ARCTIC, FEMALES | CURVE),
        (ARCTIC | FEMALES | CURVE, {f"{FEEDING}.b_trigger": 2e8}),
        (ARCTIC, {"sweep.scenario": [{}, FEMALES | CURVE]}),
        (COD, FEMALES | TWO_SEXES),  # whose curve counts eggs
        (COD | ERROR_IN_F, {"phase.harvest.fleet.trawl": {"rule": "fraction", "fraction": 0.2, "max_f": 2}}),
        (COD, {"sweep.scenario": [{}, TWO_SEXES]}),
        (ARCTIC, {"sexes": 1}),  # whose curve counts the SSB
        (COD, {"fleet.trawl": {"max_f": 2, "assessment_sd": 0.2}}),
        (COD, {"fleet.trawl": {"max_f": 2, "assessment_sd": 0.2, "assessment_error_in": "f", "assessment_lag": 1}}),
        (COD, {"phase.harvest.fleet.trawl": RULE | {"sets": "quota", "max_f": 2}}),
        (COD, {"sweep.seed": [1, 2]}),
        (COD | DRAWN, {"seed": 2}),
    ],
)
def test_a_sound_study_is_not_refused(study, overrides):
    assert refusal(study, overrides) == ""


@pytest.mark.parametrize(
    ("law", "method", "family"),
    [
        (AllometricGrowth, "length_after", Growth),
        (ReactionNorm, "is_due", Maturation),
        (LinearCrowding, "in_an_empty_sea", Crowding),
    ],
)
def test_a_new_law_need_not_tell_how_long_fish_grow(monkeypatch, law, method, family):
    assert refusal(COD, {f"{GEAR}.l50": 450})
    monkeypatch.setattr(law, method, getattr(family, method))
    assert refusal(COD, {f"{GEAR}.l50": 450}) == ""


def test_an_idle_option_of_a_base_is_refused_too(tmp_path):
    base = write(tmp_path / "base.toml", ARCTIC | {"recruitment.autocorrelation": 0.5})
    assert "has no effect" in refusal({"base": base, "replicates": 2})
    assert refusal({"base": base, "recruitment.year_sd": 0.3}) == ""


def test_a_study_that_was_loaded_before_is_judged_by_its_layers():
    assert "(doubled)" in refusal(load_study(ARCTIC, FEMALES), {"replicates": 2})
    assert refusal(load_study(ARCTIC, FEMALES), CURVE) == ""


def test_a_written_study_keeps_a_deliberate_zero_and_adds_none(tmp_path):
    steady = load_study(COD | {"recruitment.autocorrelation": 0.5}, {"recruitment.year_sd": 0})
    (path := tmp_path / "study.toml").write_text(study_text(steady.document, sources={}, heading="Steady"))
    assert refusal(path) == ""
    path.write_text(bundled_text("eikeset2013").replace("\nautocorrelation = 0.0", "\nautocorrelation = 0.5"))
    assert "recruitment.autocorrelation: has no effect" in refusal(path)
    path.write_text(bundled_text("enberg2009").replace("# temperature_effect = 0.0", "temperature_effect = 0.1", 1))
    assert "growth.temperature_effect: has no effect" in refusal(path)


@pytest.mark.slow
def test_the_fix_for_the_ssb_of_females_gives_the_same_stock():
    """The two curves see an SSB of the same size but for the chance of the sex ratio, which is about 2% here."""
    scenarios = [{}, FEMALES | {"recruitment.alpha": 2 * 2.127399, "recruitment.beta": 2 * 2.326710e-8}]
    results = simulate(SMALL_ARCTIC_COD, {"superindividual": 2e5, "sweep": {"scenario": scenarios}})
    both, females = results[["ssb", "recruits"]].mean(["replicate", "year"]).to_array().T.values
    assert females / both == pytest.approx([0.5, 1], rel=0.05)


def test_a_swept_seed_is_that_of_the_study_alone():
    swept = simulate(SMALL_COD, {"superindividual": 200, "sweep.seed": [1, 2]}).sel(seed=2)
    assert_same_bits(swept, simulate(SMALL_COD, {"superindividual": 200, "seed": 2}))


@pytest.mark.parametrize("line", ["check", "run -o cod.zarr", "slurm --tasks 2"])
def test_each_command_refuses_and_writes_nothing(command, tmp_path, line):
    status, _, errors = command(*line.split(), "eikeset2013", "--set", "economy.discount=2")
    assert status == 2 and "write 0.02" in errors and not list(tmp_path.iterdir())


def test_a_store_of_a_study_that_is_now_refused_opens_with_a_caution(tmp_path, monkeypatch):
    keys = {"economy.discount": 2, "superindividual": 4e6, "replicates": 2}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("ibm.runner.plan.first_refusal", lambda study: None)
        ibm.run(ARCTIC, tmp_path / "store", overrides=keys, workers=1)
    results = ibm.run(ARCTIC, tmp_path / "store", overrides=keys, workers=1)
    assert "economy.discount: is 2" in results.cautions and "write 0.02" in ibm.analysis.impact(results).cautions
    with pytest.raises(ibm.UserError, match=r"write 0\.02"):
        ibm.run(ARCTIC, tmp_path / "store", overrides=keys | {"replicates": 3})


def studies_in_the_repository():
    """But for those that need data, or the output of another command."""
    files = (path for folder in ("examples", "slurm") for path in sorted((ROOT / folder).rglob("*.toml")))
    return [*BUNDLED, *(path for path in files if path.parent.name != "cod" and path.name != "harvest.toml")]


@pytest.mark.parametrize("study", studies_in_the_repository(), ids=lambda study: Path(study).stem)
def test_no_study_of_ours_is_refused_or_gets_a_caution(command, study):
    status, output, errors = command("check", study)
    assert (status, errors) == (0, "") and "is valid" in output


@pytest.mark.parametrize("name", ["cod", "fitted", "fitted-without-evolution"])
def test_nor_does_the_cod_that_is_fitted_to_data(real_data, tmp_path, name):
    for path in (ROOT / "examples/cod").glob("*.toml"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "data").symlink_to(real_data / "cod")
    plan = make_plan(tmp_path / f"{name}.toml")
    assert (first_refusal(plan.study), cautions_of_study(plan.study)) == (None, [])


PAIR = ARCTIC | {"replicates": 2}
MEAN = "trait.pmrn_intercept.mean"


def saved(store, changes=None, file="cell0-replicate{replicate}.h5"):
    ibm.run(PAIR, store, overrides={"keep_population": True, "sweep": {}} | (changes or {}), workers=1)
    return {"founders": {"source": "saved", "file": f"{store}/populations/{file}"}, "schedule": ["projection"]}


def test_another_mean_is_refused_unless_newborns_are_drawn_around_it(tmp_path):
    later = PAIR | saved(tmp_path / "kept", {MEAN: 70}) | {"phase": {}}
    assert refusal(later, {MEAN: 70}) == ""
    for sweep in ({"evolution": [True]}, {"evolution": [False]}, {MEAN: [70, 77.4]}):
        assert re.match(rf"{MEAN}: is 77.4, .* founders with 70,", refusal(later, {"sweep": sweep}))
    assert refusal(later, {"sweep": {}, "inheritance": "founders"}) == ""


def test_a_drawn_mean_must_be_the_one_that_the_fish_drew(tmp_path):
    drawn = {"uncertain": {MEAN: {"from": 70, "to": 80}}}
    later = PAIR | saved(tmp_path / "kept", drawn) | drawn | {"phase": {}}
    assert refusal(later) == ""
    assert MEAN in refusal(later, {"seed": 5})
    assert MEAN in refusal(later, {"founders.file": f"{tmp_path}/kept/populations/cell0-replicate0.h5"})


@pytest.mark.parametrize(
    ("genes", "key"),
    [
        ({"trait.pmrn_intercept": {"cv": 0.15, "heritability": 0.9}}, "trait.pmrn_intercept.mean"),
        (
            {
                "major_locus.early": {"frequency": 0.2, "effect.pmrn_intercept": [0, -15, -30]},
                "trait.pmrn_intercept.cv": 0,
            },
            "early.frequency",
        ),
    ],
)
def test_a_control_may_not_undo_what_the_fish_have_evolved(tmp_path, genes, key):
    genes = {f"trait.{name}.cv": 0 for name in ("growth", "gsi", "pmrn_slope")} | genes
    fished = {f"{FEEDING}.f": 0.7, "phase.projection.years": 60}
    later = PAIR | saved(tmp_path / "kept", genes | fished) | genes | {"phase": {}}
    assert f"{key}`, from which the fish of `founders.file` differ" in refusal(later)
    assert refusal(later, {"without_evolution.inheritance": "frozen"}) == refusal(later, {"sweep": {}}) == ""


RANKING = {
    "base": "eikeset2013",
    "samples": 8,
    "set": {"replicates": 1, "superindividual": 4e6, "phase.burnin.years": 5, "phase.projection.years": 3},
    "result": {"stock": {"variable": "biomass"}},
}


def indices(vary, changes=None):
    settings = RANKING | {"vary": vary, "set": RANKING["set"] | (changes or {})}
    return ibm.sensitivity.sobol_indices(settings, workers=1)


def test_a_range_is_refused_before_any_candidate_runs():
    with pytest.raises(ibm.UserError, match="autocorrelation: has no effect"):
        indices({"recruitment.autocorrelation": {"from": 0, "to": 0.8}})
    with pytest.raises(ibm.UserError, match="autocorrelation: has no effect"):
        indices({f"{FEEDING}.f": {"from": 0.1, "to": 0.8}}, {"recruitment.autocorrelation": 0.5})
    with pytest.raises(ibm.UserError, match=r"For 80%, write 0\.8"):
        indices({f"{FEEDING}.f": {"from": 0, "to": 80}})


@pytest.mark.slow
def test_no_single_candidate_is_refused():
    vary = {"recruitment.year_sd": [0, 0.3], "recruitment.autocorrelation": [0, 0.5]}
    vary |= {"trait.pmrn_slope.mean": [0, 0.15], "fleet.feeding.selectivity.min_length": [45, 450]}
    found = indices(vary, {"uncertain": {"trait.gsi.mean": {"from": 0.1, "to": 0.2}}})
    assert found.candidates["stock"].notna().all()

"""The fit, the study that it writes, and the verdict on it."""

import re
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy.optimize import fsolve

import ibm
from ibm.biology.weight_and_newborns import Weight
from ibm.cautions.on_stock_fit import verdict_on_stock
from ibm.kernels.densities.expected_trajectory import MATURE, NUMBERS, WEIGHT, F
from ibm.stock import starting_stock
from ibm.stock.cohort_model import SteadyModel
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import fit_steady
from ibm.stock.mean_data import StockData, typed_data
from ibm.stock.starting_study import draft_study
from ibm.stock.stock_file import KnownFishery, Variation, read_stock_file
from ibm.study import load_study
from ibm.study.key_lookup import leaves
from ibm.support.errors import UserError

CUBIC = Weight(coefficient=1e-5, exponent=3)


def drafted(stock):
    stock_file, _ = read_stock_file(stock)
    return draft_study(stock_file, typed_data(stock_file.at_age, stock_file.length_weight.in_kg))


def test_the_fit_recovers_growth_maturation_and_the_fishery():
    """Of a stock whose growth and GSI are unselected and whose widths are the usual ones, as the fit assumes."""
    life = Life(
        **{"newborn_length": 6, "growth": 9, "slowing": 0.1, "gsi": 0.15, "pmrn_intercept": 28, "pmrn_slope": 0},
        **{"width": 4.2, "pmrn_spread": 0.05 / 0.2**0.5, "heritability": 0.2, "f": 0.6, "l50": 30, "steepness": 0.366},
    )
    fishery, variation, ages = KnownFishery(f=0.6), Variation(), np.arange(1, 10)
    alike = dict.fromkeys(("weight", "maturity", "natural_mortality"), np.full(9, 0.3))
    data = StockData(ages, plus_group=True, f_before=np.zeros(9), m_before=np.zeros(9), **alike)
    truth = SteadyModel.of(data, fishery, CUBIC, variation, 14)

    def with_costs(costs):
        return replace(life, growth_cost=costs[0], gsi_cost=costs[1])

    life = with_costs(fsolve(lambda costs: truth.unfished(with_costs(costs))[1][:2], [1.5, 0.3]))
    sums = truth.observed.pooled(truth.sums(life))[0]
    seen = {
        name: sums[:, kind] / sums[:, NUMBERS] for name, kind in (("weight", WEIGHT), ("maturity", MATURE), ("f", F))
    }
    found = fit_steady(SteadyModel.of(replace(data, **seen), KnownFishery(), CUBIC, variation, 14), KnownFishery())
    assert found.at_bounds == {}
    for key in ("newborn_length", "growth", "slowing", "gsi", "pmrn_intercept", "f", "l50", "steepness"):
        assert getattr(found.life, key) == pytest.approx(getattr(life, key), rel=0.05), key


def test_lengths_that_no_fish_has_are_refused(typed):
    at_age = typed["at_age"]
    tiny = at_age | {"length": [length / 20 for length in at_age["length"]]}
    with pytest.raises(UserError, match=r"largest fish 1\.9 cm"):
        drafted(typed | {"at_age": tiny})


def test_every_value_of_the_stock_has_a_source(typed):
    draft = drafted(typed | {"fishery": {"l50": 25}})
    unmarked = {".".join(key) for key, _ in leaves(draft.document)} - draft.sources.keys()
    assert unmarked == {"format", "title", "replicates", "record", "schedule", "sweep"}
    assert all(re.match("given|assumed|estimated from .", source) for source in draft.sources.values())
    assert draft.sources["fleet.fishery.selectivity.l50"] == "given"
    assert draft.sources["phase.harvest.fleet.fishery.f"] == "assumed: equal to M"
    assert draft.sources["trait.growth.mean"] == "estimated from at_age.length"


@pytest.mark.slow
def test_an_unfished_stock_is_compared_unfished_and_then_fished(typed):
    fitted = starting_stock(typed | {"fishery": {"f": 0}}, workers=1)
    assert fitted.totals.simulated["catch"] == 0
    assert tomllib.loads(fitted.text)["phase"]["harvest"]["fleet"]["fishery"]["f"] == 0.4


@pytest.mark.slow
@pytest.mark.parametrize(("recruits", "is_too_few"), [(2e7, False), (1e5, True)])
def test_chance_among_the_few_oldest_fish_is_no_poor_fit(typed, recruits, is_too_few):
    fitted = starting_stock(
        typed | {"fishery": {"f": 2.5, "l50": 15}, "recruitment": {"recruits": recruits}}, workers=1
    )
    (line,) = (line for line in fitted.verdict if line.startswith("M at age"))
    assert "POOR" not in line and ("Too few simulated fish" in line) == is_too_few


@pytest.mark.slow
def test_recruits_on_a_relative_scale_give_the_same_stock_for_each_recruit(typed):
    real, relative = (starting_stock(typed | {"recruitment": {"recruits": one}}, workers=1) for one in (2e7, 1))
    assert tomllib.loads(real.text)["cohort_size"] == 256 and "relative scale" not in " ".join(real.notes)
    assert tomllib.loads(relative.text)["superindividual"] < 1 and "relative scale" in " ".join(relative.notes)
    np.testing.assert_allclose(relative.totals.simulated, real.totals.simulated / 2e7, rtol=0.02)


def test_loci_are_refused_in_a_written_study_until_it_has_equal_individuals(typed):
    study, loci = drafted(typed).document, {"genome": {"loci": 10}}
    with pytest.raises(UserError, match=r"loci need equal individuals\. Set `superindividual`"):
        load_study(study, loci)
    assert load_study(study, loci | {"superindividual": 3000}).cell(0).heredity.has_genes


def test_the_verdict_calls_a_poor_fit_poor_and_owns_up_to_natural_selection():
    def words(length, ssb_ratio, drift):
        at_age = pd.DataFrame({"length": [10, 20, 30], "simulated_length": [10, length, np.nan]}, index=[1, 2, 3])
        totals = pd.DataFrame({"ratio": [1, ssb_ratio]}, index=["recruits", "ssb"])
        traits = pd.DataFrame({"unfished_change": drift, "unfished_error": 0.02, "fished_change": 2.0}, index=["gsi"])
        return verdict_on_stock(at_age, totals, traits, 100, {})

    (good, on_good), (bad, on_bad) = words(20.2, 1.1, 0.2), words(24, 0.7, -0.9)
    assert not re.search("POOR|NOT", " ".join(good))
    assert "error is 14.1% (POOR); the worst is at age 2, +20.0%. Too few simulated fish reached age 3" in bad[0]
    assert "SSB -30% (POOR)" in bad[1]
    assert re.search("NOT at evolutionary equilibrium.* gsi by -0.90", bad[2])
    assert on_good == []
    assert [line in caution for line, caution in zip(bad, on_bad, strict=True)] == [True] * 3


def test_files_of_a_known_stock_give_a_simulated_stock_like_it(from_files):
    """This holds the engine to the cohort that was fitted, too."""
    fitted = starting_stock(from_files, workers=1)
    assert not re.search("POOR", " ".join(fitted.verdict))
    assert fitted.totals.ratio["recruits"] == pytest.approx(1, abs=0.01)
    growth = fitted.traits.loc["growth"]
    assert abs(growth.unfished_change) < 0.1 + 4 * growth.unfished_error
    assert fitted.traits.fished_change["pmrn_intercept"] < -0.5
    study = load_study(tomllib.loads(fitted.text))
    assert [phase.name for phase in study.cell(0).phases] == ["spinup", "harvest", "moratorium"]
    assert study.dimensions == {"evolution": [True, False]}


@pytest.mark.slow
def test_dead_discards_count_as_fishing_and_not_as_landings(from_files, folder, lowestoft, truth):
    landed = np.array([0.1, 0.2, 0.5, 0.9, 1, 1, 1, 1])
    (folder / "lf.dat").write_text(lowestoft(9, landed))
    fitted = starting_stock(from_files, workers=1)
    assert not re.search("POOR", " ".join(fitted.verdict))
    landings = (truth["catch"] * landed)[7:27].mean(axis=0) @ truth["weight"]
    assert fitted.totals.simulated["catch"] == pytest.approx(landings, rel=0.1)


def command(folder, *arguments):
    return subprocess.run([sys.executable, "-m", "ibm", *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(("output", "message"), [("old.toml", "pass --force"), ("stock.toml", "the stock file itself")])
def test_no_file_is_lost(tmp_path, output, message):
    for name in ("old.toml", "stock.toml"):
        (tmp_path / name).write_text("mine")
    done = command(tmp_path, "stock", "stock.toml", "-o", output)
    assert (done.returncode, (tmp_path / output).read_text()) == (2, "mine")
    assert message in done.stderr


@pytest.mark.slow
def test_the_command_takes_a_file_from_windows_and_writes_a_study_that_runs(tmp_path, typed):
    (tmp_path / "stock.toml").write_text(tomli_w.dumps(typed | {"name": 'Rødspætte "7e"'}), "utf-16", newline="\r\n")
    done = command(tmp_path, "stock", "stock.toml", "-o", "study.toml", "--workers", "1")
    assert done.returncode == 0, done.stderr
    assert "Biomass is not checked" in done.stdout
    results = ibm.run(tmp_path / "study.toml", overrides={"replicates": 1}, workers=1)
    assert results.attrs["title"] == 'Rødspætte "7e"'
    assert (results.status == "done").all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_any_ordinary_life_history_gives_a_valid_study(seed):
    """Von Bertalanffy fish, from sprat to halibut, with the usual ratios between their rates."""
    random = np.random.default_rng(seed)
    longest, k = np.exp(random.uniform(np.log([8, 0.1]), np.log([200, 0.9])))
    ages = np.arange(1, max(5, round(2 / k)))
    length = longest * (1 - np.exp(-k * (ages + random.uniform(0, 0.5))))
    maturity = 1 / (1 + np.exp(-20 * (length / longest - random.uniform(0.4, 0.75))))
    draft = drafted(
        {
            "name": "Any",
            "length_weight": {"coefficient": 0.008, "exponent": random.uniform(2.8, 3.2), "unit": "g"},
            "at_age": {"ages": ages, "length": length, "maturity": maturity, "natural_mortality": 1.5 * k},
            "recruitment": {"recruits": 10 ** random.uniform(3, 12)},
            "fishery": {"f": random.uniform(0, 3 * k)},
        }
    )
    assert 1_000 < load_study(draft.document).cell(0).founder_count < 170_000

"""The three risks, F_MSY and the precautionary F, against cases worked by hand."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import binom
from stocks import SMALL_COD, simulate

import ibm
from ibm.analysis import hcr, msy, reference_points
from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.fishing_induced_evolution import fishing_induced
from ibm.report.advice_tables import advice_tables
from ibm.report.advice_text import on_the_basis, paragraphs
from ibm.report.html_page import Picture
from ibm.report.results_page import page_of_results
from ibm.report.shown_cases import shown_cases

RATE = "phase.harvest.fleet.trawl.f"
RATES = [0, 0.2, 0.4, 0.6, 0.8, 1.0]
STUDY = SMALL_COD | {
    "superindividual": 1000,
    "schedule": ["harvest"],
    "phase": {"harvest": {"years": 10}},
    "sweep": {"evolution": [False, True], RATE: RATES},
}


@pytest.fixture(scope="module")
def skeleton():
    return simulate(STUDY)[["catch", "ssb", "fbar", "status"]]


@pytest.fixture
def blank(skeleton):
    def make(replicates):
        results = skeleton.isel(replicate=[0] * replicates).assign_coords(replicate=range(replicates)).copy(deep=True)
        results.status[...] = "done"
        return results

    return make


@pytest.fixture
def dips(blank, put):
    """Four runs of ten years. At F = 0.4, SSB is below 50 in these (run, year); at higher F always, and else never."""
    results = blank(4)
    below = xr.zeros_like(results.ssb.isel(f=0, evolution=0, drop=True), bool)
    for run, year in [(0, 1), (0, 2), (0, 7), (1, 2), (2, 9)]:
        below[run, year] = True
    put(results, "ssb", xr.where((results.f > 0.4) | ((results.f == 0.4) & below), 49.0, 50.0))
    put(results, "catch", results.f)
    return results


def risks(found):
    return [float(found[name].sel(f=0.4, evolution=True)) for name in ("prob1", "prob2", "prob3")]


def test_the_three_risks(dips):
    assert risks(hcr(dips, ssb_limit=50)) == pytest.approx([5 / 40, 3 / 4, 2 / 4])
    assert risks(hcr(dips, ssb_limit=50, risk_from=3)) == pytest.approx([2 / 28, 2 / 4, 1 / 4])
    by_period = reference_points(dips, ssb_limit=50)
    assert risks(by_period.sel(period="early")) == pytest.approx([3 / 20, 2 / 4, 2 / 4])
    assert risks(by_period.sel(period="late")) == pytest.approx([2 / 20, 2 / 4, 1 / 4])


@pytest.mark.parametrize(("risk", "value"), [(None, 3 / 4), ("prob1", 1 / 8), ("prob2", 3 / 4), ("prob3", 1 / 2)])
def test_the_chosen_risk_rules_out(dips, risk, value):
    for max_risk, best in ((value, 0.4), (value - 0.01, 0.2)):
        found = hcr(dips, ssb_limit=50, risk=risk, max_risk=max_risk, screening=True).sel(evolution=True)
        assert (found.risk.sel(f=0.4), found.best.idxmax()) == (value, best)


def test_missing_runs_are_left_out_of_a_risk_and_failed_ones_leave_none(dips):
    dips.status.loc[{"replicate": 3}], dips.ssb.loc[{"replicate": 3}] = "missing", np.nan
    assert risks(hcr(dips, ssb_limit=50)) == pytest.approx([5 / 30, 1, 2 / 3])
    dips.status.loc[{"replicate": 3, "f": 0.4}] = "failed"
    assert np.isnan(risks(hcr(dips, ssb_limit=50))).all()
    assert reference_points(dips, ssb_limit=50).f_precautionary.isnull().all()


@pytest.fixture
def parabolas(blank, put):
    """Catch is F (2 top - F). Run k of 100 falls below 1 kg from F = (k + 10.5) / 100 + gain on, in each period's worst
    year. Late, evolution moves the top from 0.45 to 0.55, and gains 0.2.
    """
    results = blank(100)
    evolved = results.evolution & (results.year >= 5)
    put(results, "catch", results.f * (0.9 + 0.2 * evolved - results.f))
    safe_until = (results.replicate + 10.5) / 100 + 0.2 * evolved + (results.year % 5 != 2)
    put(results, "ssb", np.exp(safe_until - results.f))
    return results


def test_f_msy_its_range_and_the_precautionary_f(parabolas):
    found = reference_points(parabolas, ssb_limit=1).transpose("evolution", "period", ...)
    assert (found.first_year.values.tolist(), found.last_year.values.tolist()) == ([0, 5], [4, 9])
    top, gain = np.array([[0.45, 0.45], [0.45, 0.55]]), np.array([[0, 0], [0, 0.2]])
    np.testing.assert_allclose([found.f_msy, found.msy], [top, top**2])
    np.testing.assert_allclose([found.f_lower, found.f_upper], [top * (1 - 0.05**0.5), top * (1 + 0.05**0.5)])
    np.testing.assert_allclose(found.f_msy_shift, [0, 0.1], atol=1e-9)
    np.testing.assert_allclose(found.f_msy_shift, msy(parabolas, window=5).difference.sel(measure="f_msy"), atol=1e-9)
    # The median of the 5.35th run to fall is the 5% point.
    # Of Binomial(100, 0.05), P(0) < 0.025 and P(12 or more) < 0.025 / 5.
    for end, run in (("", 4.35), ("_low", 0), ("_high", 11)):
        np.testing.assert_allclose(found[f"f_precautionary{end}"], (run + 10.5) / 100 + gain, atol=0.0026)
    np.testing.assert_allclose(found.f_precautionary_shift, [0, 0.2], atol=0.0026)
    np.testing.assert_allclose(found.prob3_at_f_msy, top - 0.1 - gain, atol=1e-9)
    looser = reference_points(parabolas, ssb_limit=1, max_risk=0.2).f_precautionary
    assert looser.sel(evolution=False, period="late") == pytest.approx(0.299, abs=0.0026)


def test_the_order_of_the_sweep_and_a_lone_stock_change_nothing(parabolas):
    whole = reference_points(parabolas, ssb_limit=1)
    turned = reference_points(parabolas.isel(evolution=[1, 0], f=[3, 0, 5, 1, 4, 2]), ssb_limit=1)
    xr.testing.assert_allclose(turned.sortby("evolution"), whole)
    alone = reference_points(parabolas.sel(evolution=True), ssb_limit=1)
    xr.testing.assert_allclose(alone, whole.sel(evolution=True)[list(alone)])


def test_what_lies_beyond_the_sweep_is_said_to(parabolas):
    safe, doomed = (Advice.of(parabolas.sel(f=[0, 0.2, 0.4]), ssb_limit=limit) for limit in (1e-3, 1e3))
    assert (safe.points.f_precautionary == np.inf).all() and (doomed.points.f_precautionary == -np.inf).all()
    assert safe.points.f_msy.isnull().all()
    assert "with or without evolution, every F tried is precautionary, up to 0.400" in paragraphs(safe)[0]
    assert "no F is precautionary: even with no fishing, the risk is above 5%" in paragraphs(doomed)[0]
    assert "F_MSY lies beyond the sweep: the mean catch is greatest at the highest F tried" in paragraphs(safe)[1]
    mixed = paragraphs(Advice.of(parabolas, ssb_limit=np.exp(0.25)))[0]
    assert re.search(r"with evolution, the highest precautionary F is 0\.\d+ .*Without evolution, no F is", mixed)


def test_the_median_catch_at_f_msy(parabolas, put):
    put(parabolas, "catch", parabolas.catch * xr.where(parabolas.replicate < 10, 6, 1))
    found = reference_points(parabolas).sel(period="late", evolution=True)
    np.testing.assert_allclose([found.msy, found.msy_median], [1.5 * 0.55**2, 0.55**2])


def test_the_effect_of_evolution_is_given_net_of_no_fishing(parabolas, put):
    put(parabolas, "ssb", (10 - 5 * parabolas.f) * (1 + parabolas.evolution * (0.1 + 0.2 * parabolas.f)))
    told = " ".join(paragraphs(Advice.of(parabolas)))
    assert re.search(r"At F = 0.4, fishing-induced evolution changes SSB by \+8\.0+%", told)
    assert "whole effect of evolution (+18.0%), less its effect at F = 0 (+10.0%)" in told


@pytest.mark.slow
def test_the_interval_of_the_net_effect_covers_it(blank, put):
    results, random, covered = blank(20).isel(f=[0, 1, 2], year=[-1]), np.random.default_rng(0), 0
    for _ in range(100):
        luck = xr.DataArray(random.lognormal(0, 0.3, (3, 20)), dims=["f", "replicate"])
        own = xr.DataArray(random.normal(1, 0.05, (2, 3, 20)), dims=["evolution", "f", "replicate"])
        put(results, "ssb", luck * own * (1 + results.evolution * (0.1 + 0.5 * results.f)))
        found = fishing_induced(results, window=1).sel(f=0.4, measure="ssb")
        covered += int(found.net_low <= 0.2 <= found.net_high)
    assert covered >= binom.ppf(0.001, 100, 0.95)


@pytest.mark.slow
def test_the_advice_tells_of_a_trigger_of_a_range_that_is_left_and_of_its_notes():
    keys = {"replicates": 20, "ssb_limit": 5e8, "observed_range": {"ssb": [1e9, 2e9], "biomass": [0, 1e12]}}
    keys |= {"notes": {"ssb_limit": "It is a guess.", "no_ssb_limit": "There is none.", "biology": "It is made up."}}
    results = simulate(STUDY, keys | {"sweep.phase.harvest.fleet.trawl.b_trigger": [0, 8e8]})
    results = results.drop_vars("length_at_maturation")  # without which the few spawners are not counted
    told = " ".join(paragraphs(advice := Advice.of(results)))
    assert (
        "With a trigger of 800 kt" in told
        and "There is none." not in told
        and on_the_basis(advice)[1:] == ["It is a guess.", "It is made up."]
    )
    assert told.count("the advice extrapolates beyond the data") == 1 and "the lowest in the data is 1,000 kt." in told
    assert "highest in the data" not in told
    assert "It is a guess." not in on_the_basis(Advice.of(results, ssb_limit=2e8))
    with pytest.raises(ibm.UserError, match="The SSB limit is 500 t, and the observed SSB"):
        reference_points(results, ssb_limit=5e5)


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [
        (1, "is not precautionary in those years, with or without evolution."),
        (0.9, "seems precautionary in those years once the stock evolves, but"),
        (0.8, "is precautionary in those years once the stock evolves."),
        (0.5, "is precautionary in those years, with or without evolution."),
    ],
)
def test_whether_the_usual_f_msy_stays_precautionary(parabolas, limit, verdict):
    assert f"0.45, the F_MSY without evolution, {verdict}" in paragraphs(Advice.of(parabolas, ssb_limit=limit))[1]


def test_a_safe_f_is_rounded_down_and_an_earlier_risk_is_told(parabolas):
    first, second, *_ = paragraphs(Advice.of(parabolas, ssb_limit=np.exp(-0.104)))
    assert "precautionary F is 0.45 (0.40 to 0.52) with evolution" in first  # the sixth run falls at 0.459
    assert "In earlier years, at the swept F of 0.40, the yearly share of runs below the limit reaches 20%" in second
    assert "is last above 5% in 2." in second
    for limit in (0.5, np.exp(-0.02)):  # always safe; and still at risk in the late period
        assert "In earlier years" not in paragraphs(Advice.of(parabolas, ssb_limit=limit))[1]


def test_a_stock_that_starts_below_its_limit_is_said_to(parabolas):
    first = float(parabolas.ssb.isel(year=0).mean("replicate").max())
    above, below = (paragraphs(Advice.of(parabolas, ssb_limit=first * factor))[0] for factor in (0.99, 1.01))
    assert "starts below that limit" in below and "starts below" not in above


def test_with_a_trigger_the_cases_that_are_shown_are_those_of_the_advice():
    rates, key = [0.1 * i for i in range(7)], "sweep.phase.harvest.fleet.trawl"
    keys = {"replicates": 1, f"{key}.f": rates, f"{key}.b_trigger": [0, 8e8]}
    results = simulate(STUDY, keys)
    assert len(shown_cases(results)[0]) == 4
    cases, [note] = shown_cases(results.assign_attrs(ssb_limit=5e8))
    assert [(float(one.results.f), float(one.results.b_trigger)) for one in cases] == [(f, 0) for f in rates]
    assert "7 of 14" in note


def test_one_period_may_be_asked_for(parabolas):
    found = reference_points(parabolas.sel(year=slice(5, None)), window=5).sel(evolution=True)
    np.testing.assert_allclose(found.f_msy, [0.55, 0.55])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "F is that of a fully selected fish. "),
        ({"fleet.trawl.b_trigger": 5e4}, "F is reduced while SSB is below the trigger of 50.0 t"),
        ({"fleet.net": {"f": 0.1, "selectivity.l50": 50, "selectivity.steepness": 1}}, "Fishing by `net` comes"),
    ],
)
def test_the_advice_says_what_its_f_leaves_out(keys, words):
    assert words in paragraphs(Advice.of(simulate(STUDY, keys)))[0]


def test_a_coarsely_swept_peak_has_no_range(parabolas, put):
    assert "Sweep more finely" not in reference_points(parabolas).cautions
    put(parabolas, "catch", parabolas.f * np.exp(-parabolas.f / 0.3))
    found = reference_points(parabolas)
    assert "Sweep more finely" in found.cautions and found.f_lower.isnull().all() and found.f_msy.notnull().all()


def test_a_flat_peak_has_only_its_range(parabolas, put):
    put(parabolas, "catch", (parabolas.f > 0) * (1 - 0.02 * (parabolas.f - 0.6) ** 2))
    advice = Advice.of(parabolas, ssb_limit=1)
    found = advice.points
    assert found[["f_msy", "f_msy_high", "f_msy_shift", "prob3_at_f_msy"]].to_array().isnull().all()
    assert found.f_lower.notnull().all() and found.msy.notnull().all()
    assert "no clear F_MSY: the catch is within 5%" in " ".join(paragraphs(advice))
    assert "flat peak" in advice_tables(advice)[0].rows[0]
    shifts = ibm.analysis.msy(parabolas.assign(fbar=parabolas.ssb), window=5).difference
    assert shifts.sel(measure="msy").notnull().all() and shifts.drop_sel(measure="msy").isnull().all()


@pytest.mark.parametrize(
    ("runs", "risk", "words"), [(24, 0.00813, "under 5%"), (24, 0.0833, "8%"), (400, 0.00813, "0.8%")]
)
def test_the_risk_of_f_msy_has_no_more_digits_than_the_runs_tell(parabolas, runs, risk, words):
    points = reference_points(parabolas, ssb_limit=1)
    points = points.assign(runs=runs, prob3_at_f_msy=xr.full_like(points.f_msy, risk))
    assert advice_tables(Advice(parabolas, points))[0].rows[0][-1] == words


def test_the_advice_says_why_a_precautionary_f_lies_above_a_higher_count(parabolas):
    points = reference_points(parabolas, ssb_limit=1)
    for prob3 in (0.05, 0.08):
        advice = Advice(parabolas, points.assign(prob3=xr.full_like(points.prob3, prob3)))
        assert ("The uncorrected prob3 is above 5%" in " ".join(paragraphs(advice))) == (prob3 > 0.05)


@pytest.mark.parametrize(
    ("replicates", "max_risk", "mend"),
    [(19, 0.05, "`replicates` to 100"), (20, 0.05, ""), (99, 0.01, "`replicates` to 500"), (100, 0, "above 0")],
)
def test_a_precautionary_f_needs_a_risk_that_stands_for_a_whole_run(parabolas, replicates, max_risk, mend):
    found = reference_points(parabolas.isel(replicate=slice(replicates)), ssb_limit=1, max_risk=max_risk)
    assert (found.f_precautionary.isnull() == bool(mend)).all() and found.f_msy.notnull().all()
    assert mend in found.cautions and ("too few" in found.cautions) == bool(mend)


def test_a_later_start_is_not_told_as_the_start_of_the_stock(parabolas):
    assert "starts below" in paragraphs(Advice.of(parabolas, ssb_limit=1e3))[0]
    assert "starts below" not in paragraphs(Advice.of(parabolas.sel(year=slice(2, None)), ssb_limit=1e3))[0]


def test_a_stock_that_has_not_settled_gets_a_caution(parabolas, put):
    assert "still changing" not in reference_points(parabolas.assign(ssb=xr.ones_like(parabolas.ssb))).cautions
    put(parabolas, "ssb", 0.9**parabolas.year)
    assert "still changing" in reference_points(parabolas).cautions


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        (hcr, {"risk": "prob3"}, "Give the limit"),
        (hcr, {"risk": "prob4", "ssb_limit": 1}, "There is no risk 'prob4'"),
        (reference_points, {"ssb_limit": -1}, "above 0"),
        (reference_points, {"max_risk": 5}, "0.05 is 5%"),
        (reference_points, {"window": 11}, "at most the 10 years"),
    ],
)
def test_mistakes(dips, analysis, options, message):
    with pytest.raises(ibm.UserError, match=message):
        analysis(dips, **options)


@pytest.mark.slow
def test_the_commands_use_the_studys_own_limit_and_show_the_same(command, tmp_path):
    keys = {"replicates": 3, "superindividual": 4, "ssb_limit": 2e4, "phase.harvest.years": 40}
    results = ibm.run(STUDY, tmp_path / "cod.zarr", overrides=keys, workers=1)
    status, out, err = command("hcr", "cod.zarr")
    assert status == 0 and err.count("Caution: 3 replicates are too few") == 1
    assert "prob1 / prob2 / prob3" in out and "below 20 t" in " ".join(out.split())
    page = page_of_results(results)
    first = page.sections[0]
    assert first.title == "Advice" and first.blocks[0] in " ".join(out.split())
    assert any(isinstance(block, Picture) for block in first.blocks)
    assert any("3 replicates are too few" in caution for caution in page.cautions)
    assert "below 5 t" in page_of_results(results, 5e3).sections[0].blocks[0]

    table = pd.read_csv(io.StringIO(command("hcr", "cod.zarr", "--risk", "prob1", "--csv")[1]))
    np.testing.assert_allclose(table.risk, hcr(results).prob1.values.ravel())
    points = pd.read_csv(io.StringIO(command("hcr", "cod.zarr", "--reference-points", "--csv")[1]))
    np.testing.assert_allclose(points.f_precautionary, reference_points(results).f_precautionary.values.ravel())
    assert points.period.tolist() == ["early", "late"] * 2
    assert command("hcr", "cod.zarr", "--window", 50)[0] != 0
    assert "at most 20%" in " ".join(command("hcr", "cod.zarr", "--reference-points", "--max-risk", 0.2)[1].split())
    assert "cannot go with" in command("hcr", "cod.zarr", "--reference-points", "--risk-from", 5)[2]


def test_the_impact_and_the_advice_give_one_f_msy_where_a_stock_dies_out_near_the_peak(blank, put):
    results = blank(4)
    put(
        results,
        "catch",
        (results.f * np.exp(-results.f / 0.35) * (1 + results.replicate / 50)).where(results.f < 0.7, 0),
    )
    put(results, "fbar", results.f.where(results.f < 0.7))
    put(results, "ssb", 1e8 * (results.f < 0.7))
    shifts, points = msy(results, window=5).isel(period=-1), reference_points(results, window=5).sel(period="late")
    for name in ("msy", "f_msy"):
        assert shifts.with_evolution.sel(measure=name) == pytest.approx(points[name].sel(evolution=True).item())
    assert shifts.with_evolution.sel(measure="fbar_msy") == pytest.approx(points.f_msy.sel(evolution=True).item())

"""The hindcast with records of single fish, in made-up histories whose truth is known."""

import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import tomli_w
from histories import AGE, AGES, YEARS, cohort_tables, fish_history, with_records, write_stock
from scipy.special import expit
from scipy.stats import binom

import ibm
from ibm.hindcast import hindcast
from ibm.hindcast.history_errors import expected_lengths, expected_series, simulated_series
from ibm.hindcast.inputs import read_inputs
from ibm.hindcast.length_and_condition import length_and_condition
from ibm.hindcast.life_history_fitting import HistoryFits
from ibm.hindcast.maturation_shift import Cause
from ibm.hindcast.maturation_verdict import verdict_of
from ibm.hindcast.recent_stock import recent_stock
from ibm.hindcast.trend_regression import Estimate, relative_change
from ibm.hindcast.verdict_on_records import on_condition, on_jumps_in_records, on_the_shift_in_records
from ibm.kernels.densities.expected_trajectory import LENGTH, NUMBERS, WEIGHT
from ibm.pmrn.jumps import Jump
from ibm.stock.mean_data import data_of
from ibm.stock.stock_file import read_stock_file
from ibm.support.errors import UserError

SPAN, CV = 20, 0.05 / 0.2**0.5
LENGTHS = 80 * (1 - np.exp(-0.2 * AGE))
THINNER = np.exp(np.linspace(0, -0.3, SPAN))
history_of = cache(fish_history)


def weighing(condition=1.0, lengths=LENGTHS):
    """Tables whose weights are exactly those of these mean lengths, at this condition in each year."""
    wobble = 1 + 1e-4 * (-1) ** np.arange(SPAN)[:, None]  # so that the weights count as measured
    weight = 1e-5 * lengths**3 * (1 + 3 * CV**2) * np.reshape(condition, (-1, 1)) * wobble
    return cohort_tables(SPAN) | {"wstock": weight}


def survey(years=YEARS[:SPAN], ages=AGES[:-1], each=200, time=0.0):
    """Records whose mean length at each age is exactly that of LENGTHS, grown until this time of the year."""
    fish = pd.MultiIndex.from_product([years, ages, np.linspace(0.8, 1.2, each)], names=["year", "age", "size"])
    fish = fish.to_frame(index=False)
    length = np.interp(fish.age + time, AGE, LENGTHS) * fish.pop("size")
    return fish.assign(length=length, mature=(np.random.default_rng(0).random(len(fish)) < expit(length / 4 - 11)) * 1)


@pytest.fixture
def case_of(tmp_path):
    def read(tables, records, held_out=None):
        return read_inputs(with_records(write_stock(tmp_path, tables), records), held_out)

    return read


def sizes_of(case, fish, **changes):
    """The split for records with columns that the reader would add."""
    records = replace(case.records, fish=fish.assign(**{"count": 1.0, "raising": 1.0} | dict(fish)), **changes)
    return length_and_condition(records, case.seen, case.stock.length_weight.in_kg, CV)


def lengths_in(sizes):
    return (sizes.weight / 1e-5 / (1 + 3 * CV**2)) ** (1 / 3)


def test_thinner_fish_are_not_taken_for_shorter_fish(case_of):
    case = case_of(weighing(THINNER), survey())
    np.testing.assert_allclose(case.sizes.condition, THINNER, rtol=1e-3)
    np.testing.assert_allclose(lengths_in(case.sizes), np.tile(LENGTHS, (SPAN, 1)), rtol=1e-3)
    text = " ".join(on_condition(case, case.sizes))
    assert "weight at ages 2-9 changed by -26%" in text and "length changed by +0%" in text
    assert "at a given length, which changed by -26%" in text


def test_shorter_fish_are_not_taken_for_thinner_fish(case_of):
    fish = survey()
    fish["length"] *= THINNER[fish.year - YEARS[0]] ** (1 / 3)
    case = case_of(weighing(THINNER), fish)
    np.testing.assert_allclose(case.sizes.condition, 1, rtol=1e-3)
    assert "length changed by -10%, which alone changes weight by -26%" in next(on_condition(case, case.sizes))


def test_constant_weights_show_no_condition_and_the_records_own_weights_do(case_of):
    tables, fish = weighing(), survey()
    case = case_of(tables | {"wstock": np.tile(tables["wstock"][0], (SPAN, 1))}, fish)
    fish["weight"] = 1e-5 * fish.length**3 * THINNER[fish.year - YEARS[0]]
    text = " ".join(on_condition(case, sizes_of(case, fish)))
    assert "cannot show a change in condition" in text and "own weights show a change in condition of -26%" in text
    case = case_of(tables, survey())
    assert "disagree" in " ".join(on_condition(case, sizes_of(case, fish)))


def test_lengths_take_no_step_where_the_records_begin_or_end(case_of):
    """The tables have the wrong level and the wrong pattern by age, and the records lack years and ages."""
    fish = survey([*YEARS[6:10], *YEARS[12:16]], ages=range(3, 8))
    lengths = lengths_in(case_of(weighing(1.4, LENGTHS * np.linspace(0.9, 1.1, len(AGE))), fish).sizes)
    np.testing.assert_allclose(lengths, np.tile(lengths[7], (SPAN, 1)), rtol=1e-3)
    np.testing.assert_allclose(lengths[0, 1:6], LENGTHS[1:6], rtol=1e-3)
    np.testing.assert_allclose(lengths[0], LENGTHS, rtol=0.08)


def test_lengths_are_taken_back_to_1_january(case_of):
    case = case_of(weighing(), survey())
    late = sizes_of(case, survey(time=0.8).assign(time_of_year=0.8))
    np.testing.assert_allclose(late.lengths[0, :-1], LENGTHS[:-1], rtol=1e-3)
    assert sizes_of(case, survey(time=0.8)).condition.max() < 0.8


def test_a_gear_that_misses_small_fish_does_not_lengthen_the_young(case_of):
    fish = survey()
    case = case_of(weighing(), fish[fish.length > 28])
    assert case.sizes.lengths[0, 0] > 1.1 * LENGTHS[0] and "missed the small ones" in case.notes[-1]
    np.testing.assert_allclose(lengths_in(case.sizes)[0], LENGTHS, rtol=1e-3)


def test_samples_by_length_class_are_raised_or_give_no_pattern_by_age(case_of):
    case, fish = case_of(weighing(), survey()), survey()
    # Four times as many of the short young fish are examined, and of the long old fish.
    is_long = fish.length > LENGTHS[fish.age - AGES[0]]
    fish["count"] = np.where(is_long == (fish.age > 5), 1.6, 0.4)

    def spread(sizes):
        return np.ptp(np.log(lengths_in(sizes)[0] / LENGTHS))

    assert spread(sizes_of(case, fish)) > 0.1
    assert spread(sizes_of(case, fish, is_stratified=True)) < 1e-3
    assert spread(sizes_of(case, fish.assign(raising=1 / fish["count"]))) < 1e-3


def test_the_future_has_the_recent_weights_at_the_records_lengths(case_of):
    case = case_of(tables := weighing(THINNER), survey())
    sums = recent_stock(case).sums[AGES[:-1]]
    np.testing.assert_allclose(sums[:, WEIGHT] / sums[:, NUMBERS], tables["wstock"][-5:, :-1].mean(axis=0), rtol=2e-3)
    np.testing.assert_allclose(sums[:, LENGTH] / sums[:, NUMBERS], LENGTHS[:-1], rtol=0.015)


@pytest.mark.parametrize(
    ("fish", "problem"),
    [
        (lambda: survey(range(1996, 2010)), "must share 5 years, and they share 4"),
        (lambda: survey(each=20).assign(mature=1), "every fish of the assessed years is mature"),
        (lambda: survey(each=4), "only 0 years have 5 fish"),
        (lambda: survey(each=20).eval("age = age + 10"), "The records have ages 12-19"),
        (lambda: survey(each=20).eval("length = length / 2.54"), "Check the unit of the lengths"),
        (lambda: survey(each=20).eval("age = age - 3").query("age > 0"), "fish of age 2 are 50.6 cm long"),
    ],
)
def test_records_of_another_time_or_stock_are_refused(case_of, fish, problem):
    with pytest.raises(UserError, match=f"fish.*: .*{problem}"):
        case_of(weighing(), fish())


def test_the_females_of_the_assessed_years_are_used(case_of):
    females = survey(range(1975, 1995), each=20).assign(sex="female")
    case = case_of(weighing(), pd.concat([females, females.assign(sex="male", length=0.8 * females.length)]))
    np.testing.assert_allclose(case.sizes.condition, 1, rtol=1e-3)
    notes = " ".join(case.notes)
    assert "uses 2,400 females of 1980-1994" in notes and "both sexes" in notes and "1975-1979 are not used" in notes
    dropped = replace(case, records=replace(case.records, dropped={"no age": 1200}))
    assert any("no age (1,200)" in note for note in dropped.notes)


def test_the_fingerprint_follows_the_records_and_not_their_path(case_of, tmp_path):
    fish, stock = survey(each=20), write_stock(tmp_path, weighing())
    first = case_of(weighing(), fish).fingerprint
    (tmp_path / "survey").rename(tmp_path / "moved")
    (tmp_path / "moved" / "cod.toml").write_text(tomli_w.dumps(stock | {"fish": {"file": "fish.csv"}}))
    assert read_inputs(tmp_path / "moved" / "cod.toml", None).fingerprint == first
    fish.loc[100, "mature"] ^= 1
    assert len({first, case_of(weighing(), fish).fingerprint, read_inputs(stock, None).fingerprint}) == 3


def test_a_steady_stock_says_that_it_leaves_the_records_out(tmp_path):
    stock = with_records(write_stock(tmp_path, weighing()), survey(each=2))
    assert "[fish] is used by `ibm hindcast` alone." in data_of(*read_stock_file(stock)).notes


@pytest.mark.slow
def test_the_fit_has_the_real_lengths_and_maturity_at_length(case_of):
    """The tables' weights are 30% too high, so they alone would put every length 9% too high."""
    made = history_of(1, condition=-0.15)
    fits = HistoryFits(case_of(made.tables | {"wstock": 1.3 * made.tables["wstock"]}, made.records))
    life, fish = fits.drifting.life, made.records[made.records.age.between(2, 7)]
    lengths = expected_lengths(fits.case, life)[:, :6].mean(axis=0)
    np.testing.assert_allclose(lengths, fish.groupby("age").length.mean(), rtol=0.02)
    table = fits.at_length.by_length(life, range(len(YEARS))).query("fish > 500")
    errors = np.sqrt(table.observed * (1 - table.observed) / table.fish)
    assert (abs(table.expected - table.observed) < 3.5 * errors + 0.01).all()  # the history has another growth law


@pytest.mark.slow
def test_maturity_at_length_decides_the_width(case_of):
    def width(steepness):
        fish = survey()
        chance = expit(steepness * (fish.length - 44))
        fish["mature"] = (np.random.default_rng(1).random(len(fish)) < chance) * 1
        return HistoryFits(case_of(weighing(), fish)).drifting.life.width

    assert width(0.15) > 1.5 * width(0.6)


@pytest.mark.slow
def test_records_show_a_shift_that_a_constant_ogive_hides_and_the_verdict_is_plain(case_of):
    made = history_of(2, drift=-8)
    case = case_of(
        made.tables | {"maturity": np.tile(made.tables["maturity"].mean(axis=0), (len(YEARS), 1))}, made.records
    )
    life = HistoryFits(case).drifting.life
    verdict = verdict_of(case, life)
    assert verdict.delay is None and verdict.norm_shift.high < -4 and life.drift == pytest.approx(-8, rel=0.25)
    assert "cannot tell" not in " ".join(verdict.paragraphs)

    low, high = verdict.genes_of_shift.by_fishing
    assert low < high < 0
    for shift, answer in {
        Estimate(0.9 * low, 2 * low, low / 2): "earlier maturation, and fishing can explain it.",
        Estimate(4 * low, 8 * low, low / 2): "up to 25% of the estimate. The shift is uncertain, so the records cannot",
        Estimate(2 * low, 3 * low, 1.5 * low): "fishing can explain only a part of it.",
        Estimate(9 * low, 10 * low, 8 * low): "fishing can explain only a small part of it.",
        Estimate(3, 1, 5): "later maturation, and fishing cannot explain it.",
        Estimate(-1, -3, 1): "no clear shift",
    }.items():
        assert answer in next(on_the_shift_in_records(case.norms, replace(verdict.in_records, estimate=shift)))
    assert "survive or are caught" in verdict.paragraphs[0]
    jumped = replace(case.norms, jumps=[Jump(1999, -4, -5, -3, ("A",), ("B",))])
    words = " ".join(on_jumps_in_records(jumped))
    assert "jumps in 1999" in words and "-4.0 cm" in words and "no jump is a part of the shift" in words


@pytest.mark.slow
def test_the_command_reports_on_records_and_never_sees_their_held_out_maturity(command, tmp_path):
    made = history_of(1, condition=-0.15)
    tables = {name: table[:SPAN] for name, table in made.tables.items()}
    tables["wstock"] = tables["wstock"] * THINNER[:, None]
    tables["wcatch"] = 1.2 * tables["wstock"]
    stock = with_records(write_stock(tmp_path / "tables", tables), made.records, name="<b>cod</b>")
    (tmp_path / "cod.toml").write_text(tomli_w.dumps(stock))
    status, out, err = command("hindcast", "cod.toml", "-o", "cod", "--held-out", 4, "--workers", 1)
    assert status == 0, err
    page = (tmp_path / "cod" / "report.html").read_text()
    assert "The Lp50 of each cohort" in page and "Condition is weight" in page and "<b>cod" not in page
    assert "hold no lengths" not in out + page and "in place of the trend in length" not in page

    # The engine is held to the model that was fitted, and both to the tables.
    case, runs = read_inputs(stock, 4), ibm.open(tmp_path / "cod" / "history.zarr").sel(evolution=False)
    simulated, expected = simulated_series(case, runs), expected_series(case, HistoryFits(case).plastic.life)
    np.testing.assert_allclose(simulated.ssb[1:], expected.ssb[1:], rtol=0.06)
    np.testing.assert_allclose(simulated.catch, expected.catch, rtol=0.04)
    np.testing.assert_allclose(np.log(simulated.weight / tables["wstock"])[1:, :4].mean(axis=1), 0, atol=0.06)

    flipped = made.records.assign(mature=made.records.mature ^ (made.records.year >= YEARS[SPAN - 4]))
    found = hindcast(with_records(stock, flipped, name="<b>cod</b>"), held_out=4, workers=1)
    for name, text in (("history", found.history), ("future", found.future)):
        assert text == (tmp_path / "cod" / f"{name}.toml").read_text()
    assert tomllib.loads(found.future)["weight"]["coefficient"] < 0.8e-5


CAUSES = {
    "no change": {},
    "slower growth": {"growth": -0.15},
    "thinner fish": {"condition": -0.15},
    "a plastic fall of 5 cm": {"drift": -5},
    "evolution": {"heritability": 0.25},
    "fast evolution": {"heritability": 0.4, "spread": 0.16},
}


@pytest.mark.parametrize(
    ("cause", "histories"),
    [
        pytest.param("thinner fish", 3, marks=pytest.mark.slow),
        *(pytest.param(cause, 20, marks=pytest.mark.full_size) for cause in CAUSES),
    ],
)
def test_the_interval_of_the_shift_in_the_records_covers_it(case_of, cause, histories):
    """With `-s`, this prints the figures of the manual."""
    found = []
    for seed in range(histories):
        made = fish_history(seed, **CAUSES[cause])
        case = case_of(made.tables, made.records)
        verdict = verdict_of(case, HistoryFits(case).drifting.life)
        assert Cause.CONDITION not in [rival.cause for rival in verdict.rivals]
        shift, cohorts, (low, high) = (
            verdict.norm_shift,
            verdict.genes_of_shift.years,
            verdict.genes_of_shift.by_fishing,
        )
        true = np.polyfit(cohorts, made.cohort_norms[list(cohorts)], 1)[0] * (len(cohorts) - 1)
        condition = relative_change(np.array(YEARS), np.log(case.sizes.condition))
        found.append(
            {
                "true": true,
                "shift": shift.value,
                "condition": condition.value,
                "covers": shift.low <= true <= shift.high,
            }
            | {"clear": shift.is_clear, "overlaps": shift.low <= high and low <= shift.high}
            | {"covers_condition": condition.low <= np.expm1(CAUSES[cause].get("condition", 0)) <= condition.high}
        )
    counts = pd.DataFrame(found).sum()
    print(f"\n{cause}: {(counts[:3] / histories).round(2).to_dict()} {counts[3:].to_dict()} of {histories}")
    assert min(counts.covers, counts.covers_condition) >= binom.ppf(0.001, histories, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out/errors.csv", "out/history.zarr/fish.csv", "figures/shift.png"])
def test_even_force_never_replaces_the_records(command, tmp_path, name):
    (data := tmp_path / name).parent.mkdir(parents=True)
    data.write_text(text := survey(each=20).to_csv(index=False))
    stock = write_stock(tmp_path / "tables", weighing()) | {"fish": {"file": name}}
    (tmp_path / "cod.toml").write_text(tomli_w.dumps(stock))
    status, _, errors = command("hindcast", "cod.toml", "-o", "out", "--figures", "figures", "--force")
    assert (status, data.read_text()) == (2, text)
    assert "holds the records" in errors

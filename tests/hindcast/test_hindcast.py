"""The hindcast of made-up histories: its studies, its errors, its folder and its words."""

import signal
import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import tomli_w
from histories import AGES, YEARS, M, cohort_tables, fish_tables, write_stock
from release.written import files_in

import ibm
from ibm.hindcast import hindcast
from ibm.hindcast.find_usable_ogive_years import half_mature, is_measured
from ibm.hindcast.history_errors import errors as error_table
from ibm.hindcast.history_errors import expected_series, observed_series, simulated_series
from ibm.hindcast.inputs import read_inputs
from ibm.hindcast.life_history_fitting import HistoryFits
from ibm.hindcast.open_or_resume_folder import begin_or_resume, hindcast_folder
from ibm.stock.life_history_fit import first_guess
from ibm.support.errors import UserError

evolving = cache(lambda: fish_tables(102, heritability=0.4)[0])


def short(folder, years=18, **changes):
    return write_stock(folder, {name: table[:years] for name, table in (evolving() | changes).items()})


@pytest.mark.slow
def test_the_commands_lead_from_tables_to_advice_and_the_hindcast_resumes(command, tmp_path):
    tables = evolving()
    catch = tables["natage"] * tables["fatage"] / (z := tables["fatage"] + M) * (1 - np.exp(-z))
    landed, assessed = (
        np.minimum(np.array(AGES) / 5, 1),
        (tables["natage"] * tables["wstock"] * tables["maturity"]).sum(1),
    )
    more = {"catage": catch, "latage": catch * landed, "wcatch": tables["wstock"], "SSB": 0.6 * assessed}
    (tmp_path / "cod.toml").write_text(tomli_w.dumps(write_stock(tmp_path / "tables", tables | more)))
    status, out, err = command("hindcast", "cod.toml", "-o", "cod", "--held-out", 5, "--workers", 1)
    assert status == 0, err
    assert (
        "reaction norm changed by -" in " ".join(out.split())
        and "Fitting with evolution" in err
        and err.count("Caution") == 1
    )
    assert "Maturity in 2007-2011 is held out" in (tmp_path / "cod" / "report.html").read_text()

    history = ibm.open(tmp_path / "cod" / "history.zarr")
    assert (list(history.evolution), list(history.year)) == ([True, False], list(YEARS))
    recruits = history.recruits.mean(["evolution", "replicate"])
    np.testing.assert_allclose(recruits[: -AGES[0]], 1e3 * tables["natage"][AGES[0] :, 0], rtol=2e-3)
    means = history.sel(evolution=True).mean(["replicate", "year"])
    for name, share in (("catch", landed), ("discards_fishery", 1 - landed)):
        assert means[name] == pytest.approx(1e3 * (catch * share * tables["wstock"]).sum(axis=1).mean(), rel=0.1)
    assert means.ssb == pytest.approx(600 * assessed.mean(), rel=0.1)
    missed = np.log(history.ssb.mean("replicate") / (600 * assessed))[:, :-5]
    errors = pd.read_csv(tmp_path / "cod" / "errors.csv").set_index(["variable", "period", "evolution"])
    for evolution in (True, False):
        rmse = float(np.sqrt((missed.sel(evolution=evolution) ** 2).mean()))
        assert errors.rmse["ssb", "fitted", evolution] == pytest.approx(rmse, rel=1e-3)
    a50 = half_mature(tables["maturity"], AGES)
    carried = np.sqrt(np.mean((a50[-5:] - a50[-10:-5].mean()) ** 2))
    assert errors.baseline_rmse["a50", "held_out", True] == pytest.approx(carried)

    # The engine is held to the model that was fitted.
    case = read_inputs(tmp_path / "cod.toml", 5)
    with hindcast_folder(tmp_path / "cod") as folder:
        begin_or_resume(folder, case.fingerprint, force=False)
        fits = HistoryFits(case, folder)
    for evolution in (True, False):
        expected = expected_series(case, fits.of(evolution).life)
        simulated = simulated_series(case, history.sel(evolution=evolution))
        np.testing.assert_allclose(simulated.ssb, expected.ssb, rtol=0.06)
        np.testing.assert_allclose(simulated.a50, expected.a50, atol=0.1)

    before = (tmp_path / "cod" / "errors.csv").read_bytes()
    status, again, err = command("hindcast", "cod.toml", "-o", "cod", "--held-out", "2007-2011", "--workers", 1)
    assert (status, again, (tmp_path / "cod" / "errors.csv").read_bytes()) == (0, out, before)
    assert "Fitting" not in err

    assert command("run", "cod/future.toml", "-o", "future.zarr", "--set", "replicates=2", "--workers", 1)[0] == 0
    advice = " ".join(command("hcr", "future.zarr", "--reference-points")[1].split())
    assert "No precautionary F is given" in advice and "do not show at what SSB" in advice
    assert command("report", "future.zarr", "-o", "advice.html")[0] == 0
    page = (tmp_path / "advice.html").read_text()
    assert page.index("No precautionary F is given") < page.index("as in the advice") and "as fbar" not in page
    assert "less its effect at F = 0" in advice and "Yield is landings" in advice


@pytest.mark.slow
def test_held_out_maturity_is_never_seen(tmp_path):
    def found(maturity):
        ssb = (evolving()["natage"] * evolving()["wstock"] * maturity).sum(axis=1)
        return hindcast(short(tmp_path, maturity=maturity, SSB=ssb), held_out=4, workers=1)

    maturity = evolving()["maturity"].copy()
    first = found(maturity)
    maturity[14:] = np.roll(maturity[14:], 1, axis=1) * (np.array(AGES) > 2)
    second = found(maturity)
    assert (first.history, first.future, first.verdict) == (second.history, second.future, second.verdict)
    assert not first.errors.equals(second.errors)
    assert first.norm_shift_low < first.norm_shift < first.norm_shift_high
    assert first.fishing_shift_low < first.fishing_shift_high < 0


@pytest.mark.slow
def test_a_driver_reaches_both_studies(tmp_path):
    warmth = np.sin(np.arange(14) / 2)
    pd.DataFrame({"year": YEARS[:14], "warmth": warmth}).to_csv(tmp_path / "sea.csv", index=False)
    tables = cohort_tables(14, a50=4 - 0.4 * warmth, noise=0.02)
    found = hindcast(write_stock(tmp_path / "tables", tables, driver={"file": str(tmp_path / "sea.csv")}), workers=1)
    a50 = found.errors.query("variable == 'a50'")
    assert a50.rmse.max() < a50.baseline_rmse.min() / 2
    maturation = tomllib.loads(found.future)["maturation"]
    assert maturation["temperature"] == 0 and maturation["temperature_effect"] < -1


@pytest.mark.slow
def test_the_history_has_the_assessed_numbers_even_where_f_and_m_do_not_give_them(tmp_path):
    tables = cohort_tables(12)
    tables["natage"][:, 1:] *= np.exp(np.random.default_rng(2).normal(0, 0.2, (12, len(AGES) - 1)))
    tables["natage"][5, 3] = 0  # and yet the cohort is there a year later
    stock = write_stock(tmp_path, tables)
    found, case = hindcast(stock, workers=1), read_inputs(stock, None)
    wanted = 1e3 * tables["natage"]
    wanted[5, 3] = wanted[6, 4]
    for evolution in (True, False):
        numbers = found.results.numbers_at_age.sel(evolution=evolution, replicate=0).to_numpy()
        np.testing.assert_allclose(case.seen.pooled(numbers), wanted, rtol=1e-4, atol=1)  # the files have five digits
    expected = expected_series(case, HistoryFits(case).plastic.life)
    np.testing.assert_allclose(found.results.ssb.sel(evolution=False).mean("replicate"), expected.ssb, rtol=0.03)


@pytest.mark.slow
def test_numbers_on_a_relative_scale_are_not_taken_as_whole_fish(tmp_path):
    found = hindcast(write_stock(tmp_path, cohort_tables(12, recruits=1e-3)), workers=1)
    assert found.errors.query("variable == 'ssb'").rmse.max() < 0.15
    assert "observed_numbers" not in tomllib.loads(found.history)
    assert tomllib.loads(found.future)["superindividual"] < 1 and "relative scale" in found.future.replace("\n#  ", "")


def test_the_baseline_is_given_the_numbers_too(tmp_path):
    tables = cohort_tables(recruits=np.geomspace(1e3, 1e5, 20), a50=np.linspace(5, 3, 20))
    case = read_inputs(write_stock(tmp_path, tables), None)
    observed = observed_series(case.tables)
    baseline = error_table(case, observed, {True: observed}).set_index("variable").baseline_rmse
    plain = tables["natage"] @ (tables["wstock"].mean(axis=0) * tables["maturity"].mean(axis=0))
    assert baseline["ssb"] == pytest.approx(np.sqrt(np.mean(np.log(1e3 * plain / observed.ssb) ** 2)), rel=1e-3)


def test_one_huge_year_class_does_not_set_those_yet_to_be_assessed(tmp_path):
    tables = cohort_tables(recruits=np.where(np.arange(20) == 15, 1e6, 1e3))
    assert read_inputs(write_stock(tmp_path, tables), None).history.newborns[-1] == pytest.approx(1e6 * 1000**0.1)


def test_years_with_the_ogive_of_their_neighbours_are_no_evidence(tmp_path):
    maturity = evolving()["maturity"].copy()
    maturity[:5], maturity[8] = maturity[0], maturity[7]
    measured = is_measured(read_inputs(short(tmp_path, maturity=maturity), 3).seen, "maturity")
    assert list(np.flatnonzero(measured)) == list(range(5, 15))


def test_what_held_out_years_hold_decides_no_rule_of_reading(tmp_path):
    def seen(later):
        maturity = evolving()["maturity"].copy()
        maturity[:, 0], maturity[:, 1], maturity[12:, 1] = np.nan, 0.03, later
        return read_inputs(short(tmp_path, maturity=maturity), 6).seen

    low, high = seen(0.03), seen(0.4)
    np.testing.assert_array_equal(low.maturity, high.maturity)
    assert (low.notes, low.cautions) == (high.notes, high.cautions)
    assert np.isnan(low.maturity[12:]).all() and not any("missing" in note for note in low.notes)


def test_an_interrupt_inside_the_compiled_model_stays_an_interrupt(tmp_path):
    history = read_inputs(short(tmp_path), None).history
    life = replace(first_guess(history), good_years=(0.0,) * len(history.driver))
    history.sums(life)
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.01)
                while True:
                    history.sums(life)
    finally:
        signal.signal(signal.SIGALRM, usual)


def test_a50_is_on_the_line_between_two_ages():
    ogives = np.array([[0, 0.2, 0.8, 1], [0.1, np.nan, 0.9, 0.4], [0.6, 1, 1, 1], [0, 0, 0.1, 0.4], [np.nan] * 4])
    np.testing.assert_allclose(half_mature(ogives, range(3, 7)), [4.5, 4, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("written", ["0", "9", "1985-1990", "1995-1999", "1995-1993", "last ten", "2.5", "-3"])
def test_years_that_cannot_be_held_out_are_refused(tmp_path, written):
    with pytest.raises(UserError, match="--held-out"):
        read_inputs(short(tmp_path), written)


def test_a_stock_that_has_no_history_is_refused(tmp_path):
    with pytest.raises(UserError, match="needs 10 years, and has only 1980-1988"):
        read_inputs(short(tmp_path, 9), None)
    (tmp_path / "sea.csv").write_text("year,t\n1980,4\n1982,5\n")
    with pytest.raises(UserError, match=r"driver\.file: .* no value for 1981"):
        read_inputs(short(tmp_path / "tables") | {"driver": {"file": str(tmp_path / "sea.csv")}}, None)


def test_another_hindcast_or_an_edit_is_replaced_only_by_force(tmp_path):
    case = read_inputs(short(tmp_path / "tables"), None)
    other = replace(case, tables=replace(case.tables, f=case.tables.f * 1.001))
    out = tmp_path / "out"

    def begin(fingerprint, force):
        with hindcast_folder(out) as folder:
            begin_or_resume(folder, fingerprint, force=force)
            folder.write("future.toml", "written")

    begin(case.fingerprint, force=False)
    (out / "mine.txt").write_text("mine")
    begin(read_inputs(short(tmp_path / "tables"), None).fingerprint, force=False)
    with pytest.raises(UserError, match=r"holds future\.toml, not from these data"):
        begin(other.fingerprint, force=False)
    (out / "future.toml").write_text("edited")
    with pytest.raises(UserError, match=r"future\.toml has been edited"):
        begin(case.fingerprint, force=False)
    assert (out / "future.toml").read_text() == "edited"
    begin(other.fingerprint, force=True)
    assert sorted(path.name for path in out.iterdir()) == [".hindcast", "future.toml", "mine.txt"]
    assert (out / "future.toml").read_text() == "written"


def test_a_folder_with_equal_individuals_is_left_as_it_is_unless_forced(tmp_path):
    def begin(force):
        with hindcast_folder(tmp_path) as folder:
            begin_or_resume(folder, "the same data", force=force)

    with hindcast_folder(tmp_path) as folder:
        begin_or_resume(folder, "the same data", force=False)
        folder.write("future.toml", "superindividual = 9")
        folder.save_ledger(folder.ledger | {"format": 2})
    for store in ("history.zarr", "future.zarr"):
        (tmp_path / store).mkdir()
        (tmp_path / store / "zarr.json").write_text("{}")
    before = files_in(tmp_path)
    with pytest.raises(UserError, match=r"earlier release.*--force"):
        begin(force=False)
    assert files_in(tmp_path) == before
    begin(force=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == [".hindcast", "future.zarr"]
    begin(force=False)

"""Folders whose labels mislead, and tables that come in parts."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.folders.guess_contents_from_labels import by_title
from ibm.assessment.read_tables import read_tables
from ibm.support.errors import UserError

YEARS, AGES = range(1991, 2021), [*"1234567", "8+"]
LANDED = np.array([0.2, 0.5, 0.8, 0.95, 1, 1, 1, 1])


def read(folder, files=None, **keys):
    for name, content in (files or {}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content if isinstance(content, str) else content.to_csv())
    return read_tables(FilesFolder(folder=str(folder), weight_unit="kg", number_unit="thousands", **keys), Path())


def frame(values):
    return pd.DataFrame(np.ones((30, 8)) * values, pd.Index(YEARS, name="Year"), AGES)


def yearly(lowestoft, code, values, **keys):
    return lowestoft(code, np.asarray(values)[:, None], **keys).replace("\n1 8\n1\n", "\n1 8\n5\n")


@pytest.fixture
def stock(project, truth):
    """By FLR's name for each file, in the order of its index: the code, the title and the values."""
    noise = np.exp(np.random.default_rng(2).normal(0, 0.05, (4, 30, 8)))
    f = truth["f"] * np.linspace(0.6, 1.4, 30)[:, None]
    numbers, catch = (values / 1e3 for values in project(truth["numbers"][:, 0], f))
    weight, landed, discarded = (truth["weight"] * by * one for by, one in zip((1, 1.3, 0.8), noise, strict=False))
    landings, discards = catch * LANDED, catch * (1 - LANDED)
    mass = landings * landed, discards * discarded
    return {
        "laton": (1, "Total landings", mass[0].sum(axis=1)),
        "lanum": (2, "Landings in numbers", landings),
        "weland": (3, "Mean weight in the landings", landed),
        "west": (4, "Stock weights", weight),
        "natmor": (5, "Natural mortality", np.full(8, 0.3)),
        "matprop": (6, "Proportion mature", truth["maturity"]),
        "fprop": (7, "Proportion of F before spawning", np.full(8, 0.1)),
        "mprop": (8, "Proportion of M before spawning", np.full(8, 0.6)),
        "f": (12, "Fishing mortality", f),
        "n": (13, "Stock numbers", numbers),
        "diston": (21, "Total discards", mass[1].sum(axis=1)),
        "disnum": (22, "Discard numbers", discards),
        "wedis": (23, "Discard weights", discarded),
        "caton": (24, "Total catch", sum(mass).sum(axis=1)),
        "canum": (25, "Catch numbers", catch),
        "weca": (26, "Catch weights", sum(mass) / catch),
    }


def assert_right(tables, stock):
    true = {name: values for name, (_, _, values) in stock.items()}
    fields = {"numbers": true["n"] * 1e3, "landed_share": LANDED, "f": true["f"], "weight": true["west"]}
    fields |= {"maturity": true["matprop"], "natural_mortality": 0.3, "f_before": 0.1, "m_before": 0.6}
    fields |= {"catch_weight": true["weca"], "landed_weight": true["weland"]}
    for field, values in fields.items():
        assert getattr(tables, field) is not None, field
        np.testing.assert_allclose(getattr(tables, field), np.ones((30, 8)) * values, rtol=1e-5, err_msg=field)


def written(stock, lowestoft, codes, names, order, *, titled):
    """The file of the i-th table has the code of table codes[i], the name of names[i], and the place order[i]."""
    usual, files = list(stock), {}
    for i, (_, title, values) in enumerate(stock.values()):
        code, keys = stock[usual[codes[i]]][0], {"title": title if titled else "Dab"}
        is_total = np.shape(values) == (30,)
        files[f"dab-{usual[names[i]]}.txt"] = (
            yearly(lowestoft, code, values, **keys) if is_total else lowestoft(code, values, **keys)
        )
    listed = [name for _, name in sorted(zip(order, files, strict=True))]
    true = {name: values for name, (_, _, values) in stock.items()}
    ssb = (true["n"] * true["west"] * true["matprop"] * np.exp(-0.1 * true["f"] - 0.6 * 0.3)).sum(axis=1)
    return files | {
        "index.txt": "\n".join(["Dab", "1", *listed]),
        "ssb.csv": pd.DataFrame({"SSB": ssb}, frame(0).index),
    }


def swapped(pairs):
    order = list(range(16))
    for one, other in pairs:
        order[one], order[other] = order[other], order[one]
    return order


SHUFFLES = st.permutations(range(16)) | st.lists(st.tuples(*[st.integers(0, 15)] * 2), max_size=3).map(swapped)


@pytest.mark.parametrize("examples", [8, pytest.param(150, marks=pytest.mark.slow)])
def test_shuffled_labels_give_the_right_tables_or_a_refusal(stock, lowestoft, examples):
    outcomes = []

    @settings(max_examples=examples, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(SHUFFLES, SHUFFLES, SHUFFLES, st.booleans())
    def check(codes, names, order, titled):
        with tempfile.TemporaryDirectory() as folder:
            try:
                tables = read(Path(folder), written(stock, lowestoft, codes, names, order, titled=titled))
            except UserError:
                tables = None
        outcomes.append(tables is not None)
        event("read" if tables else "refused")
        if tables:
            assert_right(tables, stock)

    check()
    assert any(outcomes)


@pytest.mark.parametrize("shuffled", ["codes", "names", "order"])
@pytest.mark.parametrize("titled", [True, False])
def test_one_sort_of_wrong_label_is_outvoted(tmp_path, stock, lowestoft, shuffled, titled):
    labels = dict.fromkeys(("codes", "names", "order"), range(16)) | {
        shuffled: np.random.default_rng(3).permutation(16)
    }
    assert_right(read(tmp_path, written(stock, lowestoft, **labels, titled=titled)), stock)


def test_labels_that_all_agree_lose_to_an_exact_equation(tmp_path, stock, lowestoft):
    order = swapped([(2, 3)])
    with pytest.raises(UserError, match=r"is labelled as .* weights, but only .* fits the yearly totals"):
        read(tmp_path, written(stock, lowestoft, order, order, order, titled=False))
    assert_right(read(tmp_path, stock_weights="dab-weland.txt", landings_weights="dab-west.txt"), stock)


def test_a_tie_that_no_equation_breaks_is_refused(folder, lowestoft, truth):
    files = {"sw.dat": lowestoft(3, truth["weight"]), "cw.dat": lowestoft(4, truth["weight"] * 1.2)}
    with pytest.raises(
        UserError, match=r"stock_weights: several files could hold this\. Name one of: cw\.dat; sw\.dat"
    ):
        read(folder, files)
    assert read(folder, stock_weights="sw.dat").catch_weight[0, 0] == pytest.approx(1.2 * truth["weight"][0])


@pytest.mark.parametrize(
    ("title", "key"),
    [
        ("NEA Mackerel catch weight-at-age - catch.wt (units : Kg )", "catch_weights"),
        ("PLE7E (Stock weight at age for total catch, kg)", "stock_weights"),
        ("Mean Weight in Stock (kilograms)", "stock_weights"),
        ("Catch in Numbers (thousands)", "catch_numbers"),
        ("Cod; p(F) before spawning", "f_before_spawning"),
        ("Proportion of natural mortality before spawning", "m_before_spawning"),
        ("Herring, west of Scotland", None),
        ("Fishing mortality on the oldest age", None),
        ("Survey numbers at age", None),
    ],
)
def test_what_a_title_says(title, key):
    assert next(iter(by_title(title)), None) == key


@pytest.fixture
def inputs(truth):
    values = {"wstock": truth["weight"], "maturity": truth["maturity"], "natmort": 0.3, "catage": truth["catch"] / 1e3}
    return {f"{name}.csv": frame(table) for name, table in values.items()}


@pytest.mark.parametrize(
    "names",
    [
        ("report/natage.csv", "report/fatage.csv"),
        ("model/cod_natage.csv", "model/cod_fatage.csv"),
        ("Numbers at age.csv", "FishingMortality.csv"),
        ("res/natage.csv", "res/fatage.csv"),
        ("res/ntable.csv", "res/faytable.csv"),
        ("output/final/ntable.csv", "output/final/faytable.csv"),
        ("table 7.csv", "table 6.csv"),
    ],
)
def test_results_are_not_passed_over_for_a_vpa(tmp_path, inputs, truth, names):
    results = dict(zip(names, (frame(truth["numbers"] / 1e3), frame(truth["f"])), strict=True))
    others = {"survey.csv": frame(truth["numbers"] / 77), "f.csv": frame(0)[["1"]].set_axis(["Fbar"], axis=1)}
    tables = read(tmp_path, inputs | results | others)
    assert (tables.origin["numbers"], tables.origin["f"]) == names


@pytest.mark.parametrize("has_catches", [True, False])
def test_the_ssb_beside_the_results_sets_the_scale(tmp_path, inputs, truth, has_catches):
    ssb = truth["numbers"] @ (truth["weight"] * truth["maturity"]) / 2
    results = {"natage": frame(truth["numbers"] / 1e3), "fatage": frame(truth["f"])}
    results["SSB"] = pd.DataFrame({"SSB": ssb / 1e3}, frame(0).index)
    files = {name: table for name, table in inputs.items() if has_catches or name != "catage.csv"}
    files |= {f"results/{name}.csv": table for name, table in results.items()} | {"old/SSB.csv": results["SSB"] * 3}
    np.testing.assert_allclose(read(tmp_path, files).ssb, ssb)


def test_a_report_gives_way_to_the_output_that_it_rounds(tmp_path, inputs, truth):
    results = {"natage.csv": frame(truth["numbers"] / 1e3), "fatage.csv": frame(truth["f"])}
    copies = {f"output/{name}": one for name, one in results.items()}
    copies |= {f"report/{name}": one.round(1) for name, one in results.items()}
    assert read(tmp_path, inputs | copies).origin["f"] == "output/fatage.csv"


@pytest.mark.parametrize("name", ["model/stock.csv", "results/stock.csv", "model/base/stock.csv"])
def test_an_flstock_beside_whole_inputs_gives_the_results(tmp_path, inputs, truth, name):
    def data_frame(catch):
        slots = {"stock.n": truth["numbers"] / 1e3, "harvest": truth["f"], "m": 0.3, "mat": truth["maturity"]}
        slots |= {"stock.wt": truth["weight"], "catch.n": catch / 1e3}
        stacked = {slot: frame(one).set_axis(range(1, 9), axis=1).stack() for slot, one in slots.items()}
        return pd.concat(stacked, names=["slot", "year", "age"]).rename("data")

    tables = read(tmp_path, inputs | {name: data_frame(truth["catch"])})
    assert tables.origin["f"] == f"{name} (F)"
    with pytest.raises(UserError, match="belong to two stocks"):
        read(tmp_path, {name: data_frame(truth["catch"] * 1.5)})


@pytest.mark.parametrize("copy", ["cn_2019.dat", "older.dat"])
def test_an_older_copy_of_the_catch_is_not_taken_for_the_landings(folder, lowestoft, truth, copy):
    files = {copy: lowestoft(2, truth["catch"] / 2e3)}
    assert read(folder, files).landed_share is None
    (folder / "cn.dat").rename(folder / copy.replace(".", "_b."))
    with pytest.raises(UserError, match="several files"):
        read(folder)
    assert read(folder, catch_numbers=copy.replace(".", "_b.")).landed_share is None


def test_what_sam_reads_is_read(folder, lowestoft, truth):
    m = np.linspace(0.3, 0.31, 30)
    files = {
        "nm.dat": yearly(lowestoft, 5, m),
        "sw.dat": lowestoft(4, np.tile([*truth["weight"], 0, 7], (30, 1))),
        "mo.dat": lowestoft(6, truth["maturity"]).replace("\n1 6\n", "\nSmoothed in 2020\n"),
    }
    tables = read(folder, files)
    np.testing.assert_allclose(tables.natural_mortality, np.tile(m[:, None], 8))
    np.testing.assert_allclose([tables.weight[0], tables.maturity[0]], [truth["weight"], truth["maturity"]])
    assert any("sw.dat has 2 column(s) beyond" in note for note in tables.notes)


@pytest.mark.parametrize("is_listed", [False, True])
def test_fleets_are_added_up_and_their_weights_averaged(folder, lowestoft, truth, is_listed):
    for name in ("cn.dat", "cw.dat"):
        (folder / name).unlink()
    catch, weight = truth["catch"] / 1e3, truth["weight"]
    late = np.r_[np.zeros(10), np.full(20, 0.25)][:, None]  # the second fleet starts in 2001
    files = [lowestoft(2, catch * (1 - late)), lowestoft(2, (catch * late)[10:], years=(2001, 2020))]
    files += [lowestoft(3, weight), lowestoft(3, np.tile(2 * weight, (20, 1)), years=(2001, 2020))]
    names = [
        f"{kind}_{fleet}.dat"
        for kind in ("cn", "cw")
        for fleet in (("trawl", "net") if is_listed else ("00001", "00002"))
    ]
    if is_listed:
        with pytest.raises(UserError, match="list them all"):
            read(folder, dict(zip(names, files, strict=True)))
    keys = {"catch_numbers": names[:2], "catch_weights": names[2:]} if is_listed else {}
    tables = read(folder, dict(zip(names, files, strict=True)), **keys)
    np.testing.assert_allclose(tables.numbers, truth["numbers"], rtol=0.01)
    np.testing.assert_allclose(tables.catch_weight, weight * (1 + late))


def in_parts(column, parts):
    return pd.concat({label: frame(one) for label, one in parts.items()}, names=[column]).swaplevel().sort_index()


@pytest.mark.parametrize("per_year", [False, True])
def test_half_years_are_combined(tmp_path, inputs, truth, per_year):
    catch, numbers, share = truth["catch"] / 1e3, truth["numbers"] / 1e3, 1 if per_year else 0.5
    halves = {
        "catage.csv": (0.25 * catch, 0.75 * catch),
        "wcatch.csv": (truth["weight"], 1.4 * truth["weight"]),
        "wstock.csv": (truth["weight"], 1.2 * truth["weight"]),
        "natage.csv": (numbers, 0.7 * numbers),
        "natmort.csv": (0.3 * share,) * 2,
        "fatage.csv": (0.4 * truth["f"], 0.6 * truth["f"]),
    }
    files = {name: in_parts("Step", dict(enumerate(two, start=1))) for name, two in halves.items()}
    tables = read(tmp_path, inputs | files)
    np.testing.assert_allclose(tables.numbers, truth["numbers"])
    np.testing.assert_allclose(tables.f + tables.natural_mortality, frame(truth["f"] + 0.3))
    np.testing.assert_allclose(tables.weight, frame(truth["weight"]))
    np.testing.assert_allclose(tables.catch_weight, frame(1.3 * truth["weight"]))
    with pytest.raises(UserError, match="whether each value is for its season"):
        read(tmp_path, stock_numbers=False, fishing_mortality=False)


def test_rows_of_totals_are_not_added_to_the_fleets(tmp_path, inputs, truth):
    catch = truth["catch"] / 1e3
    fleets = in_parts("Fleet", {"Trawl": 0.6 * catch, "Net": 0.4 * catch, "Total": catch})
    np.testing.assert_allclose(read(tmp_path, inputs | {"catage.csv": fleets}).numbers, truth["numbers"], rtol=0.01)
    with pytest.raises(UserError, match="by fleet, area or sex"):
        read(tmp_path, {"wstock.csv": in_parts("Sex", {"F": truth["weight"], "M": truth["weight"] / 2})})


def test_the_cohorts_show_whether_the_last_age_is_a_plus_group(tmp_path, inputs, truth, lowestoft):
    unmarked = {name: table.rename(columns={"8+": "8"}) for name, table in inputs.items()}
    assert read(tmp_path, unmarked).plus_group
    short = {"n.dat": lowestoft(13, truth["numbers"][:, :7] / 1e3, ages=(1, 7)), "f.dat": lowestoft(12, truth["f"])}
    assert not read(tmp_path, short).plus_group


def test_numbers_that_do_not_go_with_f_are_refused(tmp_path, inputs, truth):
    del inputs["catage.csv"]
    with pytest.raises(UserError, match=r"typically differs from F \+ M"):
        read(tmp_path, inputs | {"natage.csv": frame(truth["numbers"] / 1e3), "fatage.csv": frame(4 * truth["f"])})


@pytest.fixture
def assessed(inputs, truth):
    results = {"natage": truth["numbers"] / 1e3, "fatage": truth["f"], "wcatch": truth["weight"]}
    return inputs | {f"{name}.csv": frame(table) for name, table in results.items()}


@pytest.mark.parametrize("unsampled", [np.nan, 0])
def test_discards_that_were_sampled_late_are_not_taken_as_none_before(tmp_path, assessed, unsampled):
    catch = assessed.pop("catage.csv")
    discards = catch * 0.4
    discards.iloc[:20] = unsampled
    tables = read(tmp_path, assessed | {"latage.csv": catch * 0.6, "datage.csv": discards})
    np.testing.assert_allclose(tables.landed_share, 0.6)


def test_landed_fish_weigh_what_the_discards_leave_of_the_catch(tmp_path, assessed, truth):
    parts = {"datage.csv": assessed["catage.csv"] / 2, "wdiscards.csv": frame(0.7 * truth["weight"])}
    np.testing.assert_allclose(read(tmp_path, assessed | parts).landed_weight, frame(1.3 * truth["weight"]))


def test_the_f_of_landings_and_of_discards_are_added_up(tmp_path, assessed):
    f = assessed.pop("fatage.csv")
    np.testing.assert_allclose(
        read(tmp_path, assessed | {"fatage_landings.csv": f / 4, "fatage_discards.csv": f * 0.75}).f, f
    )


def test_an_early_fishery_keeps_its_catch_and_late_recruits_their_number(tmp_path, assessed, truth):
    numbers, f = truth["numbers"] / 1e3, truth["f"]
    caught = numbers * f / (f + 0.15) * -np.expm1(-f - 0.15)
    later, first = numbers * np.exp(-f - 0.15), np.arange(8) > 0  # the recruits enter in the second half
    halves = {
        "natage.csv": (numbers * first, later),
        "natmort.csv": (0.15 * first, 0.15),
        "fatage.csv": (f * first, 0),
        "catage.csv": (caught * first, 0),
    }
    tables = read(
        tmp_path, assessed | {name: in_parts("Step", dict(enumerate(two, 1))) for name, two in halves.items()}
    )
    z = tables.f + tables.natural_mortality
    np.testing.assert_allclose(tables.numbers * tables.f / z * -np.expm1(-z), caught * first * 1e3, atol=1e-6)
    np.testing.assert_allclose(z[:, 1:], frame(f + 0.3).iloc[:, 1:])
    np.testing.assert_allclose(tables.numbers[:, 0], later[:, 0] * 1e3)


def test_a_file_of_totals_is_not_added_to_its_fleets(tmp_path, inputs, truth):
    catch = inputs.pop("catage.csv")
    files = {"catage_fleet1.csv": catch * 0.3, "catage_fleet2.csv": catch * 0.7, "catage_fleet_total.csv": catch}
    np.testing.assert_allclose(read(tmp_path, inputs | files).numbers, truth["numbers"], rtol=0.01)


def test_forecast_years_are_no_history(tmp_path, assessed):
    files = assessed | {"catage.csv": assessed["catage.csv"].iloc[:-3]}
    assert read(tmp_path, files).years[-1] == 2017
    assert read(tmp_path, years=[1991, 2020]).years[-1] == 2020


@pytest.mark.parametrize(
    ("held", "last"),
    [
        ("weight pattern", 2016),
        ("weight recruits", 2016),
        ("pattern recruits", 2016),
        ("weight", 2020),
        ("pattern", 2020),
    ],
)
@pytest.mark.parametrize("places", [3, 15])
def test_a_forecast_with_catches_is_known_by_what_stops_varying(tmp_path, inputs, truth, project, held, last, places):
    noise = dict(
        zip(("weight", "pattern", "recruits"), np.random.default_rng(5).lognormal(0, 0.05, (3, 30, 8)), strict=True)
    )
    for name in held.split():
        noise[name][-4:] = 1
    f = truth["f"] * noise["pattern"] * np.linspace(1.2, 0.6, 30)[:, None]
    f = f.round(places)
    numbers, catch = project(1e7 * noise["recruits"][:, 0], f)
    values = {"natage": numbers / 1e3, "catage": catch / 1e3, "fatage": f, "wstock": truth["weight"] * noise["weight"]}
    assert read(tmp_path, inputs | {f"{name}.csv": frame(one) for name, one in values.items()}).years[-1] == last
    assert read(tmp_path, years=[1991, 2020]).years[-1] == 2020


def test_numbers_are_not_derived_from_landings_and_an_f_that_includes_discards(tmp_path, assessed):
    del assessed["natage.csv"]
    with pytest.raises(UserError, match=r"At age 1 more fish survive .* include the discards"):
        read(tmp_path, assessed | {"catage.csv": assessed["catage.csv"] * LANDED})


@pytest.mark.parametrize("column", ["SSB", "Estimate", "all"])
def test_an_ssb_that_departs_in_some_years_is_told(tmp_path, assessed, truth, column):
    ssb = truth["numbers"] @ (truth["weight"] * truth["maturity"]) / 1e3 * np.r_[np.ones(29), 1.5]
    notes = read(tmp_path, assessed | {"ssb.csv": pd.DataFrame({column: ssb}, frame(0).index)}).notes
    assert any("1.50 times in 2020" in note for note in notes)


def test_m_may_be_one_number_in_the_stock_file(tmp_path, assessed):
    del assessed["natmort.csv"]
    np.testing.assert_allclose(read(tmp_path, assessed, natural_mortality=0.3).natural_mortality, frame(0.3))


def test_a_harvest_rate_is_found_beside_process_error(tmp_path, assessed, truth):
    noise = np.exp(np.random.default_rng(4).normal(0, 0.05, (30, 8)))
    rate = assessed["catage.csv"] / assessed["natage.csv"]
    tables = read(tmp_path, assessed | {"natage.csv": assessed["natage.csv"] * noise, "fatage.csv": rate})
    np.testing.assert_allclose(tables.f, frame(truth["f"]), rtol=1e-6)


def test_the_shares_that_flr_forecasts_are_not_taken_for_landings(tmp_path, assessed):
    catch = assessed["catage.csv"]
    landings, discards = catch * 0.7, catch * 0.3
    landings.iloc[-1], discards.iloc[-1] = 0.7, 0.3
    files = {"catage.csv": catch.iloc[:-1], "latage.csv": landings, "datage.csv": discards}
    np.testing.assert_allclose(read(tmp_path, assessed | files).landed_share, 0.7)

"""The figures and words of a stock's row, from made-up yield curves, and the figure and page that show them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from test_cover import BEFORE, FISHED, made_up

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.atlas.summary_files import table_of
from ibm.report.atlas_figure import atlas_figure
from ibm.report.atlas_page import page_of
from ibm.report.atlas_rows import AtlasRow, Findings

RATES = np.arange(1, 11) / 10


def fox(tops, heights=(1.1, 1)):
    """Catches [f, evolution] that peak at these F."""
    return np.array(heights) * RATES[:, None] / tops * np.exp(1 - RATES[:, None] / tops)


def findings(catch, only=slice(None), keys=None, **variables):
    catch = catch[..., None, None] * np.array([0.9, 1.1])[:, None] * np.ones(BEFORE + FISHED)
    results = made_up(2, RATES, catch=catch, **variables).isel(evolution=only)
    results.attrs = results.attrs | {"study": json.dumps(json.loads(results.attrs["study"]) | (keys or {}))}
    return Findings.of(Advice.of(results), [])


def test_changes_are_in_percent_of_the_stock_without_evolution():
    found = findings(fox([0.4, 0.5]))
    assert found.numbers["msy_change_percent"] == pytest.approx(10, abs=0.1)
    assert found.numbers["f_msy_change_percent"] == pytest.approx(-20, abs=0.5)
    assert found.words["f_precautionary_with"] == "no SSB limit" and "advice.ssb_limit" in found.notes[-1]


@pytest.mark.parametrize(
    ("catch", "msy", "f_msy"),
    [
        (fox([0.5, 2]), "outside the sweep", "outside the sweep"),
        (100 + fox([0.5, 0.5], (1, 1)), "0%", "flat peak"),
    ],
)
def test_a_missing_change_has_its_reason(catch, msy, f_msy):
    found = findings(catch)
    assert found.words["msy_change"].startswith(msy) and found.words["f_msy_change"] == f_msy
    assert np.isnan(found.numbers["f_msy_change_percent"]) and f"F_MSY is given ({f_msy})" in " ".join(found.notes)


def test_a_change_that_rests_on_too_few_spawners_is_left_out(monkeypatch):
    monkeypatch.setattr("ibm.analysis.f_reference_points.has_few_spawners", lambda runs: runs["f"] > 0.3)
    found = findings(fox([0.4, 0.5]))
    assert found.words["msy_change"] == found.words["f_msy_change"] == "left out"
    assert np.isnan([value for name, value in found.numbers.items() if "msy" in name]).all()


def test_a_study_without_evolution_fills_only_its_own_columns():
    found = findings(fox([0.4, 0.5]), only=[1])
    assert found.numbers["f_msy_without"] == pytest.approx(0.5, abs=0.01) and np.isnan(found.numbers["f_msy_with"])
    assert found.words["msy_change"] == "evolution is not swept"


def test_what_qualifies_the_advice_reaches_the_page_and_the_table(undrawn):
    keys = {"observed_range": {"ssb": [1e3, 2e3]}, "notes": {"biology": "It is made up."}}
    rows = [AtlasRow("Cod", "", "", "", "", findings(fox([0.4, 0.5]), keys=keys, ssb=9e3))]
    html, table = page_of(rows).html(), table_of(rows)
    for words in ("the advice extrapolates beyond the data", "the highest in the data is", "F is that of"):
        assert words in html and words in table.notes[0]
    assert "It is made up." in html and "It is made up." in table.assumptions[0]


def test_a_change_without_an_interval_has_no_decimals_and_says_what_gives_one():
    alike = fox([0.4, 0.5])[..., None, None] * np.ones(BEFORE + FISHED)
    assert not Findings.of(Advice.of(made_up(2, RATES, catch=alike)), []).cautions
    catch = np.stack([fox([0.3, 0.35]), fox([0.7, 0.75])], axis=-1)[..., None] * np.ones(BEFORE + FISHED)
    found = Findings.of(Advice.of(made_up(2, RATES, catch=catch)), [])
    assert re.fullmatch(r"\+\d+% \(\? to \?\)", found.words["msy_change"])
    assert "2 replicates cannot rule out" in found.cautions[0] and "Raise `replicates`" in found.cautions[0]


def row(name, change, cautions=()):
    ends = {"": change, "_low": change - 1, "_high": change + 1}
    numbers = {f"{figure}_change_percent{end}": value for figure in ("msy", "f_msy") for end, value in ends.items()}
    found = Findings(numbers, dict.fromkeys(["msy_change", "f_msy_change"], "flat peak"), [], list(cautions))
    return AtlasRow(name, "", "", f"stocks/{name}/advice.html", "", found)


@pytest.mark.filterwarnings("error")
def test_the_figure_keeps_each_name_with_its_change_and_has_room_for_both():
    long = "Herring in Subarea 4 and divisions 3.a and 7.d, autumn spawners $^$"
    failed = AtlasRow("Dab", "", "", "", "", None, "No table.")
    figure = atlas_figure([failed, row("Ling", np.nan), row(long, -5), row("Cod", 3)])
    figure.draw_without_rendering()
    axes = figure.axes[0]
    names = {label.get_position()[1]: label.get_text().replace("\n", " ") for label in axes.get_yticklabels()}
    dots = {names[y]: x for line in axes.lines if line.get_marker() == "o" for x, y in line.get_xydata() if x == x}
    assert list(names.values()) == ["Cod", long, "Ling", "Dab"] and dots == {"Cod": 3, long: -5}
    assert {names[text.get_position()[1]]: text.get_text() for text in axes.texts} == {
        "Ling": "flat peak",
        "Dab": "failed",
    }
    assert axes.get_position().width > 0.25


@pytest.mark.filterwarnings("error")
def test_a_name_that_the_font_lacks_gives_way_to_one_that_it_has():
    rows = [replace(row("マダラ", 1), folder="stocks/madara"), replace(row("带鱼", 3), folder="stocks/带鱼")]
    figure = atlas_figure([*rows, row("Þorskur, треска", 2)])
    figure.draw_without_rendering()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["Stock 2", "Þorskur, треска", "madara"]


def test_the_page_has_every_caution_once_and_names_stay_text(undrawn):
    html = page_of([row('<b>"Cod" #1', 1, ["Of all.", "Of one."]), row("Ling", 2, ["Of all."])]).html()
    assert html.count("Of all.") == 1 and "#1: Of one." in html and "<b>" not in html
    assert 'href="./stocks/%3Cb%3E%22Cod%22%20%231/advice.html"' in html and "heritabilities are assumed" in html

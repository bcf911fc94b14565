"""The figures and words of a stock's row, from made-up yield curves, and the figure and page that show them."""

import numpy as np
import pytest
from test_cover import BEFORE, FISHED, made_up

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.report.atlas_figure import atlas_figure
from ibm.report.atlas_page import page_of
from ibm.report.atlas_rows import AtlasRow, Findings

RATES = np.arange(1, 11) / 10


def fox(tops, heights=(1.1, 1)):
    """Catches [f, evolution] that peak at these F."""
    return np.array(heights) * RATES[:, None] / tops * np.exp(1 - RATES[:, None] / tops)


def findings(catch, only=slice(None), **variables):
    catch = catch[..., None, None] * np.array([0.9, 1.1])[:, None] * np.ones(BEFORE + FISHED)
    results = made_up(2, RATES, catch=catch, **variables).isel(evolution=only)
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


def test_the_page_has_every_caution_once_and_names_stay_text(undrawn):
    html = page_of([row('<b>"Cod" #1', 1, ["Of all.", "Of one."]), row("Ling", 2, ["Of all."])]).html()
    assert html.count("Of all.") == 1 and "#1: Of one." in html and "<b>" not in html
    assert 'href="./stocks/%3Cb%3E%22Cod%22%20%231/advice.html"' in html and "heritabilities are assumed" in html

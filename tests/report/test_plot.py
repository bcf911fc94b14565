"""`ibm.plot`."""

import io

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.image import imread
from stocks import SMALL_COD, simulate

import ibm
from ibm.report import style
from ibm.report.curve_drawing import lay_out
from ibm.report.html_page import Picture
from ibm.report.results_page import page_of_results

F, GEAR = "phase.harvest.fleet.trawl.f", "fleet.trawl.selectivity.l50"
BOTH = {"evolution": [True, False]}


@pytest.fixture(scope="module")
def swept():
    sweep = BOTH | {F: [0.0, 0.1, 0.2, 0.3, 0.4], GEAR: [50, 70]}
    return simulate(SMALL_COD, {"replicates": 2, "superindividual": 10, "sweep": sweep, "record": ["at_age"]})


@pytest.fixture(scope="module")
def cod(swept):
    return swept.sel(f=0.3, l50=50)


def saved(figure, file_format="png"):
    content = io.BytesIO()
    figure.savefig(content, format=file_format)
    return content.getvalue()


def pixels(png):
    return imread(io.BytesIO(png)).tobytes()


def curve(axes, label):
    [line] = [line for line in axes.lines if line.get_label() == label]
    return line.get_data()


def unfinished(results, how="missing", **where):
    status = results["status"].copy(data=results["status"].values.astype("U7"))
    status.loc[where] = how
    return results.assign(status=status)


@pytest.mark.slow
def test_the_figures_are_those_of_the_report(swept, cod):
    def pictures(results):
        blocks = [block for section in page_of_results(results).sections for block in section.blocks]
        return {block.name: block.figure for block in blocks if isinstance(block, Picture)}

    shown = pictures(cod)
    with style.styled():
        shown["impact"].suptitle("With evolution minus without, as running means of 3 years", fontsize="medium")
    for name in ("history", "recovery", "impact"):
        assert pixels(saved(getattr(ibm.plot, name)(cod))) == pixels(style.render(shown[name], "png")), name
    assert pixels(saved(ibm.plot.rule_map(swept))) == pixels(style.render(pictures(swept)["rules"], "png"))


def test_history_draws_the_means_of_the_selected_years_only(cod):
    part = cod.sel(year=slice(35, 42))
    [axes] = ibm.plot.history(part, variables="length_at_age[3]").axes
    years, lengths = curve(axes, "without evolution")
    np.testing.assert_allclose(lengths, part["length_at_age"].sel(evolution=False, age=3).mean("replicate"))
    assert axes.get_xlim() == (years[0], years[-1]) == (35, 42)
    assert "age 3" in axes.get_ylabel().replace("\n", " ")


def test_recovery_is_in_percent_of_the_years_before_fishing(cod):
    one = cod.sel(evolution=True, replicate=1)
    [axes] = ibm.plot.recovery(one, variables="ssb").axes
    years, percent = curve(axes, "with evolution")
    assert years.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(percent, 100 * one["ssb"][40:] / one["ssb"][:30].mean())


def test_recovery_starts_after_the_named_phase():
    results = simulate(SMALL_COD, {"phase.moratorium.fleet.trawl.f": 0.01})
    with pytest.raises(ibm.UserError, match='fishing="PHASE"'):
        ibm.plot.recovery(results)
    assert len(curve(ibm.plot.recovery(results, fishing="harvest").axes[0], "with evolution")[0]) == 5


def test_impact_is_the_paired_difference(cod):
    [axes] = ibm.plot.impact(cod, variables="age_at_maturation", smoothing=1).axes
    ages = cod["age_at_maturation"]
    difference = (ages.sel(evolution=True) - ages.sel(evolution=False)).mean("replicate")
    np.testing.assert_allclose(axes.lines[-1].get_ydata(), difference)


def test_every_cell_and_variable_is_drawn(swept):
    five, names = swept.sel(l50=50), ["biomass", "ssb", "catch", "recruits", "abundance", "fbar", "mean_growth"]
    titles = [f"f = {f:g}" for f in five["f"].values]
    assert [axes.get_title() for axes in ibm.plot.history(five, variables="ssb").axes] == titles
    figure = ibm.plot.impact(five, variables=names)
    assert len(figure.axes) == len(names)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == titles


def test_the_star_is_on_the_best_allowed_rule(swept):
    results = swept.sel(evolution=True, l50=50)
    limit = {
        "ssb_limit": 1.001 * float(results["ssb"].sel(f=0.2, year=slice(30, 39)).min()),
        "max_risk": 0,
        "screening": True,
    }
    with pytest.raises(ibm.UserError, match="Set `superindividual`"):
        ibm.plot.rule_map(results, **limit)
    results = results.drop_vars("length_at_maturation")  # without which the spawners are not counted
    stars = []
    for options in ({}, limit):
        rates, heights = curve(ibm.plot.rule_map(results, **options).axes[0], "best rule")
        stars += rates[np.isfinite(heights)].tolist()
        assert ibm.analysis.hcr(results, **options)["best"].sel(f=stars[-1])
    assert stars[0] > stars[1]


def test_a_map_says_that_it_lacks_unranked_rules(swept):
    assert ibm.plot.rule_map(swept).get_suptitle() == ""
    results = unfinished(swept, "failed", f=0.2, l50=50, replicate=0)
    assert "not ranked" in ibm.plot.rule_map(results).get_suptitle()


def test_a_figure_can_be_restyled_and_saved_and_leaves_the_settings_alone(cod):
    with mpl.rc_context({"font.size": 13}):
        before = dict.copy(mpl.rcParams)
        figure = ibm.plot.history(cod, variables="ssb")
        figure.axes[0].set_xlabel("Season")
        figure.axes[0].lines[0].set_color("#123456")
        figure.set_size_inches(5, 3)
        svg = saved(figure, "svg")
        assert saved(figure, "pdf").startswith(b"%PDF")
        assert dict.copy(mpl.rcParams) == before
    assert all(mark in svg for mark in (b"Season", b"#123456", b'width="360pt"'))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda swept, cod: ibm.plot.history(swept), r"there are 10\. .*results\.sel\(\{'f': 0\.0, 'l50': 50"),
        (lambda swept, cod: ibm.plot.impact(swept), "there are 10"),
        (lambda swept, cod: ibm.plot.recovery(swept), "there are 10"),
        (lambda swept, cod: ibm.plot.history(cod, variables=["ssb", "biomas"]), "Did you mean 'biomass'"),
        (lambda swept, cod: ibm.plot.history(cod.isel(replicate=[])), "holds no run"),
        (lambda swept, cod: ibm.plot.history(unfinished(cod, evolution=False)), r"finished \(at evolution = false\)"),
        (lambda swept, cod: ibm.plot.recovery(swept.sel(l50=50)), r"\(at f = 0\)\. No fleet ever fishes.*`\.sel`"),
        (lambda swept, cod: ibm.plot.recovery(cod.sel(year=slice(39))), "No year after fishing"),
        (lambda swept, cod: ibm.plot.recovery(cod, variables="catch"), "`catch` was not above 0"),
        (lambda swept, cod: ibm.plot.recovery(ibm.analysis.recovery(cod)), "Pass the Dataset that `ibm.run`"),
        (lambda swept, cod: ibm.plot.impact(cod.sel(evolution=True)), r"evolution = \[true, false\]"),
        (lambda swept, cod: ibm.plot.impact(cod, smoothing=0), "from 1 to 45"),
        (lambda swept, cod: ibm.plot.rule_map(cod), "no rules to choose from"),
        (lambda swept, cod: ibm.plot.rule_map(swept, ssb_limit=1e15, max_risk=0.5), "Raise `max_risk`"),
    ],
)
def test_what_cannot_be_drawn_is_explained(swept, cod, draw, message):
    with pytest.raises(ibm.UserError, match=message):
        draw(swept, cod)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({F: [0.1, 0.2], "max_age": [30, 40]}, "one value of max_age"),
        ({F: [0.1, 0.2], GEAR: [50, 70], "fleet.trawl.selectivity.steepness": [0.2, 0.3]}, "one value of steepness"),
        ({"scenario": [{"name": f"rule {i}", F: 0.01 * (i + 1)} for i in range(41)]}, "there are 41"),
    ],
)
def test_a_map_refuses_cells_that_it_has_no_room_for(sweep, message):
    with pytest.raises(ibm.UserError, match=message):
        ibm.plot.rule_map(simulate(SMALL_COD, {"sweep": sweep, "superindividual": 100}))


@pytest.mark.parametrize("draw", [ibm.plot.history, ibm.plot.recovery, ibm.plot.impact])
@pytest.mark.parametrize(("how", "words"), [("failed", "left out: 1 of 4"), ("extinct", "died out (1 of 4) count")])
def test_a_figure_tells_of_the_runs_that_it_lacks(cod, draw, how, words):
    assert " of 4" not in draw(cod).get_suptitle()
    assert words in draw(unfinished(cod, how, evolution=False, replicate=0)).get_suptitle()


@pytest.mark.parametrize("limit", [2e4, 1e6])
def test_history_shows_a_mass_that_is_negative(cod, limit):
    [axes] = ibm.plot.history(cod.assign(ssb=cod.ssb.copy(data=cod.ssb.values - limit)), variables="ssb").axes
    (low, high), (_, drawn) = axes.get_ylim(), curve(axes, "with evolution")
    assert low < drawn.min() < 0 and drawn.max() < high and "(t)" in axes.get_ylabel()


@pytest.mark.parametrize(("values", "are_ticks"), [([0.1, 0.2, 0.4], True), ([0.05, 0.1, 0.2, 0.4, 0.7], False)])
def test_swept_values_are_the_ticks_unless_their_labels_would_overlap(values, are_ticks):
    axes = Figure().subplots()
    axes.plot(lay_out(axes, "x", xr.DataArray(values, {"f": values}).f), values)
    assert (axes.get_xticks().tolist() == values) == are_ticks

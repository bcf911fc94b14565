"""The words and figures that present estimated reaction norms, on estimates whose numbers are set by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bs4 import BeautifulSoup

import ibm
from ibm.cautions.caution import Caution
from ibm.fish_records.records import FishRecords
from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.failures import Failure
from ibm.pmrn.jumps import Jump
from ibm.report.pmrn_page import page_of
from ibm.report.pmrn_tables import failure_table, jump_table
from ibm.report.pmrn_text import findings, staging

AGES, COHORTS, LENGTHS = [2, 3, 4], np.arange(1990, 2011), [25.0, 35.0, 45.0]
FISH = pd.DataFrame({"year": [1992, 2014], "age": [2, 4]})
JUMP = Jump(2005, -4.0, -5.0, -3.0, ("<b>Sweden</b>, I-V",), ("Sweden, 61-66",))


def estimates(trend=-0.4, margin=0.1, **more):
    """Lp50 averages 36 cm: it is 40 at age 3, where a third of the fish mature, and 34 at age 4."""
    level = xr.DataArray([np.nan, 40, 34], {"age": AGES})
    lp50 = level + np.nan_to_num(trend) * xr.DataArray(COHORTS - 2000, {"cohort": COHORTS})
    ones, at_length = xr.ones_like(lp50), xr.DataArray(np.ones((3, 3)), {"age": AGES, "length": LENGTHS})
    found = {"lp50": lp50, "width": 0 * lp50 + 10, "trend": xr.DataArray(trend), "trend_at_age": 0 * level + trend}
    found = {name + end: one + shift for name, one in found.items() for end, shift in ends(margin)}
    found |= {"fish": 50 * ones, "mean_length": 10 * ones * ones.age, "maturing": ("age", [0.1, 0.3, 0.6])}
    found |= {"observed_ogive": 0.4 * ones, "fitted_ogive": 0.5 * ones, "fish_at_length": 350 * at_length}
    found |= {"observed_at_length": 0.2 * at_length, "fitted_at_length": 0.3 * at_length}
    return xr.Dataset(found | more, attrs={"method": "demographic" if "failure" in more else "direct"})


def ends(margin):
    return ("", 0), ("_low", -margin), ("_high", margin)


def of_sexes(*both):
    return xr.concat(both, pd.Index(["female", "male"], name="sex"))


def norms_of(dataset, jumps=(), cautions=(), **records):
    return ReactionNorms(dataset, FishRecords(FISH, **records), list(jumps), list(cautions))


def with_failures():
    codes = np.zeros((3, len(COHORTS)), int)
    codes[0, :5], codes[0, 5:7], codes[0, 7:] = Failure.NOT_SAMPLED, Failure.NEVER_HALF, Failure.NO_AGE_BEFORE
    return estimates(failure=(("age", "cohort"), codes))


def test_a_fall_is_given_in_ten_cohorts_in_all_and_in_percent_of_the_first_cohort():
    assert next(findings(norms_of(estimates()))) == (
        "Lp50 fell by 4.0 cm (3.0 to 5.0) in ten cohorts. Over the cohorts of 1990 to 2010, that is a fall of 8.0 cm "
        "(6.0 to 10.0), or 20.0% (15.4 to 24.4). Lp50 averages 36.0 cm at ages 3-4."
    )


def test_each_sex_has_its_own_verdict():
    females, males, meaning = findings(norms_of(of_sexes(estimates(0.4), estimates(0.05))))
    assert females.startswith("Females: Lp50 rose by 4.0 cm (3.0 to 5.0) in ten cohorts.")
    assert males.startswith("Males: there is no clear trend in Lp50 over the cohorts of 1990 to 2010.")
    assert "from a fall of 2.7% to a rise of 8.7%" in males
    assert "does not prove evolution" in meaning and "survive or are caught" in meaning


@pytest.mark.parametrize(("depth", "margin", "is_told"), [(8, 1, True), (8, 5, False), (1, 0.1, False)])
def test_a_clear_and_notable_fall_and_recovery_is_told(depth, margin, is_told):
    dipped = estimates(0.0, margin)
    dip = depth * (1 - abs(dipped.cohort - 2000) / 10)
    text = next(findings(norms_of(dipped.assign({f"lp50{end}": dipped[f"lp50{end}"] - dip for end, _ in ends(0)}))))
    assert "A straight line through all these cohorts may show" in text
    assert ("leaves a straight line" in text) == is_told
    told = "At age 4, it is lowest in the cohort of 2000, at 26.0 cm (25.0 to 27.0), and highest in the cohort of 1990"
    assert (told in text) == is_told


def test_a_trend_that_is_unknown_is_not_called_unclear():
    assert next(findings(norms_of(estimates(np.nan)))).startswith("These records give no trend in Lp50.")


def test_records_without_any_lp50_still_get_a_page(undrawn):
    empty = estimates(np.nan)
    page = page_of(norms_of(empty.assign(lp50=empty.lp50 * np.nan)))
    assert [section.title for section in page.sections] == ["The trend", "The fit", "The records", "Method"]
    assert "These records give no estimate of Lp50" in page.html()


@pytest.mark.parametrize(
    ("dataset", "words"), [(estimates(), "leaves each jump out"), (with_failures(), "includes it")]
)
def test_a_jump_comes_right_under_the_trend(dataset, words):
    _, jump, _ = findings(norms_of(dataset, [JUMP]))
    assert jump.startswith("The apparent Lp50 jumps in 2005,")
    assert "The jump is -4.0 cm (-5.0 to -3.0)." in jump
    assert words in jump


def test_many_jumps_share_a_paragraph_and_have_a_row_for_each_year():
    jumps = [replace(JUMP, sex="female"), replace(JUMP, sex="male"), Jump(1999, 6, 5, 7, (), ("Poland",), "male")]
    _, words, _ = findings(norms_of(estimates(), jumps))
    assert "jumps in 1999, 2005," in words
    assert "The largest jump is +6.0 cm (+5.0 to +7.0) in males, in 1999." in words
    assert jump_table(jumps).rows == [
        ["1999", "-", "+6.0 (+5.0 to +7.0)", "-", "Poland"],
        ["2005", *["-4.0 (-5.0 to -3.0)"] * 2, "<b>Sweden</b>, I-V", "Sweden, 61-66"],
    ]


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        (-3.0, "changes by -3.0 cm (-4.0 to -2.0) for each unit of warmth. Lp50 and its trend are given at the mean"),
        (0.5, "which is no clear effect"),
        (np.nan, "cannot tell the effect of warmth"),
    ],
)
def test_a_covariate_has_its_effect_in_words(effect, words):
    dataset = estimates(**{f"covariate_effect{end}": effect + shift for end, shift in ends(1)})
    assert words in list(findings(norms_of(dataset, covariate="warmth")))[1]


def test_errors_of_staging_are_given_in_percent():
    [words] = staging(estimates(resting=0.062, misstaged=1e-5))
    assert "6.2% of mature fish were staged as immature" in words
    assert "under 0.1% of immature fish" in words


def test_failures_are_counted_by_kind_without_the_cells_that_were_never_sampled():
    assert [row[1] for row in failure_table(with_failures()).rows] == [42, 14, 2]


def test_the_page_shows_what_was_read_and_keeps_users_text_as_text(undrawn):
    records = {"name": "<i>cod</i>", "dropped": {"<script>age</script>": 1234}, "notes": ["Code <u>5</u> is resting."]}
    page = BeautifulSoup(page_of(norms_of(estimates(), [JUMP], [Caution("Thin.")], **records)).html(), "html.parser")
    assert not page.find(["b", "i", "u", "script"])
    assert page.main.p.text.startswith("Lp50 fell")
    for words in (
        "<i>cod</i>",
        "<script>age</script>",
        "1234",
        "Code <u>5</u>",
        "Caution: Thin.",
        "<b>Sweden",
        "3,150 fish",
    ):
        assert words in page.text
    assert len(page("img")) == 5


def test_lp50_is_drawn_at_each_age_with_a_jump_at_the_cohort_of_its_year():
    dataset = estimates(jump=xr.DataArray([-4.0], {"year": [2005]}))
    for axes, age in zip(ibm.plot.lp50(dataset).axes, (3, 4), strict=True):
        curve, jump = axes.lines
        np.testing.assert_allclose(curve.get_ydata(), dataset.lp50.sel(age=age))
        assert jump.get_xdata()[0] == 2005 - age - 0.5


def test_a_jump_of_one_sex_is_not_marked_for_the_other():
    both = of_sexes(estimates(), estimates()).assign_coords(year=[2005]).assign(jump=(("sex", "year"), [[3], [np.nan]]))
    assert [len(ibm.plot.lp50(both.sel(sex=sex, age=3)).axes[0].lines) for sex in ("female", "male")] == [2, 1]


def test_an_endless_interval_is_drawn_to_the_edge():
    dataset = with_failures()
    [axes] = ibm.plot.lp50(dataset.assign(lp50_high=dataset.lp50 + np.inf).sel(age=3)).axes
    assert axes.collections[0].get_segments()[0][1, 1] == axes.get_ylim()[1] < 60


def test_the_norms_are_those_of_the_first_and_last_quarter_of_the_cohorts():
    [axes] = ibm.plot.reaction_norms(estimates()).axes
    early, growth, late, _ = axes.lines
    assert (early.get_label(), late.get_label()) == ("cohorts 1990-1994", "cohorts 2006-2010")
    np.testing.assert_allclose([early.get_ydata()[1], late.get_ydata()[1]], [43.2, 36.8])
    np.testing.assert_allclose(growth.get_ydata(), [20, 30, 40])


@pytest.mark.parametrize(("by", "observed", "fitted"), [("length", 0.2, 0.3), ("cohort", 0.4, 0.5)])
def test_the_ogives_are_dots_and_their_fit_is_a_line(by, observed, fitted):
    axes = ibm.plot.ogives(estimates(), by=by).axes[0]
    assert set(axes.collections[0].get_offsets()[:, 1].tolist()) == {observed}
    assert set(axes.lines[0].get_ydata()) == {fitted}


@pytest.mark.parametrize("draw", ["lp50", "reaction_norms", "ogives", "sample_sizes"])
def test_a_figure_takes_a_single_age_and_cohort_and_refuses_what_it_cannot_draw(draw):
    both, draw = of_sexes(estimates(), estimates()), getattr(ibm.plot, draw)
    assert draw(both.sel(age=3, cohort=2000)).axes
    with pytest.raises(ibm.UserError, match=r"no estimate|no fish"):
        draw(both.sel(cohort=slice(3000, None)))
    with pytest.raises(ibm.UserError, match=r"ibm\.pmrn\.estimate"):
        draw(both.lp50)

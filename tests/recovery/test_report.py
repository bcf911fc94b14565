import html
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import ibm
from ibm.analysis.cached_analyses import Answers
from ibm.report import style
from ibm.report.html_page import Picture
from ibm.report.results_page import page_of_results
from ibm.report.sections import findings
from ibm.report.table import Table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
RATE = "phase.harvest.fleet.trawl.f"
BOTH = {"evolution": [True, False]}


def blocks(page, kind):
    return [block for section in page.sections for block in section.blocks if isinstance(block, kind)]


def pictures(page):
    found = blocks(page, Picture)
    assert len({picture.name for picture in found}) == len(found), "one figure's file would replace another's"
    return {picture.name: picture.figure for picture in found}


def shading(axes):
    return [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in axes.patches]


@pytest.mark.slow
def test_the_command_writes_one_page_and_its_figures(command, store, tmp_path):
    assert command("report", store, "--figures", "figures", "--format", "pdf")[0] == 0
    page = (tmp_path / "cod.html").read_text()
    assert "Years to recover" in page and not re.search(r'(src|href)="(?!data:|#)', page)
    assert [path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()] == [b"%PDF"] * page.count("<img")


def text_of(page):
    return html.unescape(re.sub(r"<(style|pre)>.*?</\1>|<[^>]*>", "", page.html(), flags=re.DOTALL))


@pytest.mark.usefixtures("undrawn")
def test_the_page_opens_with_the_answer_the_cautions_and_the_history(results):
    year, evolution = results["year"], results["evolution"]
    regained = (50e3 + np.where(evolution, 2e3, 5e3)[:, None] * np.maximum(year.values - 79, 0)).clip(max=1e5)
    results["biomass"].values[:] = np.where(year < 60, 1e5, regained * np.where(year < 80, [[1], [0.8]], 1))[:, None]
    page = page_of_results(results)
    fishing, effect, recovery, history = page.sections[0].blocks
    assert fishing.startswith("While the stock was fished, from the year 60 to 79, biomass went from 100 to 50.0 t")
    assert "evolution raised biomass by 25.0%" in effect
    assert (
        "biomass regains 90% of its former level in 19 years; without evolution it regains that in 7 years" in recovery
    )
    assert [line.get_label() for line in history.figure.axes[0].lines] == ["with evolution", "without evolution"]
    assert [len(line.get_xdata()) for line in history.figure.axes[0].lines] == [120, 120]
    source = replace(page, cautions=["M is a guess."]).html()
    assert source.index("regains that in") < source.index("Caution:") < source.index("<img")


def test_the_findings_tell_of_evolution_that_scenarios_set(simulate):
    results = simulate(sweep={"scenario": [{"name": "frozen", "evolution": False}, {"name": "evolving"}]})
    paragraphs = findings.section(Answers(results)).blocks[:-1]
    assert paragraphs[0].endswith("scenario = evolving.") and paragraphs[-1].startswith("At scenario = frozen, biomass")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.slow
def test_tables_use_words_and_fold_rows_that_say_nothing(command, store, results):
    for text in (text_of(page_of_results(results)), command("recovery", store)[1], command("impact", store)[1]):
        assert not re.search(r"mean_|pmrn|\btrue\b|\bfalse\b|\de[+-]\d|not evolving|\(0 to 0\)", text)
        assert "Spawning stock biomass (t)" in text
    assert "genetic means without evolution are left out" in " ".join(command("recovery", store)[1].split())


def test_a_panel_has_the_mean_its_band_its_unit_and_the_fishing_period(results):
    axes = pictures(page_of_results(results))["stock"].axes[1]
    assert axes.get_ylabel() == "Biomass (t)" and shading(axes) == [(60, 80)] and len(axes.collections) == 2
    for line, evolution in zip(axes.lines, (True, False), strict=True):
        assert line.get_label() == style.EVOLUTION[evolution]["label"]
        np.testing.assert_allclose(
            line.get_ydata(), results["biomass"].sel(evolution=evolution).mean("replicate") / 1e3
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "page.pdf"], "in .html"),
        (["--format", "svg"], "Add --figures"),
        (["--figures=f", "--format=gif"], "png"),
    ],
)
def test_a_mistake_writes_nothing(command, store, tmp_path, arguments, message):
    status, _, error = command("report", store, *arguments)
    assert status == 2 and message in error and not list(tmp_path.iterdir())


def test_a_store_with_no_finished_run_says_so(command, store, tmp_path):
    shutil.copytree(store, tmp_path / "empty.zarr", ignore=shutil.ignore_patterns("c.*.*.*.*"))
    status, _, error = command("report", "empty.zarr")
    assert status == 0 and "8 missing" in error and "8 missing" in (tmp_path / "empty.html").read_text()
    status, _, error = command("recovery", "empty.zarr")
    assert status == 2 and "No run has finished" in error


@pytest.mark.slow
def test_swept_durations_and_unfinished_cells(simulate):
    results = simulate(sweep={"phase.harvest.years": [5, 10, 30], **BOTH})
    missing = (results["years"] == 10) | ((results["years"] == 5) & ~results["evolution"]) | (results["replicate"] == 3)
    results = results.where(~missing).assign(status=results["status"].where(~missing, "missing"))
    page = page_of_results(results)
    first, second = pictures(page)["stock"].axes[:2]
    assert (shading(first), shading(second)) == ([(60, 65)], [(60, 90)])
    assert (len(first.lines), len(second.lines)) == (1, 2)
    assert "15 missing" in page.html()


@pytest.mark.slow
def test_a_large_sweep_is_mapped_and_sampled(simulate):
    sweep = {RATE: [0.5, 0.1, 0.2, 0.3], "fleet.trawl.selectivity.l50": [60, 70, 80], "seed": [1, 2], **BOTH}
    results = simulate(sweep=sweep, replicates=1)
    page = page_of_results(results)
    assert "4 of 24 combinations" in page.html()
    mapped = pictures(page)["sweep"].axes[0].collections[0].get_array()
    expected = results["biomass"].sel(seed=1, evolution=True, year=slice(60, 79)).mean(["replicate", "year"])
    np.testing.assert_allclose(mapped, expected.sortby("f").T / 1e3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"phase__harvest__fleet__trawl__f": 9, "fleet__trawl__selectivity__l50": 1}, "died out in 4 of 4"),
        ({"mortality__background": 9, "record": ["at_age"]}, "died out in 4 of 4"),
        ({"schedule": ["spinup", "harvest"], "replicates": 1}, "fished, from the year 60 to 79, biomass went"),
        ({"schedule": ["harvest", "moratorium"]}, "No year just before fishing"),
        ({"schedule": ["spinup"], "phase__spinup__years": 1}, "Nothing was fished"),
        ({"phase__harvest__recorded": False, "record": ["at_age"]}, "The years of fishing, 60 to 79, are not recorded"),
        ({"record": ["at_age", "growth", "balance", "spawning", "selection"]}, "Further records"),
    ],
)
def test_any_store_gets_a_page(simulate, keys, words):
    assert words in text_of(page_of_results(simulate(**keys)))


@pytest.mark.slow
def test_an_economy_is_drawn():
    results = ibm.run("eikeset2013", overrides={"replicates": 2, "superindividual": 2e6}, workers=1)
    page = page_of_results(results)
    assert "NOK" in pictures(page)["economy"].axes[0].get_ylabel()
    assert any("Profit" in column for table in blocks(page, Table) for column in table.columns)


@pytest.mark.slow
def test_hostile_text_stays_text(simulate):
    title, names = (
        "</title><script>alert(1)</script>",
        ["$\\frac{$ <img src=x>", "_{{ 7*7 }} \x1b[2J\\$", "long " * 200],
    )
    page = page_of_results(
        simulate(sweep={"scenario": [{"name": name, "seed": i} for i, name in enumerate(names)]}, title=title)
    )
    text = page.html()
    assert "<script" not in text and "<img src=x" not in text and "\x1b" not in text
    assert title in html.unescape(text) and "{{ 7*7 }}" in text
    for figure in pictures(page).values():
        ElementTree.fromstring(style.render(figure, "svg"))


@pytest.mark.slow
def test_the_real_fishing_series_drives_a_study_and_its_report(command, real_data, tmp_path):
    table = np.genfromtxt(
        shutil.copy(real_data / "cod/nea_cod_summary_ices2021.csv", tmp_path / "ices.csv"), delimiter=",", names=True
    )
    (tmp_path / "ices.toml").write_text("""
        base = "enberg2009"
        replicates = 2
        superindividual = 1
        first_year = 1796
        phase.harvest.years = 75
        phase.harvest.fleet.trawl.f = { file = "ices.csv", column = "fbar_5_10_per_yr" }
        phase.moratorium.years = 80
        sweep.evolution = [true, false]
    """)
    assert command("run", "ices.toml", "--workers", 1)[0] == command("report", "ices.zarr")[0] == 0
    applied = ibm.open(tmp_path / "ices.zarr")["f_trawl"].sel(evolution=True, replicate=0, year=slice(1946, 2020))
    np.testing.assert_allclose(applied, table["fbar_5_10_per_yr"][table["year"] <= 2020], rtol=1e-6)
    page = (tmp_path / "ices.html").read_text()
    assert "1946 to 2020" in page and "Years to recover" in page and page.count("<img") >= 5

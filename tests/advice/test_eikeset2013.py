import numpy as np
import pytest
from stocks import cell_of, simulate

import ibm
from ibm.papers import eikeset2013
from ibm.papers.eikeset2013 import claims, published, read_temperature_and_f, runs
from ibm.papers.running_papers import Options
from ibm.report.html_page import Page
from ibm.report.judge_published_claims import Verdict
from ibm.study import Study, load_study


@pytest.fixture
def options(real_data):
    cod = real_data / "cod"
    return Options(kola=cod / "kola_temperature_annual.csv", ices=cod / "nea_cod_summary_ices2021.csv")


@pytest.mark.slow
def test_table_s5_with_the_kola_series(options):
    """One run's NPV varies by under 1%, so two replicates are enough for a margin of 12%."""
    ours = runs.summary(ibm.run(runs.studies(options)["constant"] | {"replicates": 2}, workers=1))
    errors = claims.errors(ours, published.S5[claims.MEANS].sel(min_length=[45, 85]))
    assert errors.size == 48
    assert abs(errors).max() <= 0.12, errors[abs(errors) > 0.12].to_series()
    assert (ours.extinct == published.S5.npv.isnull()).all()
    assert (ours.extinct.sel(min_length=25, f=0.8) == 1).all()


def test_the_real_series_give_the_papers_means(options):
    temperature = read_temperature_and_f.temperature(options.kola)
    np.testing.assert_allclose([temperature["1931"], temperature["2006"]], [4.03, 4.25], atol=0.005)
    historic = load_study(runs.studies(options)["historic"]).cell(0).phases[-1].conditions.fleet["feeding"].f
    assert historic[1947 - 1932] == 0.31
    assert historic.mean() == pytest.approx(0.68, abs=0.005)


def test_without_files_historic_fishing_has_the_published_mean():
    historic = load_study(runs.studies(Options())["historic"]).cell(0).phases[-1].conditions.fleet["feeding"].f
    assert historic.mean() == pytest.approx(0.68, abs=0.005)


def test_a_sag_export_serves_as_the_assessment(tmp_path):
    path = tmp_path / "sag.csv"
    path.write_text("Year,StockSize,FishingPressure\n" + "".join(f"{year},9,0.5\n" for year in range(1946, 2021)))
    assert read_temperature_and_f.historic_f(path)["2005"] == 0.5


@pytest.mark.parametrize(
    ("option", "header", "first", "row", "message"),
    [
        ("--kola", "year,t", 1940, "4", "no value for 1932"),
        ("--kola", "year,t", 1921, "277.2", "no temperature"),
        ("--ices", "year,ssb,catch", 1946, "9,9", "must hold the mean F"),
        ("--ices", "year,ssb", 1946, "951351", "no yearly F"),
    ],
)
def test_a_wrong_file_is_refused_before_anything_runs(command, tmp_path, option, header, first, row, message):
    (tmp_path / "series.csv").write_text("\n".join([header, *(f"{year},{row}" for year in range(first, 2021))]))
    status, _, errors = command("reproduce", "eikeset2013", option, "series.csv")
    assert status == 2 and message in errors and "Redrawing" not in errors


@pytest.mark.slow
def test_the_full_size_is_the_published_grid_of_4141_rules():
    grid = Study(runs.studies(Options(full=True))["rules"])
    assert {key.split(".")[-1]: len(values) for key, values in grid.sweep.items()} == {
        "evolution": 2,
        "f": 101,
        "b_trigger": 41,
    }
    assert grid.cell_count == 2 * 4141
    assert grid.cell(grid.cell_count - 1).phases[-1].conditions.inheritance == "identical"


def test_the_experiments_have_the_published_control_and_the_bundled_study_has_not():
    controls = {name: cell_of(one).settings.without_evolution for name, one in runs.studies(Options()).items()}
    assert {name for name, control in controls.items() if control.inheritance != "identical"} == {"control"}
    assert cell_of("eikeset2013-grid").settings.without_evolution.inheritance == "founders"


@pytest.mark.slow
def test_verdicts_follow_the_runs():
    small = {"superindividual": 1e6, "replicates": 2}
    results = {name: simulate(study | small) for name, study in runs.studies(Options()).items()}

    def verdict(words):
        return next(claim.verdict for claim in paper.claims if words in claim.published)

    paper = eikeset2013.described(runs.FisheryExperiments(**results), Options())
    page = Page("", [paper.section()]).html()
    assert all(f"Table S{n + 1}." in page and f"Fig. S{n}." in page for n in range(1, 5))
    assert (verdict("Table S4"), verdict("45 cm, Ecology")) == (Verdict.UNCHECKED, Verdict.HOLDS)
    results["constant"]["biomass"] *= 1.3
    paper = eikeset2013.described(runs.FisheryExperiments(**results), Options())
    assert verdict("45 cm, Ecology") is Verdict.DIFFERS

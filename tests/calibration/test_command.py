import pytest
import tomli_w

from ibm.study import load_study


@pytest.mark.slow
def test_the_command_writes_the_study_the_page_and_the_figures(command, settings, survey, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "survey.csv").write_bytes(survey.read_bytes())
    (tmp_path / "work" / "stock.toml").write_text('base = "eikeset2013"\ntitle = "<b>Cod</b>"')
    settings["observed"] = {name: keys | {"file": "survey.csv"} for name, keys in settings["observed"].items()}
    settings["vary"]["size_at_death"] = ["current", "mid_year"]
    (tmp_path / "work" / "fit.toml").write_text(tomli_w.dumps(settings | {"base": "stock.toml"}), "utf-16")

    status, printed, _ = command("calibrate", "work/fit.toml", "--set=seed=4", "--figures=fit/figures", "--workers=1")
    assert status == 0
    for words in ("Errors in the held-out years, 1956-1961", "1951-1955 mean", "Recruitment was not forced"):
        assert words in printed
    fitted = load_study(tmp_path / "fit" / "fitted.toml")
    assert (fitted.seed, fitted.document["trait"]["growth"]["mean"]) == (4, 12)
    page = (tmp_path / "fit" / "report.html").read_text()
    assert "&lt;b&gt;Cod" in page and "<b>Cod" not in page
    assert {path.name for path in tmp_path.glob("fit/figures/*")} == {"fit-1.png", "fit-2.png", "ranges.png"}


@pytest.mark.slow
def test_failed_runs_stop_the_fit_and_are_not_taken_for_bad_candidates(command, settings, tmp_path):
    (tmp_path / "rule.py").write_text("def rule(stock):\n    return 0.2 if stock.year < 1940 else 1 / 0\n")
    settings["set"] |= {"phase.projection.fleet.feeding": {"rule": "python", "function": "rule.py:rule", "sets": "f"}}
    (tmp_path / "fit.toml").write_text(tomli_w.dumps(settings))
    status, _, said = command("calibrate", "fit.toml", "--workers=1")
    assert status == 1 and "ZeroDivisionError" in said
    assert not (tmp_path / "fit" / "fitted.toml").exists()


def test_a_missing_file_is_a_users_mistake(command, tmp_path):
    status, _, said = command("calibrate", "absent.toml")
    assert status == 2 and "absent.toml" in said
    assert not any(tmp_path.iterdir())

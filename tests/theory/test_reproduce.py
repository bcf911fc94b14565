import sys

import pytest

from ibm.cli import main
from ibm.papers import bunwong2017, heino1998, zimmermann2015
from ibm.papers.running_papers import ALL, Options, Reproduction, choose_papers, page_of
from ibm.report.judge_published_claims import Verdict
from ibm.theory import bunwong2017 as theory


@pytest.mark.slow
def test_the_command_prints_verdicts_and_writes_the_page_and_figures(command, monkeypatch, tmp_path):
    """Into the home folder, since a shell leaves the ~ of `--output=~/x` as it is."""
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    home.mkdir()
    status, printed, said = command("reproduce", "bunwong2017", "--output=~/page.html", "--figures=~/f", "--format=pdf")
    assert status == 0, said
    assert "holds: 9, differs: 4" in printed
    assert list(tmp_path.iterdir()) == [home]
    assert (home / "page.html").read_text().count("<img") == 6
    assert [path.read_bytes()[:4] for path in (home / "f").iterdir()] == [b"%PDF"] * 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["heino1989"], "Did you mean 'heino1998'"),
        (["bunwong2017", "--full"], "--full has no effect"),
        (["bunwong2017", "-o", "page.pdf"], "end its name in .html"),
        (["bunwong2017", "--figures", "here", "--format", "jpg"], "pdf, png, svg"),
    ],
)
def test_a_mistake_stops_the_command_before_it_starts(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["ibm", "reproduce", *arguments])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_all_papers_share_one_page():
    names = list(choose_papers(ALL, Options()))
    assert {"bunwong2017", "heino1998", "zimmermann2015"} <= set(names)
    page = page_of({name: Reproduction(title=name, citation="", notes=[], claims=[], pictures=[]) for name in names})
    assert [section.title for section in page.sections] == ["Summary", *names]


def test_a_verdict_changes_with_the_model(monkeypatch):
    def in_region_4():
        return next(
            claim.verdict for claim in bunwong2017.judge() if claim.published.startswith("Throughout Region IV")
        )

    assert in_region_4() is Verdict.HOLDS
    barren = theory.region_map(model=theory.Model(s0=0.01))
    monkeypatch.setattr(theory, "region_map", lambda: barren)
    assert in_region_4() is Verdict.DIFFERS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "verdicts", "figures"), [(zimmermann2015, [10, 7, 0], 12), (heino1998, [15, 6, 1], 7)]
)
def test_the_verdicts_are_those_in_the_manual(paper, verdicts, figures):
    redrawn = paper.reproduce(Options())
    assert [sum(claim.verdict is verdict for claim in redrawn.claims) for verdict in Verdict] == verdicts
    assert page_of({"paper": redrawn}).html().count("<img") == figures

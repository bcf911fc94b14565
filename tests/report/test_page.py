import html
from html.parser import HTMLParser

import numpy as np
import pytest

from ibm.cli import printing
from ibm.cli.printing import print_table
from ibm.report import style
from ibm.report.html_page import Listing, Page, Picture, Section
from ibm.report.judge_published_claims import Claim, Verdict
from ibm.report.table import Table
from ibm.support.errors import UserError


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts, self.attributes = [], [], []
        self.feed(page.html())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)


def figure():
    drawing, ((axes,),) = style.panels(width=2, row_height=1)
    axes.plot([0, 1])
    return drawing


def page_saying(text):
    blocks = [text, Picture("line", figure(), text), Table([text], [[text]], text), Listing(text, text)]
    return Page(text, [Section(text, blocks), Section("Other", [])], text)


@pytest.mark.parametrize(
    "text", ["<b>cod</b> & haddock", '3" mesh" class="x', "</pre></title><script>1</script>", "{{ 2 * 3 }} &lt; Røst"]
)
def test_users_text_stays_text(text):
    plain, marked_up = Parsed(page_saying("cod")), Parsed(page_saying(text))
    assert marked_up.tags == plain.tags
    assert marked_up.texts.count(text) == plain.texts.count("cod") == 12
    assert ("alt", text) in marked_up.attributes


def test_a_page_needs_no_other_file():
    links = [value for name, value in Parsed(page_saying("cod")).attributes if name in ("src", "href")]
    assert {link[:5] for link in links} == {"data:", "#sect"}


def test_a_terminal_shows_text_as_it_is(capsys):
    print_table(Table(["[bold]kg"], [["[/red] :fish:"]], "[link]"))
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("[bold]kg", "[/red] :fish:", "[link]"))


def test_an_interval_is_never_broken(capsys, monkeypatch):
    intervals = ["+1,072 (-936 to +1,208)", "344 (285 to >349)", "+4.7% (? to +5.5)"]
    prose = " and some words between them, ".join(intervals * 8)
    table = Table(["a", "b", "c"], [[prose, prose, prose]])
    monkeypatch.setattr(printing, "LOG_WIDTH", 30)
    print_table(table)
    printing.print_paragraph(prose)
    shown, page = capsys.readouterr().out, Page("", [Section("", [table, prose])]).html()
    for interval in intervals:
        assert shown.count(interval) == page.count(f'<span class="whole">{html.escape(interval)}</span>') == 4 * 8


def test_csv_keeps_every_digit(capsys):
    print_table(Table(["a, b", "c"], [[1 / 3, np.nan]], "caption"), as_csv=True)
    assert capsys.readouterr().out == f'"a, b",c\n{1 / 3},\n'


def test_a_place_that_cannot_be_written_is_explained(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(UserError, match="not a folder"):
        Page("Cod", []).write(tmp_path / "file" / "page.html")
    assert (tmp_path / "file").read_text() == "kept"


@pytest.mark.parametrize("file_format", ["png", "pdf", "svg"])
def test_the_same_figure_gives_the_same_bytes(file_format):
    assert style.render(figure(), file_format) == style.render(figure(), file_format)


def test_verdicts_follow_from_the_numbers():
    verdicts = [Claim.near("about -10", value, -10).verdict for value in (-11.9, -12.1, np.nan)]
    assert verdicts == [Verdict.HOLDS, Verdict.DIFFERS, Verdict.UNCHECKED]

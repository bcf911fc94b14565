"""Assembles the page of an atlas: its figure, its tables, its failures and each stock's cautions."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ibm.cautions.caution import Caution
from ibm.cautions.on_atlas import common_cautions
from ibm.report.atlas_figure import CAPTION, atlas_figure
from ibm.report.atlas_rows import AtlasRow
from ibm.report.html_page import Link, Page, Picture, Section
from ibm.report.table import Table
from ibm.support.number_formats import count

TITLE = "What evolution does to yield and F_MSY"
_OPENING = (
    "Each stock is simulated from the end of its assessment, over a range of F, with and without evolution. MSY is the "
    "highest mean of the yearly landings in the last years of that future, and F_MSY is the F that gives it.",
    "No assessment measures heritability, so the heritabilities are assumed, and the size of each change rests on "
    "them. The intervals cover chance, and the heritabilities and recruitment curves that the replicates draw. They do "
    "not cover the other assumptions, which are listed below for each stock.",
)
_CHANGES = {
    "years": "Years",
    "msy_without": "MSY without evolution",
    "msy_change": "Change in MSY",
    "f_msy_change": "Change in F_MSY",
}
_POINTS = {
    "f_msy_without": "F_MSY without evolution",
    "f_msy_with": "F_MSY with evolution",
    "f_precautionary_without": "Precautionary F without evolution",
    "f_precautionary_with": "Precautionary F with evolution",
}
_GAPS = (
    'Each name leads to that stock\'s advice. "Outside the sweep" means that the landings are highest at the lowest or '
    'the highest F tried. At a "flat peak", a wide range of F gives nearly MSY. A figure is "left out" if it would be '
    "an artefact, and the stock's cautions then say what to change. A ? is an end that the sweep or the replicates "
    "cannot give."
)


def page_of(rows: Sequence[AtlasRow]) -> Page:
    done, common = [row for row in rows if row.findings], common_cautions(cautions_by_stock(rows))
    figure = Picture("atlas", atlas_figure(rows), CAPTION)
    sections = [Section("The atlas", [*_OPENING, *_on_missing_stocks(rows), figure])]
    if missing := [row.describe() for row in rows if not row.findings]:
        sections += [Section("Stocks without advice", missing)]
    if done:
        tables = _table(done, _CHANGES, "Changes due to evolution"), _table(done, _POINTS, "Reference points")
        sections += [Section("Tables", [*tables, _GAPS])]
    if remarks := list(_remarks(done, common)):
        opening = "These come in addition to any caution at the top of the page, which holds for every stock."
        sections += [Section("Cautions and notes by stock", [opening, *remarks])]
    if assumed := [(row.stock, row.findings.assumptions) for row in rows if row.findings and row.findings.assumptions]:
        sections += [Section("Assumptions by stock", [f"{stock}: {' '.join(texts)}" for stock, texts in assumed])]
    if done:
        pages = [
            [row.stock, row.file, Link("hindcast", row.hindcast_page), Link("advice", row.advice_page)] for row in done
        ]
        sections += [Section("Each stock's reports", [Table(["Stock", "Stock file", "History", "Future"], pages)])]
    return Page(TITLE, sections, tally_of(rows), common)


def cautions_by_stock(rows: Sequence[AtlasRow]) -> dict[str, list[Caution]]:
    return {row.stock: row.findings.cautions for row in rows if row.findings}


def tally_of(rows: Sequence[AtlasRow]) -> str:
    statuses = sorted(Counter(row.status for row in rows).items())
    return f"{count(len(rows), 'stock')}: {', '.join(f'{number:,} {status}' for status, number in statuses)}"


def summary_table(rows: Sequence[AtlasRow]) -> Table:
    """Lays out the main figures of all stocks, for a terminal."""
    titles = {
        name: (_CHANGES | _POINTS)[name] for name in ("msy_without", "msy_change", "f_msy_without", "f_msy_change")
    }
    cells = [[row.stock, *map(row.words, titles)] for row in rows]
    return Table(["Stock", *titles.values()], cells, f"{TITLE}, with 95% confidence intervals")


def _table(rows: Sequence[AtlasRow], titles: dict[str, str], caption: str) -> Table:
    cells = [[Link(row.stock, row.advice_page), *map(row.words, titles)] for row in rows]
    return Table(["Stock", *titles.values()], cells, caption)


def _on_missing_stocks(rows: Sequence[AtlasRow]) -> Iterator[str]:
    if missing := sum(row.findings is None for row in rows):
        yield f"This atlas is incomplete: it lacks the advice of {count(missing, 'stock')}, for the causes given below."


def _remarks(rows: Sequence[AtlasRow], common: list[Caution]) -> Iterator[str]:
    for row in rows:
        assert row.findings is not None
        yield from (f"Caution on {row.stock}: {one}" for one in row.findings.cautions if one not in common)
        if row.findings.notes:
            yield f"Notes on {row.stock}: {' '.join(row.findings.notes)}"

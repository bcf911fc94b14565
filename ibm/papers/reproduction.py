"""Redrawing published papers: what goes in, what comes out, and how the papers in `ibm.papers` are found."""

import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ibm import papers
from ibm.report import style
from ibm.report.claims import Claim, Verdict, claims_table, tally
from ibm.report.page import Page, Picture, Section
from ibm.report.table import Table
from ibm.support.errors import UserError, did_you_mean

ALL = "all"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `ibm reproduce` that reach a paper, under their names on the command line."""

    full: bool = False
    workers: int | None = None
    stores: Path | None = None
    kola: Path | None = None
    ices: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """One paper, redrawn. `notes` are paragraphs on what was run, and on where it departs from the paper."""

    title: str
    citation: str
    notes: Sequence[str]
    claims: Sequence[Claim]
    pictures: Sequence[Picture]
    tables: Sequence[Table] = ()

    def verdicts(self) -> Table:
        return claims_table(self.claims, f"{self.title} ({tally(self.claims)})")

    def section(self) -> Section:
        return Section(
            self.title, [self.citation, *self.notes, claims_table(self.claims), *self.tables, *self.pictures]
        )

    def save_figures(self, folder: Path, prefix: str, file_format: str, *, force: bool) -> None:
        figures = {folder / f"{prefix}-{one.name}.{file_format}": one.figure for one in self.pictures}
        style.save(figures, force=force)


def paper_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(papers.__path__) if module.ispkg]


def choose_papers(name: str, options: Options) -> dict[str, ModuleType]:
    """The named paper, or all of them, once it is sure that every given option is used and sound."""
    names = paper_names()
    if name not in (*names, ALL):
        raise UserError(f"There is no paper '{name}'. {did_you_mean(name, [*names, ALL])}")
    chosen = {each: import_module(f"{papers.__name__}.{each}") for each in (names if name == ALL else [name])}
    used = {option for paper in chosen.values() for option in paper.USES}
    for option in fields(options):
        if getattr(options, option.name) != option.default and option.name not in used:
            raise UserError(f"--{option.name} has no effect on {name}. Leave it out.")
    for paper in chosen.values():
        if hasattr(paper, "check"):
            paper.check(options)
    return chosen


def page_of(reproductions: Mapping[str, Reproduction]) -> Page:
    sections = [reproduction.section() for reproduction in reproductions.values()]
    if len(sections) > 1:
        counts = [
            (paper.title, *(sum(claim.verdict is verdict for claim in paper.claims) for verdict in Verdict))
            for paper in reproductions.values()
        ]
        sections.insert(0, Section("Summary", [Table(("Paper", *map(str.capitalize, Verdict)), counts)]))
    return Page(
        "Published results, redrawn",
        sections,
        "Every figure and verdict on this page is computed by the run that made it.",
    )

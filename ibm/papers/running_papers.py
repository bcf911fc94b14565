"""Chooses the papers that `ibm reproduce` redraws, runs their studies, and puts the outcome on a page."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from ibm.api import run
from ibm.report import style
from ibm.report.html_page import Page, Picture, Section
from ibm.report.judge_published_claims import Claim, Verdict, claims_table, tally
from ibm.report.table import Table
from ibm.support.errors import UserError, did_you_mean
from ibm.support.number_formats import count

ALL = "all"
# Each paper, with the options that it reads.
PAPERS: dict[str, tuple[str, ...]] = {
    "bunwong2017": (),
    "eikeset2013": ("full", "workers", "stores", "kola", "ices"),
    "enberg2009": ("full", "workers", "stores"),
    "heino1998": (),
    "zimmermann2015": (),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Holds the options of `ibm reproduce` that reach a paper, under their names on the command line."""

    full: bool = False
    workers: int | None = None
    stores: Path | None = None
    kola: Path | None = None
    ices: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """Holds one redrawn paper. `notes` are paragraphs on what was run, and on where it departs from the paper."""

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


def simulate(paper: str, studies: Mapping[str, Mapping[str, Any]], options: Options) -> dict[str, xr.Dataset]:
    """Runs a paper's studies, and returns their results by name. The names of their stores start with `paper`."""
    results = {}
    for number, (name, study) in enumerate(studies.items(), 1):
        logging.getLogger("ibm").info(f"Experiment {number} of {len(studies)}: {name}")
        store = options.stores and options.stores / f"{paper}-{name}{'-full' * options.full}.zarr"
        results[name] = run(study, store, workers=options.workers)
        if lacking := int(results[name]["status"].isin(["missing", "failed"]).sum()):
            raise UserError(f"The experiment '{name}' lacks {count(lacking, 'run')}. Run `ibm reproduce` again.")
    return results


def choose_papers(name: str, options: Options) -> dict[str, ModuleType]:
    """Imports the named paper, or all papers. Refuses an option that none of them reads, and a faulty file."""
    if name not in (*PAPERS, ALL):
        raise UserError(f"There is no paper '{name}'. {did_you_mean(name, [*PAPERS, ALL])}")
    chosen = {each: import_module(f"ibm.papers.{each}") for each in (PAPERS if name == ALL else [name])}
    used = {option for each in chosen for option in PAPERS[each]}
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
    subtitle = "Every figure and verdict on this page is computed by the run that made it."
    return Page("Published results, redrawn", sections, subtitle)

"""The report on a store: a list of sections, each of which is left out where it does not apply."""

from collections.abc import Callable

import xarray as xr

from ibm.analysis.cautions.results import cautions_in, on_comparing, with_cautions
from ibm.analysis.cells import finished, study_of
from ibm.report import impact, rules
from ibm.report.page import Page, Section
from ibm.report.store import ages, findings, overview, recovery, series, sweep

# Each is given results with at least one finished run.
SECTIONS: list[Callable[[xr.Dataset], Section | None]] = [
    findings.section,
    recovery.section,
    rules.section,
    impact.section,
    series.stock,
    series.fishery,
    series.traits,
    sweep.section,
    ages.section,
    series.further,
]


def page_of_results(results: xr.Dataset) -> Page:
    study = study_of(results)
    built = [build(results) for build in SECTIONS] if finished(results).any() else []
    sections = [*filter(None, built), overview.summary(results), overview.provenance(results)]
    cautions = cautions_in(with_cautions(results, results, *on_comparing(results)))
    return Page(study.title or study.name, sections, overview.size_of(results), cautions)

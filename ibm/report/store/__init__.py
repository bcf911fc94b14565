"""The report on a store: a list of sections, each of which is left out where it does not apply."""

from collections.abc import Callable

import xarray as xr

from ibm.analysis.cells import finished, study_of
from ibm.report import impact, rules
from ibm.report.page import Page, Section
from ibm.report.store import ages, overview, recovery, series, sweep

# Each is given results with at least one finished run.
FINDINGS: list[Callable[[xr.Dataset], Section | None]] = [
    recovery.section,
    impact.section,
    rules.section,
    series.stock,
    series.fishery,
    series.traits,
    sweep.section,
    ages.section,
    series.further,
]


def page_of_results(results: xr.Dataset) -> Page:
    study = study_of(results)
    findings = [build(results) for build in FINDINGS] if finished(results).any() else []
    sections = [overview.summary(results), *filter(None, findings), overview.provenance(results)]
    return Page(study.title or study.name, sections, overview.size_of(results))

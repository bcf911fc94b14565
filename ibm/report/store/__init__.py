"""The report on a store: a list of sections, each of which is left out where it does not apply."""

from collections.abc import Callable

import xarray as xr

from ibm.analysis.risk import limit_of
from ibm.cautions.on_results import cautions_in, prepared, with_cautions
from ibm.report import advice, impact, rules
from ibm.report.answers import remembering
from ibm.report.page import Page, Section
from ibm.report.store import ages, findings, genes, overview, recovery, series, sexes, sweep
from ibm.results.study_cells import finished, study_of

# Each is given results with at least one finished run.
SECTIONS: list[Callable[[xr.Dataset], Section | None]] = [
    findings.section,
    recovery.section,
    rules.section,
    impact.section,
    series.stock,
    series.fishery,
    series.traits,
    genes.section,
    sexes.section,
    sweep.section,
    ages.section,
    series.further,
]


def page_of_results(results: xr.Dataset, ssb_limit: float | None = None) -> Page:
    if ssb_limit is not None:
        results = results.assign_attrs(ssb_limit=limit_of(results, ssb_limit))
    study, results = study_of(results), remembering(prepared(results, results))
    built = [build(results) for build in SECTIONS] if finished(results).any() else []
    advised, on_advice, is_the_answer = advice.sections(results) if built else ([], [], False)
    place = 0 if is_the_answer else SECTIONS.index(rules.section)
    built[place:place] = advised
    sections = [*filter(None, built), overview.summary(results), overview.provenance(results)]
    cautions = list(dict.fromkeys([*cautions_in(with_cautions(results, results)), *on_advice]))
    return Page(study.title or study.name, sections, overview.size_of(results), cautions)

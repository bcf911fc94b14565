"""Assembles the report on a store from its sections, and leaves out the sections that do not apply."""

import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.risk import limit_of
from ibm.cautions.on_results import cautions_in, with_cautions
from ibm.report.html_page import Page, Section
from ibm.report.sections import (
    advice,
    at_age,
    by_sex,
    findings,
    genes,
    harvest_rules,
    impact,
    recovery,
    study_overview,
    sweep,
    time_series,
)
from ibm.results.cell_lookup import finished, study_of


def page_of_results(results: xr.Dataset, ssb_limit: float | None = None) -> Page:
    if ssb_limit is not None:
        results = results.assign_attrs(ssb_limit=limit_of(results, ssb_limit))
    return page_of_answers(Answers(results))


def page_of_answers(answers: Answers) -> Page:
    results, study = answers.results, study_of(answers.results)
    sections = list(filter(None, _sections(answers))) if finished(results).any() else []
    cautions = cautions_in(with_cautions(results, results))
    if sections and isinstance(answers.advice, Advice):
        cautions = list(dict.fromkeys([*cautions, *cautions_in(answers.advice.points)]))
    sections += [study_overview.summary(results), study_overview.provenance(results)]
    return Page(study.title or study.name, sections, study_overview.size_of(results), cautions)


def _sections(answers: Answers) -> list[Section | None]:
    """Makes the sections on results that have a finished run. A study that was made for advice opens with it."""
    results, found = answers.results, answers.advice
    opening, advised = [findings.section(answers), recovery.section(results)], advice.sections(answers)
    is_for_advice = found.is_the_answer if isinstance(found, Advice) else limit_of(results) is not None
    return [
        *([*advised, *opening] if is_for_advice else [*opening, *advised]),
        harvest_rules.section(answers),
        impact.section(answers),
        time_series.stock(results),
        time_series.fishery(results),
        time_series.traits(results),
        genes.section(answers),
        by_sex.section(results),
        sweep.section(results),
        at_age.section(results),
        time_series.further(results),
    ]

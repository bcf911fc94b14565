"""The report on a store: a list of sections, each of which is left out where it does not apply."""

import xarray as xr

from ibm.analysis.advice import Advice
from ibm.analysis.all_answers import Answers
from ibm.analysis.risk import limit_of
from ibm.cautions.on_results import cautions_in, with_cautions
from ibm.report import advice, impact, rules
from ibm.report.page import Page, Section
from ibm.report.store import ages, findings, genes, overview, recovery, series, sexes, sweep
from ibm.results.study_cells import finished, study_of


def page_of_results(results: xr.Dataset, ssb_limit: float | None = None) -> Page:
    if ssb_limit is not None:
        results = results.assign_attrs(ssb_limit=limit_of(results, ssb_limit))
    study, answers = study_of(results), Answers(results)
    results = answers.results
    sections = list(filter(None, _sections(answers))) if finished(results).any() else []
    cautions = cautions_in(with_cautions(results, results))
    if sections and isinstance(answers.advice, Advice):
        cautions = list(dict.fromkeys([*cautions, *cautions_in(answers.advice.points)]))
    sections += [overview.summary(results), overview.provenance(results)]
    return Page(study.title or study.name, sections, overview.size_of(results), cautions)


def _sections(answers: Answers) -> list[Section | None]:
    """Makes the sections on results that have a finished run. A study that was made for advice opens with it."""
    results, found = answers.results, answers.advice
    opening, advised = [findings.section(answers), recovery.section(results)], advice.sections(answers)
    is_for_advice = found.is_the_answer if isinstance(found, Advice) else limit_of(results) is not None
    return [
        *([*advised, *opening] if is_for_advice else [*opening, *advised]),
        rules.section(answers),
        impact.section(answers),
        series.stock(results),
        series.fishery(results),
        series.traits(results),
        genes.section(answers),
        sexes.section(results),
        sweep.section(results),
        ages.section(results),
        series.further(results),
    ]

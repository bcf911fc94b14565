"""Assembles the report of `ibm pmrn`, which leads with the trend in Lp50."""

from collections.abc import Iterator

import xarray as xr

from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.summaries import ages_with_lp50
from ibm.report import pmrn_figures, pmrn_tables, pmrn_text
from ibm.report.html_page import Page, Picture, Section
from ibm.report.table import Table

_NORMS = (
    "The mean reaction norm and the mean growth of the first and the last quarter of the cohorts. The band has the "
    "norm's width, from a 25% to a 75% chance of maturing, and is centred on Lp50. Most fish mature near the age at "
    "which their growth curve crosses the norm."
)
_DOTS = "Dots are observed, and larger dots hold more fish. Lines show what the fit expects of the same fish."
_SAMPLES = "The number of fish of each age and cohort. The fish of one year lie on a diagonal."


def page_of(norms: ReactionNorms) -> Page:
    found, records, method = norms.dataset, norms.records, norms.dataset.attrs["method"]
    sections = [Section("The trend", [*pmrn_text.findings(norms), *_lp50(norms)])]
    if ages_with_lp50(found):
        sections += [Section("Norms and growth", [Picture("norms", pmrn_figures.norms_figure(found), _NORMS)])]
    sections += [Section("The fit", list(_fit(found)))]
    if failures := pmrn_tables.failure_table(found):
        sections += [Section("Failures", [*pmrn_text.on_failures(found), failures])]
    samples = Picture("sample-sizes", pmrn_figures.samples_figure(found), _SAMPLES)
    dropped = pmrn_tables.dropped_table(records) or "No row was dropped."
    sections += [
        Section("The records", [pmrn_text.what_was_read(norms), *records.notes, dropped, samples]),
        Section("Method", [pmrn_text.METHODS[method], pmrn_text.TREND_METHOD]),
    ]
    subtitle = f"{records.name}: estimates by the {method} method"
    return Page("Maturation reaction norms", sections, subtitle, norms.cautions)


def _lp50(norms: ReactionNorms) -> Iterator[Picture | Table]:
    jumps = pmrn_tables.jump_table(norms.jumps)
    if table := pmrn_tables.age_table(norms.dataset):
        caption = "Lp50 of each cohort at each age, with its 95% confidence interval."
        if "failure" in norms.dataset:
            caption += " A line that reaches the edge of its panel goes on beyond it."
        if norms.jumps:
            caption += " A grey dotted line marks the cohort that was of this age in the year of a jump."
        yield Picture("lp50", pmrn_figures.lp50_figure(norms.dataset), caption)
        yield from filter(None, [jumps, table])
    elif jumps:
        yield jumps


def _fit(found: xr.Dataset) -> Iterator[str | Picture]:
    yield from pmrn_text.staging(found)
    if "failure" in found:
        yield (
            "The demographic method gives each age of each cohort its own ogive. So the fit by cohort is close "
            "wherever an ogive was fitted, and only the fit by length tests the method. Its lines leave out the "
            "samples that have no ogive, but its dots include them."
        )
    for by, what in (("length", "at each length, over all cohorts"), ("cohort", "in each cohort")):
        caption = f"The share of fish that are mature {what}. {_DOTS}"
        yield Picture(f"ogives-by-{by}", pmrn_figures.ogives_figure(found, by), caption)

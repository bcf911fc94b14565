"""Gives a caution if a survey got fewer fish than it asked for, because too few individuals could be caught."""

from collections.abc import Iterator

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.results.cell_lookup import describe_cells, study_of
from ibm.results.declaration_lookup import names_of
from ibm.results.out_of_core import Summary
from ibm.study.equal_or_counted import for_more_individuals


def summarise_samples(runs: xr.Dataset) -> Summary:
    if not names_of(runs, "sample_shortfall"):
        return {}
    return {"lacking fish": runs["sample_shortfall"].fillna(0).max("year")}


def short_samples(results: xr.Dataset, summary: Summary) -> Iterator[Caution]:
    if "lacking fish" not in summary or not (most := summary["lacking fish"].max().item()):
        return
    where = describe_cells((summary["lacking fish"] > 0).any("replicate"))
    yield Caution(
        f"The survey lacks up to {most:,.0f} of its fish in a year{where}, because too few individuals can be caught. "
        f"Lower `survey.sample_size`, widen its gear, or {for_more_individuals(study_of(results).cell(0).settings)}."
    )

"""Makes the report's closing sections: the design of the study, its main results, and what is needed to rerun it."""

import json

import numpy as np
import xarray as xr

from ibm.analysis.means_and_bands import at_end_of_fishing
from ibm.report.html_page import Listing, Section
from ibm.report.number_formatting import out_of, scale_for, short
from ibm.report.shown_cases import FINAL_PERIOD, shown_cases, varied
from ibm.report.sweep_labels import each_cell, heading, label, labels_of
from ibm.report.table import Table
from ibm.report.uncertainty_text import kind_of_interval
from ibm.results.cell_lookup import as_written, extinct_runs, finished, study_of, swept_dimensions
from ibm.results.fishing_periods import fishing_spells
from ibm.results.provenance import results_version_in
from ibm.results.read_settings_by_cell import is_numeric
from ibm.results.xarray_dataset import uncertain_coordinates
from ibm.study.toml_writing import study_text
from ibm.support.number_formats import count

_HEADLINES = ("biomass", "ssb", "catch", "fbar", "profit", "age_at_maturation")
_MOST_VALUES = 8


def size_of(results: xr.Dataset) -> str:
    replicates, years = results.sizes["replicate"], results["year"].values
    cells = count(results["status"].size // replicates, "cell")
    return f"{cells} of {count(replicates, 'replicate')}, years {years[0]} to {years[-1]}"


def summary(results: xr.Dataset) -> Section:
    blocks: list[str | Table] = [_design(results), *[kind_of_interval(results)] * (results.sizes["replicate"] > 1)]
    if (extinct := float(extinct_runs(results).sum(skipna=False))) > 0:
        blocks += [f"The stock died out in {extinct:,.0f} of {count(int(finished(results).sum()), 'finished run')}."]
    if finished(results).any():
        blocks += _headlines(results)
    return Section("The study", blocks)


def _design(results: xr.Dataset) -> Table:
    cell = study_of(results).cell(0)
    first = ", in the first cell" if varied(results) else ""
    phases = [
        f"{as_written(phase.name)} ({count(phase.years, 'year')}{'' if phase.recorded else ', not recorded'})"
        for phase in cell.phases
    ]
    rows = [
        (f"Phases{first}", _listed(phases)),
        (f"Years of fishing{first}", _listed([f"{spell[0]} to {spell[-1]}" for spell in fishing_spells(cell)])),
        (f"Simulated individuals in each year class{first}", f"up to {size:,}, each with its own count of fish")
        if (size := cell.settings.cohort_size)
        else (f"Fish in one simulated individual{first}", f"{cell.settings.superindividual:,.12g}"),
    ]
    for name in swept_dimensions(results):
        words = [label(results[name], one) for one in results[name].values]
        rows.append((f"Swept: {results[name].attrs['key']}", _listed(words)))
    for values in uncertain_coordinates(results).values():
        words = [label(values, one) for one in np.unique(values).tolist()]
        drawn = f"{words[0]} to {words[-1]}" if is_numeric(values) and len(words) > 2 else _listed(words)
        rows.append((f"Drawn: {as_written(values.long_name)}", drawn))
    return Table(("Study", ""), rows)


def _listed(words: list[str]) -> str:
    if len(words) > _MOST_VALUES:
        return f"{', '.join(words[:3])}, ..., {words[-1]} ({len(words):,} in all)"
    return ", ".join(words) or "none"


def _headlines(results: xr.Dataset) -> list[str | Table]:
    cases, notes = shown_cases(results)
    names, swept = [name for name in _HEADLINES if name in results], swept_dimensions(results)
    names = ["fbar_ices" if name == "fbar" and "fbar_ices" in results else name for name in names]
    ends, rows = [at_end_of_fishing(case.results, names) for case in cases], []
    units = [scale_for(results[name].long_name, results[name].units, *(end[name] for end in ends)) for name in names]
    for end in ends:
        for cell in each_cell(end, end["runs"].dims):
            means = [short(cell[name] / size) for name, (size, _) in zip(names, units, strict=True)]
            rows.append([*labels_of(cell, swept), *means, out_of(cell["extinct"], cell["runs"])])
    columns = [*map(heading, swept), *(title for _, title in units), "Runs that died out"]
    return [Table(columns, rows, f"Means over {FINAL_PERIOD}"), *notes]


def provenance(results: xr.Dataset) -> Section:
    study = study_of(results)
    versions = ", ".join(f"{name} {version}" for name, version in json.loads(results.attrs["versions"]).items())
    text = study_text(study.document, sources={}, heading="The study as it was run, with all that it inherited.")
    made = f"Seed {results.attrs['seed']}. Simulated by {versions}; {results_version_in(results.attrs)}."
    return Section("Provenance", [made, Listing("The whole study", text)])

"""Writes a sample of fish with a table beside it: a VCF file and the traits, or a survey's records and the truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ibm.results.output_files import Output
from ibm.samples.bgzf import compressed
from ibm.samples.random_sample import Sample
from ibm.samples.vcf import vcf_of


def table_beside(path: Path) -> Path:
    """Names the table NAME.samples.csv, because NAME.csv may hold the store's results."""
    return path.with_name(path.name[: path.name.lower().rindex(".vcf")] + ".samples.csv")


def export_sample(sample: Sample, path: Path, *, force: bool = False) -> None:
    """Writes the VCF file and its table. Neither file is replaced until both are written."""
    with Output(table_beside(path), force).drafting() as new_table:
        _write_table(sample, new_table)
        with Output(path, force).drafting() as new, new.open("wb") as file:
            text = vcf_of(sample)
            file.writelines(compressed(text) if path.suffix.lower() == ".gz" else text)


def truth_beside(path: Path) -> Path:
    return path.with_suffix(".truth.csv")


def export_survey(records: pd.DataFrame, truth: xr.Dataset, path: Path, *, force: bool = False) -> None:
    """Writes the records of one run, and their true reaction norms. Neither is replaced until both are written."""
    rows = truth.reset_coords(drop=True).to_dataframe(truth["lp50"].dims).dropna(how="all").reset_index()
    with Output(truth_beside(path), force).drafting() as new_truth, Output(path, force).drafting() as new:
        for table, draft in ((rows, new_truth), (records, new)):
            table.to_csv(draft, index=False, lineterminator="\n", na_rep="NA", compression=None)


def _write_table(sample: Sample, path: Path) -> None:
    population, fish = sample.population, sample.fish
    body = {name: population.living(name)[fish] for name in ("age", "length", "weight", "male", "mature", "expressed")}
    has_sexes = sample.source.cell.settings.sexes == 2
    columns = {
        "sample": sample.names,
        "age (yr)": body["age"],
        "length (cm)": body["length"],
        "weight (kg)": body["weight"],
        "sex": np.where(body["male"], "male", "female") if has_sexes else ["hermaphrodite"] * len(fish),
        "mature": np.where(body["mature"], "TRUE", "FALSE"),
    }
    for kind, values in (("genetic", population.genetic_values()[fish]), ("expressed", body["expressed"])):
        columns |= {f"{kind}_{name} ({unit})": values[:, i] for i, (name, unit) in enumerate(sample.units.items())}
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n", na_rep="nan", compression=None)

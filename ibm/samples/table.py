"""The table that goes with a VCF file: a row for each fish."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ibm.samples.sample import Sample


def write_table(sample: Sample, path: Path) -> None:
    population, fish = sample.population, sample.fish

    def column(name: str) -> Any:
        return population.living(name)[fish]

    has_sexes = sample.source.cell.settings.sexes == 2
    columns = {
        "sample": sample.names,
        "age (yr)": column("age"),
        "length (cm)": column("length"),
        "weight (kg)": column("weight"),
        "sex": np.where(column("male"), "male", "female") if has_sexes else ["hermaphrodite"] * len(fish),
        "mature": np.where(column("mature"), "TRUE", "FALSE"),
    }
    for kind, values in (("genetic", population.genetic_values()[fish]), ("expressed", column("expressed"))):
        columns |= {f"{kind}_{name} ({unit})": values[:, i] for i, (name, unit) in enumerate(sample.units.items())}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(str, row) for row in zip(*columns.values(), strict=True))

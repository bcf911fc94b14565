"""A small store of known numbers, written without the engine."""

import numpy as np
import pytest

from ibm.records.declaration import Record
from ibm.results.array_layout import Layout, Status
from ibm.results.chunk_grouping import Chunks
from ibm.results.provenance import provenance
from ibm.results.store_creation import open_for_writing

LAYOUT = Layout(
    dimensions={"label": ['=cmd|"x", é', "plain"], "evolution": [True, False]},
    keys={"label": "fleet.trawl.label", "evolution": "evolution"},
    replicates=3,
    years=range(2000, 2004),
    records=[
        Record("biomass", "kg", "biomass", kind="biomass"),
        Record("numbers", "1", "numbers at age", kind="abundance", axes={"age": (1, 2)}),
        Record("value", "EUR", "present value", kind="own", per_run=True),
    ],
    phase_names=["-early", "late"],
    # The cells labelled "plain" are a year shorter.
    phase_spans=[span for cell in range(4) for span in [(cell, 0, 2, 0), (cell, 2, 4 - cell // 2, 1)]],
)


@pytest.fixture
def store(tmp_path):
    """Biomass is (100 cell + 10 replicate + years since 2000) / 3. The last cell's last replicate is missing."""
    path = tmp_path / "known.zarr"
    origin = provenance("known", {"replicates": 3}, 1, 1)
    with open_for_writing(path, LAYOUT, Chunks(4, 3, (2, 1)), origin) as target:
        data = np.full(LAYOUT.shape, np.nan)
        for cell, replicate in list(np.ndindex(4, 3))[:-1]:
            years = range(2000, 2004 - cell // 2)
            biomass = (100 * cell + 10 * replicate + np.arange(len(years))) / 3
            results = {"biomass": biomass, "numbers": np.outer(biomass, [1, -1]), "value": float(cell)}
            LAYOUT.pack(data[cell, replicate], results, years, Status.DONE)
        target.data[:] = data
    return path

import pytest
from stocks import SMALL_ARCTIC_COD, SMALL_COD, simulate

import ibm

FEEDING = "phase.projection.fleet.feeding"


@pytest.fixture(scope="session")
def grid_store(tmp_path_factory):
    """With an economy and no moratorium: 1932 to 1946, four rates by two triggers."""
    path = tmp_path_factory.mktemp("advice") / "grid.zarr"
    sweep = {"evolution": [True, False], f"{FEEDING}.f": [0.1, 0.3, 0.5, 0.9], f"{FEEDING}.b_trigger": [0, 4e8]}
    ibm.run(SMALL_ARCTIC_COD | {"replicates": 4, "superindividual": 2e5, "sweep": sweep}, path, workers=1, threads=1)
    return path


@pytest.fixture(scope="session")
def _grid(grid_store):
    return ibm.open(grid_store)


@pytest.fixture
def grid(_grid):
    return _grid.copy(deep=True)


@pytest.fixture(scope="session")
def _moratorium():
    sweep = {"phase.harvest.fleet.trawl.f": [0, 0.5], "evolution": [False, True]}
    keys = {"replicates": 3, "superindividual": 10, "record": ["at_age"], "phase.moratorium.years": 30}
    return simulate(SMALL_COD | {"sweep": sweep}, keys)


@pytest.fixture
def moratorium(_moratorium):
    """Without an economy: years 30 to 39 are fished."""
    return _moratorium.copy(deep=True)


@pytest.fixture
def put():
    """Replaces a variable's values by ones whose answer is known."""

    def replace(results, name, values):
        results[name].values = (results[name].fillna(0) * 0 + values).transpose(*results[name].dims).values

    return replace

import pytest

import ibm


@pytest.fixture(scope="session")
def simulate():
    """A small cod stock: 60 years unfished, 20 fished, and 40 of moratorium."""

    def small(store=None, sweep=None, **keys):
        phases = {"spinup": {"years": 60}, "harvest": {"years": 20}, "moratorium": {"years": 40}}
        study = {"base": "enberg2009", "replicates": 4, "superindividual": 20, "phase": phases}
        overrides = {key.replace("__", "."): value for key, value in keys.items()}
        return ibm.run(study | ({"sweep": sweep} if sweep else {}), store, overrides=overrides, workers=1, threads=1)

    return small


@pytest.fixture(scope="session")
def store(simulate, tmp_path_factory):
    path = tmp_path_factory.mktemp("recovery") / "cod.zarr"
    simulate(path, sweep={"evolution": [True, False]})
    return path


@pytest.fixture(scope="session")
def _results(store):
    return ibm.open(store)


@pytest.fixture
def results(_results):
    return _results.copy(deep=True)

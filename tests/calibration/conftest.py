"""A synthetic stock with known values, and noisy observations of it."""

import numpy as np
import pandas as pd
import pytest

import ibm

SMALL = {"replicates": 1, "superindividual": 1e6, "phase.burnin.years": 10, "phase.projection.years": 30}
TRUTH = {"trait.growth.mean": 12.0, "trait.pmrn_intercept.mean": 65.0, "recruitment.alpha": 4.0}


@pytest.fixture(scope="session")
def truth():
    return dict(TRUTH)


@pytest.fixture(scope="session")
def survey(tmp_path_factory):
    """From a seed that no fit uses, with independent errors of 5%."""
    changes = SMALL | TRUTH | {"seed": 77, "superindividual": 2e5, "record": ["maturity_ogive", "at_age"]}
    stock = ibm.run({"base": "eikeset2013"}, overrides=changes, workers=1).isel(replicate=0)
    columns = {"ssb_t": stock.ssb / 1e3, "catch_t": stock.catch / 1e3, "a50": stock.a50}
    columns |= {f"length_age{age}": stock.length_at_age.sel(age=age) * 10 for age in (3, 4, 5)}
    table = pd.DataFrame({name: values.values for name, values in columns.items()}, stock.year.to_index())
    path = tmp_path_factory.mktemp("observed") / "survey.csv"
    (table * np.random.default_rng(5).lognormal(0, 0.05, table.shape)).to_csv(path)
    return path


@pytest.fixture
def settings(survey):
    """A small grid."""
    return {
        "base": "eikeset2013",
        "method": "grid",
        "fitted": {"from": 1932, "to": 1955},
        "held_out": {"from": 1956, "to": 1961},
        "set": SMALL | TRUTH,
        "vary": {"trait.growth.mean": {"from": 10, "to": 14, "step": 2}},
        "observed": {
            "ssb": {"file": str(survey), "column": "ssb_t", "unit": "t"},
            "a50": {"file": str(survey), "column": "a50"},
            "length_at_age": {"file": str(survey), "column": "length", "unit": "mm", "ages": [3, 5]},
        },
    }


@pytest.fixture
def search(settings):
    """A short search."""
    return settings | {
        "method": "search",
        "vary": {"trait.growth.mean": {"from": 10, "to": 14}},
        "population": 5,
        "generations": 2,
        "range_generations": 1,
    }

import numpy as np
import pandas as pd
import pytest
import tomli_w
from stocks import SMALL_ARCTIC_COD, TANK

import ibm
from ibm.sensitivity import sobol_indices
from ibm.sensitivity.saltelli_design import design, estimate
from ibm.study.toml_writing import study_text


@pytest.fixture
def settings():
    changes = {word: value for word, value in SMALL_ARCTIC_COD.items() if word != "base"} | {"superindividual": 4e6}
    return {
        "base": "eikeset2013",
        "samples": 8,
        "set": changes,
        "vary": {"phase.projection.fleet.feeding.f": {"from": 0.1, "to": 0.5}},
        "result": {"yield": {"variable": "catch"}},
    }


def assert_near(indices, order, expected):
    """Within twice the half-width of the 95% interval: about four standard errors."""
    width = indices[f"{order}_high"] - indices[f"{order}_low"]
    assert np.all(np.abs(indices[order] - expected) <= width + 1e-9)


def test_ishigamis_function_gives_its_known_indices():
    x, y, z = np.moveaxis((2 * design(1024, 3, seed=1) - 1) * np.pi, -1, 0)
    outputs = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    indices = estimate(outputs, seed=1)._asdict()
    assert_near(indices, "first_order", [0.3139, 0.4424, 0])
    assert_near(indices, "total", [0.5576, 0.4424, 0.2437])
    assert np.max(indices["total_high"] - indices["total_low"]) < 0.2
    assert np.array_equal(estimate(outputs, seed=1), list(indices.values()))


@pytest.mark.slow
def test_simulated_stocks_give_the_indices_of_a_product_and_chance_its_own(tmp_path):
    """Biomass = number * coefficient * a constant, and only chance decides how many then die."""
    tank = TANK | {"superindividual": 1000, "mortality": {"law": "size", "background": 0.5}}
    (tmp_path / "tank.toml").write_text(study_text(tank, sources={}, heading=""))
    vary = {"founders.number": {"from": 1e5, "to": 9e5}, "weight.coefficient": {"from": 0.5e-5, "to": 1.5e-5}}
    found = sobol_indices(
        {"base": tmp_path / "tank.toml", "samples": 64, "vary": vary, "result": {"mass": {"variable": "biomass"}}},
        results={"luck": lambda runs: (runs.natural_deaths / runs.abundance).sum("year")},
        workers=1,
    )
    mass, luck = (found.indices[found.indices["result"] == name] for name in ("mass", "luck"))
    assert list(mass["key"]) == [*vary, "chance"]
    number, weight = 1.6**2 / 12, 1 / 12  # squared coefficients of variation
    whole = number + weight + number * weight
    assert_near(mass, "first_order", np.array([number, weight, 0]) / whole)
    assert_near(mass, "total", np.array([whole - weight, whole - number, 0]) / whole)
    assert list(luck["total"] > 0) == [True, False, True]
    assert_near(luck.iloc[-1], "total", 1)


@pytest.mark.slow
def test_each_statistic_is_that_of_the_candidates_own_run(settings):
    settings["vary"] = {"phase.projection.years": {"from": 8, "to": 15, "step": 1}}
    settings["result"] = {
        "late": {"variable": "ssb", "from": 1935, "to": 1938},
        "landed": {"variable": "catch", "statistic": "sum"},
        "lowest": {"variable": "ssb", "statistic": "min"},
        "value": {"variable": "profit", "statistic": "npv", "discount": 0.04, "from": 1934},
        "shrinking": {"variable": "length_at_age", "age": 4, "effect_of_evolution": True},
    }
    found = sobol_indices(settings, workers=1).candidates
    row = found.loc[found["phase.projection.years"].idxmin()]
    own = {key: int(row[key]) for key in ("phase.projection.years", "seed")}
    own |= {"record": ["at_age"], "sweep.evolution": [True, False]}
    runs = ibm.run({"base": "eikeset2013", **settings["set"]}, overrides=own, workers=1)
    on, off = (runs.sel(evolution=evolution, replicate=0) for evolution in (True, False))
    expected = [
        on.ssb.sel(year=[1935, 1936, 1937, 1938]).mean(),
        on.catch.sum(),
        on.ssb.min(),
        sum(profit / 1.04**year for year, profit in enumerate(on.profit.values[2:])),
        (on.length_at_age - off.length_at_age).sel(age=4).mean(),
    ]
    assert on.year.size == 8
    assert list(row[list(settings["result"])]) == pytest.approx(list(map(float, expected)))


@pytest.mark.slow
def test_other_results_need_no_new_runs_and_those_without_indices_say_why(settings, tmp_path):
    first = sobol_indices(settings, tmp_path, workers=1)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*/data/c.*")}
    own = {"flat": lambda runs: runs.ssb.sum("year") * 0, "holed": lambda runs: runs.ssb.sum("year").shift(scenario=1)}
    second = sobol_indices(settings, tmp_path, results=own, workers=1)

    assert written == {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*/data/c.*")}
    pd.testing.assert_frame_equal(second.indices.dropna(), first.indices)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "indices.csv"), second.indices)
    assert "'flat' has no indices, because it does not vary." in second.cautions
    assert "'holed' has no indices, because 1 of 32 candidates" in second.cautions[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": 100}, "samples: must be a power of 2, such as 64 or 128"),
        ({"samples": 2**40}, "candidates, and the limit is"),
        ({"result": {}}, "result: is missing"),
        ({"result": {"=x": {"variable": "ssb"}}}, "a result's name is a letter"),
        ({"result": {"seed": {"variable": "ssb"}}}, "this name is taken"),
        ({"result": {"x": {}}}, "result.x.variable: is missing"),
        ({"result": {"x": {"variable": "cach"}}}, "Did you mean 'catch'?"),
        ({"result": {"x": {"variable": "ssb", "to": 2000}}}, "the study records 1932 to 1946"),
        ({"result": {"x": {"variable": "ssb", "from": 2000}}}, "the study records 1932 to 1946"),
        ({"result": {"x": {"variable": "ssb", "age": 3}}}, "only for a variable at age"),
        ({"result": {"x": {"variable": "length_at_age"}}}, "age: must be given, from 0 to 25"),
        ({"result": {"x": {"variable": "profit", "statistic": "npv"}}}, "discount: is missing"),
        ({"result": {"x": {"variable": "profit", "discount": 0.02}}}, "discount: belongs to"),
        (
            {"vary": {"evolution": [True, False]}, "result": {"x": {"variable": "ssb", "effect_of_evolution": True}}},
            "while `evolution` varies",
        ),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(settings, tmp_path, changes, message):
    with pytest.raises(ibm.UserError, match=r"^the settings: ") as refusal:
        sobol_indices(settings | changes, tmp_path / "out")
    assert message in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_a_function_that_leaves_the_years_in_is_refused(settings):
    with pytest.raises(ibm.UserError, match="'ssb' must give a DataArray over `scenario`"):
        sobol_indices(settings, results={"ssb": lambda runs: runs.ssb}, workers=1)


@pytest.mark.slow
def test_the_command_ranks_the_keys_and_writes_a_page(command, settings, tmp_path):
    settings["vary"] = {"economy.fixed_cost": {"from": 1e6, "to": 2e6}} | settings["vary"]
    settings["result"] = {"spawners": {"variable": "ssb", "from": 1946}}
    (tmp_path / "rank.toml").write_text(tomli_w.dumps(settings))
    status, printed, _ = command("sensitivity", "rank.toml", "--workers=1")
    assert status == 0
    assert printed.index("feeding.f") < printed.index("chance") < printed.index("fixed_cost")
    assert "<img" in (tmp_path / "rank" / "report.html").read_text()

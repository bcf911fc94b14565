"""Further traits against quantitative-genetic theory."""

import numpy as np
import pytest
from engine.test_genetics import ANNUAL, VARYING, N
from own_processes.busy import BUSY, process, traits
from scipy import stats
from stocks import SMALL_COD, TANK, assert_same_bits, assert_within_error, cell_of, live, tank

import ibm
from ibm.kernels.constants import TRAITS
from ibm.report.sections import time_series

MANY = [f"t{number:02}" for number in range(TRAITS - 3)]


def declared(names, body="pass"):
    """With a genetic variance of 2 and a heritability of 1/3."""
    return ANNUAL | process(body, traits=names) | traits(names, inheritance_sd=1, expression_sd=2)


@pytest.mark.parametrize("sexes", [1, 2])
@pytest.mark.parametrize("names", [["t00"], MANY], ids=["alone", "last of many"])
def test_a_further_trait_follows_the_breeders_equation(names, sexes):
    """Only the top fifth breed, so S = i * SD, with i = pdf(z) / 0.2."""
    name = names[-1]
    truncating = declared(names, f"fish.fecundity[:] = fish.{name} > np.quantile(fish.{name}, 0.8)")
    results = tank(truncating | {"sexes": sexes}, years=2)
    differential, error = stats.norm.pdf(stats.norm.ppf(0.8)) / 0.2 * np.sqrt(6), np.sqrt(2 / (0.2 * N) + 2 / N)
    assert_within_error(results[f"selection_{name}"][0], differential, error)
    assert_within_error(results[f"heritability_{name}"][0], 1 / 3, 2 / 3 * np.sqrt(2 / 3 / N))
    assert_within_error(results[f"mean_{name}"].diff("year")[0], differential / 3, error)
    for other in names[:-1]:
        assert_within_error(results[f"mean_{other}"].diff("year")[0], 0, error)


def test_correlations_among_any_traits_last():
    pairs = {("t00", "t20"): 0.6, ("t20", "t05"): -0.4, ("growth", "t28"): 0.5, ("t28", "t27"): 0.3}
    stated = {f"correlation.{one}.{other}": value for (one, other), value in pairs.items()}
    cell = cell_of(TANK, declared(MANY) | VARYING | stated | {"phase.only.years": 4})
    names = ["growth", *MANY]
    population, columns = live(cell).population, [cell.traits.index(name) for name in names]
    genetic, expressed = (population.living(kind)[:, columns].astype(float) for kind in ("genetic", "expressed"))
    expected = np.eye(len(names))
    for (one, other), value in pairs.items():
        expected[names.index(one), names.index(other)] = expected[names.index(other), names.index(one)] = value
    # 1.2 more standard errors allow for the 465 comparisons.
    assert_within_error(np.cov(genetic.T) / 2, expected, 1.3 * np.sqrt(2 * 2 / N))
    assert_within_error(np.cov((expressed - genetic).T) / 4, np.eye(len(names)), 1.3 * np.sqrt(2 / N))


def test_a_trait_keeps_its_draws_when_others_are_added():
    alone, among = (tank(declared(names), years=3) for names in (["m"], ["z", "a", "m", "b", "c"]))
    assert_same_bits(among, alone, ["mean_m", "variance_m", "heritability_m"])


@pytest.mark.parametrize(
    ("inheritance", "genetic", "expressed"),
    [("founders", 2, 6), ("frozen", 2, 6), ("identical", 0, 0), ("not_inherited", 0, 6)],
)
def test_every_control_stops_a_further_trait_from_evolving(inheritance, genetic, expressed):
    selecting = declared(MANY[:6], "fish.fecundity[:] = fish.t05 >= 1")
    control = {"evolution": False, "without_evolution.inheritance": inheritance, "phase.only.years": 3}
    population = live(cell_of(TANK, selecting | control)).population
    for kind, variance in {"genetic": genetic, "expressed": expressed}.items():
        values = population.living(kind)[:, -1].astype(float)
        assert_within_error(values.mean(), 1, np.sqrt(2 * variance / N))
        assert_within_error(values.var(), variance, variance * np.sqrt(4 / N))


@pytest.mark.slow
def test_analyses_and_the_report_know_further_traits_and_records(command, tmp_path):
    sweep = {"sweep": {"evolution": [True, False]}, "replicates": 2, "superindividual": 5}
    lookalike = process("return {'mean_length': fish.length.mean()}", records={"mean_length": "cm"})
    results = ibm.run(SMALL_COD | BUSY | lookalike | sweep, tmp_path / "busy.zarr", workers=1)
    rates = {"haldanes_boldness", "darwins_boldness", "haldanes_length"}
    assert rates & {*ibm.analysis.impact(results)["measure"].values} == {"haldanes_boldness"}
    assert "mean_boldness" in ibm.analysis.recovery(results)["variable"]
    sections = {"Traits": time_series.traits(results), "Further": time_series.further(results)}
    labels = {
        title: " ".join(
            " ".join(axes.get_ylabel().split()) for one in section.blocks for axes in one.figure.axes
        ).lower()
        for title, section in sections.items()
    }
    assert "boldness" in labels["Traits"] and "mean length" not in labels["Traits"]
    assert "mean length" in labels["Further"] and "share inside" in labels["Further"]
    for words in (["report", "busy.zarr"], ["export", "busy.zarr", "busy.csv"], ["impact", "busy.zarr"]):
        assert command(*words)[0] == 0

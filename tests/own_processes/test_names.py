"""A name that the user chooses changes no number that a command or an analysis gives."""

import re

import pandas as pd
import pytest
import xarray as xr
from stocks import SMALL_ARCTIC_COD, SMALL_COD, simulate

import ibm
from ibm.analysis.harvest_rules import rule_dimensions
from ibm.analysis.msy_shift import fishing_rates
from ibm.results.rename_clashing_keys import is_reserved
from ibm.study import load_study

FEEDING = "phase.projection.fleet.feeding"
CLOSED = {"years": 8, "fleet": {"feeding": {"f": 0}, "spawning": {"fraction": 0}}}
STUDY = SMALL_ARCTIC_COD | {
    "replicates": 3,
    "superindividual": 2e5,
    "ssb_limit": 3e8,
    "schedule": ["before", "projection", "closed"],
    "first_year": 1924,
    "phase": {"before": CLOSED, "projection": {"years": 15}, "closed": CLOSED},
    "without_evolution.inheritance": "founders",
}
SWEEP = {"evolution": [True, False], f"{FEEDING}.f": [0.05, 0.2, 0.5, 0.9]}
COMMANDS = ["status", "recovery", "recovery --csv", "impact", "impact --csv", "hcr", "hcr --csv", "report -o page.html"]
NUMBER = re.compile(r"(?<![\w.])\d[\d,.]*(?!\w)")
SOURCE = "def act(fish, stock, /, records=(), **arguments):\n    return dict.fromkeys(records, 1.5)\n"
PROCESS = {"after": "census", "function": {"file": "mine.py", "name": "act", "source": SOURCE}}


def swept(names):
    """The first has two values."""
    values = {f"process.mine.arguments.{name}": [7 + number] for number, name in enumerate(names)}
    return {"process.mine": PROCESS, "sweep": SWEEP | values | {next(iter(values)): [3, 7]}}


def drawn(names):
    ranges = {f"process.mine.arguments.{name}": {"values": [number, 99]} for number, name in enumerate(names)}
    tied = {key: one | {"with": "growth.environment"} for key, one in ranges.items()}
    process = PROCESS | {"arguments": dict.fromkeys(names, 0)}
    return {"process.mine": process, "sweep": SWEEP, "uncertain": {"growth.environment": {"values": [0.9, 1]}} | tied}


def recorded(names):
    return {
        "process.mine": PROCESS | {"records": dict.fromkeys(names, "1"), "arguments": {"records": names}},
        "sweep": SWEEP,
    }


def numbers_given(keys, command, folder):
    """By each command, and by each analysis and figure of Python."""
    folder.mkdir()
    results = ibm.run(STUDY | keys, folder / "a.zarr", workers=1)
    given = {}
    for line in COMMANDS:
        name, *rest = line.replace("page.html", str(folder / "page.html")).split()
        status, printed, said = command(name, folder / "a.zarr", *rest)
        assert status == 0, said
        given[line] = NUMBER.findall(printed.replace(",", " ") * (name != "status"))
    given["tables"] = NUMBER.findall(" ".join(re.findall(r"<td.*?</td>", (folder / "page.html").read_text())))
    for name in ibm.analysis.__all__:
        given[name] = [str(one.values.tolist()) for one in getattr(ibm.analysis, name)(results).data_vars.values()]
    for figure in (ibm.plot.history, ibm.plot.impact, ibm.plot.rule_map):
        few = results.isel(
            {name: 0 for name, size in results.status.sizes.items() if size == 2 and name != "evolution"}
        )
        given[figure] = [
            line.get_ydata().tobytes()
            for axes in figure(few).axes
            for line in axes.lines
            if hasattr(line.get_ydata(), "tobytes")
        ]
    return given


def plain(names):
    return [f"mine{chr(97 + number // 26)}{chr(97 + number % 26)}" for number in range(len(names))]


OURS = [
    "percent",
    "period",
    "measure",
    "point",
    "npv",
    "stock",
    "shift",
    "runs",
    "best",
    "units",
    "discount",
    "scenario",
]
OF_XARRAY = ["method", "drop", "tolerance", "dim", "values", "name", "index", "attrs"]
COARSE = {"superindividual": 1e6, "replicates": 2}


@pytest.mark.slow
@pytest.mark.full_size
@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("use", "names"),
    [
        (swept, OURS + OF_XARRAY),
        (drawn, [*OURS, *OF_XARRAY, "evolution"]),
        (recorded, [*OURS[:-2], *OF_XARRAY, "extinct", "cautions"]),
    ],
)
def test_any_name_gives_the_numbers_of_a_plain_one(use, names, command, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "2000")
    given = numbers_given(use(names), command, tmp_path / "a")
    assert given == numbers_given(use(plain(names)), command, tmp_path / "b")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "a.zarr"
    ibm.run(STUDY | COARSE | swept(OURS[:5]), path, workers=1)
    return path


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_every_command_takes_our_own_words_and_results_keep_them(store, command, tmp_path):
    for line in ["recovery", "impact --where percent=7", "hcr --where process.mine.arguments.percent=7", "report"]:
        name, *rest = line.split()
        assert command(name, store, *rest)[0] == 0, line
    assert command("export", store, "a.csv")[0] == command("export", store, "a.nc")[0] == 0
    exported = xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf")
    assert exported.percent.attrs == ibm.open(store).percent.attrs
    assert pd.read_csv(tmp_path / "a.csv").percent.unique().tolist() == [3, 7]


@pytest.mark.slow
@pytest.mark.parametrize("name", ibm.analysis.__all__)
def test_each_word_that_an_analysis_adds_is_known_to_be_ours(name, store):
    results = ibm.open(store)
    found = getattr(ibm.analysis, name)(results)
    assert found["process.mine.arguments.percent"].values.tolist() == [3, 7]
    added = {word for word in found.variables.keys() - results.variables.keys() if not word.startswith("process.")}
    assert added and not {word for word in added if not is_reserved(word)}


def test_a_figure_names_a_dimension_as_the_results_do():
    keys = {"process.mine": PROCESS, "sweep": {"process.mine.arguments.percent": list(range(13))}}
    results = simulate(SMALL_COD | {"superindividual": 200}, keys)
    with pytest.raises(ibm.UserError, match=re.escape("results.sel({'percent': 0})")):
        ibm.plot.history(results)


def test_an_argument_is_not_taken_for_the_key_that_has_its_name():
    sweep = {"process.fleet.arguments.evolution": [True, False], "process.fleet.arguments.f": [1, 2, 3]}
    results = simulate(SMALL_COD | {"superindividual": 200}, {"process.fleet": PROCESS, "sweep": sweep})
    with pytest.raises(ibm.UserError, match="cannot show what evolution does"):
        ibm.analysis.impact(results)
    assert fishing_rates(results) == []


def test_an_argument_of_a_rule_is_a_choice_even_if_it_is_named_as_an_error_is():
    function = {"file": "rule.py", "name": "rule", "source": "def rule(stock, assessment_sd): return assessment_sd"}
    keys = {"phase.harvest.fleet.trawl": {"rule": "python", "sets": "f", "function": function}}
    sweep = {"phase.harvest.fleet.trawl.arguments.assessment_sd": [0.1, 0.2]}
    assert rule_dimensions(simulate(SMALL_COD | keys, {"sweep": sweep})) == ["assessment_sd"]


def test_an_argument_may_be_named_as_a_part_of_a_range_is():
    def nested(**arguments):
        return {"process": {"mine": {"arguments": arguments}}}

    keys = {"sweep": nested(step=[1, 2]), "uncertain": nested(scale=[1, 2])}
    study = load_study(SMALL_COD | {"process.mine": PROCESS | {"arguments": {"scale": 1}}} | keys)
    assert study.dimensions == {"step": [1, 2]} and list(study.uncertain.axes) == ["process.mine.arguments.scale"]


def test_a_record_may_be_named_as_a_column_at_age_is(command, tmp_path):
    keys = {"process.mine": recorded(["length_at_age_3"])["process.mine"], "record": ["at_age"]}
    results = ibm.run(SMALL_COD | {"superindividual": 200} | keys, tmp_path / "a.zarr", workers=1)
    assert command("export", "a.zarr", "a.csv")[0] == 0
    table = pd.read_csv(tmp_path / "a.csv")
    assert (table.length_at_age_3 == 1.5).all()
    assert table["length_at_age[3]"].max() == pytest.approx(results.length_at_age.sel(age=3).max().item())

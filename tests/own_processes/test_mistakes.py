"""A mistake names the process, the year and the user's line; one in the study is refused before anything runs."""

import re

import pytest
from own_processes.busy import process, traits
from stocks import SMALL_COD, cell_of, live

import ibm
from ibm.kernels.constants import STATES, TRAITS
from ibm.study import load_study

TINY = SMALL_COD | {"superindividual": 200, "first_year": 1990}


def told(body, **keys):
    with pytest.raises(ibm.UserError) as mistake:
        live(cell_of(TINY, process(body, states={"x": 0}, **keys) | process("pass", name="other", states={"y": 0})))
    return str(mistake.value)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("np.linalg.inv(np.zeros((2, 2)))", "LinAlgError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("fish.x[:] = np.ones(3)", "one value for each fish"),
        ("fish.x = fish.length[fish.uniform() > 0.5]", "one value for each fish"),
        ("fish.length[:] = 1", "may write only to x, intake"),
        ("fish.length *= 2", "read-only"),
        ("fish.mature = True", "read-only"),
        ("fish.growth[0] = 1", "read-only"),
        ("fish.y[:] = 1", "read-only"),
        ("fish.weight.flags.writeable = True", "WRITEABLE"),
        ("fish.exposure = 0.5", "read-only"),
        ("stock.ssb = 0", "read-only"),
        ("fish.lenght", "Did you mean 'length'"),
        ("fish.xx = 1", "declared in `states`"),
        ("stock.yaer", "Did you mean 'year'"),
        ("fish.exposure['trawler']", "Did you mean 'trawl'"),
        ("fish.exposure[fish.mature] = 0.5", 'as in fish.exposure["trawl"]'),
        ("fish.exposure *= 0.5", 'as in fish.exposure["trawl"]'),
    ],
)
def test_an_exception_is_told_with_its_line(line, words):
    message = told(f"fish.x += 1\nif stock.year == 1993:\n    {line}\nfish.x += 1\nreturn None")
    assert message.startswith(f"process.mine in year 1993, at mine.py, line 5 (`{line}`): ")
    assert words in message


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fish.x.shape = (-1, 1)", "keep its shape"),
        ("fish.x[0] = np.nan", "fish.x is NaN for 1 fish"),
        ("fish.x[:] = 1e300", "fish.x is infinite"),
        ("np.log(-fish.length, out=fish.intake)", "fish.intake is NaN"),
        ("fish.natural_risk -= 2", "fish.natural_risk is negative"),
        ("fish.exposure['trawl'] = -1", 'fish.exposure["trawl"] is negative'),
        ("fish.fecundity[:] = 1e13", "at most 1e+12"),
        ("return 3", "must return a dict"),
        ("return {'z': 1}", "not in its `records`"),
    ],
)
def test_a_wrong_value_is_told_with_its_column_and_function(line, words):
    message = told(f"fish.x += 1\nif stock.year == 1993:\n    {line}\nfish.x += 1\nreturn None")
    assert message.startswith("process.mine in year 1993, at act in mine.py: ")
    assert words in message


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("{'r': np.nan}", "is NaN"),
        ("{'r': np.float32('inf')}", "is inf"),
        ("{'r': fish.length}", "of shape"),
        ("{'r': [1, 2]}", "one finite number"),
        ("{'r': np.histogram(fish.length)}", "is a tuple"),
        ("{'r': np.ma.masked_all(3).mean()}", "is masked"),
        ("{'r': 'high'}", "one finite number"),
        ("{}", "did not return the record 'r'"),
        ("None", "did not return the record 'r'"),
    ],
)
def test_a_wrong_record_is_told(returned, words):
    message = told(f"pass\nreturn {returned}", records={"r": "1"})
    assert "act in mine.py" in message and words in message


def test_the_line_of_an_exception_may_lie_within_a_helper():
    assert "line 4 (`x[:] = -1`)" in told("def spoil(x):\n    x[:] = -1\nspoil(fish.length)")


@pytest.mark.parametrize(
    ("name", "after", "user"),
    [
        ("intake", "growth", "growth"),
        ("natural_risk", "feeding_fishery", "natural_death"),
        ("exposure['trawl']", "birth", "feeding_fishery"),
        ("fecundity", "ageing", "spawning"),
    ],
)
def test_a_multiplier_that_comes_too_late_is_not_ignored(name, after, user):
    message = told(f"fish.{name}.sum()\nfish.{name}[:] = 2", after=after)
    assert "act in mine.py" in message and f"comes before `{user}`" in message


def test_a_failed_run_tells_its_mistake_and_spares_the_others():
    failing = process("assert stock.year < last", arguments={"last": 0})
    with pytest.warns(RuntimeWarning, match=r"process.mine in year 1995, at mine.py, line 3"):
        results = ibm.run(TINY | failing | {"sweep": {"process.mine.arguments.last": [1995, 3000]}}, workers=1)
    assert results.status.values.ravel().tolist() == ["failed", "done"]


def loading(source):
    function = {"file": "mine.py", "name": "act", "source": f"{source}\ndef act(fish, stock): pass"}
    return {"process.mine": {"function": function, "after": "census"}}


def mine(**keys):
    return process("pass", **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (traits(["bold"]), "trait.bold: is not a trait"),
        (mine(traits=["bold"]), "trait.bold: is missing"),
        (mine(traits=["growth"]), "has 'growth' already"),
        (mine(traits=["length"]) | traits(["length"]), "every fish has 'length'"),
        (mine(traits=["a"], states={"a": 0}) | traits(["a"]), "both a state and a trait"),
        (mine(traits=["a"]) | traits(["a"]) | {"phase.harvest.process.mine": False}, "every phase must then have"),
        (mine(after="cencus"), "Did you mean 'census'"),
        (mine(states={"intake": 1}), "every fish has 'intake'"),
        (mine(states={"in side": 1}), "not a usable name"),
        (mine(states={"class": 1}), "not a usable name"),
        (mine(states={"x": "no"}), "must be a number"),
        (mine(states={"x": 0}) | mine(name="b", states={"x": 1}), "another value in another process"),
        (mine(states={f"s{i}": 0 for i in range(STATES + 1)}), f"the limit is {STATES}"),
        (mine(traits=[f"t{i}" for i in range(TRAITS)]) | traits(f"t{i}" for i in range(TRAITS)), f"limit is {TRAITS}"),
        (mine(records={"ssb": "kg"}), "have 'ssb' already"),
        (mine(records={"births": "fish"}), "have 'births' already"),
        (mine(records={"profit": "NOK"}), "have 'profit' already"),
        (mine(records={"evolution": "1"}), "have 'evolution' already"),
        (mine(records={"mass": "kg"}, totals=["mas"]), "Did you mean 'mass'"),
        (mine(records={"mass": "kg"}, averages=["mas"]), "Did you mean 'mass'"),
        (mine(records={"mass": "kg"}, totals=["mass"], averages=["mass"]), "Keep it in one"),
        (loading("raise SystemExit"), "cannot be loaded at mine.py, line 1 (`raise SystemExit`)"),
        (loading("import my_helper"), "only installed packages"),
        (mine(records={"year": "yr"}), "have 'year' already"),
        (mine(records={"mean_a": "1"}, traits=["a"]) | traits(["a"]), "have 'mean_a' already"),
        (mine(records={"r": "1"}) | mine(name="b", records={"r": "1"}), "another process too"),
        (mine(records={"r": "1"}) | {"phase.harvest.process.mine.records.r": "kg"}, "Keep to one unit"),
        (mine() | {"process.mine.arguments.shar": 1}, "cannot be called as act(fish, stock, **arguments)"),
        (process("def"), "cannot be loaded: SyntaxError"),
        ({"process.mine": {"function": "absent.py:act", "after": "census"}}, "absent.py"),
        ({"process.mine": {"function": print, "after": "census"}}, '"file.py:name"'),
    ],
)
def test_a_mistake_in_the_study_is_refused(keys, words):
    with pytest.raises(ibm.UserError, match=re.escape(words)):
        load_study(TINY, keys)


def test_the_refusal_of_a_store_shows_where_the_function_was_edited(tmp_path):
    padding = "fish.natural_risk *= 1\n" * 9
    then, now = (process(f"{padding}fish.intake *= {share}\n{padding}") for share in (0.8, 0.9))
    ibm.run(TINY | then, tmp_path / "a.zarr", workers=1)
    with pytest.raises(ibm.UserError, match=r"intake \*= 0\.8.* before, .*intake \*= 0\.9.* now"):
        ibm.run(TINY | now, tmp_path / "a.zarr", workers=1)

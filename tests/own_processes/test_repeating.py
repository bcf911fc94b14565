"""What a user's function returns depends only on its own run, and on the seed, the replicate and the year."""

import builtins
import random
import sys
import textwrap

import numpy as np
import pytest
from own_processes.busy import process
from stocks import SMALL_COD, assert_same_bits, assert_within_error, cell_of, live, simulate

import ibm
from ibm.cautions.on_study import cautions_of_study
from ibm.study import load_study
from ibm.user_function import Function, Seeds

TINY = SMALL_COD | {"superindividual": 200}
IMPORTS = "import collections, dataclasses, functools, itertools, os, random, time\nimport numpy as np\n"


def source_of(top, body, parameters=""):
    return f"{IMPORTS}{textwrap.dedent(top)}\ndef f({parameters}):\n{textwrap.indent(body, '    ')}\n"


def called(top, body, seeds):
    function = Function("mine.py", "f", source_of(top, body))
    answers, memories = [], {}
    for run, call in seeds:
        answer, memories[run] = function(arguments={}, seeds=Seeds(run, call), memories=memories.get(run, {}))
        answers.append(answer)
    return answers


def as_rule(top, body):
    function = {"file": "mine.py", "name": "f", "source": source_of(top, body, "stock")}
    return {"phase.harvest.fleet.trawl": {"rule": "python", "sets": "f", "function": function}}


def as_process(top, body):
    source = source_of(top, body) + "def act(fish, stock):\n    fish.intake *= 1 - f()\n"
    return {"process.mine": {"after": "census", "function": {"file": "mine.py", "name": "act", "source": source}}}


COUNTER = "class C:\n    n = 0\n    def up(self):\n        self.n += 1\n        return self.n\n"
REMEMBERING = [
    ("n = 0", "global n\nn += 1\nreturn n"),
    ("", "global n\nn = globals().get('n', 0) + 1\nreturn n"),
    ("seen = []", "seen.append(0)\nreturn len(seen)"),
    ("seen = {'a': [[]]}", "seen['a'][0].append(0)\nreturn len(seen['a'][0])"),
    ("seen = set()", "seen.add(str(len(seen)))\nreturn len(seen)"),
    ("a = np.zeros(9)", "a[2] += 1\nreturn a[2]"),
    ("seen = collections.deque(maxlen=5)", "seen.append(0)\nreturn len(seen)"),
]
NOT_CARRIED = [
    ("a = []\nb = {'a': a}", "a.append(0)\nreturn len(b['a'])"),
    ("a = []\nb = {'a': a, 'n': 0}", "b['n'] += 1"),
    ("a = b = None", "global a, b\na = b = []"),
    ("a = []\nadd = a.append", "add(0)"),
    ("a = 1", "global a\ndel a"),
    ("a = None", "global a\na = np.random.default_rng(1)"),
    ("a = np.zeros(9)\nb = a[::2]", "a[2] += 1\nreturn b[1]"),
    ("def g(seen=[]):\n    seen.append(0)\n    return len(seen)", "return g()"),
    ("", "f.n = getattr(f, 'n', 0) + 1\nreturn f.n"),
    (COUNTER + "c = C()", "return c.up()"),
    (COUNTER, "C.n += 1\nreturn C.n"),
    ("@dataclasses.dataclass(slots=True)\nclass D:\n    n: int = 0\nd = D()", "d.n += 1\nreturn d.n"),
    (
        "def make(n=0):\n    def up():\n        nonlocal n\n        n += 1\n        return n\n    return up\n"
        "up = make()",
        "return up()",
    ),
    ("count = itertools.count(1)", "return next(count)"),
    ("count = (n for n in range(1, 9))", "return next(count)"),
    ("import pandas as pd\nt = pd.DataFrame({'n': [0]})", "t.loc[0, 'n'] += 1\nreturn t.n[0]"),
]


@pytest.mark.parametrize(("top", "body"), REMEMBERING)
def test_a_change_to_plain_data_lasts_through_its_run_and_no_further(top, body):
    assert called(top, body, [(run, "year") for run in "aabacb"]) == [1, 2, 1, 3, 1, 2]


@pytest.mark.parametrize(("top", "body"), NOT_CARRIED)
def test_any_other_change_is_refused_by_name(top, body):
    for _ in range(2):
        with pytest.raises(ibm.UserError, match=r"`(a|b|c|C|d|f|g|t|up|count)`, which.*`stock\.memory`.*`states`"):
            called(top, body, [("run", "year")])


@pytest.mark.parametrize("use", [as_rule, as_process])
@pytest.mark.parametrize(
    ("kept", "body"), [("[]", "kept().append(0)\nreturn len(kept()) / 9"), ("random.random()", "return kept()")]
)
def test_a_cache_that_remembers_is_refused(use, kept, body):
    with pytest.raises(ibm.UserError, match="cache"):
        live(cell_of(TINY, use(f"@functools.cache\ndef kept():\n    return {kept}", body)))


def test_a_rule_counts_the_years_of_each_run_in_a_global():
    counting = as_rule("n = 0", "global n\nn += 1\nreturn n / 100")
    f = simulate(TINY | counting, {"replicates": 2, "sweep": {"evolution": [True, False]}}).f_trawl
    assert np.allclose(f.sel(year=[30, 31, 32]).transpose(..., "year"), [0.01, 0.02, 0.03])


def test_a_rule_reads_what_a_process_of_its_file_has_counted_in_all_phases():
    top = "n = 0\ndef act(fish, stock):\n    global n\n    n += 1"
    rule = as_rule(top, "return n / 1000")
    function = rule["phase.harvest.fleet.trawl"]["function"] | {"name": "act"}
    results = simulate(TINY | rule, {"process.mine": {"after": "census", "function": function}})
    assert np.allclose(results.f_trawl.sel(year=[30, 31]), [0.031, 0.032])


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("table = np.arange(1e5)\nrng = np.random.default_rng(1)", "return table[1] + 0 * rng.random()"),
        ("n, seen, scratch = 0, {}, np.zeros(3)", "global n\nn += 1\nseen[n] = scratch[0] = 1\nreturn 1"),
        ("@functools.lru_cache\ndef g(x):\n    return x", "return g(1)"),
        ("class C:\n    one = functools.cached_property(lambda c: 1)\nc = C()", "return c.one"),
        ("g = np.vectorize(lambda x: x, otypes=[float])", "return g(1)"),
        ("log, keys = open(os.devnull, 'w'), {1: 2}.keys()", "return log.write('a')"),
        ("from scipy import stats\nd = stats.norm(1, 2)", "return d.mean() + 0 * d.rvs() * d.cdf(1)"),
        ("import pandas as pd\nt = pd.DataFrame({'n': [1]})\nt['m'] = 1", "return t.values[0, 0] * t.loc[0].m"),
        ("@dataclasses.dataclass\nclass D:\n    n: int = 1\n    m = property(lambda d: d.n)\nd = D()", "return d.m"),
        ("from scipy.interpolate import CubicSpline\ns = CubicSpline([0, 1, 2], [1, 1, 1])", "return s(1)"),
        ("import pandas as pd\nt = pd.DataFrame({'n': [1]})", "return t['n'].sum()"),
        pytest.param("import numba\none = numba.njit(lambda: 1)", "return one()", marks=pytest.mark.slow),
    ],
)
def test_the_work_at_the_top_of_a_file_is_done_once(top, body, monkeypatch):
    monkeypatch.setattr(builtins, "loads", loads := [], raising=False)
    assert called(f"loads.append(0)\n{top}", body, [("run", "year"), ("run", "next year"), ("run", "later")]) == [1] * 3
    assert len(loads) == 1


DRAWING = [
    ("", "return random.random()"),
    ("", "return np.random.rand()"),
    ("", "return np.random.default_rng().random()"),
    ("", "return np.random.RandomState().rand()"),
    ("", "return random.Random().random()"),
    ("", "from scipy import stats\nreturn stats.uniform.rvs()"),
    ("np.random.seed(1)", "return np.random.rand()"),
    ("from random import random as draw", "return draw()"),
    ("rng = np.random.default_rng()", "return rng.random()"),
    ("rng = np.random.default_rng(42)", "return rng.random()"),
    ("all = {'a': np.random.RandomState(42)}", "return all['a'].rand()"),
    ("rng = random.Random(42)", "return rng.random()"),
]


@pytest.mark.parametrize(("top", "body"), DRAWING)
def test_a_generator_follows_the_run_and_the_year_whatever_was_called_before(top, body):
    seeds = [(run, year) for run in "ab" for year in "xy"]
    numbers = called(top, body, seeds)
    assert len(set(numbers)) == 4 and called(top, body, seeds[::-1]) == numbers[::-1]


def test_numbers_that_are_drawn_as_the_file_loads_belong_to_the_run():
    seeds = [("a", "x"), ("b", "x"), ("a", "y")]
    first, other, again = called("drawn = np.random.default_rng().random()", "return drawn", seeds)
    assert first == again != other


def test_the_numbers_are_uniform_and_independent_among_years_and_generators():
    body = "return random.random(), np.random.rand(), rng.random(), np.random.default_rng().random()"
    numbers = np.array(called("rng = np.random.default_rng(0)", body, [("run", str(year)) for year in range(401)]))
    assert_within_error(numbers.mean(axis=0), 0.5, np.sqrt(1 / 12 / 401))
    correlations = np.corrcoef(np.hstack([numbers[1:], numbers[:-1]]).T)
    assert_within_error(correlations[np.triu_indices(8, 1)], 0, 1 / 20)


def test_the_generators_of_the_caller_are_left_alone():
    def draws(between):
        random.seed(1), np.random.seed(1)  # noqa: NPY002
        between()
        return random.random(), np.random.rand(), np.random.default_rng().random(), random.Random().random()  # noqa: NPY002

    plain, one, other = draws(list), *(draws(lambda: called(*DRAWING[0], [("run", "year")])) for _ in range(2))
    assert plain[:2] == one[:2] and one[2] != other[2] and one[3] != other[3]


UNRULY = "n, rng = 0, np.random.default_rng()", "global n\nn += 1\nreturn (n % 3 + rng.random() + random.random()) / 10"
SWEEP = {"replicates": 2, "sweep": {"evolution": [True, False], "phase.harvest.mortality.background": [0.1, 0.2]}}


@pytest.mark.parametrize("use", [as_rule, as_process])
def test_a_cell_has_the_same_bits_alone_and_follows_the_seed(use):
    study = TINY | use(*UNRULY)
    alone = {"replicates": 2, "evolution": False, "phase.harvest.mortality.background": 0.2}
    swept = simulate(study, SWEEP)
    assert_same_bits(simulate(study, alone), swept.sel(evolution=False, background=0.2, drop=True).drop_vars("status"))
    assert not swept.cautions.count("function")


def test_the_draws_of_a_rule_differ_among_years_replicates_and_seeds():
    f = simulate(TINY | as_rule(*UNRULY), {"replicates": 2, "sweep": {"seed": [1, 2]}}).f_trawl.sel(year=[30, 31])
    assert np.unique(f).size == 8


@pytest.mark.slow
def test_workers_and_added_replicates_give_the_same_bits(tmp_path):
    study = TINY | as_rule(*UNRULY) | as_process(*UNRULY) | SWEEP
    ibm.run(study, tmp_path / "a.zarr", overrides={"replicates": 1}, workers=1)
    assert_same_bits(ibm.run(study, tmp_path / "a.zarr", workers=2), simulate(study).drop_vars("status"))


@pytest.mark.parametrize("use", [as_rule, as_process])
@pytest.mark.parametrize(
    "body",
    [
        "return int.from_bytes(os.urandom(4)) / 2**33",
        "return time.perf_counter() * 1e3 % 0.5",
        "collections.calls.append(0)\nreturn len(collections.calls) % 2 / 2",
    ],
)
def test_what_cannot_be_seeded_is_refused(use, body, monkeypatch):
    monkeypatch.setattr("collections.calls", [], raising=False)
    with pytest.raises(ibm.UserError, match="would not repeat"):
        live(cell_of(TINY, use("", body)))


@pytest.mark.parametrize("use", [as_rule, as_process])
@pytest.mark.parametrize(
    "reading",
    [
        "np.loadtxt('f.csv')",
        "open('f.csv').read()",
        "__import__('pandas').read_csv('f.csv')",
        "__import__('h5py').File('f.csv')",
        "__import__('xarray').load_dataset('f.csv', engine='h5netcdf')",
        "__import__('sqlite3').connect('f.csv')",
        "with open('f.csv', 'a+') as file: file.seek(0)",
        "open('f.csv', 'a').close(), open('f.csv').close()",
    ],
)
def test_reading_a_file_is_refused_at_its_line(use, reading, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text("0.1\n")
    with pytest.raises(ibm.UserError, match=r"cannot be loaded at mine\.py, line 3.* reads \S*f\.csv.*`arguments`"):
        load_study(TINY, use(reading, "return 0"))
    with pytest.raises(ibm.UserError, match=r"mine\.py, line 5.* reads \S*f\.csv"):
        live(cell_of(TINY, use("", reading)))


@pytest.mark.parametrize("fallback", ["return 0.1", "raise ValueError"])
def test_a_refusal_that_the_function_catches_still_stands(fallback):
    with pytest.raises(ibm.UserError, match=r"mine\.py, line 6.* reads f\.csv"):
        live(cell_of(TINY, as_rule("", f"try:\n    open('f.csv')\nexcept Exception:\n    {fallback}")))


@pytest.mark.slow
def test_draws_in_compiled_code_are_refused_with_their_cause():
    with pytest.raises(ibm.UserError, match="numba"):
        live(cell_of(TINY, as_rule("import numba\ng = numba.njit(lambda: np.random.random())", "return g()")))


@pytest.mark.parametrize(("use", "years", "mode"), [(as_rule, 10, "a+"), (as_process, 50, "a")])
def test_a_function_may_write_a_file_once_a_year(use, years, mode, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logging = use("", f"with open('log', '{mode}') as log:\n    print(1, file=log)\nreturn 0.1")
    live(cell_of(TINY, logging | {"phase.harvest.years": 10, "phase.moratorium.years": 10}))
    assert len((tmp_path / "log").read_text().split()) == years


def test_a_state_may_be_called_as_a_function_that_reads_files_is():
    worms = process("fish.load += fish.uniform() < 0.5\nfish.sample[:] = 1", states={"load": 0, "sample": 0})
    assert cautions_of_study(load_study(TINY, worms)) == []


@pytest.mark.parametrize("value", ["np.float64(1) > 0", "np.float32(0.1)", "np.uint8(200)", "np.float64('nan')"])
def test_a_remembered_numpy_number_keeps_its_type(value):
    body = f"global x\nbefore, x = x, {value}\nreturn before"
    _, remembered = called("x = None", body, [("run", "1"), ("run", "2")])
    assert repr(remembered) == repr(eval(value))


@pytest.mark.parametrize(("top", "body"), [("import own_values", "return 0"), ("", "from own_values import F")])
def test_a_module_in_the_working_folder_is_refused_even_if_python_finds_it(top, body, tmp_path, monkeypatch):
    (tmp_path / "own_values.py").write_text("F = 0.1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ibm.UserError, match=r"mine\.py, line \d.*`own_values` is a module of your own"):
        load_study(TINY, as_rule(top, body))
    sys.modules.pop("own_values", None)


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("", "for name in {'a', 'b'}: pass"),
        ("NAMES = set('ab')", "return [name for name in NAMES]"),
        ("NAMES = ['a', 'b']", "for name in set(NAMES): pass"),
        ("", "names = {'a', 'b'}\nfor name in names: pass"),
    ],
)
def test_a_loop_over_a_set_of_texts_is_refused(top, body):
    with pytest.raises(ibm.UserError, match="a different order in each worker"):
        called(top, body, [("run", "1")])


def test_a_set_may_be_asked_or_sorted_and_one_of_numbers_may_be_looped_over():
    body = "return ['a' in NAMES, *(name for name in sorted(NAMES)), *(age for age in {1})]"
    assert called("NAMES = {'b', 'a'}", body, [("run", "1")]) == [[True, "a", "b", 1]]


def test_a_loop_may_be_sorted_afterwards_or_be_over_a_list_that_has_the_name_of_a_set():
    top = "A, B = {'b', 'a'}, {'c'}\ndef g(B): return [name for name in B]"
    assert called(top, "return g(sorted(name for name in A))", [("run", "1")]) == [["a", "b"]]


def test_a_function_may_not_add_to_the_folders_that_python_searches(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(ibm.UserError, match=r"line 4.*`sys\.path` leads to modules of your own"):
        called("import sys\nsys.path.append('lib')", "return 0", [("run", "1")])

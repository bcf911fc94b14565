import copy
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, strategies
from hypothesis import settings as hypothesis_settings

from ibm import UserError
from ibm.calibration import calibrate
from ibm.calibration.calibration_file import CalibrationInputs

GROWTH = ("vary", "trait.growth.mean")
MISTAKES = [
    (("format",), 2, "format: 2 is newer"),
    (("metod",), "grid", "metod: unknown key. Did you mean 'method'?"),
    (("method",), "grd", "Did you mean 'grid'?"),
    (("base",), "eikeset", "base: 'eikeset' is neither a file nor a bundled study"),
    (("generations",), 5, 'generations: belongs to method = "search"'),
    (("fitted",), {"from": 1932}, "fitted.to: is missing"),
    (("fitted", "to"), 1900, "fitted.to: must not be before"),
    (("fitted", "from"), 1920, "fitted: runs from 1920 to 1955, but the study records 1932 to 1961"),
    (("held_out", "from"), 1955, "held_out.from: must be after the fitted years"),
    (("set", "trait.growth.men"), 1, "set: trait.growth.men: unknown key. Did you mean 'mean'?"),
    (("set", "sweep.evolution"), [True], "set: cannot take a `sweep`"),
    (GROWTH, 11, "A fixed value belongs under [set]"),
    (GROWTH, {"from": 10, "to": 14}, "vary.trait.growth.mean.step: is missing, and a grid needs it"),
    (GROWTH, {"from": 10, "too": 14}, "too: unknown key. Did you mean 'to'?"),
    (GROWTH, {"from": 14, "to": 10}, "to: must be above `from`"),
    (GROWTH, {"from": 10, "to": 14, "step": 3}, "steps of 3 do not lead from 10 to 14"),
    (GROWTH, {"from": 0, "to": 14, "scale": "log"}, '"log" needs a range above 0'),
    (GROWTH, [10, 10.0], "holds a value twice"),
    (GROWTH, [10, "11"], "must be all numbers"),
    (GROWTH, [-1, 10], "vary: trait.growth.mean: must be above 0"),
    (("vary", "trait.gsi.cvv"), [0, 0.1], "vary: trait.gsi.cvv: unknown key. Did you mean 'cv'?"),
    (("vary", "trait"), {"growth": {"mean": [9, 10]}}, "is given twice"),
    (("vary", "fleet.feeding.f"), [0.1, 0.2], "would never be used"),
    (("vary", "seed"), [1, 2], "cannot vary"),
    (("vary", "max_age"), {"from": 20, "to": 30}, "Add `step = 1`"),
    (("vary", "recruitment.temperature.1990"), [3, 4], "recruitment.temperature has no '1990'"),
    (("vary", "crowding.rate.1990"), [3, 4], "crowding.rate is no series or list"),
    (("vary", "trait.gsi.cv"), {"values": [0, 0.1], "with": "trait.growth.mean"}, "has 2 values, and trait.growth"),
    (("vary", "trait.gsi.cv"), {"values": [0, 0.1], "with": "growth"}, "no free key is 'growth'"),
    (("vary", "trait.gsi.cv"), {"from": 0, "to": 1, "step": 2.5e-6}, "1,200,003 candidates, and the limit"),
    (("observed", "sbb"), {"file": "x.csv"}, "there is no variable 'sbb'. Did you mean 'ssb'?"),
    (("observed", "fbar"), {"file": "absent.csv"}, "observed.fbar: absent.csv"),
    (("observed", "ssb", "unit"), None, "observed.ssb.unit: is missing"),
    (("observed", "ssb", "unit"), "kg", "in 't', not 'kg'"),
    (("observed", "ssb", "colum"), "x", "Did you mean 'column'?"),
    (("observed", "ssb", "shift"), 22, "gives 2 of the fitted years"),
    (("observed", "ssb", "ages"), [3], "only for a variable at age"),
    (("observed", "length_at_age", "ages"), None, "ages: is missing"),
    (("observed", "length_at_age", "ages"), [3, 9], "9 is not in"),
]


def changed(settings, place, value):
    table = settings = copy.deepcopy(settings)
    for word in place[:-1]:
        table = table[word]
    table[place[-1]] = value
    if value is None:
        del table[place[-1]]
    return settings


@pytest.mark.parametrize(("place", "value", "message"), MISTAKES, ids=[message for *_, message in MISTAKES])
def test_a_mistake_is_named_before_anything_is_written(settings, tmp_path, place, value, message):
    with pytest.raises(UserError, match=r"^the settings: ") as refusal:
        calibrate(changed(settings, place, value), tmp_path / "fit")
    assert message in str(refusal.value)
    assert not (tmp_path / "fit").exists()


@pytest.mark.parametrize(
    ("text", "variable", "message"),
    [
        ("year,x\n1940,5\n1941,0\n1942,7\n", {"catch": {"unit": "t"}}, "has 0 for 1941"),
        ("year,x\n1940,5\n1941,-9\n1942,7\n", {"a50": {}}, "has -9 for 1941"),
        ("year,3,4+\n1940,5,6\n1941,5,6\n1942,5,6\n", {"weight_at_age": {"unit": "kg", "ages": [4]}}, "plus group"),
    ],
)
def test_values_that_cannot_be_compared_are_refused(settings, tmp_path, text, variable, message):
    (tmp_path / "x.csv").write_text(text)
    settings["observed"] = {name: keys | {"file": tmp_path / "x.csv"} for name, keys in variable.items()}
    with pytest.raises(UserError, match=message):
        calibrate(settings)


def test_a_mistake_that_only_a_search_meets_keeps_its_message(search):
    search["set"] |= {"fleet.feeding.selectivity": {"shape": "slot", "min_length": 30, "max_length": 90}}
    search["vary"] = {f"fleet.feeding.selectivity.{end}_length": {"from": 40, "to": 80} for end in ("min", "max")}
    with pytest.raises(UserError, match=r"vary: .*max_length: must be above `min_length`"):
        calibrate(search, workers=1)


@pytest.mark.slow
def test_a_folder_is_never_taken_from_other_work(settings, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(UserError, match="left alone"):
        calibrate(settings, tmp_path)
    calibrate(settings, tmp_path / "fit", workers=1)
    fitted = (tmp_path / "fit" / "fitted.toml").read_text()
    with pytest.raises(UserError, match=r"fitted\.to: 1955 before, 1950 now"):
        calibrate(changed(settings, ("fitted", "to"), 1950), tmp_path / "fit")
    assert (tmp_path / "fit" / "fitted.toml").read_text() == fitted
    (tmp_path / "fit" / "fitted.toml").write_text(f"{fitted}# mine")
    with pytest.raises(UserError, match=r"fitted\.toml has been edited"):
        calibrate(settings, tmp_path / "fit")


def places(table, at=()):
    for word, value in table.items():
        yield (*at, word)
        if isinstance(value, dict):
            yield from places(value, (*at, word))


WORDS = strategies.sampled_from(["from", "to", "step", "values", "with", "scale", "log", "file", "phase", "", "a.b"])
ANYTHING = strategies.recursive(
    strategies.booleans() | strategies.integers() | strategies.floats() | WORDS,
    lambda inner: strategies.lists(inner, max_size=3) | strategies.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)


@hypothesis_settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=strategies.data())
@pytest.mark.slow
def test_any_settings_are_read_or_refused_as_a_users_mistake(search, data):
    place = data.draw(strategies.sampled_from(list(places(search))))
    with suppress(UserError):
        assert CalibrationInputs(changed(search, place, data.draw(strategies.none() | ANYTHING)), None).space.free

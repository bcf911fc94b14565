"""Finds an option that does nothing, because the study never has the key that the option acts through.

One cell, phase or draw with that key is enough. The key may be switched off on purpose: by a later layer, or by a 0 in
a study without a base. For that reason, a written study has the key as a comment while it has its default.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Key, field_at, without_phase
from ibm.study.run_checks.list_keys_of_each_layer import DRAWN, History, Statements


class Need(NamedTuple):
    """Describes what an option needs: any one of the `switches`, which are keys with a test of whether they are on."""

    wording: str
    switches: Mapping[str, Callable[[Any], bool]]


def _is_set(value: Any) -> bool:
    return value is not False


def _needs(key: str, is_on: Callable[[Any], bool] = bool) -> Need:
    return Need(f"`{key}`", {key: is_on})


_AN_OBSERVER = Need(
    'a Python rule or `record = ["observations"]`',
    {"fleet.*.rule": lambda rule: rule == "python", "record": lambda names: "observations" in names},
)
_A_QUOTA = Need(
    "a quota, which follows from the fleet's `rule`, or from a lag, a cap, or an error that is not one in F",
    {
        "fleet.*.rule": lambda rule: rule not in ("f", "fraction", "python"),
        "fleet.*.sets": lambda sets: sets == "quota",
        "fleet.*.max_quota_change": _is_set,
        **{f"fleet.*.{word}": bool for word in ("assessment_sd", "assessment_lag", "implementation_sd")},
    },
)
_DRIVEN = ("growth", "maturation", "mortality", "recruitment")
_OF_THE_SAMPLE = ("selectivity", "per_length_class", "ageing_cv", "mature_as_immature", "immature_as_mature")
# In a key, "*" is the name of the option's own fleet, or of any fleet if the option has none.
_OPTIONS: dict[str, list[Need]] = {
    **{f"{table}.temperature_effect": [_needs(f"{table}.temperature")] for table in _DRIVEN},
    "recruitment.autocorrelation": [_needs("recruitment.year_sd")],
    "mortality.foraging": [_needs("mortality.predation")],
    "survey.index_sd": [_AN_OBSERVER],
    **{f"survey.{word}": [_needs("survey.sample_size")] for word in _OF_THE_SAMPLE},
    "survey.length_class": [_needs("survey.per_length_class", _is_set)],
    "fleet.*.assessment_autocorrelation": [_needs("fleet.*.assessment_sd")],
    "fleet.*.assessment_error_in": [_needs("fleet.*.assessment_sd")],
    "fleet.*.lift_cap_below_trigger": [_needs("fleet.*.max_quota_change", _is_set), _needs("fleet.*.b_trigger")],
    "fleet.*.discard_mortality": [_needs("fleet.*.landing_length")],
    "fleet.*.max_f": [_A_QUOTA],
}
_SWITCHES = {key for needs in _OPTIONS.values() for need in needs if len(need.switches) == 1 for key in need.switches}


def _pattern(key: Key) -> str:
    key = without_phase(key)
    key = key[:2] if key[:1] == ("survey",) else key  # any key of its gear stands for the gear
    return ".".join(("fleet", "*", *key[2:]) if key[:1] == ("fleet",) else key)


def is_deliberate_if_stated(key: Key) -> bool:
    """Tells whether a 0 in this key lets another key pass that then has no effect."""
    return _pattern(key) in _SWITCHES or key[-1] == "temperature_effect"


def options_without_effect(history: History) -> Iterator[Mistake]:
    for key, values in history.final.items():
        needs, field = _OPTIONS.get(_pattern(key)), field_at(key)
        if not needs or not field or all(value == field.default for value in values):
            continue
        layer = history.last_to_state(key)
        for need in needs:
            is_met = any(_is_met(need, key, stated) for stated in history.since(layer))
            is_off = layer == 0 and any(value == 0 for _, value in _switches(need, key, history.own[0]))
            if not (is_met or is_off):
                wording = need.wording.replace("*", without_phase(key)[1])
                yield Mistake(key, f"has no effect without {wording}. Add that to the study, or remove this key.")


def _is_met(need: Need, option: Key, stated: Statements) -> bool:
    if need is _A_QUOTA and _errs_only_in_f(option, stated):
        stated = {key: values for key, values in stated.items() if key[-1] != "assessment_sd"}
    return any(value is DRAWN or is_on(value) for is_on, value in _switches(need, option, stated))


def _errs_only_in_f(option: Key, stated: Statements) -> bool:
    """Tells whether the fleet's assessment error always multiplies F itself, which needs no quota."""
    places, rules = (
        [value for _, value in _switches(_needs(f"fleet.*.{word}"), option, stated)]
        for word in ("assessment_error_in", "rule")
    )
    return bool(places) and all(value == "f" for value in (*places, *rules))


def _switches(need: Need, option: Key, stated: Statements) -> Iterator[tuple[Callable[[Any], bool], Any]]:
    """Gives each stated value of a switch that can be in force together with the option, and its test."""
    own = without_phase(option)
    for key, values in stated.items():
        if (is_on := need.switches.get(_pattern(key))) is None:
            continue
        is_of_another_fleet = own[0] == "fleet" and without_phase(key)[1] != own[1]
        is_of_another_phase = option[0] == key[0] == "phase" and option[1] != key[1]
        if not (is_of_another_fleet or is_of_another_phase):
            yield from ((is_on, value) for value in values)

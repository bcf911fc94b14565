"""Finds keys that must be stated again, because a later layer changed which fish count towards the SSB or the eggs."""

from collections.abc import Iterator
from typing import Any

from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document, Key, leaves, without_phase
from ibm.study.layer_merging import overlay
from ibm.study.run_checks.list_keys_of_each_layer import History, Statements, statements_in
from ibm.study.study import Study
from ibm.study.sweep import swept_layers

_SSB_OF, _SEXES = ("spawning", "ssb_of"), ("sexes",)
_EGGS = ("spawning", "eggs_per_kg")
_PER_KG = (("recruitment", "alpha"), ("recruitment", "beta"))


def keys_on_another_scale(study: Study, history: History) -> Iterator[Mistake]:
    for counted, stale in _stated_for_another(study, history, _SSB_OF, "all", list(_keys_in_ssb(history.final))):
        per_kg, in_kg = ("doubled", "halved") if counted == "females" else ("halved", "doubled")
        fixes = (f"`{'.'.join(key)}` ({per_kg if without_phase(key) in _PER_KG else in_kg})" for key in stale)
        yield Mistake(
            _SSB_OF,
            f'is "{counted}", and these keys were stated for the other SSB. State them again with it. If the '
            f"sexes weigh alike, that is: {', '.join(fixes)}.",
        )
    if "eggs" in _spawns(history.final):
        keys = [key for key in history.final if without_phase(key) == _EGGS]
        for sexes, stale in _stated_for_another(study, history, _SEXES, None, keys):
            laying, fix = ("only half of the fish", "double") if sexes == 2 else ("all the fish", "halve")
            yield Mistake(
                _SEXES,
                f"is {sexes}, so {laying} lay eggs, and the recruitment curve counts eggs. To keep the stock as "
                f"productive as it was, {fix} `{'.'.join(stale[0])}` in the same place as `sexes`. If you have fitted "
                "a new curve, state that key again as it is.",
            )


def _stated_for_another(
    study: Study, history: History, switch: Key, default: Any, keys: list[Key]
) -> Iterator[tuple[Any, list[Key]]]:
    """Gives each value that the switch takes, with any of the keys that were last stated under another value."""

    def value_in(document: Document) -> Any:
        """Gives the value of the switch from any place that states it, since all phases must agree on it."""
        stated = sorted((len(key), value) for key, value in leaves(document) if without_phase(key) == switch)
        return stated[-1][1] if stated else None

    for swept in [layer for layer in swept_layers(study.sweep) if value_in(layer)] or [{}]:
        value, restated = value_in(overlay(study.common, swept)) or default, statements_in(swept, {}, None)
        stale = [
            key
            for key in keys
            if key not in restated
            and (value_in(history.merged[history.last_to_state(key)]) or default or value) != value
        ]
        if stale:
            yield value, stale


def _spawns(stated: Statements) -> list[str]:
    return [value for key in stated if without_phase(key) == ("recruitment", "spawn") for value in stated[key]]


def _keys_in_ssb(stated: Statements) -> Iterator[Key]:
    of_curve = (*_PER_KG, ("recruitment", "depensation")) if "ssb" in _spawns(stated) else ()
    for key, values in stated.items():
        own = without_phase(key)
        is_in_ssb = own in (*of_curve, ("ssb_limit",), ("observed_range", "ssb")) or own[::2] == ("fleet", "b_trigger")
        if is_in_ssb and any(values):
            yield key

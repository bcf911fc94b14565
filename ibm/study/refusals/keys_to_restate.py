"""Finds keys that were stated while the SSB or the eggs were those of other fish than they are in the end."""

from collections.abc import Iterator
from typing import Any

from ibm.study.error_messages import Mistake
from ibm.study.keys import Document, Key, leaves, without_phase
from ibm.study.layer_merging import overlay
from ibm.study.refusals.layer_history import History, Statements, statements_in, swept_layers
from ibm.study.study import Study

_SSB_OF, _SEXES = ("spawning", "ssb_of"), ("sexes",)
_EGGS = ("spawning", "eggs_per_kg")
_PER_KG = (("recruitment", "alpha"), ("recruitment", "beta"))


def keys_on_another_scale(study: Study) -> Iterator[Mistake]:
    if not study.layers:
        return
    history = History(study)
    for counted, stale in _stated_for_another(study, history, _SSB_OF, "all", list(_keys_in_ssb(history.final))):
        per_kg, in_kg = ("doubled", "halved") if counted == "females" else ("halved", "doubled")
        mends = (f"`{'.'.join(key)}` ({per_kg if without_phase(key) in _PER_KG else in_kg})" for key in stale)
        yield Mistake(
            _SSB_OF,
            f'is "{counted}", and these keys were stated for the other SSB. State them again beside it. If the '
            f"sexes weigh alike, that is: {', '.join(mends)}.",
        )
    if "eggs" in _spawns(history.final):
        keys = [key for key in history.final if without_phase(key) == _EGGS]
        for sexes, stale in _stated_for_another(study, history, _SEXES, None, keys):
            laying, mend = ("only half of the fish", "double") if sexes == 2 else ("all the fish", "halve")
            yield Mistake(
                _SEXES,
                f"is {sexes}, so {laying} lay eggs, and the recruitment curve counts eggs. To keep the stock as "
                f"productive as it was, {mend} `{'.'.join(stale[0])}` beside this key. If you have fitted a new curve, "
                "state that key again as it is.",
            )


def _stated_for_another(
    study: Study, history: History, switch: Key, default: Any, keys: list[Key]
) -> Iterator[tuple[Any, list[Key]]]:
    """Gives each value that the switch takes, with any of the keys that were last stated under another value."""

    def value_in(document: Document) -> Any:
        """No phase may differ from another in a switch, so any that states it tells."""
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

"""Finds keys in kg of SSB that were stated while `spawning.ssb_of` counted other fish than it does in the end."""

from collections.abc import Iterator

from ibm.study.keys import Document, Key, leaves, without_phase
from ibm.study.merging import overlay
from ibm.study.mistakes import Mistake
from ibm.study.refusals.statements import History, Statements, statements_in, swept_layers
from ibm.study.study import Study

_SSB_OF = ("spawning", "ssb_of")
_PER_KG = (("recruitment", "alpha"), ("recruitment", "beta"))


def keys_on_another_scale(study: Study) -> Iterator[Mistake]:
    if not study.layers:
        return
    history = History(study)
    for swept in [layer for layer in swept_layers(study.sweep) if _ssb_of(layer)] or [{}]:
        counted, restated = _ssb_of(overlay(study.common, swept)) or "all", statements_in(swept, {}, None)
        stale = [
            key
            for key in _keys_in_ssb(history.final)
            if key not in restated and (_ssb_of(history.merged[history.last_to_state(key)]) or "all") != counted
        ]
        if stale:
            per_kg, in_kg = ("doubled", "halved") if counted == "females" else ("halved", "doubled")
            mends = (f"`{'.'.join(key)}` ({per_kg if without_phase(key) in _PER_KG else in_kg})" for key in stale)
            yield Mistake(
                _SSB_OF,
                f'is "{counted}", and these keys were stated for the other SSB. State them again beside it. If the '
                f"sexes weigh alike, that is: {', '.join(mends)}.",
            )


def _ssb_of(keys: Document) -> str | None:
    """No phase may differ from another in this key, so any that states it tells."""
    stated = sorted((len(key), value) for key, value in leaves(keys) if without_phase(key) == _SSB_OF)
    return str(stated[-1][1]) if stated else None


def _keys_in_ssb(stated: Statements) -> Iterator[Key]:
    spawns = [value for key in stated if without_phase(key) == ("recruitment", "spawn") for value in stated[key]]
    of_curve = (*_PER_KG, ("recruitment", "depensation")) if "ssb" in spawns else ()
    for key, values in stated.items():
        own = without_phase(key)
        is_in_ssb = own in (*of_curve, ("ssb_limit",), ("observed_range", "ssb")) or own[::2] == ("fleet", "b_trigger")
        if is_in_ssb and any(values):
            yield key

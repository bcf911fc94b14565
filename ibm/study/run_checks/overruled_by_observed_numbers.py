"""Finds a change to recruits, M or F that `observed_numbers` would undo at the start of each year.

The numbers belong with the rates that the study had when they were stated, so each cell is compared with that study.
"""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from ibm.study.cell_and_phase import Cell, Phase, conditions_in
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document, Key, leaves, without_phase
from ibm.study.run_checks.list_keys_of_each_layer import History
from ibm.study.study import Study

_TABLE = ("observed_numbers", "at_age")
_OF_A_FLEET = ("rule", "f", "f_at_age", "quota", "fraction", "escapement", "function")
_DECIDE_NUMBERS = ("recruitment.*", "mortality.*", "founders.number*", *(f"fleet.*.{word}" for word in _OF_A_FLEET))
_DECIDE_WHICH_FISH = ("mortality.*_cost", "mortality.reference_*")  # these select within an age, and so keep an effect


def changes_that_are_overruled(study: Study, history: History, cells: Sequence[Cell]) -> Iterator[Mistake]:
    versions = history.merged or [study.common]  # the study of a search has no layers
    tables = [key for key in history.final if without_phase(key)[: len(_TABLE)] == _TABLE]
    for cell in cells if tables else ():
        for phase in (phase for phase in cell.phases if phase.conditions.observed_numbers):
            layer = max(history.last_to_state(key) for key in tables if key[0] != "phase" or key[1] == phase.name)
            stated, own = _deciding_keys(versions[layer], phase), _deciding_keys(cell.document, phase)
            for key in (key for key in own | stated if own.get(key) != stated.get(key)):
                yield cell.mistake(
                    phase,
                    key,
                    "has been changed, but `observed_numbers` would undo the effect on the numbers at age each year. "
                    "Set `observed_numbers = false`, or change the key only in a phase that does not have that table.",
                )


def _deciding_keys(document: Document, phase: Phase) -> dict[Key, Any]:
    """Gives the keys that decide the numbers at age during a phase, with their values."""
    name = phase.name if phase.name in document.get("phase", {}) else None
    keys = conditions_in(document, name, is_control=phase.is_control) | {"founders": document.get("founders", {})}
    return {
        key: value
        for key, value in leaves(keys)
        if _matches(key, _DECIDE_NUMBERS) and not _matches(key, _DECIDE_WHICH_FISH)
    }


def _matches(key: Key, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(".".join(key), pattern) for pattern in patterns)

"""Finds a change to recruits, M or F at age that `observed_numbers` would undo at the start of each year."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from ibm.study.cell_and_phase import Cell
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Key, without_phase
from ibm.study.run_checks.list_keys_of_each_layer import DRAWN, History

_OBSERVED = "observed_numbers"
_DECIDE_NUMBERS = ("recruitment.*", "mortality.*", "fleet.*.f_at_age*", "founders.number*")
_DECIDE_WHICH_FISH = ("mortality.*_cost", "mortality.reference_*")  # these select within an age, and so keep an effect


def _matches(key: Key, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(".".join(without_phase(key)), pattern) for pattern in patterns)


def changes_that_are_overruled(history: History, cells: Sequence[Cell]) -> Iterator[Mistake]:
    """Refuses such a key if it varies, or if a later layer than that of `observed_numbers` states it."""
    stated_in = [history.last_to_state(key) for key in history.final if without_phase(key)[:1] == (_OBSERVED,)]
    for key, values in history.final.items() if stated_in else ():
        if not _matches(key, _DECIDE_NUMBERS) or _matches(key, _DECIDE_WHICH_FISH):
            continue
        varies = any(value is DRAWN or value != values[0] for value in values)
        if (varies or history.last_to_state(key) > max(stated_in)) and _is_always_overruled(key, cells):
            yield Mistake(
                key,
                f"cannot change the stock, because `{_OBSERVED}` sets its numbers at age each year. To let the numbers "
                f"respond, set `{_OBSERVED} = false`.",
            )


def _is_always_overruled(key: Key, cells: Sequence[Cell]) -> bool:
    phases = [phase for cell in cells for phase in cell.phases if key[0] != "phase" or key[1] == phase.name]
    return bool(phases) and all(phase.conditions.observed_numbers for phase in phases)

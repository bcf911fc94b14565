"""Refuses an override that no scheduled phase would use."""

from ibm.study.cell_and_phase import Cell, conditions_in
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import ABSENT, CONTROL, Document, Key, leaves, look_up, nest, without_phase
from ibm.study.layer_merging import overlay
from ibm.study.schema import Settings
from ibm.study.study import Study
from ibm.study.sweep import layer_for
from ibm.support.errors import UserError, did_you_mean


class Overrides:
    """Tracks the keys of the study file, `--set`, the sweep and the draws that no phase has used yet."""

    def __init__(self, own: Document, written: Document, changes: Document, study: Study, *, has_base: bool) -> None:
        # A file without a base overrides nothing, so it may define phases for other studies to schedule.
        self.waiting = {key for key in _keys(own) if has_base or key[0] != "phase"}
        if not has_base and len(own.get("phase", ())) == 1:  # the keys of its only phase are changes to all the rest
            self.waiting = {key for key in self.waiting if key[:2] == CONTROL}
        self.schedule: list[str] = []
        self.replaced: set[Key] = set()  # by the control's conditions
        self.overriding = (_keys(own) if has_base else set()) | _keys(changes)
        self._note_use(written | {"evolution": True})  # a file holds both stocks, whichever it runs
        drawn = {key for axis in study.uncertain.axes.values() for key in _keys(nest(axis.place, 0))}
        self.waiting |= _keys(changes) | drawn
        self.overriding |= drawn
        for swept, values in study.sweep.items():
            layers = [layer_for(swept, value) for value in values]
            self.waiting |= (keys := {key for layer in layers for key in _keys(layer)})
            self.overriding |= keys
            for key, _ in leaves(changes):
                if all(_sweeps_over(layer, study.common, key) for layer in layers):
                    fix = f"Change the sweep instead: --set 'sweep.{swept}=[...]', or drop it: --set 'sweep={{}}'."
                    mistake = Mistake(key, f"would never be used, because the sweep sets it in every cell. {fix}")
                    raise UserError(f"--set: {mistake}")

    def note_use_in(self, cell: Cell) -> None:
        self._note_use(cell.document)

    def _note_use(self, document: Document) -> None:
        schedule = document.get("schedule")
        has_own_control = document.get("evolution") is False and isinstance(look_up(document, CONTROL), dict)
        if not (self.waiting or has_own_control) or not isinstance(schedule, list):
            return
        self.schedule = [name for name in schedule if isinstance(look_up(document, ("phase", str(name))), dict)]
        first = look_up(document, (CONTROL[0], "from_phase"))
        evolving = self.schedule.index(first) if first in self.schedule else 0
        for number, name in enumerate(map(str, self.schedule)):
            self.waiting -= self._seen_by(name, document, has_control=number >= evolving)

    def _seen_by(self, phase: str, document: Document, *, has_control: bool) -> set[Key]:
        own, control = document["phase"][phase], look_up(document, CONTROL)
        has_control &= isinstance(control, dict)
        holding = conditions_in(document, phase)
        in_control = conditions_in(document, phase, is_control=True) if has_control else holding

        def is_seen(key: Key) -> bool:
            if key[0] == "phase":
                return key[1] == phase
            if key[:2] == CONTROL:
                return has_control and not _hides(own, in_control, key[2:])
            if _hides(own, holding, key):
                return False
            if has_control and document.get("evolution") is False and _hides(control, in_control, key):
                self.replaced.add(key)
                return False
            return True

        return set(filter(is_seen, self.waiting | self.overriding))

    def refuse_the_rest(self) -> None:
        for key in sorted(self.waiting):
            if key[0] == "phase":
                raise Mistake(
                    key,
                    f"would never be used: '{key[1]}' is not in the schedule. {did_you_mean(key[1], self.schedule)}",
                )
            if key in self.replaced:
                raise Mistake(key, f"would never be used: `evolution` is false, and `{'.'.join(CONTROL)}` replaces it.")
            example = f"phase.{self.schedule[len(self.schedule) // 2]}.{'.'.join(without_phase(key))}"
            raise Mistake(
                key, f"would never be used: every scheduled phase sets this key. Set it in a phase, as in {example}."
            )
        for key in sorted(self.replaced & self.overriding):
            if (theirs := (*CONTROL, *key)) not in self.overriding:
                raise Mistake(
                    key,
                    f"would change only the evolving stock, since `{'.'.join(theirs)}` replaces it without evolution. "
                    "Set that key too, or run one stock: --set 'sweep.evolution=[true]'.",
                )


def _keys(layer: Document) -> set[Key]:
    """Gives the keys that a phase could override. A `false` that removes a key leaves nothing to be used."""
    return {
        key
        for key, value in leaves(layer)
        if (key[0] not in Settings.model_fields or (key[:2] == CONTROL and key[2:]))
        and (value is not False or (key[0] == "phase" and len(key) > 2))
    }


def _sweeps_over(layer: Document, common: Document, key: Key) -> bool:
    if look_up(common, key) is ABSENT:  # the override removed it
        return look_up(layer, key) is not ABSENT
    return _hides(layer, overlay(common, layer), key)


def _hides(later: Document, merged: Document, key: Key) -> bool:
    return look_up(later, key) is not ABSENT or look_up(merged, key) is ABSENT

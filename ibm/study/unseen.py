"""Refuses an override that no scheduled phase would ever see."""

from ibm.errors import UserError, did_you_mean
from ibm.study.cells import conditions_in
from ibm.study.keys import ABSENT, Document, Key, leaves, look_up
from ibm.study.merging import overlay
from ibm.study.mistakes import Mistake
from ibm.study.schema import Settings
from ibm.study.study import Study
from ibm.study.sweep import layer_for


class Overrides:
    """The keys of a study file, of `--set` and of the sweep that have yet to be seen by a phase."""

    def __init__(self, own: Document, written: Document, changes: Document, study: Study, *, has_base: bool) -> None:
        # A file without a base overrides nothing, so it may define phases for other studies to schedule.
        self.waiting = {key for key in _keys(own) if has_base or key[0] != "phase"}
        self.schedule: list[str] = []
        self.show_to(written)
        self.waiting |= _keys(changes)
        for swept, values in study.sweep.items():
            layers = [layer_for(swept, value) for value in values]
            self.waiting |= {key for layer in layers for key in _keys(layer)}
            for key, _ in leaves(changes):
                if all(_sweeps_over(layer, study.common, key) for layer in layers):
                    mend = f"Change the sweep instead: --set 'sweep.{swept}=[...]', or drop it: --set 'sweep={{}}'."
                    mistake = Mistake(key, f"would never be used, because the sweep sets it in every cell. {mend}")
                    raise UserError(f"--set: {mistake}")

    def show_to(self, document: Document) -> None:
        schedule = document.get("schedule")
        if not self.waiting or not isinstance(schedule, list):
            return
        self.schedule = [name for name in schedule if isinstance(look_up(document, ("phase", str(name))), dict)]
        for name in map(str, self.schedule):
            own, holding = document["phase"][name], conditions_in(document, name)
            self.waiting = {
                key for key in self.waiting if (key[1] != name if key[0] == "phase" else _hides(own, holding, key))
            }

    def refuse_the_rest(self) -> None:
        for key in sorted(self.waiting):
            if key[0] == "phase":
                raise Mistake(
                    key,
                    f"would never be used: '{key[1]}' is not in the schedule. {did_you_mean(key[1], self.schedule)}",
                )
            example = f"phase.{self.schedule[len(self.schedule) // 2]}.{'.'.join(key)}"
            raise Mistake(
                key, f"would never be used: every scheduled phase has its own. Set it in a phase, as in {example}."
            )


def _keys(layer: Document) -> set[Key]:
    """Those that a phase could hide. A `false` that removes something leaves nothing to be seen."""
    return {
        key
        for key, value in leaves(layer)
        if key[0] not in Settings.model_fields and (value is not False or (key[0] == "phase" and len(key) > 2))
    }


def _sweeps_over(layer: Document, common: Document, key: Key) -> bool:
    if look_up(common, key) is ABSENT:  # the override removed it
        return look_up(layer, key) is not ABSENT
    return _hides(layer, overlay(common, layer), key)


def _hides(later: Document, merged: Document, key: Key) -> bool:
    return look_up(later, key) is not ABSENT or look_up(merged, key) is ABSENT

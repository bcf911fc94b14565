"""Finds a state that saved fish would lose unasked, as when a process is left out or a state is renamed."""

from ibm.biology.founders import SavedFounders
from ibm.study.cells import Cell
from ibm.study.error_messages import Mistake
from ibm.support.errors import did_you_mean


def lost_state(cell: Cell) -> Mistake | None:
    if not isinstance(founders := cell.settings.founders, SavedFounders):
        return None
    for name in (name for name in founders.drop_states if name not in founders.file.states):
        hint = did_you_mean(name, founders.file.states)
        return Mistake(("founders", "drop_states"), f"the saved fish have no state '{name}'. {hint}")
    for name in (name for name in founders.file.states if name not in (*cell.states, *founders.drop_states)):
        return Mistake(
            ("founders", "file"),
            f"its fish have the state '{name}', and no process here has that in its `states`. Declare it, or name it "
            "in `founders.drop_states`.",
        )
    return None

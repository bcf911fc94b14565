"""Further calls of a user's processes, for the multipliers that the year needs where those processes do not stand."""

from typing import NamedTuple

from ibm.biology.own_process import MULTIPLIERS, exposure_to
from ibm.study.schema import Conditions


class Rehearsal(NamedTuple):
    """The processes are called in their order, and nothing of what they do counts but these multipliers."""

    processes: tuple[str, ...]
    multipliers: tuple[str, ...]


def users_of_multipliers(conditions: Conditions) -> dict[str, str]:
    """The process of `order` that uses each."""
    return MULTIPLIERS | {exposure_to(name): fleet.process for name, fleet in conditions.fleet.items()}


def before_spawning(conditions: Conditions) -> Rehearsal | None:
    """Deaths before spawning are a forecast, and need the multipliers that are set between spawning and the deaths."""
    law, users = conditions.spawning, users_of_multipliers(conditions)
    fleets = [] if law.f_before.is_zero else [name for name, fleet in conditions.fleet.items() if not fleet.is_idle]
    foreseen = [*map(exposure_to, fleets), *([] if law.m_before.is_zero else ["natural_risk"])]
    needed = tuple(name for name in foreseen if conditions.in_order("spawning", users[name]))
    processes = tuple(
        name
        for name, after in _in_turn(conditions)
        if not conditions.in_order(after, "spawning") and any(conditions.in_order(after, users[one]) for one in needed)
    )
    return Rehearsal(processes, needed) if processes else None


def for_newborns(conditions: Conditions) -> Rehearsal | None:
    """Newborns need the multipliers that are set before their birth, and used after it."""
    needed = tuple(
        name for name, user in users_of_multipliers(conditions).items() if conditions.in_order("birth", user)
    )
    processes = tuple(name for name, after in _in_turn(conditions) if conditions.in_order(after, "birth"))
    return Rehearsal(processes, needed) if processes and needed else None


def _in_turn(conditions: Conditions) -> list[tuple[str, str]]:
    """Each process and its `after`, in the order of the year."""
    own = sorted(conditions.process.items())
    return [(name, one.after) for group in conditions.order for name, one in own if one.after in group]

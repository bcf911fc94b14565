"""Plans extra calls of a user's processes, where the year needs their multipliers before the processes' own turn."""

from typing import NamedTuple

from ibm.biology.own_process_settings import MULTIPLIERS, exposure_to
from ibm.study.schema import Conditions


class EarlyCalls(NamedTuple):
    """Lists the processes to call, in order, and the multipliers to keep. All their other effects are discarded."""

    processes: tuple[str, ...]
    multipliers: tuple[str, ...]


def users_of_multipliers(conditions: Conditions) -> dict[str, str]:
    """Gives, for each multiplier, the process of `order` that uses it."""
    return MULTIPLIERS | {exposure_to(name): fleet.process for name, fleet in conditions.fleet.items()}


def before_spawning(conditions: Conditions) -> EarlyCalls | None:
    """Plans the calls for the forecast of deaths before spawning, whose multipliers are set only after spawning."""
    law, users = conditions.spawning, users_of_multipliers(conditions)
    fleets = [] if law.f_before.is_zero else [name for name, fleet in conditions.fleet.items() if not fleet.is_idle]
    foreseen = [*map(exposure_to, fleets), *([] if law.m_before.is_zero else ["natural_risk"])]
    needed = tuple(name for name in foreseen if conditions.in_order("spawning", users[name]))
    processes = tuple(
        name
        for name, after in _in_turn(conditions)
        if not conditions.in_order(after, "spawning") and any(conditions.in_order(after, users[one]) for one in needed)
    )
    return EarlyCalls(processes, needed) if processes else None


def for_newborns(conditions: Conditions) -> EarlyCalls | None:
    """Plans the calls for newborns, who need the multipliers that are set before their birth and used after it."""
    needed = tuple(
        name for name, user in users_of_multipliers(conditions).items() if conditions.in_order("birth", user)
    )
    processes = tuple(name for name, after in _in_turn(conditions) if conditions.in_order(after, "birth"))
    return EarlyCalls(processes, needed) if processes and needed else None


def _in_turn(conditions: Conditions) -> list[tuple[str, str]]:
    """Gives each process with its `after`, in the order of the year."""
    own = sorted(conditions.process.items())
    return [(name, one.after) for group in conditions.order for name, one in own if one.after in group]

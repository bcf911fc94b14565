"""Finds a table by age that has no value for the youngest fish that it would be applied to."""

from collections.abc import Iterator, Sequence

from ibm.parameters.age_tables import AgeTable
from ibm.study.key_lookup import Key
from ibm.study.schema import Conditions


def tables_that_start_too_old(
    youngest: int, phases: Sequence[tuple[Conditions, int]]
) -> Iterator[tuple[int, Key, str]]:
    """Gives the number of the phase, the key and the problem, for each table that lacks a young age.

    `youngest` is the age of the youngest founders, and each phase comes with its number of years.
    """
    for number, (conditions, years) in enumerate(phases):
        met: dict[str, int] = {}
        for _ in range(min(years, 2)):  # by the second year, every process has met the phase's newborns
            for process in (process for group in conditions.order for process in group):
                met[process] = min(youngest, met.get(process, youngest))
                if process == "birth":
                    youngest = min(youngest, conditions.newborn.age)
                youngest += process == "ageing"
        for key, table, process in _tables(conditions):
            if met[process] < table.youngest:
                problem = f"starts at age {table.from_age}, and `{process}` can meet fish of age {met[process]}."
                yield number, key, f"{problem} Give their value in the table, as `younger = ...`."


def _tables(conditions: Conditions) -> Iterator[tuple[Key, AgeTable, str]]:
    """Gives each table by age, with its key and the process that reads it."""
    owners: list[tuple[Key, dict[str, object], str]] = [
        (("growth",), vars(conditions.growth), "growth"),
        (("maturation",), vars(conditions.maturation), "maturation"),
        (("mortality",), vars(conditions.mortality), "natural_death"),
        (("spawning",), vars(conditions.spawning), "spawning"),
    ]
    if gear := conditions.survey.selectivity:
        owners.append((("survey", "selectivity"), vars(gear), "maturation"))
    for name, fleet in conditions.fleet.items():
        parts = {(): fleet, ("selectivity",): fleet.selectivity, ("sorting",): fleet.sorting}
        owners += [(("fleet", name, *at), vars(part), fleet.process) for at, part in parts.items() if part]
    for at, values, process in owners:
        yield from (((*at, word), value, process) for word, value in values.items() if isinstance(value, AgeTable))

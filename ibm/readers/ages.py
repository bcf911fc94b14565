"""Which age a label names, and which columns of a wide table are ages."""

import re
from typing import NamedTuple

from ibm.readers.cells import Cell, key
from ibm.readers.labels import is_other_quantity
from ibm.readers.lowestoft import MAX_AGE
from ibm.readers.table import Table
from ibm.support.errors import UserError, did_you_mean

_PLUS = r"[ _]?(?:\(?\+\)?|\(?plus(?:[ _]?group)?\)?|\+? ?gp|\.$|(?:and|or|&)[ _]?(?:older|over|above|up|more))"
_AGE = rf"(?P<plus_before>\+|>=|≥)? ?(?P<age>\d{{1,3}})(?:\.0)?(?![\d.,]?\d)(?P<plus>{_PLUS})?"
_AGE_HEADERS = (
    re.compile(rf"(?P<quantity>)[axf]?{_AGE}", re.IGNORECASE | re.ASCII),  # 3, 10+, a3; R saves 10+ as X10.
    re.compile(rf"(?P<quantity>.*?)(?<![a-z])age[ _.-]?{_AGE}(?:[ _(\[]\D*)?", re.IGNORECASE | re.ASCII),
)
_PLUS_GROUP = re.compile(r"(?:x|age)?(?:(?:\+|pluss?)?(?:gp|grp)\+?|(?:\+|pluss?)(?:group|gruppe)?|pg|older)")
_YOUNGEST = re.compile(r"yoy|young|juv|fry|o(?:gp|group)?$")


class Age(NamedTuple):
    age: int
    is_plus: bool
    quantity: str
    cell: Cell


def age_in(cell: Cell) -> Age | None:
    for pattern in _AGE_HEADERS:
        if (match := pattern.fullmatch(cell.text)) and int(match["age"]) <= MAX_AGE:
            return Age(int(match["age"]), bool(match["plus"] or match["plus_before"]), key(match["quantity"]), cell)
    return None


def is_plus_group(cell: Cell, quantity: str = "") -> bool:
    """A label that gives no age of its own, such as "+gp"."""
    return bool(_PLUS_GROUP.fullmatch(key(cell.text).removeprefix(quantity)))


def age_columns(table: Table, quantity: str | None) -> dict[int, Age]:
    """The columns of one quantity. Another column is refused if it might hold one of its ages."""
    place = f"{table.source}, line {table.header[0].line}"
    every = _labelled(table, place)
    if not every:
        raise UserError(f"{place}: found no ages. Use headers such as 3, age3 and 10+, or a column named 'age'.")
    quantities = sorted({age.quantity for age in every.values()})
    if quantity is not None and key(quantity) not in quantities:
        raise UserError(f"{place}: no ages of '{quantity}'. {did_you_mean(quantity, filter(None, quantities))}")
    if quantity is None and len(quantities) > 1:
        raise UserError(f"{place}: several quantities at age. Name the column, one of: {', '.join(quantities)}.")
    columns = {i: age for i, age in every.items() if quantity is None or age.quantity == key(quantity)}
    ages = [age.age for age in columns.values()]
    if repeated := [age for age in set(ages) if ages.count(age) > 1]:
        raise UserError(f"{place}: age {repeated[0]} is repeated. Keep one.")
    for i in table.numeric_columns():
        if i not in every and _might_be_an_age(table, i, columns):
            if table.header[i].is_missing:
                raise UserError(f"{place}: column {i + 1} has values but no header. Write its age there.")
            raise UserError(
                f"{place}: {table.header[i].shown} has values where an age could stand, but is not one. Write its age, "
                f"such as {max(ages) + 1}+ for a plus group. If it is something else, remove it."
            )
    return columns


def _labelled(table: Table, place: str) -> dict[int, Age]:
    columns: dict[int, Age] = {}
    names = {key(name) for name in table.names}
    for i, cell in enumerate(table.header):
        if key(cell.text) == "a50" and "a49" not in names:  # the age at which half are mature
            continue
        if age := age_in(cell):
            columns[i] = age
        elif (before := columns.get(i - 1)) and not before.is_plus and is_plus_group(cell, before.quantity):
            columns[i] = before._replace(age=before.age + 1, is_plus=True, cell=cell)
        elif re.match(r"[\d<>]|age[ _.]?\d", cell.text, re.IGNORECASE):
            raise UserError(f"{place}: {cell.shown} is not an age. Write whole ages such as 3, and 10+ for the oldest.")
    return columns


def _might_be_an_age(table: Table, column: int, ages: dict[int, Age]) -> bool:
    header, last = table.header[column], max(ages)
    name, quantity = key(header.text), ages[last].quantity
    if is_plus_group(header, quantity) or _YOUNGEST.match(name.removeprefix(quantity)):
        return True
    if column > last and ages[last].is_plus:
        return False
    if header.is_missing:
        return column > table.year_column  # before it stand R's row numbers
    if not name.startswith(quantity) or is_other_quantity(header.text if not quantity else name.removeprefix(quantity)):
        return False
    is_just_before = table.year_column < column == min(ages) - 1 and ages[min(ages)].age > 0
    return is_just_before or min(ages) < column <= last + 1

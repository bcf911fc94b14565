"""Picks one slot of an FLStock's data frame, which has a row for each slot, age and year, and a column `data`."""

from dataclasses import replace

from ibm.readers.cell_numbers import key
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError, did_you_mean

_DIMENSIONS = {"unit": "units (such as sexes)", "season": "seasons", "area": "areas", "iter": "iterations"}
# FLR's own spellings. Its "m" is natural mortality, not metres.
_UNITS = (
    dict.fromkeys(("m", "f", "z"), "per year")
    | dict.fromkeys(("1000", "10^3", "1e3", "1e+03"), "thousands")
    | dict.fromkeys(("1000000", "10^6", "1e6", "1e+06"), "millions")
)


def is_flstock(table: YearTable) -> bool:
    """Tells whether a table is the data frame of an FLStock, or of one slot that was saved alone (an FLQuant)."""
    names = {key(name) for name in table.names}
    return "data" in names and ("slot" in names or names >= _DIMENSIONS.keys())


def one_slot(table: YearTable, slot: str | None) -> YearTable:
    """Returns the rows of one slot. A table that is no FLStock is returned as it is."""
    choices = table.distinct(table.find("slot")) if is_flstock(table) else []
    if slot is not None:
        if not choices:
            raise UserError(f"{table.source}: lacks an FLStock's column 'slot' or 'data'. Leave `slot` out.")
        wanted = [slot] if slot in choices else [choice for choice in choices if key(choice) == key(slot)]
        if len(wanted) != 1:
            raise UserError(f"{table.source}: no slot '{slot}'. {did_you_mean(slot, choices)}")
        table = replace(table.where(table.column("slot"), wanted[0]), source=f"{table.source}, slot '{wanted[0]}'")
    elif len(choices) > 1:
        raise UserError(f"{table.source}: an FLStock of several slots. Give `slot`, one of: {', '.join(choices)}.")
    for name, plural in _DIMENSIONS.items() if is_flstock(table) else ():
        if len(levels := table.distinct(table.find(name))) > 1:
            raise UserError(
                f"{table.source}: holds {len(levels)} {plural}: {', '.join(levels[:5])}{', ...' * (len(levels) > 5)}. "
                f"Combine them in R, or keep the rows of one `{name}`."
            )
    return table


def ages(table: YearTable) -> list[str]:
    """Lists the ages of one slot. A yearly series has none, since its age is "all"."""
    return [age for age in table.distinct(table.find("age")) if key(age) != "all"]


def one_age(table: YearTable, age: str | None) -> YearTable:
    """Returns the rows of a yearly series: all rows, or the rows of one age if the slot has several ages."""
    choices = ages(table)
    if age in choices:
        return table.where(table.column("age"), age)
    if len(choices) > 1:
        raise UserError(f"{table.source}: holds values by age. Give an age as the column: {', '.join(choices)}.")
    return table


def stated_unit(table: YearTable) -> str | None:
    """Reads the column `units`, which `as.data.frame(stock, units = TRUE)` adds. The column `unit` is a dimension."""
    unit = table.unit_in(table.find("units"))
    return None if unit is None else _UNITS.get(unit, unit)

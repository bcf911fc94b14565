"""Finds the column of each quantity, by the user's keys or by its usual names."""

import re
from functools import lru_cache

from ibm.fish_records.keys import Columns
from ibm.readers.cell_numbers import key
from ibm.readers.header_words import YEAR_HEADERS
from ibm.study.error_messages import Mistake
from ibm.support.errors import did_you_mean

NEEDED = ("year", "age", "length", "maturity")

# Users add columns such as "Length" and "Count" to DATRAS's tables, to which DATRAS's codes and factors do not apply.
_AS_IN_DATRAS = {"length": "(?:lngt|length)class?", "count": "noatalk|(?:ca|hl)noatlngt|numberatlength"}
# Patterns of names in lower case, without spaces and punctuation.
_USUAL = {
    "year": "|".join([*sorted(YEAR_HEADERS), "(?:survey|sample|sampling|catch|capture)year"]),
    "age": "(?:age|agerings|individualage|alder|ålder|aldur|alter|leeftijd|âge|edad|idade)(?:years?|yrs?|y)?",
    "length": "(?:(?:total|fork|fish)?length|len|tl|fl|lngt|(?:lngt|length)class?|lengde|längd|länge)(?:in)?(?:mm|cm)?",
    "maturity": "(?:is)?mature|(?:individual)?maturity|mat|(?:maturity|mat)(?:stage|code|status)|stage",
    "sex": "sex|individualsex|gender",
    "weight": "(?:(?:individual|total|body|round)?weight|indwgt|wgt|wt)(?:in)?(?:g|kg|grams?)?",
    "count": f"count|frequency|nfish|{_AS_IN_DATRAS['count']}",
    "raising": "raising(?:factor)?",
    "species": "species|spec(?:ies)?code",
    "country": "country",
    "scale": "(?:maturity)?scale",
    "quarter": "quarter|qtr",
    "month": "month",
    "date": "(?:sample|sampling|catch|capture)?date",
    "area": "area(?:code)?",
    "longitude": "longitude|long?",
    "latitude": "latitude|lat",
    "rectangle": "statrec|(?:ices|statistical)?rectangle",
}
_IN_DATRAS = {
    "record_type": "record(?:type|header)",
    "length_code": "(?:lngt|length)code",
    "code_type": "spec(?:ies)?codetype",
    "aphia": "validaphia(?:id)?|aphiaid",
    "plus_group": "plusgr|ageplusgroup",
    "ship": "ship|platform",
    "gear": "gear",
    "station": "stno|stationname",
    "haul": "haul(?:no|number)",
    "haul_validity": "haulval(?:idity)?",
    "species_validity": "specval|speciesvalidity",
    "duration": "hauldur(?:ation)?",
    "data_type": "datatype",
    "subsampling": "sub(?:sampling)?factor",
}


@lru_cache(maxsize=4096)
def usual_meaning(name: str) -> str | None:
    return next((meaning for meaning, names in (_USUAL | _IN_DATRAS).items() if re.fullmatch(names, key(name))), None)


def is_datras(header: list[str]) -> bool:
    meanings = set(map(usual_meaning, header))
    has_classes = any(re.fullmatch(_AS_IN_DATRAS["length"], key(name)) for name in header)
    return ("length_code" in meanings and has_classes) or {"record_type", "haul_validity"} <= meanings


def unit_in(name: str, units: tuple[str, ...]) -> str | None:
    """Gives the first of the units that ends a column's name, as in "Length (mm)" or "weight_g"."""
    ending = key(name) if usual_meaning(name) else re.split(r"[\W_]+", name.casefold().strip(")]. "))[-1]
    ending = re.sub("grams?$", "g", ending)
    return next((unit for unit in units if (ending.endswith(unit) if usual_meaning(name) else ending == unit)), None)


def named(header: list[str], name: str) -> list[str]:
    """Lists the columns of this name. Letter case and punctuation count only where they tell two columns apart."""
    return [one for one in header if one == name] or [one for one in header if one and key(one) == key(name)]


def find_columns(header: list[str], columns: Columns, *, has_fish: bool = True) -> dict[str, str]:
    """Gives the name of the column of each quantity that the table has. The keys apply only to a table of fish."""
    stated = columns.model_dump(exclude_none=True) if has_fish else {}
    taken = {one for name in stated.values() for one in named(header, name)}
    is_exchange, found = is_datras(header), {}
    for meaning in _USUAL | _IN_DATRAS if is_exchange else _USUAL:
        names = [name for name in header if usual_meaning(name) == meaning and name not in taken]
        if is_exchange and meaning in _AS_IN_DATRAS:
            if meaning == "length" and meaning in stated:
                raise Mistake(("columns", meaning), "DATRAS's lengths are read from their classes. Remove the key.")
            names = [name for name in names if re.fullmatch(_AS_IN_DATRAS[meaning], key(name))] or names
        if meaning in stated:
            names = named(header, stated[meaning])
            if stated[meaning] and not names:
                problem = (
                    f"there is no column '{stated[meaning]}'. {did_you_mean(stated[meaning], filter(None, header))}"
                )
                raise Mistake(("columns", meaning), problem)
        elif plain := [name for name in names if key(name) == ("mature" if meaning == "maturity" else meaning)]:
            names = plain
        if len(names) > 1 and meaning in Columns.model_fields:
            remedy = "Name the right one under this key" if len(set(names)) > 1 else "Rename one of them"
            raise Mistake(("columns", meaning), f"the columns {' and '.join(map(repr, names))} both fit. {remedy}.")
        if names:
            found[meaning] = names[0]
    return found

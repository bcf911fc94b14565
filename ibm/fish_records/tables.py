"""Finds the fish, the hauls and the catch in a file, and gives their columns our names and types."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ibm.fish_records import cells
from ibm.fish_records.column_names import NEEDED, find_columns, is_datras, named, usual_meaning
from ibm.fish_records.keys import RecordsFile, code_of
from ibm.readers.cell_numbers import key
from ibm.readers.long_table import LongTable, from_frame, read_long_tables
from ibm.study.error_messages import Mistake
from ibm.support.errors import UserError, did_you_mean

CONDITION = "condition"
_LARGEST = 1e15  # a larger number is no measurement, and would overflow
_NUMBERS = ("year", "age", "length", "weight", "count", "raising", "duration", "subsampling", "longitude", "latitude")


@dataclass(eq=False)
class Tables:
    """Holds the rows of a file. Numbers are NaN where they are missing, and infinite where they cannot be read."""

    fish: pd.DataFrame
    names: dict[str, str]  # of the fish's columns in the file
    is_datras: bool
    hauls: pd.DataFrame = field(default_factory=pd.DataFrame)
    catch: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_tables(source: Path | pd.DataFrame, keys: RecordsFile) -> Tables:
    stated = {key(name) for name in (*keys.columns.model_dump().values(), keys.covariate) if name}

    def is_wanted(name: str) -> bool:
        return usual_meaning(name) is not None or key(name) in stated

    if isinstance(source, pd.DataFrame):
        place, tables = keys.file, [from_frame(source, is_wanted, keys.file)]
    else:
        place, tables = str(source), read_long_tables(source, keys.sheet, is_wanted)
    of_fish = _tables_of_fish([table for table in tables if len(table.rows)], keys, place)
    found = Tables(
        _joined(of_fish, keys, "CA"), find_columns(of_fish[0].header, keys.columns), is_datras(of_fish[0].header)
    )
    if found.is_datras:
        found.hauls, found.catch = (
            _joined([t for t in tables if _kind(t) == kind], keys, kind) for kind in ("HH", "HL")
        )
    if keys.covariate not in (None, CONDITION) and "covariate" not in {*found.fish, *found.hauls}:
        names = {name for table in tables for name in table.header if name} | {CONDITION}
        raise Mistake(
            ("covariate",), f"there is no column '{keys.covariate}'. {did_you_mean(str(keys.covariate), names)}"
        )
    return found


def _kind(table: LongTable) -> str:
    """Tells the hauls (HH) and the catch (HL) of an exchange file from the fish (CA), by their columns."""
    meanings = set(map(usual_meaning, table.header))
    if not is_datras(table.header) or meanings & {"age", "maturity"}:
        return "CA"
    return "HL" if "length_code" in meanings else "HH"


def _tables_of_fish(tables: list[LongTable], keys: RecordsFile, place: str) -> list[LongTable]:
    def lacking(table: LongTable) -> list[str]:
        has = {*map(usual_meaning, table.header)} | {word for word, name in keys.columns if name}
        has -= {word for word, name in keys.columns if name is not None and not named(table.header, name)}
        return [word for word in NEEDED if word not in has and not (word == "year" and "date" in has)]

    if not (candidates := [table for table in tables if _kind(table) == "CA"]):
        problem = "has hauls or lengths, but no aged fish (CA records)" if tables else "has no table with any rows"
        raise UserError(f"{place}: {problem}.")
    best = min(candidates, key=lambda table: len(lacking(table)))
    if words := lacking(best):
        find_columns(best.header, keys.columns)  # which explains a misspelt name
        raise UserError(
            f"{best.source}: found no column for {', '.join(words)}. The columns are "
            f"{', '.join(filter(None, best.header[:60]))}. Name the right columns in a records file (TOML), with\n\n"
            + "\n".join(f'    columns.{word} = "..."' for word in words)
        )
    parts = list(dict.fromkeys(table.part for table in candidates if not lacking(table)))
    if len(parts) > 1:
        raise Mistake(("sheet",), f"{place} has several tables of fish. Choose one of: {', '.join(parts)}.")
    chosen = [table for table in candidates if table.part == parts[0]]
    for table in chosen:
        if lacking(table) or _units_differ(table, best, keys):
            raise UserError(f"{table.source}, line {table.rows.index[0]}: another table starts here. Keep one table.")
    return chosen


def _units_differ(table: LongTable, first: LongTable, keys: RecordsFile) -> bool:
    ours, theirs = (find_columns(one.header, keys.columns) for one in (table, first))
    return not is_datras(table.header) and any(ours.get(word) != theirs.get(word) for word in ("length", "weight"))


def _joined(tables: list[LongTable], keys: RecordsFile, kind: str) -> pd.DataFrame:
    frames = [_typed(table, keys, has_fish=kind == "CA") for table in tables]
    joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    for word in joined.select_dtypes(exclude=["number", "bool", "category"]):
        joined[word] = cells.codes(joined[word])
    return joined


def _typed(table: LongTable, keys: RecordsFile, *, has_fish: bool) -> pd.DataFrame:
    names = find_columns(table.header, keys.columns, has_fish=has_fish)
    rows = table.rows.loc[:, ~table.rows.columns.duplicated()]
    typed = {}
    for word, name in names.items():
        if word in _NUMBERS:
            values = cells.numbers(rows[name], table)
            values = values.mask(values.abs() > _LARGEST, np.inf)
            typed[word] = values if word == "longitude" else values.mask(values == cells.MISSING)
        elif word == "month":
            typed[word] = cells.months(rows[name], table)
        elif word == "quarter":
            typed[word] = cells.by_cell(rows[name], _quarter)
        elif word != "date":
            typed[word] = cells.codes(rows[name])
    if "date" in names and not {"year", "month"} <= set(names):
        year, month = cells.years_and_months(rows[names["date"]])
        typed = {"year": year} | ({"month": month} if month.notna().any() else {}) | typed
    if "month" in typed:
        typed["month"] = typed["month"].where(typed["month"].isin(range(1, 13)))
    if "age" in typed:
        typed["is_plus_group"] = cells.by_cell(rows[names["age"]], lambda cell: str(cell).strip().endswith("+"), False)
    if keys.covariate and (found := named(table.header, keys.covariate)):
        values = cells.numbers(rows[found[0]], table)
        is_code = values.isin([cells.MISSING, -99, -999, -9999])
        # Among values as low as that, -9 is a measurement.
        typed["covariate"] = values.mask(is_code & (values < 2 * min(values[~is_code].min(), 0)))
    return pd.DataFrame(typed, copy=False)


def _quarter(cell: object) -> float:
    digit = code_of(cell).upper().strip("Q ")
    return float(digit) if digit in ("1", "2", "3", "4") else np.nan

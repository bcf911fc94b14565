"""Interprets the records of ICES's DATRAS: length codes, plus groups, rectangles, and the haul of each fish."""

import re

import numpy as np
import pandas as pd

from ibm.fish_records import cells
from ibm.fish_records.tables import Tables

_HAUL = ("year", "quarter", "country", "ship", "gear", "station", "haul")
_UNIT_IN_CM = {".": 0.1, "0": 0.1, "1": 1.0, "2": 1.0, "5": 1.0}
_CLASS_IN_CM = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_RECTANGLE = re.compile(r"(\d\d)([A-HJ-M])(\d)", re.IGNORECASE)
_WESTERN_EDGE = dict(zip("ABCDEFGHJKLM", [-44, *range(-40, 70, 10)], strict=True))


def interpret(tables: Tables) -> None:
    """Gives lengths in cm, adds to the fish what their hauls tell, and turns the catch into numbers caught."""
    fish, hauls, catch = tables.fish, tables.hauls, tables.catch
    for table in (fish, catch):
        if len(table):
            code = table.pop("length_code")
            table["class_width"] = cells.by_cell(code, lambda code: _CLASS_IN_CM.get(code, np.nan))
            unit = cells.by_cell(code, lambda code: _UNIT_IN_CM.get(code, np.nan))
            table["length"] = (table["length"] * unit + table["class_width"] / 2).mask(table["length"] == 0, 0)
    if "plus_group" in fish:
        fish["is_plus_group"] |= cells.is_among(fish.pop("plus_group"), ["+"])
    if len(hauls):
        of_fish = _hauls_of(fish, hauls)
        for word in {"rectangle", "month", "covariate"} & (set(hauls) - set(fish)):
            fish[word] = of_fish[word]
    tables.catch = _numbers_caught(catch, hauls)
    tables.fish = fish.drop(columns=["record_type", "ship", "gear", "station", "haul"], errors="ignore")


def _hauls_of(rows: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """Gives the haul of each row. Its columns are missing where the row matches no haul."""
    words = [word for word in _HAUL if word in rows and word in hauls]
    return rows[words].merge(hauls.drop_duplicates(words), how="left", on=words).set_axis(rows.index)


def _numbers_caught(catch: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """Keeps the valid hauls. Data of type C are numbers for each hour, and the other types are numbers in the haul."""
    if not (
        {"year", "count", "subsampling"} <= set(catch) and {"haul_validity", "data_type", "duration"} <= set(hauls)
    ):
        return pd.DataFrame()
    haul = _hauls_of(catch, hauls)
    hours = (haul["duration"] / 60).where(cells.is_among(haul["data_type"], ["C"]), 1.0)
    catch["count"] *= catch["subsampling"].fillna(1.0) * hours
    if "rectangle" in haul:
        catch["rectangle"] = haul["rectangle"]
    is_valid = cells.is_among(haul["haul_validity"], ["V"]) & (catch["count"] > 0)
    if "species_validity" in catch:
        is_valid &= ~cells.is_among(catch["species_validity"], ["0"])
    return catch[is_valid & np.isfinite(catch["count"] + catch["length"])].reset_index(drop=True)


def place_in_rectangles(rows: pd.DataFrame) -> None:
    """Takes an area code that names a rectangle for the rectangle, and its middle for a position that is missing."""
    if (
        "area" in rows
        and (is_one := cells.by_cell(rows["area"], lambda code: bool(_RECTANGLE.fullmatch(code)), False)).any()
    ):
        others = rows["rectangle"].astype(object) if "rectangle" in rows else None
        rows["rectangle"] = cells.codes(rows["area"].astype(object).where(is_one, others))
    if "rectangle" in rows:
        for word, read in (("longitude", _longitude), ("latitude", _latitude)):
            middle = cells.by_cell(rows["rectangle"], read)
            rows[word] = rows[word].fillna(middle) if word in rows else middle


def _longitude(code: str) -> float:
    return _WESTERN_EDGE[found[2].upper()] + int(found[3]) + 0.5 if (found := _RECTANGLE.fullmatch(code)) else np.nan


def _latitude(code: str) -> float:
    return 35.75 + int(found[1]) / 2 if (found := _RECTANGLE.fullmatch(code)) else np.nan

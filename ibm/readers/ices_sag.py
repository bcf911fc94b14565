"""Picks one stock from an export of ICES Stock Assessment Graphs (SAG), and finds its columns and their units."""

import re
from dataclasses import replace

from ibm.readers.cell_numbers import key
from ibm.readers.units import measures
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError, did_you_mean

_DESCRIBED = ("StockSize", "FishingPressure", "Recruitment")
# The headers differ between the web page, the web service and the R package, and from year to year.
_UNIT_COLUMNS = {
    "recruitment|recruits": ("UnitOfRecruitment", "RecruitmentUnits", "RecruitmentUnit"),
    "stocksize|ssb|tbiomass|blim|bpa|msybtrigger|bmanagement": ("StockSizeUnits", "StockSizeUnit"),
    "catch|catches|landings|officiallandings|landingsbms|discards|logbookregistereddiscards|ibc|unallocatedremovals": (
        *("CatchesLandingsUnits", "CatchesLadingsUnits", "CatchesLandingsUnit", "CatchesUnits", "Units"),
    ),
    "fishingpressure|f|flandings|fdiscards|fibc|funallocated": ("FishingPressureUnits", "FishingPressureUnit"),
}
_CODE_COLUMNS = ("StockKeyLabel", "FishStock", "StockCode")
_EDITION_COLUMNS = ("AssessmentYear", "AssessmentComponent", "Purpose")


def described_column(table: YearTable, name: str) -> int | None:
    """Finds the column that the export describes by this name, as it describes StockSize as "SSB"."""
    for column in _DESCRIBED:
        description = table.find(f"{column}Description")
        if description is not None and {key(cell.text) for cell in table.cells(description)} == {key(name)}:
            return table.find(column)
    return None


def stated_unit(table: YearTable, column: int) -> str | None:
    name = re.sub("^(low|high)", "", key(table.names[column]))
    headers: tuple[str, ...] = next((found for kind, found in _UNIT_COLUMNS.items() if re.fullmatch(kind, name)), ())
    if custom := re.fullmatch(r"custom(?:series)?(\d+)", name):
        headers = (f"CustomUnits{custom[1]}",)
    unit = next(filter(None, (table.unit_in(table.find(header)) for header in headers)), None)
    if name == "tbiomass" and unit is not None and measures(unit) != "kg":
        return None  # it has no column of units, and shares that of the stock's size only if that is a mass too
    if unit is None and table.numeric_columns() == [column]:  # then a column of units can mean no other
        return table.unit_in(table.find("units"))
    return unit


def one_stock(table: YearTable, stock: str | int | None) -> YearTable:
    """Returns the rows of the stock with that code, or of the assessment with that key."""
    codes, keys = _code_column(table), table.find("AssessmentKey")
    if stock is not None:
        table = _picked(table, str(stock), codes, keys)
    if len(choices := table.distinct(codes)) > 1:
        raise UserError(f"{table.source}: holds several stocks. Give `stock`, one of: {', '.join(sorted(choices))}.")
    if keys is not None and len(choices := table.distinct(keys)) > 1:
        listed = ", ".join(_described(table.where(keys, choice), choice) for choice in choices)
        raise UserError(f"{table.source}: holds several assessments. Give the key of one as `stock`: {listed}.")
    for column in (column for name in _EDITION_COLUMNS if (column := table.find(name)) is not None):
        # A series may be pieced together from several assessments, as long as each year comes from one.
        if len(set(zip(table.years, (cell.text for cell in table.cells(column)), strict=True))) > len(set(table.years)):
            raise UserError(
                f"{table.source}: holds several assessments, which differ in {table.names[column]} "
                f"({', '.join(table.distinct(column))}). Keep the rows of one."
            )
    return table


def _code_column(table: YearTable) -> int | None:
    for name in _CODE_COLUMNS:
        if (column := table.find(name)) is not None:
            return column
    # "stock" may as well head the stock's size.
    column = table.find("stock")
    return None if column is None or any(cell.is_number for cell in table.cells(column)) else column


def _picked(table: YearTable, stock: str, codes: int | None, keys: int | None) -> YearTable:
    columns = [column for column in (codes, keys) if column is not None]
    if not columns:
        raise UserError(
            f"{table.source}: has no column of stocks ({', '.join(_CODE_COLUMNS)}, Stock or AssessmentKey). "
            "Leave `stock` out."
        )
    for column in columns:
        for choice in table.distinct(column):
            if choice.casefold() == stock.strip().casefold():
                return replace(table.where(column, choice), source=f"{table.source}, stock '{choice}'")
    choices = table.distinct(columns[-1] if stock.isdigit() else columns[0])
    raise UserError(f"{table.source}: no stock '{stock}'. {did_you_mean(stock, choices)}")


def _described(assessment: YearTable, key: str) -> str:
    words = [word for name in _EDITION_COLUMNS for word in assessment.distinct(assessment.find(name))]
    return f"{key} ({', '.join(words)})" if words else key

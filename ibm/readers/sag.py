"""What an ICES Stock Assessment Graphs export says about its own columns."""

import re

from ibm.readers.cells import key
from ibm.readers.table import Table
from ibm.readers.units import measures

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


def described_column(table: Table, name: str) -> int | None:
    """The column that the export describes by this name, as it describes StockSize as "SSB"."""
    for column in _DESCRIBED:
        description = table.find(f"{column}Description")
        if description is not None and {key(cell.text) for cell in table.cells(description)} == {key(name)}:
            return table.find(column)
    return None


def stated_unit(table: Table, column: int) -> str | None:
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

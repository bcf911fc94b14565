"""What an ICES Stock Assessment Graphs export says about its own columns."""

import re

from ibm.readers.cells import key
from ibm.readers.table import Table

_DESCRIBED = ("StockSize", "FishingPressure", "Recruitment")
_UNIT_COLUMNS = {
    "recruitment": "UnitOfRecruitment",
    "stocksize|ssb|blim|bpa|msybtrigger": "StockSizeUnits",
    "catches|landings|officiallandings|discards|ibc|unallocatedremovals": "CatchesLandingsUnits",
    "fishingpressure|f": "FishingPressureUnits",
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
    header = next((header for pattern, header in _UNIT_COLUMNS.items() if re.fullmatch(pattern, name)), None)
    if custom := re.fullmatch(r"custom(\d+)", name):
        header = f"CustomUnits{custom[1]}"
    return None if header is None else table.unit_in(table.find(header))

"""Reads the records that a user names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ibm.fish_records.records import FishRecords


def read_records(source: str | Path | pd.DataFrame | Mapping[str, Any], covariate: str | None = None) -> FishRecords:
    """Reads a plain table of fish."""
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(str(source))
    fish = table.assign(mature=table["mature"].astype(bool), count=1.0, raising=1.0)
    return FishRecords(fish.assign(covariate=table[covariate]) if covariate else fish, covariate=covariate)

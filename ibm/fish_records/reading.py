"""Reads the records that a user names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ibm.fish_records.keys import FORMAT, RecordsFile
from ibm.fish_records.records import FishRecords
from ibm.study.error_messages import blaming, validated
from ibm.study.layer_reading import local_path, plain, read_toml
from ibm.support.errors import refuse_newer_format

Source = str | Path | pd.DataFrame | Mapping[str, Any] | RecordsFile


def read_records(source: Source, covariate: str | None = None, folder: Path = Path()) -> FishRecords:
    """Reads a plain table of fish. A relative path starts from `folder`."""
    if isinstance(source, str | Path) and (path := local_path(folder, str(source))).suffix.lower() == ".toml":
        with blaming(str(source)):
            return read_records(read_toml(path), covariate, path.parent)
    if isinstance(source, pd.DataFrame):
        table = source
    else:
        keys = source if isinstance(source, RecordsFile) else _keys(source)
        table, covariate = pd.read_csv(local_path(folder, keys.file)), covariate or keys.covariate
    fish = table.assign(mature=table["mature"].astype(bool), count=1.0, raising=1.0)
    return FishRecords(fish.assign(covariate=table[covariate]) if covariate else fish, covariate=covariate)


def _keys(source: str | Path | Mapping[str, Any]) -> RecordsFile:
    table = source if isinstance(source, Mapping) else {"file": source}
    refuse_newer_format("the records", table.get("format"), FORMAT)
    return validated(RecordsFile, plain(table, ()))

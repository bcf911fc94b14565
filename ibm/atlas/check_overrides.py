"""Refuses the overrides that no stock's future could take, before any stock is fitted."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ibm.study.error_messages import Missing, Mistake, blaming, unknown, validated
from ibm.study.key_lookup import leaves, table_at
from ibm.study.layer_reading import make_layer
from ibm.study.schema import Settings


def check_overrides(overrides: Mapping[str, Any]) -> None:
    """Checks the name of every key, and the values of plain settings. Other values depend on the stock's study."""
    keys = make_layer("--set", overrides, Path()).keys
    with blaming("--set"):
        for key, _ in leaves(keys):
            table = table_at(key[:-1])
            if table and table.forms and key[-1] not in table.fields:
                raise Mistake(key, unknown(key, {}))
        with suppress(Missing):
            plain = {word: value for word, value in keys.items() if not table_at((word,))}
            validated(Settings, {word: value for word, value in plain.items() if word in Settings.model_fields})

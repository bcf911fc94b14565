"""Copies the content of the files that a study names into the study, so that a store holds all of its inputs."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from ibm.parameters.age_tables import FILE_OPTIONS, AgeTable, WrittenTable
from ibm.parameters.yearly_values import READER_OPTIONS, FileSeries
from ibm.study.error_messages import Mistake, validated
from ibm.study.key_lookup import Key, field_at, without_phase
from ibm.study.population_file import describe
from ibm.support.errors import UserError


def embed_file(value: Any, key: Key, locate: Callable[[str], Path]) -> Any:
    """Gives the value with the content of the file that it names. Any other value is returned unchanged."""
    if (field := field_at(key)) is None:
        return value
    try:
        if key == ("founders", "file") and isinstance(value, str):
            path = str(locate(value).absolute())
            return {"path": path} | describe(Path(path.replace("{replicate}", "0")))
        if without_phase(key)[::2] in (("fleet", "function"), ("process", "function")) and isinstance(value, str):
            return _function(value, locate)
        if isinstance(value, dict) and isinstance(value.get("file"), str) and not value.keys() & {"values", "source"}:
            if _is_by_age(field.annotation):
                return value | _age_table(value, key, locate(value["file"]))
            return value | {"values": _series(value, key, locate(value["file"]))}
    except Mistake:
        raise
    except UserError as error:
        raise Mistake(key, str(error)) from None
    return value


def _series(table: dict[str, Any], key: Key, path: Path) -> dict[str, float]:
    from ibm.readers import check_unit, read_series

    series = validated(FileSeries, table | {"values": {}}, at=key)
    options = series.model_dump(include=READER_OPTIONS)
    values = read_series(path, series.column, **options)
    if series.unit is not None:
        check_unit(path, series.column, series.unit, **options)
    return {str(year): value for year, value in values.items()}


def _is_by_age(annotation: Any) -> bool:
    return annotation is AgeTable or any(map(_is_by_age, get_args(annotation)))


def _age_table(table: dict[str, Any], key: Key, path: Path) -> dict[str, Any]:
    """Reads a table by age. A year with a missing value gets no row, and so is refused if a phase needs it."""
    from ibm.readers import read_at_age

    if "from_age" in table:
        raise Mistake((*key, "from_age"), "comes from the file. Leave it out.")
    written = validated(WrittenTable, table | {"from_age": 0, "values": {}}, at=key)
    found = read_at_age(path, **written.model_dump(include=set(FILE_OPTIONS)))
    ages = found.ages.tolist()
    for age in (age for age in range(ages[0], ages[-1]) if age not in ages):
        raise UserError(f"{path} gives ages {ages[0]} to {ages[-1]}, but not {age}. Add it to the file.")
    rows = zip(found.years.tolist(), found.values.tolist(), strict=True)
    if not (values := {str(year): row for year, row in rows if not any(map(math.isnan, row))}):
        raise UserError(f"{path} has no year with a value at every age from {ages[0]} to {ages[-1]}. Fill the gaps.")
    return {"from_age": ages[0], "values": values}


def _function(written: str, locate: Callable[[str], Path]) -> dict[str, str]:
    from ibm.readers.decode_text import read_text

    file, _, name = written.rpartition(":")
    if not file or not name.isidentifier():
        raise UserError(f'must be written as "file.py:name", not {written!r}.')
    return {"file": file, "name": name, "source": read_text(locate(file))}

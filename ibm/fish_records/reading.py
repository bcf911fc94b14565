"""Reads the records that a user names, step by step, from the file to the usable fish."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ibm.fish_records import datras, maturity, measurements, raising, sexes
from ibm.fish_records.areas import keep_or_pool_areas
from ibm.fish_records.broken_years import drop_broken_years
from ibm.fish_records.keys import FORMAT, RecordsFile
from ibm.fish_records.questions import refusal
from ibm.fish_records.records import FishRecords
from ibm.fish_records.sample import Sample
from ibm.fish_records.selection import select
from ibm.fish_records.tables import Tables, read_tables
from ibm.study.error_messages import Mistake, blaming, validated
from ibm.study.layer_reading import local_path, plain, read_toml
from ibm.support.errors import UserError, refuse_newer_format

Source: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any] | RecordsFile

_UNNAMED = "the records"
_TEXTS = ("sex", "country", "area", "scale")
_COLUMNS = ("year", "age", "length", "mature", "count", "raising", *_TEXTS, "time_of_year", "weight", "covariate")


def read_records(source: Source, covariate: str | None = None, folder: Path = Path()) -> FishRecords:
    """Reads a data file, a DataFrame, a records file (TOML), or the keys of a records file.

    A relative path starts from `folder`. In a mapping of keys, `file` may be a DataFrame. `covariate` overrides the key
    of that name.
    """
    if isinstance(source, str | Path) and (path := local_path(folder, str(source))).suffix.lower() == ".toml":
        with blaming(str(source)):
            return _read(_checked(read_toml(path), str(source)), None, covariate, path.parent)
    if isinstance(source, RecordsFile):
        return _read(source, None, covariate, folder)
    if not isinstance(source, str | Path | pd.DataFrame | Mapping):
        raise UserError(
            f"The records must be a file's path, a DataFrame or a dict of keys, not {type(source).__name__}."
        )
    table = dict(source) if isinstance(source, Mapping) else {"file": source}
    frame = table["file"] if isinstance(table.get("file"), pd.DataFrame) else None
    keys = _checked(table if frame is None else table | {"file": _UNNAMED}, _UNNAMED)
    return _read(keys, frame, covariate, folder, has_keys=not isinstance(source, str | Path))


def _checked(table: Mapping[str, Any], name: str) -> RecordsFile:
    refuse_newer_format(name, table.get("format"), FORMAT)
    return validated(RecordsFile, plain(table, ()))


def _read(
    keys: RecordsFile, frame: pd.DataFrame | None, covariate: str | None, folder: Path, *, has_keys: bool = True
) -> FishRecords:
    keys = keys.model_copy(update={"covariate": covariate or keys.covariate})
    path = local_path(folder, keys.file)
    tables = read_tables(path if frame is None else frame, keys)
    if tables.is_datras:
        datras.interpret(tables)
    for rows in (tables.fish, tables.catch):
        datras.place_in_rectangles(rows)
    sample = Sample(tables.fish, path.name, notes=[_note_on_columns(tables)])
    tables.fish = pd.DataFrame()  # so that dropped rows free their memory
    if "count" not in sample.fish:
        sample.fish["count"] = 1.0
    measurements.drop_unreadable(sample, "year")  # first, since a row of totals would add codes of its own
    rules = maturity.Rules(keys.maturity, sample.fish, is_datras=tables.is_datras)

    questions = select(sample, tables, keys)
    questions += measurements.convert_units(sample, tables, keys)
    measurements.drop_impossible(sample, keys)
    questions += sexes.read_sexes(sample, keys)
    questions += maturity.read_codes(sample, rules)
    if questions:
        refused = refusal(questions, sample.name, None if has_keys else keys.file)
        if frame is not None:
            raise UserError(f'{refused}\n\nIn Python, give the keys as a dict, with the DataFrame under "file".')
        raise refused

    drop_broken_years(sample)
    maturity.keep_staged(sample, rules, is_datras=tables.is_datras)
    is_raised = "raising" in sample.fish
    # Fish that are dropped from here on still belong to their length class, so the factors are found first.
    raised = raising.raise_to_catch(sample, tables.catch) if not is_raised else set()
    sample.drop(sample.fish["is_plus_group"], "the age is a plus group")
    sexes.keep_sexed(sample, keys.sex)
    if keys.covariate:
        _keep_with_covariate(sample, keys.covariate)
    sexes.share_juveniles(sample, keys.sex)
    keep_or_pool_areas(sample, is_datras=tables.is_datras)
    years = set(map(int, sample.fish["year"].unique()))
    if tables.is_datras and not is_raised:
        sample.notes.append(raising.note_on_raising(years, raised))
    is_stratified = (tables.is_datras or keys.stratified) and not is_raised and bool(years - raised)
    fish, name, file = _finished(sample.fish), keys.name or sample.name, path if frame is None else None
    return FishRecords(fish, name, keys.covariate, sample.dropped, sample.notes, is_stratified, file)


def _note_on_columns(tables: Tables) -> str:
    if tables.is_datras:
        return "The file holds records of ICES's DATRAS. Each length is the middle of its length class."
    read = (name if name.casefold() == word else f"{name} ({word})" for word, name in tables.names.items())
    return f"These columns were read: {', '.join(read)}."


def _keep_with_covariate(sample: Sample, name: str) -> None:
    if "covariate" not in sample.fish:
        measurements.add_condition(sample)
    values = sample.fish["covariate"]
    if np.isinf(values).sum() > np.isfinite(values).sum():
        raise Mistake(("covariate",), f"the column '{name}' must hold numbers.")
    sample.drop(~np.isfinite(values), f"no value of {name}")


def _finished(fish: pd.DataFrame) -> pd.DataFrame:
    times = [(fish[word] - 0.5) / parts for word, parts in (("month", 12), ("quarter", 4)) if word in fish]
    if times and (time := times[0].fillna(times[-1])).notna().any():
        fish["time_of_year"] = time.fillna(time.groupby(fish["year"]).transform("median")).fillna(time.median())
    fish["raising"] = raising.relative_raising(fish)
    types = {"year": int, "age": int} | {word: str for word in _TEXTS if word in fish}
    return fish[[word for word in _COLUMNS if word in fish]].astype(types).reset_index(drop=True)

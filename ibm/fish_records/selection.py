"""Keeps the species, seasons, years, countries and areas that the user chose, and asks where a choice is needed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibm.fish_records import cells
from ibm.fish_records.keys import RecordsFile, code_of
from ibm.fish_records.questions import Question, as_written, overview, years_of
from ibm.fish_records.sample import Sample
from ibm.fish_records.tables import Tables
from ibm.study.error_messages import Mistake
from ibm.study.toml_writing import toml_value

_SEASON_MONTHS = 4  # the longest season that is taken as one
_IN_SEASON = 0.95
_CODE_TYPES = {"T": "ITIS", "W": "WoRMS"}
_REASONS = {
    "species": "another species",
    "quarter": "another quarter",
    "years": "outside the chosen years",
    "country": "another country",
    "area": "another area",
    "longitude": "outside the chosen longitudes",
    "latitude": "outside the chosen latitudes",
}


def select(sample: Sample, tables: Tables, keys: RecordsFile) -> list[Question]:
    """Drops the fish and the catch that were not chosen.

    Where a choice is missing, it asks, and goes on with the most common value, so that later questions fit that value.
    """
    for rows in (sample.fish, tables.catch):
        _complete(rows, sample.fish)
    everything = sample.fish
    if keys.species:
        _refuse_absent(everything, "species", keys.species, ("species", "aphia"))
        keys = keys.model_copy(update={"species": _with_synonyms(everything, keys.species)})
    if keys.country:
        _refuse_absent(everything, "country", keys.country, ("country",))
    for word, reason in _REASONS.items():
        if getattr(keys, word) is not None:
            _keep(sample, keys, word, reason)
    questions = []
    for word, ask in (("species", _ask_species), ("quarter", _ask_quarter)):
        if getattr(keys, word) is None and (asked := ask(sample.fish)):
            questions.append(asked[0])
            keys = keys.model_copy(update={word: [asked[1]]})
            _keep(sample, keys, word, _REASONS[word])
    sample.notes += _other_code_type(everything, sample.fish, keys)
    if len(tables.catch):
        tables.catch = _catch_beside(sample.fish, tables.catch, keys)
    return questions


def _complete(rows: pd.DataFrame, fish: pd.DataFrame) -> None:
    """Gives each species one code where DATRAS states it, even if only some of its rows do."""
    if {"species", "aphia"} <= set(rows) and "aphia" in fish:
        stated = fish[["species", "aphia"]].dropna().drop_duplicates("species")
        own = rows["species"].astype(object)
        known = own.map(dict(zip(stated["species"], stated["aphia"], strict=True)))
        rows["aphia"] = cells.codes(
            rows["aphia"].astype(object).where(rows["aphia"].notna(), known.where(known.notna(), own))
        )


def _species(rows: pd.DataFrame) -> pd.Series | None:
    return rows.get("aphia", rows.get("species"))


def _quarters(rows: pd.DataFrame) -> pd.Series | None:
    return rows["quarter"] if "quarter" in rows else np.ceil(rows["month"] / 3) if "month" in rows else None


def _with_synonyms(fish: pd.DataFrame, chosen: list[str]) -> list[str]:
    if not {"species", "aphia"} <= set(fish):
        return chosen
    return [*chosen, *fish["aphia"][cells.is_among(fish["species"], chosen)].dropna().unique()]


def _refuse_absent(fish: pd.DataFrame, word: str, chosen: list[str], columns: tuple[str, ...]) -> None:
    if present := [fish[column] for column in columns if column in fish]:
        known = {code.casefold() for column in present for code in column.cat.categories}
        for code in (code for code in chosen if code_of(code).casefold() not in known):
            raise Mistake((word,), f"no row has {code!r}. The records have:\n{overview(fish, present[-1], word)}")


def _values(rows: pd.DataFrame, word: str) -> list[pd.Series]:
    """Gives the columns of which one must match a key."""
    if word == "quarter":
        return [] if (quarters := _quarters(rows)) is None else [quarters]
    columns = {"species": ("aphia", "species"), "area": ("area", "rectangle"), "years": ("year",)}.get(word, (word,))
    return [rows[column] for column in columns if column in rows]


def _matches(rows: pd.DataFrame, keys: RecordsFile, word: str) -> pd.Series:
    chosen, columns = getattr(keys, word), _values(rows, word)
    if not columns:
        return pd.Series(True, index=rows.index)
    if word in ("years", "longitude", "latitude"):
        return columns[0].between(*chosen)
    if word == "quarter":
        return columns[0].isin(chosen)
    return pd.concat([cells.is_among(column, chosen) for column in columns], axis=1).any(axis=1)


def _keep(sample: Sample, keys: RecordsFile, word: str, reason: str) -> None:
    if not (columns := _values(sample.fish, word)):
        raise Mistake((word,), f"the records have no column of the {word}. Name it with `columns.{word}`.")
    values, matches = columns[0], _matches(sample.fish, keys, word)
    if not matches.any():
        if values.isna().all():
            there = "none."
        elif values.dtype == "category":
            there = f"these:\n{overview(sample.fish, values, word)}"
        else:
            there = f"values from {values.min():g} to {values.max():g}."
        raise Mistake((word,), f"keeps no fish. The rows that the other keys keep have {there}")
    sample.drop(~matches & values.isna(), f"no {'year' if word == 'years' else word}")
    sample.drop(~matches[sample.fish.index], reason)


def _ask_species(fish: pd.DataFrame) -> tuple[Question, str] | None:
    if (species := _species(fish)) is None or species.nunique() < 2:
        return None
    usual = str(species.value_counts().idxmax())
    text = f"There are several species. Choose one. Any question below is about {usual}, which is the most common."
    if "code_type" in fish and "aphia" not in fish and fish["code_type"].nunique() > 1:
        text += " A species may have both an ITIS code and a WoRMS code. If so, list both."
    heading = "WoRMS code" if "aphia" in fish else "species"
    return Question(
        f"{text}\n\n{overview(fish, species, heading)}", f"species = {toml_value(as_written(usual))}"
    ), usual


def _ask_quarter(fish: pd.DataFrame) -> tuple[Question, int] | None:
    if (quarters := _quarters(fish)) is None or quarters.nunique() < 2:
        return None
    if "quarter" not in fish:
        by_month = fish["month"].value_counts(normalize=True).reindex(range(1, 13), fill_value=0)
        if by_month.rolling(_SEASON_MONTHS).sum().max() >= _IN_SEASON:
            return None
    usual = int(quarters.value_counts().idxmax())
    text = (
        "The fish were caught in several seasons, in which fish of one age differ in length and maturity. Choose a "
        f"quarter, or two successive quarters. Any question below is about quarter {usual}, which is the most common."
    )
    return Question(f"{text}\n\n{overview(fish, quarters.astype('Int64'), 'quarter')}", f"quarter = {usual}"), usual


def _other_code_type(everything: pd.DataFrame, kept: pd.DataFrame, keys: RecordsFile) -> Iterator[str]:
    """Says so if the chosen species may go on under a code of the other type."""
    if "code_type" not in kept or "aphia" in kept or kept["code_type"].nunique() != 1:
        return
    ours = kept["code_type"].dropna().iloc[0]
    others = everything[everything["code_type"].notna() & (everything["code_type"] != ours)]
    for word in (word for word in _REASONS if word != "species" and getattr(keys, word) is not None):
        others = others[_matches(others, keys, word)]
    if len(others):
        theirs, common = others["code_type"].iloc[0], others["species"].value_counts()
        yield (
            f"The kept fish have {_CODE_TYPES.get(ours, ours)} codes, and are from {years_of(kept)}. The file also has "
            f"{_CODE_TYPES.get(theirs, theirs)} codes in {years_of(others)}, most often "
            f"{', '.join(common[common > 0].index[:5])}. If one of them is the same species, its fish "
            "are missing. List both codes under `species`."
        )


def _catch_beside(fish: pd.DataFrame, catch: pd.DataFrame, keys: RecordsFile) -> pd.DataFrame:
    """Keeps the catch of the fish's own species, quarters and countries, in the chosen area."""
    own = {"quarter": fish["quarter"].dropna().unique().tolist() if "quarter" in fish else None}
    for word in ("species", "country"):
        own[word] = [code for column in _values(fish, word) for code in column.dropna().unique()] or None
    if keys.species and own["species"]:
        own["species"] += keys.species
    if keys.area and "rectangle" in fish:  # hauls have rectangles, but no other area codes
        own["area"] = [*keys.area, *fish["rectangle"].dropna().unique()]
    keys = keys.model_copy(update=own)
    for word in (word for word in _REASONS if getattr(keys, word) is not None):
        catch = catch[_matches(catch, keys, word)]
    return catch

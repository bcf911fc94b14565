"""Reads the codes of sex, and shares the juveniles that could not be sexed between the sexes."""

import pandas as pd

from ibm.fish_records import cells
from ibm.fish_records.keys import RecordsFile
from ibm.fish_records.questions import Question, as_written, overview
from ibm.fish_records.sample import Sample
from ibm.study.error_messages import Mistake
from ibm.study.toml_writing import toml_value

SEXES = ("female", "male")
_USUAL = {
    "female": ["f", "female", "females", "♀"],
    "male": ["m", "male", "males", "♂"],
    "unknown": ["u", "unknown", "unsexed", "undetermined", "indeterminate", "juvenile", "immature", "?", "."],
}
_SEXED = 0.95  # of a year's mature fish, for the unsexed fish of that year to be taken as juveniles


def read_sexes(sample: Sample, keys: RecordsFile) -> list[Question]:
    """Makes `sex` "female", "male" or missing, or removes the column if no fish has a sex or the sexes are pooled."""
    fish = sample.fish
    if "sex" in fish and keys.sex != "pooled":
        meanings = {code: sex for sex, codes in _USUAL.items() for code in codes}
        meanings |= keys.sex_codes.meanings()
        is_unread = fish["sex"].notna() & ~cells.is_among(fish["sex"], list(meanings))
        if is_unread.any():
            return [_question(fish[is_unread], has_codes="sex_codes" in keys.model_fields_set)]
        places = cells.by_cell(fish["sex"], lambda code: (*SEXES, "unknown").index(meanings[code.casefold()]), 2)
        fish["sex"] = pd.Categorical.from_codes(places.replace(2, -1), SEXES)
    if keys.sex in SEXES and not ("sex" in fish and (fish["sex"] == keys.sex).any()):
        raise Mistake(("sex",), f"no fish is {keys.sex}. Remove the key, or name the column with `columns.sex`.")
    if "sex" in fish and (keys.sex == "pooled" or fish["sex"].isna().all()):
        del fish["sex"]
    return []


def _question(fish: pd.DataFrame, *, has_codes: bool) -> Question:
    text = 'These codes of sex have no stated meaning. List them under `sex_codes`, or write `sex = "pooled"`.'
    codes = toml_value([as_written(code) for code in fish["sex"].unique()[:10]])
    keys = f"sex_codes = {{ female = [], male = [], unknown = [] }}  # share out {codes}"
    return Question(f"{text}\n\n{overview(fish, fish['sex'], 'code')}", "" if has_codes else keys)


def keep_sexed(sample: Sample, chosen: str | None) -> None:
    """Drops the other sex, and the unsexed fish that are not known to be juveniles."""
    if "sex" not in (fish := sample.fish):
        return
    where = [fish[word] for word in ("year", "country") if word in fish]
    mature = fish["count"] * fish["mature"]
    sexed, every = (x.groupby(where, observed=True).transform("sum") for x in (mature * fish["sex"].notna(), mature))
    sample.drop(
        fish["sex"].isna() & (fish["mature"] | (sexed < _SEXED * every)), "no sex, and not known to be juvenile"
    )
    if chosen in SEXES:
        sample.drop(sample.fish["sex"].notna() & (sample.fish["sex"] != chosen), "the other sex")


def share_juveniles(sample: Sample, chosen: str | None) -> None:
    """Gives half of each unsexed fish to each sex that the records have."""
    fish = sample.fish
    if "sex" not in fish or not (is_unsexed := fish["sex"].isna()).any():
        return
    sexes = [sex for sex in SEXES if sex == chosen or (fish["sex"] == sex).any()] or SEXES
    juveniles = fish[is_unsexed]
    halves = [juveniles.assign(sex=juveniles["sex"].fillna(sex), count=juveniles["count"] / 2) for sex in sexes]
    sample.fish = pd.concat([fish[~is_unsexed], *halves]).sort_index(kind="stable").reset_index(drop=True)
    sample.notes.append(
        f"The sex of {juveniles['count'].sum():,.0f} immature fish is unknown, in years whose mature fish were sexed. "
        "Each counts as half a female and half a male, since leaving out small juveniles would raise the share mature."
    )

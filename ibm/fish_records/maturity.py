"""Reads maturity codes by the user's rules, and names the maturity scale of each country and year."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibm.fish_records.keys import MaturityRule, code_of
from ibm.fish_records.questions import LENGTHS, Question, as_written, lengths_of, text_table, years_of
from ibm.fish_records.sample import Sample
from ibm.study.error_messages import Mistake
from ibm.study.toml_writing import toml_value
from ibm.support.errors import UserError
from ibm.support.number_formats import span

NO_CODE = "NA"
UNSTATED = "unstated"
_WORDS = MaturityRule(immature=["immature"], mature=["mature"], dropped=[NO_CODE, "."])
_YES_OR_NO = MaturityRule(immature=["0", "false"], mature=["1", "true"])
_FAMILIES = {"1-6": r"\d", "61-66": r"6\d", "I-X": "[IVX]+", "I/M": "M", "A-F": "[A-F][AB]?"}
_LEAST_SHARE = 0.1  # of a country's fish in a year, for a family of codes to count as in use
_MOST_SCALES = 30
_CHANGE_IN_SHARE, _FEWEST_FOR_A_CHANGE = 0.25, 300
_UNKNOWN, _AMBIGUOUS = "unknown", "ambiguous"
_STAGED = ["country", "year", "maturity"]


class Rules:
    """Gives the meaning of a code in a country and a year."""

    def __init__(self, stated: list[MaturityRule], fish: pd.DataFrame, *, is_datras: bool) -> None:
        """`fish` are all the rows of the file, since only the whole column shows that 1 is not one of many stages."""
        self.stated = stated
        own = [_WORDS]
        codes = {code.casefold() for code in fish["maturity"].dropna().unique()} - set(_WORDS.meanings())
        if not is_datras and codes <= set(_YES_OR_NO.meanings()) and not any(r.immature or r.mature for r in stated):
            own.append(_YES_OR_NO)
        self.ranked = [(-1, rule, rule.meanings()) for rule in own]
        self.ranked += [(bool(rule.country) + bool(rule.years), rule, rule.meanings()) for rule in stated]
        known = {code.casefold() for code in fish["country"].cat.categories} if "country" in fish else set()
        for country in (country for rule in stated for country in rule.country or []):
            if code_of(country).casefold() not in known:
                there = ", ".join(fish["country"].cat.categories) if known else "no column of countries"
                raise Mistake(("maturity", "country"), f"no row has {country!r}. The records have {there}.")

    def meaning(self, country: str, year: float, code: str) -> str:
        found = [
            (rank, meanings[code.casefold()])
            for rank, rule, meanings in self.ranked
            if code.casefold() in meanings
            and (not rule.years or rule.years[0] <= year <= rule.years[1])
            and (not rule.country or country.casefold() in (code_of(one).casefold() for one in rule.country))
        ]
        best = {meaning for rank, meaning in found if rank == max(found)[0]}
        return best.pop() if len(best) == 1 else _AMBIGUOUS if best else _UNKNOWN


def _filled(column: pd.Series, text: str) -> pd.Series:
    return (column if text in column.cat.categories else column.cat.add_categories(text)).fillna(text)


def staged_fish(fish: pd.DataFrame) -> pd.DataFrame:
    country = _filled(fish["country"], UNSTATED) if "country" in fish else pd.Series("", fish.index, "category")
    return fish[["year", "length", "count"]].assign(country=country, maturity=_filled(fish["maturity"], NO_CODE))


def read_codes(sample: Sample, rules: Rules) -> list[Question]:
    """Adds the column `meaning`, and asks about each code that has no single meaning."""
    staged = staged_fish(sample.fish)
    groups = staged.groupby(_STAGED, observed=True)
    meanings = pd.Categorical([rules.meaning(*group) for group in groups.size().index])
    sample.fish["meaning"] = staged["meaning"] = meanings[groups.ngroup().to_numpy()]
    questions = []
    if (is_unknown := staged["meaning"] == _UNKNOWN).any():
        codes = toml_value(
            [as_written(code) for code in sorted(staged["maturity"][is_unknown].unique(), key=_order)[:60]]
        )
        text = (
            "These maturity codes have no stated meaning. List each code as `immature`, `mature` or `dropped`. A fish "
            "that has spawned before is mature, also while it rests. Look the codes up in the survey's manual, since "
            "their meaning may differ by country and year. A code has two rows below if its share changed abruptly."
        )
        if rules.stated:
            text, keys = f"{text} Add them to your rules under `maturity`.", ""
        else:
            keys = (
                "\n".join(
                    textwrap.wrap(f"Share out these codes: {codes}", 100, initial_indent="# ", subsequent_indent="#   ")
                )
                + "\nmaturity = [\n    { immature = [], mature = [], dropped = [] },\n"
                + _example_rule(staged[is_unknown])
                + "]"
            )
        questions.append(Question(f"{text}\n\n{_table_of_codes(staged, is_unknown)}", keys))
    if (is_ambiguous := staged["meaning"] == _AMBIGUOUS).any():
        text = (
            "Two rules under `maturity` give these codes different meanings, and neither rule overrides the other. "
            "Narrow their `country` or `years`, or add a rule that has both keys."
        )
        questions.append(Question(f"{text}\n\n{_table_of_codes(staged, is_ambiguous)}"))
    return questions


def _example_rule(staged: pd.DataFrame) -> str:
    country = str(staged["country"].value_counts().idxmax())
    where = f"country = {toml_value(country)}, " if country else ""
    years = f"years = [{staged['year'].min():.0f}, {staged['year'].max():.0f}]"
    return f"    # {{ {where}{years}, immature = [], mature = [] }},  # overrides the rule above\n"


def _family(code: str) -> str:
    return next((name for name, pattern in _FAMILIES.items() if re.fullmatch(pattern, code.upper())), "other codes")


def _order(code: str) -> tuple[str, int, str]:
    romans = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]
    return _family(code), romans.index(code) if code in romans else len(code), code


def _table_of_codes(staged: pd.DataFrame, is_asked: pd.Series) -> str:
    totals = staged[staged["maturity"] != NO_CODE].groupby(["country", "year"], observed=True)["count"].sum()
    groups = staged[is_asked].groupby(["country", "maturity"], observed=True)
    rows = [
        (country, code, years_of(fish), round(fish["count"].sum()), f"{share:.0%}", lengths_of(fish))
        for country, code in sorted(groups.size().nlargest(300).index, key=lambda group: (group[0], _order(group[1])))
        for fish, share in _spans(groups.get_group((country, code)), totals.get(country))
    ]
    start = 0 if any(row[0] for row in rows) else 1
    return text_table(("country", "code", "years", "fish", "share", LENGTHS)[start:], [row[start:] for row in rows])


def _spans(fish: pd.DataFrame, totals: pd.Series | None) -> Iterator[tuple[pd.DataFrame, float]]:
    """Splits a code's years where its share of the fish changes most, if that change is large. Gives each share."""
    counts = fish.groupby("year")["count"].sum()
    own = counts.cumsum().to_numpy()
    every = (counts if totals is None else totals.reindex(counts.index).fillna(counts)).cumsum().to_numpy()
    early, late = own[:-1] / every[:-1], (own[-1] - own[:-1]) / (every[-1] - every[:-1])
    sizes = every[:-1] * (every[-1] - every[:-1])
    is_large = (np.abs(early - late) > _CHANGE_IN_SHARE) & (
        np.minimum(every[:-1], every[-1] - every[:-1]) >= _FEWEST_FOR_A_CHANGE
    )
    if not is_large.any():
        yield fish, own[-1] / every[-1]
        return
    last = np.argmax(is_large * sizes * (early - late) ** 2)
    is_early = fish["year"] <= counts.index[last]
    yield from ((fish[is_early], early[last]), (fish[~is_early], late[last]))


def keep_staged(sample: Sample, rules: Rules, *, is_datras: bool) -> None:
    """Drops the fish that are neither immature nor mature, and adds the columns `mature` and `scale`."""
    fish = sample.fish
    sample.drop(fish["maturity"].isna() & (fish["meaning"] == "dropped"), "no maturity stage")
    staged = staged_fish(sample.fish)
    if "country" in sample.fish:
        sample.fish["country"] = staged["country"]
    if (scales := _scales(staged, sample.fish.get("scale"), rules, is_datras=is_datras)) is not None:
        sample.fish["scale"] = scales
    elif "scale" in sample.fish:
        del sample.fish["scale"]
    for code in staged["maturity"][sample.fish["meaning"] == "dropped"].unique():
        is_dropped = (sample.fish["meaning"] == "dropped") & (sample.fish["maturity"] == code)
        sample.drop(is_dropped, f"the maturity code {code} is to be dropped")
    fish = sample.fish
    fish["mature"] = fish.pop("meaning") == "mature"
    if rules.stated:
        used = {word: sorted(fish["maturity"][rows].dropna().unique(), key=_order) for word, rows in _by_state(fish)}
        both = [code for code in used["immature"] if code in used["mature"]]
        sample.notes.append(
            " ".join(f"The codes read as {word} are {', '.join(codes)}." for word, codes in used.items() if codes)
            + f" The reading of {', '.join(both)} depends on the country or the year." * bool(both)
        )
    lengths = [fish["length"][rows] for _, rows in _by_state(fish)]
    if min(map(len, lengths)) >= 50 and lengths[1].mean() < 0.9 * lengths[0].mean():
        raise UserError(
            f"{sample.name}: the mature fish are shorter than the immature fish, with means of {lengths[1].mean():.1f} "
            f"and {lengths[0].mean():.1f} cm. The codes seem to be reversed. State their meaning under `maturity`."
        )


def _by_state(fish: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    return [("immature", ~fish["mature"]), ("mature", fish["mature"])]


def _scales(staged: pd.DataFrame, stated: pd.Series | None, rules: Rules, *, is_datras: bool) -> pd.Series | None:
    """Names each fish's scale, and the reading of it if a country has several. Gives None if nothing tells of scales.

    A scale that is not stated is named for a country's whole year, so that it cannot depend on a fish's own stage.
    """
    if stated is not None and stated.nunique() > _MOST_SCALES:
        problem = f'has {stated.nunique():,} values, so it names no maturity scale. Write `columns.scale = ""`.'
        raise Mistake(("columns", "scale"), problem)
    staged = staged.assign(scale=pd.Series("", staged.index, "category") if stated is None else _filled(stated, ""))
    groups = staged.groupby([*_STAGED, "scale"], observed=True)
    table = groups["count"].sum().reset_index().astype({"country": str, "maturity": str, "scale": str})
    for _, year in table.groupby(["country", "year"]):
        if (is_unstated := year["scale"] == "").all():
            table.loc[year.index, "scale"] = _families_in(year) if is_datras else ""
        else:
            table.loc[year.index[is_unstated], "scale"] = year[~is_unstated].groupby("scale")["count"].sum().idxmax()
    for (country, scale), rows in list(table.groupby(["country", "scale"])):
        years_by_reading: dict[tuple[str, ...], list[int]] = {}
        codes = rows["maturity"].unique()
        for year in sorted(rows["year"].unique()):
            reading = tuple(rules.meaning(country, year, code) for code in codes)
            years_by_reading.setdefault(reading, []).append(int(year))
        for years in years_by_reading.values() if len(years_by_reading) > 1 else ():
            is_unbroken = rows["year"][rows["year"].between(years[0], years[-1])].nunique() == len(years)
            when = span(range(years[0], years[-1] + 1) if is_unbroken else years)
            table.loc[rows.index[rows["year"].isin(years)], "scale"] = f"{scale or 'codes'} as read in {when}"
    if (table["scale"] == "").all():
        return None
    return pd.Series(pd.Categorical(table["scale"].replace("", UNSTATED))[groups.ngroup().to_numpy()], staged.index)


def _families_in(year: pd.DataFrame) -> str:
    year = year[year["maturity"] != NO_CODE]
    families = year["maturity"].map(_family)
    if set(year["maturity"][families.isin(["I-X", "I/M"])].str.upper()) == {"I", "M"}:
        families = families.replace("I-X", "I/M")
    fish = year["count"].groupby(families).sum()
    return " and ".join(fish.index[fish >= _LEAST_SHARE * fish.sum()])

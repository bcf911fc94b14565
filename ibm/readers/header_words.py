"""Recognises the words that head the years, and the words that mark totals, statistics and notes."""

import re

from ibm.readers.cell_numbers import key

_YEARS = ("year", "years", "yr", "år", "ár", "jahr", "jaar", "année", "annee", "año", "ano")
_AGES = ("age", "ages", "agegroup", "ageclass", "alder", "aldur", "alter", "leeftijd", "âge", "edad", "idade")
YEAR_HEADERS = {*_YEARS, "yearage"}

# Bounded by letters alone, since a span of years often follows with no space: "Mean17-2019", "GM_90_17".
_SUMMARY = re.compile(
    r"(?<![^\W\d_])(?:(?:sub|grand)?total|tot|totale?|totalt|sum|(?:geo|arith)?mean|average|avg|ave?|[ag]m(?:st)?|median"
    r"|min(?:imum)?|max(?:imum)?|sd|std|stdev|cv|f?bar|gjennomsnitt|snitt|middel|medel|meðaltal|mittel(?:wert)?|summe"
    r"|gemiddelde|totaal|moyenne|media|promedio)s?(?![^\W\d_])",
    re.IGNORECASE,
)
# With the words above, these make up the labels of R's `summary`, pandas' `describe` and a spreadsheet's last rows.
_STATISTIC = re.compile(
    r"se|sem|var(?:iance)?|st|dev(?:iation)?|error|err|standard|count|range|iqr|mad|mode|skew(?:ness)?|kurtosis"
    r"|q|qu|quantile|quartile|percentile|lower|upper|ci|[lu]c[il]|%|n|nd|rd|th"
)
_QUALIFIER = re.compile(r"arith(?:metic)?|geo(?:metric)?|grand|overall|weighted|all|of|the|value|posterior")
_NOTE = re.compile(r"(source|note|unit)s?\b", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(
    r"tot|sum|fbar|f\d|ssb|tsb|sop|[al]50|.*(?:biomass|catch|landing|discard|yield|effort|cpue|sample|haul|temp)"
    r"|rec|index|tonnes|all(?:ages)?$|[fmnz]$"
    r"|.*(?:key|code|year)$|(?:id|no|nr)$|stock|area|season|quarter|month|sex|fleet|survey|unit|iter"
)


def is_corner(text: str) -> bool:
    """Tells whether a cell heads both the years and the ages, as "Year_age (kg)" and "Age / Year" do."""
    bare = _without_brackets(text)
    # "age_years" and "age (years)" head ages alone.
    either_way = "/" in bare or "\\" in bare
    return any(key(bare) == year + age or (either_way and key(bare) == age + year) for year in _YEARS for age in _AGES)


def year_column_in(names: list[str], named: str | None) -> int | None:
    """Finds the column of that name, or else a column with a usual header for years. A plain header is preferred."""
    wanted = YEAR_HEADERS if named is None else {key(named)}
    found = [i for i, name in enumerate(names) if key(name) in wanted]
    if not found and named is None:
        hinted = [(i, name) for i, name in enumerate(names) if any(year in name.casefold() for year in _YEARS)]
        found = [i for i, name in hinted if key(_without_brackets(name)) in wanted or is_corner(name)]
    return found[0] if found else None


def is_summary(text: str) -> bool:
    """Recognises labels such as "Total" and "2017-2019 average". "2019 (mean)" is about one year, and is no summary."""
    return bool(_SUMMARY.search(text)) and not re.match(r"\d{4}(?! ?(?:-|/|to) ?\d)", text)


def is_statistic(text: str) -> bool:
    """Tells whether a label names a statistic and nothing else, as "Mean", "Std. dev.", "1st Qu." and "97.5%" do."""
    if re.search(r"\d{4}", text):  # it may be about one year
        return False
    words = [word for word in re.findall(r"[^\W\d_]+|%", text.casefold()) if not _QUALIFIER.fullmatch(word)]
    if words in (["n"], ["q"], ["st"], ["nd"], ["rd"], ["th"]):  # "n2" and "2nd" may well label cases
        return text.casefold() == "n" or bool(re.fullmatch(r"[qQ][13]", text))
    return bool(words) and all(_SUMMARY.fullmatch(word) or _STATISTIC.fullmatch(word) for word in words)


def is_note(text: str) -> bool:
    """Tells whether a row below a table that opens with this text is a note, such as "Source: ICES, 2021"."""
    return bool(_NOTE.match(text))


def is_other_quantity(text: str) -> bool:
    """Tells whether the header of a column beside the ages names something that is not an age."""
    return is_summary(text) or bool(_OTHER_QUANTITY.match(key(text)))


def _without_brackets(text: str) -> str:
    return re.sub(r"[(\[][^()\[\]]*[)\]]", "", text)

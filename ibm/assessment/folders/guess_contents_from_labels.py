"""Reads what a file's name, title, Lowestoft code and place in an index file each say that the file holds."""

import re
from pathlib import PureWindowsPath

Votes = dict[str, float]  # by the key of a table or of a total; a second meaning has half a vote

LABEL_TYPES = {"name": "name", "title": "title", "code": "code", "index": "place in the index"}  # of label, in words
CATCH_TOTAL, DISCARD_TOTAL = "catch", "discards"  # yearly, by weight
TOTALS = (CATCH_TOTAL, DISCARD_TOTAL)

# The Lowestoft suite knew no discards, so its "catch" is often the landings, and the other way round.
_LANDINGS = {"landings_numbers": 1, "catch_numbers": 0.5}
_LANDED_WEIGHTS = {"landings_weights": 1, "catch_weights": 0.5}
_CATCH = {"catch_numbers": 1, "landings_numbers": 0.5}
_CATCH_WEIGHTS = {"catch_weights": 1, "landings_weights": 0.5}

_CODES: dict[int, str | Votes] = {
    1: CATCH_TOTAL,
    2: _LANDINGS,
    3: _LANDED_WEIGHTS,
    4: "stock_weights",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    11: "fishing_mortality",
    12: {"stock_numbers": 1, "fishing_mortality": 1},  # ICA's numbers, and the F that FLR writes
    13: "stock_numbers",
    21: DISCARD_TOTAL,
    22: "discard_numbers",
    23: "discard_weights",
    24: CATCH_TOTAL,
    25: "catch_numbers",
    26: "catch_weights",
    27: "fishing_mortality",
    28: "stock_numbers",
}
_PLACES_WITH_A_MEANING = 8  # in an index, where they follow the codes

_USUAL: dict[str, str | Votes] = {
    "sw wstock west stock_wt stockwt": "stock_weights",
    "mo maturity matprop mat propmat": "maturity",
    "nm natmort natmor m": "natural_mortality",
    "cn catage catch_n": "catch_numbers",
    "cw wcatch catch_wt": "catch_weights",
    "canum": {"catch_numbers": 1, "landings_numbers": 1},
    "weca": {"catch_weights": 1, "landings_weights": 1},
    "natage stock_n n": "stock_numbers",
    "fatage harvest f": "fishing_mortality",
    "pf propf fprop prop_f f_prop harvest_spwn harvest_spawn f_spwn fspwn f_spawn fspawn": "f_before_spawning",
    "pm propm mprop prop_m m_prop m_spwn mspwn m_spawn mspawn": "m_before_spawning",
    "ln latage lanum landings_n": "landings_numbers",
    "lw wlandings wland weland wela landings_wt": "landings_weights",
    "dn datage disnum dinum discards_n": "discard_numbers",
    "dw wdiscards wdisc wedis wedi discards_wt": "discard_weights",
    "lf landfrac": "landed_share",
    "caton laton la ca": CATCH_TOTAL,
    "diston diton": DISCARD_TOTAL,
}
_NAMES = {name: meaning for names, meaning in _USUAL.items() for name in names.split()}
_FEWEST_INDEXED = 6  # up to the ogive
_FILE_NAME = re.compile(r"[^,;\t]+\.[A-Za-z]\w{0,3}")


def _of(quantity: str, part: str) -> str:
    """Builds a pattern for "catch weights", "catch in numbers" and "weights at age in the catch"."""
    between = "(?:at_age_)?(?:in_|of_|for_)?(?:the_|total_)*"
    return f"(?:{part})_(?:mean_|in_)?(?:{quantity})|(?:{quantity})_{between}(?:{part})"


def _before_spawning(rate: str) -> str:
    return rf"(?:{rate})_(?:\w+_)?(?:before|prior)_(?:\w+_)?spawn\w*"


_WEIGHT, _NUMBER = "weights?|wts?", "numbers?|nos?|n"
_STOCK, _CAUGHT, _LANDED, _DISCARDED = "stock|population", "catch|catches", "landings?|landed", "discards?|discarded"
_PHRASES: dict[str, str | Votes] = {  # the first that fits wins
    _before_spawning("m|natural"): "m_before_spawning",
    _before_spawning("f|fishing|harvest"): "f_before_spawning",
    "maturity|mature|ogive": "maturity",
    "natural_mortality|m_at_age": "natural_mortality",
    "fishing_mortality|f_at_age|faa": "fishing_mortality",
    "(?:landings?|landed)_(?:fraction|share)": "landed_share",
    f"stock_(?:{_WEIGHT})": "stock_weights",
    _of(_WEIGHT, _DISCARDED): "discard_weights",
    _of(_WEIGHT, _LANDED): "landings_weights",
    _of(_WEIGHT, _CAUGHT): _CATCH_WEIGHTS,
    _of(_WEIGHT, _STOCK): "stock_weights",
    _of(f"{_NUMBER}|at_age", _DISCARDED): "discard_numbers",
    _of(f"{_NUMBER}|at_age", _LANDED): "landings_numbers",
    _of(f"{_NUMBER}|at_age", _CAUGHT) + "|caa": _CATCH,
    _of(_NUMBER, _STOCK) + "|(?:n|numbers?)_at_age|naa": "stock_numbers",
    _DISCARDED: DISCARD_TOTAL,
    f"{_LANDED}|{_CAUGHT}": CATCH_TOTAL,
}
# Beside one of these, the usual words name something else: a survey's numbers, an error, or where a VPA starts.
_OTHER_THINGS = re.compile(
    r"_(?:survey|index|indices|tun|tuning|cpue|resid\w*?|se|sd|cv|var|lo|hi|low|high|lower|upper|retro|forecast|lengths?"
    r"|oldest|terminal|(?:last|final)_year)_"
)


def words_of(text: str) -> str:
    """Returns the words of a name or a title, in lower case and joined by underscores."""
    return "_".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500]).lower()))


def is_usual_name(stem: str) -> bool:
    return re.sub(r"[ .-]", "_", stem.lower()) in _NAMES


def plainness(stem: str) -> int:
    """Ranks cn.dat above COD7CN.DAT, and that above cn_old.dat."""
    return 2 if is_usual_name(stem) else int(stem.lower().endswith(tuple(name for name in _NAMES if len(name) > 1)))


def by_code(code: int | None) -> Votes:
    return _votes(_CODES.get(code or 0))


def by_place(place: int | None) -> Votes:
    """Returns the votes of a place in an index file, which counts from 1."""
    return by_code(place) if place and place <= _PLACES_WITH_A_MEANING else {}


def by_name(stem: str, *, is_lowestoft: bool) -> Votes:
    """Returns the votes of a file's name. The names of Lowestoft files run their words together, as COD7SW.DAT does."""
    words = words_of(stem)
    if _OTHER_THINGS.search(f"_{words}_"):
        return {}
    endings = (name for name in _NAMES if is_lowestoft and len(name) > 1 and f"{name}_" in f"{words}_")
    return _by_words(words) or _longest(_among(words)) or _longest(list(endings))


def by_title(title: str) -> Votes:
    words = words_of(title)
    return {} if _OTHER_THINGS.search(f"_{words}_") else _by_words(words)


def _by_words(words: str) -> Votes:
    """Returns the votes of some words. A long usual name counts most, since FLR writes a slot's name into a title.

    A short name counts least, since it may be any abbreviation.
    """
    phrases = (meaning for pattern, meaning in _PHRASES.items() if re.search(f"_(?:{pattern})_", f"_{words}_"))
    long_names = [name for name in _among(words) if len(name) > 3 and name not in ("harvest", "west")]
    return _longest(long_names) or _votes(next(phrases, None)) or _longest([words.rpartition("_")[2]], shortest=4)


def _among(words: str) -> list[str]:
    return [name for name in _NAMES if f"_{name}_" in f"_{words}_"]


def _longest(names: list[str], shortest: int = 1) -> Votes:
    name = max(names, key=len, default="")
    return _votes(_NAMES.get(name)) if len(name) >= shortest else {}


def _votes(meaning: str | Votes | None) -> Votes:
    return {meaning: 1} if isinstance(meaning, str) else dict(meaning or {})


def indexed_names(text: str) -> list[str]:
    """Lists the files that a Lowestoft index file names, in order, or none if the text is no index file.

    An index has a title, a code, and the names of a stock's files, of which the first have a fixed order. Folders are
    dropped from the names, since they were those of another computer.
    """
    lines = [line.strip(" \t,;\"'") for line in text.split("\n", 100)[:100]]
    lines = [line for line in lines if line]
    start = next((i + 1 for i, line in enumerate(lines[:10]) if re.fullmatch(r"\d", line)), len(lines))
    names = [PureWindowsPath(line).name for line in lines[start:]]
    return names if len(names) >= _FEWEST_INDEXED and all(map(_FILE_NAME.fullmatch, names[1:_FEWEST_INDEXED])) else []

"""Converts stated units into the model's units: kg, fish, cm, years and rates per year."""

import re
from pathlib import Path

from ibm.support.errors import UserError, did_you_mean

# Our unit -> size in that unit -> spellings. "ton" and "Mt" are left out: each has two meanings.
_SPELLINGS: dict[str, dict[float, tuple[str, ...]]] = {
    "kg": {
        1e-3: ("g", "gram", "grams"),
        1: ("kg", "kilogram", "kilograms"),
        1e3: ("t", "tonne", "tonnes"),
        1e6: ("kt", "kilotonnes", "thousand tonnes", "1000 t", "1000 tonnes"),
        1e9: ("million tonnes",),
    },
    "fish": {
        1: ("fish", "individuals", "number", "numbers"),
        1e3: ("thousands", "thousand", "1000s", "ne3"),
        1e6: ("millions", "million", "ne6"),
        1e9: ("billions", "billion", "ne9"),
    },
    "cm": {0.1: ("mm",), 1: ("cm",), 100: ("m",)},
    "years": {1 / 12: ("months", "month"), 1: ("years", "year", "yr")},
    "per year": {1: ("per year", "per yr", "1/year", "1/yr", "/year", "/yr", "year-1", "yr-1")},
    "proportion": {0.01: ("%", "percent"), 1: ("proportion", "fraction", "1")},
    "degC": {1: ("degc", "°c", "celsius")},
}
_UNITS = {word: (ours, size) for ours, sizes in _SPELLINGS.items() for size, words in sizes.items() for word in words}


def factor(unit: str, to: str) -> float:
    """Returns the factor that converts a value in `unit` to the unit `to`: `factor("t", "kg")` is 1000."""
    if _plain(unit) == _plain(to):
        return 1.0
    if _plain(to) not in _UNITS:
        raise UserError(f"Cannot convert the unit '{unit}' to '{to}'. Give the values in '{to}'.")
    kind, size = _UNITS[_plain(to)]
    fitting = [word for word, (ours, _) in _UNITS.items() if ours == kind]
    if _plain(unit) not in fitting:
        cause = "does not measure the same thing as" if measures(unit) else "is unknown; it should convert to"
        raise UserError(f"The unit '{unit}' {cause} '{to}'. {did_you_mean(_plain(unit), fitting)}")
    return _UNITS[_plain(unit)][1] / size


def measures(unit: str) -> str | None:
    """Returns the model's unit for the same quantity, such as "kg" for "t", or None if the unit is unknown."""
    return _UNITS[_plain(unit)][0] if _plain(unit) in _UNITS else None


def are_same(unit: str, other: str) -> bool:
    """Tells whether two spellings name the same unit, as "t" and "tonnes" do."""
    return _UNITS.get(_plain(unit), _plain(unit)) == _UNITS.get(_plain(other), _plain(other))


def refuse_contradiction(stated: str | None, unit: str, path: str | Path, what: str | None) -> None:
    """Refuses the user's `unit` if it differs from the unit that the file has `stated`."""
    if stated is not None and not are_same(stated, unit):
        raise UserError(f"{path}: the file gives {what or 'its values'} in '{stated}', not '{unit}'. Correct the unit.")


def unit_in_label(label: str) -> str | None:
    if bracketed := re.search(r"[(\[](?:[^()\[\]]*,)? *([^,()\[\]]+)[)\]]$", label):
        return bracketed[1] if measures(bracketed[1]) and not bracketed[1].isdigit() else None
    words = label.lower().split("_")
    for start in range(1, len(words)):  # the longest ending first: "per yr" before "yr"
        ending, before = " ".join(words[start:]), words[start - 1]
        if measures(ending):
            # "million_t" and "kg_per_yr" only end in a known unit; _m (males) and _1 name a group more often than one.
            is_part = before == "per" or before.startswith("100") or (start > 1 and measures(before) is not None)
            return None if is_part or ending in ("m", "1", "year", "number", "numbers", "fish") else ending
    return None


def _plain(unit: str) -> str:
    return re.sub(r"[\s_]+", " ", unit).strip().lower()

"""Formats numbers for people to read: counts, sizes, durations, and ranges of years or ages."""

from collections.abc import Iterable
from itertools import groupby


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _scaled(amount: float, units: dict[str, float]) -> str:
    unit = max((unit for unit in units if amount >= units[unit]), key=units.__getitem__, default=next(iter(units)))
    scaled = amount / units[unit]
    return f"{scaled:,.{0 if scaled >= 10 else 1}f} {unit}"


def size(nbytes: float) -> str:
    return _scaled(nbytes, {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})


def duration(seconds: float) -> str:
    return _scaled(seconds, {"s": 1, "min": 60, "h": 3600, "days": 86400})


def runs(numbers: Iterable[int]) -> list[range]:
    """Splits rising whole numbers into unbroken ranges."""
    groups = ([number for _, number in group] for _, group in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return [range(group[0], group[-1] + 1) for group in groups]


def span(numbers: Iterable[int]) -> str:
    """Writes rising whole numbers as ranges, such as "1990-1995, 1998"."""
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(numbers))


def cm_between(low: float, high: float) -> str:
    """Writes a range of changes in length, such as "-1.5 to +0.2 cm"."""
    return " to ".join(dict.fromkeys(f"{end:+z.1f}" for end in (low, high))).replace("+0.0", "0.0") + " cm"


def ages_named(ages: Iterable[int]) -> str:
    listed = list(ages)
    return f"age{'s' * (len(listed) > 1)} {span(listed)}"


def plural_of_sex(sex: str | None) -> str:
    """Names the fish of one sex, such as "females", or gives "fish" if they have no sex."""
    return f"{sex}s" if sex else "fish"

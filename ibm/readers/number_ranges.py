"""Writes years and ages as ranges, for messages."""

from collections.abc import Iterable
from itertools import groupby


def runs(numbers: Iterable[int]) -> list[range]:
    """Splits rising whole numbers into unbroken ranges."""
    groups = ([number for _, number in group] for _, group in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return [range(group[0], group[-1] + 1) for group in groups]


def span(numbers: Iterable[int]) -> str:
    """Writes rising whole numbers as ranges, such as "1990-1995, 1998"."""
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(numbers))


def ages_named(ages: Iterable[int]) -> str:
    listed = list(ages)
    return f"age{'s' * (len(listed) > 1)} {span(listed)}"

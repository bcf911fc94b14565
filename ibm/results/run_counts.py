"""Counts the runs that are done, extinct, failed and missing, and describes them for the user."""

from collections.abc import Sequence

import numpy as np

from ibm.results.array_layout import Codes, Failure, Layout, Status
from ibm.support.number_formats import count

SHOWN_FAILURES = 5


def tally(codes: Codes) -> dict[str, int]:
    order = Status.DONE, Status.EXTINCT, Status.FAILED, Status.MISSING
    return {status.name.lower(): int(np.count_nonzero(codes == status)) for status in order}


def describe_tally(counts: dict[str, int]) -> str:
    return f"{count(sum(counts.values()), 'run')}: " + ", ".join(f"{n:,} {word}" for word, n in counts.items())


def describe_failures(layout: Layout, failures: Sequence[Failure], *, verbose: bool = False) -> list[str]:
    lines = [
        f"Failed: {layout.describe(one.cell, one.replicate)}: {one.error}" + f"\n{one.traceback}" * verbose
        for one in failures[: None if verbose else SHOWN_FAILURES]
    ]
    if len(failures) > len(lines):
        lines.append(f"... and {len(failures) - len(lines):,} more")
    return lines

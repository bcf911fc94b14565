"""Prints cautions on standard error."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ibm.cautions.caution import Caution


def print_cautions(cautions: Iterable[Caution]) -> None:
    sys.stdout.flush()  # so that they come after the answer, and do not scroll away
    for caution in cautions:
        with suppress(OSError):  # a full disk or a closed pipe must not stop the work
            print(f"Caution: {caution}", file=sys.stderr, flush=True)


def cautions_of_store(store: Path) -> list[Caution]:
    """Opens a store and returns its cautions, for a command that does not otherwise read the results."""
    from ibm.cautions.on_results import cautions_of
    from ibm.results.lazy_store import open_lazily

    return cautions_of(open_lazily(store))

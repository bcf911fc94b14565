"""The ways to give a folder's tables a file each, and what each way comes to."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ibm.assessment.balances import EXACT
from ibm.assessment.catches import in_years, with_whole_catch
from ibm.assessment.clues import Votes
from ibm.assessment.folder import File
from ibm.assessment.kinds import BEFORE_SPAWNING, KINDS, AtAges
from ibm.readers import AtAge

Reading = dict[str, File]  # by the keys of `KINDS`; no file serves twice


def tables_of(reading: Reading) -> AtAges:
    return {key: table for key, file in reading.items() if (table := file.table(key))}


def readings_within(margin: float, votes: dict[File, Votes]) -> Iterator[Reading]:
    """Yields those within so many votes of the best, in which no kind lacks a file while a spare file might fill it."""
    files, keys = [file for file in votes if votes[file]], list(KINDS)
    table = np.array([[votes[file].get(key, 0) for file in files] for key in keys]).reshape(len(keys), len(files))

    def most(first_kind: int, free: list[int]) -> float:
        rest = table[first_kind:, free]
        return float(rest[linear_sum_assignment(rest, maximize=True)].sum())

    least = most(0, list(range(len(files)))) - margin - 1e-9

    def completed(chosen: dict[int, int], kind: int, score: float) -> Iterator[Reading]:
        free = [i for i in range(len(files)) if i not in chosen.values()]
        if score + most(kind, free) < least:
            return
        if kind == len(keys):
            if not table[[i for i in range(kind) if i not in chosen]][:, free].any():
                yield {keys[i]: files[j] for i, j in chosen.items()}
            return
        for i in (i for i in free if table[kind, i]):
            yield from completed(chosen | {kind: i}, kind + 1, score + table[kind, i])
        yield from completed(chosen, kind + 1, score)

    return completed({}, 0, 0)


def differences(one: Reading, other: Reading) -> set[str]:
    """The keys at which two readings come to other tables. The catch and the landings go together."""
    ours, theirs = _outcome(one), _outcome(other)
    unlike = {key for key in KINDS if not _are_alike(ours.get(key), theirs.get(key))}
    return {key.replace(*pair) for key in unlike for pair in (("catch", "landings"), ("landings", "catch"))}


def _outcome(reading: Reading) -> dict[str, AtAge | File]:
    """The landings alone may serve as the catch, and a share of 0 is as good as none."""
    tables = with_whole_catch(tables_of(reading))
    for whole, part in (("catch_numbers", "landings_numbers"), ("catch_weights", "landings_weights")):
        if part in tables and _are_alike(tables[whole], tables[part]):
            del tables[part]
    if not tables.keys() & {"landings_numbers", "discard_numbers", "landed_share"}:
        tables = {key: table for key, table in tables.items() if key not in ("landings_weights", "discard_weights")}
    tables = {key: table for key, table in tables.items() if key not in BEFORE_SPAWNING or np.nansum(table.values)}
    unreadable = {key.replace("landings", "catch"): file for key, file in reading.items() if not file.table(key)}
    return {**tables, **unreadable}


def _are_alike(one: AtAge | File | None, other: AtAge | File | None) -> bool:
    if not isinstance(one, AtAge) or not isinstance(other, AtAge):
        return one is other
    longer = max(one, other, key=lambda table: len(table.years))
    ours, theirs = (in_years(table, longer.year_span, longer.age_span) for table in (one, other))
    return one.age_span == other.age_span and np.allclose(ours, theirs, rtol=EXACT, atol=0, equal_nan=True)

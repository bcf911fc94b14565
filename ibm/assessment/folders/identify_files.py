"""Identifies which file holds which table: the assignment that the labels and the equations support best.

Every assignment within two votes of the best is tried against the catch equation, the decline of the cohorts and the
stated totals, and loses a vote for each tenfold rise in an error. The folder is refused if another assignment with
other values is about as good.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from scipy.optimize import linear_sum_assignment

from ibm.assessment.equation_errors import EXACT, catch_error, cohort_error, equation_errors
from ibm.assessment.folders.guess_contents_from_labels import LABEL_TYPES, Votes, by_name
from ibm.assessment.folders.label_votes import (
    NamedFiles,
    could_hold,
    distrusted_labels,
    is_clearly_labelled,
    objection_to,
    votes_by_file,
)
from ibm.assessment.folders.list_files import ENDINGS, DataFile, FolderListing
from ibm.assessment.quantities import (
    ASSESSED,
    BEFORE_SPAWNING,
    CAUGHT,
    QUANTITIES,
    RATES,
    REQUIRED,
    AgeTables,
    YearlyTotal,
)
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.sum_landings_and_discards import in_years, with_whole_catch
from ibm.readers import AtAge

_Doubts = dict[str, str]  # by the key of the stock file that would settle each

_OPEN_TO_CHECKS, _CLEAR = 2.0, 0.45  # in votes behind the best assignment; one more is needed against a label
_LARGE_ERROR = 0.3
_MAX_ASSIGNMENTS = 500
_CATCH_OF = {"landings_numbers": "catch_numbers", "landings_weights": "catch_weights"}
Assignment = dict[str, DataFile]  # by the keys of `QUANTITIES`; no file serves twice


def identify(folder: FolderListing, named: NamedFiles, totals: list[YearlyTotal], log: ReadingLog) -> Assignment:
    """Returns the best assignment. A table whose file is in doubt is left out, and is recorded as a problem."""
    files = folder.files
    evidence = _Evidence(files, named, totals, distrusted_labels(files))
    rivals = evidence.best_assignments()
    if not rivals:
        names = "; ".join(file.name for file in files if is_clearly_labelled(file))
        advice = "If they are of several stocks, name the index file of one here. Otherwise name each table's file"
        log.refuse(f"the labels of its files can be read in too many ways. {advice}: {names}.", "folder")
    best = rivals[0]
    if not (doubts := _doubts_between(rivals) | evidence.implausible_values(best)):
        by_values = evidence.results_by_values(best, folder.further)
        best, notes = best | next(iter(by_values), {}), evidence.overruled(best)
        doubts = (
            _doubts_between([best | one for one in by_values]) or evidence.better_files(best) or evidence.unplaced(best)
        )
        log.notes += notes
        if by_values:
            names = " and ".join(file.name for file in by_values[0].values())
            log.notes.append(f"By their values, {names} hold the stock numbers and F.")
    for key, doubt in doubts.items():
        log.problem(doubt, key)
    return {key: file for key, file in best.items() if key not in doubts}


def _doubts_between(rivals: list[Assignment]) -> _Doubts:
    differing, doubts = [_differences(rivals[0], rival) for rival in rivals], {}
    for key in QUANTITIES:
        unlike = [rival for rival, keys in zip(rivals, differing, strict=True) if key in keys]
        if not unlike:
            continue
        choices = list(dict.fromkeys(assignment.get(key) for assignment in [rivals[0], *unlike]))
        names = sorted(file.name for file in choices if file)
        if len(names) > 1:
            advice = "If each holds one fleet, list them all. Otherwise name" if key in CAUGHT else "Name"
            doubts[key] = f"several files could hold this. {advice} one of: {'; '.join(names)}."
        elif len(choices) > 1:
            (file,) = filter(None, choices)
            kinds = {QUANTITIES[kind].words for one in [rivals[0], *unlike] for kind in one if one[kind] is file}
            could = " or ".join(sorted(kinds) + ["something else"] * (len(kinds) == 1))
            doubts[key] = f"{file.name} could hold {could}. Name it under the right key."
    return doubts


@dataclass(frozen=True)
class _Evidence:
    files: list[DataFile]
    named: NamedFiles
    totals: list[YearlyTotal]
    distrusted: set[str]

    def best_assignments(self) -> list[Assignment]:
        """Returns the best assignment and those that are about as good, or none if there are too many to try."""
        votes = votes_by_file(self.files, self.distrusted, self.named)
        found = list(islice(_assignments_within(_OPEN_TO_CHECKS, votes), _MAX_ASSIGNMENTS + 1))
        if len(found) > _MAX_ASSIGNMENTS:
            return []
        stated = {key: file for key, file in self.named.items() if file}
        scores = np.array(
            [sum(votes[file][key] for key, file in one.items()) - self._cost(one | stated) for one in found]
        )
        order = np.argsort(-scores, kind="stable")
        is_contested = any(self._labels_against(key, file) for key, file in found[order[0]].items())
        return [found[i] | stated for i in order if scores[i] > scores.max() - _CLEAR - is_contested]

    def _labels_against(self, key: str, file: DataFile) -> list[str]:
        """Lists the labels that name another quantity.

        Titles and shared codes are so often copied that they do not count.
        """
        said = {sort: votes for sort, votes in file.labels.items() if sort not in (*self.distrusted, "title")}
        return [LABEL_TYPES[sort] for sort, votes in said.items() if 1 in votes.values() and key not in votes]

    def _cost(self, assignment: Assignment) -> float:
        """Returns the votes that an assignment loses by its errors.

        An equation that cannot be tried is a large error.
        """
        missed = np.nan_to_num(list(equation_errors(tables_of(assignment), self.totals).values()), nan=_LARGE_ERROR)
        # Weights are of the same fish as the numbers beside them.
        strays = sum(
            f"{part}_weights" in assignment and f"{part}_numbers" not in assignment for part in ("catch", "landings")
        )
        return float(np.log10(missed.clip(EXACT, _LARGE_ERROR) / EXACT).sum() + strays / 2)

    def implausible_values(self, best: Assignment) -> _Doubts:
        return {
            key: f"{file.name} is labelled as {QUANTITIES[key].words}, but {found}. "
            "Correct the file, or name the right file here"
            + ("." if key in REQUIRED else ", or give false to do without.")
            for key, file in best.items()
            if key not in self.named and (found := objection_to(file, key))
        }

    def results_by_values(self, best: Assignment, further: list[DataFile]) -> list[Assignment]:
        """Looks for numbers and F that have unusual labels or lie in another subfolder, so that no VPA replaces them.

        A pair of files is taken if together they give the catches and the decline of the cohorts.
        """
        if (best.keys() | self.named.keys()) & set(ASSESSED):
            return []
        tables = with_whole_catch(tables_of(best))
        spare = [file for file in self.files if file not in best.values()]
        spare += [file for file in further if file.paths[0].suffix.lower() in ENDINGS]
        has_catch = "catch_numbers" in tables  # a survey falls as the cohorts do, so without catches a name must tell

        def candidates(key: str) -> list[DataFile]:
            named = spare if has_catch else [file for file in spare if key in by_name(file.stem, is_lowestoft=False)]
            return [file for file in named if could_hold(file, key)]

        found = []
        for pair in product(*map(candidates, ASSESSED)):
            results = dict(zip(ASSESSED, pair, strict=True))
            both = tables | tables_of(results)
            missed = cohort_error(both) + (catch_error(both) if has_catch else 0)
            if pair[0] is not pair[1] and missed < _LARGE_ERROR:
                found.append(results)
        return found

    def better_files(self, best: Assignment) -> _Doubts:
        """Finds a file with which a failed equation holds exactly. That is no chance, whatever the labels say."""
        tables = tables_of(best)
        missed = [
            equation for equation, log_error in equation_errors(tables, self.totals).items() if log_error > 5 * EXACT
        ]
        swaps = [{key: file} for key in tables for file in self.files if is_clearly_labelled(file)]
        swaps += [
            {one: best[other], other: best[one]} for one, other in (BEFORE_SPAWNING, RATES) if {one, other} <= {*best}
        ]
        for swap in (swap for swap in swaps if missed and not swap.keys() & self.named):
            if all(could_hold(file, key) for key, file in swap.items()):
                found, (key, file) = equation_errors(tables | tables_of(swap), self.totals), next(iter(swap.items()))
                for equation in (equation for equation in missed if found[equation] < EXACT):
                    labelled = f"{best[key].name} is labelled as {QUANTITIES[key].words}"
                    return {key: f"{labelled}, but only {file.name} fits {equation}. Name the right file here."}
        return {}

    def unplaced(self, best: Assignment) -> _Doubts:
        """Finds the files whose only labels are of a distrusted type, and that might hold a table that is lacking."""
        lacking = [key for key in QUANTITIES if key not in best and key not in self.named]
        in_use = [path for file in best.values() for path in file.paths]
        unknown = [
            file.name
            for file in self.files
            if self.distrusted and is_clearly_labelled(file) and file.paths[0] not in in_use
            if not any(votes.keys() & QUANTITIES for sort, votes in file.labels.items() if sort not in self.distrusted)
            if any(could_hold(file, key) and np.nansum(tables_of({key: file})[key].values) for key in lacking)
        ]
        message = f"{self._distrust}, so nothing shows what these files hold: {'; '.join(unknown)}"
        return {"folder": f"{message}. Name each under its key, or take it out of the folder."} if unknown else {}

    @property
    def _distrust(self) -> str:
        sorts = " and ".join(f"the {words}" for sort, words in LABEL_TYPES.items() if sort in self.distrusted)
        return f"the values of many files do not fit {sorts}"

    def overruled(self, best: Assignment) -> list[str]:
        """Returns the notes on labels that were ignored."""
        notes = [f"{self._distrust.capitalize()}, which is therefore ignored."] * bool(self.distrusted)
        for key, file in best.items():
            if against := self._labels_against(key, file):
                notes.append(
                    f"{file.name} is read as {QUANTITIES[key].words}, in spite of its {' and '.join(against)}."
                )
        return notes


def tables_of(assignment: Assignment) -> AgeTables:
    return {key: table for key, file in assignment.items() if (table := file.table(key))}


def _assignments_within(margin: float, votes: dict[DataFile, Votes]) -> Iterator[Assignment]:
    """Yields the assignments within `margin` votes of the best in which no spare file might fill a lacking table."""
    files, keys = [file for file in votes if votes[file]], list(QUANTITIES)
    table = np.array([[votes[file].get(key, 0) for file in files] for key in keys]).reshape(len(keys), len(files))

    def most(first_kind: int, free: list[int]) -> float:
        rest = table[first_kind:, free]
        return float(rest[linear_sum_assignment(rest, maximize=True)].sum())

    least = most(0, list(range(len(files)))) - margin - 1e-9

    def completed(chosen: dict[int, int], kind: int, score: float) -> Iterator[Assignment]:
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


def _differences(one: Assignment, other: Assignment) -> set[str]:
    """Returns the keys at which two assignments give different tables. The catch and the landings go together."""
    ours, theirs = _outcome(one), _outcome(other)
    unlike = {key for key in QUANTITIES if not _are_alike(ours.get(key), theirs.get(key))}
    return unlike | {key for pair in _CATCH_OF.items() if unlike & set(pair) for key in pair}


def _outcome(assignment: Assignment) -> dict[str, AtAge | DataFile]:
    """Returns the tables of an assignment, without landings that equal the catch and without shares that are all 0."""
    tables = with_whole_catch(tables_of(assignment))
    for part, whole in _CATCH_OF.items():
        if part in tables and _are_alike(tables[whole], tables[part]):
            del tables[part]
    if not tables.keys() & {"landings_numbers", "discard_numbers", "landed_share"}:
        tables = {key: table for key, table in tables.items() if key not in ("landings_weights", "discard_weights")}
    tables = {key: table for key, table in tables.items() if key not in BEFORE_SPAWNING or np.nansum(table.values)}
    unreadable = {_CATCH_OF.get(key, key): file for key, file in assignment.items() if not file.table(key)}
    return {**tables, **unreadable}


def _are_alike(one: AtAge | DataFile | None, other: AtAge | DataFile | None) -> bool:
    if not isinstance(one, AtAge) or not isinstance(other, AtAge):
        return one is other
    longer = max(one, other, key=lambda table: len(table.years))
    ours, theirs = (in_years(table, longer.year_span, longer.age_span) for table in (one, other))
    return one.age_span == other.age_span and np.allclose(ours, theirs, rtol=EXACT, atol=0, equal_nan=True)

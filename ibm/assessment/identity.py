"""Which file holds which table: the reading that the labels and the equations of an assessment support best."""

from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from ibm.assessment import balances
from ibm.assessment.balances import EXACT, Series
from ibm.assessment.catches import with_whole_catch
from ibm.assessment.clues import SORTS, by_name
from ibm.assessment.findings import Findings
from ibm.assessment.folder import ENDINGS, File, Folder
from ibm.assessment.kinds import ASSESSED, BEFORE_SPAWNING, CAUGHT, KINDS, NEEDED, RATES
from ibm.assessment.readings import Reading, differences, readings_within, tables_of
from ibm.assessment.votes import Named, could_hold, distrusted_labels, is_meant, objection_to, votes_by_file

_Doubts = dict[str, str]  # by the key of the stock file that would settle each

_OPEN_TO_CHECKS, _CLEAR = 2.0, 0.45  # in votes behind the best reading; one more is needed against a label
_LARGE_MISS = 0.3
_MOST_READINGS = 500


def identify(folder: Folder, named: Named, totals: list[Series], findings: Findings) -> Reading:
    """Doubts become problems, and their tables are left out."""
    files = folder.files
    evidence = _Evidence(files, named, totals, distrusted_labels(files))
    rivals = evidence.best_readings()
    if not rivals:
        names = "; ".join(file.name for file in files if is_meant(file))
        advice = "If they are of several stocks, name the index file of one here. Else name each table's file"
        findings.problem(f"the labels of its files can be read in too many ways. {advice}: {names}.", "folder")
        raise findings.refusal()
    best = rivals[0]
    if not (doubts := _between(rivals) | evidence.unlike_their_kinds(best)):
        by_values = evidence.results_by_values(best, folder.further)
        best, notes = best | next(iter(by_values), {}), evidence.overruled(best)
        doubts = _between([best | one for one in by_values]) or evidence.better_files(best) or evidence.unplaced(best)
        findings.notes += notes + [
            f"By their values, {' and '.join(file.name for file in one.values())} hold the stock numbers and F."
            for one in by_values[:1]
        ]
    for key, doubt in doubts.items():
        findings.problem(doubt, key)
    return {key: file for key, file in best.items() if key not in doubts}


def _between(rivals: list[Reading]) -> _Doubts:
    differing, doubts = [differences(rivals[0], rival) for rival in rivals], {}
    for key in KINDS:
        unlike = [rival for rival, keys in zip(rivals, differing, strict=True) if key in keys]
        if not unlike:
            continue
        choices = list(dict.fromkeys(reading.get(key) for reading in [rivals[0], *unlike]))
        names = sorted(file.name for file in choices if file)
        if len(names) > 1:
            advice = "If each holds one fleet, give a list of them all. Else name" if key in CAUGHT else "Name"
            doubts[key] = f"several files could hold this. {advice} one of: {'; '.join(names)}."
        elif len(choices) > 1:
            (file,) = filter(None, choices)
            kinds = {KINDS[kind].words for reading in [rivals[0], *unlike] for kind in reading if reading[kind] is file}
            could = " or ".join(sorted(kinds) + ["something else"] * (len(kinds) == 1))
            doubts[key] = f"{file.name} could hold {could}. Name it under the right key."
    return doubts


@dataclass(frozen=True)
class _Evidence:
    files: list[File]
    named: Named
    totals: list[Series]
    distrusted: set[str]

    def best_readings(self) -> list[Reading]:
        """Returns the best and those about as good, or none if there are too many to try."""
        votes = votes_by_file(self.files, self.distrusted, self.named)
        found = list(islice(readings_within(_OPEN_TO_CHECKS, votes), _MOST_READINGS + 1))
        if len(found) > _MOST_READINGS:
            return []
        stated = {key: file for key, file in self.named.items() if file}
        scores = np.array(
            [sum(votes[file][key] for key, file in one.items()) - self._cost(one | stated) for one in found]
        )
        order = np.argsort(-scores, kind="stable")
        is_contested = any(self._labels_against(key, file) for key, file in found[order[0]].items())
        return [found[i] | stated for i in order if scores[i] > scores.max() - _CLEAR - is_contested]

    def _labels_against(self, key: str, file: File) -> list[str]:
        """Titles, and codes that several files share, are so often copied that they contest nothing."""
        said = {sort: votes for sort, votes in file.clues.items() if sort not in (*self.distrusted, "title")}
        return [SORTS[sort] for sort, votes in said.items() if 1 in votes.values() and key not in votes]

    def _cost(self, reading: Reading) -> float:
        """A vote for each tenfold of a miss. An equation that cannot be tried costs as much as a large miss."""
        missed = np.nan_to_num(list(balances.misses(tables_of(reading), self.totals).values()), nan=_LARGE_MISS)
        # Weights are of the same fish as the numbers beside them.
        strays = sum(
            f"{part}_weights" in reading and f"{part}_numbers" not in reading for part in ("catch", "landings")
        )
        return float(np.log10(missed.clip(EXACT, _LARGE_MISS) / EXACT).sum() + strays / 2)

    def unlike_their_kinds(self, best: Reading) -> _Doubts:
        return {
            key: f"{file.name} is labelled as {KINDS[key].words}, but {found}. Mend it, or name the right file here"
            + ("." if key in NEEDED else ", or give false to do without.")
            for key, file in best.items()
            if key not in self.named and (found := objection_to(file, key))
        }

    def results_by_values(self, best: Reading, further: list[File]) -> list[Reading]:
        """Looks among the spare files for numbers and F with unusual labels, which a VPA of ours must not replace."""
        if (best.keys() | self.named.keys()) & set(ASSESSED):
            return []
        tables = with_whole_catch(tables_of(best))
        spare = [file for file in self.files if file not in best.values()]
        spare += [file for file in further if file.paths[0].suffix.lower() in ENDINGS]
        has_catch = "catch_numbers" in tables  # a survey falls as the cohorts do, so without catches a name must tell
        candidates = (
            [
                file
                for file in spare
                if has_catch or key in by_name(file.stem, is_lowestoft=False)
                if could_hold(file, key)
            ]
            for key in ASSESSED
        )
        found = []
        for pair in product(*candidates):
            results = dict(zip(ASSESSED, pair, strict=True))
            both = tables | tables_of(results)
            missed = balances.cohort_miss(both) + (balances.catch_miss(both) if has_catch else 0)
            if pair[0] is not pair[1] and missed < _LARGE_MISS:
                found.append(results)
        return found

    def better_files(self, best: Reading) -> _Doubts:
        """Whatever the labels say, it is no chance if an equation that is missed holds exactly with another file."""
        tables = tables_of(best)
        missed = [equation for equation, miss in balances.misses(tables, self.totals).items() if miss > 5 * EXACT]
        swaps = [{key: file} for key in tables for file in self.files if is_meant(file)]
        swaps += [
            {one: best[other], other: best[one]} for one, other in (BEFORE_SPAWNING, RATES) if {one, other} <= {*best}
        ]
        for swap in (swap for swap in swaps if missed and not swap.keys() & self.named):
            if all(could_hold(file, key) for key, file in swap.items()):
                found, (key, file) = balances.misses(tables | tables_of(swap), self.totals), next(iter(swap.items()))
                for equation in (equation for equation in missed if found[equation] < EXACT):
                    labelled = f"{best[key].name} is labelled as {KINDS[key].words}"
                    return {key: f"{labelled}, but only {file.name} fits {equation}. Name the right file here."}
        return {}

    def unplaced(self, best: Reading) -> _Doubts:
        """Finds the files whose only labels are of a distrusted sort, and that might hold a table that is lacking."""
        lacking = [key for key in KINDS if key not in best and key not in self.named]
        in_use = [path for file in best.values() for path in file.paths]
        unknown = [
            file.name
            for file in self.files
            if self.distrusted and is_meant(file) and file.paths[0] not in in_use
            if not any(votes.keys() & KINDS for sort, votes in file.clues.items() if sort not in self.distrusted)
            if any(could_hold(file, key) and np.nansum(tables_of({key: file})[key].values) for key in lacking)
        ]
        told = f"{self._distrust}, so nothing tells what these hold: {'; '.join(unknown)}"
        return {"folder": f"{told}. Name each under its key, or take it out of the folder."} if unknown else {}

    @property
    def _distrust(self) -> str:
        sorts = " and ".join(f"the {words}" for sort, words in SORTS.items() if sort in self.distrusted)
        return f"the values of many files do not fit {sorts}"

    def overruled(self, best: Reading) -> list[str]:
        """Returns the notes on labels that were not heeded."""
        notes = [f"{self._distrust.capitalize()}, which is therefore not heeded."] * bool(self.distrusted)
        for key, file in best.items():
            if against := self._labels_against(key, file):
                notes.append(f"{file.name} is read as {KINDS[key].words}, in spite of its {' and '.join(against)}.")
        return notes

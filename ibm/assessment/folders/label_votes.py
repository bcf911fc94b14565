"""Counts each file's votes for the tables that it may hold. Each label is a vote, which the values can veto."""

from collections import defaultdict

import numpy as np

from ibm.assessment.folders.guess_contents_from_labels import LABEL_TYPES, TOTALS, Votes, is_usual_name, words_of
from ibm.assessment.folders.list_files import DataFile
from ibm.assessment.quantities import BEFORE_SPAWNING, QUANTITIES, REQUIRED, WEIGHTS
from ibm.readers import AtAge
from ibm.support.errors import UserError

NamedFiles = dict[str, DataFile | None]  # what the stock file states, by key; None is a table to do without

_MAY_BE_YEARLY = ("natural_mortality", *BEFORE_SPAWNING, "landed_share")
_TOO_OFTEN_WRONG = 0.2  # of the labels of one sort
_AGAINST_ITS_VALUES = 0.05  # what is left of the votes for a kind that the values are unlike
_WEAK = 0.5
_AGES_OF_A_SHAPE = 3  # fewer ages show no shape
_LARGE = 100  # in the file's own unit: no rate or share is so large, and hardly a weight in kg


def objection_to(file: DataFile, key: str) -> str | None:
    """Says why the file's values do not look like this quantity, in words that follow "but"."""
    if isinstance(file.contents, UserError):
        return None
    if key in TOTALS:
        return None if file.contents.is_yearly else "it has values at age"
    if file.contents.is_yearly and not (key in _MAY_BE_YEARLY and file.contents.parts):
        return "it has no values at age"
    return f"its values {found}" if (table := file.table(key)) and (found := _objection(key, table)) else None


def could_hold(file: DataFile, key: str) -> bool:
    return file.table(key) is not None and not objection_to(file, key)


def is_clearly_labelled(file: DataFile) -> bool:
    """Tells whether the file is clearly meant as a table, and does not just have a similar name, as f_plot.csv has."""
    if file.heading or file.is_listed:
        return True
    if is_usual_name(file.stem):
        return len(file.stem) > 1 or isinstance(file.contents, UserError)
    ending = words_of(file.stem).rpartition("_")[2]
    return len(ending) > 4 and is_usual_name(ending)  # such as cod_natage.csv


def distrusted_labels(files: list[DataFile]) -> set[str]:
    """Finds the types of label that the values often contradict, such as codes that only count the files.

    A type is distrusted if more than one of its labels and over a fifth of them are wrong. A label that was copied from
    file to file counts as right if it fits one of those files.
    """
    found = set()
    for sort in LABEL_TYPES:
        fits: dict[tuple[str, ...], bool] = defaultdict(bool)
        for file in (file for file in files if is_clearly_labelled(file) and file.labels.get(sort)):
            fits[tuple(file.labels[sort])] |= not all(objection_to(file, key) for key in file.labels[sort])
        if list(fits.values()).count(False) > max(1, _TOO_OFTEN_WRONG * len(fits)):
            found.add(sort)
    return found


def votes_by_file(files: list[DataFile], distrusted: set[str], named: NamedFiles) -> dict[DataFile, Votes]:
    """Returns each file's votes. A file that the stock file names gets none, and nor do files with the same labels."""
    chosen = [
        file
        for file in files
        for key, other in named.items()
        if other and key in file.quantities and set(file.paths) <= set(other.paths)
    ]
    return {file: {} if any(map(file.is_like, chosen)) else _votes(file, distrusted, named) for file in files}


def _votes(file: DataFile, distrusted: set[str], named: NamedFiles) -> Votes:
    """Adds up the votes of the file's labels, for the quantities that the stock file has left open."""
    total: Votes = {}
    for votes in (votes for sort, votes in file.labels.items() if sort not in distrusted):
        total |= {key: total.get(key, 0) + vote for key, vote in votes.items()}
    if not total or _is_settled(file, total, named):
        return {}
    least = min(_WEAK, max(total.values()))
    total = {key: vote for key, vote in total.items() if key in QUANTITIES and key not in named and vote >= least}
    if not is_clearly_labelled(file) and not any(could_hold(file, key) for key in total):
        return {}
    fitting = {key: vote for key, vote in total.items() if not objection_to(file, key)}
    return fitting or {key: vote * _AGAINST_ITS_VALUES for key, vote in total.items() if vote >= _WEAK}


def _is_settled(file: DataFile, votes: Votes, named: NamedFiles) -> bool:
    """Tells whether the file is a total, is empty, or holds a quantity that is not wanted."""
    likeliest = max(votes, key=votes.__getitem__)
    if likeliest in named and named[likeliest] is None:
        return True
    if isinstance(file.contents, UserError) or likeliest in REQUIRED:
        return False
    return file.contents.is_yearly if likeliest in TOTALS else bool(file.contents.parts) and file.is_empty(likeliest)


def _objection(key: str, table: AtAge) -> str | None:
    """Says why the table does not look like this quantity, in words that follow "its values".

    The last age is treated with care, since it may be a plus group.
    """
    known, (low, high) = table.values[np.isfinite(table.values)], QUANTITIES[key].limits
    if QUANTITIES[key].unit is None and ((known < low) | (known > high)).mean() > 1 / 3:
        return f"run from {known.min():g} to {known.max():g}, and must be from {low:g} to {high:g}"
    usual = np.nanmedian(table.values[:, np.isfinite(table.values).any(axis=0)], axis=0)
    if len(usual) < _AGES_OF_A_SHAPE:
        return None
    young, old, most = usual[usual > 0][:1].sum(), usual[-2], usual[:-1].max()
    if key == "maturity" and (usual.max() < 0.3 or max(old, usual[-1]) < 0.7 * most or (young == old < 0.95)):
        return "do not rise with age towards 1"
    if key == "natural_mortality" and usual.max() > 5 * young:
        return "rise over fivefold with age"
    if key in WEIGHTS and (old < 0.3 * most or (key == "stock_weights" and usual.max() < 1.1 * young)):
        return "do not rise with age"
    is_small = key in ("catch_numbers", "landings_numbers") and known.max() < _LARGE  # discards may have any shape
    if (key == "stock_numbers" or is_small) and old > 0.9 * most:
        return "do not fall with age"
    return None

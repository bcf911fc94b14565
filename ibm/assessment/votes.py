"""How much speaks for each file's holding each table: a vote for each label, weighed against the file's values."""

from collections import defaultdict

from ibm.assessment import clues
from ibm.assessment.clues import TOTALS, Votes
from ibm.assessment.folder import File
from ibm.assessment.kinds import BEFORE_SPAWNING, KINDS, NEEDED
from ibm.assessment.shapes import objection
from ibm.support.errors import UserError

Named = dict[str, File | None]  # what the stock file states, by key; None is a table to do without

_MAY_BE_YEARLY = ("natural_mortality", *BEFORE_SPAWNING, "landed_share")
_TOO_OFTEN_WRONG = 0.2  # of the labels of one sort
_AGAINST_ITS_VALUES = 0.05  # what is left of the votes for a kind that the values are unlike
_WEAK = 0.5


def objection_to(file: File, key: str) -> str | None:
    """Says, in words that follow "but", what the file's values have against this kind."""
    if isinstance(file.contents, UserError):
        return None
    if key in TOTALS:
        return None if file.contents.is_yearly else "it has values at age"
    if file.contents.is_yearly and not (key in _MAY_BE_YEARLY and file.contents.parts):
        return "it has no values at age"
    return f"its values {found}" if (table := file.table(key)) and (found := objection(key, table)) else None


def could_hold(file: File, key: str) -> bool:
    return file.table(key) is not None and not objection_to(file, key)


def is_meant(file: File) -> bool:
    """Tells whether the file is plainly meant as one of the tables, and is no mere namesake, as f_plot.csv is."""
    if file.heading or file.is_listed:
        return True
    if clues.is_usual_name(file.stem):
        return len(file.stem) > 1 or isinstance(file.contents, UserError)
    ending = clues.words_of(file.stem).rpartition("_")[2]
    return len(ending) > 4 and clues.is_usual_name(ending)  # such as cod_natage.csv


def distrusted_labels(files: list[File]) -> set[str]:
    """Finds the sorts of label that the values show to be wrong again and again, such as codes that count the files.

    A label that was copied from file to file is right if it fits one of them.
    """
    found = set()
    for sort in clues.SORTS:
        fits: dict[tuple[str, ...], bool] = defaultdict(bool)
        for file in (file for file in files if is_meant(file) and file.clues.get(sort)):
            fits[tuple(file.clues[sort])] |= not all(objection_to(file, key) for key in file.clues[sort])
        if list(fits.values()).count(False) > max(1, _TOO_OFTEN_WRONG * len(fits)):
            found.add(sort)
    return found


def votes_by_file(files: list[File], distrusted: set[str], named: Named) -> dict[File, Votes]:
    """A file that the stock file has named as what its labels say is settled, and so are its rivals."""
    chosen = [
        file
        for file in files
        for key, other in named.items()
        if other and key in file.kinds and set(file.paths) <= set(other.paths)
    ]
    return {file: {} if any(map(file.is_like, chosen)) else _votes(file, distrusted, named) for file in files}


def _votes(file: File, distrusted: set[str], named: Named) -> Votes:
    """Adds up the file's labels, for the kinds that the stock file has left open."""
    total: Votes = {}
    for votes in (votes for sort, votes in file.clues.items() if sort not in distrusted):
        total |= {key: total.get(key, 0) + vote for key, vote in votes.items()}
    if not total or _is_settled(file, total, named):
        return {}
    least = min(_WEAK, max(total.values()))
    total = {key: vote for key, vote in total.items() if key in KINDS and key not in named and vote >= least}
    if not is_meant(file) and not any(could_hold(file, key) for key in total):
        return {}
    fitting = {key: vote for key, vote in total.items() if not objection_to(file, key)}
    return fitting or {key: vote * _AGAINST_ITS_VALUES for key, vote in total.items() if vote >= _WEAK}


def _is_settled(file: File, votes: Votes, named: Named) -> bool:
    """Tells whether the file is a total, is empty, or is of a kind that is not wanted."""
    likeliest = max(votes, key=votes.__getitem__)
    if likeliest in named and named[likeliest] is None:
        return True
    if isinstance(file.contents, UserError) or likeliest in NEEDED:
        return False
    return file.contents.is_yearly if likeliest in TOTALS else bool(file.contents.parts) and file.is_empty(likeliest)

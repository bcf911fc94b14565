"""Finds the assessments among the objects of an R file, and reads the one that the user names."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ibm.assessment.formats import asap, flstock, flstock_frame, r_file, sam
from ibm.assessment.formats.choice import choose
from ibm.assessment.formats.r_values import RValue
from ibm.assessment.formats.saved import NoAssessment, SavedAssessment
from ibm.support.errors import UserError


class _Found(NamedTuple):
    place: tuple[str, ...]  # the names that lead to it, from the outermost list inward
    value: RValue
    read: Callable[[RValue, str], SavedAssessment]


def read(path: Path, stock: str | None) -> SavedAssessment:
    content = r_file.unpack(path)
    try:
        found = list(_search(r_file.parse(content, path), ()))
    except r_file.Unparsed:
        if sam.is_named_in(content):
            raise sam.refusal(path, r_file.is_workspace(content)) from None
        raise UserError(
            f"{path}: the file is damaged or cut short, or holds objects that cannot be read, such as compiled "
            f"functions. {r_file.SAVE_ALONE}"
        ) from None
    if not found:
        raise NoAssessment(f"{path}: holds no FLStock, no data frame of an FLStock, no SAM fit and no output of ASAP.")
    last = [one.place[-1] if one.place else path.stem for one in found]
    whole = ["$".join(one.place) for one in found]
    names = [short if last.count(short) == 1 else long for short, long in zip(last, whole, strict=True)]
    others = [(long, *one.value.attribute("name").texts[:1]) for long, one in zip(whole, found, strict=True)]
    chosen = choose(path, stock, names, others)
    return found[chosen].read(found[chosen].value, f"{path}, stock '{names[chosen]}'" if found[1:] else str(path))


def _search(value: RValue, place: tuple[str, ...]) -> Iterator[_Found]:
    if flstock.is_flstock(value):
        yield _Found(place, value, flstock.read)
    elif sam.is_fit(value):
        yield _Found(place, value, sam.read)
    elif asap.is_output(value):
        yield _Found(place, value, asap.read)
    elif flstock_frame.is_frame(value):
        for name, frame in flstock_frame.stocks_in(value).items():
            yield _Found((*place, name) if name else place, frame, flstock_frame.read)
    else:
        names = value.names
        for i, item in enumerate(value.items):
            yield from _search(item, (*place, names[i] if i < len(names) and names[i] else str(i + 1)))
        for slot, item in value.attributes.items():
            yield from _search(item, (*place, slot))

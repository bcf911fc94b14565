"""Refuses uncertain keys that are also set elsewhere, and draws that could not run or would not fit the results."""

from collections.abc import Iterator
from typing import Any

from ibm.records.variables import variables_of
from ibm.study.cell_and_phase import Cell
from ibm.study.equal_or_counted import ALTERNATIVE
from ibm.study.error_messages import Mistake, shown
from ibm.study.find_recorded_variables import outline_of
from ibm.study.key_lookup import ABSENT, dotted, look_up
from ibm.study.layer_reading import Layer
from ibm.study.load_checks.ignored_means import ignored_means
from ibm.study.study import Study
from ibm.study.sweep import layer_for
from ibm.study.uncertain_draws import UNCERTAIN, keys_in
from ibm.study.varied_key_ranges import Candidate

CHECKED_REPLICATES = 1000


def refuse_set_twice(study: Study, layers: list[Layer]) -> None:
    """Refuses a drawn key that is swept or set later. The drawing layer may state a value for when draws stop."""
    for key, axis in study.uncertain.axes.items():
        fix = f"""To stop its draws, set `uncertain."{key}" = false`, or `uncertain = false` for all."""
        drawn_by = max(i for i, one in enumerate(layers) if key in map(dotted, keys_in(one.uncertain or {})))
        for place in filter(None, (axis.place, ALTERNATIVE.get(axis.place))):
            drawn = "it" if place == axis.place else f"`{key}`"
            cause = f"because each replicate draws {drawn}. {fix}"
            if any(look_up(layer.keys, place) is not ABSENT for layer in layers[drawn_by + 1 :]):
                raise Mistake(place, f"would never be used, {cause}")
            for swept, values in study.sweep.items():
                if any(look_up(layer_for(swept, value), place) is not ABSENT for value in values):
                    raise Mistake(place, f"cannot vary from cell to cell, {cause}")


def check_draws(study: Study) -> None:
    """Checks the ends of each range in the representative cells, and the draws in the first and the last cell."""
    for mistake in ignored_means(_drawn_cells(study)) if study.uncertain.axes else ():
        raise mistake


def _drawn_cells(study: Study) -> Iterator[Cell]:
    draws = [study.uncertain.draw(replicate) for replicate in range(min(study.replicates, CHECKED_REPLICATES))]
    for index in study.representative_cells:
        shape = _shape(study.cell(index))
        tried = [*_ends(study), *((draw, True) for draw in draws if index in (0, study.cell_count - 1))]
        for values, can_be_drawn in {tuple(values.values()): (values, can) for values, can in tried}.values():
            try:
                cell = study.cell_with(study.cell(index), values)
            except Mistake as mistake:
                raise Mistake(mistake.key, f"{mistake.problem}{_drawn(study, values, mistake)}") from None
            if can_be_drawn and _shape(cell) != shape:
                raise _another_shape(study, index, values)
            yield cell


def cells_at_ends(study: Study) -> Iterator[Cell]:
    """Gives the first and the last cell with each uncertain key at each end of its range."""
    for index in sorted({0, study.cell_count - 1}):
        yield from (study.cell_with(study.cell(index), values) for values, _ in _ends(study))


def _ends(study: Study) -> Iterator[tuple[Candidate, bool]]:
    """Gives each end of each range, with the other keys at their middles, and whether that value can be drawn.

    The exact end of a continuous range is never drawn.
    """
    uncertain = study.uncertain
    for key, axis in uncertain.axes.items():
        leader = axis.range.leader or key
        if axis.steps is None:
            shares = [0.0, 1.0]
        else:
            values = axis.range.values
            places = [0, len(axis.steps) - 1] if values is None else map(values.index, {*axis.ends})
            shares = sorted((place + 0.5) / len(axis.steps) for place in places)
        for share in shares:
            yield uncertain.at(share if free == leader else 0.5 for free in uncertain.free), axis.steps is not None


def _drawn(study: Study, values: Candidate, mistake: Mistake) -> str:
    """Names the draws that caused the mistake, unless the mistake is in a drawn key itself."""
    middle = study.uncertain.middle
    if ".".join(mistake.key) in values:
        return ""
    drawn = [f"{key} = {shown(value)}" for key, value in values.items() if value != middle[key]]
    return f" This happens with the draw {', '.join(drawn[:6])}." if drawn else ""


def _another_shape(study: Study, index: int, values: Candidate) -> Mistake:
    def is_the_cause(key: str) -> bool:
        try:
            return _shape(study.cell_with(study.cell(index), {key: values[key]})) != _shape(study.cell(index))
        except Mistake:  # it holds only with the rest of its row
            return False

    key = next(filter(is_the_cause, values), next(iter(values)))
    problem = f"changes the years, ages or variables of the results, at {shown(values[key])}. Sweep it instead."
    return Mistake((UNCERTAIN, key), problem)


def _shape(cell: Cell) -> list[Any]:
    return [
        (phase.name, phase.recorded and (phase.calendar, variables_of(outline_of(cell, phase))), phase.restarts)
        for phase in cell.phases
    ]

"""Finds traits and states in which a study disagrees with the saved fish from which it starts."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from statistics import fmean

from ibm.biology.founder_settings import SavedFounders
from ibm.study.cell_and_phase import Cell
from ibm.study.error_messages import Mistake
from ibm.study.founder_mean_and_variance import MOST_CONTROL_CHANGE
from ibm.study.population_file import means_of_the_living
from ibm.study.run_checks.unfair_controls import CONTROL_INHERITANCE, draws_around_the_means
from ibm.study.study import Study
from ibm.support.errors import did_you_mean

_REPLICATES = 20  # whose files and draws are looked at


def means_unlike_saved_fish(study: Study, cell: Cell) -> Iterator[Mistake]:
    """Finds a trait's mean that differs from the saved one. Files from before 0.3.0 state no means, and pass.

    Fish that inherit their genes would ignore the new mean, and a control would move to it without evolving.
    """
    founders, first = cell.settings.founders, cell.phases[0]
    if not isinstance(founders, SavedFounders) or not (first.is_control or first.conditions.genetics.is_inherited):
        return
    for replicate in range(1 if "{replicate}" in founders.file.path else min(study.replicates, _REPLICATES)):
        traits = study.as_drawn(cell, replicate).phases[0].conditions.trait
        for name, saved in founders.file.means.items():
            if traits[name].mean != saved:
                yield cell.mistake(
                    first,
                    ("trait", name, "mean"),
                    f"is {traits[name].mean:.12g}, but the fish of `founders.file` descend from founders with "
                    f"{saved:.12g}, and would keep their genes. Give it that value, or save fish with the new one.",
                )


def control_unlike_saved_fish(study: Study, cells: Iterable[Cell]) -> Iterator[Mistake]:
    """Finds a control whose newborns would undo over half a genetic SD of what the saved fish had evolved."""
    read = cache(means_of_the_living)
    for cell in cells:
        founders = cell.settings.founders
        if not isinstance(founders, SavedFounders) or not draws_around_the_means(cell.phases[0]):
            continue
        shifts: dict[str, list[float]] = {}
        for replicate in range(min(study.replicates, _REPLICATES)):
            found = read(Path(founders.file.of(replicate)))
            for name, key, mean, sd in _stated(study.as_drawn(cell, replicate)):
                if sd and name in found:
                    shifts.setdefault(key, []).append((found[name] - mean) / sd)
        for key, shift in ((key, abs(fmean(values))) for key, values in shifts.items()):
            if shift > MOST_CONTROL_CHANGE:
                yield Mistake(
                    CONTROL_INHERITANCE,
                    f"would draw newborns around `{key}`, from which the fish of `founders.file` differ by "
                    f'{shift:.1f} genetic SDs. The stock would change without evolving. Set it to "frozen".',
                )


def lost_states(cell: Cell) -> Iterator[Mistake]:
    """Finds a state that the saved fish would lose, as when a process is left out or a state is renamed."""
    if not isinstance(founders := cell.settings.founders, SavedFounders):
        return
    for name in (name for name in founders.drop_states if name not in founders.file.states):
        hint = did_you_mean(name, founders.file.states)
        yield Mistake(("founders", "drop_states"), f"the saved fish have no state '{name}'. {hint}")
    for name in (name for name in founders.file.states if name not in (*cell.states, *founders.drop_states)):
        yield Mistake(
            ("founders", "file"),
            f"its fish have the state '{name}', and no process here has that in its `states`. Declare it, or name it "
            "in `founders.drop_states`.",
        )


def _stated(cell: Cell) -> Iterator[tuple[str, str, float, float]]:
    """Gives the name, the key, and the founders' mean and genetic SD, of each trait and each major locus's copies."""
    for name, trait in cell.phases[0].conditions.trait.items():
        yield name, f"trait.{name}.mean", trait.mean, math.sqrt(2) * trait.deviations()[0]
    for name, locus in cell.settings.major_locus.items():
        p = locus.frequency
        yield name, f"major_locus.{name}.frequency", 2 * p, math.sqrt(2 * p * (1 - p))

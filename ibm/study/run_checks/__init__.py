"""Refuses to run a study that is valid, but whose results would answer another question than the user meant.

These checks wait until a study is checked or run. Loading skips them, so that stored results still open.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

from ibm.study.cell_and_phase import Cell
from ibm.study.error_messages import Mistake
from ibm.study.load_checks.ignored_means import ignored_means
from ibm.study.load_checks.uncertain_keys import cells_at_ends
from ibm.study.run_checks.gear_lengths import gears_that_miss
from ibm.study.run_checks.implausible_values import percentages, values_without_effect
from ibm.study.run_checks.keys_to_restate import keys_on_another_scale
from ibm.study.run_checks.list_keys_of_each_layer import History
from ibm.study.run_checks.mismatch_with_saved_fish import (
    control_unlike_saved_fish,
    lost_states,
    means_unlike_saved_fish,
)
from ibm.study.run_checks.options_without_effect import options_without_effect
from ibm.study.run_checks.overruled_by_observed_numbers import changes_that_are_overruled
from ibm.study.run_checks.unfair_controls import control_that_reverts, ignored_variation
from ibm.study.study import Study
from ibm.study.uncertain_draws import UNCERTAIN

_LOOSE_FITS = 30  # log-likelihood, from the best accepted candidate to the worst


def first_refusal(study: Study, *, spans_ranges: bool = False) -> Mistake | None:
    """Gives the first reason not to run the study, or None.

    If the study `spans_ranges`, its cells after the first are the ends of ranges that a search will try.
    """
    cells = [study.cell(index) for index in study.representative_cells]
    ends, history = list(cells_at_ends(study)), History(study)
    found = chain(
        *([options_without_effect(history), keys_on_another_scale(study, history)] if study.layers else []),
        changes_that_are_overruled(study, history, [*cells, *ends]),
        _swept_seed(study, cells),
        mistakes_that_spoil_results(study, cells),
        *map(percentages, ends),
        values_without_effect([*cells, *ends]),
        *map(gears_that_miss, cells[:1] if spans_ranges else cells),
        *map(lost_states, cells),
        control_unlike_saved_fish(study, cells),
    )
    return next(found, None)


def mistakes_that_spoil_results(study: Study, cells: Sequence[Cell]) -> Iterator[Mistake]:
    """Finds the mistakes that show in these cells, whatever the study's other cells and its files hold."""
    yield from ignored_means(cells)
    yield from _loose_candidates(study)
    for cell in cells:
        yield from percentages(cell)
        yield from ignored_variation(cell)
        yield from control_that_reverts(cell)
        yield from means_unlike_saved_fish(study, cell)


def _loose_candidates(study: Study) -> Iterator[Mistake]:
    """Refuses a calibration's accepted rows if they differ by over 30 in log-likelihood."""
    for name, entry in study.document.get(UNCERTAIN, {}).items():
        if (span := entry.get("likelihood_span", 0)) > _LOOSE_FITS:
            yield Mistake(
                (UNCERTAIN, name),
                f"its rows differ by {span:.0f} in log-likelihood, and the worst would be drawn as often as the best. "
                "Calibrate with more `replicates`, so that fewer pass by chance, or delete the rows that are over "
                f"{_LOOSE_FITS} below the best.",
            )


def _swept_seed(study: Study, cells: Sequence[Cell]) -> Iterator[Mistake]:
    if study.uncertain.axes and any(cell.settings.seed != study.seed for cell in cells):
        yield Mistake(
            ("seed",),
            f"cannot be swept in a study with [{UNCERTAIN}] keys, since all cells share each replicate's draws. "
            "Raise `replicates` instead, or run the study once for each seed.",
        )

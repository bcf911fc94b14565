"""Finds the years and the variables that a study's cells record."""

from collections.abc import Collection, Iterable
from typing import Any

from ibm.fishery.economy import PRICINGS
from ibm.kernels.gene_layout import NEUTRAL, QUANTITATIVE
from ibm.records.statistics_from_sums import RecordedStock
from ibm.records.variables import Outline, Variable, variables_in
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.schema import RECORDS
from ibm.study.sweep import SCENARIO

TAKEN = ("replicate", "year", "age", "phase", "status", "cell", "variable")
_SOUGHT = ("evolution", "discount", SCENARIO)  # dimensions that the analyses look for by name


def outline_of(cell: Cell, phase: Phase) -> Outline:
    conditions, economy, genome = phase.conditions, phase.conditions.economy, cell.settings.genome
    return Outline(
        fleets=cell.fleets,
        quota_fleets=tuple(name for name, fleet in conditions.fleet.items() if fleet.lands_a_quota),
        discarding_fleets=tuple(name for name, fleet in conditions.fleet.items() if fleet.discards),
        traits=conditions.traits,
        growth_unit=conditions.growth.trait_unit,
        record=tuple(cell.settings.record),
        max_age=cell.settings.max_age,
        currency=economy.currency if economy else None,
        pricings=economy.pricings if economy else (),
        restarts=phase.restarts,
        own_records=tuple(record for process in conditions.process.values() for record in process.records.items()),
        rescaled_fleets=tuple(name for name, fleet in conditions.fleet.items() if fleet.is_rescaled),
        kinds_of_loci=(QUANTITATIVE,) * bool(genome.loci) + (NEUTRAL,) * bool(genome.neutral) if genome else (),
        major_loci=tuple(sorted(cell.settings.major_locus)),
        counted=cell.columns.counted,
        sample_size=conditions.survey.largest_sample if phase.recorded else 0,
        sampled_sexes=cell.settings.sexes,
        is_stratified=conditions.survey.per_length_class is not None,
    )


def outlines_of(cell: Cell) -> list[Outline]:
    """Gives the outline of each phase that leaves anything in the results."""
    return [outline_of(cell, phase) for phase in cell.phases if phase.recorded or phase.restarts]


def recorded_stock(cell: Cell, phase: Phase) -> RecordedStock:
    conditions, heredity = phase.conditions, cell.heredity
    return RecordedStock(
        superindividual=cell.settings.superindividual,
        sexes=cell.settings.sexes,
        fleets={name: conditions.fleet.get(name) for name in cell.fleets},
        economy=conditions.economy,
        spawning=conditions.spawning,
        genome=heredity.genome,
        trait_means=conditions.genetics.means,
        has_effects=[trait in heredity.traits_with_effects for trait in cell.traits],
        differs_by_sex=bool(heredity.traits_by_sex),
    )


def years_and_variables(cells: Iterable[Cell]) -> tuple[range, list[Variable]]:
    """Gives the years and variables of all the cells, and refuses cells that do not fit into one set of results."""
    spans, outlines = set[range](), dict[Outline, None]()  # the outlines keep the order of the cells
    for cell in cells:
        spans.add(cell.years)
        outlines |= dict.fromkeys(cell.ask(outlines_of))
    if len(currencies := sorted({outline.currency for outline in outlines if outline.currency})) > 1:
        raise Mistake(("economy", "currency"), f"is both {' and '.join(currencies)}. Use one currency in a study.")
    _check_own_records(outlines, (*TAKEN, *_SOUGHT))
    return range(min(span.start for span in spans), max(span.stop for span in spans)), variables_in(outlines)


def _check_own_records(outlines: Collection[Outline], reserved: Iterable[str]) -> None:
    """Refuses a user's record that has the name of a variable which the study could record by itself.

    The names of variables by sex are free unless the study records by sex, so that stored studies still open.
    """
    if not (own := {record for outline in outlines for record in outline.own_records}):
        return
    everything: dict[str, Any] = {"own_records": (), "restarts": True, "currency": "any", "pricings": PRICINGS}
    records = tuple(name for name in RECORDS if name != "by_sex")
    usual = (
        one._replace(record=records + one.record, quota_fleets=one.fleets, discarding_fleets=one.fleets, **everything)
        for one in outlines
    )
    taken = {*reserved, *(name for one in variables_in(usual) for name in (one.name, *one.axes))}
    units: dict[str, str] = {}
    for name, unit in sorted(own):
        if name in taken:
            raise Mistake(("process",), f"the results have '{name}' already. Rename it in `records`.")
        if (other := units.setdefault(name, unit)) != unit:
            raise Mistake(("process",), f"the record '{name}' is in both {other} and {unit}. Keep to one unit.")

"""The cautions that a study deserves before it has run."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np

from ibm.biology.genetics import RelativeTrait
from ibm.biology.recruitment import Curve
from ibm.fishery.fleets import ByF
from ibm.study import Cell, Study
from ibm.study.founding import founding_sd
from ibm.study.ignored import IgnoredMeans
from ibm.study.keys import ABSENT, CONTROL, Key, look_up
from ibm.study.uncertain import UNCERTAIN

Finding = tuple[str, str]  # a kind, of which one caution is enough, and the caution

# Keys that take a share or a rate, and the value from which a percentage is likelier. "*" is any name.
_PERCENTAGES: dict[Key, float] = {
    ("economy", "discount"): 1,
    ("fleet", "*", "max_quota_change"): 2,
    ("fleet", "*", "f"): 10,
    ("fleet", "*", "selectivity", "values"): 10,
    ("mortality", "background"): 10,
    ("growth", "environment"): 10,
}
LEAST_CATCH = 1e-4  # of what the fleet's F would take if it met every fish
_NEGLIGIBLE = 1e-4  # depensation, over the S at which density dependence sets in
_LOOSE_FITS = 30  # log-likelihood, from the best accepted candidate to the worst
# What each control makes no use of.
_UNUSED = {
    "frozen": ("inheritance SD", "correlation"),
    "identical": ("inheritance SD", "expression SD", "correlation"),
    "not_inherited": ("correlation",),
}


def cautions_of_study(study: Study) -> list[str]:
    return [*cautions_of_cells(map(study.cell, study.telling_cells)), *cautions_of_draws(study)]


def cautions_of_draws(study: Study) -> Iterator[str]:
    for name, entry in study.document.get(UNCERTAIN, {}).items():
        if (span := entry.get("likelihood_span", 0)) > _LOOSE_FITS:
            yield (
                f"The rows of `{UNCERTAIN}.{name}` differ by {span:.0f} in log-likelihood, and the worst is drawn as "
                "often as the best. Calibrate with more `replicates`, so that fewer pass by chance, or delete some."
            )


def cautions_of_cells(cells: Iterable[Cell]) -> list[str]:
    found: dict[str, str] = {}
    means, has_effect = IgnoredMeans(), dict[str, bool]()
    for cell in cells:
        means.add(cell)
        for caution, is_used in _dependent_options(cell):
            has_effect[caution] = has_effect.get(caution, False) or is_used
        for find in _FINDERS:
            for kind, caution in find(cell):
                found.setdefault(kind, caution)
    idle = [caution for caution, is_used in has_effect.items() if not is_used]
    return [*found.values(), *idle, *([str(means.mistake)] if means.mistake else [])]


def _dependent_options(cell: Cell) -> Iterator[tuple[str, bool]]:
    """For each that is set: the caution, should it have no effect in any cell, and whether it has one here."""
    for phase in cell.phases:
        recruitment, options = phase.conditions.recruitment, []
        if recruitment.autocorrelation:
            options += [("recruitment.autocorrelation", "`year_sd`", recruitment.year_sd > 0)]
        if phase.conditions.survey.index_sd:
            options += [("survey.index_sd", 'a Python rule or `record = ["observations"]`', cell.observes(phase))]
        for name, fleet in phase.conditions.fleet.items():
            if fleet.assessment_autocorrelation:
                options += [(f"fleet.{name}.assessment_autocorrelation", "`assessment_sd`", fleet.assessment_sd > 0)]
            if isinstance(fleet, ByF) and fleet.lift_cap_below_trigger:
                is_lifted = fleet.max_quota_change is not None and bool(np.any(fleet.b_trigger))
                options += [(f"fleet.{name}.lift_cap_below_trigger", "`max_quota_change` and `b_trigger`", is_lifted)]
        for key, needed, is_used in options:
            yield f"`{key}` has no effect without {needed}.", is_used


def _own(cell: Cell) -> Iterator[Finding]:
    for caution in cell.settings.cautions or ():
        yield caution, " ".join(caution.split())
    for fleet in (fleet for phase in cell.phases for fleet in phase.conditions.fleet.values()):
        if fleet.new_gear_caution and fleet.selectivity.correction is None:
            yield fleet.new_gear_caution, " ".join(fleet.new_gear_caution.split())


def _identical_control(cell: Cell) -> Iterator[Finding]:
    conditions = cell.phases[-1].conditions
    varies = any(any(trait.deviations()) for trait in conditions.trait.values())
    if not cell.settings.evolution and conditions.inheritance == "identical" and varies:
        yield (
            "identical",
            "The fish without evolution are identical, so whole cohorts cross a size limit at once, and the effect of "
            'evolution can come out with the wrong sign. Set `without_evolution.inheritance` to "founders".',
        )


def _ignored_by_the_control(cell: Cell) -> Iterator[Finding]:
    for before, phase in pairwise(cell.phases):
        then, now = before.conditions, phase.conditions
        changed = {"correlation": "correlation"} if then.correlation != now.correlation else {}
        for name, trait in now.trait.items():
            deviations = zip(
                ("inheritance SD", "expression SD"), then.trait[name].deviations(), trait.deviations(), strict=True
            )
            if trait.mean == then.trait[name].mean:
                changed |= {what: f"trait.{name}" for what, old, new in deviations if old != new}
        for what in (what for what in _UNUSED.get(now.inheritance, ()) if what in changed and phase.is_control):
            yield (
                changed[what],
                f"The {what} (`{changed[what]}`) changes in the phase '{phase.name}', and the {now.inheritance} fish "
                'without evolution ignore that. Set `without_evolution.inheritance` to "founders".',
            )


def _percentages(cell: Cell) -> Iterator[Finding]:
    for phase, (pattern, least) in product(cell.phases, _PERCENTAGES.items()):
        for name in phase.conditions.fleet if "*" in pattern else [""]:
            key = tuple(name if word == "*" else word for word in pattern)
            value: Any = phase.conditions
            for word in key:
                value = value[word] if isinstance(value, dict) else getattr(value, word, None)
            if value is not None and (most := np.max(value)) >= least:
                places = [("phase", phase.name, *key), *([(*CONTROL, *key)] if phase.is_control else [])]
                dotted = ".".join(next((place for place in places if look_up(cell.document, place) is not ABSENT), key))
                yield dotted, percentage_caution(dotted, most)


def percentage_caution(key: str, value: float) -> str:
    return f"`{key}` is {value:g}, which means {100 * value:,.0f}%. For {value:g}%, write {value / 100:g}."


def _depensation_in_kg(cell: Cell) -> Iterator[Finding]:
    for curve in (phase.conditions.recruitment for phase in cell.phases):
        if isinstance(curve, Curve) and curve.spawn == "eggs" and 0 < curve.depensation * curve.beta < _NEGLIGIBLE:
            yield (
                "depensation",
                f"`recruitment.depensation` is {curve.depensation:g} eggs, and the curve bends near "
                f"{1 / curve.beta:.2g}, so it has next to no effect. If you meant an SSB, multiply it by the eggs that "
                "a kg of SSB lays.",
            )


def _share_of_nothing(cell: Cell) -> Iterator[Finding]:
    for phase, (name, trait) in ((one, pair) for one in cell.phases for pair in one.conditions.trait.items()):
        if isinstance(trait, RelativeTrait) and trait.cv and not trait.mean:
            has_loci = founding_sd(cell, phase.conditions, name) > 0
            so = "varies only by its major loci" if has_loci else "does not vary and cannot evolve"
            yield (
                f"trait.{name}.cv",
                f"`trait.{name}.cv` is a share of a mean of 0, so the trait {so}. Give it "
                '`variation = "absolute"`, with `inheritance_sd` and `expression_sd`.',
            )


_FINDERS = (_own, _identical_control, _ignored_by_the_control, _percentages, _depensation_in_kg, _share_of_nothing)

"""Every variable that a run can record: its name, unit and meaning, and how it comes from the year's sums."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ibm.biology.needs import Heritable
from ibm.fishery.economy import PRICINGS
from ibm.kernels.gene_layout import NEUTRAL, QUANTITATIVE
from ibm.study.cells import Cell, Phase
from ibm.study.mistakes import Mistake
from ibm.study.schema import RECORDS
from ibm.study.sums import Sums, Years


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    long_name: str
    value: Callable[[Sums], Years] | None = field(default=None, compare=False)  # None: one for the run, set by it
    ages: range | None = None
    # In a phase that does not have it. From Python 3.13 on, a compared NaN would make equal variables differ.
    otherwise: float = field(default=np.nan, compare=False)

    @property
    def per_run(self) -> bool:
        return self.value is None


class Outline(NamedTuple):
    """All that decides which variables a phase has."""

    fleets: tuple[str, ...]
    quota_fleets: tuple[str, ...]
    discarding_fleets: tuple[str, ...]
    traits: tuple[Heritable, ...]
    growth_unit: str
    record: tuple[str, ...]
    max_age: int
    currency: str | None
    pricings: tuple[str, ...]
    restarts: bool
    own_records: tuple[tuple[str, str], ...] = ()  # names and units
    rescaled_fleets: tuple[str, ...] = ()
    kinds_of_loci: tuple[int, ...] = ()  # but for the major ones
    major_loci: tuple[str, ...] = ()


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
    )


@lru_cache(maxsize=64)
def variables_of(outline: Outline) -> list[Variable]:
    variables = [*_stock(), *_fleets(outline), *_economy(outline)]
    for column, trait in enumerate(outline.traits):
        variables += _trait(column, trait, outline)
    variables += [*_genes(outline), Variable("generation_time", "yr", "generation time", lambda s: s.generation_time)]
    for name, group in _ON_REQUEST.items():
        if name in outline.record:
            variables += group(outline)
    if outline.restarts:
        variables += [
            Variable("restarted", "1", "1 if rebuilt to the evolving stock's biomass; 0 if it never fell past that"),
            Variable("restart_after", "yr", "years of fishing after which it fell to the evolving stock's biomass"),
        ]
    return variables + [_own(name, unit) for name, unit in outline.own_records]


def variables_in(outlines: Iterable[Outline]) -> list[Variable]:
    union: dict[str, Variable] = {}
    for variable in (variable for outline in outlines for variable in variables_of(outline)):
        known = union.setdefault(variable.name, variable)
        if known.units != variable.units:
            union[variable.name] = replace(known, units="varies with the growth law")
        elif known.long_name != variable.long_name and variable.name.startswith("f_"):
            union[variable.name] = replace(known, long_name=f"F of {variable.name[2:]}, in its `f_measure`")
        if known.ages and variable.ages and len(variable.ages) > len(known.ages):
            union[variable.name] = variable
    return list(union.values())


def check_own_records(outlines: Collection[Outline], reserved: Iterable[str]) -> None:
    """No name may be one that a study could record by itself. Those by sex were once free, and so still are."""
    if not (own := {record for outline in outlines for record in outline.own_records}):
        return
    everything: dict[str, Any] = {"own_records": (), "restarts": True, "currency": "any", "pricings": PRICINGS}
    records = tuple(name for name in RECORDS if name != "by_sex")
    usual = (
        one._replace(record=records + one.record, quota_fleets=one.fleets, discarding_fleets=one.fleets, **everything)
        for one in outlines
    )
    taken = {*reserved, *(variable.name for variable in variables_in(usual))}
    units: dict[str, str] = {}
    for name, unit in sorted(own):
        if name in taken:
            raise Mistake(("process",), f"the results have '{name}' already. Give that one of `records` another name.")
        if (other := units.setdefault(name, unit)) != unit:
            raise Mistake(("process",), f"the record '{name}' is in both {other} and {unit}. Keep to one unit.")


def _stock() -> list[Variable]:
    return [
        Variable("abundance", "fish", "abundance", lambda s: s.real("abundance")),
        Variable("biomass", "kg", "biomass", lambda s: s.real("biomass")),
        Variable("ssb", "kg", "spawning stock biomass", lambda s: s.real("ssb")),
        Variable("recruits", "fish", "recruits", lambda s: s.real("recruits")),
        Variable("catch", "kg", "catch", lambda s: s.landings),
        Variable("fbar", "1/yr", "realised fishing mortality", lambda s: s.fbar),
        Variable("age_at_maturation", "yr", "age at maturation", lambda s: s.mean("matured_age", "matured")),
        Variable("length_at_maturation", "cm", "length at maturation", lambda s: s.mean("matured_length", "matured")),
    ]


def _fleets(outline: Outline) -> Iterator[Variable]:
    for number, name in enumerate(outline.fleets):
        yield from _fleet(number, name, outline)


def _fleet(i: int, name: str, outline: Outline) -> Iterator[Variable]:
    yield Variable(f"catch_{name}", "kg", f"catch of {name}", lambda s: s.real("catch")[:, i])
    measure = "as a mean over ages" if name in outline.rescaled_fleets else "on a fully selected fish"
    yield Variable(f"f_{name}", "1/yr", f"F of {name} {measure}", lambda s: s.if_alive(s["f"][:, i]))
    if name in outline.quota_fleets:
        yield Variable(f"quota_{name}", "kg", f"quota of {name}", lambda s: s.if_alive(s["quota"][:, i]))
        yield Variable(
            f"shortfall_{name}", "kg", f"quota of {name} beyond the stock", lambda s: s.shortfall(i), otherwise=0
        )
    if name in outline.discarding_fleets:
        yield Variable(
            f"discards_{name}", "kg", f"dead discards of {name}", lambda s: s.real("discards")[:, i], otherwise=0
        )


def _economy(outline: Outline) -> Iterator[Variable]:
    def account(name: str, units: str, long_name: str) -> Variable:
        return Variable(name, units, long_name, lambda s: s.accounts[name])

    if outline.currency is not None:
        yield account("profit", outline.currency, "profit")
        yield account("revenue", outline.currency, "revenue")
        yield account("vessels", "1", "vessels")
        for pricing in outline.pricings:
            yield account(f"profit_{pricing}", outline.currency, f"profit, priced by {pricing.replace('_', ' ')}")


def _own(name: str, unit: str) -> Variable:
    return Variable(name, unit, name.replace("_", " "), lambda s: s.own_records[name])


def _trait(i: int, trait: Heritable, outline: Outline) -> Iterator[Variable]:
    name, meaning, unit = trait.name, trait.meaning, trait.unit or outline.growth_unit
    squared = "1" if unit == "1" else f"({unit})^2"
    yield Variable(f"mean_{name}", unit, f"genetic mean of {meaning}", lambda s: s.genetic_mean[:, i])
    yield Variable(f"variance_{name}", squared, f"genetic variance of {meaning}", lambda s: s.genetic_variance[:, i])
    if "heritability" in outline.record:
        yield Variable(f"heritability_{name}", "1", f"heritability of {meaning}", lambda s: s.heritability[:, i])
    if "selection" in outline.record:
        yield Variable(f"selection_{name}", unit, f"selection differential on {meaning}", lambda s: s.selection[:, i])


def _genes(outline: Outline) -> Iterator[Variable]:
    def major(i: int, name: str) -> Variable:
        long_name = f"frequency of the counted allele of {name}"
        return Variable(f"frequency_{name}", "1", long_name, lambda s: s.if_alive(s["major_frequency"][:, i]))

    if kinds := outline.kinds_of_loci:
        yield Variable(
            "heterozygosity", "1", "expected heterozygosity", lambda s: s.per_locus("heterozygosity", kinds[-1])
        )
    if QUANTITATIVE in kinds:
        long_name = "share of quantitative loci that have lost an allele"
        yield Variable("loci_lost", "1", long_name, lambda s: s.per_locus("loci_lost", QUANTITATIVE))
    if NEUTRAL in kinds:
        long_name = "share of neutral loci that have lost an allele"
        yield Variable("markers_lost", "1", long_name, lambda s: s.per_locus("loci_lost", NEUTRAL))
    yield from (major(*locus) for locus in enumerate(outline.major_loci))
    if kinds or outline.major_loci:
        long_name = "effective population size, of the simulated individuals"
        yield Variable("effective_size", "1", long_name, lambda s: s.effective_size)


def _by_sex(outline: Outline) -> list[Variable]:
    return [variable for sex in ("female", "male") for variable in _one_sex(sex, outline)]


def _one_sex(sex: str, outline: Outline) -> Iterator[Variable]:
    def variable(name: str, units: str, long_name: str, value: Callable[[Sums], Years], **more: Any) -> Variable:
        return Variable(f"{name}_{sex}", units, f"{long_name}, of {sex}s", value, **more)

    def mean(name: str, units: str, long_name: str, sums: str, among: str) -> Variable:
        return variable(name, units, long_name, lambda s: s.mean_of_sex(sex, sums, among))

    def trait(i: int, one: Heritable) -> Variable:
        unit, long_name = one.unit or outline.growth_unit, f"genetic mean of {one.meaning}"
        return variable(f"mean_{one.name}", unit, long_name, lambda s: s.genetic_mean_of(sex)[:, i])

    def number(s: Sums, name: str) -> Years:
        return s.of_sex(sex, name) * s.cell.settings.superindividual

    def at_age(name: str, units: str, long_name: str, sums: str | None = None) -> Variable:
        def value(s: Sums) -> Years:
            values = s.mean_of_sex(sex, f"{sums}_at_age", "numbers_at_age") if sums else number(s, "numbers_at_age")
            return values[:, : outline.max_age + 1]

        return variable(f"{name}_at_age", units, long_name, value, ages=range(outline.max_age + 1))

    yield variable("abundance", "fish", "abundance", lambda s: number(s, "abundance"))
    yield variable("ssb", "kg", "spawning stock biomass", lambda s: s.real(f"ssb_{sex}"))
    yield mean("age_at_maturation", "yr", "age at maturation", "matured_age", "matured")
    yield mean("length_at_maturation", "cm", "length at maturation", "matured_length", "matured")
    yield from (trait(*one) for one in enumerate(outline.traits))
    if "at_age" in outline.record:
        yield at_age("numbers", "fish", "numbers at age, at the survey")
        yield at_age("length", "cm", "mean length at age, at the survey", "length")
        yield at_age("maturity", "1", "share mature at age, at the survey", "mature")


def _spawning(outline: Outline) -> list[Variable]:
    return [
        Variable("spawners", "fish", "mature fish at spawning", lambda s: s.real("spawners")),
        Variable("eggs", "1", "eggs spawned", lambda s: s.real("eggs")),
        Variable("gonad_mass", "kg", "mean gonad mass of spawners", lambda s: s.gonad_mass),
    ]


def _growth(outline: Outline) -> list[Variable]:
    return [
        Variable("total_biomass", "kg", "weight of all fish at the census", lambda s: s.real("weight")),
        Variable("crowding", "1", "multiplier on growth from crowding", lambda s: s.if_alive(s["crowding"])),
        Variable("environment", "1", "multiplier on growth from the year", lambda s: s.if_alive(s["environment"])),
        Variable("increment", "cm", "mean length increment", lambda s: s.mean("increment", "grown")),
    ]


def _balance(outline: Outline) -> list[Variable]:
    return [
        Variable("births", "fish", "fish born", lambda s: s.real("births")),
        Variable("natural_deaths", "fish", "natural deaths", lambda s: s.real("natural_deaths")),
        Variable("fishing_deaths", "fish", "fish landed or discarded dead", lambda s: s.over_fleets(s.real("killed"))),
        Variable("old_age_deaths", "fish", "deaths at the maximum age", lambda s: s.real("old_deaths")),
    ]


def _at_age(outline: Outline) -> list[Variable]:
    def at_age(name: str, units: str, long_name: str, sums: str, among: str | None = None) -> Variable:
        def value(s: Sums) -> Years:
            return (s.mean(f"{sums}_at_age", f"{among}_at_age") if among else s.real(f"{sums}_at_age"))[:, : len(ages)]

        return Variable(f"{name}_at_age", units, long_name, value, ages)

    ages = range(outline.max_age + 1)
    return [
        at_age("numbers", "fish", "numbers at age, at the survey", "numbers"),
        at_age("catch", "fish", "numbers landed at age", "catch"),
        at_age("length", "cm", "mean length at age, at the survey", "length", "numbers"),
        at_age("weight", "kg", "mean weight at age, at the survey", "weight", "numbers"),
        at_age("maturity", "1", "share mature at age, at the survey", "mature", "numbers"),
        at_age("increment", "cm", "mean length increment at age", "increment", "grown"),
    ]


def _maturity_ogive(outline: Outline) -> list[Variable]:
    return [
        Variable("a50", "yr", "age at which half are mature", lambda s: s.half_mature("age")),
        Variable("l50", "cm", "length at which half are mature", lambda s: s.half_mature("length")),
    ]


def _fbar_ices(outline: Outline) -> list[Variable]:
    return [Variable("fbar_ices", "1/yr", "fishing mortality, with equal weight on each age", lambda s: s.fbar_ices)]


def _observations(outline: Outline) -> list[Variable]:
    def length(i: int, fleet: str) -> Variable:
        return Variable(
            f"landed_length_{fleet}", "cm", f"mean length landed by {fleet}", lambda s: s.landed_length[:, i]
        )

    index = Variable("survey_index", "kg", "survey index", lambda s: s.real("survey_index"))
    return [index, *(length(*fleet) for fleet in enumerate(outline.fleets))]


_ON_REQUEST = {
    "spawning": _spawning,
    "growth": _growth,
    "balance": _balance,
    "at_age": _at_age,
    "maturity_ogive": _maturity_ogive,
    "fbar_ices": _fbar_ices,
    "observations": _observations,
    "by_sex": _by_sex,
}

"""Lists every variable that a run can record, with what it is and how it follows from the year's sums."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ibm.biology.law_base import Heritable
from ibm.kernels.gene_layout import NEUTRAL, QUANTITATIVE
from ibm.records.declaration import SEXES, Record, RecordKind
from ibm.records.statistics_from_sums import Sums, Years

Formula = Callable[[Sums], Years]


@dataclass(frozen=True)
class Variable(Record):
    """Adds to a record its formula. A variable that is `per_run` has no formula, since the run itself sets it."""

    value: Formula | None = field(default=None, compare=False)
    # The value in a phase that lacks the variable. From Python 3.13 on, a compared NaN would make equal ones differ.
    otherwise: float = field(default=np.nan, compare=False)


class Outline(NamedTuple):
    """Holds all that decides which variables a phase has."""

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
    kinds_of_loci: tuple[int, ...] = ()  # without the major loci
    major_loci: tuple[str, ...] = ()
    counted: bool = False
    sample_size: int = 0  # the most fish that the survey samples in a year
    sampled_sexes: int = 1
    is_stratified: bool = False


@lru_cache(maxsize=64)
def variables_of(outline: Outline) -> list[Variable]:
    """Lists the variables of a phase, in the order in which results hold them."""
    variables = _stock()
    for number, fleet in enumerate(outline.fleets):
        variables += _fleet(number, fleet, outline)
    variables += _economy(outline)
    for column, trait in enumerate(outline.traits):
        variables += _trait(column, trait, outline)
    variables += [*_genes(outline), _of_stock("generation_time", "yr", "generation time", lambda s: s.generation_time)]
    if outline.counted:
        long_name = "effective number of spawning individuals"
        variables.append(_of_stock("effective_spawners", "1", long_name, lambda s: s.effective_spawners))
    for name, group in _ON_REQUEST.items():
        if name in outline.record:
            variables += group(outline)
    variables += survey_variables(outline)
    if outline.restarts:
        variables += [
            _of_stock("restarted", "1", "1 if rebuilt to the evolving stock's biomass; 0 if it never fell past that"),
            _of_stock("restart_after", "yr", "years of fishing after which it fell to the evolving stock's biomass"),
        ]
    return variables + [_own(name, unit) for name, unit in outline.own_records]


def variables_in(outlines: Iterable[Outline]) -> list[Variable]:
    """Lists the variables that any of these phases has, each described so that it holds for them all."""
    union: dict[str, Variable] = {}
    for variable in (variable for outline in outlines for variable in variables_of(outline)):
        known = union.setdefault(variable.name, variable)
        if known.units != variable.units:
            union[variable.name] = replace(known, units="varies with the growth law")
        elif known.long_name != variable.long_name and variable.kind == "f":
            union[variable.name] = replace(known, long_name=f"F of {variable.subject}, in its `f_measure`")
        if variable.shape > known.shape:
            union[variable.name] = variable
    return list(union.values())


def _of_stock(kind: RecordKind, units: str, long_name: str, value: Formula | None = None) -> Variable:
    """Makes a variable of the whole stock, which is named by its kind."""
    return Variable(kind, units, long_name, value, kind=kind, per_run=value is None)


def _of(
    subject: str, kind: RecordKind, units: str, long_name: str, value: Formula, prefix: str = "", **more: Any
) -> Variable:
    """Makes a variable of one fleet, trait, locus or pricing."""
    return Variable(f"{prefix or kind}_{subject}", units, long_name, value, kind=kind, subject=subject, **more)


def _total(kind: RecordKind, units: str, long_name: str, sums: str = "") -> Variable:
    return _of_stock(kind, units, long_name, lambda s: s.real(sums or kind))


def _stock() -> list[Variable]:
    return [
        _total("abundance", "fish", "abundance"),
        _total("biomass", "kg", "biomass"),
        _total("ssb", "kg", "spawning stock biomass"),
        _total("recruits", "fish", "recruits"),
        _of_stock("catch", "kg", "catch", lambda s: s.landings),
        _of_stock("fbar", "1/yr", "realised fishing mortality", lambda s: s.fbar),
        _of_stock("age_at_maturation", "yr", "age at maturation", lambda s: s.mean("matured_age", "matured")),
        _of_stock("length_at_maturation", "cm", "length at maturation", lambda s: s.mean("matured_length", "matured")),
    ]


def _fleet(i: int, name: str, outline: Outline) -> Iterator[Variable]:
    yield _of(name, "catch", "kg", f"catch of {name}", lambda s: s.real("catch")[:, i])
    measure = "as a mean over ages" if name in outline.rescaled_fleets else "on a fully selected fish"
    yield _of(name, "f", "1/yr", f"F of {name} {measure}", lambda s: s.if_alive(s["f"][:, i]))
    if name in outline.quota_fleets:
        yield _of(name, "quota", "kg", f"quota of {name}", lambda s: s.if_alive(s["quota"][:, i]))
        yield _of(name, "shortfall", "kg", f"quota of {name} beyond the stock", lambda s: s.shortfall(i), otherwise=0)
    if name in outline.discarding_fleets:
        yield _of(name, "discards", "kg", f"dead discards of {name}", lambda s: s.real("discards")[:, i], otherwise=0)


def _economy(outline: Outline) -> Iterator[Variable]:
    def account(name: str) -> Formula:
        return lambda s: s.accounts[name]

    if outline.currency is not None:
        yield _of_stock("profit", outline.currency, "profit", account("profit"))
        yield _of_stock("revenue", outline.currency, "revenue", account("revenue"))
        yield _of_stock("vessels", "1", "vessels", account("vessels"))
        for pricing in outline.pricings:
            long_name = f"profit, priced by {pricing.replace('_', ' ')}"
            yield _of(pricing, "profit", outline.currency, long_name, account(f"profit_{pricing}"))


def _own(name: str, unit: str) -> Variable:
    return Variable(name, unit, name.replace("_", " "), lambda s: s.own_records[name], kind="own", subject=name)


def _genetic_mean(trait: Heritable, outline: Outline, value: Formula) -> Variable:
    unit = trait.unit or outline.growth_unit
    return _of(trait.name, "genetic_mean", unit, f"genetic mean of {trait.meaning}", value, prefix="mean")


def _trait(i: int, trait: Heritable, outline: Outline) -> Iterator[Variable]:
    of_trait, meaning, unit = partial(_of, trait.name), trait.meaning, trait.unit or outline.growth_unit
    squared = "1" if unit == "1" else f"({unit})^2"
    yield _genetic_mean(trait, outline, lambda s: s.genetic_mean[:, i])
    yield of_trait(
        "genetic_variance", squared, f"genetic variance of {meaning}", lambda s: s.genetic_variance[:, i], "variance"
    )
    if "heritability" in outline.record:
        yield of_trait("heritability", "1", f"heritability of {meaning}", lambda s: s.heritability[:, i])
    if "selection" in outline.record:
        yield of_trait("selection", unit, f"selection differential on {meaning}", lambda s: s.selection[:, i])


def _genes(outline: Outline) -> Iterator[Variable]:
    def major(i: int, name: str) -> Variable:
        meaning = f"frequency of the counted allele of {name}"
        return _of(
            name, "allele_frequency", "1", meaning, lambda s: s.if_alive(s["major_frequency"][:, i]), "frequency"
        )

    if kinds := outline.kinds_of_loci:
        long_name = "expected heterozygosity"
        yield _of_stock("heterozygosity", "1", long_name, lambda s: s.per_locus("heterozygosity", kinds[-1]))
    if QUANTITATIVE in kinds:
        long_name = "share of quantitative loci that have lost an allele"
        yield _of_stock("loci_lost", "1", long_name, lambda s: s.per_locus("loci_lost", QUANTITATIVE))
    if NEUTRAL in kinds:
        long_name = "share of neutral loci that have lost an allele"
        yield _of_stock("markers_lost", "1", long_name, lambda s: s.per_locus("loci_lost", NEUTRAL))
    yield from (major(*locus) for locus in enumerate(outline.major_loci))
    if kinds or outline.major_loci:
        long_name = "effective population size, of the simulated individuals"
        yield _of_stock("effective_size", "1", long_name, lambda s: s.effective_size)


def _by_sex(outline: Outline) -> list[Variable]:
    return [
        replace(one, name=f"{one.name}_{sex}", long_name=f"{one.long_name}, of {sex}s", sex=sex)
        for sex in SEXES
        for one in _one_sex(sex, outline)
    ]


def _one_sex(sex: str, outline: Outline) -> Iterator[Variable]:
    def mean(sums: str, among: str) -> Formula:
        return lambda s: s.mean_of_sex(sex, sums, among)

    def number(sums: str) -> Formula:
        return lambda s: s.of_sex(sex, sums) * s.stock.superindividual

    def trait(i: int, one: Heritable) -> Variable:
        return _genetic_mean(one, outline, lambda s: s.genetic_mean_of(sex)[:, i])

    yield _of_stock("abundance", "fish", "abundance", number("abundance"))
    yield _total("ssb", "kg", "spawning stock biomass", f"ssb_{sex}")
    yield _of_stock("age_at_maturation", "yr", "age at maturation", mean("matured_age", "matured"))
    yield _of_stock("length_at_maturation", "cm", "length at maturation", mean("matured_length", "matured"))
    yield from (trait(*one) for one in enumerate(outline.traits))
    if "at_age" in outline.record:
        at_age, numbers = partial(_by_age, outline), "numbers_at_age"
        yield at_age("abundance", "fish", "numbers at age, at the survey", number(numbers), "numbers")
        yield at_age("length", "cm", "mean length at age, at the survey", mean("length_at_age", numbers))
        yield at_age("maturity", "1", "share mature at age, at the survey", mean("mature_at_age", numbers))


def _spawning(outline: Outline) -> list[Variable]:
    return [
        _total("spawners", "fish", "mature fish at spawning"),
        _total("eggs", "1", "eggs spawned"),
        _of_stock("gonad_mass", "kg", "mean gonad mass of spawners", lambda s: s.gonad_mass),
    ]


def _growth(outline: Outline) -> list[Variable]:
    return [
        _total("total_biomass", "kg", "weight of all fish at the census", "weight"),
        _of_stock("crowding", "1", "multiplier on growth from crowding", lambda s: s.if_alive(s["crowding"])),
        _of_stock("environment", "1", "multiplier on growth from the year", lambda s: s.if_alive(s["environment"])),
        _of_stock("increment", "cm", "mean length increment", lambda s: s.mean("increment", "grown")),
    ]


def _balance(outline: Outline) -> list[Variable]:
    return [
        _total("births", "fish", "fish born"),
        _total("natural_deaths", "fish", "natural deaths"),
        _of_stock("fishing_deaths", "fish", "fish landed or discarded dead", lambda s: s.over_fleets(s.real("killed"))),
        _total("old_age_deaths", "fish", "deaths at the maximum age", "old_deaths"),
    ]


def _by_age(outline: Outline, kind: RecordKind, units: str, meaning: str, value: Formula, prefix: str = "") -> Variable:
    ages = tuple(range(outline.max_age + 1))
    name = f"{prefix or kind}_at_age"
    return Variable(name, units, meaning, lambda s: value(s)[:, : len(ages)], kind=kind, axes={"age": ages})


def _at_age(outline: Outline) -> list[Variable]:
    def mean(sums: str, among: str = "numbers") -> Formula:
        return lambda s: s.mean(f"{sums}_at_age", f"{among}_at_age")

    at_age = partial(_by_age, outline)
    return [
        at_age("abundance", "fish", "numbers at age, at the survey", lambda s: s.real("numbers_at_age"), "numbers"),
        at_age("numbers_landed", "fish", "numbers landed at age", lambda s: s.real("catch_at_age"), "catch"),
        at_age("length", "cm", "mean length at age, at the survey", mean("length")),
        at_age("weight", "kg", "mean weight at age, at the survey", mean("weight")),
        at_age("maturity", "1", "share mature at age, at the survey", mean("mature")),
        at_age("increment", "cm", "mean length increment at age", mean("increment", "grown")),
    ]


def _maturity_ogive(outline: Outline) -> list[Variable]:
    return [
        _of_stock("a50", "yr", "age at which half are mature", lambda s: s.half_mature("age")),
        _of_stock("l50", "cm", "length at which half are mature", lambda s: s.half_mature("length")),
    ]


def _fbar_ices(outline: Outline) -> list[Variable]:
    return [_of_stock("fbar_ices", "1/yr", "fishing mortality, with equal weight on each age", lambda s: s.fbar_ices)]


def _observations(outline: Outline) -> list[Variable]:
    def length(i: int, fleet: str) -> Variable:
        return _of(fleet, "landed_length", "cm", f"mean length landed by {fleet}", lambda s: s.landed_length[:, i])

    return [_total("survey_index", "kg", "survey index"), *(length(*fleet) for fleet in enumerate(outline.fleets))]


def survey_variables(outline: Outline) -> list[Variable]:
    """Lists the measurements of the sampled fish, and the truth that they are meant to reveal."""

    def sampled(subject: str, units: str, long_name: str) -> Variable:
        name, axes = f"sampled_{subject}", {"fish": tuple(range(outline.sample_size))}
        return _of(subject, "sampled_fish", units, long_name, lambda s: s.own_records[name], "sampled", axes=axes)

    def true(kind: RecordKind, units: str, long_name: str, sex: str) -> Variable:
        name, long_name = (f"{kind}_{sex}", f"{long_name}, of {sex}s") if sex else (kind, long_name)
        axes = {"age": tuple(range(outline.max_age + 1))}
        return Variable(name, units, long_name, lambda s: s.own_records[name], kind=kind, sex=sex, axes=axes)

    if not outline.sample_size:
        return []
    variables = [
        sampled("age", "yr", "age of a sampled fish, as read"),
        sampled("length", "cm", "length of a sampled fish"),
        sampled("mature", "1", "1 if a sampled fish is staged as mature"),
        *[sampled("male", "1", "1 if a sampled fish is male")] * (outline.sampled_sexes == 2),
        sampled("weight", "kg", "weight of a sampled fish"),
        *[sampled("raising", "1", "caught fish that a sampled fish stands for")] * outline.is_stratified,
        _of_stock(
            "sample_shortfall", "fish", "fish that the sample lacks", lambda s: s.own_records["sample_shortfall"]
        ),
    ]
    for sex in SEXES if outline.sampled_sexes == 2 else ("",):
        variables += [
            true("true_lp50", "cm", "true Lp50", sex),
            true("true_maturing", "1", "share of an age's fish that mature", sex),
            true("genetic_midpoint", "cm", "genetic mean of the reaction norm's midpoint", sex),
        ]
    return variables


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

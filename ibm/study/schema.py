"""Declares every key of a study: settings that hold for a whole run, and conditions that a phase may change."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import Field, PlainValidator, model_validator

from ibm.biology.founder_settings import Founders
from ibm.biology.genome_settings import Genome, MajorLocus
from ibm.biology.growth import AllometricGrowth, Crowding, Growth
from ibm.biology.heritable_traits import Correlations, Genetics, Inheritance, Trait, correlation_root
from ibm.biology.law_base import Heritable, Law
from ibm.biology.maturation import Maturation
from ibm.biology.mortality import Mortality
from ibm.biology.observed_numbers import ObservedNumbers
from ibm.biology.own_process_settings import OwnProcess, check_names
from ibm.biology.recruitment import Recruitment, Spawning
from ibm.biology.weight_and_newborns import OLDEST, Newborn, Weight
from ibm.fishery.economy import Economy
from ibm.fishery.fleets import Fleet
from ibm.kernels.constants import FLEETS, SHARED_DEVIATES, TRAITS
from ibm.parameters.base import KeyMissing, KeyMistake, Parameters, name_or_number, parameter
from ibm.parameters.yearly_values import MAX_YEAR
from ibm.study.limits import MAX_COHORT_SIZE, MAX_RUNS, MAX_YEARS
from ibm.study.survey_settings import Survey
from ibm.support.errors import did_you_mean

FORMAT = 1
DEATHS = ("natural_death", "feeding_fishery", "spawning_fishery")
PROCESSES = ("census", "survey", "maturation", "growth", *DEATHS, "old_age", "spawning", "ageing", "birth")
_EACH_NEEDS_THE_LAST = (("census", "growth"), ("census", "spawning", "birth"))
_SHARE_GROWN = {"mid_year": 0.5, "current": 1.0}
_OFF_SCALE = 10  # times the ends of the observed SSB
_DECLARE = "Declare a further trait in the `traits` of a process, which every phase must then have."
RecordGroup: TypeAlias = Literal[
    "spawning",
    "growth",
    "balance",
    "heritability",
    "selection",
    "at_age",
    "maturity_ogive",
    "fbar_ices",
    "observations",
    "by_sex",
]
RECORDS = get_args(RecordGroup)


def built_in_traits() -> dict[str, Heritable]:
    """Gives the traits of all the built-in laws, by name."""
    laws = (law for family in Law.__subclasses__() for law in family.__subclasses__())
    return {trait.name: trait for trait in _in_order(trait for law in laws for trait in law.traits)}


@lru_cache(maxsize=64)
def _declared(laws: tuple[type[Law], ...], own: tuple[str, ...]) -> tuple[Heritable, ...]:
    traits = {name: Heritable(name, name.replace("_", " ")) for name in own}
    return _in_order((traits | {trait.name: trait for law in laws for trait in law.traits}).values())


def _in_order(traits: Iterable[Heritable]) -> tuple[Heritable, ...]:
    """Sorts traits into the order of their columns: those that share a random draw, and then the rest by name."""
    return tuple(sorted(traits, key=lambda one: (SHARED_DEVIATES, one.name) if one.deviate is None else (one.deviate,)))


def _order(value: Any) -> list[list[str]]:
    if not isinstance(value, list):
        raise ValueError(f"must be a list of processes, not {value!r}.")
    groups = [entry if isinstance(entry, list) else [entry] for entry in value]
    names = [name for group in groups for name in group]
    for name in names:
        if name not in PROCESSES:
            raise ValueError(f"{name!r} is not a process. {did_you_mean(str(name), PROCESSES)}")
    for name in PROCESSES:
        if names.count(name) != 1:
            raise ValueError(f"must name '{name}' once, not {names.count(name)} times.")
    if any(len(group) != 1 and not (group and set(group) <= set(DEATHS)) for group in groups):
        raise ValueError(f"only causes of death can act together: {', '.join(DEATHS)}.")
    for chain in _EACH_NEEDS_THE_LAST:
        if tuple(name for name in names if name in chain) != chain:
            raise ValueError(f"must have {', '.join(chain)} in that order.")
    return groups


def _keep_population(value: Any) -> bool | str:
    if isinstance(value, bool) or value == "every_phase":
        return value if isinstance(value, bool) else str(value)
    raise ValueError(f'must be true, false or "every_phase", not {value!r}.')


class Conditions(Parameters):
    """The conditions describe the stock and its fisheries. A phase may change any of these keys."""

    order: Annotated[list[list[str]], PlainValidator(_order)] = parameter(
        "The year's processes, each once. Causes of death in an inner list act together, as competing rates"
    )
    size_at_death: Annotated[str | float, name_or_number(_SHARE_GROWN, 0, 1, "from 0 to 1")] = parameter(
        'Length that sets death rates and catch weight: halfway through the latest growth (`"mid_year"`), after it '
        '(`"current"`), or after a share of it from 0 to 1'
    )
    inheritance: Inheritance = parameter(
        "Newborns inherit from their `parents`, are drawn like the `founders`, copy a `frozen` genotype, are all "
        "`identical`, or vary like the founders in a way that is `not_inherited`",
        default="parents",
    )
    weight: Weight = parameter("Weight at length")
    newborn: Newborn = parameter("Age and length of a newborn")
    trait: dict[str, Trait] = parameter(
        "The traits: growth, gsi, those of the maturation law, and any that a process declares"
    )
    correlation: Correlations = parameter(
        "Genetic correlations at founding and at each birth: `correlation.growth.gsi = -0.3`", default={}
    )
    crowding: Crowding = parameter("Density dependence of growth")
    growth: Growth = parameter("The growth law")
    maturation: Maturation = parameter("The maturation law")
    mortality: Mortality = parameter("Natural mortality")
    spawning: Spawning = parameter("Eggs, and the fewest spawners")
    recruitment: Recruitment = parameter("The stock-recruitment law")
    observed_numbers: ObservedNumbers | None = parameter("Numbers at age that the stock follows", default=None)
    survey: Survey = parameter("Ages that are reported, and the sample of single fish")
    fleet: dict[str, Fleet] = parameter(f"The fisheries, by name: at most {FLEETS}", default={})
    economy: Economy | None = parameter("One fleet's accounts", default=None)
    process: dict[str, OwnProcess] = parameter("Processes of your own, by name", default={})

    @property
    def _laws(self) -> tuple[Law, ...]:
        return self.crowding, self.growth, self.maturation, self.mortality, self.recruitment

    @property
    def traits(self) -> tuple[Heritable, ...]:
        """Gives all the traits that the laws and the user's processes declare."""
        own = tuple(name for process in self.process.values() for name in process.traits)
        return _declared(tuple(map(type, self._laws)), own)

    @property
    def trait_names(self) -> tuple[str, ...]:
        return tuple(trait.name for trait in self.traits)

    @property
    def states(self) -> dict[str, float]:
        """Gives all the states that the laws and the user's processes declare, with a newborn's values."""
        declaring: list[Law | OwnProcess] = [*self._laws, *self.process.values()]
        return {name: value for one in declaring for name, value in one.states.items()}

    @property
    def genetics(self) -> Genetics:
        return Genetics(self.traits, self.trait, self.correlation, self.inheritance)

    @property
    def share_grown_at_death(self) -> float:
        return _SHARE_GROWN[self.size_at_death] if isinstance(self.size_at_death, str) else self.size_at_death

    @property
    def age_at_birth(self) -> int:
        """Gives the age that a newborn would have had at the spawning that produced it."""
        return self.newborn.age - self.in_order("spawning", "ageing", "birth")

    def in_order(self, *processes: str) -> bool:
        """Tells whether each process comes later in the year than the one before. Grouped causes are simultaneous."""
        places = {name: place for place, group in enumerate(self.order) for name in group}
        return all(places[one] < places[other] for one, other in pairwise(processes))

    @model_validator(mode="after")
    def _can_foresee_deaths(self) -> Self:
        fisheries = sorted({fleet.process for fleet in self.fleet.values()}) or DEATHS[1:]
        for key, causes in (("f_before", fisheries), ("m_before", DEATHS[:1])):
            if getattr(self.spawning, key).is_zero:
                continue
            if not any(self.in_order("spawning", cause) for cause in causes):
                raise KeyMistake(
                    f"spawning.{key}",
                    f"needs `{'` or `'.join(causes)}` after `spawning` in `order`. Deaths earlier in `order` are "
                    "complete by then.",
                )
            if any(self.in_order("spawning", "ageing", cause) for cause in causes):
                raise KeyMistake(
                    f"spawning.{key}", "needs fish to die at the age at which they spawn. Move `ageing` in `order`."
                )
        return self

    @model_validator(mode="after")
    def _can_run_its_own_processes(self) -> Self:
        states, records = self.states, Counter(name for process in self.process.values() for name in process.records)
        for name, process in self.process.items():
            if process.after not in PROCESSES:
                hint = did_you_mean(process.after, PROCESSES)
                raise KeyMistake(f"process.{name}.after", f"{process.after!r} is not a process of `order`. {hint}")
            for trait in {trait.name for law in self._laws for trait in law.traits} & set(process.traits):
                raise KeyMistake(
                    f"process.{name}.traits",
                    f"the stock has '{trait}' already, and any process may read it. Leave it out.",
                )
            for state, value in process.states.items():
                if value != states[state]:
                    raise KeyMistake(f"process.{name}.states.{state}", "starts at another value in another process.")
            for record in process.records:
                if records[record] > 1:
                    raise KeyMistake(f"process.{name}.records.{record}", "is a record of another process too.")
        return self

    @model_validator(mode="after")
    def _has_its_traits(self) -> Self:
        names = self.trait_names
        mentioned = {f"trait.{name}": name for name in self.trait} | {
            f"correlation.{name}": name for name in self.correlation
        }
        mentioned |= {f"correlation.{one}.{name}": name for one, others in self.correlation.items() for name in others}
        for key, name in mentioned.items():
            if name not in names:
                raise KeyMistake(key, f"is not a trait of this stock. {did_you_mean(name, names)} {_DECLARE}")
        for name in names:
            if name not in self.trait:
                raise KeyMissing(f"trait.{name}")
        for name in ("growth", "gsi"):
            for key in ("mean", "male_mean"):
                if (mean := getattr(self.trait[name], key)) is not None and mean <= 0:
                    raise KeyMistake(f"trait.{name}.{key}", f"must be above 0, not {mean:g}.")
        if len(names) > TRAITS:
            raise KeyMistake("trait", f"there are {len(names)} traits, and the limit is {TRAITS}.")
        if self.correlation:
            correlation_root(self.correlation, names)
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in self.fleet:
            if not re.fullmatch(r"[^\W\d_][\w-]{0,39}", name) or name == "at_age":
                raise KeyMistake(
                    f"fleet.{name}",
                    "a fleet's name is a letter, then up to 39 letters, digits, _ or -; but not 'at_age'.",
                )
        if self.economy and self.economy.fleet not in self.fleet:
            hint = did_you_mean(self.economy.fleet, self.fleet)
            raise KeyMistake("economy.fleet", f"there is no fleet '{self.economy.fleet}'. {hint}")
        if self.newborn.length == 0 and isinstance(self.growth, AllometricGrowth):
            raise KeyMistake("newborn.length", "must be above 0 for allometric growth.")
        return self


class Timing(Parameters):
    """A phase has a number of years, which may be 0, and any conditions that hold during them. It can change or remove
    a fleet, but cannot add one. Years that are not recorded are NaN if they lie between recorded phases.
    """

    years: int = parameter("Duration", "yr", ge=0, le=MAX_YEARS)
    recorded: bool = parameter("Whether its years are in the results", default=True)
    restart: Literal["equal_biomass"] | None = parameter(
        "Whether the control starts this phase with the biomass of the evolving stock", default=None
    )


class WithoutEvolution(Parameters):
    """This table defines the control, which is the stock with `evolution = false`. If the control has its own
    `conditions` from the start, its founders are drawn from the traits in them. If you override or sweep a key that
    `conditions` replaces, the study is refused until you also state the control's value.
    """

    inheritance: Literal["founders", "frozen", "identical", "not_inherited"] = parameter("Inheritance in the control")
    from_phase: str | None = parameter("First phase without evolution; by default, the first of all", default=None)
    conditions: dict[str, Any] | None = parameter(
        "Conditions that replace the study's in the control. A phase's own keys still win", default=None
    )

    @model_validator(mode="after")
    def _has_one_inheritance(self) -> Self:
        if "inheritance" in (self.conditions or ()):
            raise KeyMistake("conditions.inheritance", "would never be used. Set `without_evolution.inheritance`.")
        return self


def off_scale(kg: float, lowest: float, highest: float) -> str | None:
    """Says that a limit or a trigger is far outside the observed SSB, as one that was typed in tonnes is."""
    if lowest / _OFF_SCALE <= kg <= highest * _OFF_SCALE:
        return None
    return (
        f"is {kg / 1e3:,.4g} t, and the observed SSB ranges from {lowest / 1e3:,.0f} to {highest / 1e3:,.0f} t. "
        "Give it in kg: 30,000 t is 3e7."
    )


class Settings(Parameters):
    """The settings hold for a whole run, so a phase cannot change them."""

    format: Literal[1] = parameter("Version of the study format. A newer format is refused", default=FORMAT)
    title: str = parameter("Title of the report", default="", max_length=1000)
    cautions: list[Annotated[str, Field(pattern=r"\S", max_length=1000)]] | None = parameter(
        "Cautions to show with every result", default=None
    )
    notes: dict[str, Annotated[str, Field(pattern=r"\S", max_length=2000)]] = parameter(
        "Assumptions by topic, which advice repeats. The topic `ssb_limit` explains that key", default={}
    )
    seed: int = parameter("Seed of all random numbers", default=1, ge=0, lt=2**63)
    replicates: int = parameter("Runs of each cell", default=1, ge=1, le=MAX_RUNS)
    superindividual: float = parameter("Fish that one simulated individual stands for", "fish", 1.0, ge=1e-12, le=1e15)
    cohort_size: int | None = parameter(
        "Individuals in each year class, each with its own count of fish. It replaces `superindividual`",
        default=None,
        ge=2,
        le=MAX_COHORT_SIZE,
    )
    evolution: bool = parameter("If false, `without_evolution` applies", default=True)
    schedule: list[str] = parameter("The phases, in order", min_length=1, max_length=1000)
    first_year: int = parameter("Calendar year of the first recorded year", default=0, gt=-MAX_YEAR, lt=MAX_YEAR)
    record: list[RecordGroup] = parameter(f"Further variables: {', '.join(RECORDS)}", default=[])
    keep_population: Annotated[bool | str, PlainValidator(_keep_population)] = parameter(
        'Whether the store keeps the fish at the end of each run, or at the end of `"every_phase"`',
        default=False,
    )
    ssb_limit: float | None = parameter("Risk is the chance of an SSB below this limit", "kg", None, gt=0, le=1e18)
    observed_range: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = parameter(
        "Lowest and highest observed value, by variable. Advice says when the stock leaves this range", default={}
    )
    sexes: Annotated[int, Field(ge=1, le=2)] = parameter("1 for hermaphrodites, or 2 for females and males")
    max_age: int = parameter("Fish of this age die in the process `old_age`", "yr", ge=1, le=OLDEST)
    without_evolution: WithoutEvolution = parameter("What `evolution = false` means")
    founders: Founders = parameter("The first fish")
    genome: Genome | None = parameter("Explicit loci", default=None)
    major_locus: dict[str, MajorLocus] = parameter("Loci of large effect, by name", default={})

    def is_off_scale(self, ssb: float) -> str | None:
        """Says why this SSB in kg cannot be a limit or a trigger, given the observed SSB, or gives None."""
        return off_scale(ssb, *self.observed_range["ssb"]) if "ssb" in self.observed_range else None

    @model_validator(mode="after")
    def _is_equal_or_counted(self) -> Self:
        if self.cohort_size and self.superindividual != 1:
            raise KeyMistake("cohort_size", "is the alternative to `superindividual`. Remove one of the two.")
        return self

    @model_validator(mode="after")
    def _has_a_limit_in_kg(self) -> Self:
        if self.ssb_limit is not None and (problem := self.is_off_scale(self.ssb_limit)):
            raise KeyMistake("ssb_limit", problem)
        return self

    @model_validator(mode="after")
    def _has_usable_names(self) -> Self:
        check_names("major_locus.{}", self.major_locus)
        return self

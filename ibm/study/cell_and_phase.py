"""Defines a cell, which is one combination of the swept values, and resolves the conditions of each of its phases."""

import hashlib
import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from ibm.biology.founder_settings import DrawnFounders, FoundersAtAge, NewFounders, SavedFile, SavedFounders
from ibm.biology.own_process_settings import MULTIPLIERS, exposure_to
from ibm.fishery.fleets import ByF, ByOwnRule
from ibm.kernels.constants import FLEETS, STATES
from ibm.kernels.machinery.fish_column_layout import COUNTED_FLOATS, Columns
from ibm.study.age_table_coverage import tables_that_start_too_old
from ibm.study.error_messages import Mistake, validated
from ibm.study.genetic_architecture import Heredity
from ibm.study.key_lookup import ABSENT, CONTROL, Document, Key, look_up
from ibm.study.layer_merging import merge
from ibm.study.limits import MAX_INDIVIDUALS, MAX_YEARS
from ibm.study.schema import DEATHS, Conditions, Settings, Timing
from ibm.support.errors import did_you_mean

Answer = TypeVar("Answer")
_SETTINGS, _TIMING = frozenset(Settings.model_fields), frozenset(Timing.model_fields)
_SHAPE_THE_FISH = ("seed", "superindividual", "record", "sexes", "max_age", "founders")
_SEE_AGES = ("survey", "growth", *DEATHS)


@dataclass(frozen=True)
class Phase:
    name: str
    years: int
    recorded: bool
    first_year: int
    restarts: bool  # from the evolving stock's biomass
    is_control: bool  # `without_evolution` applies
    conditions: Conditions
    text: str  # all of the above that bears on results

    @property
    def calendar(self) -> range:
        return range(self.first_year, self.first_year + self.years)


def settings_in(document: Document) -> Document:
    return {word: value for word, value in document.items() if word in _SETTINGS}


def conditions_in(document: Document, phase: str | None = None, *, is_control: bool = False) -> Document:
    """Gives the conditions during a phase, or outside the phases, for the evolving stock or for the control."""
    common = {word: value for word, value in document.items() if word not in _SETTINGS and word != "phase"}
    if is_control and isinstance(changes := look_up(document, CONTROL), dict):
        common = _changed(common, changes, CONTROL)
    if phase is None:
        return common
    own = {word: value for word, value in document["phase"][phase].items() if word not in _TIMING}
    return _changed(common, own, ("phase", phase))


def phase_keys(document: Document, settings: Settings, phase: str, *, is_control: bool) -> Document:
    """Gives the conditions that are in force during a phase, including the control's form of inheritance."""
    keys = conditions_in(document, phase, is_control=is_control)
    return keys | {"inheritance": settings.without_evolution.inheritance} if is_control else keys


def phase_text(calendar: range, recorded: bool, restarts: bool, conditions: str) -> str:
    return f"{calendar} {recorded} {restarts} {conditions}"


def _changed(conditions: Document, changes: Document, at: Key) -> Document:
    try:
        return merge(conditions, changes)
    except Mistake as mistake:
        raise Mistake((*at, *mistake.key), mistake.problem) from None


def timing_in(document: Document, phase: str) -> Timing:
    keys = document["phase"][phase]
    return validated(Timing, {word: keys[word] for word in keys if word in _TIMING}, at=("phase", phase))


def checked_conditions(document: Document, text: str, phase: str, years: range, *, is_control: bool) -> Conditions:
    try:
        return _conditions(text, phase, years)
    except Mistake as mistake:
        raise _where_it_was_written(document, mistake, is_control) from None


@lru_cache(maxsize=64)
def _conditions(text: str, phase: str, years: range) -> Conditions:
    return validated(Conditions, json.loads(text), years, ("phase", phase))


def _where_it_was_written(document: Document, mistake: Mistake, is_control: bool) -> Mistake:
    """Gives the mistake under the key that the user wrote: in the phase, in the control, or at the top of the study.

    The place that holds the most of the key's words is chosen.
    """
    key = mistake.key[2:]

    def known(at: Key) -> int:
        """Counts how many of the key's words are written at this place."""
        return next(n for n in range(len(key), -1, -1) if n == 0 or look_up(document, (*at, *key[:n])) is not ABSENT)

    places = [mistake.key[:2], *([CONTROL] if is_control else []), ()]
    at = max(places, key=known)
    return type(mistake)((*at, *key) if known(at) else key or mistake.key, mistake.problem)


def _size_of_individuals(owner: Settings | SavedFile) -> str:
    if owner.cohort_size:
        return f"cohort_size = {owner.cohort_size}"
    return f"superindividual = {owner.superindividual:.12g}"


class Cell:
    """Holds the checked settings and phases of one combination of the swept values.

    With uncertain keys, each replicate has a cell with its own draws. `planned` is then the cell in which every
    uncertain key is at the middle of its range.
    """

    def __init__(self, document: Document, planned: "Cell | None" = None) -> None:
        self.document, self._planned = document, planned
        self.settings = validated(Settings, settings_in(document))
        self.scheduled = self._resolve_phases()
        self.phases = [phase for phase in self.scheduled if phase.years]
        self.fleets = tuple(sorted(document.get("fleet", ())))
        recorded = [phase.calendar for phase in self.phases if phase.recorded]
        self.years = range(recorded[0].start, recorded[-1].stop)
        founders, size = self.settings.founders, self.settings.cohort_size
        self.founder_count = (  # of individuals
            founders.counted_individuals(size) if size else founders.individuals(self.settings.superindividual)
        )
        self.check()

    def check(self) -> None:
        """Checks that the settings and the phases agree with each other."""
        self.ask(Cell._check_phases)
        self.ask(Cell._check_counted)
        self.ask(Cell._check_observed_numbers)
        self.ask(Cell._check_heredity)
        self.ask(Cell._check_states)
        self.ask(Cell._check_founders)
        self.ask(Cell._check_age_tables)

    def ask(self, question: Callable[..., Answer], *about: Hashable) -> Answer:
        """Gives `question(self, *about)`. Cells that must give the same answer may share a call: see `cell_templates`.

        The answer must not hold tables of the cell, or values that were copied from them without being read.
        """
        return question(self, *about)

    @property
    def founder_fish(self) -> float:
        """Gives the real fish that the founders stand for."""
        founders = self.settings.founders
        if not self.settings.cohort_size:
            return self.founder_count * self.settings.superindividual
        return float(founders.file.fish if isinstance(founders, SavedFounders) else sum(founders.fish_by_age()))

    @cached_property
    def traits(self) -> tuple[str, ...]:
        return self.phases[0].conditions.trait_names

    @cached_property
    def states(self) -> dict[str, float]:
        """Gives the starting value of every state. Until a phase declares a state, the first declared value holds."""
        first = {name: value for phase in self.phases[::-1] for name, value in phase.conditions.states.items()}
        return dict(sorted((first | self.heredity.states).items()))

    @cached_property
    def heredity(self) -> Heredity:
        return Heredity(self.settings, [phase.conditions for phase in self.phases])

    @cached_property
    def has_own_processes(self) -> bool:
        return any(phase.conditions.process for phase in self.phases)

    @cached_property
    def has_own_rules(self) -> bool:
        return any(isinstance(fleet, ByOwnRule) for phase in self.phases for fleet in phase.conditions.fleet.values())

    def records(self, phase: Phase, *groups: str) -> bool:
        """Tells whether the phase records any of these groups of further variables."""
        return phase.recorded and any(group in self.settings.record for group in groups)

    def observes(self, phase: Phase) -> bool:
        """Tells whether the phase keeps observations. A Python rule may look back on any phase."""
        return self.has_own_rules or self.records(phase, "observations")

    def samples(self, phase: Phase) -> bool:
        """Tells whether the survey samples single fish in any year of the phase."""
        return phase.recorded and phase.conditions.survey.largest_sample > 0

    @cached_property
    def columns(self) -> Columns:
        multipliers = (*MULTIPLIERS, *map(exposure_to, self.fleets)) if self.has_own_processes else ()
        return Columns(self.traits, tuple(self.states), multipliers, counted=bool(self.settings.cohort_size))

    @cached_property
    def evolving(self) -> "Cell":
        return self.with_evolution(True)

    def with_evolution(self, evolution: bool) -> "Cell":
        planned = self._planned and self._planned.with_evolution(evolution)
        return Cell(self.document | {"evolution": evolution}, planned)

    @property
    def planned(self) -> "Cell":
        return self._planned or self

    def beginning(self, phases: int) -> str:
        """Gives a hash of the first phases. Cells with the same hash have the same fish and records up to there."""
        return self._beginnings[phases]

    def _text_of_fish(self) -> bytes:
        shared = [self.fleets, *(self.document.get(word) for word in _SHAPE_THE_FISH)]
        shared += [self.states, self.has_own_processes] if self.states or self.has_own_processes else []
        shared += ["observed"] * self.has_own_rules
        shared += [self.document.get("genome"), self.document.get("major_locus")] if self.heredity.has_genes else []
        shared += ["by sex"] * bool(self.heredity.traits_by_sex)
        shared += [{"cohort_size": self.settings.cohort_size}] if self.settings.cohort_size else []
        return json.dumps(shared, sort_keys=True).encode()

    @cached_property
    def _beginnings(self) -> list[str]:
        digest = hashlib.sha256(self.ask(Cell._text_of_fish))
        beginnings = [digest.hexdigest()]
        for done, phase in enumerate(self.phases):
            digest.update((phase.text + (self.evolving.beginning(done) if phase.restarts else "")).encode())
            beginnings.append(digest.hexdigest())
        return beginnings

    def _resolve_phases(self) -> list[Phase]:
        settings, timings = self.settings, self._timings()
        recorded_from = next((i for i, timing in enumerate(timings) if timing.recorded and timing.years), None)
        if recorded_from is None:
            raise Mistake(("schedule",), "no year is recorded. Give a recorded phase at least one year.")
        year = settings.first_year - sum(timing.years for timing in timings[:recorded_from])
        evolves_before = self._phases_that_evolve()
        phases = []
        for i, (name, timing) in enumerate(zip(settings.schedule, timings, strict=True)):
            is_control = i >= evolves_before
            keys = phase_keys(self.document, settings, name, is_control=is_control)
            text, calendar = json.dumps(keys, sort_keys=True), range(year, year + timing.years)
            conditions = checked_conditions(self.document, text, name, calendar, is_control=is_control)
            restarts = timing.restart is not None and not settings.evolution
            text = phase_text(calendar, timing.recorded, restarts, text)
            phases.append(Phase(name, timing.years, timing.recorded, year, restarts, is_control, conditions, text))
            year = calendar.stop
        return phases

    def _timings(self) -> list[Timing]:
        defined = self.document.get("phase", {})
        for name in self.settings.schedule:
            if name not in defined:
                raise Mistake(("schedule",), f"there is no [phase.{name}]. {did_you_mean(name, defined)}")
        timings = [timing_in(self.document, name) for name in self.settings.schedule]
        if (years := sum(timing.years for timing in timings)) > MAX_YEARS:
            raise Mistake(("schedule",), f"its phases last {years:,} years, and the limit is {MAX_YEARS:,}.")
        return timings

    def _phases_that_evolve(self) -> int:
        schedule, first = self.settings.schedule, self.settings.without_evolution.from_phase
        if self.settings.evolution:
            return len(schedule)
        if first is not None and first not in schedule:
            raise Mistake(
                ("without_evolution", "from_phase"),
                f"'{first}' is not in the schedule, so `evolution = false` would do nothing. "
                f"{did_you_mean(first, schedule)}",
            )
        return 0 if first is None else schedule.index(first)

    def _check_phases(self) -> None:
        max_age = self.settings.max_age
        if len(self.fleets) > FLEETS:
            raise Mistake(("fleet",), f"there are {len(self.fleets)} fleets, and the limit is {FLEETS}.")
        for done, phase in enumerate(self.phases):
            conditions, at = phase.conditions, ("phase", phase.name)
            for name in conditions.fleet.keys() - self.fleets:
                problem = f"a phase cannot add a fleet. Define [fleet.{name}] outside the phases."
                raise self.mistake(phase, ("fleet", name), f"{problem} {did_you_mean(name, self.fleets)}")
            for name, fleet in conditions.fleet.items() if self.settings.observed_range else ():
                trigger = float(np.max(fleet.b_trigger)) if isinstance(fleet, ByF) else 0.0
                if trigger and (off_scale := self.settings.is_off_scale(trigger)):
                    raise self.mistake(phase, ("fleet", name, "b_trigger"), off_scale)
            if conditions.trait_names != self.traits:
                same_law = conditions.maturation.traits == self.phases[0].conditions.maturation.traits
                changed = ("process",) if same_law else ("maturation", "law")
                raise Mistake((*at, *changed), "cannot change during a run, because the fish would need other traits.")
            if phase.restarts and (done == 0 or any(other.restarts for other in self.phases[:done])):
                raise Mistake((*at, "restart"), "needs a phase of fishing before it. Only one phase can restart.")
            for key, age, oldest in (
                (("newborn", "age"), conditions.newborn.age, max_age - 1),
                (("survey", "biomass_from_age"), conditions.survey.biomass_from_age, max_age),
                (("survey", "fbar_from_age"), conditions.survey.fbar_from_age, max_age),
            ):
                if age > oldest:
                    raise self.mistake(phase, key, f"must be at most {oldest}, as `max_age` is {max_age}.")

    def mistake(self, phase: Phase, key: Key, problem: str) -> Mistake:
        """Makes a mistake for a key of this phase's conditions, under the name by which the user wrote the key."""
        return _where_it_was_written(self.document, Mistake(("phase", phase.name, *key), problem), phase.is_control)

    def _check_age_tables(self) -> None:
        founders = self.settings.founders
        youngest = founders.age if isinstance(founders, DrawnFounders) else 0
        stretches = [(phase.conditions, phase.years) for phase in self.phases]
        for number, key, problem in tables_that_start_too_old(youngest, stretches):
            raise self.mistake(self.phases[number], key, problem)

    def _check_counted(self) -> None:
        if not self.settings.cohort_size:
            return
        if self.heredity.has_genes:
            loci = "major_locus" if self.settings.major_locus else "genome"
            raise Mistake(
                ("cohort_size",),
                f"cannot go with `{loci}`, because loci need equal individuals. Set `superindividual` in its place, "
                f"or set `{loci} = false`.",
            )
        for phase in self.phases:
            for name, process in phase.conditions.process.items():
                for taken in (one for one in COUNTED_FLOATS if one in (*process.states, *process.traits)):
                    key = ("states", taken) if taken in process.states else ("traits",)
                    problem = f"with `cohort_size`, every fish has '{taken}' already. Choose another name."
                    raise self.mistake(phase, ("process", name, *key), problem)
                if not process.counts:
                    raise self.mistake(
                        phase,
                        ("process", name, "counts"),
                        "must be true with `cohort_size`. Individuals then stand for different numbers of fish, so a "
                        "plain sum or mean over them is wrong. Weight each by `fish.count`, and then set "
                        "`counts = true`. Or set `superindividual`, which gives equal individuals.",
                    )

    def _check_observed_numbers(self) -> None:
        key = ("observed_numbers",)
        for phase in (phase for phase in self.phases if phase.conditions.observed_numbers):
            if not self.settings.cohort_size:
                problem = "needs `cohort_size`, since it rescales counts. Set that key, or `observed_numbers = false`."
                raise self.mistake(phase, key, problem)
            for name, fleet in phase.conditions.fleet.items():
                if fleet.f_at_age and not fleet.fishes_as_tabled:
                    raise self.mistake(
                        phase,
                        key,
                        f"fixes the numbers at age, so they cannot respond if '{name}' fishes at other than its "
                        "`f_at_age`. To simulate other fishing, set `observed_numbers = false`.",
                    )

    def _check_heredity(self) -> None:
        for number, key, problem in self.heredity.faults():
            raise Mistake(key, problem) if number is None else self.mistake(self.phases[number], key, problem)

    def _check_states(self) -> None:
        if len(self.states) > STATES:
            raise Mistake(("process",), f"there are {len(self.states)} states, and the limit is {STATES}.")
        for name in self.states.keys() & self.traits:
            raise Mistake(("process",), f"'{name}' is both a state and a trait. Rename the state.")

    def _check_founders(self) -> None:
        settings, founders = self.settings, self.settings.founders
        if isinstance(founders, SavedFounders):
            saved, own = (_size_of_individuals(one) for one in (founders.file, settings))
            if founders.file.cohort_size != settings.cohort_size:
                raise Mistake(("founders", "file"), f"was saved with {saved}, and this study has {own}.")
            ours = {word: getattr(settings, word) for word in ("superindividual", "sexes", "max_age")}
            for word, value in (ours | {"traits": list(self.traits)}).items():
                if (saved := getattr(founders.file, word)) != value:
                    raise Mistake(("founders", "file"), f"was saved with {word} = {saved}, and this study has {value}.")
        if isinstance(founders, DrawnFounders):
            oldest, is_at_age = founders.age + len(founders.lengths) - 1, isinstance(founders, FoundersAtAge)
            if isinstance(founders, NewFounders) and oldest >= settings.max_age:
                raise Mistake(("founders", "lengths"), f"reach age {oldest}. Founders must be younger than `max_age`.")
            # In some orders a fish is counted or caught after its birthday, and before old age can take it.
            is_seen_older = any(self.phases[0].conditions.in_order("ageing", one, "old_age") for one in _SEE_AGES)
            if oldest + is_seen_older > settings.max_age:
                then = f", and {oldest + 1} after `ageing`" if is_seen_older else ""
                raise Mistake(("founders", "numbers"), f"reach age {oldest}{then}. Raise `max_age` to that age.")
            if settings.cohort_size and not self.founder_count:
                problem = "gives no whole fish, and with `cohort_size` each individual is at least one fish."
                raise Mistake(("founders", "numbers" if is_at_age else "number"), problem)
            if not 1 <= self.founder_count <= MAX_INDIVIDUALS:
                stated = "`founders.numbers`, which sum to" if is_at_age else "`founders.number` ="
                raise Mistake(
                    ("superindividual",),
                    f"makes {self.founder_count:,} individuals of {stated} {founders.number:g}. There must "
                    f"be from 1 to {MAX_INDIVIDUALS:,}.",
                )

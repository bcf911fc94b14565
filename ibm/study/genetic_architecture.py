"""Derives the genetic architecture of a cell from its keys on genes and sexes, and checks that those keys agree."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from ibm.biology.drawing_loci import GenomePlan, spaced_places
from ibm.biology.genome_settings import Genome
from ibm.biology.heritable_traits import correlation_root
from ibm.kernels.constants import MAJOR_LOCI
from ibm.study.key_lookup import Key
from ibm.study.schema import Conditions, Settings
from ibm.support.errors import did_you_mean

# States of the engine's own, whose names no study can use
GENOME = "genome row"
OFFSPRING = "offspring so far"  # in shares of their year classes
Fault: TypeAlias = tuple[int | None, Key, str]  # the number of the phase, if the key is a condition
_ONCE = "Set this key once, outside the phases."
_NEEDS_SEXES = "needs `sexes = 2`, and these fish are hermaphrodites."


def added_to(trait: str) -> str:
    """Names the state that holds what a fish's sex and major loci add to this trait."""
    return f"added to {trait}"


@dataclass(frozen=True)
class Heredity:
    settings: Settings
    phases: Sequence[Conditions]

    @cached_property
    def genome(self) -> Genome:
        return self.settings.genome or Genome(loci=0)

    @property
    def has_genes(self) -> bool:
        return bool(self.settings.major_locus or (self.settings.genome and (self.genome.loci or self.genome.neutral)))

    @cached_property
    def traits_by_sex(self) -> set[str]:
        stated = {name for one in self.phases for name, trait in one.trait.items() if trait.male_mean is not None}
        return stated.union(*(locus.male_effect for locus in self.settings.major_locus.values()))

    @cached_property
    def traits_with_effects(self) -> set[str]:
        return self.traits_by_sex.union(*(locus.effect for locus in self.settings.major_locus.values()))

    @property
    def states(self) -> dict[str, float]:
        of_genes = [GENOME, OFFSPRING, *self.settings.major_locus] if self.has_genes else []
        return dict.fromkeys([*of_genes, *map(added_to, self.traits_with_effects)], 0.0)

    @cached_property
    def plan(self) -> GenomePlan | None:
        if not self.has_genes:
            return None
        major: dict[str, Any] = {
            name: locus.model_dump(include={"frequency", "chromosome"}, exclude_none=True)
            for name, locus in sorted(self.settings.major_locus.items())
        }
        genome, first = self.genome, self.phases[0]
        return {
            "loci": genome.loci,
            "neutral": genome.neutral,
            "chromosomes": genome.chromosomes,
            "chromosome_length": float(genome.chromosome_length),
            "frequencies": genome.frequencies,
            "effects": genome.effects,
            "major": major,
            "means": first.genetics.means if genome.loci else [],
            "loadings": _loadings(first) if genome.loci else [],
        }

    @property
    def effects(self) -> dict[str, Any]:
        """Gives, by key, every value that decides what a fish's sex and major loci add to its traits."""
        effects: dict[str, Any] = {}
        for name, trait in self.phases[0].trait.items():
            if trait.male_mean is not None:
                effects |= {f"trait.{name}.male_mean": trait.male_mean, f"trait.{name}.mean": trait.mean}
        for name, locus in self.settings.major_locus.items():
            for key in ("effect", "male_effect"):
                effects |= {f"major_locus.{name}.{key}.{trait}": three for trait, three in getattr(locus, key).items()}
        return effects

    def faults(self) -> Iterator[Fault]:
        if "by_sex" in self.settings.record:
            traits = self.phases[0].trait_names
            for name in (f"{one}_{sex}" for one in traits for sex in ("female", "male") if f"{one}_{sex}" in traits):
                yield None, ("record",), f"'by_sex' would record `mean_{name}` twice. Rename the trait '{name}'."
        yield from self._uses_of_sex() if self.settings.sexes == 1 else self._changes_by_sex()
        if self.settings.genome and self.genome.loci:
            yield from self._faults_of_loci()
        if self.settings.major_locus:
            yield from self._faults_of_major_loci()

    def _uses_of_sex(self) -> Iterator[Fault]:
        if "by_sex" in self.settings.record:
            yield None, ("record",), f"'by_sex' {_NEEDS_SEXES}"
        for name, locus in self.settings.major_locus.items():
            if locus.male_effect:
                yield None, ("major_locus", name, "male_effect"), _NEEDS_SEXES
        for number, conditions in enumerate(self.phases):
            if conditions.spawning.ssb_of == "females":
                yield number, ("spawning", "ssb_of"), _NEEDS_SEXES
            for name, trait in conditions.trait.items():
                if trait.male_mean is not None:
                    yield number, ("trait", name, "male_mean"), _NEEDS_SEXES

    def _changes_by_sex(self) -> Iterator[Fault]:
        """Refuses changes between phases, since fish that inherit would follow only the difference between sexes."""
        first = self.phases[0]
        for number, conditions in enumerate(self.phases):
            if conditions.spawning.ssb_of != first.spawning.ssb_of:
                yield number, ("spawning", "ssb_of"), f"would change what `ssb` means in mid-run. {_ONCE}"
            for name, trait in conditions.trait.items():
                for key in ("male_mean", "mean") if trait.male_mean is not None else ("male_mean",):
                    if getattr(trait, key) != getattr(first.trait[name], key):
                        yield number, ("trait", name, key), f"cannot change during a run, as the sexes differ. {_ONCE}"

    def _faults_of_loci(self) -> Iterator[Fault]:
        first = self.phases[0]
        varying = [name for name in first.trait_names if first.trait[name].deviations()[0]]
        if not varying:
            yield None, ("genome", "loci"), "must be 0, since no trait has any genetic variance."
        if self.genome.loci < len(varying):
            yield None, ("genome", "loci"), f"must be 0, or at least {len(varying)}: one for each trait that varies."
        for one, others in first.correlation.items():
            for other in (other for other in others if others[other] and not {one, other} <= {*varying}):
                yield 0, ("correlation", one, other), "needs shared loci, so both traits must vary genetically."
        fixed = "cannot change during a run with `genome.loci`, whose effects are scaled to it once."
        for number, conditions in enumerate(self.phases):
            for name, trait in conditions.trait.items():
                if trait.mean != first.trait[name].mean:
                    yield number, ("trait", name, "mean"), fixed
                if trait.deviations()[0] != first.trait[name].deviations()[0]:
                    yield number, ("trait", name), f"its genetic variance {fixed}"
            if _loadings(conditions) != _loadings(first):
                yield number, ("correlation",), fixed

    def _faults_of_major_loci(self) -> Iterator[Fault]:
        loci, traits = self.settings.major_locus, self.phases[0].trait_names
        if len(loci) > MAJOR_LOCI:
            yield None, ("major_locus",), f"there are {len(loci)}, and the limit is {MAJOR_LOCI}."
        for name, locus in loci.items():
            if name in traits or any(name in conditions.states for conditions in self.phases):
                yield None, ("major_locus", name), "is the name of a trait or a state too. Choose another name."
            for key in ("effect", "male_effect"):
                for trait in (trait for trait in getattr(locus, key) if trait not in traits):
                    problem = f"is not a trait of this stock. {did_you_mean(trait, traits)}"
                    yield None, ("major_locus", name, key, trait), problem
            if locus.chromosome and (why := self._why_no_room(locus.chromosome)):
                yield None, ("major_locus", name, "chromosome"), why
        for inheritance in (conditions.inheritance for conditions in self.phases):
            if inheritance in ("identical", "not_inherited"):
                is_control = inheritance == self.settings.without_evolution.inheritance
                problem = f'cannot go with the inheritance "{inheritance}", which gives all fish one genotype.'
                fix = f'Set `{"without_evolution." * is_control}inheritance` to "founders".'
                yield None, ("major_locus",), f"{problem} {fix}"

    def _why_no_room(self, chromosome: int) -> str | None:
        if not (self.genome.loci or self.genome.neutral):
            return "needs a `[genome]` with loci to be linked to."
        if chromosome > self.genome.chromosomes:
            return f"must be at most {self.genome.chromosomes}, the number of `genome.chromosomes`."
        assert self.plan
        wanted = sum(locus.chromosome == chromosome for locus in self.settings.major_locus.values())
        if (spaced_places(self.plan)[0] == chromosome).sum() <= wanted:
            return "would have no neighbour on that chromosome. Give `[genome]` more loci, or fewer chromosomes."
        return None

    def difference_from(self, saved: GenomePlan | None, saved_effects: dict[str, Any]) -> str | None:
        """Says why this cell cannot start from fish that were saved with this plan and these effects, if it cannot."""
        plan, effects = self.plan, self.effects
        if plan == saved:
            for key in saved_effects | effects:
                if (theirs := saved_effects.get(key, "none")) != (ours := effects.get(key, "none")):
                    return f"was saved with {key} = {theirs}, and this study has {ours}."
            return None
        if plan is None or saved is None:
            theirs, ours = ("with", "none") if saved else ("without", "some")
            return f"was saved {theirs} genes, and this study has {ours}."
        word, ours = next((word, value) for word, value in plan.items() if value != saved.get(word))
        if word in ("means", "loadings"):
            return "has loci that were scaled to other trait means, variances or correlations than this study's."
        key = "major_locus" if word == "major" else f"genome.{word}"
        return f"was saved with {key} = {saved.get(word)}, and this study has {ours}."


def _loadings(conditions: Conditions) -> list[list[float]]:
    """Gives the Cholesky factor of the founders' genetic covariance matrix."""
    names = conditions.trait_names
    sds = [math.sqrt(2) * conditions.trait[name].deviations()[0] for name in names]
    root = correlation_root(conditions.correlation, names)
    return [[sd * one for one in row] for sd, row in zip(sds, root, strict=True)]

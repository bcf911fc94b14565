"""Declares explicit genes: quantitative loci, neutral markers and major loci."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ibm.parameters.base import TRAIT_UNIT, KeyMistake, Parameters, name_or_number, parameter

MOST_LOCI = 100_000  # of each kind
RAREST = 1e-6  # of the frequencies that can be stated; founders' alleles are drawn to 24 binary digits
_LEAST_RATE = 1e-9  # for each locus; 32 random bits would not resolve a much lower one
_SPECTRUM_OR_NUMBER = name_or_number(("uniform", "u_shaped"), RAREST, 1 - RAREST, "between 0 and 1")
ByGenotype = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=3, max_length=3)]


class Genome(Parameters):
    """The loci are diploid and biallelic, and evenly spaced along chromosomes of equal length. Each replicate draws the
    founders' frequencies and effects, which are scaled to give the traits their stated means, variances and
    correlations. A mutation turns one allele into the other, and makes no new locus.
    """

    loci: int = parameter(
        "Quantitative loci, shared evenly among the traits that vary. With 0, traits stay infinitesimal",
        ge=0,
        le=MOST_LOCI,
    )
    neutral: int = parameter("Neutral markers, which have no effect", default=0, ge=0, le=MOST_LOCI)
    chromosomes: int = parameter("Pairs of chromosomes, which assort freely", default=23, ge=1, le=2 * MOST_LOCI)
    chromosome_length: float = parameter("Mean crossovers on a chromosome in a gamete", "Morgan", 1.0, ge=0, le=1e3)
    mutation: float = parameter("Chance that an allele changes, in each gamete", default=0.0, ge=0, le=0.25)
    frequencies: Annotated[str | float, _SPECTRUM_OR_NUMBER] = parameter(
        'Founding frequencies: `"uniform"` or `"u_shaped"` (a density of 1 / (p (1 - p))) from 0.05 to 0.95, or one '
        "number for all loci",
        default="uniform",
    )
    effects: Literal["normal", "exponential", "equal"] = parameter(
        "Distribution of effects. Exponential effects have a random sign, and equal effects are all positive",
        default="normal",
    )

    @model_validator(mode="after")
    def _has_rates_that_can_be_drawn(self) -> Self:
        for key, least in (("mutation", _LEAST_RATE), ("chromosome_length", 2 * MOST_LOCI * _LEAST_RATE)):
            if 0 < getattr(self, key) < least:
                raise KeyMistake(key, f"must be 0, or at least {least:g}.")
        return self


class MajorLocus(Parameters):
    """A major locus is a gene or an inversion, and never mutates. Its effects are added to the traits, beyond their
    stated means and variances. A Python process reads a fish's copies of the allele as `fish.NAME`. An inversion is
    inherited whole, and has no loci inside it.
    """

    frequency: float = parameter("Frequency of the counted allele among the founders", ge=0, le=1)
    effect: dict[str, ByGenotype] = parameter(
        "`effect.maturation_age = [0, 0.2, 1]`: added to that trait with 0, 1 and 2 copies",
        TRAIT_UNIT,
        default={},
    )
    male_effect: dict[str, ByGenotype] = parameter("Replaces `effect` in males, by trait", TRAIT_UNIT, default={})
    chromosome: int | None = parameter(
        "Chromosome of `[genome]` in whose middle the locus lies. If left out, it is unlinked", default=None, ge=1
    )

    @model_validator(mode="after")
    def _has_a_frequency_that_can_be_drawn(self) -> Self:
        if 0 < min(self.frequency, 1 - self.frequency) < RAREST * 0.999:
            raise KeyMistake("frequency", f"must be 0, 1, or at least {RAREST:g} away from both.")
        return self

    @property
    def traits(self) -> list[str]:
        return sorted({*self.effect, *self.male_effect})

    def effects_on(self, trait: str) -> list[list[float]]:
        """Gives the effects on this trait, indexed by [sex][copies]."""
        female = self.effect.get(trait, [0.0] * 3)
        return [female, self.male_effect.get(trait, female)]

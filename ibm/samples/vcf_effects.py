"""Describes the loci's effects on traits in a VCF file, so that a reader can compute a fish's genetic values."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ibm.samples.random_sample import Sample

Field = tuple[str, str, str]  # an INFO key's Number, Type and Description
_FISH_EXAMINED = 32  # so many that their effects cannot all cancel out by chance


class LocusEffects:
    def __init__(self, sample: Sample) -> None:
        self._sample, self._major = sample, sample.source.cell.settings.major_locus
        self._additive = sample.loci.effects_on_traits()
        # What the founders' alleles add on average, which the traits' stated means include
        self._centres = [2 * math.fsum(sample.loci.frequency * column) for column in self._additive.T]
        self._affected = list(sample.units) if self._centres and self._act_in_every_fish() else []

    def _act_in_every_fish(self) -> bool:
        """Tells whether the loci determine the genetic values of every living fish.

        Under two controls a newborn gets the traits' means, whatever its alleles. The schedule cannot show this,
        because the fish may have been born in any phase, or in the study that saved the founders. So the fish are
        examined.
        """
        population, means = self._sample.population, np.array(self._sample.loci.plan["means"], np.float32)
        at_means = (population.living("genetic") == means).all(axis=1)
        copies = population.alleles(np.flatnonzero(at_means)[:_FISH_EXAMINED]).sum(axis=2, dtype=np.uint8)
        return bool((abs(copies @ self._additive - self._centres) <= 1e-4 * abs(self._additive).sum(axis=0)).all())

    @property
    def header(self) -> Iterator[str]:
        for column, (name, unit) in enumerate(self._sample.units.items()):
            trait, facts = self._sample.source.conditions.trait[name], [f"ID={name}", f'Unit="{unit}"']
            if name in self._affected:
                facts.append(f"Baseline={self._sample.loci.plan['means'][column] - self._centres[column]:.9g}")
            if trait.male_mean is not None:
                facts.append(f"MaleDifference={trait.male_mean - trait.mean:.9g}")
            yield f"##trait=<{','.join(facts)}>"

    @property
    def fields(self) -> dict[str, Field]:
        units, fields = self._sample.units, {}
        for name in self._affected:
            fields[f"EFFECT_{name}"] = "A", "Float", f"Added to {name} ({units[name]}) by each ALT allele"
        for key, name in sorted({pair for effects in self._by_genotype.values() for pair in effects}):
            whose = " in males" if key == "MALE_MAJOR" else ""
            fields[f"{key}_{name}"] = "G", "Float", f"Added to {name} ({units[name]}){whose} by 0, 1 and 2 ALT alleles"
        return fields

    def of(self, locus: int, name: str) -> list[str]:
        """Gives the INFO entries for one locus's effects."""
        if name in self._major:
            effects = self._by_genotype[name].items()
            return [f"{key}_{trait}={','.join(f'{one:.9g}' for one in three)}" for (key, trait), three in effects]
        # Adding 0 turns -0 into 0.
        return [f"EFFECT_{trait}={self._additive[locus, i] + 0:.9g}" for i, trait in enumerate(self._affected)]

    @cached_property
    def _by_genotype(self) -> dict[str, dict[tuple[str, str], list[float]]]:
        """Gives the effects of 0, 1 and 2 alleles: by major locus, then by the start of the INFO key and the trait."""
        return {
            name: {("MAJOR", trait): locus.effects_on(trait)[0] for trait in locus.traits}
            | {("MALE_MAJOR", trait): three for trait, three in locus.male_effect.items()}
            for name, locus in self._major.items()
        }

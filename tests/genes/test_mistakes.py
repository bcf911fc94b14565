"""Keys on genes and sexes that cannot be honoured are refused, with the fix."""

import re

import pytest

from ibm import UserError
from ibm.study import load_study, parse_overrides

LOCI, MAJOR = "genome.loci=100", "major_locus.big.frequency=0.5"
MISTAKES = {
    ("genome.neutral=10",): "genome.loci: is missing",
    ("genome.locus=10",): "Did you mean 'loci'?",
    ("genome.loci=3",): "genome.loci: must be 0, or at least 4",
    (LOCI, "genome.frequencies=0"): "a number between 0 and 1, not 0",
    (LOCI, "genome.frequencies=u-shaped"): "Did you mean 'u_shaped'?",
    (LOCI, "genome.mutation=1e-12"): "genome.mutation: must be 0, or at least 1e-09",
    (LOCI, "phase.harvest.genome.mutation=0.1"): "a phase cannot change it",
    (LOCI, "phase.harvest.trait.gsi.inheritance_sd=0.1"): "phase.harvest.trait.gsi: its genetic variance cannot change",
    (LOCI, "phase.spinup.trait.gsi.mean=0.2"): "trait.gsi.mean: cannot change during a run",
    (LOCI, "phase.harvest.correlation.growth.gsi=0.2"): "phase.harvest.correlation: cannot change",
    (LOCI, "trait.gsi.inheritance_sd=0", "correlation.growth.gsi=0.2"): "both traits must vary",
    (
        MAJOR,
        "major_locus.big.effect.grwth=[0,1,2]",
    ): "effect.grwth: is not a trait of this stock. Did you mean 'growth'",
    (MAJOR, "major_locus.big.effect.growth=[0,1]"): "major_locus.big.effect.growth",
    (MAJOR, "major_locus.big.chromosome=1"): "needs a `[genome]` with loci",
    (MAJOR, LOCI, "major_locus.big.chromosome=24"): "must be at most 23",
    (MAJOR, "genome.loci=10", "major_locus.big.chromosome=1"): "would have no neighbour",
    (MAJOR, "without_evolution.inheritance=identical"): 'Set `without_evolution.inheritance` to "founders"',
    ("major_locus.growth.frequency=0.5",): "is the name of a trait or a state too",
    ("major_locus.age.frequency=0.5",): "every fish has 'age' already",
    ("major_locus.big.frequency=1e-9",): "must be 0, 1, or at least 1e-06 away",
    (MAJOR, "major_locus.big.male_effect.growth=[0,1,2]"): "male_effect: needs `sexes = 2`",
    ("trait.growth.male_mean=2",): "trait.growth.male_mean: needs `sexes = 2`",
    ("spawning.ssb_of=females",): "spawning.ssb_of: needs `sexes = 2`",
    ('record=["by_sex"]',): "'by_sex' needs `sexes = 2`",
    ("sexes=2", "trait.growth.male_mean=0"): "trait.growth.male_mean: must be above 0",
    ("sexes=2", "trait.gsi.male_mean=0.1", "phase.spinup.trait.gsi.mean=0.2"): "as the sexes differ",
    ("sexes=2", "phase.harvest.trait.gsi.male_mean=0.1"): "phase.harvest.trait.gsi.male_mean: cannot change",
    ("sexes=2", "phase.moratorium.spawning.ssb_of=females"): "would change what `ssb` means",
    ("spawning.maternal_exponent=0.2",): "needs `spawning.reference_weight`",
    (LOCI, 'sweep."phase.harvest.trait.gsi.inheritance_sd"=[0.0189,0.1]'): "its genetic variance cannot change",
}


@pytest.mark.parametrize("settings", MISTAKES, ids=" ".join)
def test_a_mistake_is_refused(settings):
    with pytest.raises(UserError, match=re.escape(MISTAKES[settings])):
        load_study("enberg2009", parse_overrides(settings))


def test_one_genotypes_effect_can_be_drawn():
    keys = {"major_locus.big": {"frequency": 0.5, "effect": {"growth": [0, 0.1, 0.2]}}}
    study = load_study(
        "enberg2009", keys | {"uncertain": {"major_locus.big.effect.growth.2": {"from": 0.3, "to": 0.4}}}
    )
    none, one, two = study.as_drawn(study.cell(0), 1).settings.major_locus["big"].effect["growth"]
    assert (none, one) == (0, 0.1) and 0.3 < two < 0.4


def test_a_record_of_ones_own_may_have_a_name_by_sex_unless_those_are_recorded():
    function = {"file": "a.py", "name": "f", "source": "def f(fish, stock): pass"}
    own = {"process.count": {"function": function, "after": "census", "records": {"ssb_female": "kg"}}}
    assert "ssb_female" in [variable.name for variable in load_study("eikeset2013", own).variables]
    with pytest.raises(UserError, match="the results have 'ssb_female' already"):
        load_study("eikeset2013", own | {"record": ["by_sex"]})

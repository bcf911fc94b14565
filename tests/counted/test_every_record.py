"""Every recorded variable of the dense studies agrees with that of many equal individuals."""

import importlib
import pkgutil

import numpy as np
import pytest
from counted.dense_studies import DENSE, dense_study
from scipy import stats
from stocks import cell_of, live

from ibm import kernels
from ibm.engine.yearly_steps import steps_of_founding, steps_of_year
from ibm.kernels import genetic_diversity, meiosis, rescaling
from ibm.kernels.machinery.jit_decorators import Step
from ibm.kernels.sex_and_major_locus_effects import add_major_effect
from ibm.kernels.single_cause_deaths import die_by_growth

REPLICATES, COUNTED = 20, {"cohort_size": 1024}
FALSE_ALARM = 1e-3  # of each study, with all its variables
ROUNDING = 1e-4  # as a share: float32 sums, and the tolerance to which a quota is landed
COMMON = 0.01  # an age with a smaller share of the fish has too few equal individuals for a normal error


def replicates_of(cell):
    runs = [live(cell, replicate).results(cell) for replicate in range(REPLICATES)]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def paired_means(counted, equal):
    """Yields each variable's means over the years that both have, as [replicate] or [replicate, age]."""
    numbers = np.nanmean(equal["numbers_at_age"], axis=(0, 1))
    is_common = numbers > COMMON * numbers.sum()
    for name in equal:
        ours, theirs = counted[name], equal[name]
        if theirs.ndim == 1:
            ours, theirs = ours[:, None], theirs[:, None]
        if theirs.ndim == 3:
            ours, theirs = ours[..., is_common], theirs[..., is_common]
            means = np.nan_to_num(theirs).mean(axis=1)
            is_frequent = means.mean(axis=0) > 10 * stats.sem(means)  # and not, say, the catch of the youngest fish
            ours, theirs = ours[..., is_frequent], theirs[..., is_frequent]
        assert abs(np.isnan(ours).mean() - np.isnan(theirs).mean()) < 0.05, name
        gaps = np.isnan(ours) | np.isnan(theirs)
        yield name, *(np.ma.array(one, mask=gaps).mean(axis=1).filled(0) for one in (ours, theirs))


@pytest.mark.slow
@pytest.mark.parametrize("study", DENSE)
def test_every_variable_agrees_with_many_equal_individuals(study):
    """A replicate meets the same good and bad years with either kind of individual, so differences are paired."""
    counted, equal = (replicates_of(cell_of(dense_study(study), kind)) for kind in (COUNTED, {}))
    assert set(counted) - set(equal) == {"effective_spawners"}
    pairs = list(paired_means(counted, equal))
    errors = stats.t.isf(FALSE_ALARM / 2 / sum(theirs[0].size for _, _, theirs in pairs), REPLICATES - 1)
    differing = {}
    for name, ours, theirs in pairs:
        difference, size = (ours - theirs).mean(axis=0), np.abs(theirs.mean(axis=0))
        allowed = errors * stats.sem(ours - theirs) + ROUNDING * size + 1e-9
        if np.any(np.abs(difference) > allowed):
            differing[name] = difference, allowed, size
        if name in ("abundance", "biomass", "ssb", "recruits", "catch"):
            assert allowed < 0.05 * size, f"the comparison of {name} is too blunt to mean much"
    assert not differing


def steps_in(module):
    return {step for step in vars(module).values() if isinstance(step, Step) and step.per_block}


def test_the_dense_studies_use_every_step_that_meets_fish():
    """So a new step that forgets the counts cannot go unseen."""
    modules = [one.name for one in pkgutil.iter_modules(kernels.__path__, "ibm.kernels.") if not one.ispkg]
    steps = set().union(*(steps_in(importlib.import_module(name)) for name in modules))
    steps -= steps_in(meiosis) | steps_in(genetic_diversity) | {add_major_effect, die_by_growth}  # never counted
    steps -= steps_in(rescaling)  # never equal
    for cell in (cell_of(dense_study(study), COUNTED) for study in DENSE):
        steps -= {call.step for call in steps_of_founding(cell, cell.settings.founders)}
        steps -= {call.step for phase in cell.phases for call in steps_of_year(cell, phase)}
    assert not {step.function.__name__ for step in steps}

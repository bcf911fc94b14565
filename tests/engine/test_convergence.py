"""With more and more individuals, the engine converges on the model of densities of Zimmermann & Jørgensen (2015).

Run with `-s`, it prints the table in docs/validation/engine.md.
"""

import numpy as np
import pytest
from scipy import stats
from stocks import simulate

from ibm.theory.zimmermann2015 import project

REPLICATES = 16
SIZES = [0.1, 0.01, 0.001]  # of a superindividual
COUNTERPARTS = {
    "biomass": "biomass",
    "mean_maturation_age": "mean_genotype_all_ages",
    "age_at_maturation": "age_at_maturation",
}
FALSE_ALARM = 1e-4  # of each comparison


@pytest.mark.slow
@pytest.mark.parametrize("evolution", [True, pytest.param(False, marks=pytest.mark.full_size)])
def test_the_error_is_sampling_error_and_shrinks_as_the_root_of_the_number_of_individuals(evolution):
    theory = project(f=0.4, l50=60, years=100, evolution=evolution)
    study = {"base": "zimmermann2015", "replicates": REPLICATES, "evolution": evolution}
    results = simulate(study, {"sweep.superindividual": SIZES})
    print(f"\nevolution = {evolution}; individuals:", results.abundance.mean(["year", "replicate"]).values / SIZES)
    for ours, theirs in COUNTERPARTS.items():
        errors = results[ours].values / getattr(theory, theirs) - 1  # [size, replicate, year]
        rms, bias = np.sqrt(np.nanmean(errors**2, axis=(1, 2))), np.nanmean(errors, axis=2)
        for size, one_rms, means in zip(SIZES, rms, bias, strict=True):
            print(f"{ours:20} {size:<6} rms {one_rms:.2%}, mean {means.mean():+.2%} +- {stats.sem(means):.2%}")
        assert stats.ttest_1samp(bias[-1], 0).pvalue > FALSE_ALARM
        assert stats.ttest_1samp(errors[-1], 0).pvalue.min() > FALSE_ALARM / 100
        # Even were a run's error the same in all its years, the log of each rms would err by only 1 / sqrt(2 * 16).
        assert np.log(rms[0] / rms[-1]) == pytest.approx(np.log(10), abs=4 * np.sqrt(1 / REPLICATES))
        assert rms[0] > rms[1] > rms[2]

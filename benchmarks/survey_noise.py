"""Compares the noise in a survey's records with that of independent fish.

The stock has no good and bad years and does not evolve, so all replicates sample the same real stock.
"""

import numpy as np

import ibm

REPLICATES = 40
STUDY = {
    "base": "eikeset2013",
    "replicates": REPLICATES,
    "evolution": False,
    "sweep": {},
    "crowding": {"rate": 0.0},
    "trait": {"pmrn_intercept": {"cv": 0.1, "heritability": 0.3}},
    "survey": {"selectivity": {"l50": 50, "steepness": 0.15}},
    "phase": {"projection": {"years": 30}},
}
# The first two ask for more fish than the survey will take.
CASES = [("superindividual", 1e5, 5000), ("cohort_size", 1000, 5000), ("cohort_size", 3000, 1000)]
AGES = range(5, 10)

print("individuals              fish a year  one age  a cohort")
for key, value, asked in CASES:
    results = ibm.run(STUDY, overrides={key: value, "survey.sample_size": asked}, workers=1)
    years = results.year.values
    errors = {}  # of the number mature, in binomial standard deviations
    for age in AGES:
        is_of_age = results.sampled_age == age
        fish, mature = is_of_age.sum("fish"), (results.sampled_mature * is_of_age).sum("fish")
        share = mature.sum("replicate") / fish.sum("replicate")
        error = (mature - fish * share) / np.sqrt(fish * share * (1 - share))
        errors[age] = error.sel(year=years[age - AGES[0] : len(years) + age - AGES[-1]]).values
    by_age = np.array(list(errors.values()))  # [age, replicate, cohort]
    one, cohort = by_age.var(axis=1, ddof=1).mean(), by_age.sum(axis=0).var(axis=0, ddof=1).mean() / len(AGES)
    size = results.sampled_age.count("fish").mean()
    print(f"{f'{key} = {value:g}':24} {size:11.0f} {one:8.2f} {cohort:9.2f}")

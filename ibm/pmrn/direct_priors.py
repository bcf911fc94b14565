"""States how the direct method lets the reaction norm vary, and what it assumes where the records are silent.

The drift in mortality is calibrated, to span the decline of the spawning fishery on Northeast Arctic cod. The other
values are assumed. Lengths are shares of the typical length at maturation, so that they suit any species.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.direct_likelihood import Quantities
from ibm.pmrn.grouped_fish import GroupedFish
from ibm.pmrn.penalised_fit import PenalisedFit, Term, waves


def unfitted_norms(fish: GroupedFish, at: Quantities) -> PenalisedFit:
    """Returns the terms of the model, with every quantity at the middle of its prior."""
    size, cohorts, ages = fish.typical_length, len(fish.cohorts), len(fish.ages)
    cohort, age = (index.ravel() for index in np.indices((cohorts, ages)))
    level, later = np.ones((len(age), 1)), (cohort[:, None] - cohort.mean()) / 10  # in decades
    # Left free at unsampled ages, the norm could make any share of the fish mature there, whatever their length.
    youngest = fish.age.min()
    bend = waves(ages - youngest, 2)[np.maximum(age - youngest, 0)]
    older = (fish.ages[np.maximum(age, youngest - 1), None] - fish.typical_age) / max(
        fish.typical_age, 1
    )  # in ages at maturation
    walk, source = waves(cohorts, 1)[cohort], np.eye(len(fish.sources))[fish.samples["source"]]

    def term(places: NDArray[np.int64], basis: Numbers, sd: float, is_random: bool = False) -> Term:
        placed = np.zeros((at.count, basis.shape[1]))
        placed[places.ravel()] = basis
        return Term(placed, sd, is_random)

    each_sample, one = np.eye(len(fish.samples)), np.ones((1, 1))
    season, years = fish.samples[["time_of_year"]].to_numpy(), len(at.mortality)
    terms = [
        term(at.midpoint, level, size),
        term(at.midpoint, older, 0.5 * size),
        term(at.midpoint, later, 0.3 * size),
        term(at.midpoint, bend, 0.05 * size, is_random=True),
        term(at.midpoint, waves(cohorts, 2)[cohort], 0.05 * size, is_random=True),
        term(at.midpoint, walk, 0.03 * size, is_random=True),
        term(at.midpoint, older * later, 0.05 * size, is_random=True),
        term(at.midpoint, older * walk, 0.05 * size, is_random=True),
        term(at.midpoint, np.eye(cohorts + ages - 1)[cohort + age], 0.02 * size, is_random=True),  # the year
        term(at.log_width, level, 1.0),
        term(at.log_width, older, 0.5),
        term(at.log_width, bend, 0.15, is_random=True),
        term(at.log_width, later, 0.1, is_random=True),
        term(at.log_width, walk, 0.1, is_random=True),
        term(at.offset, each_sample, 0.02 * size, is_random=True),
        # Lp50 is that of the mean source, so only the differences between sources are fitted.
        term(at.offset, source - np.average(source, axis=0, weights=fish.samples["count"]), 0.2 * size),
        term(at.offset, season - np.average(season, weights=fish.samples["count"], axis=0), 0.3 * size),
        term(at.resting, np.ones((len(fish.samples), 1)), 1.5),
        term(at.resting, source, 0.7, is_random=True),
        term(at.resting, each_sample, 0.7, is_random=True),
        term(at.misstaged, one, 1.5),
        # Records say little of these four, so their main effect is to widen the intervals.
        term(at.mortality, np.ones((years, 1)), 0.15),
        term(at.mortality, np.linspace(-1, 1, years)[:, None], 0.15),
        term(at.mortality, waves(years, 1), 0.05),
        term(at.cost, one, 0.03),
    ]
    if fish.samples["place"].nunique() > 1:  # places that disagree on the trend widen its interval
        decades = (fish.samples["year"] - fish.samples.groupby("place")["year"].transform("mean")) / 10
        own_trends = pd.get_dummies(fish.samples["place"]).mul(decades, axis=0).to_numpy(float)
        terms.append(term(at.offset, own_trends, 0.03 * size, is_random=True))
    if fish.covariate:
        terms.append(term(np.r_[at.yearly_effect, at.own_effect], np.ones((2, 1)), 0.3 * size / fish.covariate.sd))
        terms.append(term(at.yearly_effect, one, 0.2 * size / fish.covariate.sd))
    start = np.zeros(at.count)
    start[at.midpoint], start[at.log_width] = size, np.log(0.3 * size)
    start[at.resting], start[at.misstaged], start[at.cost] = -4.5, -5.5, 0.04
    start[at.mortality] = 0.05
    return PenalisedFit(start, terms)

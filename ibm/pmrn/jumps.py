"""Finds jumps in the apparent Lp50 that coincide with a change of country or maturity scale."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ibm.pmrn.direct_likelihood import Quantities
from ibm.pmrn.grouped_fish import GroupedFish
from ibm.pmrn.penalised_fit import PenalisedFit

_NOTABLE = 0.03  # of the length at maturation


@dataclass(frozen=True)
class Jump:
    """Describes a jump, in cm, between the last year before a change of sources and `year`, the first after it.

    A source is a country or an area, with its maturity scale. The direct method leaves the jump out of Lp50 and its
    trend.
    """

    year: int
    size: float
    low: float
    high: float
    before: tuple[str, ...]  # the sources that ended
    after: tuple[str, ...]  # the sources that began
    sex: str | None = None


def jumps_in(fish: GroupedFish, at: Quantities, fit: PenalisedFit) -> Iterator[Jump]:
    """Yields each change of sources that clearly moves the mean of their offsets."""
    samples = fish.samples
    shares = samples.pivot_table("count", "year", "source", "sum", fill_value=0)
    shares = shares.div(shares.sum(axis=1), axis=0)
    of_source = np.eye(len(fish.sources))[samples["source"]].T
    of_source /= of_source.sum(axis=1, keepdims=True)
    for (_, earlier), (year, later) in pairwise(shares.iterrows()):
        ended, began = (earlier > 0) & (later == 0), (earlier == 0) & (later > 0)
        contrast = np.zeros(at.count)
        contrast[at.offset] = (later - earlier).to_numpy() @ of_source
        size, margin = float(contrast @ fit.values), 1.96 * float(fit.errors(contrast))
        if (ended | began).any() and abs(size) > max(margin, _NOTABLE * fish.typical_length):
            before, after = (tuple(fish.sources[i] for i in np.flatnonzero(one)) for one in (ended, began))
            yield Jump(int(year), size, size - margin, size + margin, before, after)

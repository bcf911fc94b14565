"""Finds clear differences among the countries or areas whose fish share one fit, in Lp50 and in its trend."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.direct_likelihood import Quantities
from ibm.pmrn.grouped_fish import GroupedFish
from ibm.pmrn.penalised_fit import PenalisedFit

_SOME_FISH, _FEWEST_YEARS = 0.05, 4  # the share of all fish that a place must have; the years that its trend needs
_NOTABLE = 0.15  # of the length at maturation. For a trend, it is the difference over all the years
_CLEAR = 3  # standard errors, since the two places are the extremes of several


@dataclass(frozen=True)
class Difference:
    """Says that Lp50 is `size` cm higher in one place than in another, or that its yearly trend is."""

    is_in_trend: bool
    higher: str
    lower: str
    size: float


def differences_in(fish: GroupedFish, at: Quantities, fit: PenalisedFit) -> Iterator[Difference]:
    samples, levels, trends = fish.samples, {}, {}
    for place, own in samples.groupby("place"):
        if (total := own["count"].sum()) >= _SOME_FISH * samples["count"].sum():
            shares = np.bincount(at.offset[own.index], own["count"] / total, at.count).astype(float)
            years = np.bincount(at.offset[own.index], own["year"], at.count)
            levels[place], centred = shares, shares * (years - shares @ years)
            if own["year"].nunique() >= _FEWEST_YEARS:
                trends[place] = centred / (centred @ years)

    def between_extremes(contrasts: dict[str, Numbers], *, is_in_trend: bool) -> Iterator[Difference]:
        if len(places := sorted(contrasts, key=lambda place: contrasts[place] @ fit.values)) > 1:
            contrast = contrasts[places[-1]] - contrasts[places[0]]
            size, notable = float(contrast @ fit.values), _NOTABLE * fish.typical_length
            if size > max(
                _CLEAR * float(fit.errors(contrast)), notable / (np.ptp(samples["year"]) if is_in_trend else 1)
            ):
                yield Difference(is_in_trend, places[-1], places[0], size)

    yield from between_extremes(levels, is_in_trend=False)
    yield from between_extremes(trends, is_in_trend=True)

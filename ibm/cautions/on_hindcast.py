"""Gives the cautions that a hindcast writes into its two studies. Years are given as text, such as "2008-2012"."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ibm.cautions.caution import Caution

# Beyond these a fit is poor: root mean squares of the log and of the mean ogive, and a ratio.
_POOR_SSB, _POOR_WEIGHT, _POOR_OGIVE, _POOR_CATCH = 0.25, 0.25, 0.05, 1.15
_OTHER_MORTALITY, _CHANGEABLE_MORTALITY = 1.25, 2.0  # recent M over the median; its highest tenth over its lowest
_PARTLY_MATURE = 0.45  # from a half
_SOME = 0.05  # of the recruitment curves
_UNUSUAL = 2.0  # the last year classes over the curves, or the reverse
_SPASMODIC = 1.5  # SD of ln recruits, at which one year class in 15 gives half the mean
_STRONG_ODDS = 10


def poor_fit(evolves: bool, *, ssb: float, weight: float, ogive: float, catch: float) -> Iterator[Caution]:
    """Judges a fit by its RMSE in ln SSB, in ln weight and in the mean ogive, and by its catch over that observed.

    The fit is poor beyond 0.25, 0.25, 0.05 and a factor of 1.15.
    """
    misses = {
        f"SSB by over {_POOR_SSB:.0%} (root mean square)": ssb > _POOR_SSB,
        f"weight at age by over {_POOR_WEIGHT:.0%} (root mean square)": weight > _POOR_WEIGHT,
        f"the mean ogive by over {_POOR_OGIVE}": ogive > _POOR_OGIVE,
        f"the mean catch by over {_POOR_CATCH - 1:.0%}": catch > _POOR_CATCH or catch < 1 / _POOR_CATCH,
    }
    if poor := ", and ".join(miss for miss, is_poor in misses.items() if is_poor):
        fit = "The fit with evolution" if evolves else "The fit with plasticity alone"
        yield Caution(f"{fit} is POOR: it misses {poor}. See the hindcast's report before you rely on this fit.")


def doubtful_evolution(assumed: tuple[float, float] | None, ogive: NDArray[np.float64]) -> Iterator[Caution]:
    """Points out heritabilities that are `assumed`, and an ogive (from age 1) with no age between 0.05 and 0.95."""
    if assumed:
        yield Caution(
            f"The pace of evolution rests on an assumed heritability of {assumed[0]:g} to {assumed[1]:g}, since no "
            "assessment measures it. The results without evolution do not depend on it."
        )
    if not (abs(ogive - 0.5) < _PARTLY_MATURE).any():
        yield Caution(
            "The assessment's ogive has no age from 1 up that is partly mature, so it does not show how fish differ "
            "in when they mature. Maturation can then hardly evolve, and the results with evolution leave that out."
        )


def start_from_a_vpa(ranges: Mapping[str, tuple[float, float]], years: str) -> Iterator[Caution]:
    """Gives the range of F and of SSB (in kg) over the assumptions of a VPA, if there was a VPA."""
    if ranges:
        yield Caution(
            f"The future goes on from the last years of a VPA, which are little more than its guess. Its assumptions "
            f"put the mean F of {years} at {ranges['f'][0]:.2f} to {ranges['f'][1]:.2f}, and SSB at "
            f"{ranges['ssb'][0] / 1e3:,.0f} to {ranges['ssb'][1] / 1e3:,.0f} t. If fishing changed much in those "
            "years, the truth lies outside even that range. Add the assessment's numbers and F to the folder."
        )


def closed_fishery(closed_years: str, pattern_years: str) -> Iterator[Caution]:
    if closed_years:
        yield Caution(f"F is 0 in {closed_years}. The future's pattern of F at age is the mean of {pattern_years}.")


def unusual_mortality(yearly: NDArray[np.float64], years: str, kept: float, kept_years: str) -> Iterator[Caution]:
    """Compares the M that the future keeps with the M of each year. Both are means over ages.

    M is doubtful if the kept value differs from the median by over a factor of 1.25, or if the 90th percentile is over
    twice the 10th.
    """
    low, usual, high = np.quantile(yearly, [0.1, 0.5, 0.9])
    if not 1 / _OTHER_MORTALITY < kept / usual < _OTHER_MORTALITY or high > _CHANGEABLE_MORTALITY * low:
        yield Caution(
            f"The future keeps the M of {kept_years}, {kept:.2f} as a mean over ages. In {years} the median M was "
            f"{usual:.2f}, and it ranged from {yearly.min():.2f} to {yearly.max():.2f}. Yield and risk depend strongly "
            "on M, so try other `advice.biology_years`."
        )


def doubtful_recruitment(
    replacement: NDArray[np.float64], recent_ratio: float, recent_years: str, year_sd: float
) -> Iterator[Caution]:
    """Judges the recruitment curves of the future.

    `replacement` is, for each curve, the recruits that one recruit leaves at a low SSB without fishing. It may be 1 or
    less for 5% of the curves. `recent_ratio` is the last year classes over what the curves give, and may be off by a
    factor of 2. `year_sd` is the SD of ln recruits, and may be 1.5.
    """
    if (failing := np.mean(replacement <= 1)) > _SOME:
        yield Caution(
            f"With {failing:.0%} of the recruitment curves, the stock cannot replace itself even with no fishing, at "
            "the M, weights and maturity that the future keeps."
        )
    if not 1 / _UNUSUAL < recent_ratio < _UNUSUAL:
        yield Caution(
            f"The year classes of {recent_years} are {recent_ratio:.2g} times what the curves give. They are too few "
            "to show a new regime, so the curves do not follow them. To keep that level in the future, set "
            f"`recruitment.environment` to {recent_ratio:.2g}."
        )
    if year_sd > _SPASMODIC:
        yield Caution(
            f"Recruitment is spasmodic: the SD of its log is {year_sd:.1f}. Rare year classes give most of its mean, "
            "so the mean landings are uncertain even over many replicates."
        )


def allee_effect(likelihood_ratio: float, fewest_eggs: float) -> Iterator[Caution]:
    """Points out a likelihood ratio above 10 for an Allee effect that halves recruitment at the fewest eggs seen."""
    if likelihood_ratio > _STRONG_ODDS:
        yield Caution(
            "The pairs of SSB and recruits are strong evidence of an Allee effect. The future has none, so its risk is "
            f"too low. `recruitment.depensation = {fewest_eggs:.2g}`, in eggs, halves recruitment at the lowest SSB."
        )

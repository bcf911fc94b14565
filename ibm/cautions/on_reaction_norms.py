"""Gives the cautions on reaction norms that were estimated from records of single fish."""

from collections.abc import Iterator

from ibm.cautions.caution import Caution
from ibm.support.control_characters import visible
from ibm.support.number_formats import span

_MANY_MISSTAGED = 0.1
_MOSTLY_EARLIER = 0.5  # of the fish, which matured before the youngest sampled age


def stratified_and_not_raised() -> Caution:
    return Caution(
        "These fish were sampled by length class and are not raised to the catch, so their mean lengths at age are "
        "biased. That can move Lp50, and its trend too if the sampling changed. Give the hauls, or a column `raising`."
    )


def doubtful_fit(fish: str, *, resting: float, misstaged: float, matured_earlier: float) -> Iterator[Caution]:
    """Points out many wrong stages, and a norm that rests on unsampled ages. `fish` is a plural such as "females"."""
    for share, stage, other in ((resting, "mature", "immature"), (misstaged, "immature", "mature")):
        if share > _MANY_MISSTAGED:
            yield Caution(
                f"The fit takes {share:.0%} of {stage} {fish} as wrongly staged {other}. So large a share is hard to "
                "tell from a change in Lp50. Check the maturity codes, and the season of the survey."
            )
    if matured_earlier > _MOSTLY_EARLIER:
        yield Caution(
            f"About {matured_earlier:.0%} of {fish} mature before the youngest sampled age, so their Lp50 rests on "
            "an assumed growth and norm at ages that were not observed."
        )


def places_disagree(fish: str, higher: str, lower: str, size: float, *, is_in_trend: bool) -> Caution:
    """Points out two countries or areas that differ by `size`, in cm of Lp50 or in cm a year of its trend."""
    what = (
        f"trend in Lp50 of {fish} is {10 * size:.2g} cm a decade" if is_in_trend else f"Lp50 of {fish} is {size:.2g} cm"
    )
    return Caution(
        f"The {what} higher for {visible(higher)} than for {visible(lower)}, so the joint estimate may describe "
        "neither. Check their maturity codes, or choose one with `country` or `area`."
    )


def abrupt_change(fish: str, years: list[int]) -> Iterator[Caution]:
    if years:
        yield Caution(
            f"In {span(years)}, the odds that {fish} of a given age and length are mature differ over sixfold from "
            "those of the previous sampled year. No evolution is that quick, and such steps can make the trend. Check "
            "the staging, the maturity codes and any empty cells."
        )

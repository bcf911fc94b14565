"""What the studies of a hindcast must say to whoever runs them."""

from collections.abc import Iterator

import numpy as np

from ibm.assessment.findings import span
from ibm.assessment.totals import vpa_ranges
from ibm.assessment.values import Values, mean_over_years
from ibm.hindcast.case import Case
from ibm.hindcast.comparison import expected_course, misses, observed_course
from ibm.hindcast.fits import Fits
from ibm.hindcast.ogives import ogives, root_mean_square

_FITS = {False: "The fit with plasticity alone", True: "The fit with evolution"}
# Beyond these a fit is poor: root mean squares of the log and of the mean ogive, and a ratio.
_POOR_SSB, _POOR_WEIGHT, _POOR_OGIVE, _POOR_CATCH = 0.25, 0.25, 0.05, 1.15
_OTHER_MORTALITY, _CHANGEABLE_MORTALITY = 1.25, 2.0  # recent M over the median; its highest tenth over its lowest
_PARTLY_MATURE = 0.45  # from a half


def fit_cautions(fits: Fits, evolution: bool) -> Iterator[str]:
    """Yields the cautions on one fit of the history. The future rests on neither fit."""
    if poor := ", and ".join(_poorly_fitted(fits, evolution)):
        yield f"{_FITS[evolution]} is POOR: it misses {poor}. See the hindcast's report before you rely on it."


def _poorly_fitted(fits: Fits, evolution: bool) -> Iterator[str]:
    case, life = fits.case, fits.of(evolution).life
    observed, expected = observed_course(case.seen), expected_course(case, life)
    for name, label, limit in (("ssb", "SSB", _POOR_SSB), ("weight", "weight at age", _POOR_WEIGHT)):
        if root_mean_square(misses(name, getattr(observed, name), getattr(expected, name))) > limit:
            yield f"{label} by over {limit:.0%} (root mean square)"
    by_age = mean_over_years(ogives(case.history, life) - case.seen.maturity)
    if root_mean_square(by_age[np.isfinite(by_age)]) > _POOR_OGIVE:
        yield f"the mean ogive by over {_POOR_OGIVE}"
    if (catch := observed.catch.sum()) > 0 and abs(np.log(expected.catch.sum() / catch)) > np.log(_POOR_CATCH):
        yield f"the mean catch by over {_POOR_CATCH - 1:.0%}"


def future_cautions(case: Case, ogive: Values) -> Iterator[str]:
    seen = case.ahead
    recent = seen.during(case.biology_years)
    low, high = case.stock.variation.plausible_heritabilities
    if "heritability" not in case.stock.variation.model_fields_set:
        yield (
            f"The pace of evolution rests on an assumed heritability of {low:g} to {high:g}, since no assessment "
            "measures it. The results without evolution do not depend on it."
        )
    if not (abs(ogive - 0.5) < _PARTLY_MATURE).any():
        yield (
            "The assessment's ogive has no age from 1 up that is partly mature, so it does not show how fish differ "
            "in when they mature. Maturation can then hardly evolve, and the results with evolution leave that out."
        )
    if ranges := vpa_ranges(recent):
        yield (
            f"The future goes on from the last years of a VPA, which are little more than its guess. Its assumptions "
            f"put the mean F of {span(recent.years)} at {ranges['f'][0]:.2f} to {ranges['f'][1]:.2f}, and SSB at "
            f"{ranges['ssb'][0] / 1e3:,.0f} to {ranges['ssb'][1] / 1e3:,.0f} t. If fishing changed much in those "
            "years, the truth lies outside even that. Add the assessment's numbers and F to the folder."
        )
    assert recent.f is not None
    if (is_closed := ~recent.f.any(axis=1)).any():
        mean_of = span(seen.years if is_closed.all() else recent.years)
        closed = span(np.array(recent.years)[is_closed])
        yield f"F is 0 in {closed}. The future's pattern of F at age is the mean of {mean_of}."
    yearly, kept = seen.natural_mortality.mean(axis=1), recent.natural_mortality.mean()
    low, usual, high = np.quantile(yearly, [0.1, 0.5, 0.9])
    if not 1 / _OTHER_MORTALITY < kept / usual < _OTHER_MORTALITY or high > _CHANGEABLE_MORTALITY * low:
        yield (
            f"The future keeps the M of {span(recent.years)}, {kept:.2f} as a mean over ages. In {span(seen.years)} "
            f"its median was {usual:.2f}, and it ranged from {yearly.min():.2f} to {yearly.max():.2f}. Yield and risk "
            "hang on it, so try other `advice.biology_years`."
        )

"""Gives the cautions on a calibration: keys that the data do not settle, and series that are badly compared."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm.cautions.caution import Caution
from ibm.study.equal_or_counted import for_more_individuals
from ibm.study.schema import Settings
from ibm.study.sweep import Steps

_NEAR_AN_END = 0.02  # of a range
_FEWEST_CHANGES = 6  # from year to year, by which a series' timing can be judged
_ERROR_LEFT = 0.7  # at most, of the error in the yearly changes
_EVIDENT = 5.0  # least gain in log-likelihood, so that a short series needs a larger fall
_IGNORED_WEIGHTS = "0.1.0"  # the release whose tolerance did


def unsettled_keys(
    steps: Mapping[str, list[Any] | Steps | None],
    good: NDArray[np.float64],
    best: NDArray[np.float64],
    *,
    is_noisy: bool,
) -> Iterator[Caution]:
    """Points out the keys whose best value is at an end of their range, and those that fit across all of it.

    `steps` has the values of each key, or None if it is continuous. `best` is the best point in the unit cube, and
    `good` holds the points that fit about as well, by [point, key].
    """
    loose, at_an_end = [], []
    for (key, values), shares, share in zip(steps.items(), good.T, best, strict=True):
        margin = 1 / len(values) if values else _NEAR_AN_END
        if shares.min() < margin and shares.max() > 1 - margin:
            loose.append(key)
        elif not margin < share < 1 - margin and not (values and isinstance(values[0], bool | str)):
            at_an_end.append(key)
    if keys := ", ".join(at_an_end):
        yield Caution(f"The best value is at an end of its range, and a better value may lie beyond that end: {keys}.")
    if keys := ", ".join(loose):
        noise = " Most of the tolerance allows for the simulation's noise, so more `replicates` may help." * is_noisy
        yield Caution(
            f"The data do not settle these keys, since both ends of the range fit about as well: {keys}.{noise}"
        )


def wrong_year(
    name: str,
    shift: int,
    years: NDArray[np.int64],
    ages: NDArray[np.int64],
    residuals: Mapping[int, NDArray[np.float64]],
) -> Iterator[Caution]:
    """Points out a series that the simulation follows well, but a year early or late.

    `residuals` are by the number of years, from -2 to 2, that is added to the observed years. The rule judges the
    changes from year to year, in which a wrong level or a slow drift shows less than a wrong year does. Moving the
    series by a year must cut the SD of their errors by 30%, or by up to 57% in a short series. It must also fit the
    levels better, and fit better than moving it by two years.
    """
    for step in (-1, 1):
        errors = np.array([residuals[n * step] for n in range(3)])
        known = np.isfinite(errors).all(axis=0)
        follows = (np.diff(years) == 1) & (np.diff(ages) == 0) & known[1:] & known[:-1]
        if (count := np.unique(years[1:][follows]).size) < _FEWEST_CHANGES:
            continue
        as_given, moved, further = np.diff(np.where(known, errors, 0))[:, follows].std(axis=1)
        levels = errors[:, known].std(axis=1)
        # If two years are better still, the model is too quick or too slow, and the calendar is not to blame.
        if moved < min(as_given * min(_ERROR_LEFT, np.exp(-_EVIDENT / count)), further) and levels[1] < levels[0]:
            cause = " A study that counts its fish after `ageing` does so at the end of the year." * (step < 0)
            yield Caution(
                f"The simulated `{name}` of year t follows the observations of year t {'+' if step < 0 else '-'} 1."
                f"{cause} Set `shift = {shift + step}` in [observed.{name}], and calibrate into a new folder."
            )
            return


def few_replicates(
    name: str, counts: NDArray[np.int64], replicates: int, settings: Settings, *, any_extinct: bool
) -> Iterator[Caution]:
    """Points out a simulated mean that leaves out replicates. `counts` has the number behind each compared value."""
    # A run that lacks a value now and then, as when no fish matures, does no harm.
    if (partial := counts[(counts > 0) & (counts < replicates / (1 if any_extinct else 2))]).size:
        yield Caution(
            f"The simulated `{name}` rests on as few as {partial.min()} of the {replicates} replicates, since the "
            f"others died out or had no such fish. {for_more_individuals(settings).capitalize()}, or fit other years "
            "or ages."
        )


def fails_with_other_seeds(log_likelihoods: NDArray[np.float64], settings: Settings) -> Iterator[Caution]:
    if np.isinf(log_likelihoods).any():
        advice = f"Raise `replicates`, or {for_more_individuals(settings)}."
        yield Caution(f"With other seeds, the best values leave some fitted years without a value. {advice}")


def saved_search(release: str, highest_weight: float) -> Caution:
    """Says that the fit was read from the tables of an earlier release, whose ranges may be too narrow."""
    narrow = " It treated a `weight` above 1 as more data, so its ranges may be too narrow."
    return Caution(
        f"These values, ranges and candidates are those that ecogen-ibm {release} saved, and no new search was made."
        f"{narrow * (release == _IGNORED_WEIGHTS and highest_weight > 1)} Its tolerance was not saved, and was at "
        "least the one that is given here. To search again, calibrate into a new folder."
    )

"""Notices a series that the simulation follows well, but a year early or late."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ibm.calibration.observations import Observed

FEWEST_CHANGES = 6
ERROR_LEFT = 0.7  # at most, of the error in the yearly changes
EVIDENT = 5.0  # least gain in log-likelihood, so that a short series needs a larger fall


def years_out(series: Observed, results: xr.Dataset) -> int:
    """-1 or 1 if adding that to the observed years evidently fits better, and else 0.

    It judges the changes from year to year: a wrong level or a slow drift hides in them less than a wrong year does.
    """
    for step in (-1, 1):
        errors = np.array([replace(series, years=series.years + n * step).residuals(results) for n in range(3)])
        known = np.isfinite(errors).all(axis=0)
        follows = (np.diff(series.years) == 1) & (np.diff(series.ages) == 0) & known[1:] & known[:-1]
        if (count := np.unique(series.years[1:][follows]).size) < FEWEST_CHANGES:
            continue
        as_given, moved, further = np.diff(np.where(known, errors, 0))[:, follows].std(axis=1)
        levels = errors[:, known].std(axis=1)
        # If two years are better still, the model is too quick or too slow, and the calendar is not to blame.
        if moved < min(as_given * min(ERROR_LEFT, np.exp(-EVIDENT / count)), further) and levels[1] < levels[0]:
            return step
    return 0


def caution_on_timing(series: Observed, shift: int, results: xr.Dataset) -> str | None:
    if not (step := years_out(series, results)):
        return None
    name = series.variable.name
    cause = " A study that counts its fish after `ageing` does so at the end of the year." * (step < 0)
    return (
        f"The simulated `{name}` of year t follows the observed one of year t {'+' if step < 0 else '-'} 1.{cause} "
        f"Set `shift = {shift + step}` in [observed.{name}], and calibrate into a new folder."
    )

"""Fits keys of a study to observed series."""

from ibm.calibration.fitting import Fit, calibrate

__all__ = ["Fit", "calibrate"]

"""Fits keys of a study to observed series."""

from ibm.calibration.run import Fit, calibrate

__all__ = ["Fit", "calibrate"]

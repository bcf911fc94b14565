"""Tries many values of a study's keys, for calibration and sensitivity analysis. It is not part of the API."""

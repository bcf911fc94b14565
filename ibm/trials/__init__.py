"""Trying many values of a study's keys: what calibration and sensitivity analysis have in common. Internal."""

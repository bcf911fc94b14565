"""Ranks keys of a study by how much they move its results."""

from ibm.sensitivity.run import Sensitivity, sobol_indices

__all__ = ["Sensitivity", "sobol_indices"]

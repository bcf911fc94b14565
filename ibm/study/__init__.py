"""Reads a study, checks it, and divides it into cells: one for each combination of the swept values."""

from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.loading import load_study, parse_overrides
from ibm.study.study import Study

__all__ = ["Cell", "Phase", "Study", "load_study", "parse_overrides"]
